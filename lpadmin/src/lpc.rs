//! `lpc`. Java and LibreOffice take every line of `lpc status` that has a colon for a queue.

use std::io::{self, BufRead, IsTerminal};

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::name::Keyword;
use liblp::printer::Switch;
use liblp::protocol::{
    Cancel, Change, ListDestinations, ListRequests, RunningJob, Selection, SetAccepting, SetEnabled,
};
use liblp::request::{Choices, Handling};
use liblp::status::RequestStatus;
use liblp::{Name, Problem, Result, Text};
use lpsystem::lpd::listing::{QueueState, Row};
use serde_json::{Value, json};

const COMMANDS: &str = "\
abort DEST...            stop printing now; the running job goes back into the queue
clean DEST...            cancel every request
disable DEST...          refuse new requests
down DEST [MESSAGE]      disable and stop
enable DEST...           take new requests
exit                     leave lpc
help                     show this list
quit                     leave lpc
restart DEST...          abort and start
start DEST...            print again
status [DEST]...         show the state of queues, the default one first
stop DEST...             stop printing after the running job
topq DEST JOB|USER...    move requests to the head of the queue
up DEST...               enable and start";

/// Controls queues, as on BSD; with no command, reads commands from standard input
///
/// A command may be cut short, and DEST may be all.
#[derive(Parser)]
#[command(after_help = format!("Commands:\n{COMMANDS}\n\nExample:\n  lpc status all\n  lpc down laser out of toner"))]
pub struct Lpc {
    /// With status: write JSON
    #[arg(long)]
    json: bool,
    #[arg(value_name = "WORD", help = "A command and its operands")]
    words: Vec<String>,
}

impl Run for Lpc {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if !self.words.is_empty() {
            return self.run_command(&self.words, console).map(drop);
        }
        let mut lines = io::stdin().lock().split(b'\n');
        loop {
            if io::stdin().is_terminal() {
                console.bytes(b"lpc> ");
            }
            console.flush();
            let Some(Ok(line)) = lines.next() else { return Ok(()) };
            let line = liblp::decode::lossy(&line);
            let words: Vec<_> = line.split_whitespace().map(String::from).collect();
            let goes_on = self.run_command(&words, console);
            if console.or_fail(goes_on) == Some(false) {
                return Ok(());
            }
        }
    }
}

fn command_named(word: &str) -> Result<&'static str> {
    let names = COMMANDS.lines().filter_map(|line| line.split(' ').next());
    match names.filter(|name| name.starts_with(word)).collect::<Vec<_>>()[..] {
        _ if word == "?" => Ok("help"),
        [name] => Ok(name),
        [] => Err(Problem::bad_value("command", word, "List the commands with lpc help.")),
        ref several => Err(Problem::bad_value(
            "command",
            word,
            format!("It may mean {}.", several.join(" or ")),
        )),
    }
}

impl Lpc {
    /// Returns false when it is time to leave.
    fn run_command(&self, words: &[String], console: &mut Console) -> Result<bool> {
        let Some((word, operands)) = words.split_first() else { return Ok(true) };
        let command = command_named(word)?;
        let (names, rest) = match command {
            "exit" | "quit" => return Ok(false),
            "help" => {
                console.line(COMMANDS);
                return Ok(true);
            }
            _ if self.json && command != "status" => {
                return Err(Problem::illegal_combination("--json goes only with status."));
            }
            _ if operands.len()
                < usize::from(command != "status") + usize::from(command == "topq") =>
            {
                return Err(Problem::new(
                    format!("{command} needs more operands."),
                    "See lpc help.",
                ));
            }
            "down" | "topq" => operands.split_at(1),
            _ => (operands, &[][..]),
        };
        let (mut client, mut objects) = (Client::connect()?, Vec::new());
        for (state, is_class) in queues(names, &mut client, console)? {
            let mut queue = Queue { state, is_class, client: &mut client, console };
            let done = match command {
                "status" if self.json => queue.status_as_json().map(|object| objects.push(object)),
                "status" => queue.status(),
                "clean" => queue.clean(),
                "topq" => queue.move_to_head(rest),
                _ => queue.switch(command, rest, names == ["all"]),
            };
            console.or_fail(done);
        }
        if self.json {
            console.line(json!({"queues": objects}));
        }
        Ok(true)
    }
}

/// The queues that are named, each with whether it is a class. Java takes the first of all for
/// the default.
fn queues(
    names: &[String],
    client: &mut Client,
    console: &mut Console,
) -> Result<Vec<(QueueState, bool)>> {
    let found = client.ask(ListDestinations { names: None, detail: false })?;
    let class = |name| QueueState::of(name, &found).map(|state| (state, true));
    let printers = found.printers.iter().map(|printer| (QueueState::of_printer(printer), false));
    let mut all: Vec<_> =
        printers.chain(found.classes.iter().flat_map(|found| class(&found.name))).collect();
    if names.is_empty() || names.iter().any(|name| Keyword::All.is(name)) {
        all.sort_by_key(|(state, _)| found.default.as_ref() != Some(&state.name));
        return Ok(all);
    }
    let named = |name: &String| {
        let unknown =
            || Problem::new(format!("unknown printer {name}."), "List them with lpc status.");
        console.or_fail(
            all.iter().find(|(state, _)| state.name == **name).cloned().ok_or_else(unknown),
        )
    };
    Ok(names.iter().filter_map(named).collect())
}

