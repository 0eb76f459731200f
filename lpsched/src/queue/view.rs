//! The queue as `lpstat` shows it.

use std::collections::HashMap;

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
use super::catalogue::Station;
use super::faults::Recovering;
use super::job::{Job, Phase, Progress, Rank};
use super::requests::may_touch;

/// The whole queue at a glance.
pub struct Survey {
    pub count: usize,
    pub oldest: Option<Epoch>,
    /// The requests that the service itself holds until someone looks at them, and why.
    pub set_aside: Vec<(RequestId, String)>,
}

impl Queue {
    pub fn survey(&self) -> Survey {
        let is_set_aside = |job: &&Job| match job.request.hold {
            Some(ref hold) => matches!(hold, Hold::Stranded(_)),
            None => job.progress.held.is_some(),
        };
        let stuck = self.census.stuck.iter().filter_map(|number| self.jobs.get(number));
        let held = stuck.map(AsRef::as_ref).filter(is_set_aside);
        let set_aside =
            held.filter_map(|job| Some((job.request.id.clone(), self.why_waiting(job)?))).collect();
        let oldest = self.census.all.first().and_then(|number| self.jobs.get(number));
        Survey {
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
        let class_status = |(name, class): (&Name, &super::Class)| ClassStatus {
            name: name.clone(),
            members: class.members.clone(),
            accepting: class.switches.accepting.clone(),
        };
        Destinations {
            default: self.catalogue.default.clone(),
            printers: printers
                .into_iter()
                .filter(|station| station.setup.shared.is_none() || viewer.user.system.is_none())
                .map(|station| self.printer_status(station, detail, viewer))
                .collect(),
            classes: classes.into_iter().map(class_status).collect(),
        }
    }

    fn printer_status(&self, station: &Station, detail: bool, viewer: &Owner) -> PrinterStatus {
        let printer = &station.setup.printer;
        let mut switches = station.switches.clone();
        if station.is_reserved {
            switches.enabled = liblp::printer::Switch::off(self.now.wall, "mounting a form");
        }
        PrinterStatus {
            name: printer.name.clone(),
            device: printer.device.as_text().clone(),
            description: printer.description.clone(),
            switches,
            printing: self.request_on(&printer.name).cloned(),
            fault: self
                .fault_status(station)
                .or_else(|| station.setup.shared.as_ref()?.queue.fault().cloned()),
            is_available: self.catalogue.may_print(&station.setup, viewer),
            detail: detail.then(|| Box::new(printer_detail(station, viewer))),
        }
    }

    pub(super) fn fault_status(&self, station: &Station) -> Option<FaultStatus> {
        let fault =
            station.fault.as_ref().filter(|fault| fault.recovering != Recovering::Hopeful)?;
        let next_try = match fault.recovering {
            Recovering::PausedUntil(due) if station.switches.enabled.is_on() => Some(Epoch(
                self.now.wall.0 + due.saturating_sub(self.now.tick).as_secs_f64().ceil() as i64,
            )),
            _ => None,
        };
        Some(FaultStatus { reason: fault.reason.clone(), since: fault.since, next_try })
    }

    pub fn forms(&self, viewer: &Owner) -> Vec<FormStatus> {
        let mut mounts = HashMap::<_, Vec<_>>::new();
        for station in self.catalogue.printers.values() {
            if let Some(form) = &station.switches.form {
                mounts.entry(form).or_default().push(station.name().clone());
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
        let mut ranks: Vec<Rank> = match destination.filter(|name| *name != "any") {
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
        (is_known || name == *"any").then_some(name)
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

    pub(super) fn request_status(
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

pub(super) fn request_detail(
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

fn printer_detail(station: &Station, viewer: &Owner) -> PrinterDetail {
    let setup = &station.setup;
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
