//! A request in the queue, and how far it has come.

use std::sync::Arc;
use std::time::Duration;

use liblp::Name;
use liblp::device::Endpoint;
use liblp::name::RequestNumber;
use liblp::progress::Progress;
use liblp::request::Request;

/// A place in the one global order: immediate jobs, newest first, then by priority, by size
/// where a queue asks for that, and by number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    level: u8,
    within_level: u64,
    pub number: RequestNumber,
}

impl Rank {
    pub const FIRST: Self = Self { level: 0, within_level: 0, number: RequestNumber(0) };

    pub fn of(request: &Request, by_size: bool) -> Self {
        let number = request.id.number;
        match request.urgency {
            Some(urgency) => Self { level: 0, within_level: u64::MAX - urgency, number },
            None => Self {
                level: request.settings.priority.level() + 1,
                within_level: if by_size { request.size() } else { 0 },
                number,
            },
        }
    }

    /// For comparing jobs of queues that may differ in discipline.
    pub fn by_age(self) -> Self {
        if self.level == 0 { self } else { Self { within_level: 0, ..self } }
    }

    /// Just before every job of a lower priority than this one.
    pub fn next_level(self) -> Self {
        Self { level: self.level + 1, ..Self::FIRST }
    }
}

#[derive(Debug)]
pub(crate) enum Stage {
    Waiting,
    Printing {
        line: Option<Endpoint>,
    },
    /// Its printer has it on hold, for this reason, and takes other jobs meanwhile.
    HeldAtPrinter(String),
    /// On its way into the log.
    Retiring,
}

/// The slow pipeline that the expected printer needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SlowFilter {
    pub pipeline: Arc<[u8]>,
    pub printer_type: Name,
}

/// A request in the queue.
pub struct Job {
    pub request: Arc<Request>,
    pub progress: Progress,
    pub(crate) stage: Stage,
    /// Set while it waits and is not held.
    pub(crate) lane: Option<LaneId>,
    /// Where it prints, or provisionally will.
    pub printer: Option<Name>,
    /// What must have run before it can print there.
    pub(crate) needs: Option<SlowFilter>,
    /// The pipeline that is running now.
    pub(crate) filtering: Option<Arc<[u8]>>,
    /// How far it says that it has come.
    pub(crate) filter_progress: Option<Box<str>>,
    /// The pipeline whose output is in the spool.
    pub(crate) filtered_by: Option<Arc<[u8]>>,
    /// Who cancelled it while it ran, and whether that was the owner.
    pub(crate) cancelled_by: Option<(String, bool)>,
    /// What its slow filter wrote to standard error.
    pub(crate) remarks: String,
    /// How often it was blocked; see `blocked.rs`.
    pub blocks: u16,
    /// Its queue prints the shortest job next.
    pub is_ranked_by_size: bool,
    pub backend: Option<Box<BackendRun>>,
}

impl Job {
    pub fn new(request: Arc<Request>, progress: Progress) -> Self {
        Self {
            request,
            progress,
            stage: Stage::Waiting,
            lane: None,
            printer: None,
            needs: None,
            filtering: None,
            filter_progress: None,
            filtered_by: None,
            cancelled_by: None,
            remarks: String::new(),
            blocks: 0,
            is_ranked_by_size: false,
            backend: None,
        }
    }

    pub(crate) fn rank(&self) -> Rank {
        Rank::of(&self.request, self.is_ranked_by_size)
    }

    pub fn is_held(&self) -> bool {
        self.request.hold.is_some() || self.progress.held.is_some()
    }

    pub fn is_printing(&self) -> bool {
        matches!(self.stage, Stage::Printing { .. } | Stage::HeldAtPrinter(_))
    }

    pub fn is_retiring(&self) -> bool {
        matches!(self.stage, Stage::Retiring)
    }

    pub fn is_running(&self) -> bool {
        self.is_printing() || self.filtering.is_some()
    }

    pub fn awaits_filter(&self) -> bool {
        let is_done = |needs: &SlowFilter| self.filtered_by.as_ref() == Some(&needs.pipeline);
        self.filtering.is_some() || !self.needs.as_ref().is_none_or(is_done)
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Step {
    #[default]
    Starting,
    AwaitingOperator,
    /// Since this tick.
    Opening(Duration),
    Running,
    /// The backend says that its printer needs attention.
    Waiting,
}

/// A job's neighbours on its device, which decide its burst pages and form feeds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Turn {
    pub was_idle: bool,
    pub follows_same_user: bool,
    pub is_last: bool,
    pub precedes_same_user: bool,
}

/// What is known of a job's latest run through a backend.
#[derive(Clone, Copy, Debug, Default)]
pub struct BackendRun {
    pub step: Step,
    pub turn: Turn,
    pub pages: Option<u32>,
    pub percent: u8,
    pub charge: u32,
    pub messages: u8,
    /// These two last from run to run.
    pub is_answered: bool,
    pub(crate) failures: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LaneId(pub u64);
