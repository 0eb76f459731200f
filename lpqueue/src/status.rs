//! The queue as `lpstat` shows it.

use std::collections::HashMap;

use liblp::printer::Class;
use liblp::progress::{Phase, Progress};
use liblp::protocol::{Destinations, Selection};
use liblp::request::{Hold, Owner, Request};
use liblp::rows::{Row, Rows};
use liblp::status::{
    ClassStatus, FaultStatus, FormStatus, PrinterDetail, PrinterStatus, RequestDetail,
    RequestState, RequestStatus,
};
use liblp::time::Epoch;
use liblp::{Name, Problem, RequestId, Result, Text};
use model::settings::default_layout;

use super::Queue;
use super::catalogue::PrinterEntry;
use super::dispatch::line_of;
use super::faults::Recovering;
use super::job::{Job, Rank};
use super::requests::may_touch;

/// The whole queue at a glance.
pub struct Summary {
    pub count: usize,
    pub oldest: Option<Epoch>,
    /// The requests that the service itself holds until someone looks at them, and why.
    pub set_aside: Vec<(RequestId, String)>,
}

impl Queue {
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

    pub fn destinations(
        &self,
        names: Option<&[Name]>,
        detail: bool,
        viewer: &Owner,
    ) -> Destinations {
        let (printers, classes) = (&self.catalogue.printers, &self.catalogue.classes);
        let (printers, classes): (Vec<_>, Vec<_>) = match names {
            None => (printers.values().collect(), classes.iter().collect()),
            Some(names) => (
                names.iter().filter_map(|name| printers.get(name)).collect(),
                names.iter().filter_map(|name| classes.get_key_value(name)).collect(),
            ),
        };
        let class_status = |(name, class): (&Name, &Class)| ClassStatus {
            name: name.clone(),
            members: class.members.clone(),
            accepting: class.switches.accepting.clone(),
        };
        Destinations {
            default: self.catalogue.default.clone(),
            printers: printers
                .into_iter()
                .filter(|entry| !entry.setup.policy.is_stand_in || viewer.user.system.is_none())
                .map(|entry| self.printer_status(entry, detail, viewer))
                .collect(),
            classes: classes.into_iter().map(class_status).collect(),
        }
    }

    fn printer_status(&self, entry: &PrinterEntry, detail: bool, viewer: &Owner) -> PrinterStatus {
        let printer = &entry.setup.printer;
        let mut switches = entry.switches.clone();
        if entry.is_reserved {
            switches.enabled = liblp::printer::Switch::off(self.now.wall, "mounting a form");
        }
        PrinterStatus {
            name: printer.name.clone(),
            device: printer.device.as_text().clone(),
            description: printer.description.clone(),
            switches,
            printing: self.request_on(&printer.name).cloned(),
            fault: self.fault_status(entry).or_else(|| entry.setup.policy.known_fault.clone()),
            is_available: self.catalogue.may_print(&entry.setup, viewer),
            detail: detail.then(|| Box::new(printer_detail(entry, viewer))),
        }
    }

    /// The jobs of these destinations that have not ended: the running ones, then in queue order.
    pub fn jobs_for(&self, destinations: &[&Name]) -> Vec<&Job> {
        let numbers = destinations.iter().flat_map(|destination| self.numbers_for(destination));
        let mut jobs: Vec<&Job> = numbers.map(|number| &*self.jobs[&number]).collect();
        jobs.retain(|job| !job.is_retiring());
        jobs.sort_by_key(|job| (!job.is_printing(), job.rank()));
        jobs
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
        let fault =
            entry.fault.as_ref().filter(|fault| fault.recovering != Recovering::Reconnected)?;
        let next_try = match fault.recovering {
            Recovering::PausedUntil(due) if entry.switches.enabled.is_on() => Some(Epoch(
                self.now.wall.0 + due.saturating_sub(self.now.tick).as_secs_f64().ceil() as i64,
            )),
            _ => None,
        };
        Some(FaultStatus { reason: fault.reason.clone(), since: fault.since, next_try })
    }

    pub fn forms(&self, viewer: &Owner) -> Vec<FormStatus> {
        let mut mounts = HashMap::<_, Vec<_>>::new();
        for entry in self.catalogue.printers.values() {
            if let Some(form) = &entry.switches.form {
                mounts.entry(form).or_default().push(entry.name().clone());
            }
        }
        let status = |form: &std::sync::Arc<liblp::form::Form>| FormStatus {
            form: liblp::form::Form { alert: None, ..(**form).clone() }.into(),
            is_available: self.catalogue.lets_in(&form.users, viewer),
            mounted_on: mounts.remove(&form.name).unwrap_or_default(),
        };
        self.catalogue.forms.values().map(status).collect()
    }

