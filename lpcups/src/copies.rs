//! CUPS makes copies page by page, unless it is told to collate.

use liblp::description::Description;
use liblp::language::Language;
use liblp::request::Choices;
use liblp::ticket::Ticket;
use liblp::{Result, Text};

fn options(choices: &Choices) -> Ticket {
    choices.options.clone().map(Ticket::from).unwrap_or_default()
}

pub fn has_several(choices: &Choices) -> bool {
    choices
        .copies
        .or(options(choices).values().copies().copied())
        .is_some_and(|copies| copies.count() > 1)
}

/// Only where the printer can make them so.
pub fn leave_uncollated(choices: &mut Choices, queue: &Description) -> Result<()> {
    let own = options(choices);
    let is_office =
        matches!(queue.language, Some(Language::Pcl | Language::Pdf | Language::PostScript));
    let is_unsaid = own.values().collate().or(queue.default_ticket().values().collate()).is_none();
    if is_office && is_unsaid && has_several(choices) && !own.is_raw() && !choices.raw {
        choices.options = Some(Text::new(own.with("collate=false"))?);
    }
    Ok(())
}
