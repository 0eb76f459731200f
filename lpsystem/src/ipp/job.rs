//! What a printer says of a job that it has (RFC 8011 sections 5.3.7 and 5.3.8).

use super::message::Response;
use super::status::{GONE, NOT_FOUND, NOT_SUPPORTED};

/// The state of a job on an IPP printer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum JobState {
    Pending,
    Printing,
    /// It is held or stopped there, for these reasons.
    Held {
        reasons: String,
        has_started: bool,
    },
    Completed(Completion),
    Cancelled,
    /// Aborted, or completed with errors.
    Failed(String),
    /// The printer no longer knows it.
    Forgotten,
    /// The printer answers, but not with a state. `is_final` if asking again will not help.
    Unknown {
        why: String,
        is_final: bool,
    },
}

/// What a printer reports of a job that it has completed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Completion {
    pub pages: Option<u32>,
    /// How many copies the printer made, if it says.
    pub copies: Option<u32>,
    pub warnings: Option<String>,
}

impl JobState {
    pub(super) const ATTRIBUTES: &[&str] = &[
        "job-state",
        "job-state-reasons",
        "job-state-message",
        "job-impressions-completed",
        "copies",
    ];

    pub(super) fn of(response: &Response) -> Self {
        let count = |name| response.integer(name).filter(|it| *it > 0).map(i32::unsigned_abs);
        let pages = count("job-impressions-completed");
        let keywords = || response.texts("job-state-reasons");
        let has = |ending: &str| keywords().any(|reason| reason.ends_with(ending));
        let reasons = || {
            let all: Vec<_> = keywords().chain(response.texts("job-state-message")).collect();
            if all.is_empty() { "no reason given".into() } else { all.join(", ") }
        };
        match (response.code, response.integer("job-state")) {
            (NOT_FOUND | GONE, _) => Self::Forgotten,
            (code, _) if !response.is_success() => Self::Unknown {
                why: response.complaint(),
                is_final: code < 0x0500 || code == NOT_SUPPORTED,
            },
            (_, Some(3)) if pages.is_none() => Self::Pending,
            (_, Some(3 | 5)) => Self::Printing,
            (_, Some(state @ (4 | 6))) => {
                Self::Held { reasons: reasons(), has_started: state == 6 || pages.is_some() }
            }
            (_, Some(7)) => Self::Cancelled,
            (_, Some(8)) => Self::Failed(reasons()),
            (_, Some(9)) if has("with-errors") || has("errors-detected") || has("-error") => {
                Self::Failed(reasons())
            }
            (_, Some(9)) => Self::Completed(Completion {
                pages,
                copies: count("copies"),
                warnings: has("with-warnings").then(reasons),
            }),
            _ => Self::Unknown { why: "it gives no state for the job".into(), is_final: true },
        }
    }

    /// Whether the printer has the job, and has printed none of it.
    pub fn is_untouched(&self) -> bool {
        matches!(self, Self::Pending | Self::Held { has_started: false, .. })
    }
}
