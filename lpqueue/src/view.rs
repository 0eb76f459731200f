//! The one view of a job and the one view of a printer, from which every listing is made.

use liblp::access::User;
use liblp::name::RequestNumber;
use liblp::printer::Switch;
use liblp::progress::{Held, Phase, Progress};
use liblp::request::{Choices, Hold, Outcome, Owner, Request};
use liblp::status::{
    FaultStatus, PrinterDetail, PrinterState, PrinterStatus, RequestDetail, RequestState,
    RequestStatus,
};
use liblp::time::Epoch;
use liblp::{Name, RequestId, Text};
use model::settings::default_layout;

use super::dispatch::line_of;
use crate::Queue;
use crate::action::FilterOrder;
use crate::fit::Checks;
use crate::job::Job;
use crate::printer::{PrinterEntry, Recovering};
use crate::requests::{Draft, may_touch, owns};

/// The whole queue at a glance.
pub struct Summary {
    pub count: usize,
    pub oldest: Option<Epoch>,
    /// The requests that the service itself holds until someone looks at them, and why.
    pub set_aside: Vec<(RequestId, String)>,
}

/// The view of a request that has left the queue.
pub fn past_job_status(request: &Request, progress: &Progress, viewer: &Owner) -> RequestStatus {
    let outcome = match progress.phase {
        Phase::Ended(outcome) | Phase::Kept(outcome, _) => outcome,
        Phase::Waiting | Phase::Sending => Outcome::Failed,
    };
    let status = request_status(request, progress, RequestState::Ended(outcome), viewer);
    RequestStatus { printer: progress.printer.clone(), ..status }
}

fn request_status(
    request: &Request,
    progress: &Progress,
    state: RequestState,
    viewer: &Owner,
) -> RequestStatus {
    let (id, user) = (request.id.clone(), request.owner.user.clone());
    let detail =
        RequestDetail { interruptions: progress.interruptions, ..RequestDetail::of(request) };
    let mut status = RequestStatus {
        is_own: owns(viewer, request),
        extras: request.aix.clone(),
        ..RequestStatus::new(id, user, request.size(), request.submitted, state, detail)
    };
    if !may_touch(viewer, request) {
        status.conceal();
    }
    status
}

impl Queue {
    pub fn job_status(&self, job: &Job, viewer: &Owner) -> RequestStatus {
        let (request, run) = (&job.request, job.backend.as_deref().copied().unwrap_or_default());
        let mut status = request_status(request, &job.progress, state_of(job), viewer);
        status.detail.waits_because = self.why_waiting(job);
        RequestStatus {
            printer: job.printer.clone(),
            reason_to_wait: self.reason_to_wait(job),
            is_stranded: matches!(request.hold, Some(Hold::Stranded(_))),
            is_interrupted: request.hold.is_none() && job.progress.held == Some(Held::Interrupted),
            backend_progress: (run.pages.unwrap_or(0), run.percent),
            ..status
        }
    }

    pub fn printer_state(&self, entry: &PrinterEntry) -> PrinterState {
        let is_enabled = entry.switches.enabled.is_on() && !entry.is_reserved;
        match (is_enabled, self.fault_status(entry).is_some()) {
            (false, true) => PrinterState::DisabledWithFault,
            (false, false) => PrinterState::Disabled,
            (true, true) => PrinterState::Faulted,
            (true, false) if entry.printing.is_empty() => PrinterState::Idle,
            (true, false) => PrinterState::Printing,
        }
    }

    pub fn printer_status(
        &self,
        entry: &PrinterEntry,
        detail: bool,
        viewer: &Owner,
    ) -> PrinterStatus {
        let (printer, mut switches) = (&entry.setup.printer, entry.switches.clone());
        if entry.is_reserved {
            switches.enabled = Switch::off(self.now.wall, "mounting a form");
        }
        PrinterStatus {
            name: printer.name.clone(),
            state: self.printer_state(entry),
            device: printer.device.clone(),
            description: printer.description.clone(),
            location: printer.location.clone(),
            switches,
            printing: entry.printing.first().and_then(|number| self.id_of(*number)),
            fault: self.fault_status(entry),
            is_available: self.catalogue.may_print(&entry.setup, viewer),
            classes: entry.classes.clone(),
            model: entry.setup.model.map(Name::fixed),
            takes_anything: printer.content_types.iter().any(Name::is_any),
            detail: detail.then(|| Box::new(printer_detail(entry, viewer))),
        }
    }

    pub fn backlog(&self) -> usize {
        self.jobs.len()
    }

    /// How many jobs it has, and since when the oldest waits.
    pub fn load_of(&self, destination: &Name) -> (usize, Option<Epoch>) {
        let Some(numbers) = self.index.by_destination.get(destination) else { return (0, None) };
        let oldest = numbers.first().and_then(|number| self.jobs.get(number));
        (numbers.len(), oldest.map(|job| job.request.submitted))
    }

