//! What the commands do to jobs and devices.

use std::str::FromStr;

use liblp::aix::{AixPriority, FindJob, GoAhead, JobStatus};
use liblp::name::RequestNumber;
use liblp::protocol::{Cancel, Change, ListRequests, ListSent, RunningJob, Selection, SetEnabled};
use liblp::request::{Choices, Handling};
use liblp::{Problem, RequestId, Result, Text};

use crate::session::{Scope, Session, Target};

/// A job's number, or as many of its last digits as a status layout shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JobNumber(pub u64);

impl FromStr for JobNumber {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let of_id = || Some(text.parse::<RequestId>().ok()?.number.0);
        text.trim().parse().ok().or_else(of_id).map(Self).ok_or_else(|| {
            Problem::bad_value("job number", text, "Give it as qchk shows it, such as 165.")
        })
    }
}

impl JobNumber {
    pub fn matches(self, number: u64) -> bool {
        [number, number % 1000, number % 1_000_000].contains(&self.0)
    }
}

pub fn belongs_to(job: &JobStatus, user: &Text) -> bool {
    job.owner.matches(user) || job.from == *user
}

/// Which jobs of some queues a command is about.
pub enum Choice {
    Number(JobNumber),
    User(Text),
    Own,
    /// The jobs that the caller may change: their own, or all for an administrator.
    Permitted,
}

/// What to do to the chosen jobs.
pub enum Operation {
    Cancel,
    Hold,
    Release,
    Move(Target),
    SetPriority(AixPriority),
    GoAhead,
}

/// Brings devices up, or takes them down and says what becomes of their running jobs.
#[derive(Clone, Copy)]
pub enum Switch {
    Up,
    Down(RunningJob),
}

pub fn check_priority(wanted: AixPriority, session: &Session) -> Result<()> {
    if wanted <= AixPriority::USER_LIMIT || session.is_administrator {
        return Ok(());
    }
    let limit = AixPriority::USER_LIMIT.number();
    let cause = format!("You aren't allowed to do that. Priorities above {limit} are reserved.");
    Err(Problem::new(cause, Problem::not_administrator().remedy))
}

impl Session<'_> {
    /// With `follows`, a number may also name a job that has gone on to an LPD server.
    fn choose(&mut self, scope: &Scope, choice: &Choice, follows: bool) -> Result<Vec<RequestId>> {
        if let (Scope::All, Choice::Number(JobNumber(number))) = (scope, choice)
            && let Some(id) = self.client.ask(FindJob(RequestNumber(*number)))?
        {
            return Ok(vec![id]);
        }
        let mut found = self.find(scope, true)?;
        let jobs = found.iter_mut().flat_map(|found| std::mem::take(&mut found.queue.jobs));
        let JobNumber(wanted) = match choice {
            Choice::Number(number) => *number,
            _ => {
                let is_chosen = |job: &JobStatus| match choice {
                    Choice::User(user) => belongs_to(job, user),
                    Choice::Permitted if self.is_administrator => true,
                    _ => job.is_own,
                };
                return Ok(jobs.filter(is_chosen).map(|job| job.id).collect());
            }
        };
        let matching = jobs.filter(|job| JobNumber(wanted).matches(job.id.number.0));
        let best =
            matching.min_by_key(|job| (job.id.number.0 != wanted, !job.is_own, job.id.number));
        if let Some(job) = best {
            return Ok(vec![job.id]);
        }
        // A number alone could mean a job on any of many servers.
        for found in found.iter().filter(|_| follows && matches!(scope, Scope::Named(_))) {
            let selection = Selection::Operand((&found.destination).into());
            let sent = self.client.ask(ListSent(ListRequests { selection }))?;
            self.console.warn_all(&sent.warnings);
            let mut ids = sent.requests.into_iter().map(|request| request.id);
            if let Some(id) = ids.find(|id| JobNumber(wanted).matches(id.number.0)) {
                return Ok(vec![id]);
            }
        }
        Err(Problem::new(
            format!("There is no job {wanted}."),
            "It may have finished; see qchk -A. For a job on another host, name its queue too.",
        ))
    }

    /// Goes on with the other jobs after a failure.
    pub fn apply(&mut self, operation: &Operation, scope: &Scope, choice: &Choice) -> Result<()> {
        let mut ids = self.choose(scope, choice, matches!(operation, Operation::Cancel))?;
        let mut choices = Choices::default();
        match operation {
            Operation::Hold => choices.handling = Some(Handling::Hold),
            Operation::Release => choices.handling = Some(Handling::Resume),
            Operation::Move(to) => choices.destination = Some(self.find_one(Some(to))?.destination),
            Operation::SetPriority(priority) => {
                check_priority(*priority, self)?;
                choices.priority = Some((*priority).into());
            }
            Operation::Cancel | Operation::GoAhead => {}
        }
        // From the back, or each job that is stopped would let the next one start.
        if matches!(operation, Operation::Cancel | Operation::Hold) {
            ids.reverse();
        }
        for id in ids {
            let done = match operation {
                Operation::Cancel => self.cancel(&id),
                Operation::GoAhead => self.client.ask(GoAhead(id)),
                _ => self
                    .client
                    .ask(Change { id, choices: choices.clone(), wait: false })
                    .map(|warnings| self.console.warn_all(&warnings)),
            };
            self.console.or_fail(done);
        }
        Ok(())
    }

    fn cancel(&mut self, id: &RequestId) -> Result<()> {
        let outcomes = self.client.ask(Cancel::Request(id.clone()))?;
        outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))
    }

    /// Switches every device of the queues; none stands for the default one.
    pub fn switch(
        &mut self,
        targets: Vec<Target>,
        to: Switch,
        reason: Option<&Text>,
    ) -> Result<()> {
        let reason = reason.cloned().unwrap_or(Text::new("taken down by an administrator")?);
        let disable = match to {
            Switch::Up => None,
            Switch::Down(running) => Some((reason, running)),
        };
        let found = self.find(&Scope::Named(targets), false)?;
        let devices: Vec<_> = found.into_iter().flat_map(|found| found.queue.devices).collect();
        // All go down first, or a job that is stopped would start again on the next device.
        let gently = disable.clone().map(|(reason, _)| (reason, RunningJob::Finish));
        let first_round = (devices.len() > 1 && gently != disable).then_some(&gently);
        for disable in first_round.into_iter().chain([&disable]) {
            for printer in devices.iter().map(|device| device.printer.clone()) {
                self.client.ask(SetEnabled { printer, disable: disable.clone() })?;
            }
        }
        Ok(())
    }
}
