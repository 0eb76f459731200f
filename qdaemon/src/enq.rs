//! `enq`.

use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::aix::{AixPriority, Digest, Drain};
use liblp::cli::{self, Run};
use liblp::console::Console;
use liblp::protocol::RunningJob;
use liblp::{Problem, Result, Text};

use crate::jobs::{Choice, JobNumber, Operation, Switch};
use crate::session::{Scope, Session, Target};
use crate::status::StatusFlags;
use crate::submit::{JobFlags, Submission};

/// Submits a job to an AIX queue, shows the queues, or controls jobs and devices
#[derive(Parser)]
#[command(
    after_help = "Example:\n  enq -P asc -N 2 -o -p12 report.txt\n  enq -A\n  enq -U -P asc:lp0",
    group = ArgGroup::new("submission").multiple(true).conflicts_with_all(["control", "shown"]).args([
        "burst", "copy", "mail_only", "message", "message_file", "notify", "copies", "remove",
        "priority", "title", "options", "deliver_to", "originator", "holds", "shows_number", "files",
    ]),
    group = ArgGroup::new("shown").multiple(true).conflicts_with("control").args([
        "default", "all", "long", "wide", "local_only", "omits_files", "interval", "json",
    ]),
    group = ArgGroup::new("control").args([
        "new_priority", "cancel", "cancel_all", "hold", "release", "move_to", "down", "kill", "up",
        "drain", "digest",
    ]),
)]
pub struct Enq {
    #[command(flatten)]
    job: JobFlags,
    /// An argument for the backend; repeat it for more
    #[arg(short = 'o', value_name = "ARGUMENT", value_parser = cli::text())]
    options: Vec<Text>,
    /// Whom the output is for
    #[arg(short = 't', value_name = "USER", value_parser = cli::label())]
    deliver_to: Option<Text>,
    /// Whom the job is shown to come from (administrators)
    #[arg(short = 'Z', value_name = "USER@HOST", value_parser = cli::text())]
    originator: Option<Text>,
    /// Hold the job until it is released
    #[arg(short = 'H')]
    holds: bool,
    /// Show the job's number
    #[arg(short = 'j')]
    shows_number: bool,
    /// Only check that the queue exists
    #[arg(short = 'Y')]
    checks: bool,

    #[command(flatten)]
    status: StatusFlags,

    /// Give the job of -# this priority
    #[arg(short = 'a', value_name = "PRIORITY", requires = "numbers")]
    new_priority: Option<AixPriority>,
    /// Cancel this job
    #[arg(short = 'x', value_name = "JOB")]
    cancel: Vec<JobNumber>,
    /// Cancel all your jobs on the queue, or as an administrator everyone's
    #[arg(short = 'X')]
    cancel_all: bool,
    /// Hold the jobs of -#, -u or -P
    #[arg(short = 'h')]
    hold: bool,
    /// Release the jobs of -#, -u or -P
    #[arg(short = 'p')]
    release: bool,
    /// Move the jobs of -#, -u or -P to this queue
    #[arg(short = 'Q', value_name = "QUEUE")]
    move_to: Option<Target>,
    /// Take the queue's devices down after their jobs
    #[arg(short = 'D')]
    down: bool,
    /// Take them down now; their jobs stay, and run again
    #[arg(short = 'K')]
    kill: bool,
    /// Bring them up
    #[arg(short = 'U')]
    up: bool,
    /// Stop the service once the running jobs have ended
    #[arg(short = 'G')]
    drain: bool,
    /// Read qconfig again
    #[arg(short = 'd')]
    digest: bool,

    /// The files, in order. None is standard input; so is -, which also copies it to the output
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// Does something to the jobs of `-#`, `-u` or `-P`.
pub fn apply_to_chosen(
    operation: &Operation,
    (targets, numbers, users): (Vec<Target>, Vec<JobNumber>, Vec<Text>),
    console: &mut Console,
) -> Result<()> {
    let mut choices: Vec<_> = numbers
        .into_iter()
        .map(Choice::Number)
        .chain(users.into_iter().map(Choice::User))
        .collect();
    if choices.is_empty() && targets.is_empty() {
        return Err(Problem::new(
            "Nothing to do.",
            "Choose jobs with -# JOB, -u USER or -P QUEUE.",
        ));
    }
    choices.extend(choices.is_empty().then_some(Choice::Permitted));
    let (mut session, scope) = (Session::open(console)?, Scope::named_or_all(targets));
    for choice in choices {
        let done = session.apply(operation, &scope, &choice);
        session.console.or_fail(done);
    }
    Ok(())
}

impl Enq {
    fn operation(&self) -> Option<Operation> {
        let flagged = [(self.hold, Operation::Hold), (self.release, Operation::Release)];
        (flagged.into_iter().find_map(|(is_given, operation)| is_given.then_some(operation)))
            .or(self.move_to.clone().map(Operation::Move))
            .or(self.new_priority.map(Operation::SetPriority))
    }

    fn switch(&self) -> Option<Switch> {
        let flagged = [
            (self.up, Switch::Up),
            (self.down, Switch::Down(RunningJob::Finish)),
            (self.kill, Switch::Down(RunningJob::Requeue)),
        ];
        flagged.into_iter().find_map(|(is_given, switch)| is_given.then_some(switch))
    }

    fn submit(mut self, console: &mut Console) -> Result<()> {
        let is_filter = self.files.iter().any(|path| path.as_os_str() == "-");
        let submission = Submission {
            flags: self.job,
            target: self.status.targets.pop(),
            options: self.options,
            deliver_to: self.deliver_to,
            originator: self.originator,
            handling: self.holds.then_some(liblp::request::Handling::Hold),
            shows_number: self.shows_number,
            validates: false,
            files: self.files,
        };
        if is_filter { submission.run_as_filter(console) } else { submission.run(console) }
    }
}

impl Run for Enq {
    fn run(self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        let StatusFlags { targets, numbers, users, .. } = self.status.clone();
        let selects = !numbers.is_empty() || !users.is_empty();
        if let Some(operation) = self.operation() {
            apply_to_chosen(&operation, (targets, numbers, users), console)
        } else if selects && (matches.contains_id("control") || matches.contains_id("submission")) {
            Err(Problem::illegal_combination("-# and -u go with -q, -A, -a, -h, -p and -Q."))
        } else if let Some(switch) = self.switch() {
            Session::open(console)?.switch(targets, switch, None)
        } else if !self.cancel.is_empty() {
            apply_to_chosen(&Operation::Cancel, (targets, self.cancel, users), console)
        } else if self.cancel_all {
            let scope = Scope::Named(targets);
            Session::open(console)?.apply(&Operation::Cancel, &scope, &Choice::Permitted)
        } else if self.drain {
            Session::open(console)?.client.ask(Drain)
        } else if self.digest {
            let warnings = liblp::client::Client::connect_or_edit()?.ask(Digest)?;
            console.warn_all(&warnings);
            Ok(())
        } else if self.checks {
            Session::open(console)?.find(&Scope::Named(targets), false).map(drop)
        } else if selects || matches.contains_id("shown") {
            self.status.into_query().show(console)
        } else {
            self.submit(console)
        }
    }
}
