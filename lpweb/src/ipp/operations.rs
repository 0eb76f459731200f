//! The operations (RFC 8011 sections 4.2 and 4.3).

use std::io::Read;

use liblp::door::{AdmitHost, BeginFile, FindJobs, Notice, ShowDestination, ShowJob, SubmitFiles};
use liblp::name::RequestNumber;
use liblp::protocol::{Cancel, Change, HEAD_LENGTH};
use liblp::request::{Choices, Document, Handling, Outcome as End};
use liblp::status::RequestStatus;
use liblp::time::Epoch;
use liblp::view::{JobDetails, JobKey, JobQuery, JobSet, Search, Window};
use lpsystem::plain;

use super::codes::*;
use super::describe::{JobFacts, Wanted};
use super::open_jobs::{Announcement, Documents, FIRST_ID};
use super::ticket::Format;
use super::{Call, Outcome, Status};
use crate::http::Body;

const BLOCK_SIZE: usize = 256 << 10;
const MOST_JOBS_LISTED: usize = 500;

pub fn makes_jobs(operation: u16) -> bool {
    matches!(operation, PRINT_JOB | CREATE_JOB | SEND_DOCUMENT)
}

enum Target {
    Open(u32, Box<Announcement>),
    Stored(Box<RequestStatus>),
}

