//! The parts of the queue that one page, scrape or IPP answer shows.

use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::name::RequestNumber;
use crate::printer::Switch;
use crate::request::Outcome;
use crate::status::{PrinterState, PrinterStatus, RequestStatus};
use crate::time::Epoch;
use crate::{Name, Text};

/// Some rows of a longer list.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Page<T> {
    pub rows: Vec<T>,
    /// Unknown if the search stopped once it had one more than the page holds.
    pub total: Option<usize>,
    pub has_more: bool,
}

/// Which rows of a list are wanted.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Window {
    pub skip: usize,
    pub take: usize,
}

impl Window {
    /// This part of `all`. Only its rows are built.
    pub fn cut<T, R>(self, all: impl Iterator<Item = T>, row: impl Fn(T) -> Option<R>) -> Page<R> {
        let (mut rows, mut total, end) = (Vec::new(), 0, self.skip.saturating_add(self.take));
        for item in all {
            if (self.skip..end).contains(&total) {
                rows.extend(row(item));
            }
            total += 1;
        }
        Page { rows, total: Some(total), has_more: total > end }
    }
}

/// Words that must all occur, in any letter case.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<String>")]
pub struct Search(Vec<String>);

impl From<Vec<String>> for Search {
    fn from(words: Vec<String>) -> Self {
        Self::new(&words.join(" "))
    }
}

impl Search {
    const MOST_WORDS: usize = 8;

    pub fn new(text: &str) -> Self {
        Self(text.split_whitespace().take(Self::MOST_WORDS).map(str::to_lowercase).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn matches(&self, fields: &[&[u8]]) -> bool {
        let holds = |field: &[u8], word: &str| match word.is_ascii() {
            true => field.windows(word.len()).any(|it| it.eq_ignore_ascii_case(word.as_bytes())),
            false => !field.is_ascii() && crate::decode::lossy(field).to_lowercase().contains(word),
        };
        self.0.iter().all(|word| fields.iter().any(|field| holds(field, word)))
    }
}

/// The heading under which the web page and the metrics count a printer's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Condition {
    Faulted,
    Disabled,
    Printing,
    Idle,
}

impl From<PrinterState> for Condition {
    fn from(state: PrinterState) -> Self {
        match state {
            PrinterState::Idle => Self::Idle,
            PrinterState::Printing => Self::Printing,
            PrinterState::Disabled => Self::Disabled,
            PrinterState::Faulted | PrinterState::DisabledWithFault => Self::Faulted,
        }
    }
}

impl Condition {
    pub const ALL: [Self; 4] = [Self::Faulted, Self::Disabled, Self::Printing, Self::Idle];

    pub fn word(self) -> &'static str {
        match self {
            Self::Faulted => "faulted",
            Self::Disabled => "disabled",
            Self::Printing => "printing",
            Self::Idle => "idle",
        }
    }
}

/// A printer or class, with the length of its queue.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Destination {
    pub name: Name,
    pub accepting: Switch,
    pub queued: usize,
    pub oldest: Option<Epoch>,
    /// `None` for a class.
    pub printer: Option<PrinterStatus>,
    pub members: Vec<Name>,
    /// The paper, trays and sides of a printer that jobs are rendered for.
    pub offers: Vec<crate::abilities::Offer>,
}

/// A search among printers and classes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DestinationQuery {
    pub search: Search,
    pub condition: Option<Condition>,
    pub window: Window,
}

/// The sets of jobs that can be searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum JobSet {
    /// One destination's in the order of printing; all of them oldest first.
    Queued,
    /// Held by the service, and not by a person.
    Stuck,
    /// Newest first.
    Finished,
}

/// A search among jobs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobQuery {
    pub set: JobSet,
    pub destination: Option<Name>,
    pub user: Option<User>,
    /// In the id, the user, the destination, and the title if the viewer may see that.
    pub search: Search,
    pub window: Window,
}

/// How a job is asked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum JobKey {
    Number(RequestNumber),
    /// The number that this system knows it by.
    Sender(Text, u32),
}

/// All that is known of one job. The chain and the events are for its owner and administrators.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobDetails {
    pub job: RequestStatus,
    /// How many jobs that need the same printers and stock come before it.
    pub ahead: Option<usize>,
    pub kept_until: Option<Epoch>,
    pub chain: Option<Chain>,
    /// Whether the viewer can ask for a picture of its first sheet.
    pub has_first_sheet: bool,
    pub events: Vec<Event>,
}

/// The filters that a job goes through.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chain {
    pub content_type: Name,
    pub slow_filter: Option<Text>,
    pub fast_filter: Option<Text>,
    pub output_type: Name,
}

/// A line of a job's history.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// Of its last time.
    pub at: Epoch,
    pub text: String,
    pub times: u32,
}

/// What an operator must put in a printer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Stock {
    Form(Name),
    /// The jobs need no form, and this one is mounted.
    PlainPaper(Name),
    Wheel(Name),
}

/// Jobs that wait for stock on a printer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mount {
    pub printer: Name,
    pub stock: Stock,
    /// The operator must also say which tray.
    pub has_trays: bool,
    pub jobs: usize,
}

/// One point of the page's plot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Minute {
    pub printed: u64,
    /// The most jobs that were queued at once.
    pub backlog: usize,
}

/// What needs a person, and how busy the service is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overview {
    /// Longest-lasting first.
    pub faulted: Page<Destination>,
    /// Those that have jobs waiting.
    pub disabled: Page<Destination>,
    pub mounts: Page<Mount>,
    pub stuck: Page<RequestStatus>,
    pub printers: usize,
    pub printing: usize,
    pub queued: usize,
    /// The last hour, or as much of it as the scheduler has run; oldest first.
    pub minutes: Vec<Minute>,
}

/// A count of jobs and their size.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub jobs: u64,
    pub bytes: u64,
}

/// What has ended on one destination since the scheduler started.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Totals([Tally; 3]);

impl Totals {
    pub fn add(&mut self, outcome: Outcome, bytes: u64) {
        let tally = &mut self.0[outcome as usize];
        (tally.jobs, tally.bytes) = (tally.jobs + 1, tally.bytes.saturating_add(bytes));
    }

    pub fn of(&self, outcome: Outcome) -> Tally {
        self.0[outcome as usize]
    }
}

/// The metrics of one destination.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gauges {
    pub destination: Name,
    pub is_accepting: bool,
    pub queued: usize,
    pub oldest: Option<Epoch>,
    /// `None` unless it is a printer.
    pub condition: Option<Condition>,
    pub faults: u64,
    pub faulted_since: Option<Epoch>,
    pub totals: Totals,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_needs_every_word_in_any_case_and_encoding() {
        let fields: &[&[u8]] = &[b"laser-12", b"CAF\xc9 menu"];
        for (words, expected) in
            [("", true), ("LASER menu", true), ("café", true), ("laser tea", false)]
        {
            assert_eq!(Search::new(words).matches(fields), expected, "{words}");
        }
    }
}
