//! Every scheduling decision, as plain code with no I/O and no clock of its own.
//!
//! The daemon gives each [`event`] to [`Queue::handle`], and performs the actions that come out of
//! [`Queue::settle`]. Work on one printer does not grow with the other printers or their jobs.

mod action;
mod alerts;
mod backends;
mod blocked;
mod catalogue;
mod cups_drivers;
mod dispatch;
pub mod event;
mod faults;
mod filter_turns;
mod fit;
mod groups;
mod holds;
mod index;
mod job;
mod lanes;
pub mod listing;
mod memberships;
mod operate;
mod options;
mod paper;
mod policy;
mod printer;
mod regroup;
mod rendering;
mod replan;
mod requests;
mod route;
mod runs;
mod shortfall;
mod stand_ins;
#[cfg(test)]
mod tests;
mod view;
mod waiting;

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use liblp::access::User;
use liblp::alert::Subject;
use liblp::device::Endpoint;
use liblp::name::RequestNumber;
use liblp::progress::Progress;
use liblp::request::Request;
use liblp::time::{Epoch, Seconds};
use liblp::{Name, RequestId};

use self::job::Rank;

pub use action::{Action, FilterOrder, Message, PrintOrder, Retirement, SpoolChange};
pub use catalogue::Catalogue;
pub use fit::Plan;
pub use groups::{Group, GroupChanges, GroupDevice, Groups};
pub use job::{BackendRun, Job, Step, Turn};
pub use policy::{BackendPolicy, Origin, Policy};
pub use printer::{PrinterEntry, Setup};
pub use requests::{Draft, may_touch, owns};
pub use runs::FilterEnd;
pub use view::past_job_status;

/// The scheduler's clock at an event.
#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    /// Never goes back; timers count in it.
    pub tick: Duration,
    pub wall: Epoch,
}

/// The settings of `lpsched.toml` that the queue acts on.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub jobs_per_queue: usize,
    pub jobs_per_user: usize,
    pub parallel_filters: usize,
    /// For printers that do not set it.
    pub keep_failed: Seconds,
}

/// Timers are never removed: one that is out of date is ignored when it fires.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Retry(Name),
    RepeatAlert(Subject),
    Refilter(RequestNumber),
    Expire(RequestNumber),
}

/// Every request that has not left the spool, and the printers that they wait for.
pub struct Queue {
    catalogue: Catalogue,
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
    to_filter: filter_turns::FilterTurns,
    filters_running: usize,
    alerts: HashMap<Subject, alerts::ActiveAlert>,
    timers: BTreeSet<(Duration, Timer)>,
    /// When to look at the timed holds.
    next_release: Option<Duration>,

    printers_to_review: VecDeque<Name>,
    lines_to_review: VecDeque<Endpoint>,
    alerts_to_review: BTreeSet<Subject>,
    replans: VecDeque<replan::Replan>,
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
            to_filter: <_>::default(),
            filters_running: 0,
            alerts: HashMap::new(),
            timers: BTreeSet::new(),
            next_release: None,
            printers_to_review: VecDeque::new(),
            lines_to_review: VecDeque::new(),
            alerts_to_review: BTreeSet::new(),
            replans: VecDeque::new(),
            changed: Vec::new(),
            actions: Vec::new(),
        }
    }

    /// Lets jobs start, once the spool is loaded.
    pub(crate) fn start(&mut self) {
        self.is_running = true;
    }

    /// Stops whatever runs, and admits and starts nothing more.
    pub(crate) fn close(&mut self) {
        (self.is_running, self.is_closed) = (false, true);
        let busy = self.jobs.iter().filter(|(_, job)| job.is_running());
        self.actions.extend(busy.map(|(number, _)| Action::Stop(*number)));
    }

    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// Sets the time for the events that follow, and fires the timers that are due.
    pub(crate) fn advance(&mut self, now: Now) {
        self.now = now;
        if self.next_release.is_some_and(|due| due <= now.tick) {
            self.release_what_is_due();
        }
        while self.timers.first().is_some_and(|(due, _)| *due <= now.tick) {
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
        self.timers.first().map(|(due, _)| *due).into_iter().chain(self.next_release).min()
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
        if !self.changed.is_empty() {
            self.actions.push(Action::Changed(std::mem::take(&mut self.changed)));
        }
        std::mem::take(&mut self.actions)
    }

    fn log(&mut self, id: Option<&RequestId>, text: String) {
        self.actions.push(Action::Log(id.cloned(), text));
    }
}
