//! The states of destinations and jobs, in the numbers and keywords of IPP and CUPS.

use liblp::description::Description;
use liblp::options::Word;
use liblp::request::Outcome;
use liblp::status::{RequestState, RequestStatus};
use liblp::time::Epoch;

/// What CUPS gives as the device of a class.
const NO_DEVICE: &str = "file:///dev/null";

/// `printer-state`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PrinterState {
    Idle = 3,
    Processing = 4,
    Stopped = 5,
}

/// A printer with a fault goes on trying, and a client that saw "stopped" would keep its jobs.
pub fn printer_state(queue: &Description) -> PrinterState {
    match queue.printing.is_some() || queue.fault.is_some() {
        _ if !queue.enabled.is_on() => PrinterState::Stopped,
        true => PrinterState::Processing,
        false => PrinterState::Idle,
    }
}

pub fn printer_reasons(queue: &Description) -> Vec<&'static str> {
    let is_unreachable =
        |fault: &String| ["Can't open", "Can't reach"].iter().any(|it| fault.starts_with(it));
    let fault = queue
        .fault
        .as_ref()
        .map(|it| if is_unreachable(it) { "connecting-to-device" } else { "other-warning" });
    let others = [(!queue.enabled.is_on(), "paused"), (queue.holds_new_jobs, "hold-new-jobs")];
    let reasons: Vec<_> =
        fault.into_iter().chain(others.iter().filter(|it| it.0).map(|it| it.1)).collect();
    if reasons.is_empty() { vec!["none"] } else { reasons }
}

pub fn changed_at(queue: &Description) -> Epoch {
    queue.enabled.since.max(queue.accepting.since)
}

pub fn device_uri(queue: &Description) -> String {
    queue.device.as_ref().map_or(NO_DEVICE.into(), |device| device.uri())
}

/// Its path on the IPP server.
pub fn path(queue: &Description) -> String {
    format!("{}/{}", if queue.device.is_some() { "printers" } else { "classes" }, queue.name)
}

/// `job-sheets-default`: the banners before and after a job.
pub fn banners(queue: &Description) -> [&'static str; 2] {
    [if queue.has_banner { "standard" } else { "none" }, "none"]
}

pub fn honours(queue: &Description, word: &str) -> bool {
    queue.abilities().is_some_and(|abilities| abilities.honours(Word(word.as_bytes())))
}

pub fn has_colour(queue: &Description) -> bool {
    honours(queue, "print-color-mode=color")
}

/// CUPS's `printer-type`.
pub fn type_bits(queue: &Description) -> i32 {
    let bits = [
        (0x1, queue.device.is_none()),
        (0x4, true),
        (0x8, has_colour(queue)),
        (0x10, honours(queue, "sides=two-sided-long-edge")),
        (0x40, queue.language.is_some()),
        (0x2_0000, queue.is_default),
        (0x8_0000, !queue.accepting.is_on()),
        (0x20_0000, !queue.rules.is_shared),
    ];
    bits.iter().filter(|(_, is_set)| *is_set).map(|(bit, _)| bit).sum()
}

/// `job-state`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum JobState {
    Pending = 3,
    Held = 4,
    Processing = 5,
    Canceled = 7,
    Aborted = 8,
    Completed = 9,
}

pub const HELD: (JobState, &str) = (JobState::Held, "job-hold-until-specified");

pub fn ended(outcome: Outcome) -> (JobState, &'static str) {
    match outcome {
        Outcome::Printed => (JobState::Completed, "job-completed-successfully"),
        Outcome::Failed => (JobState::Aborted, "aborted-by-system"),
        Outcome::Cancelled => (JobState::Canceled, "job-canceled-by-user"),
    }
}

/// With its `job-state-reasons`.
pub fn job_state(job: &RequestStatus) -> (JobState, &'static str) {
    match job.state {
        RequestState::Ended(outcome) => ended(outcome),
        RequestState::Printing => (JobState::Processing, "job-printing"),
        RequestState::Filtering => (JobState::Processing, "job-transforming"),
        _ if job.is_held() => HELD,
        _ => (JobState::Pending, "none"),
    }
}
