//! The commands that each do a part of what `enq` does, and `qdaemon`.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;

use clap::{ArgGroup, ArgMatches, Args, Parser};
use liblp::aix::{AixPriority, Drain};
use liblp::cli::{self, Run};
use liblp::console::Console;
use liblp::problem::OnFile;
use liblp::protocol::RunningJob;
use liblp::{Result, Text};

use crate::enq::apply_to_chosen;
use crate::jobs::{Choice, JobNumber, Operation, Switch};
use crate::session::{Scope, Session, Target};
use crate::status::StatusFlags;

/// Shows AIX queues and their jobs
#[derive(Parser)]
#[command(after_help = "Example:\n  qchk -A\n  qchk -L -P asc -u ann")]
pub struct Qchk {
    #[command(flatten)]
    status: StatusFlags,
}

impl Run for Qchk {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        self.status.into_query().show(console)
    }
}

/// Cancels jobs on AIX queues
#[derive(Parser)]
#[command(after_help = "Example:\n  qcan -x 165\n  qcan -X -P asc", group = ArgGroup::new("what").required(true))]
pub struct Qcan {
    /// Cancel this job, on whichever queue has it
    #[arg(short = 'x', value_name = "JOB", group = "what")]
    numbers: Vec<JobNumber>,
    /// Cancel all your jobs on the queue, or as an administrator everyone's
    #[arg(short = 'X', group = "what")]
    all: bool,
    /// The queue
    #[arg(short = 'P', value_name = "QUEUE")]
    targets: Vec<Target>,
}

impl Run for Qcan {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if self.all {
            let scope = Scope::Named(self.targets);
            return Session::open(console)?.apply(&Operation::Cancel, &scope, &Choice::Permitted);
        }
        apply_to_chosen(&Operation::Cancel, (self.targets, self.numbers, Vec::new()), console)
    }
}

#[derive(Args)]
struct Chosen {
    /// This job
    #[arg(short = '#', value_name = "JOB")]
    numbers: Vec<JobNumber>,
    /// The jobs of this queue: yours, or as an administrator everyone's
    #[arg(short = 'P', value_name = "QUEUE")]
    targets: Vec<Target>,
    /// The jobs of this user
    #[arg(short = 'u', value_name = "USER", value_parser = cli::text())]
    users: Vec<Text>,
}

impl Chosen {
    fn apply(self, operation: &Operation, console: &mut Console) -> Result<()> {
        apply_to_chosen(operation, (self.targets, self.numbers, self.users), console)
    }
}

/// Changes the priority of a job on an AIX queue
#[derive(Parser)]
#[command(after_help = "Example:\n  qpri -# 165 -a 20")]
pub struct Qpri {
    /// From 1 to 20 (first), or for administrators to 30
    #[arg(short = 'a', value_name = "PRIORITY")]
    priority: AixPriority,
    #[command(flatten)]
    chosen: Chosen,
}

impl Run for Qpri {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        self.chosen.apply(&Operation::SetPriority(self.priority), console)
    }
}

/// Holds or releases jobs on AIX queues
#[derive(Parser)]
#[command(after_help = "Example:\n  qhld -# 165\n  qhld -r -P asc")]
pub struct Qhld {
    /// Release them
    #[arg(short = 'r')]
    release: bool,
    #[command(flatten)]
    chosen: Chosen,
}

impl Run for Qhld {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        self.chosen.apply(&if self.release { Operation::Release } else { Operation::Hold }, console)
    }
}

/// Moves jobs to another AIX queue
#[derive(Parser)]
#[command(after_help = "Example:\n  qmov -m spare -P asc")]
pub struct Qmov {
    /// Where they go
    #[arg(short = 'm', value_name = "QUEUE")]
    to: Target,
    #[command(flatten)]
    chosen: Chosen,
}

impl Run for Qmov {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        self.chosen.apply(&Operation::Move(self.to), console)
    }
}

/// Brings AIX queues up and down, and answers their jobs' messages
#[derive(Parser)]
#[command(
    after_help = "Example:\n  qadm -D asc\n  qadm -U asc:lp0",
    group = ArgGroup::new("what").required(true).multiple(true),
)]
pub struct Qadm {
    /// Take the queue's devices down after their jobs
    #[arg(short = 'D', value_name = "QUEUE", group = "what")]
    down: Vec<Target>,
    /// Take them down now; their jobs stay, and run again
    #[arg(short = 'K', value_name = "QUEUE", group = "what")]
    kill: Vec<Target>,
    /// Cancel every job of the queue
    #[arg(short = 'X', value_name = "QUEUE", group = "what")]
    cancel: Vec<Target>,
    /// Bring the queue's devices up
    #[arg(short = 'U', value_name = "QUEUE", group = "what")]
    up: Vec<Target>,
    /// Let a job print that has a message for the operator
    #[arg(long, value_name = "JOB", group = "what")]
    go: Vec<JobNumber>,
    /// Stop the service once the running jobs have ended
    #[arg(short = 'G', group = "what")]
    drain: bool,
}

impl Run for Qadm {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut session = Session::open(console)?;
        for (targets, running) in
            [(self.down, RunningJob::Finish), (self.kill, RunningJob::Requeue)]
        {
            for target in targets {
                session.switch(vec![target], Switch::Down(running), None)?;
            }
        }
        for target in self.cancel {
            session.apply(&Operation::Cancel, &Scope::Named(vec![target]), &Choice::Permitted)?;
        }
        for target in self.up {
            session.switch(vec![target], Switch::Up, None)?;
        }
        for number in self.go {
            session.apply(&Operation::GoAhead, &Scope::All, &Choice::Number(number))?;
        }
        if self.drain { session.client.ask(Drain) } else { Ok(()) }
    }
}

/// Starts the print service; it is lpsched under its AIX name
#[derive(Parser)]
#[command(after_help = "Example:\n  qdaemon\n  qdaemon --foreground")]
pub struct Qdaemon {
    /// The flags of lpsched
    #[arg(value_name = "FLAG", allow_hyphen_values = true)]
    flags: Vec<OsString>,
}

impl Run for Qdaemon {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        let executable = std::env::current_exe().on_file("find", Path::new("sysvlp"))?;
        let error = std::process::Command::new(&executable).arg0("lpsched").args(self.flags).exec();
        Err(error).on_file("run", &executable)
    }
}
