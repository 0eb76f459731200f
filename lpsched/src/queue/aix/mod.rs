//! What is different about the printers that qconfig defines: they run backends, some of them
//! several at once, and a backend's failure takes its device down.

mod stanzas;
#[cfg(test)]
mod tests;
mod view;

use std::sync::Arc;
use std::time::Duration;

use liblp::access::User;
use liblp::aix::AixPriority;
use liblp::alert::{AlertAction, Subject};
use liblp::name::RequestNumber;
use liblp::printer::Switch;
use liblp::request::{Choices, Owner, Request};
use liblp::{Name, Problem, RequestId, Result, Text, shell};
use qdaemon::qconfig::{self, Recovery};

pub use view::labels;

use super::catalogue::{Catalogue, Setup};
use super::runs::RunEnd;
use super::{Action, Message, Queue};

/// On a device without `file`.
const MOST_AT_ONCE: usize = 100;
/// Of a job whose backend asks for it.
const MOST_RERUNS: u16 = 2;

/// A device of a qconfig queue.
#[derive(Clone, Debug)]
pub struct Member {
    pub queue: Arc<qconfig::Queue>,
    pub index: usize,
    pub is_shell: bool,
}

impl Member {
    pub fn device(&self) -> &qconfig::Device {
        &self.queue.devices[self.index]
    }

    /// Only an interface knows how to run a fast filter.
    pub(super) fn can_run(&self, chain: &lpfilter::Chain) -> Result<()> {
        if chain.fast.is_none() {
            return Ok(());
        }
        Err(Problem::new(
            format!(
                "The request needs a fast filter, which the AIX queue \"{}\" cannot run.",
                self.queue.name
            ),
            "Leave out -y and -P, or make the filter a slow one with lpfilter.",
        ))
    }

    pub(super) fn admits(&self, request: &Request) -> Result<()> {
        if !self.is_shell || request.owner.user.system.is_none() {
            return Ok(());
        }
        Err(Problem::new(
            format!("Queue \"{}\" runs a shell, so it takes no remote jobs.", self.queue.name),
            "Log in to this host to use it.",
        ))
    }
}

impl Setup {
    pub(super) fn most_at_once(&self) -> usize {
        let has_no_file = self.aix.as_ref().is_some_and(|member| member.device().port.is_none());
        if has_no_file { MOST_AT_ONCE } else { 1 }
    }

    /// The pause after a fault, if `recovery_type` sets it.
    pub(super) fn fixed_pause(&self) -> Option<Duration> {
        match self.aix.as_ref()?.queue.recovery {
            Recovery::Retry { delay, .. } => Some(delay.duration()),
            _ => None,
        }
    }
}

impl Catalogue {
    /// Refuses to let `lpadmin` change what qconfig defines.
    pub fn check_not_aix(&self, destination: &Name) -> Result<()> {
        let Some(queue) = self.qconfig.queue_of(destination) else { return Ok(()) };
        Err(Problem::new(
            format!("\"{destination}\" is defined by the queue \"{}\" of qconfig.", queue.name),
            "Change it with chque and chquedev, or remove it with rmquedev and rmque.",
        ))
    }

    /// Holds a new or changed request to what AIX lets its users ask for.
    pub(super) fn limit_aix(&self, new: &mut Request, choices: &Choices, by: &Owner) -> Result<()> {
        if by.is_administrator {
            return Ok(());
        }
        if choices.aix.as_ref().is_some_and(|extras| extras.originator.is_some()) {
            return Err(Problem::not_administrator().at("-Z"));
        }
        let settings = &mut new.settings;
        if choices.priority.is_some() && self.qconfig.queue_of(&settings.destination).is_some() {
            settings.priority = settings.priority.max(AixPriority::USER_LIMIT.into());
        }
        Ok(())
    }
}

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

/// What is known of a job's latest run on a qconfig device.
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
pub(super) type LastJob = (User, Duration);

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
    pub(super) fn begin_backend_run(&mut self, number: RequestNumber, printer: &Name) {
        let (Some(job), Some(station)) =
            (self.jobs.get(&number), self.catalogue.printers.get(printer))
        else {
            return;
        };
        if station.setup.aix.is_none() && job.request.aix.is_none() {
            return;
        }
        let user = &job.request.owner.user;
        let before = station.last_job.as_ref().filter(|(_, ended)| *ended == self.now.tick);
        let next = station.lanes.iter().filter_map(|&id| self.lanes.get(id).jobs.first()).min();
        let turn = Turn {
            was_idle: before.is_none() && station.printing.len() == 1,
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
    pub(super) fn judge_backend(&mut self, number: RequestNumber, end: RunEnd) -> RunEnd {
        let Some(job) = self.jobs.get_mut(&number) else { return end };
        let station = job.printer.as_ref().and_then(|name| self.catalogue.printers.get_mut(name));
        let Some((station, member)) =
            station.and_then(|station| station.setup.aix.clone().map(|member| (station, member)))
        else {
            return end;
        };
        let request = job.request.clone();
        station.last_job =
            (end == RunEnd::Printed).then(|| (request.owner.user.clone(), self.now.tick));
        let RunEnd::BackendFailed { how, wants_rerun } = end else { return end };
        let Some(run) = job.backend.as_mut().filter(|_| job.cancelled_by.is_none()) else {
            return RunEnd::Stopped;
        };
        run.failures = run.failures.saturating_add(1);
        match member.queue.recovery {
            Recovery::Retry { times, .. } if run.failures <= times => return RunEnd::Fault(how),
            _ if wants_rerun && run.failures <= MOST_RERUNS => {
                self.log(Some(&request.id), format!("runs again: {how}"));
            }
            _ => {
                run.failures = 0;
                self.take_down(&member, request, &how);
            }
        }
        RunEnd::Stopped
    }

    fn take_down(&mut self, member: &Member, request: Arc<Request>, how: &str) {
        let (queue, device) = (&member.queue.name, member.device());
        let printer = &device.printer;
        self.clear_fault(printer);
        if let Ok(switches) = self.catalogue.switches_mut(printer) {
            switches.enabled = Switch::off(self.now.wall, how);
        }
        self.actions.push(Action::SaveSwitches(printer.clone()));
        self.changed.push(printer.clone());
        let (number, target) = (request.id.number, format!("{queue}:{}", device.name));
        self.log(Some(&request.id), format!("{target} is down: {how}"));
        let message = || Message {
            subject: format!("Queue {target} is down"),
            body: format!(
                "The backend of {target} failed on job {number}:\n\n{how}\n\n\
                 The job stays in the queue. If it is at fault, cancel it with: qcan -x {number}\n\
                 Then bring the queue up with: qadm -U {target}\n"
            ),
        };
        let console = self.catalogue.alert(&Subject::Printer(printer.clone()));
        let recovery = match &member.queue.recovery {
            Recovery::Mail(user) => Some(AlertAction::Mail(user.clone())),
            Recovery::RunScript(script) => {
                let words = [script.as_bytes(), queue.as_bytes(), device.name.as_bytes()];
                let command = bstr::join(" ", words.map(shell::quote));
                Some(AlertAction::Command(Text::cleaned(command, usize::MAX)))
            }
            _ => None,
        };
        let console = console.map(|alert| alert.action.clone());
        if console != Some(AlertAction::Write(request.owner.user.login.clone())) {
            self.actions.push(Action::Notify(request, message()));
        }
        self.actions
            .extend(console.into_iter().chain(recovery).map(|it| Action::Alert(it, message())));
    }
}
