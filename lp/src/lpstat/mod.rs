//! `lpstat`: asks for each report in turn, and writes it in the classic format or as JSON.

mod charsets;
mod completed;
mod cups;
mod json;
mod printers;
mod query;
mod requests;
mod text;

use clap::{ArgMatches, Parser};
use liblp::access::parse_items;
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::name::Keyword;
use liblp::{Result, Text};
use lpcups::flags::{self, ServerFlags};
use nix::sys::signal::{SigSet, Signal};

/// Shows the state of the print service; with no flags, your own requests
///
/// Reports come in the order of their flags. A list is separated by commas or blanks, and means
/// all if it is left out.
#[derive(Parser)]
#[command(
    after_help = "Example:\n  lpstat -p laser -o laser -l\n  lpstat -t --json\n  lpstat -W completed -u ann\n  \
                        lpstat --usage --since 2026-05 --csv"
)]
pub struct Lpstat {
    /// Whether destinations accept requests
    #[arg(short = 'a', value_name = "DESTS", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    accepting: Vec<Text>,
    /// The members of classes
    #[arg(short = 'c', value_name = "CLASSES", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    classes: Vec<Text>,
    /// The default destination
    #[arg(short = 'd')]
    default: bool,
    /// With -p: add descriptions
    #[arg(short = 'D')]
    descriptions: bool,
    /// The names of all destinations
    #[arg(short = 'e')]
    names: bool,
    /// Forms, and where they are mounted
    #[arg(short = 'f', value_name = "FORMS", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    forms: Vec<Text>,
    /// Where the service listens
    #[arg(short = 'H')]
    socket: bool,
    /// The long form; for requests, with why each one waits
    #[arg(short = 'l')]
    long: bool,
    /// Requests, by destination or id
    #[arg(short = 'o', value_name = "LIST", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    requests: Vec<Text>,
    /// The state of printers
    #[arg(short = 'p', value_name = "PRINTERS", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    printers: Vec<Text>,
    /// Whether the scheduler runs
    #[arg(short = 'r')]
    scheduler: bool,
    /// Show each request's place in its queue
    #[arg(short = 'R')]
    ranks: bool,
    /// A summary: -r -d -c -v -f -S
    #[arg(short = 's')]
    summary: bool,
    /// Character sets and print wheels
    #[arg(short = 'S', value_name = "SETS", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    charsets: Vec<Text>,
    /// Everything: -r -d -c -v -a -p -f -S -o
    #[arg(short = 't')]
    total: bool,
    /// Requests, by user (LOGIN, SYSTEM!LOGIN or all)
    #[arg(short = 'u', value_name = "USERS", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    users: Vec<Text>,
    /// The devices of printers
    #[arg(short = 'v', value_name = "PRINTERS", num_args = 0..=1, default_missing_value = "all", value_parser = cli::text())]
    devices: Vec<Text>,
    #[command(flatten)]
    history: completed::Flags,
    #[command(flatten)]
    server: ServerFlags,
    /// Write all the reports as one JSON object
    #[arg(long)]
    json: bool,
    /// As for -o
    #[arg(value_name = "DEST|ID", value_parser = cli::text())]
    operands: Vec<Text>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Scheduler,
    Socket,
    Names,
    Default,
    Classes,
    Devices,
    Accepting,
    Printers,
    Forms,
    Charsets,
    Requests,
    Users,
    OwnRequests,
}

/// One report that was asked for. `items` is `None` for all.
struct Question {
    topic: Topic,
    items: Option<Vec<Text>>,
}

impl Lpstat {
    fn questions(&self, matches: &ArgMatches) -> Result<Vec<Question>> {
        use Topic::*;
        let everything =
            [Scheduler, Default, Classes, Devices, Accepting, Printers, Forms, Charsets, Requests];
        let summary = [Scheduler, Default, Classes, Devices, Forms, Charsets];
        let all_of_cups = [Scheduler, Default, Classes, Devices, Accepting, Printers, Requests];
        let is_cups = Dialect::is_cups();
        let switches = [
            ("scheduler", self.scheduler, &[Scheduler][..]),
            ("default", self.default, &[Default]),
            ("names", self.names, &[Names]),
            ("socket", self.socket, &[Socket]),
            (
                "summary",
                self.summary,
                if is_cups { &[Default, Classes, Devices] } else { &summary },
            ),
            ("total", self.total, if is_cups { &all_of_cups } else { &everything }),
        ];
        let mut placed = Vec::new();
        for (id, _, topics) in switches.into_iter().filter(|(_, is_given, _)| *is_given) {
            let place = matches.index_of(id).unwrap_or(0);
            placed.extend(topics.iter().map(|&topic| (place, Question { topic, items: None })));
        }
        let lists = [
            ("accepting", Accepting),
            ("classes", Classes),
            ("forms", Forms),
            ("requests", Requests),
            ("printers", Printers),
            ("charsets", Charsets),
            ("users", Users),
            ("devices", Devices),
            ("operands", Requests),
        ];
        for (id, topic) in lists {
            for (place, list) in cli::placed::<Text>(matches, id) {
                let parse = if topic == Users { liblp::list::users } else { parse_items };
                let items = parse(list.as_bytes())?;
                let is_all = items.is_empty() || items.iter().any(|item| Keyword::All.is(item));
                placed.push((
                    if id == "operands" { usize::MAX } else { place },
                    Question { topic, items: (!is_all).then_some(items) },
                ));
            }
        }
        placed.sort_by_key(|(place, _)| *place);
        let own = placed.is_empty().then_some(Question { topic: OwnRequests, items: None });
        Ok(placed.into_iter().map(|(_, question)| question).chain(own).collect())
    }
}

impl Run for Lpstat {
    fn run(self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        exit_with_2_on_a_signal();
        let mut questions = self.questions(matches)?;
        let history = self.history.claim(&mut questions)?;
        let mut asker = query::Asker {
            client: Client::try_connect(&liblp::paths::Paths::from_environment()?)?,
            detail: self.long || self.json || Dialect::is_cups(),
            as_cups: Dialect::is_cups() && !self.json,
        };
        if let Some(client) = &mut asker.client {
            flags::act_for(self.server.user.as_ref(), client, console)?;
        }
        let mut text = text::Writer::new(self.long, self.descriptions, self.ranks)?;
        let mut json = json::Writer::default();
        if let Some(history) = history.as_ref().filter(|_| !self.json) {
            history.write(asker.client()?, self.long, console)?;
        }
        let answered = questions.iter().try_for_each(|question| {
            asker.ask(question, console, &mut |report, console| match self.json {
                true => json.add(report),
                false => text.write(report, console),
            })
        });
        match history {
            _ if !self.json => {}
            Some(history) => history.write_json(asker.client()?, &json.finish(), console)?,
            None => console.line(json.finish()),
        }
        answered
    }
}

fn exit_with_2_on_a_signal() {
    let signals =
        SigSet::from_iter([Signal::SIGHUP, Signal::SIGINT, Signal::SIGQUIT, Signal::SIGTERM]);
    let watcher = move || signals.wait().map(|_| std::process::exit(2));
    if signals.thread_block().is_ok() && std::thread::Builder::new().spawn(watcher).is_err() {
        let _ = signals.thread_unblock();
    }
}
