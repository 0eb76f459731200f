//! `lpmove`.

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::protocol::{ListDestinations, Move, MoveSource, SetAccepting};
use liblp::{Name, Problem, RequestId, Result};
use lpcups::flags::ServerFlags;

/// Moves requests to another destination; they keep their ids
///
/// Given a destination in place of ids, it moves all of its requests and has it reject new ones; in
/// the CUPS dialect it goes on accepting them.
#[derive(Parser)]
#[command(after_help = "Example:\n  lpmove laser-12 laser-13 spare\n  lpmove laser spare")]
pub struct Lpmove {
    #[command(flatten)]
    _server: ServerFlags,
    #[arg(value_name = "ID|FROM", required = true)]
    sources: Vec<String>,
    #[arg(value_name = "TO")]
    target: Name,
}

impl Run for Lpmove {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (mut client, target) = (Client::connect()?, self.target);
        if !target.is_any() && !is_destination(&mut client, &target)? {
            return Err(Problem::unknown_destination(target));
        }
        let mut moved = 0;
        let mut move_requests = |client: &mut Client, console: &mut Console, source| {
            let results = client.ask(Move { source, target: target.clone() })?;
            moved += results.into_iter().filter_map(|result| console.or_fail(result)).count();
            Ok::<_, Problem>(moved)
        };
        if let [only] = &self.sources[..]
            && is_destination(&mut client, only)?
        {
            let source: Name = only.parse()?;
            if source == target {
                return Err(Problem::new(
                    format!("\"{source}\" is both the source and the target."),
                    "Name two destinations.",
                ));
            }
            if Dialect::is_cups() {
                return move_requests(&mut client, console, MoveSource::Destination(source))
                    .map(drop);
            }
            let reject_because = Some(format!("requests moved to {target}").parse()?);
            if client.ask(SetAccepting { destination: source.clone(), reject_because })?.changed {
                console.line(format_args!("destination {source} is not accepting requests"));
            }
            console.line("move in progress ...");
            let total =
                move_requests(&mut client, console, MoveSource::Destination(source.clone()))?;
            console.line(format_args!("total of {total} requests moved from {source} to {target}"));
            return Ok(());
        }
        for word in self.sources.iter().flat_map(|list| liblp::name::list_items(list)) {
            let id = client.request_named(word).map_err(|problem| {
                if self.sources.len() == 1
                    && word.parse::<u64>().is_err()
                    && word.parse::<RequestId>().is_err()
                {
                    Problem::unknown_destination(word)
                } else {
                    problem
                }
            });
            if let Some(id) = console.or_fail(id) {
                move_requests(&mut client, console, MoveSource::Request(id))?;
            }
        }
        if !Dialect::is_cups() {
            console.line(format_args!("total of {moved} requests moved to {target}"));
        }
        Ok(())
    }
}

pub fn is_destination(client: &mut Client, word: &str) -> Result<bool> {
    let Ok(name) = word.parse() else { return Ok(false) };
    let found = client.ask(ListDestinations { names: Some(vec![name]), detail: false })?;
    Ok(found.printers.len() + found.classes.len() > 0)
}
