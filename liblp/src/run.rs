//! The outcome of one attempt at printing a job. Every transport answers with it, and the queue
//! alone decides what follows.

use crate::Problem;
use crate::problem::ProblemKind;

/// How an attempt ended, and whose trouble that is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RunEnd {
    Printed,
    /// The job is at fault; with a sentence on how it ended.
    Failed(String),
    /// The printer is at fault.
    Fault(String),
    /// The job could not go, and nothing says whether it, the printer or the service is at fault.
    Blocked(String),
    /// Its slow filter's output is gone from the spool.
    NeedsFiltering,
    /// A backend has failed; its printer's policy says what follows.
    BackendFailed {
        how: String,
        wants_rerun: bool,
    },
    /// Because the queue asked for it.
    Stopped,
}

impl From<Problem> for RunEnd {
    fn from(problem: Problem) -> Self {
        let end = match problem.kind {
            ProblemKind::Printer => Self::Fault,
            ProblemKind::Outage | ProblemKind::Busy => Self::Blocked,
            _ => Self::Failed,
        };
        end(problem.to_string())
    }
}

/// How much of a job the printer has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Delivered {
    Nothing,
    /// Sending it again may print some of it twice.
    PerhapsSome,
    All,
}

/// All that is known of an attempt once it is over.
#[derive(Clone, Debug)]
pub struct RunReport {
    pub end: RunEnd,
    pub delivered: Delivered,
    /// Whether the spool says `Sending`, which must be undone if the job stays.
    pub was_marked: bool,
    pub remarks: String,
    pub pages: Option<u32>,
}

impl RunReport {
    /// For a run that never reached the printer.
    pub fn untouched(end: RunEnd) -> Self {
        let (delivered, remarks) = (Delivered::Nothing, String::new());
        Self { end, delivered, was_marked: false, remarks, pages: None }
    }

    /// Once any byte may have reached the printer, that stays so.
    pub fn note_sent(&mut self, may_have_sent: bool) {
        if may_have_sent {
            self.delivered = self.delivered.max(Delivered::PerhapsSome);
        }
    }

    pub fn may_have_printed(&self) -> bool {
        self.delivered > Delivered::Nothing
    }
}
