//! The status report that `enq -q`, `qchk`, `lpq` and `lpstat` all give.

mod json;
mod layouts;
mod remote;

use std::time::Duration;

use clap::Args;
use liblp::aix::{JobState, JobStatus, QueueStatus};
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::{Result, Text, cli};

pub use remote::StatusFilter;

use crate::jobs::{JobNumber, belongs_to};
use crate::session::{Scope, Session, Target};

/// The flags that the status commands share.
#[derive(Args, Clone)]
#[group(id = "status")]
pub struct StatusFlags {
    /// The queue, or QUEUE:DEVICE [default: $LPDEST, $PRINTER, the first queue]
    #[arg(short = 'P', value_name = "QUEUE")]
    pub targets: Vec<Target>,
    /// Only this job
    #[arg(short = '#', value_name = "JOB")]
    pub numbers: Vec<JobNumber>,
    /// Only the jobs of this user
    #[arg(short = 'u', value_name = "USER", value_parser = cli::text())]
    pub users: Vec<Text>,
    /// Show the queues of -P, or the default one
    #[arg(short = 'q')]
    default: bool,
    /// Show all queues
    #[arg(short = 'A')]
    all: bool,
    /// Use the long layout
    #[arg(short = 'L', conflicts_with = "wide")]
    long: bool,
    /// Use the wide layout
    #[arg(short = 'W')]
    wide: bool,
    /// Do not ask other hosts about their queues
    #[arg(short = 'e')]
    local_only: bool,
    /// Leave the files out of the long layout
    #[arg(short = 's')]
    omits_files: bool,
    /// Show it again at this interval, until the queues are empty
    #[arg(short = 'w', value_name = "SECONDS")]
    interval: Option<u32>,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

impl StatusFlags {
    pub fn into_query(self) -> Query {
        Query {
            scope: if self.all { Scope::All } else { Scope::Named(self.targets) },
            layout: Layout::of(self.long, self.wide, self.json),
            numbers: self.numbers,
            users: self.users,
            local_only: self.local_only,
            omits_files: self.omits_files,
            interval: self.interval,
        }
    }
}

/// The format of a status report.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Short,
    Wide,
    Long,
    Json,
}

impl Layout {
    pub fn of(long: bool, wide: bool, json: bool) -> Self {
        match (json, long, wide) {
            (true, ..) => Self::Json,
            (_, true, _) => Self::Long,
            (.., true) => Self::Wide,
            _ => Self::Short,
        }
    }
}

/// Which queues and jobs a status report shows, and how.
pub struct Query {
    pub scope: Scope,
    pub layout: Layout,
    pub numbers: Vec<JobNumber>,
    pub users: Vec<Text>,
    pub local_only: bool,
    pub omits_files: bool,
    pub interval: Option<u32>,
}

/// A queue, and the jobs of it that are shown, each with its rank.
struct Entry<'a> {
    queue: &'a QueueStatus,
    jobs: Vec<(usize, &'a JobStatus)>,
}

impl Query {
    pub fn new(scope: Scope, layout: Layout) -> Self {
        let (numbers, users) = (Vec::new(), Vec::new());
        Self {
            scope,
            layout,
            numbers,
            users,
            local_only: false,
            omits_files: false,
            interval: None,
        }
    }

    /// A running job is on its device's line, whichever jobs were asked for.
    fn shows(&self, job: &JobStatus) -> bool {
        let has_number = |number: &JobNumber| number.matches(job.id.number.0);
        let is_running = matches!(job.state, JobState::Running { .. });
        (self.numbers.is_empty() || is_running || self.numbers.iter().any(has_number))
            && (self.users.is_empty() || self.users.iter().any(|user| belongs_to(job, user)))
    }

    fn entry<'a>(&self, queue: &'a QueueStatus) -> Entry<'a> {
        Entry { queue, jobs: (1..).zip(&queue.jobs).filter(|(_, job)| self.shows(job)).collect() }
    }

    pub fn show(&self, console: &mut Console) -> Result<()> {
        let temp = Paths::from_environment()?.spool().join("temp");
        let mut session = Session::open(console)?;
        loop {
            let found = session.find(&self.scope, true)?;
            let mut queues: Vec<_> = found.into_iter().map(|found| found.queue).collect();
            if !self.local_only {
                queues = remote::with_remote_entries(queues);
            }
            let entries: Vec<_> = queues.iter().map(|queue| self.entry(queue)).collect();
            let files_in = (!self.omits_files).then_some(temp.as_path());
            match self.layout {
                Layout::Json => session.console.line(json::report(&entries)),
                layout => {
                    session.console.line(layouts::heading(layout));
                    layouts::write(layout, &entries, files_in, session.console);
                }
            }
            let is_empty = entries.iter().all(|entry| entry.jobs.is_empty());
            let Some(seconds) = self.interval.filter(|_| !is_empty) else { return Ok(()) };
            session.console.flush();
            std::thread::sleep(Duration::from_secs(seconds.max(1).into()));
            // The scheduler drops a connection that is idle for long.
            session.client = liblp::client::Client::connect()?;
        }
    }
}
