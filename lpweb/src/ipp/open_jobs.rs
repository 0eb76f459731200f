//! Jobs between Create-Job and their last document. They are not yet requests: nothing of them
//! outlives the scheduler, and their sender has not been told that they are complete.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use liblp::access::User;
use liblp::door::MOST_OPEN_JOBS;
use liblp::door_client::Connection;
use liblp::door_client::Scheduler;
use liblp::request::{Choices, Outcome as End};
use liblp::time::Epoch;
use liblp::workers::lock;

use super::ticket::Format;
use super::{Outcome, Status};

/// Above every request number, and above the job numbers of LPD.
pub const FIRST_ID: u32 = 1_000_000_000;
const MOST_OF_A_HOST: usize = 128;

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
    pub from: IpAddr,
    pub choices: Choices,
    pub created: Epoch,
    pub end: Option<(End, Epoch)>,
}

struct OpenJob {
    announcement: Announcement,
    /// Away while a document is coming in.
    documents: Option<Documents>,
    touched: Instant,
}

struct Table {
    jobs: BTreeMap<u32, OpenJob>,
    last_id: u32,
}

/// The jobs that wait for documents.
pub struct OpenJobs {
    table: Mutex<Table>,
    pub patience: Duration,
}

impl OpenJobs {
    pub fn new((highest_stored, used): (u32, u32), patience: Duration) -> Self {
        // By the clock, so that a restart does not give out the ids of finished jobs again.
        let by_time = FIRST_ID + Epoch::now().0.rem_euclid(FIRST_ID.into()) as u32 / 2;
        let is_ours = highest_stored < 2 * FIRST_ID;
        let last_id = if is_ours { by_time.max(highest_stored) } else { by_time };
        // A sender may still be sending the documents of a job that the last process has dropped.
        let last_id = last_id.saturating_add(used % (FIRST_ID / 10));
        Self { table: Mutex::new(Table { jobs: BTreeMap::new(), last_id }), patience }
    }

    pub(super) fn open(&self, announcement: Announcement, documents: Documents) -> Outcome<u32> {
        let mut table = lock(&self.table);
        if table.jobs.len() >= MOST_OPEN_JOBS {
            table.jobs.retain(|_, job| job.announcement.end.is_none());
        }
        let is_of_host = |it: &Announcement| it.from == announcement.from && it.end.is_none();
        let of_host = table.jobs.values().filter(|job| is_of_host(&job.announcement)).count();
        if table.jobs.len() >= MOST_OPEN_JOBS || of_host >= MOST_OF_A_HOST {
            return Status::Busy
                .saying("Too many jobs wait for their documents.", "Finish or cancel some.");
        }
        table.last_id = if table.last_id < i32::MAX as u32 { table.last_id + 1 } else { FIRST_ID };
        let id = table.last_id;
        table.jobs.insert(
            id,
            OpenJob { announcement, documents: Some(documents), touched: Instant::now() },
        );
        Ok(id)
    }

    pub(super) fn find(&self, id: u32) -> Option<Announcement> {
        lock(&self.table).jobs.get(&id).map(|job| job.announcement.clone())
    }

    pub(super) fn all(&self) -> Vec<(u32, Announcement)> {
        lock(&self.table).jobs.iter().map(|(id, job)| (*id, job.announcement.clone())).collect()
    }

    /// `edit` is called unless the job has ended.
    fn while_open<T>(&self, id: u32, edit: impl FnOnce(&mut OpenJob) -> Outcome<T>) -> Outcome<T> {
        match lock(&self.table).jobs.get_mut(&id).filter(|job| job.announcement.end.is_none()) {
            Some(job) => {
                job.touched = Instant::now();
                edit(job)
            }
            None => Status::NotPossible.saying(format!("Job {id} has ended."), "Submit it again."),
        }
    }

    pub(super) fn change(&self, id: u32, edit: impl FnOnce(&mut Choices)) -> Outcome<()> {
        self.while_open(id, |job| {
            edit(&mut job.announcement.choices);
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
    pub(super) fn complete(&self, id: u32) -> Outcome<Choices> {
        let choices = self.while_open(id, |job| {
            job.announcement.end = Some((End::Failed, Epoch::now()));
            Ok(job.announcement.choices.clone())
        })?;
        lock(&self.table).jobs.remove(&id);
        Ok(choices)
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
        let mut table = lock(&self.table);
        table.jobs.retain(|_, job| job.announcement.end.is_none() || !is_stale(job));
        let abandoned =
            table.jobs.iter().filter(|(_, job)| is_stale(job) && job.documents.is_some());
        let abandoned: Vec<_> = abandoned.map(|(id, job)| (*id, job.announcement.from)).collect();
        drop(table);
        for (id, from) in abandoned {
            if self.end(id, End::Failed).is_ok() {
                scheduler.warn(from, format!("dropped IPP job {id}: its last document never came"));
            }
        }
    }
}
