//! `dslpaccept`, `dslpreject`, `dslpenable` and `dslpdisable`.

use std::ffi::OsString;

use clap::{ArgMatches, Args, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::printer::Switch;
use liblp::time::Epoch;
use liblp::{Problem, Result};

use super::{ALREADY, ask, bare_name, directory, edit_queue, existing, or_exit, status_of};
use crate::entry::{ACCEPTANCE, ENABLEMENT, SwitchNames};
use crate::failure::Outcome;
use crate::replicas::{Directory, Purpose};
use crate::schema::class;

#[derive(Args)]
struct Queues {
    /// Queues in the directory, separated by commas or blanks
    #[arg(value_name = "QUEUE", required = true)]
    lists: Vec<String>,
}

#[derive(Args)]
struct Reason {
    /// The reason, which lpstat shows
    #[arg(short = 'r', value_name = "REASON")]
    reason: Option<OsString>,
}

/// Lets directory queues take new requests
#[derive(Parser)]
#[command(after_help = "Example:\n  dslpaccept laser,plotter")]
pub struct Accept {
    #[command(flatten)]
    queues: Queues,
}

/// Has directory queues refuse new requests; those that wait still print
#[derive(Parser)]
#[command(after_help = "Example:\n  dslpreject -r 'Away for repair' laser")]
pub struct Reject {
    #[command(flatten)]
    reason: Reason,
    #[command(flatten)]
    queues: Queues,
}

/// Lets the requests for directory queues print
#[derive(Parser)]
#[command(after_help = "Example:\n  dslpenable laser")]
pub struct Enable {
    #[command(flatten)]
    queues: Queues,
}

/// Stops directory queues; their requests wait on the clients
#[derive(Parser)]
#[command(after_help = "Example:\n  dslpdisable -r 'Changing the toner' laser")]
pub struct Disable {
    #[command(flatten)]
    reason: Reason,
    #[command(flatten)]
    queues: Queues,
}

struct SwitchChange {
    names: SwitchNames,
    /// Given when the switch is to go off.
    off: Option<Reason>,
    state: &'static str,
}

impl SwitchChange {
    /// Goes on after a failure. The exit status is that of the last one.
    fn each(&self, queues: &Queues, console: &mut Console) -> Result<()> {
        let lists = queues.lists.join(",");
        let words: Vec<_> = liblp::name::list_items(&lists).collect();
        if words.is_empty() {
            return Err(Problem::new("Nothing to do.", "Name a queue."));
        }
        let Some(directory) = or_exit(directory(Purpose::Write), console, status_of) else {
            return Ok(());
        };
        let mut has_failed = false;
        for word in words {
            let changed = self.set_state(&directory, word, console);
            match or_exit(changed, console, status_of) {
                None => has_failed = true,
                Some(true) => console.line(format_args!("queue \"{word}\" now {}", self.state)),
                Some(false) => {
                    console.remark(format_args!("Queue \"{word}\" was already {}.", self.state));
                    if !has_failed {
                        console.set_status(ALREADY);
                    }
                }
            }
        }
        Ok(())
    }

    /// Returns whether the state changed. A second reason replaces the first.
    fn set_state(&self, directory: &Directory, word: &str, console: &mut Console) -> Outcome<bool> {
        let name = bare_name(word)?;
        let (changed, record) = ask(directory, console, |connection, tree| {
            let record = existing(connection, tree, &name)?;
            let old = record.queue.switch(self.names);
            let changed = old.is_on() != self.off.is_none();
            let since = if changed { Epoch::now() } else { old.since };
            let reason = self.off.as_ref().and_then(|off| off.reason.as_ref());
            let new = match self.off {
                Some(_) => Switch::off(since, reason.map_or(&[][..], |it| it.as_encoded_bytes())),
                None => Switch::on(since),
            };
            if changed || reason.is_some() {
                edit_queue(connection, &record, |queue| queue.set_switch(self.names, &new))?;
            }
            Ok((changed, record))
        })?;
        for offer in record.children_of(class::OFFER).filter(|_| self.off.is_none()) {
            if let Some(reason) = offer.switch(self.names).off_because {
                let cause = format!(
                    "On server {}, \"{name}\" is not {}: {reason}.",
                    offer.name(),
                    self.state
                );
                console.warn(&Problem::new(cause, "Change that on the server."));
            }
        }
        Ok(changed)
    }
}

impl Run for Accept {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        SwitchChange { names: ACCEPTANCE, off: None, state: "accepting requests" }
            .each(&self.queues, console)
    }
}

impl Run for Reject {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        SwitchChange { names: ACCEPTANCE, off: Some(self.reason), state: "rejecting requests" }
            .each(&self.queues, console)
    }
}

impl Run for Enable {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        SwitchChange { names: ENABLEMENT, off: None, state: "enabled" }.each(&self.queues, console)
    }
}

impl Run for Disable {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        SwitchChange { names: ENABLEMENT, off: Some(self.reason), state: "disabled" }
            .each(&self.queues, console)
    }
}
