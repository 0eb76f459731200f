//! The operations on many jobs: those of one destination, or of the whole server.

use std::collections::HashSet;

use liblp::access::User;
use liblp::door::FindJobs;
use liblp::protocol::Cancel;
use liblp::request::Outcome as End;
use liblp::view::{JobQuery, JobSet, Search, Window};
use liblp::{Name, Text};
use lpcups::state::JobState::{self, *};

use super::Call;
use super::codes::Operation;
use super::failure::{Outcome, Status};
use super::job_attributes::JobFacts;
use super::jobs::Target;
use super::values::Wanted;

const MOST_JOBS_LISTED: usize = 200_000;
const MOST_JOB_IDS: usize = 10_000;

/// The first is the default.
pub const WHICH_JOBS: [(&str, &[JobState]); 8] = [
    ("not-completed", &[Pending, Held, Processing]),
    ("completed", &[Canceled, Aborted, Completed]),
    ("all", &[Pending, Held, Processing, Canceled, Aborted, Completed]),
    ("pending", &[Pending]),
    ("pending-held", &[Held]),
    ("processing", &[Processing]),
    ("canceled", &[Canceled]),
    ("aborted", &[Aborted]),
];

/// Whose jobs are meant, and where. `None` is all.
struct Scope {
    destination: Option<Name>,
    user: Option<User>,
}

impl Call<'_> {
    fn scope(&self, only_own: bool) -> Outcome<Scope> {
        let name = if self.path_of("job-uri").is_some() { None } else { self.name_asked_for()? };
        let queue = name.map(|name| self.queue_called(&name, false)).transpose()?;
        Ok(Scope {
            destination: queue.map(|it| it.name),
            user: only_own.then(|| self.named_user()),
        })
    }

    fn open_jobs_in(&self, scope: &Scope) -> Vec<Target> {
        let mut all = self.open_jobs.all();
        all.retain(|(_, open)| {
            self.sees(open)
                && (scope.destination.is_none() || scope.destination == open.choices.destination)
                && scope.user.as_ref().is_none_or(|user| *user == open.user)
        });
        all.into_iter().map(|(id, open)| Target::Open(id, open.into())).collect()
    }

    fn stored_jobs(&self, set: JobSet, scope: &Scope, take: usize) -> Outcome<Vec<JobFacts>> {
        let (destination, user) = (scope.destination.clone(), scope.user.clone());
        let query = JobQuery {
            set,
            destination,
            user,
            search: Search::default(),
            window: Window { skip: 0, take },
        };
        let rows = self.caller.connection.ask(FindJobs(query))?.rows;
        Ok(rows.iter().map(|job| JobFacts::of(job, &self.caller.user)).collect())
    }

    /// Those of `job-ids`; `None` without it.
    fn listed_jobs(&self) -> Outcome<Option<Vec<Target>>> {
        let ids: Vec<_> = self.request.integers("job-ids").collect();
        if ids.len() > MOST_JOB_IDS {
            return Status::TooLarge
                .saying("The request has over 10,000 job-ids.", "Ask for fewer at a time.");
        }
        let find = |id: &i32| match self.find_job(*id)? {
            Some(target) => Ok(target),
            None => {
                Status::NotFound.saying(format!("There is no job {id}."), "It may have finished.")
            }
        };
        (!ids.is_empty()).then(|| ids.iter().map(find).collect()).transpose()
    }

    pub(super) fn get_jobs(&mut self) -> Outcome<()> {
        let scope = self.scope(self.is_true("my-jobs"))?;
        let wanted = Wanted::asked(self.request, &["job-id", "job-uri"]);
        if let Some(listed) = self.listed_jobs()? {
            self.write_jobs(&wanted, listed.iter().map(|job| self.facts(job)).collect::<Vec<_>>());
            return Ok(());
        }
        let which = self.text("which-jobs").unwrap_or(WHICH_JOBS[0].0.into());
        let Some((_, states)) = WHICH_JOBS.into_iter().find(|(name, _)| *name == which) else {
            self.ignore("which-jobs");
            return Status::ValuesNotSupported
                .saying("Unknown which-jobs.", "See which-jobs-supported.");
        };
        let from_one = |name| self.request.integer(name).unwrap_or(1).max(1).unsigned_abs();
        let (first_id, skip) = (from_one("first-job-id"), from_one("first-index") as usize - 1);
        let are_the_first_enough =
            scope.destination.is_some() && first_id == 1 && which == WHICH_JOBS[0].0;
        let take =
            if are_the_first_enough { skip.saturating_add(self.limit()) } else { usize::MAX };

        // In the order of a job's life, so that one that moves on meanwhile is not missed.
        let open: Vec<_> = self.open_jobs_in(&scope).iter().map(|job| self.facts(job)).collect();
        let has = |ended: bool| states.iter().any(|state| (*state >= Canceled) == ended);
        let queued = has(false)
            .then(|| self.stored_jobs(JobSet::Queued, &scope, take.min(MOST_JOBS_LISTED)))
            .transpose()?;
        let finished = has(true)
            .then(|| self.stored_jobs(JobSet::Finished, &scope, MOST_JOBS_LISTED))
            .transpose()?;
        let mut seen = HashSet::new();
        let mut jobs: Vec<_> = finished.into_iter().chain(queued).flatten().chain(open).collect();
        jobs.retain(|job| {
            seen.insert(job.id) && job.id >= first_id && states.contains(&job.state.0)
        });
        match (has(false), has(true), &scope.destination) {
            (true, true, _) => jobs.sort_by_key(|job| job.id),
            (true, false, None) => jobs.sort_by_key(|job| job.priority),
            _ => {}
        }
        self.write_jobs(&wanted, jobs.into_iter().skip(skip).take(self.limit()));
        Ok(())
    }

    pub(super) fn cancel_jobs(&mut self, operation: Operation) -> Outcome<()> {
        let scope = self.scope(operation == Operation::CancelMyJobs || self.is_true("my-jobs"))?;
        if let Some(listed) = self.listed_jobs()? {
            let own =
                listed.into_iter().map(|job| self.if_own(job)).collect::<Outcome<Vec<_>>>()?;
            return own.into_iter().try_for_each(|job| self.cancel(job));
        }
        for job in self.open_jobs_in(&scope) {
            if let Target::Open(id, _) = job {
                // One that has ended meanwhile is as the caller wants it.
                let _ = self.open_jobs.end(id, End::Cancelled);
            }
        }
        let pattern = |User { system, login }: User| {
            [system.unwrap_or_default().as_bytes(), b"!", login.as_bytes()].concat()
        };
        let users = vec![
            scope
                .user
                .map_or((&Name::all()).into(), |user| Text::cleaned(pattern(user), usize::MAX)),
        ];
        let destinations = Vec::from_iter(scope.destination);
        let purges = self
            .request
            .integer("purge-jobs")
            .map_or(operation == Operation::PurgeJobs, |flag| flag != 0);
        let call = if purges {
            Cancel::Purge { users, destinations }
        } else {
            Cancel::Users { users, destinations }
        };
        self.caller.connection.ask(call)?.into_iter().try_for_each(|outcome| Ok(outcome.map(drop)?))
    }
}
