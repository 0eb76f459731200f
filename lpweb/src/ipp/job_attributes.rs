//! What a job says of itself (RFC 8011 section 5.3).

use liblp::access::User;
use liblp::handling::{Handling, ReleaseTime};
use liblp::priority::Priority;
use liblp::status::RequestStatus;
use liblp::time::Epoch;
use liblp::{Name, Text};
use lpcups::state::{self, JobState};
use lpsystem::ipp::message::{JOB_GROUP, NAME, TEXT, URI, Writer};

use super::open_jobs::Announcement;
use super::values::*;

/// Stored jobs may have been given an id from here on, which their sender still knows them by.
pub const FIRST_SENDER_ID: u32 = 1_000_000_000;

/// A job in IPP's terms.
pub struct JobFacts {
    pub id: u32,
    pub destination: Name,
    /// Only for its owner and administrators.
    pub title: Option<Text>,
    pub priority: Priority,
    pub state: (JobState, &'static str),
    user: User,
    message: Option<String>,
    size: u64,
    copies: u32,
    handling: Handling,
    created: Epoch,
    started: Option<Epoch>,
    ended: Option<Epoch>,
}

impl JobFacts {
    pub fn of(job: &RequestStatus, viewer: &User) -> Self {
        let is_known_by = |id: &u32| {
            (FIRST_SENDER_ID..=i32::MAX as u32).contains(id) && job.user.system == viewer.system
        };
        let why = job.detail.waits_because.as_ref().map(|why| format!(": {why}"));
        Self {
            id: job.detail.sender_number.filter(is_known_by).unwrap_or(job.id.number.0 as u32),
            destination: job.detail.destination.clone(),
            title: job.caption().cloned(),
            priority: job.detail.priority,
            state: state::job_state(job),
            user: job.user.clone(),
            message: Some(format!("Request {}{}", job.id, why.unwrap_or_default())),
            size: job.size,
            copies: job.detail.copies.count(),
            handling: match job.detail.held_until {
                Some(end) => Handling::Until(ReleaseTime::clock_at(end)),
                None if job.is_held() => Handling::Hold,
                None => Handling::Resume,
            },
            created: job.submitted,
            started: job.started,
            ended: job.ended,
        }
    }

    pub fn announced(id: u32, announcement: &Announcement, is_incoming: bool) -> Self {
        let choices = &announcement.choices;
        Self {
            id,
            destination: choices.destination.clone().unwrap_or(Name::any()),
            title: choices.title.clone(),
            priority: choices.priority.unwrap_or(Priority::DEFAULT),
            state: match announcement.end {
                Some((outcome, _)) => state::ended(outcome),
                None if matches!(choices.handling, Some(Handling::Hold | Handling::Until(_))) => {
                    state::HELD
                }
                None if is_incoming => (JobState::Pending, "job-incoming"),
                None => (JobState::Pending, "none"),
            },
            user: announcement.user.clone(),
            message: None,
            size: 0,
            copies: choices.copies.map_or(1, |copies| copies.count()),
            handling: choices.handling.unwrap_or(Handling::Resume),
            created: announcement.created,
            started: None,
            ended: announcement.end.map(|(_, at)| at),
        }
    }

    pub fn is_held(&self) -> bool {
        self.state.0 == JobState::Held
    }

    pub fn has_ended(&self) -> bool {
        self.state.0 >= JobState::Canceled
    }
}

struct Job {
    of: JobFacts,
    base_uri: String,
}

fn printer_uri(job: &Job) -> Values {
    string(URI, format_args!("{}/printers/{}", job.base_uri, job.of.destination))
}

const DESCRIPTION: &[Row<Job>] = &[
    ("job-id", |it| integer(it.of.id)),
    ("job-uri", |it| string(URI, format_args!("{}/jobs/{}", it.base_uri, it.of.id))),
    ("job-printer-uri", printer_uri),
    // CUPS keeps this from the request that made the job, and Odoo relies on it.
    ("printer-uri", printer_uri),
    ("job-name", |it| {
        string(NAME, it.of.title.as_ref().map_or(format!("Job {}", it.of.id), Text::to_string))
    }),
    ("job-originating-user-name", |it| string(NAME, &it.of.user.login)),
    ("job-originating-host-name", |it| {
        string(NAME, it.of.user.system.as_ref().map_or("localhost".into(), Text::to_string))
    }),
    ("job-state", |it| enums([it.of.state.0 as i32])),
    ("job-state-reasons", |it| keyword(it.of.state.1)),
    ("job-state-message", |it| strings(TEXT, &it.of.message)),
    ("job-k-octets", |it| integer(it.of.size.div_ceil(1024))),
    ("job-media-progress", |it| {
        integer(if it.of.state.0 == JobState::Completed { 100 } else { 0 })
    }),
    ("time-at-creation", |it| time(Some(it.of.created))),
    ("time-at-processing", |it| time(it.of.started)),
    ("time-at-completed", |it| time(it.of.ended)),
    ("date-time-at-creation", |it| date_time(Some(it.of.created))),
    ("date-time-at-processing", |it| date_time(it.of.started)),
    ("date-time-at-completed", |it| date_time(it.of.ended)),
    ("job-printer-up-time", |_| time(Some(Epoch::now()))),
];

const TEMPLATE: &[Row<Job>] = &[
    ("copies", |it| integer(it.of.copies)),
    ("job-priority", |it| integer(it.of.priority.for_ipp())),
    ("job-hold-until", |it| hold_until(it.of.handling)),
];

pub fn write(
    out: &mut Writer,
    base_uri: &str,
    wanted: &Wanted,
    jobs: impl IntoIterator<Item = JobFacts>,
) {
    let rows = [
        wanted.among(&["job-description"], DESCRIPTION),
        wanted.among(&["job-template"], TEMPLATE),
    ]
    .concat();
    for of in jobs {
        write_group(out, JOB_GROUP, &rows, &Job { of, base_uri: base_uri.into() });
    }
}
