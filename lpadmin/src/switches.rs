//! `accept`, `reject`, `enable` and `disable`.

use clap::{ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::name::list_items;
use liblp::printer::Switch;
use liblp::protocol::{RunningJob, SetAccepting, SetEnabled, Switched};
use liblp::{Name, Problem, Result, Text};

use crate::lpmove::is_destination;

/// Lets destinations take new requests
#[derive(Parser)]
#[command(after_help = "Example:\n  accept laser")]
pub struct Accept {
    #[arg(value_name = "DEST")]
    operands: Vec<String>,
}

/// Has destinations refuse new requests; those in the queue still print
#[derive(Parser)]
#[command(after_help = "Example:\n  reject -r 'Away for repair' laser")]
pub struct Reject {
    /// The reason, for the destinations that follow
    #[arg(short = 'r', value_name = "REASON")]
    reasons: Vec<std::ffi::OsString>,
    #[arg(value_name = "DEST")]
    operands: Vec<String>,
}

/// Lets printers print, and has faulted ones try again at once
#[derive(Parser)]
#[command(after_help = "Example:\n  lpenable laser    (in bash, plain enable is a builtin)")]
pub struct Enable {
    #[arg(value_name = "PRINTER")]
    operands: Vec<String>,
}

/// Stops printers; the job that is printing goes back into the queue
#[derive(Parser)]
#[command(after_help = "Example:\n  disable -W -r 'Changing the ribbon' laser")]
pub struct Disable {
    /// Cancel the job that is printing
    #[arg(short = 'c', conflicts_with = "finish")]
    cancel: bool,
    /// Let the job that is printing finish
    #[arg(short = 'W')]
    finish: bool,
    /// The reason, for the printers that follow
    #[arg(short = 'r', value_name = "REASON")]
    reasons: Vec<std::ffi::OsString>,
    #[arg(value_name = "PRINTER")]
    operands: Vec<String>,
}

/// What one of the four commands says.
struct Wording {
    noun: &'static str,
    done: &'static str,
    already: &'static str,
    /// Whether finding it in that state already makes the exit status 1.
    already_fails: bool,
}

impl Wording {
    /// Runs `call` on each name, and goes on after a failure.
    fn each<T>(
        &self,
        operands: Vec<(String, T)>,
        console: &mut Console,
        mut call: impl FnMut(Name, &T) -> Result<Switched>,
    ) -> Result<()> {
        if operands.is_empty() {
            return Err(Problem::new("Nothing to do.", format!("Name a {}.", self.noun)));
        }
        for (word, extra) in operands
            .iter()
            .flat_map(|(list, extra)| list_items(list).map(move |word| (word, extra)))
        {
            let Some(switched) = console.or_fail(word.parse().and_then(|name| call(name, extra)))
            else {
                continue;
            };
            switched
                .cancelled
                .iter()
                .for_each(|id| console.line(format_args!("request \"{id}\" cancelled")));
            if switched.changed {
                console.line(format_args!("{} \"{word}\" {}", self.noun, self.done));
            } else {
                console.warn(&Problem::note(format!(
                    "Destination \"{word}\" was already {}.",
                    self.already
                )));
                if self.already_fails {
                    console.set_status(1);
                }
            }
        }
        Ok(())
    }
}

/// Each operand with the `-r` before it. A `-r` that comes after all of them covers those that
/// have none, and one that is followed by a destination's name gives no reason.
fn with_reasons(matches: &ArgMatches, client: &mut Client) -> Result<Vec<(String, Text)>> {
    let mut operands: Vec<_> = cli::placed::<String>(matches, "operands")
        .map(|(place, word)| (place, word.clone()))
        .collect();
    let mut reasons = Vec::new();
    for (place, word) in cli::placed::<std::ffi::OsString>(matches, "reasons") {
        let reason = Text::cleaned(word.as_encoded_bytes(), Switch::MAX_REASON_LENGTH);
        let is_operand = is_destination(client, &reason.to_string())?;
        operands.extend(is_operand.then(|| (place, reason.to_string())));
        reasons.push((place, Some(reason).filter(|reason| !is_operand && !reason.is_empty())));
    }
    operands.sort();
    let trailing =
        reasons.last().filter(|(place, _)| operands.last().is_some_and(|(last, _)| last < place));
    let unknown = Text::new("unknown reason")?;
    let pair = |(place, word): &(usize, String)| {
        let reason = reasons
            .iter()
            .rfind(|(before, _)| before <= place)
            .or(trailing)
            .and_then(|(_, reason)| reason.clone());
        (word.clone(), reason.unwrap_or(unknown.clone()))
    };
    Ok(operands.iter().map(pair).collect())
}

fn bare(operands: Vec<String>) -> Vec<(String, ())> {
    operands.into_iter().map(|word| (word, ())).collect()
}

impl Run for Accept {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut client = Client::connect()?;
        Wording {
            noun: "destination",
            done: "now accepting requests",
            already: "accepting requests",
            already_fails: true,
        }
        .each(bare(self.operands), console, |destination, ()| {
            client.ask(SetAccepting { destination, reject_because: None })
        })
    }
}

impl Run for Reject {
    fn run(self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut client = Client::connect()?;
        Wording {
            noun: "destination",
            done: "will no longer accept requests",
            already: "not accepting requests",
            already_fails: false,
        }
        .each(with_reasons(matches, &mut client)?, console, |destination, reason| {
            client.ask(SetAccepting { destination, reject_because: Some(reason.clone()) })
        })
    }
}

impl Run for Enable {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut client = Client::connect()?;
        Wording { noun: "printer", done: "now enabled", already: "enabled", already_fails: true }
            .each(bare(self.operands), console, |printer, ()| {
                client.ask(SetEnabled { printer, disable: None })
            })
    }
}

impl Run for Disable {
    fn run(self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        let running = match (self.cancel, self.finish) {
            (true, _) => RunningJob::Cancel,
            (_, true) => RunningJob::Finish,
            _ => RunningJob::Requeue,
        };
        let mut client = Client::connect()?;
        Wording { noun: "printer", done: "now disabled", already: "disabled", already_fails: false }
            .each(with_reasons(matches, &mut client)?, console, |printer, reason| {
                client.ask(SetEnabled { printer, disable: Some((reason.clone(), running)) })
            })
    }
}
