//! Runs on printers that have a backend, whose failure takes its printer down.

use std::sync::Arc;

use crate::job::BackendRun;
use liblp::aix::Report;
use liblp::alert::{AlertAction, Subject};
use liblp::name::RequestNumber;
use liblp::printer::Switch;
use liblp::request::Request;
use liblp::run::RunEnd;
use liblp::{Name, Problem, RequestId, Result};

use crate::Queue;
use crate::action::{Action, Message};
use crate::job::{Step, Turn};
use crate::policy::BackendPolicy;

/// Of a job whose backend asks for it.
const MOST_RERUNS: u16 = 2;

impl Queue {
    /// Of a job that is printing.
    pub(crate) fn backend_run_mut(&mut self, number: RequestNumber) -> Option<&mut BackendRun> {
        self.jobs.get_mut(&number).filter(|job| job.is_printing())?.backend.as_deref_mut()
    }

    /// Of a job that is printing.
    pub fn backend_run(&self, number: RequestNumber) -> Option<&BackendRun> {
        self.jobs.get(&number).filter(|job| job.is_printing())?.backend.as_deref()
    }

    pub(crate) fn set_step(&mut self, number: RequestNumber, step: Step) {
        self.backend_run_mut(number).into_iter().for_each(|run| run.step = step);
    }

    pub(crate) fn note_report(
        &mut self,
        number: RequestNumber,
        report: Report,
    ) -> Option<BackendRun> {
        let run = self.backend_run_mut(number)?;
        match report {
            Report::Progress { pages, percent } => {
                (run.pages, run.percent) =
                    (pages.or(run.pages), percent.unwrap_or(run.percent).min(100));
            }
            Report::Charge(pages) => run.charge = pages,
            Report::Waiting(waits) => run.step = if waits { Step::Waiting } else { Step::Running },
            Report::Message { .. } => run.messages = run.messages.saturating_add(1),
        }
        Some(*run)
    }

    pub fn id_of(&self, number: RequestNumber) -> Option<RequestId> {
        self.jobs.get(&number).map(|job| job.request.id.clone())
    }

    pub fn running_request(&self, number: RequestNumber) -> Option<&Arc<Request>> {
        self.jobs.get(&number).filter(|job| job.is_printing()).map(|job| &job.request)
    }

    pub(crate) fn go_ahead(&mut self, id: &RequestId) -> Result<()> {
        self.live(id)?;
        let run = self.backend_run_mut(id.number).filter(|run| run.step == Step::AwaitingOperator);
        run.map(|run| run.is_answered = true).ok_or_else(|| {
            Problem::new(
                format!("Job {} is not waiting for an operator.", id.number),
                "Answer it when qchk shows it as OPR_WAIT.",
            )
        })
    }

    /// Lets the running jobs end, and starts no others.
    pub(crate) fn drain(&mut self) {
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
