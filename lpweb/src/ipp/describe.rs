//! The attributes of printers and jobs (RFC 8011 section 5).
//!
//! Times count seconds from the epoch, as if the printer had been up since then, so that they mean
//! the same after a restart.

use liblp::abilities::Offer;
use liblp::request::{Handling, Outcome};
use liblp::status::RequestState;
use liblp::status::RequestStatus;
use liblp::time::Epoch;
use liblp::view::{Condition, Destination};
use liblp::{Name, Text};
use lpsystem::ipp::message::{
    BOOLEAN, CHARSET, ENUM, INTEGER, JOB_GROUP, KEYWORD, LANGUAGE, MEDIA_TYPE, Message, NAME,
    NO_VALUE, PRINTER_GROUP, RANGE, TEXT, URI, Writer,
};

use super::Call;
use super::codes::OPERATIONS;
use super::open_jobs::{Announcement, FIRST_ID};
use super::ticket::{MOST_COPIES, SIDES, formats, passes_options_on};

const MAX_SHORT_TEXT_LENGTH: usize = 127;

/// The names of attributes and of their groups that a client has asked for.
pub struct Wanted(Vec<String>);

impl Wanted {
    pub fn asked(request: &Message, otherwise: &[&str]) -> Self {
        let asked: Vec<_> = request.texts("requested-attributes").take(1000).collect();
        if asked.is_empty() { Self::these(otherwise) } else { Self(asked) }
    }

    /// What the operations that make a job tell of it.
    pub fn receipt() -> Self {
        Self::these(&["job-id", "job-uri", "job-state", "job-state-reasons", "job-state-message"])
    }

    fn these(names: &[&str]) -> Self {
        Self(names.iter().map(|name| (*name).into()).collect())
    }
}

/// Writes the wanted attributes of one group.
struct Group<'a> {
    out: &'a mut Writer,
    wanted: &'a Wanted,
    name: &'static str,
}

