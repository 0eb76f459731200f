//! What `lp` and `lpr` do for callers that were written for CUPS.

use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::priority::Priority;
use liblp::request::Choices;
use liblp::{Problem, Result};
use lpcups::copies;
use lpcups::saved::{Instance, Saved};

pub fn priority(text: &str) -> Result<Priority> {
    if Dialect::is_cups() { Priority::of_ipp(text) } else { text.parse() }
}

/// CUPS's `lp` takes these flags and does nothing with them.
pub fn drop_system_v_flags(choices: &mut Choices, console: &mut Console) {
    let given = [
        ('f', choices.form.take().is_some()),
        ('y', choices.modes.take().is_some()),
        ('S', choices.charset.take().is_some()),
        ('T', choices.content_type.take().is_some()),
    ];
    for (flag, _) in given.into_iter().filter(|(_, is_given)| *is_given) {
        console.warn(&Problem::new(
            format!("-{flag} is ignored, as CUPS ignores it."),
            "To have it obeyed, put LP_DIALECT=sysv in front.",
        ));
    }
}

/// Adds what `lpoptions` has saved, and what CUPS would take for granted.
pub fn complete(choices: &mut Choices, named: Option<Instance>, client: &mut Client) -> Result<()> {
    Saved::in_force()?.apply(named, choices, client)?;
    if Dialect::is_cups() { leave_copies_uncollated(choices, client) } else { Ok(()) }
}

fn leave_copies_uncollated(choices: &mut Choices, client: &mut Client) -> Result<()> {
    if !copies::has_several(choices) {
        return Ok(());
    }
    client
        .describe(choices.destination.as_ref())?
        .map_or(Ok(()), |queue| copies::leave_uncollated(choices, &queue))
}