    /// Every job that shares a printer with those of `destination`, or every job, in queue order.
    fn ranks_near(&self, destination: Option<&Name>) -> Vec<Rank> {
        let mut ranks: Vec<Rank> = match destination.filter(|name| !name.is_any()) {
            None => self.by_destination.values().flatten().copied().collect(),
            Some(name) => {
                let members = self
                    .catalogue
                    .classes
                    .get(name)
                    .map(|class| &class.members[..])
                    .unwrap_or_default();
                let mut feeders: Vec<_> = [name]
                    .into_iter()
                    .chain(members)
                    .flat_map(|name| self.catalogue.feeders(name))
                    .collect();
                feeders.sort();
                feeders.dedup();
                feeders
                    .iter()
                    .filter_map(|name| self.by_destination.get(name))
                    .flatten()
                    .copied()
                    .collect()
            }
        };
        ranks.sort();
        ranks
    }

    /// A word of `lpstat -o` or `cancel` that names a destination, if it does.
    pub fn destination_named(&self, operand: &Text) -> Option<Name> {
        let name: Name = str::from_utf8(operand.as_bytes()).ok()?.parse().ok()?;
        let is_known =
            self.catalogue.switches(&name).is_ok() || self.by_destination.contains_key(&name);
        (is_known || name.is_any()).then_some(name)
    }

    pub fn requests(
        &self,
        selection: &Selection,
        detail: bool,
        viewer: &Owner,
    ) -> Result<Vec<RequestStatus>> {
        let (mut statuses, detail_for) = (Vec::new(), detail.then_some(viewer));
        self.visit(selection, viewer, |job, position| {
            statuses.push(self.request_status(job, position, detail_for))
        })?;
        Ok(statuses)
    }

    pub fn rows(&self, selection: &Selection, viewer: &Owner) -> Result<Rows> {
        let mut rows = Rows::default();
        self.visit(selection, viewer, |job, position| {
            let Request { id, owner, submitted, .. } = &*job.request;
            rows.push(&Row {
                printer: job.printer.as_deref().filter(|_| job.is_printing()),
                position,
                ..Row::new(id, &owner.user, job.request.size(), *submitted, state_of(job))
            })
        })?;
        Ok(rows)
    }

    /// Shows each chosen job with its place on its printer, in queue order.
    fn visit(
        &self,
        selection: &Selection,
        viewer: &Owner,
        mut show: impl FnMut(&Job, usize),
    ) -> Result<()> {
        let mut list = |near: Option<&Name>, wanted: &dyn Fn(&Job) -> bool| {
            // Looked up in one go, the cache misses overlap.
            let ranks = self.ranks_near(near).into_iter();
            let jobs: Vec<&Job> = ranks.map(|rank| &*self.jobs[&rank.number]).collect();
            let mut counts = HashMap::<Option<&Name>, usize>::new();
            for run in jobs.chunk_by(|one, next| one.printer == next.printer) {
                let count = counts.entry(run[0].printer.as_ref()).or_default();
                let placed = run.iter().zip(*count + 1..);
                placed.filter(|(job, _)| wanted(job)).for_each(|(job, place)| show(job, place));
                *count += run.len();
            }
            Ok(())
        };
        match selection {
            Selection::All => list(None, &|_| true),
            Selection::Own => list(None, &|job| job.request.owner.user == viewer.user),
            Selection::Users(patterns) => list(None, &|job| {
                patterns.iter().any(|pattern| job.request.owner.user.matches(pattern))
            }),
            Selection::Operand(operand) => {
                if let Some(name) = self.destination_named(operand) {
                    let is_for = |job: &Job| {
                        job.printer.as_ref() == Some(&name)
                            || job.request.settings.destination == name
                    };
                    return list(Some(&name), &is_for);
                }
                let id: RequestId = operand
                    .to_string()
                    .parse()
                    .map_err(|_| Problem::unknown_destination(operand))?;
                let job = self.jobs.get(&id.number).filter(|job| job.request.id == id);
                let job = job.ok_or_else(|| Problem::unknown_request(&id))?;
                list(Some(&job.request.settings.destination), &|other| other.request.id == id)
            }
        }
    }

    pub(crate) fn request_status(
        &self,
        job: &Job,
        position: usize,
        detail_for: Option<&Owner>,
    ) -> RequestStatus {
        let request = &job.request;
        let detail = detail_for.map(|viewer| {
            let detail = request_detail(request, &job.progress, viewer);
            Box::new(RequestDetail { waits_because: self.why_waiting(job), ..detail })
        });
        RequestStatus {
            id: request.id.clone(),
            user: request.owner.user.clone(),
            size: request.size(),
            submitted: request.submitted,
            state: state_of(job),
            printer: job.printer.clone(),
            position,
            detail,
        }
    }
}

pub(crate) fn request_detail(
    request: &Request,
    progress: &Progress,
    viewer: &Owner,
) -> RequestDetail {
    let mut detail = RequestDetail::of(request);
    detail.interruptions = progress.interruptions;
    if !may_touch(viewer, request) {
        (detail.title, detail.documents) = (None, None);
    }
    detail
}

fn state_of(job: &Job) -> RequestState {
    match job.progress.phase {
        Phase::Ended(outcome) => RequestState::Ended(outcome),
        _ if job.is_printing() => RequestState::Printing,
        _ if job.request.hold == Some(Hold::Administrator) => RequestState::HeldByAdministrator,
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