impl Group<'_> {
    fn wants(&self, name: &str) -> bool {
        self.wanted.0.iter().any(|wanted| [name, self.name, "all"].contains(&wanted.as_str()))
    }

    fn add(&mut self, tag: u8, name: &str, values: impl IntoIterator<Item: AsRef<[u8]>>) {
        if self.wants(name) {
            for (index, value) in values.into_iter().enumerate() {
                self.out.add(tag, if index == 0 { name } else { "" }, value.as_ref());
            }
        }
    }

    fn text(&mut self, tag: u8, name: &str, value: &str) {
        if self.wants(name) {
            self.out.text(tag, name, value);
        }
    }

    fn integer(&mut self, name: &str, value: impl TryInto<i32>) {
        self.add(INTEGER, name, [value.try_into().unwrap_or(i32::MAX).to_be_bytes()]);
    }

    fn boolean(&mut self, name: &str, value: bool) {
        self.add(BOOLEAN, name, [[value.into()]]);
    }

    fn time(&mut self, name: &str, time: Option<Epoch>) {
        match time {
            Some(Epoch(seconds)) => self.integer(name, seconds),
            None => self.add(NO_VALUE, name, [[]]),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum JobState {
    Pending = 3,
    Held = 4,
    Processing = 5,
    Canceled = 7,
    Aborted = 8,
    Completed = 9,
}

fn ended(outcome: Outcome) -> (JobState, &'static str) {
    match outcome {
        Outcome::Printed => (JobState::Completed, "job-completed-successfully"),
        Outcome::Failed => (JobState::Aborted, "aborted-by-system"),
        Outcome::Cancelled => (JobState::Canceled, "job-canceled-by-user"),
    }
}

const HELD: (JobState, &str) = (JobState::Held, "job-hold-until-specified");

/// A job in IPP's terms.
pub struct JobFacts {
    id: u32,
    pub destination: Name,
    /// Only for its owner.
    pub title: Option<Text>,
    login: Text,
    state: (JobState, &'static str),
    message: Option<String>,
    size: u64,
    copies: u32,
    created: Epoch,
    started: Option<Epoch>,
    ended: Option<Epoch>,
}

impl JobFacts {
    pub fn of(job: &RequestStatus) -> Self {
        let own_id =
            job.detail.sender_number.filter(|id| (FIRST_ID..=i32::MAX as u32).contains(id));
        let why = job.detail.waits_because.as_ref().map(|why| format!(": {why}"));
        Self {
            id: own_id.unwrap_or(job.id.number.0 as u32),
            destination: job.detail.destination.clone(),
            title: job.caption().cloned(),
            login: job.user.login.clone(),
            state: match job.state {
                RequestState::Ended(outcome) => ended(outcome),
                RequestState::Printing => (JobState::Processing, "job-printing"),
                RequestState::Filtering => (JobState::Processing, "job-transforming"),
                _ if job.is_held() => HELD,
                _ => (JobState::Pending, "job-queued"),
            },
            message: Some(format!("Request {}{}", job.id, why.unwrap_or_default())),
            size: job.size,
            copies: job.detail.copies.count(),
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
            login: announcement.user.login.clone(),
            state: match announcement.end {
                Some((outcome, _)) => ended(outcome),
                None if choices.handling == Some(Handling::Hold) => HELD,
                None if is_incoming => (JobState::Pending, "job-incoming"),
                None => (JobState::Pending, "job-queued"),
            },
            message: None,
            size: 0,
            copies: choices.copies.map_or(1, |copies| copies.count()),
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

fn short(text: impl ToString) -> String {
    Text::cleaned(text.to_string(), MAX_SHORT_TEXT_LENGTH).to_string()
}

impl Call<'_> {
    pub(super) fn describe_job(&mut self, job: &JobFacts, wanted: &Wanted) {
        let uri = self.uri(format_args!("jobs/{}", job.id));
        let printer_uri = self.uri(format_args!("printers/{}", job.destination));
        self.out.begin(JOB_GROUP);
        let mut group = Group { out: &mut self.out, wanted, name: "job-description" };
        group.integer("job-id", job.id);
        group.text(URI, "job-uri", &uri);
        group.text(URI, "job-printer-uri", &printer_uri);
        let title = job.title.as_ref().map_or(format!("Job {}", job.id), Text::to_string);
        group.text(NAME, "job-name", &title);
        group.text(NAME, "job-originating-user-name", &job.login.to_string());
        group.add(ENUM, "job-state", [(job.state.0 as i32).to_be_bytes()]);
        group.text(KEYWORD, "job-state-reasons", job.state.1);
        job.message.iter().for_each(|message| group.text(TEXT, "job-state-message", message));
        group.integer("job-k-octets", job.size.div_ceil(1024));
        group.time("time-at-creation", Some(job.created));
        group.time("time-at-processing", job.started);
        group.time("time-at-completed", job.ended);
        group.time("job-printer-up-time", Some(Epoch::now()));

        group.name = "job-template";
        group.integer("copies", job.copies);
        group.text(KEYWORD, "job-hold-until", if job.is_held() { "indefinite" } else { "no-hold" });
    }

    pub(super) fn describe_printer(&mut self, destination: &Destination, wanted: &Wanted) {
        let uri = self.uri(format_args!("printers/{}", destination.name));
        let formats: Vec<_> =
            formats().filter(|format| self.offers(destination, *format)).collect();
        self.out.begin(PRINTER_GROUP);
        let mut group = Group { out: &mut self.out, wanted, name: "printer-description" };
        group.text(URI, "printer-uri-supported", &uri);
        let security = if self.exchange.is_secure { "tls" } else { "none" };
        group.text(KEYWORD, "uri-security-supported", security);
        group.text(KEYWORD, "uri-authentication-supported", "requesting-user-name");
        group.add(MEDIA_TYPE, "document-format-supported", formats.iter().map(|(name, _)| name));
        group.integer("multiple-operation-time-out", self.open_jobs.patience.as_secs());
        describe_state(&mut group, destination);
        describe_protocol(&mut group);

        group.name = "job-template";
        group.integer("copies-default", 1);
        group.add(RANGE, "copies-supported", [[1, MOST_COPIES].map(i32::to_be_bytes).concat()]);
        group.integer("job-priority-default", 50);
        group.integer("job-priority-supported", 40);
        group.boolean("page-ranges-supported", true);
        let sides = if passes_options_on(destination) { &SIDES } else { &SIDES[..1] };
        for (name, values) in [
            ("job-hold-until", &["no-hold", "indefinite"][..]),
            ("job-sheets", &["none", "standard"]),
            ("multiple-document-handling", &["separate-documents-collated-copies"]),
            ("sides", sides),
        ] {
            if destination.offers.iter().all(|offer| offer.option != name) {
                group.text(KEYWORD, &format!("{name}-default"), values[0]);
                group.add(KEYWORD, &format!("{name}-supported"), values);
            }
        }
        describe_paper(&mut group, destination);
    }
}

fn describe_paper(group: &mut Group, destination: &Destination) {
    if destination.offers.is_empty() {
        return;
    }
    for Offer { option, values, default } in &destination.offers {
        match default.as_ref().or(values.first().filter(|_| option != "media")) {
            Some(value) => group.text(KEYWORD, &format!("{option}-default"), value),
            None => group.add(NO_VALUE, &format!("{option}-default"), [[]]),
        }
        group.add(KEYWORD, &format!("{option}-supported"), values);
    }
    group.add(KEYWORD, "media-col-supported", ["media-size", "media-source", "media-type"]);
    group.integer("number-up-default", 1);
    group.add(INTEGER, "number-up-supported", [1, 2, 4, 6, 9, 16].map(i32::to_be_bytes));
    group.add(ENUM, "orientation-requested-default", [3i32.to_be_bytes()]);
    group.add(ENUM, "orientation-requested-supported", [3, 4, 5, 6].map(i32::to_be_bytes));
    group.text(KEYWORD, "print-scaling-default", "auto");
    group.add(KEYWORD, "print-scaling-supported", ["auto", "none", "fit", "fill"]);
}

fn describe_state(group: &mut Group, destination: &Destination) {
    let printer = destination.printer.as_ref();
    group.text(NAME, "printer-name", &destination.name);
    let description = printer.map(|it| &it.description).filter(|text| !text.is_empty());
    group.text(TEXT, "printer-info", &description.map_or(short(&destination.name), short));
    group.text(TEXT, "printer-make-and-model", "System V LP queue");
    let (idle, processing, stopped) = (3i32, 4, 5);
    let (state, reason) = match printer.map(|printer| Condition::from(printer.state)) {
        // It goes on trying, and a client that saw "stopped" would keep its jobs to itself.
        Some(Condition::Faulted) => (processing, "other-warning"),
        Some(Condition::Disabled) => (stopped, "paused"),
        Some(Condition::Printing) => (processing, "none"),
        None if destination.queued > 0 => (processing, "none"),
        Some(Condition::Idle) | None => (idle, "none"),
    };
    group.add(ENUM, "printer-state", [state.to_be_bytes()]);
    group.text(KEYWORD, "printer-state-reasons", reason);
    let fault = printer.and_then(|it| it.fault.as_ref()).map(|fault| fault.reason.clone());
    let off_because = printer.and_then(|it| it.switches.enabled.off_because.as_ref());
    let off_because = off_because.or(destination.accepting.off_because.as_ref());
    let message = fault.or(off_because.map(Text::to_string)).unwrap_or_default();
    group.text(TEXT, "printer-state-message", &message);
    group.boolean("printer-is-accepting-jobs", destination.accepting.is_on());
    group.integer("queued-job-count", destination.queued);
    group.time("printer-up-time", Some(Epoch::now()));
}

fn describe_protocol(group: &mut Group) {
    group.add(KEYWORD, "ipp-versions-supported", ["1.0", "1.1"]);
    group.add(ENUM, "operations-supported", OPERATIONS.map(|code| i32::from(code).to_be_bytes()));
    group.text(CHARSET, "charset-configured", "utf-8");
    group.add(CHARSET, "charset-supported", ["utf-8", "us-ascii"]);
    group.text(LANGUAGE, "natural-language-configured", "en");
    group.text(LANGUAGE, "generated-natural-language-supported", "en");
    group.text(MEDIA_TYPE, "document-format-default", liblp::media_type::ANY.name);
    group.text(KEYWORD, "compression-supported", "none");
    group.text(KEYWORD, "pdl-override-supported", "not-attempted");
    group.boolean("multiple-document-jobs-supported", true);
}