impl Call<'_> {
    pub(super) fn operate(&mut self, body: &mut Body) -> Outcome<()> {
        match self.request.code {
            PRINT_JOB => self.print_job(body),
            VALIDATE_JOB => self.screened().map(drop),
            CREATE_JOB => self.create_job(),
            SEND_DOCUMENT => self.send_document(body),
            CANCEL_JOB => self.cancel_job(),
            HOLD_JOB => self.handle_job(Handling::Hold),
            RELEASE_JOB => self.handle_job(Handling::Resume),
            GET_JOBS => self.get_jobs(),
            GET_JOB_ATTRIBUTES => {
                let facts = self.facts(&self.target()?);
                self.describe_job(&facts, &Wanted::asked(self.request, &["all"]));
                Ok(())
            }
            GET_PRINTER_ATTRIBUTES => {
                self.describe_printer(&self.destination()?, &Wanted::asked(self.request, &["all"]));
                Ok(())
            }
            other => Status::OperationNotSupported
                .saying(format!("Unknown operation {other:#06x}."), "See operations-supported."),
        }
    }

    fn screened(&mut self) -> Outcome<(Choices, Format)> {
        let destination = self.destination()?;
        let format = self.format(&destination)?;
        Ok((self.ticket(&destination, format)?, format))
    }

    /// They have a connection of their own, since they may outlast this request.
    fn new_documents(&self) -> Outcome<Documents> {
        let upload = self.scheduler.connect()?;
        upload.ask(AdmitHost(self.exchange.from))?;
        upload.notify(Notice::ActAs(self.user.login.clone()));
        Ok(Documents { upload, format: None })
    }

    /// Adds the rest of the body as a document, unless it is empty.
    fn receive(&self, body: &mut Body, format: Format, documents: &mut Documents) -> Outcome<()> {
        self.exchange.deadline.set(None);
        let mut block = Vec::new();
        if body.take(HEAD_LENGTH as u64).read_to_end(&mut block)? == 0 {
            return Ok(());
        }
        let format = format.judging_by(&block);
        if *documents.format.get_or_insert(format) != format {
            return Status::FormatNotSupported
                .saying("The job's documents differ in format.", "Send them as several jobs.");
        }
        let name = self.text("document-name").or(self.text("job-name")).unwrap_or_default();
        let size = body.promised().saturating_add(block.len() as u64);
        documents.upload.ask(BeginFile(Document { name: plain::phrase(name.as_bytes()), size }))?;
        while !block.is_empty() {
            documents.upload.append(&block)?;
            block.clear();
            body.take(BLOCK_SIZE as u64).read_to_end(&mut block)?;
        }
        Ok(())
    }

    fn submit(
        &mut self,
        documents: Documents,
        mut choices: Choices,
        id: Option<u32>,
    ) -> Outcome<()> {
        documents.format.iter().for_each(|format| format.apply_to(&mut choices));
        let announcement = self.announcement(choices.clone());
        let accepted = documents.upload.ask(SubmitFiles {
            choices,
            sender_number: id,
            hops: 0,
            chosen: None,
        })?;
        let request = accepted.ok_or_else(liblp::Problem::no_input)?.id;
        self.receipt = Some(documents.upload);
        // It is stored, so the answer is a success even if it has already left without a trace.
        let facts =
            match self.connection.ask(ShowJob(JobKey::Number(request.number))).ok().flatten() {
                Some(details) => JobFacts::of(&details.job),
                None => {
                    JobFacts::announced(id.unwrap_or(request.number.0 as u32), &announcement, false)
                }
            };
        self.describe_job(&facts, &Wanted::receipt());
        Ok(())
    }

    fn announcement(&self, choices: Choices) -> Announcement {
        let (user, from) = (self.user.clone(), self.exchange.from);
        Announcement { user, from, choices, created: Epoch::now(), end: None }
    }

    fn print_job(&mut self, body: &mut Body) -> Outcome<()> {
        let ((choices, format), mut documents) = (self.screened()?, self.new_documents()?);
        self.receive(body, format, &mut documents)?;
        self.submit(documents, choices, None)
    }

    fn create_job(&mut self) -> Outcome<()> {
        let choices = self.screened()?.0;
        let announcement = self.announcement(choices);
        let id = self.open_jobs.open(announcement.clone(), self.new_documents()?)?;
        self.describe_job(&JobFacts::announced(id, &announcement, true), &Wanted::receipt());
        Ok(())
    }

    fn send_document(&mut self, body: &mut Body) -> Outcome<()> {
        let Some(is_last) = self.request.integer("last-document").map(|flag| flag != 0) else {
            return Status::BadRequest.saying("last-document is missing.", "Give it.");
        };
        let Target::Open(id, announcement) = self.own_target()? else {
            return Status::NotPossible.saying("The job is complete.", "Create another.");
        };
        let facts = JobFacts::announced(id, &announcement, true);
        let format =
            self.format(&self.connection.ask(ShowDestination(facts.destination.clone()))?)?;
        let mut documents = self.open_jobs.borrow_documents(id)?;
        // The other documents must not print without this one.
        self.receive(body, format, &mut documents)
            .inspect_err(|_| drop(self.open_jobs.end(id, End::Failed)))?;
        if is_last {
            return self.submit(documents, self.open_jobs.complete(id)?, Some(id));
        }
        self.open_jobs.give_back(id, documents)?;
        self.describe_job(&facts, &Wanted::receipt());
        Ok(())
    }

    fn target(&self) -> Outcome<Target> {
        let (id, printer) = match (self.path_of("job-uri"), self.request.integer("job-id")) {
            (Some(path), _) => (path.last().and_then(|id| id.parse().ok()), None),
            (None, Some(id)) => (u32::try_from(id).ok(), Some(self.destination()?)),
            (None, None) => {
                return Status::BadRequest.saying("The request names no job.", "Give job-id.");
            }
        };
        let find = |id: u32| -> liblp::Result<_> {
            if let Some(announcement) = self.open_jobs.find(id) {
                let is_of_host = announcement.user.system.as_ref() == Some(&self.system);
                return Ok(is_of_host.then(|| Target::Open(id, announcement.into())));
            }
            let key = match id {
                FIRST_ID.. => JobKey::Sender(self.system.clone(), id),
                _ => JobKey::Number(RequestNumber(id.into())),
            };
            let Some(JobDetails { job, .. }) = self.connection.ask(ShowJob(key))? else {
                return Ok(None);
            };
            // A job that has moved is still its first printer's job to the one who sent it there.
            let names = [&job.id.prefix, &job.detail.destination];
            let is_here = printer.as_ref().is_none_or(|printer| names.contains(&&printer.name));
            Ok((is_here || job.is_open_to_viewer()).then(|| Target::Stored(job.into())))
        };
        match id.map_or(Ok(None), find)? {
            Some(target) => Ok(target),
            None => Status::NotFound.saying("There is no such job.", "It may have finished."),
        }
    }

    fn own_target(&self) -> Outcome<Target> {
        let target = self.target()?;
        let user = match &target {
            Target::Open(_, announcement) => &announcement.user,
            Target::Stored(job) => &job.user,
        };
        if *user != self.user {
            return Status::NotAuthorized
                .saying("The job belongs to another user.", "Ask its owner or an administrator.");
        }
        Ok(target)
    }

    fn facts(&self, target: &Target) -> JobFacts {
        match target {
            Target::Stored(job) => JobFacts::of(job),
            Target::Open(id, announcement) => {
                let mut facts = JobFacts::announced(*id, announcement, true);
                facts.title.take_if(|_| announcement.user != self.user);
                facts
            }
        }
    }

    fn cancel_job(&mut self) -> Outcome<()> {
        let job = match self.own_target()? {
            Target::Open(id, _) => return self.open_jobs.end(id, End::Cancelled),
            Target::Stored(job) => job,
        };
        let outcomes = self.connection.ask(Cancel::Request(job.id))?;
        outcomes.into_iter().try_for_each(|outcome| Ok(outcome.map(drop)?))
    }

    fn handle_job(&mut self, mut handling: Handling) -> Outcome<()> {
        let (target, is_release) = (self.own_target()?, handling == Handling::Resume);
        match self.text("job-hold-until").as_deref().filter(|_| !is_release) {
            Some("no-hold") => handling = Handling::Resume,
            Some("indefinite") | None => {}
            Some(_) => self.ignore("job-hold-until"),
        }
        if is_release && !self.facts(&target).is_held() {
            return Status::NotPossible.saying("The job is not held.", "Leave it be.");
        }
        let job = match target {
            Target::Open(id, _) => {
                return self.open_jobs.change(id, |choices| choices.handling = Some(handling));
            }
            Target::Stored(job) => job,
        };
        let choices = Choices { handling: Some(handling), ..Choices::default() };
        self.connection.ask(Change { id: job.id, choices, wait: false })?;
        Ok(())
    }

    fn get_jobs(&mut self) -> Outcome<()> {
        let name = self.destination()?.name;
        let set = match self.text("which-jobs").as_deref() {
            None | Some("not-completed") => JobSet::Queued,
            Some("completed") => JobSet::Finished,
            Some(_) => {
                self.ignore("which-jobs");
                return Status::ValuesNotSupported
                    .saying("Unknown which-jobs.", "Use completed or not-completed.");
            }
        };
        let limit = self.request.integer("limit").and_then(|it| usize::try_from(it).ok());
        let take = limit.filter(|limit| *limit > 0).unwrap_or(usize::MAX).min(MOST_JOBS_LISTED);
        let user = (self.request.integer("my-jobs") == Some(1)).then(|| self.user.clone());
        let is_listed = |(_, open): &(u32, Announcement)| {
            open.choices.destination.as_ref() == Some(&name)
                && open.user.system.as_ref() == Some(&self.system)
                && user.as_ref().is_none_or(|user| *user == open.user)
        };
        let open = self.open_jobs.all().into_iter().filter(is_listed);
        let open: Vec<_> = open.map(|(id, it)| self.facts(&Target::Open(id, it.into()))).collect();
        let (search, window) = (Search::default(), Window { skip: 0, take });
        let query = JobQuery { set, destination: Some(name), user, search, window };
        let stored = self.connection.ask(FindJobs(query))?.rows;
        let wanted = Wanted::asked(self.request, &["job-id", "job-uri"]);
        let all = stored.iter().map(JobFacts::of).chain(open);
        for facts in all.filter(|it| it.has_ended() == (set == JobSet::Finished)).take(take) {
            self.describe_job(&facts, &wanted);
        }
        Ok(())
    }
}
