//! How far a request has come: what the queue decides, and the spool stores.

use serde::{Deserialize, Serialize};

use crate::Name;
use crate::request::Outcome;
use crate::time::Epoch;

/// The step that a request is at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Waiting,
    /// Bytes may be leaving. Found after a restart, this means an interruption.
    Sending,
    /// Over, but perhaps not yet in the log.
    Ended(Outcome),
    /// Logged, and kept for reprinting until then.
    Kept(Outcome, Epoch),
}

/// Why only a person can say whether a job should print.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Held {
    /// It has used up its resends.
    Interrupted,
    /// Start-up found it whole, with no record that its submitter got its id.
    Unacknowledged,
    /// It comes from a backup.
    Restored,
}

impl Held {
    /// Completes "it is held since".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Interrupted => "it was interrupted and has no resends left",
            Self::Unacknowledged => {
                "it may not have been acknowledged, so its sender may have submitted it again"
            }
            Self::Restored => "it was restored from a backup, and may have printed since",
        }
    }
}

/// What has happened to a request. It is stored in place, so it can change on a full disk.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    pub phase: Phase,
    /// The printer that last had it.
    pub printer: Option<Name>,
    /// How often it was stopped after bytes had left.
    pub interruptions: u32,
    /// The interruptions since a person last resumed it.
    pub strikes: u32,
    pub held: Option<Held>,
    pub was_filtered: bool,
    pub reprints: u32,
    /// As counted by the printer.
    pub pages: Option<u32>,
    /// Once ended: until when its files stay.
    pub keep_until: Option<Epoch>,
}

/// Set for a slow filter, which may then write lines that start with [`PREFIX`] to standard error.
pub const VARIABLE: &str = "LP_PROGRESS";
/// The rest of such a line shows in `lpstat -l`, and does not go to the submitter.
pub const PREFIX: &str = "PROGRESS: ";
/// Starts each line in which a PDF interpreter answers the renderer.
pub const ANSWER: &str = "%%sysvlp:";
