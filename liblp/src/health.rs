//! What `sysvlp check` finds.

use serde::{Deserialize, Serialize};

use crate::Problem;
use crate::time::{Epoch, Seconds};

/// Asks for the checks that need the scheduler's own rights or knowledge.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Examine {
    /// For the mail relay.
    pub timeout: Seconds,
}

/// The answer to [`Examine`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Examination {
    pub findings: Vec<Finding>,
    pub requests: usize,
    pub oldest_request: Option<Epoch>,
    pub free_bytes: u64,
}

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Severity {
    /// Worth knowing, and no reason to call anyone.
    Note,
    Warning,
    /// Something cannot print.
    Critical,
}

/// One thing that is wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub severity: Severity,
    /// Such as `disk` or `printer laser`.
    pub subject: String,
    pub problem: Problem,
}

impl Severity {
    pub fn about(self, subject: impl Into<String>, problem: Problem) -> Finding {
        Finding { severity: self, subject: subject.into(), problem }
    }
}
