//! The operations that make a job (RFC 8011 sections 4.2.1 to 4.2.4 and 4.3.1).

use std::io::{self, Read};

use flate2::read::{DeflateDecoder, MultiGzDecoder};
use liblp::Problem;
use liblp::access::User;
use liblp::description::Description;
use liblp::door::{BeginFile, ReserveId, Screen, ShowJob, SubmitFiles};
use liblp::protocol::{ActFor, HEAD_LENGTH};
use liblp::request::{Choices, Document, Outcome as End};
use liblp::time::Epoch;
use liblp::view::JobKey;
use lpcups::{attributes, copies};
use lpsystem::ipp::message::Attribute;

use super::Call;
use super::failure::{Failure, Outcome, Status};
use super::job_attributes::JobFacts;
use super::jobs::Target;
use super::open_jobs::{Announcement, Documents};
use super::ticket::Format;
use super::values::Wanted;
use crate::caller::Caller;
use crate::http::Body;

const BLOCK_SIZE: usize = 256 << 10;

/// A job that the scheduler would take, as far as it can tell without the data.
struct Screened {
    announcement: Announcement,
    format: Format,
    documents: Documents,
}

impl Call<'_> {
    /// A connection of its own, since it may outlast this request.
    fn uploader(&self) -> Outcome<(Documents, User)> {
        let mut caller = Caller::admit(self.scheduler, self.exchange)?;
        caller.claim(&self.caller.user.login.to_string());
        let named = self.named_user();
        let user = match named == caller.user {
            true => named,
            false => caller.connection.ask(ActFor(Some(named.login)))?,
        };
        Ok((Documents { upload: caller.connection, format: None }, user))
    }

    fn screened(&mut self) -> Outcome<Screened> {
        let queue = self.queue_called(&self.destination_name()?, true)?;
        let format = self.format(&queue)?;
        let choices = self.ticket(&queue)?;
        let (documents, user) = self.uploader()?;
        let mut typed = choices.clone();
        format.apply_to(&mut typed);
        documents.upload.ask(Screen(typed)).map_err(|problem| self.blame_pages(problem))?;
        let origin = self.exchange.origin.clone();
        let announcement = Announcement {
            user,
            origin,
            choices,
            unmet: self.unmet(&queue),
            created: Epoch::now(),
            end: None,
        };
        Ok(Screened { announcement, format, documents })
    }

    fn unmet(&self, queue: &Description) -> Option<Problem> {
        let is_unmet =
            |name: &String| self.ignored.contains(name) && !attributes::is_bookkeeping(name);
        let named = self.request.attributes.iter().filter(|it| is_unmet(&it.name.to_string()));
        let word = |it: &Attribute| {
            attributes::as_typed(it)
                .map_or(it.name.to_string(), |value| format!("{}={value}", it.name))
        };
        let words = liblp::name::join(named.map(word), " ");
        let cause = format!("\"{}\" can't do the options \"{words}\".", queue.name);
        (!words.is_empty()).then(|| Problem::new(cause, "See lpoptions -l."))
    }

    /// Printing every page instead of the chosen ones would waste paper, so that is refused.
    fn blame_pages(&mut self, problem: Problem) -> Failure {
        match problem.into() {
            Failure::Refused(Status::NotPossible, problem)
                if self.request.values("page-ranges").next().is_some() =>
            {
                self.ignore("page-ranges");
                Status::ValuesNotSupported.because(problem)
            }
            other => other,
        }
    }

    /// Adds the rest of the body as a document, unless it is empty.
    fn receive(&self, body: &mut Body, format: Format, documents: &mut Documents) -> Outcome<()> {
        self.exchange.deadline.set(None);
        let (mut first, size) = (Vec::new(), body.promised());
        if body.take(1).read_to_end(&mut first)? == 0 {
            return Ok(());
        }
        let mut data = first.chain(body);
        let stored = match self.text("compression").as_deref() {
            Some("gzip") => {
                self.store(&mut MultiGzDecoder::new(&mut data), size, format, documents)
            }
            Some("deflate") => {
                self.store(&mut DeflateDecoder::new(&mut data), size, format, documents)
            }
            _ => return self.store(&mut data, size, format, documents),
        };
        // A request that is cut short after the end of its compressed data is not complete either.
        io::copy(&mut data, &mut io::sink())?;
        stored.map_err(|failure| match failure {
            Failure::Lost(error) => Status::CompressionError.because(Problem::new(
                format!("The document can't be unpacked: {error}."),
                "Send it again.",
            )),
            refused => refused,
        })
    }

    fn store(
        &self,
        data: &mut dyn Read,
        size: u64,
        format: Format,
        documents: &mut Documents,
    ) -> Outcome<()> {
        let mut block = Vec::new();
        if data.take(HEAD_LENGTH as u64).read_to_end(&mut block)? == 0 {
            return Ok(());
        }
        let format = format.judging_by(&block);
        if *documents.format.get_or_insert(format) != format {
            return Status::FormatNotSupported
                .saying("The job's documents differ in format.", "Send them as several jobs.");
        }
        let name = self.text("document-name").or(self.text("job-name")).unwrap_or_default();
        let name = lpsystem::plain::phrase(name.as_bytes());
        documents.upload.ask(BeginFile(Document { name, size: size.max(block.len() as u64) }))?;
        while !block.is_empty() {
            documents.upload.append(&block)?;
            block.clear();
            data.take(BLOCK_SIZE as u64).read_to_end(&mut block)?;
        }
        Ok(())
    }

    fn write_receipt(&mut self, job: JobFacts) {
        let wanted = ["job-id", "job-uri", "job-state", "job-state-reasons", "job-state-message"];
        self.write_jobs(&Wanted::these(&wanted), [job]);
    }

    fn submit(&mut self, documents: Documents, announcement: Announcement) -> Outcome<()> {
        let mut choices: Choices = announcement.choices.clone();
        documents.format.iter().for_each(|format| format.apply_to(&mut choices));
        let is_libcups =
            self.exchange.head.header("user-agent").is_some_and(|it| it.starts_with("CUPS/"));
        if let Some(name) =
            choices.destination.as_ref().filter(|_| is_libcups && copies::has_several(&choices))
        {
            let queue = self.queue_called(name, false)?;
            copies::leave_uncollated(&mut choices, &queue)?;
        }
        let call = SubmitFiles { choices, sender_number: None, hops: 0, chosen: None };
        let accepted = documents.upload.ask(call)?.ok_or_else(Problem::no_input)?;
        (self.receipt, self.warnings) = (Some(documents.upload), accepted.warnings);
        let number = accepted.id.number;
        // No client shows them, so the log is where an operator can learn why a sheet is wrong.
        for warning in announcement.unmet.iter().chain(&self.warnings) {
            self.scheduler
                .warn(announcement.origin.address(), format!("request {}: {warning}", accepted.id));
        }
        // It is stored, so the answer is a success even if it has already left without a trace.
        self.write_receipt(
            match self.caller.connection.ask(ShowJob(JobKey::Number(number))).ok().flatten() {
                Some(details) => JobFacts::of(&details.job, &self.caller.user),
                None => JobFacts::announced(number.0 as u32, &announcement, false),
            },
        );
        Ok(())
    }

    pub(super) fn validate_job(&mut self) -> Outcome<()> {
        self.screened().map(drop)
    }

    pub(super) fn print_job(&mut self, body: &mut Body) -> Outcome<()> {
        let Screened { announcement, format, mut documents } = self.screened()?;
        self.receive(body, format, &mut documents)?;
        self.submit(documents, announcement)
    }

    pub(super) fn create_job(&mut self) -> Outcome<()> {
        let Screened { announcement, documents, .. } = self.screened()?;
        let id = documents.upload.ask(ReserveId(announcement.choices.clone()))?.number.0 as u32;
        self.open_jobs.open(id, announcement.clone(), documents)?;
        self.write_receipt(JobFacts::announced(id, &announcement, true));
        Ok(())
    }

    fn open_target(&self) -> Outcome<(u32, JobFacts)> {
        match self.own_target()? {
            Target::Open(id, announcement) => {
                Ok((id, JobFacts::announced(id, &announcement, true)))
            }
            Target::Stored(_) => {
                Status::NotPossible.saying("The job is complete.", "Create another.")
            }
        }
    }

    fn complete(&mut self, id: u32, documents: Documents) -> Outcome<()> {
        let submitted = self.submit(documents, self.open_jobs.seal(id)?);
        self.open_jobs.settle(id, submitted.is_ok());
        submitted
    }

    pub(super) fn send_document(&mut self, body: &mut Body) -> Outcome<()> {
        let Some(is_last) = self.request.integer("last-document").map(|flag| flag != 0) else {
            return Status::BadRequest.saying("last-document is missing.", "Give it.");
        };
        let (id, facts) = self.open_target()?;
        let format = self.format(&self.queue_called(&facts.destination, true)?)?;
        let mut documents = self.open_jobs.borrow_documents(id)?;
        // The other documents must not print without this one.
        self.receive(body, format, &mut documents)
            .inspect_err(|_| drop(self.open_jobs.end(id, End::Failed)))?;
        if is_last {
            return self.complete(id, documents);
        }
        self.open_jobs.give_back(id, documents)?;
        self.write_receipt(facts);
        Ok(())
    }

    pub(super) fn close_job(&mut self) -> Outcome<()> {
        match self.own_target()? {
            Target::Open(id, _) => self.complete(id, self.open_jobs.borrow_documents(id)?),
            // libcups closes a job whose last document it has marked as such.
            stored => {
                self.write_receipt(self.facts(&stored));
                Ok(())
            }
        }
    }
}
