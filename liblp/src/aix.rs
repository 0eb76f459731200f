//! What AIX mode adds to the vocabulary: a request's extras, and queues as AIX shows them.

use std::ffi::OsString;
use std::fmt::{self, Display};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::name::RequestNumber;
use crate::priority::Priority;
use crate::time::Epoch;
use crate::{Name, Problem, RequestId, Result, Text};

/// When a header or trailer page is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Burst {
    Never,
    Always,
    Group,
}

impl FromStr for Burst {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "never" => Ok(Self::Never),
            "always" => Ok(Self::Always),
            "group" => Ok(Self::Group),
            _ => Err(Problem::bad_value("burst page setting", text, "Use never, always or group.")),
        }
    }
}

impl Display for Burst {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Never => "never",
            Self::Always => "always",
            Self::Group => "group",
        })
    }
}

/// An AIX priority: 30 prints first, 1 last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AixPriority(u8);

impl AixPriority {
    /// The best that a user who is no administrator may ask for.
    pub const USER_LIMIT: Self = Self(20);
    /// An AIX priority and its System V level add up to this, which makes the defaults meet.
    const SUM: u8 = 35;

    pub fn number(self) -> u8 {
        self.0
    }
}

impl From<Priority> for AixPriority {
    fn from(priority: Priority) -> Self {
        Self(Self::SUM.saturating_sub(priority.level()).clamp(1, 30))
    }
}

impl From<AixPriority> for Priority {
    fn from(priority: AixPriority) -> Self {
        (AixPriority::SUM - priority.0).to_string().parse().unwrap_or(Self::DEFAULT)
    }
}

impl FromStr for AixPriority {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().ok().filter(|number| (1..=30).contains(number)).map(Self).ok_or_else(|| {
            Problem::bad_value("priority", text, "Use 1 to 20, or as an administrator up to 30.")
        })
    }
}

/// The submitter's directory and environment, for the backend.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Surroundings {
    pub directory: OsString,
    pub variables: Vec<(OsString, OsString)>,
}

/// What `enq` knows of a request and `lp` does not.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extras {
    /// One argument of the backend each.
    pub options: Vec<Text>,
    pub header: Option<Burst>,
    pub trailer: Option<Burst>,
    pub deliver_to: Option<Text>,
    /// Shown in place of the owner; only administrators may give it.
    pub originator: Option<Text>,
    /// The job waits at its device until an operator has answered this.
    pub operator_message: Option<Text>,
    pub mail_only: bool,
    /// The flags of `enq`, less `-o`.
    pub command_line: Text,
    /// Only on the way into the spool. It stays there, since it is most of a request's size.
    pub surroundings: Option<Box<Surroundings>>,
}

/// The Status column of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DeviceState {
    Ready,
    Running,
    Down,
    Busy,
    Waiting,
    AwaitingOperator,
    Unknown,
    Starting,
    Connecting,
    Sending,
    HostDown,
}

impl DeviceState {
    pub fn word(self) -> &'static str {
        match self {
            Self::Ready => "READY",
            Self::Running => "RUNNING",
            Self::Down => "DOWN",
            Self::Busy => "DEV_BUSY",
            Self::Waiting => "DEV_WAIT",
            Self::AwaitingOperator => "OPR_WAIT",
            Self::Unknown => "UNKNOWN",
            Self::Starting => "INITING",
            Self::Connecting => "CONNECT",
            Self::Sending => "SENDING",
            Self::HostDown => "HOST_DOWN",
        }
    }
}

/// A device in AIX's terms.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeviceStatus {
    pub name: Name,
    /// Its name in the catalogue.
    pub printer: Name,
    pub state: DeviceState,
    /// Why it is down or waits.
    pub reason: Option<String>,
}

/// The Status column of a job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum JobState {
    Queued,
    Held,
    Running { printer: Name, pages: u32, percent: u8 },
}

/// A job in AIX's terms.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobStatus {
    pub id: RequestId,
    pub state: JobState,
    /// The one printer of the queue that it was sent to, if it was.
    pub only_on: Option<Name>,
    pub owner: User,
    pub is_own: bool,
    pub from: Text,
    pub to: Text,
    pub title: Text,
    pub submitted: Epoch,
    pub size: u64,
    pub copies: u32,
    pub priority: Priority,
    pub file_count: usize,
    pub operator_message: Option<Text>,
}

/// What prints a queue's jobs, which decides what their options mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum QueueKind {
    SystemV,
    Backend,
    Piobe,
    Remote { takes_options: bool },
}

/// A queue, as `qchk` shows it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct QueueStatus {
    pub name: Name,
    pub kind: QueueKind,
    /// The name of the queue that `rembak` sends to.
    pub remote_queue: Option<Text>,
    pub devices: Vec<DeviceStatus>,
    /// Those that run, and then the others in their order.
    pub jobs: Vec<JobStatus>,
}

/// The answer to [`ListQueues`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Queues {
    pub queues: Vec<QueueStatus>,
    /// Why the qconfig file as it stands is not in use.
    pub mistake: Option<Problem>,
    pub caller_is_administrator: bool,
}

/// The queues to list.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Which {
    /// The first queue of qconfig, or else the System V default.
    Default,
    /// The queues of qconfig in its order, and then the other destinations.
    All,
    /// Unknown names are left out of the answer.
    Named(Vec<Name>),
}

/// Reads qconfig again first, if it was edited.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListQueues {
    pub which: Which,
    pub with_jobs: bool,
}

/// The job with exactly this number, so that a command need not list every queue for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FindJob(pub RequestNumber);

/// Reads qconfig again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Digest;

/// Starts no more jobs, and stops the scheduler when those that run have ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Drain;

/// The operator lets a job with a message print.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GoAhead(pub RequestId);

/// What a running backend says of its job, which its `SPOOLER_KEY` names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Report {
    Progress { pages: Option<u32>, percent: Option<u8> },
    Charge(u32),
    Waiting(bool),
    Message { to: Text, text: String, by_mail: bool },
}

/// `login` or `login@host`, as AIX writes a user.
pub fn address(user: &User) -> Text {
    let host = user.system.iter().map(Text::as_bytes);
    Text::cleaned(bstr::join("@", [user.login.as_bytes()].into_iter().chain(host)), usize::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn priorities_keep_their_order_and_their_default_both_ways() {
        let level = |text: &str| Priority::from(text.parse::<AixPriority>().unwrap());
        assert_eq!(level("15"), Priority::DEFAULT);
        assert_eq!([level("30").level(), level("1").level()], [5, 34]);
        assert!((1..=30).all(|number| AixPriority::from(level(&number.to_string())).0 == number));
        assert_eq!(AixPriority::from(Priority::FIRST).number(), 30);
        assert!(["0", "31", "x"].iter().all(|bad| bad.parse::<AixPriority>().is_err()));
    }
}
