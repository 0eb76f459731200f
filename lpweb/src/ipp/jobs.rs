//! The operations on one job (RFC 8011 section 4.3).

use liblp::door::{FindJobs, ShowJob};
use liblp::name::RequestNumber;
use liblp::protocol::{Cancel, Change, Move, MoveSource};
use liblp::request::{Choices, Handling, Outcome as End};
use liblp::status::RequestStatus;
use liblp::view::{JobDetails, JobKey, JobQuery, JobSet, Search, Window};

use super::failure::{Outcome, Status};
use super::job_attributes::{self, FIRST_SENDER_ID, JobFacts};
use super::open_jobs::Announcement;
use super::values::Wanted;
use super::{Call, name_in, no_such_address};

/// A job that waits for its documents here, or one that the scheduler has.
pub enum Target {
    Open(u32, Box<Announcement>),
    Stored(Box<RequestStatus>),
}

fn no_such_job<T>() -> Outcome<T> {
    Status::NotFound.saying("There is no such job.", "It may have finished.")
}

impl Call<'_> {
    pub(super) fn write_jobs(&mut self, wanted: &Wanted, jobs: impl IntoIterator<Item = JobFacts>) {
        let base_uri = self.base_uri();
        job_attributes::write(&mut self.out, &base_uri, wanted, jobs);
    }

    pub(super) fn sees(&self, open: &Announcement) -> bool {
        self.caller.is_administrator || open.user.system == self.caller.user.system
    }

    pub(super) fn find_job(&self, id: i32) -> Outcome<Option<Target>> {
        let Ok(id) = u32::try_from(id) else { return Ok(None) };
        if let Some(announcement) = self.open_jobs.find(id) {
            return Ok(self.sees(&announcement).then(|| Target::Open(id, announcement.into())));
        }
        let key = match &self.caller.user.system {
            Some(system) if id >= FIRST_SENDER_ID => JobKey::Sender(system.clone(), id),
            _ => JobKey::Number(RequestNumber(id.into())),
        };
        Ok(self
            .caller
            .connection
            .ask(ShowJob(key))?
            .map(|JobDetails { job, .. }| Target::Stored(job.into())))
    }

    /// The one that is printing, or else the next.
    fn current_job(&self) -> Outcome<Target> {
        let queue = self.destination()?;
        if let Some(id) = queue.printing {
            return self.find_job(id.number.0 as i32)?.map_or_else(no_such_job, Ok);
        }
        let (search, window) = (Search::default(), Window { skip: 0, take: 1 });
        let query = JobQuery {
            set: JobSet::Queued,
            destination: Some(queue.name.clone()),
            user: None,
            search,
            window,
        };
        match self.caller.connection.ask(FindJobs(query))?.rows.pop() {
            Some(job) => Ok(Target::Stored(job.into())),
            None => Status::NotPossible
                .saying(format!("\"{}\" has no jobs.", queue.name), "Leave it be."),
        }
    }

    fn target(&self) -> Outcome<Target> {
        let (id, printer) = match (self.path_of("job-uri"), self.request.integer("job-id")) {
            (Some(path), _) => (path.last().and_then(|id| id.parse().ok()), None),
            (None, Some(id)) => {
                let printer = self.name_asked_for()?.map(|name| self.queue_called(&name, false));
                (Some(id), printer.transpose()?)
            }
            (None, None) => {
                return Status::BadRequest.saying("The request names no job.", "Give job-id.");
            }
        };
        // A job that has moved is still its first printer's job to the one who sent it there.
        let is_here = |target: &Target| match (target, &printer) {
            (Target::Stored(job), Some(printer)) => {
                job.is_open_to_viewer()
                    || [&job.id.prefix, &job.detail.destination].contains(&&printer.name)
            }
            _ => true,
        };
        id.map_or(Ok(None), |id| self.find_job(id))?.filter(is_here).map_or_else(no_such_job, Ok)
    }

    pub(super) fn if_own(&self, target: Target) -> Outcome<Target> {
        let user = match &target {
            Target::Open(_, announcement) => &announcement.user,
            Target::Stored(job) => &job.user,
        };
        if *user != self.caller.user && !self.caller.is_administrator {
            let [owner, caller] = [user, &self.caller.user]
                .map(|it| liblp::decode::lossy(&it.to_bytes()).into_owned());
            return Status::NotAuthorized.saying(
                format!("The job belongs to another user, {owner}, and you are {caller}."),
                "Reach the server as its sender did, or ask an administrator.",
            );
        }
        Ok(target)
    }

    pub(super) fn own_target(&self) -> Outcome<Target> {
        self.if_own(self.target()?)
    }

    pub(super) fn facts(&self, target: &Target) -> JobFacts {
        match target {
            Target::Stored(job) => JobFacts::of(job, &self.caller.user),
            Target::Open(id, announcement) => {
                let mut facts = JobFacts::announced(*id, announcement, true);
                facts.title.take_if(|_| {
                    announcement.user != self.caller.user && !self.caller.is_administrator
                });
                facts
            }
        }
    }

    pub(super) fn get_job_attributes(&mut self) -> Outcome<()> {
        self.write_jobs(&Wanted::asked(self.request, &["all"]), [self.facts(&self.target()?)]);
        Ok(())
    }

    pub(super) fn cancel(&self, target: Target) -> Outcome<()> {
        match target {
            Target::Open(id, _) => self.open_jobs.end(id, End::Cancelled),
            Target::Stored(job) => {
                let outcomes = self.caller.connection.ask(Cancel::Request(job.id))?;
                outcomes.into_iter().try_for_each(|outcome| Ok(outcome.map(drop)?))
            }
        }
    }

    pub(super) fn cancel_job(&mut self) -> Outcome<()> {
        // This is how CUPS's `cancel DEST` and `lprm` ask.
        let target = if self.request.integer("job-id") == Some(0) {
            self.current_job()
        } else {
            self.target()
        };
        let target = self.if_own(target?)?;
        let (has_ended, purges) = (self.facts(&target).has_ended(), self.is_true("purge-job"));
        match self.cancel(target) {
            // It was not kept, so there is nothing left of it to purge.
            Err(_) if has_ended && purges => Ok(()),
            done => done,
        }
    }

    fn change(&mut self, target: Target, choices: Choices) -> Outcome<()> {
        match target {
            Target::Open(id, _) => self.open_jobs.change(id, choices),
            Target::Stored(job) => {
                self.warnings =
                    self.caller.connection.ask(Change { id: job.id, choices, wait: false })?;
                Ok(())
            }
        }
    }

    fn handle(&mut self, target: Target, handling: Handling) -> Outcome<()> {
        self.change(target, Choices { handling: Some(handling), ..Choices::default() })
    }

    pub(super) fn hold_job(&mut self) -> Outcome<()> {
        let target = self.own_target()?;
        let until = self.text("job-hold-until").map(|until| self.handling(&until)).transpose()?;
        self.handle(target, until.unwrap_or(Handling::Hold))
    }

    pub(super) fn release_job(&mut self) -> Outcome<()> {
        let target = self.own_target()?;
        if !self.facts(&target).is_held() {
            return Status::NotPossible.saying("The job is not held.", "Leave it be.");
        }
        self.handle(target, Handling::Resume)
    }

    pub(super) fn restart_job(&mut self) -> Outcome<()> {
        if self.text("job-hold-until").is_some_and(|until| until != "no-hold") {
            self.ignore("job-hold-until");
            return Status::ValuesNotSupported
                .saying("A job that prints again is not held.", "Leave job-hold-until out.");
        }
        match self.own_target()? {
            Target::Open(..) => {
                Status::NotPossible.saying("The job has not printed.", "Send its last document.")
            }
            stored => self.handle(stored, Handling::Restart),
        }
    }

    pub(super) fn set_job_attributes(&mut self) -> Outcome<()> {
        let target = self.own_target()?;
        let facts = self.facts(&target);
        let mut choices = self.changes(&self.queue_called(&facts.destination, true)?)?;
        choices.handling.take_if(|handling| *handling == Handling::Resume && !facts.is_held());
        if choices == Choices::default() {
            return Ok(());
        }
        self.change(target, Choices { keeps_options: true, ..choices })
    }

    /// Without a job, it moves all of a destination's.
    pub(super) fn move_job(&mut self) -> Outcome<()> {
        let Some(path) = self.path_of("job-printer-uri") else {
            return Status::BadRequest
                .saying("The request does not say where to.", "Give job-printer-uri.");
        };
        let goal = self.queue_called(&name_in(&path)?.ok_or_else(no_such_address)?, false)?.name;
        if self.path_of("job-uri").is_some() || self.request.integer("job-id").is_some() {
            return self.change(
                self.own_target()?,
                Choices { destination: Some(goal), ..Choices::default() },
            );
        }
        self.check_is_administrator()?;
        let source = MoveSource::Destination(self.destination()?.name);
        let moves = self.caller.connection.ask(Move { source, target: goal })?;
        moves.into_iter().try_for_each(|moved| Ok(moved.map(drop)?))
    }
}