    /// Whoever asks, and whether or not it accepts requests.
    pub fn can_print(&self, destination: &Name, content_type: &Name) -> bool {
        let user = User::local(Default::default());
        let root = Owner { user, uid: 0, gid: 0, is_administrator: true };
        let (named, content_type) = (Some(destination.clone()), Some(content_type.clone()));
        let choices = Choices { destination: named, content_type, ..Choices::default() };
        self.compose(&Draft::new(root, choices)).is_ok_and(|request| {
            let entries = self.catalogue.candidates(destination);
            entries.iter().any(|entry| self.catalogue.plan(&request, entry).is_ok())
        })
    }

    /// The filter that draws a job's sheets. Only its owner sees them, and while its data is here.
    pub fn preview_order(&self, number: RequestNumber, viewer: &Owner) -> Option<FilterOrder> {
        let (request, printer) = match self.jobs.get(&number) {
            Some(job) => (&job.request, job.printer.as_ref().filter(|_| !job.is_retiring())),
            None => self.kept.get(&number).map(|(request, it)| (request, it.printer.as_ref()))?,
        };
        let entry = self.catalogue.printers.get(printer.filter(|_| owns(viewer, request))?)?;
        let plan = self.catalogue.plan_with(request, entry, Checks::Preview).ok()?;
        Some(FilterOrder::new(request, plan.slow_filter().filter(|_| plan.chain.has_preview())?))
    }

    pub fn summary(&self) -> Summary {
        let is_set_aside = |job: &&Job| match job.request.hold {
            Some(ref hold) => matches!(hold, Hold::Stranded(_)),
            None => job.progress.held.is_some(),
        };
        let stuck = self.index.stuck.iter().filter_map(|number| self.jobs.get(number));
        let held = stuck.map(AsRef::as_ref).filter(is_set_aside);
        let set_aside =
            held.filter_map(|job| Some((job.request.id.clone(), self.why_waiting(job)?))).collect();
        let oldest = self.index.all.first().and_then(|number| self.jobs.get(number));
        Summary {
            count: self.jobs.len(),
            oldest: oldest.map(|job| job.request.submitted),
            set_aside,
        }
    }

    pub fn jobs_on(&self, printer: &PrinterEntry) -> impl Iterator<Item = &Job> {
        printer.printing.iter().filter_map(|number| self.jobs.get(number).map(Box::as_ref))
    }

    /// The printer that has the device which this one's jobs wait for.
    pub fn device_holder(&self, printer: &PrinterEntry) -> Option<&PrinterEntry> {
        let line = self.lines.get(line_of(printer).filter(|_| !printer.lanes.is_empty())?)?;
        self.catalogue.printers.get(self.jobs.get(&line.user?)?.printer.as_ref()?)
    }

    pub fn fault_status(&self, entry: &PrinterEntry) -> Option<FaultStatus> {
        let Some(fault) =
            entry.fault.as_ref().filter(|fault| fault.recovering != Recovering::Reconnected)
        else {
            return entry.setup.policy.known_fault.clone();
        };
        let next_try = match fault.recovering {
            Recovering::PausedUntil(due) if entry.switches.enabled.is_on() => Some(Epoch(
                self.now.wall.0 + due.saturating_sub(self.now.tick).as_secs_f64().ceil() as i64,
            )),
            _ => None,
        };
        Some(FaultStatus { reason: fault.reason.clone(), since: fault.since, next_try })
    }

    /// A word of `lpstat -o` or `cancel` that names a destination, if it does.
    pub fn destination_named(&self, operand: &Text) -> Option<Name> {
        let name: Name = str::from_utf8(operand.as_bytes()).ok()?.parse().ok()?;
        let is_known =
            self.catalogue.switches(&name).is_ok() || self.by_destination.contains_key(&name);
        (is_known || name.is_any()).then_some(name)
    }
}

pub(crate) fn state_of(job: &Job) -> RequestState {
    match job.progress.phase {
        Phase::Ended(outcome) => RequestState::Ended(outcome),
        _ if job.is_printing() => RequestState::Printing,
        _ if matches!(job.request.hold, Some(Hold::Administrator | Hold::OnArrival)) => {
            RequestState::HeldByAdministrator
        }
        _ if job.is_held() => RequestState::Held,
        _ if job.filtering.is_some() => RequestState::Filtering,
        _ if job.needs.is_some() && !job.awaits_filter() => RequestState::Filtered,
        _ => RequestState::Queued,
    }
}

fn printer_detail(entry: &PrinterEntry, viewer: &Owner) -> PrinterDetail {
    let setup = &entry.setup;
    let mut printer = setup.printer.clone();
    printer.alert.take_if(|_| !viewer.is_administrator);
    let mut terminfo_sets = Vec::new();
    for (_, name) in setup.types.iter().flat_map(|kind| kind.charset_names()) {
        if !terminfo_sets.contains(&name) {
            terminfo_sets.push(name);
        }
    }
    PrinterDetail {
        layouts: setup
            .types
            .iter()
            .map(|kind| (kind.name.clone(), printer.layout.or(default_layout(kind))))
            .collect(),
        printer,
        shows_alert: viewer.is_administrator,
        has_wheels: setup.has_wheels(),
        terminfo_sets,
    }
}
