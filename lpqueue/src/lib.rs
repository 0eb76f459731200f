//! Every scheduling decision, as plain code with no I/O and no clock of its own.
//!
//! The daemon calls a method for each event, then [`Queue::settle`], and performs the actions
//! that come out. Work on one printer does not grow with the other printers or their jobs.

mod alerts;
mod backends;
mod blocked;
mod catalogue;
mod dispatch;
mod faults;
mod fit;
mod groups;
mod index;
mod job;
pub mod job_listing;
mod lanes;
mod memberships;
mod operate;
mod policy;
mod printer_listing;
mod requests;
mod runs;
mod stand_ins;
mod status;
#[cfg(test)]
mod tests;
mod waiting;

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use liblp::access::User;
use liblp::alert::{AlertAction, Subject};
use liblp::device::Endpoint;
use liblp::name::RequestNumber;
use liblp::progress::Progress;
use liblp::request::Request;
use liblp::time::{Epoch, Seconds};
use liblp::{Name, RequestId};

use self::job::Rank;

pub use backends::{BackendRun, Step, Turn};
pub use catalogue::{Catalogue, PrinterEntry, Setup};
pub use fit::{Plan, not_accepting};
pub use groups::{Group, GroupChanges, GroupDevice, Groups};
pub use job::Job;
pub use policy::{BackendPolicy, Origin, Policy};
pub use requests::{Draft, may_touch, owns};
pub use runs::{FilterEnd, RunEnd, RunReport};

/// The scheduler's clock at an event.
#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    /// Never goes back; timers count in it.
    pub tick: Duration,
    pub wall: Epoch,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub jobs_per_queue: usize,
    pub jobs_per_user: usize,
    pub parallel_filters: usize,
    /// For printers that do not set it.
    pub keep_failed: Seconds,
}

pub struct PrintOrder {
    pub request: Arc<Request>,
    pub setup: Arc<Setup>,
    pub plan: Plan,
    /// To be stored before the first byte leaves.
    pub progress: Progress,
}

pub struct FilterOrder {
    pub request: Arc<Request>,
    pub pipeline: Arc<[u8]>,
    pub printer_type: Name,
}

/// A request that has ended, for the log and its owner.
pub struct Retirement {
    pub request: Arc<Request>,
    pub progress: Progress,
    /// How it was printed, or would have been.
    pub plan: Option<Plan>,
    /// What became of it, as a sentence that follows "Your request ...".
    pub verdict: String,
    pub remarks: String,
    /// Whether the owner hears of it even without having asked.
    pub is_noteworthy: bool,
    /// It ended before the scheduler last stopped, and may be in the log already.
    pub is_recovered: bool,
}

pub struct Message {
    pub subject: String,
    pub body: String,
}

impl Message {
    /// As a terminal or an alert's command gets it.
    pub fn text(&self) -> String {
        format!("Subject: {}\n\n{}", self.subject, self.body)
    }
}

/// These must reach the disk in order.
pub enum SpoolChange {
    Request(Arc<Request>),
    Progress(Arc<Request>, Progress),
    /// Log it and clear its files, then call [`Queue::retired`].
    Retire(Box<Retirement>),
    /// Remove the files of a request that was kept for reprinting.
    Discard(Arc<Request>),
}

impl SpoolChange {
    pub fn request(&self) -> &Request {
        match self {
            Self::Request(request) | Self::Progress(request, _) | Self::Discard(request) => request,
            Self::Retire(retirement) => &retirement.request,
        }
    }
}

pub enum Action {
    Print(Box<PrintOrder>),
    Filter(FilterOrder),
    /// End the request's interface or filter; its run then reports as usual.
    Stop(RequestNumber),
    /// [`Self::Stop`], unless the printer has all of the job and only its answer is awaited.
    StopSending(RequestNumber),
    Store(SpoolChange),
    SaveSwitches(Name),
    Alert(AlertAction, Message),
    Notify(Arc<Request>, Message),
    Log(Option<RequestId>, String),
}

