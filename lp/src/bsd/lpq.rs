//! `lpq`.

use std::io::IsTerminal;

use clap::{ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::protocol::{ListDestinations, RemoteStatus};
use liblp::time::Seconds;
use liblp::{Name, Result, Text};
use lpcups::flags::ServerFlags;
use lpsystem::lpd::listing::{self, QueueState, Row};
use serde_json::{Value, json};

use super::cups_listing::CupsListing;

const DEFAULT_INTERVAL: Seconds = Seconds(30);
const CLEAR_SCREEN: &[u8] = b"\x1b[H\x1b[J";

/// Shows a queue, as on BSD
#[derive(Parser)]
#[command(after_help = "Example:\n  lpq -P laser\n  lpq -l +5 \"$LOGNAME\"")]
pub struct Lpq {
    /// A printer or class [default: $PRINTER, $LPDEST, the system's]
    #[arg(short = 'P', value_name = "DEST")]
    destination: Option<Name>,
    /// Every printer that has requests
    #[arg(short = 'a', conflicts_with = "destination")]
    all: bool,
    /// The long form
    #[arg(short = 'l')]
    long: bool,
    /// Write JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    _server: ServerFlags,
    /// Only these job numbers and users; +SECONDS shows the queue again and again until it is empty
    #[arg(value_name = "JOB|USER|+SECONDS", value_parser = cli::text())]
    operands: Vec<Text>,
}

struct Lister<'a> {
    flags: &'a Lpq,
    selectors: Vec<Text>,
    client: Client,
}

impl Run for Lpq {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (intervals, selectors): (Vec<_>, Vec<_>) =
            self.operands.iter().cloned().partition(|word| word.as_bytes().starts_with(b"+"));
        let interval = intervals.last().map(|word| match &word.to_string()[1..] {
            "" => Ok(DEFAULT_INTERVAL),
            seconds => seconds.parse().map(|Seconds(count)| Seconds(count.max(1))),
        });
        let interval = interval.transpose()?;
        loop {
            if interval.is_some() && std::io::stdout().is_terminal() {
                console.bytes(CLEAR_SCREEN);
            }
            let mut lister =
                Lister { flags: &self, selectors: selectors.clone(), client: Client::connect()? };
            let has_jobs = lister.show(console)?;
            let Some(interval) = interval.filter(|_| has_jobs) else { return Ok(()) };
            drop(lister);
            console.flush();
            std::thread::sleep(interval.duration());
        }
    }
}

impl Lister<'_> {
    fn queues(&mut self) -> Result<Vec<QueueState>> {
        if self.flags.all {
            let found = self.client.ask(ListDestinations { names: None, detail: false })?;
            return Ok(found.printers.iter().map(QueueState::of_printer).collect());
        }
        let name = super::destination(self.flags.destination.clone(), &mut self.client)?;
        let mut ask =
            |names| self.client.ask(ListDestinations { names: Some(names), detail: false });
        let mut found = ask(vec![name.clone()])?;
        if let Some(class) = found.classes.first() {
            found.printers = ask(class.members.clone())?.printers;
        }
        Ok(vec![QueueState::of(&name, &found)?])
    }

    /// Returns whether there were any jobs.
    fn show(&mut self, console: &mut Console) -> Result<bool> {
        if Dialect::is_cups() && !self.flags.json {
            let named = (!self.flags.all)
                .then(|| super::destination(self.flags.destination.clone(), &mut self.client));
            let listing = CupsListing {
                queue: named.transpose()?,
                selectors: &self.selectors,
                long: self.flags.long,
            };
            return listing.show(&mut self.client, console);
        }
        let (mut has_jobs, mut objects) = (false, Vec::new());
        for state in self.queues()? {
            let mut found = self.client.follow_requests(super::requests_of(&state.name))?;
            let rows =
                |requests| Row::rank(requests).filter(|(row, _)| row.is_among(&self.selectors));
            let is_empty = rows(&found.requests).next().is_none();
            has_jobs |= !is_empty;
            if self.flags.json {
                console.warn_all(&found.warnings);
                objects.push(to_json(&state, rows(&found.requests).map(|(row, _)| row)));
            } else if !(self.flags.all && is_empty) {
                // Requests already sent to a server appear in its own listing.
                found.requests.retain(|request| request.detail.server_number.is_none());
                let rows = Row::rank(&found.requests).map(|(row, _)| row);
                let rows: Vec<_> = rows.filter(|row| row.is_among(&self.selectors)).collect();
                self.write(&state, &rows, console);
            }
        }
        if self.flags.json {
            console.line(json!({"queues": objects}));
        } else if self.flags.all && !has_jobs {
            console.line("no entries");
        }
        Ok(has_jobs)
    }

    fn write(&mut self, state: &QueueState, rows: &[Row], console: &mut Console) {
        let (printer, long) = (state.name.clone(), self.flags.long);
        if self.flags.all {
            console.line(format_args!("{printer}:"));
        }
        let far =
            self.client.ask(RemoteStatus { printer, long, selectors: self.selectors.clone() });
        let near = listing::render(state, rows, long);
        let near =
            if matches!(far, Ok(Some(_))) { near.trim_end_matches("no entries\n") } else { &near };
        console.text(near.as_bytes());
        match far {
            Ok(answer) => answer.iter().for_each(|text| console.line(text)),
            Err(problem) => console.warn(&problem),
        }
    }
}

fn to_json(state: &QueueState, rows: impl Iterator<Item = Row>) -> Value {
    let job = |Row { rank, owner, number, host, id, files, size }| json!({"rank": rank, "owner": owner, "job": number, "host": host, "id": id, "files": files, "size": size});
    let mut object = state.to_json();
    object["jobs"] = rows.map(job).collect();
    object
}
