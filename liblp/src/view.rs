//! The parts of the queue that one page, scrape or IPP answer shows.

use crate::access::User;
use crate::name::RequestNumber;
use crate::printer::Switch;
use crate::request::Outcome;
use crate::status::{FaultStatus, RequestDetail, RequestState};
use crate::time::Epoch;
use crate::{Name, RequestId, Text};

pub struct Page<T> {
    pub rows: Vec<T>,
    /// Unknown if the search stopped once it had one more than the page holds.
    pub total: Option<usize>,
    pub has_more: bool,
}

#[derive(Clone, Copy)]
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
#[derive(Default)]
pub struct Search(Vec<String>);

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

/// The first of these that holds for a printer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Faulted,
    Disabled,
    Printing,
    Idle,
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

pub struct Destination {
    pub name: Name,
    pub accepting: Switch,
    pub queued: usize,
    pub oldest: Option<Epoch>,
    /// `None` for a class.
    pub printer: Option<Printer>,
    pub members: Vec<Name>,
}

pub struct Printer {
    pub condition: Condition,
    pub description: Text,
    pub device: crate::device::Device,
    pub enabled: Switch,
    pub fault: Option<FaultStatus>,
    pub printing: Option<RequestId>,
    pub form: Option<Name>,
    pub wheel: Option<Name>,
    pub classes: Vec<Name>,
    /// The stock model, unless it has a script of the site's.
    pub model: Option<&'static str>,
    /// It passes on whatever it is given, whether or not the device can print that.
    pub takes_anything: bool,
}

pub struct DestinationQuery {
    pub search: Search,
    pub condition: Option<Condition>,
    pub window: Window,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shelf {
    /// One destination's in the order of printing; all of them oldest first.
    Queued,
    /// Held by the service, and not by a person.
    Stuck,
    /// Newest first.
    Finished,
}

pub struct JobQuery {
    pub shelf: Shelf,
    pub destination: Option<Name>,
    pub user: Option<User>,
    /// In the id, the user, the destination, and the title if the viewer may see that.
    pub search: Search,
    pub window: Window,
}

#[derive(Clone, Copy)]
pub enum JobKey<'a> {
    Number(RequestNumber),
    /// The number that this system knows it by.
    Sender(&'a Text, u32),
}

pub struct Job {
    pub id: RequestId,
    pub user: User,
    pub size: u64,
    pub submitted: Epoch,
    pub state: RequestState,
    pub printer: Option<Name>,
    pub detail: RequestDetail,
    /// Without the command that mends it, since a page has a button for that.
    pub reason_to_wait: Option<String>,
    /// Held because no printer can take it any more.
    pub is_stranded: bool,
    /// It is held because it has used up its resends.
    pub is_interrupted: bool,
    pub started: Option<Epoch>,
    pub ended: Option<Epoch>,
}

impl Job {
    /// Whether the viewer is its owner or an administrator.
    pub fn is_open_to_viewer(&self) -> bool {
        self.detail.title.is_some()
    }

    pub fn is_held(&self) -> bool {
        matches!(self.state, RequestState::Held | RequestState::HeldByAdministrator)
    }

    /// Its title, or else the name of its first file.
    pub fn caption(&self) -> Option<&Text> {
        let title = self.detail.title.as_ref().filter(|title| !title.is_empty());
        let name = || Some(&self.detail.documents.as_ref()?.first()?.name);
        title.or_else(name).filter(|caption| !caption.is_empty())
    }
}

/// All that is known of one job. The chain and the events are for its owner and administrators.
pub struct Story {
    pub job: Job,
    /// How many jobs that need the same printers and stock come before it.
    pub ahead: Option<usize>,
    pub kept_until: Option<Epoch>,
    pub chain: Option<Chain>,
    pub events: Vec<Event>,
}

#[derive(Clone)]
pub struct Chain {
    pub content_type: Name,
    pub slow_filter: Option<Text>,
    pub fast_filter: Option<Text>,
    pub output_type: Name,
}

#[derive(Clone)]
pub struct Event {
    /// Of its last time.
    pub at: Epoch,
    pub text: String,
    pub times: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stock {
    Form(Name),
    /// The jobs need no form, and this one is mounted.
    PlainPaper(Name),
    Wheel(Name),
}

pub struct Mount {
    pub printer: Name,
    pub stock: Stock,
    pub jobs: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Minute {
    pub printed: u64,
    /// The most jobs that were queued at once.
    pub backlog: usize,
}

pub struct Overview {
    /// Longest-lasting first.
    pub faulted: Page<Destination>,
    /// Those that have jobs waiting.
    pub disabled: Page<Destination>,
    pub mounts: Page<Mount>,
    pub stuck: Page<Job>,
    pub printers: usize,
    pub printing: usize,
    pub queued: usize,
    /// The last hour, or as much of it as the scheduler has run; oldest first.
    pub minutes: Vec<Minute>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub jobs: u64,
    pub bytes: u64,
}

/// What has ended on one destination since the scheduler started.
#[derive(Clone, Copy, Debug, Default)]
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