struct Queue<'a> {
    state: QueueState,
    is_class: bool,
    client: &'a mut Client,
    console: &'a mut Console,
}

fn on_or_off(reason: &Option<Text>) -> &'static str {
    if reason.is_some() { "disabled" } else { "enabled" }
}

impl Queue<'_> {
    fn name(&self) -> Name {
        self.state.name.clone()
    }

    fn requests(&mut self) -> Result<Vec<RequestStatus>> {
        self.client.ask(ListRequests { selection: Selection::Operand((&self.state.name).into()) })
    }

    fn status_as_json(&mut self) -> Result<Value> {
        let mut object = self.state.to_json();
        object["entries"] = Row::rank(&self.requests()?).count().into();
        Ok(object)
    }

    fn status(&mut self) -> Result<()> {
        let count = Row::rank(&self.requests()?).count();
        let QueueState { name, rejects_because, stopped_because, fault } = &self.state;
        let (queuing, printing) = (on_or_off(rejects_because), on_or_off(stopped_because));
        self.console
            .line(format_args!("{name}:\n\tqueuing is {queuing}\n\tprinting is {printing}"));
        match count {
            0 => self.console.line("\tno entries"),
            1 => self.console.line("\t1 entry in spool area"),
            _ => self.console.line(format_args!("\t{count} entries in spool area")),
        }
        match (count, stopped_because.is_some() || fault.is_some()) {
            (0, _) => {}
            (_, true) => {
                self.console.line(format_args!("\twaiting for {name} to become ready (offline?)"))
            }
            (_, false) => self.console.line(format_args!("\t{name} is ready and printing")),
        }
        Ok(())
    }

    /// Classes can't be stopped or started, so `all` skips them for those commands.
    fn switch(&mut self, command: &str, message: &[String], is_one_of_all: bool) -> Result<()> {
        let reason = if message.is_empty() { "stopped by user".into() } else { message.join(" ") };
        let reason = Text::cleaned(reason, Switch::MAX_REASON_LENGTH);
        let (queuing, printing): (_, &[Option<RunningJob>]) = match command {
            "enable" => (Some(true), &[]),
            "disable" => (Some(false), &[]),
            "up" => (Some(true), &[None]),
            "down" => (Some(false), &[Some(RunningJob::Finish)]),
            "start" => (None, &[None]),
            "stop" => (None, &[Some(RunningJob::Finish)]),
            "abort" => (None, &[Some(RunningJob::Requeue)]),
            _ => (None, &[Some(RunningJob::Requeue), None]),
        };
        let mut lines = Vec::new();
        if let Some(is_on) = queuing {
            let reject_because = (!is_on).then(|| reason.clone());
            lines.push(format!("queuing {}", on_or_off(&reject_because)));
            self.client.ask(SetAccepting { destination: self.name(), reject_because })?;
        }
        for running in
            printing.iter().filter(|_| !(self.is_class && (is_one_of_all || queuing.is_some())))
        {
            let disable = running.map(|running| (reason.clone(), running));
            lines.push(format!("printing {}", on_or_off(&running.map(|_| reason.clone()))));
            self.client.ask(SetEnabled { printer: self.name(), disable })?;
        }
        if !lines.is_empty() {
            self.console.line(format_args!("{}:\n\t{}", self.state.name, lines.join("\n\t")));
        }
        Ok(())
    }

    fn clean(&mut self) -> Result<()> {
        let everyone =
            Cancel::Users { users: vec!["all".parse()?], destinations: vec![self.name()] };
        for cancelled in self.client.ask(everyone)? {
            if let Some(id) = self.console.or_fail(cancelled) {
                self.console.line(format_args!("removed {id}"));
            }
        }
        Ok(())
    }

    fn move_to_head(&mut self, selectors: &[String]) -> Result<()> {
        let (requests, mut chosen) = (self.requests()?, Vec::new());
        self.console.line(format_args!("{}:", self.state.name));
        for selector in selectors {
            let (text, before) = (Text::new(selector)?, chosen.len());
            chosen.extend(
                Row::rank(&requests)
                    .filter(|(row, _)| row.is_named_by(&text))
                    .map(|(_, request)| &request.id),
            );
            if chosen.len() == before {
                self.console.line(format_args!("\tjob {text} is not in the queue"));
                self.console.set_status(1);
            }
        }
        // The newest immediate request prints first.
        for id in chosen.iter().rev() {
            let choices = Choices { handling: Some(Handling::Immediate), ..Choices::default() };
            self.client.ask(Change { id: (*id).clone(), choices, wait: false })?;
        }
        chosen.iter().for_each(|id| self.console.line(format_args!("\tmoved {id}")));
        if chosen.is_empty() {
            self.console.line("\tqueue order unchanged");
        }
        Ok(())
    }
}