/// Timers are never removed: one that is out of date is ignored when it fires.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Retry(Name),
    RepeatAlert(Subject),
    Refilter(RequestNumber),
    Expire(RequestNumber),
}

pub struct Queue {
    pub catalogue: Catalogue,
    limits: Limits,
    now: Now,
    next_number: u64,
    next_urgency: u64,
    /// While false, nothing starts.
    is_running: bool,
    is_closed: bool,

    /// Admitted, but not yet safe on disk.
    storing: HashMap<RequestNumber, Arc<Request>>,
    jobs: HashMap<RequestNumber, Box<Job>>,
    /// Finished, and kept for reprinting.
    kept: HashMap<RequestNumber, (Arc<Request>, Progress)>,
    by_destination: HashMap<Name, BTreeSet<Rank>>,
    count_by_user: HashMap<User, usize>,
    index: index::JobIndex,
    lanes: lanes::Lanes,
    lines: HashMap<Endpoint, dispatch::Line>,
    to_filter: BTreeSet<Rank>,
    filters_running: usize,
    alerts: HashMap<Subject, alerts::ActiveAlert>,
    timers: BTreeSet<(Duration, Timer)>,

    printers_to_review: VecDeque<Name>,
    lines_to_review: VecDeque<Endpoint>,
    alerts_to_review: BTreeSet<Subject>,
    changed: Vec<Name>,
    actions: Vec<Action>,
}

impl Queue {
    pub fn new(catalogue: Catalogue, limits: Limits, next_number: u64) -> Self {
        Self {
            catalogue,
            limits,
            now: Now::default(),
            next_number,
            next_urgency: 1,
            is_running: false,
            is_closed: false,
            storing: HashMap::new(),
            jobs: HashMap::new(),
            kept: HashMap::new(),
            by_destination: HashMap::new(),
            count_by_user: HashMap::new(),
            index: index::JobIndex::default(),
            lanes: lanes::Lanes::default(),
            lines: HashMap::new(),
            to_filter: BTreeSet::new(),
            filters_running: 0,
            alerts: HashMap::new(),
            timers: BTreeSet::new(),
            printers_to_review: VecDeque::new(),
            lines_to_review: VecDeque::new(),
            alerts_to_review: BTreeSet::new(),
            changed: Vec::new(),
            actions: Vec::new(),
        }
    }

    /// Lets jobs start, once the spool is loaded.
    pub fn start(&mut self) {
        self.is_running = true;
    }

    /// Stops whatever runs, and admits and starts nothing more.
    pub fn close(&mut self) {
        (self.is_running, self.is_closed) = (false, true);
        let busy = self.jobs.iter().filter(|(_, job)| job.is_running());
        self.actions.extend(busy.map(|(number, _)| Action::Stop(*number)));
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// Sets the time for the events that follow, and fires the timers that are due.
    pub fn advance(&mut self, now: Now) {
        self.now = now;
        while self.next_timer().is_some_and(|due| due <= now.tick) {
            match self.timers.pop_first() {
                Some((due, Timer::Retry(printer))) => self.retry_is_due(&printer, due),
                Some((due, Timer::RepeatAlert(subject))) => self.repeat_alert(&subject, due),
                Some((_, Timer::Refilter(number))) => self.refilter(number),
                Some((_, Timer::Expire(number))) => self.expire(number),
                None => {}
            }
        }
    }

    pub fn now(&self) -> Now {
        self.now
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.timers.first().map(|(due, _)| *due)
    }

    fn set_timer(&mut self, after: Duration, timer: Timer) -> Duration {
        let due = self.now.tick + after;
        self.timers.insert((due, timer));
        due
    }

    /// Starts what can start, and returns all there is to do.
    pub fn settle(&mut self) -> Vec<Action> {
        if self.is_running {
            self.dispatch();
            self.review_alerts();
        }
        std::mem::take(&mut self.actions)
    }

    fn log(&mut self, id: Option<&RequestId>, text: String) {
        self.actions.push(Action::Log(id.cloned(), text));
    }
}
