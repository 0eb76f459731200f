//! Requests that have ended, as the request log tells of them.

use jiff::civil::{Date, DateTime};
use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::request::Outcome;
use crate::time::Epoch;
use crate::{Name, Problem, RequestId, Result, Text};

/// The answer holds warnings. Frames of `Result<Vec<Completed>>` follow it, oldest first, up to
/// an empty one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ListCompleted {
    pub only_own: bool,
    /// Patterns; none stands for everyone.
    pub users: Vec<Text>,
    /// Destinations, printers and request ids; none stands for all.
    pub operands: Vec<Text>,
    pub since: Option<Epoch>,
    pub before: Option<Epoch>,
}

/// One entry of the request log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Completed {
    pub id: RequestId,
    pub user: User,
    pub size: u64,
    pub submitted: Epoch,
    pub outcome: Outcome,
    pub destination: Name,
    /// None if it never reached one.
    pub printer: Option<Name>,
    pub copies: u32,
    /// As counted by the printer.
    pub pages: Option<u64>,
    pub interruptions: u32,
    pub form: Option<Name>,
    /// Only for its owner and administrators.
    pub title: Option<Text>,
}

fn in_local_time(time: DateTime) -> Option<Epoch> {
    Some(Epoch(crate::time::local_zone().to_timestamp(time).ok()?.as_second()))
}

/// The classic `Tue May 10 14:43:10 1994`.
pub fn parse_logged_time(text: &str) -> Option<Epoch> {
    in_local_time(DateTime::strptime("%b %e %H:%M:%S %Y", text.split_once(' ')?.1.trim()).ok()?)
}

/// The argument of `--since` and `--before`.
pub fn parse_time(text: &str) -> Result<Epoch> {
    let exact = text.parse::<jiff::Timestamp>().ok().map(|time| Epoch(time.as_second()));
    let month = || format!("{text}-01").parse::<Date>().ok().filter(|_| text.len() == 7);
    let local = || month().map(DateTime::from).or(text.parse().ok()).and_then(in_local_time);
    exact.or_else(local).ok_or_else(|| {
        Problem::bad_value("time", text, "Write 2026-05, 2026-05-31 or 2026-05-31T18:00.")
    })
}
