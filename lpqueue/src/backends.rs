//! Runs on printers that have a backend, whose failure takes its printer down.

use std::sync::Arc;
use std::time::Duration;

use liblp::access::User;
use liblp::alert::{AlertAction, Subject};
use liblp::name::RequestNumber;
use liblp::printer::Switch;
use liblp::request::Request;
use liblp::{Name, Problem, RequestId, Result};

use crate::policy::BackendPolicy;
use crate::runs::RunEnd;
use crate::{Action, Message, Queue};

/// Of a job whose backend asks for it.
const MOST_RERUNS: u16 = 2;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Step {
    #[default]
    Starting,
    AwaitingOperator,
    /// Since this tick.
    Opening(Duration),
    Running,
    /// The backend says that its printer needs attention.
    Waiting,
}

/// A job's neighbours on its device, which decide its burst pages and form feeds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Turn {
    pub was_idle: bool,
    pub follows_same_user: bool,
    pub is_last: bool,
    pub precedes_same_user: bool,
}

/// What is known of a job's latest run through a backend.
#[derive(Clone, Copy, Debug, Default)]
pub struct BackendRun {
    pub step: Step,
    pub turn: Turn,
    pub pages: Option<u32>,
    pub percent: u8,
    pub charge: u32,
    pub messages: u8,
    /// These two last from run to run.
    pub is_answered: bool,
    failures: u16,
}

/// Whose job a device had last, and the tick at which it ended.
pub(crate) type LastJob = (User, Duration);

impl Queue {
    /// Of a job that is printing.
    pub fn backend_run(&mut self, number: RequestNumber) -> Option<&mut BackendRun> {
        self.jobs.get_mut(&number).filter(|job| job.is_printing())?.backend.as_deref_mut()
    }

    pub fn id_of(&self, number: RequestNumber) -> Option<RequestId> {
        self.jobs.get(&number).map(|job| job.request.id.clone())
    }

    pub fn running_request(&self, number: RequestNumber) -> Option<&Arc<Request>> {
        self.jobs.get(&number).filter(|job| job.is_printing()).map(|job| &job.request)
    }

    /// The operator has nothing more to answer, so the port is next.
    pub fn begin_opening(&mut self, number: RequestNumber) {
        let step = Step::Opening(self.now.tick);
        self.backend_run(number).into_iter().for_each(|run| run.step = step);
    }

    pub fn go_ahead(&mut self, id: &RequestId) -> Result<()> {
        self.live(id)?;
        let run = self.backend_run(id.number).filter(|run| run.step == Step::AwaitingOperator);
        run.map(|run| run.is_answered = true).ok_or_else(|| {
            Problem::new(
                format!("Job {} is not waiting for an operator.", id.number),
                "Answer it when qchk shows it as OPR_WAIT.",
            )
        })
    }

    /// Lets the running jobs end, and starts no others.
    pub fn drain(&mut self) {
        self.is_running = false;
    }

    /// The job has just been taken out of line for this printer.
    pub(crate) fn begin_backend_run(&mut self, number: RequestNumber, printer: &Name) {
        let (Some(job), Some(entry)) =
            (self.jobs.get(&number), self.catalogue.printers.get(printer))
        else {
            return;
        };
        if entry.setup.policy.backend.is_none() && job.request.operator_message().is_none() {
            return;
        }
        let user = &job.request.owner.user;
        let before = entry.last_job.as_ref().filter(|(_, ended)| *ended == self.now.tick);
        let next = entry.lanes.iter().filter_map(|&id| self.lanes.get(id).jobs.first()).min();
        let turn = Turn {
            was_idle: before.is_none() && entry.printing.len() == 1,
            follows_same_user: before.is_some_and(|(last, _)| last == user),
            is_last: next.is_none(),
            precedes_same_user: next
                .is_some_and(|next| self.jobs[&next.number].request.owner.user == *user),
        };
        let BackendRun { is_answered, failures, .. } =
            job.backend.as_deref().copied().unwrap_or_default();
        let run = BackendRun { turn, is_answered, failures, ..BackendRun::default() };
        self.jobs.entry(number).and_modify(|job| job.backend = Some(run.into()));
    }

    /// Acts on a backend's failure, and returns what the end means to the rest of the queue.
    pub(crate) fn judge_backend(&mut self, number: RequestNumber, end: RunEnd) -> RunEnd {
        let Some(job) = self.jobs.get_mut(&number) else { return end };
        let entry = job.printer.as_ref().and_then(|name| self.catalogue.printers.get_mut(name));
        let Some(entry) = entry else { return end };
        let setup = entry.setup.clone();
        let Some(policy) = &setup.policy.backend else {
            return end;
        };
        let request = job.request.clone();
        entry.last_job =
            (end == RunEnd::Printed).then(|| (request.owner.user.clone(), self.now.tick));
        let RunEnd::BackendFailed { how, wants_rerun } = end else { return end };
        let Some(run) = job.backend.as_mut().filter(|_| job.cancelled_by.is_none()) else {
            return RunEnd::Stopped;
        };
        run.failures = run.failures.saturating_add(1);
        if run.failures <= policy.retries {
            return RunEnd::Fault(how);
        }
        if wants_rerun && run.failures <= MOST_RERUNS {
            self.log(Some(&request.id), format!("runs again: {how}"));
        } else {
            run.failures = 0;
            self.take_down(&setup.printer.name, policy, request, &how);
        }
        RunEnd::Stopped
    }

    fn take_down(
        &mut self,
        printer: &Name,
        policy: &BackendPolicy,
        request: Arc<Request>,
        how: &str,
    ) {
        let BackendPolicy { label: target, cancel_command, enable_command, .. } = policy;
        self.clear_fault(printer);
        if let Ok(switches) = self.catalogue.switches_mut(printer) {
            switches.enabled = Switch::off(self.now.wall, how);
        }
        self.actions.push(Action::SaveSwitches(printer.clone()));
        self.changed.push(printer.clone());
        let number = request.id.number;
        self.log(Some(&request.id), format!("{target} is down: {how}"));
        let message = || Message {
            subject: format!("Queue {target} is down"),
            body: format!(
                "The backend of {target} failed on job {number}:\n\n{how}\n\n\
                 The job stays in the queue. If it is at fault, cancel it with: {cancel_command}{number}\n\
                 Then bring the queue up with: {enable_command}\n"
            ),
        };
        let console = self.catalogue.alert(&Subject::Printer(printer.clone()));
        let recovery = policy.alert.clone();
        let console = console.map(|alert| alert.action.clone());
        if console != Some(AlertAction::Write(request.owner.user.login.clone())) {
            self.actions.push(Action::Notify(request, message()));
        }
        self.actions
            .extend(console.into_iter().chain(recovery).map(|it| Action::Alert(it, message())));
    }
}
