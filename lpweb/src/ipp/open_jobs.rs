//! Jobs between Create-Job and their last document. They are not yet requests: nothing of them
//! outlives the scheduler, and their sender has not been told that they are complete.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use liblp::Text;
use liblp::access::User;
use liblp::door::MOST_OPEN_JOBS;
use liblp::door_client::Connection;
use liblp::door_client::Scheduler;
use liblp::request::{Choices, Outcome as End};
use liblp::time::Epoch;
use liblp::workers::lock;

use super::failure::{Outcome, Status};
use super::ticket::Format;
use crate::exchange::Origin;

/// A host, or a user of the local socket.
const MOST_OF_A_SENDER: usize = 128;

/// What has come so far.
pub struct Documents {
    /// The scheduler keeps the data for as long as this lasts.
    pub upload: Connection,
    /// Set by the first document.
    pub format: Option<Format>,
}

/// What Create-Job has said.
#[derive(Clone)]
pub struct Announcement {
    pub user: User,
    pub origin: Origin,
    pub choices: Choices,
    /// What it has asked for in vain.
    pub unmet: Option<liblp::Problem>,
    pub created: Epoch,
    pub end: Option<(End, Epoch)>,
}

struct OpenJob {
    announcement: Announcement,
    /// Away while a document is coming in.
    documents: Option<Documents>,
    touched: Instant,
    /// Its last document has come, and the scheduler is storing it.
    is_sealed: bool,
}

/// The jobs that wait for documents.
pub struct OpenJobs {
    jobs: Mutex<BTreeMap<u32, OpenJob>>,
    pub patience: Duration,
}

impl OpenJobs {
    pub fn new(patience: Duration) -> Self {
        Self { jobs: Mutex::default(), patience }
    }

    pub(super) fn open(
        &self,
        id: u32,
        announcement: Announcement,
        documents: Documents,
    ) -> Outcome<()> {
        let mut jobs = lock(&self.jobs);
        if jobs.len() >= MOST_OPEN_JOBS {
            jobs.retain(|_, job| job.announcement.end.is_none());
        }
        let is_of_sender = |it: &Announcement| it.origin == announcement.origin && it.end.is_none();
        let of_sender = jobs.values().filter(|job| is_of_sender(&job.announcement)).count();
        if jobs.len() >= MOST_OPEN_JOBS || of_sender >= MOST_OF_A_SENDER {
            return Status::Busy
                .saying("Too many jobs wait for their documents.", "Finish or cancel some.");
        }
        let (documents, touched) = (Some(documents), Instant::now());
        jobs.insert(id, OpenJob { announcement, documents, touched, is_sealed: false });
        Ok(())
    }

    pub(super) fn find(&self, id: u32) -> Option<Announcement> {
        lock(&self.jobs).get(&id).map(|job| job.announcement.clone())
    }

    pub(super) fn all(&self) -> Vec<(u32, Announcement)> {
        lock(&self.jobs).iter().map(|(id, job)| (*id, job.announcement.clone())).collect()
    }

    /// `edit` is called unless the job has ended.
    fn while_open<T>(&self, id: u32, edit: impl FnOnce(&mut OpenJob) -> Outcome<T>) -> Outcome<T> {
        match lock(&self.jobs)
            .get_mut(&id)
            .filter(|job| job.announcement.end.is_none() && !job.is_sealed)
        {
            Some(job) => {
                job.touched = Instant::now();
                edit(job)
            }
            None => Status::NotPossible.saying(format!("Job {id} has ended."), "Submit it again."),
        }
    }

    /// The options of `new` go after those that it has.
    pub(super) fn change(&self, id: u32, new: Choices) -> Outcome<()> {
        self.while_open(id, |job| {
            let old = job.announcement.choices.clone();
            let options = liblp::name::join(old.options.iter().chain(&new.options), " ");
            job.announcement.choices = Choices {
                destination: new.destination.or(old.destination),
                copies: new.copies.or(old.copies),
                priority: new.priority.or(old.priority),
                title: new.title.or(old.title),
                options: Some(Text::new(options)?).filter(|options| !options.is_empty()),
                pages: new.pages.or(old.pages),
                handling: new.handling.or(old.handling),
                ..old
            };
            Ok(())
        })
    }

    /// It must be given back, or the job completed or ended.
    pub(super) fn borrow_documents(&self, id: u32) -> Outcome<Documents> {
        self.while_open(id, |job| match job.documents.take() {
            Some(documents) => Ok(documents),
            None => Status::Busy.saying("Another document is coming in.", "Send one at a time."),
        })
    }

    pub(super) fn give_back(&self, id: u32, documents: Documents) -> Outcome<()> {
        // Outside the lock, since dropping it removes files.
        let mut documents = Some(documents);
        self.while_open(id, |job| {
            job.documents = documents.take();
            Ok(())
        })
    }

    /// From here on it is a request or nothing, and can no longer be cancelled as an open job.
    pub(super) fn seal(&self, id: u32) -> Outcome<Announcement> {
        self.while_open(id, |job| {
            job.is_sealed = true;
            Ok(job.announcement.clone())
        })
    }

    /// After [`Self::seal`]. If it is stored, the scheduler answers for it.
    pub(super) fn settle(&self, id: u32, is_stored: bool) {
        let mut jobs = lock(&self.jobs);
        match jobs.get_mut(&id).filter(|_| !is_stored) {
            Some(job) => job.announcement.end = Some((End::Failed, Epoch::now())),
            None => drop(jobs.remove(&id)),
        }
    }

    pub(super) fn end(&self, id: u32, end: End) -> Outcome<()> {
        let documents = self.while_open(id, |job| {
            job.announcement.end = Some((end, Epoch::now()));
            Ok(job.documents.take())
        });
        documents.map(drop)
    }

    pub fn sweep(&self, scheduler: &'static Scheduler, now: Instant) {
        let is_stale = |job: &OpenJob| now.saturating_duration_since(job.touched) > self.patience;
        let mut jobs = lock(&self.jobs);
        jobs.retain(|_, job| job.announcement.end.is_none() || !is_stale(job));
        let abandoned = jobs.iter().filter(|(_, job)| is_stale(job) && job.documents.is_some());
        let abandoned: Vec<_> =
            abandoned.map(|(id, job)| (*id, job.announcement.origin.address())).collect();
        drop(jobs);
        for (id, from) in abandoned {
            if self.end(id, End::Failed).is_ok() {
                scheduler.warn(from, format!("dropped IPP job {id}: its last document never came"));
            }
        }
    }
}
