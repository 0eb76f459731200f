//! What administrators do to destinations, and what that means for the waiting jobs.

use std::sync::Arc;

use liblp::alert::{Alert, Subject};
use liblp::form::Form;
use liblp::name::RequestNumber;
use liblp::printer::{Class, Switch, Switches};
use liblp::protocol::{RunningJob, Switched};
use liblp::request::Owner;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpfilter::FilterTable;

use super::catalogue::{PrinterEntry, Setup};
use super::{Action, Queue};

impl Queue {
    pub(crate) fn numbers_for(&self, destination: &Name) -> impl Iterator<Item = RequestNumber> {
        self.by_destination.get(destination).into_iter().flatten().map(|rank| rank.number)
    }

    /// The requests of a destination that have not ended, in queue order.
    pub fn requests_for(&self, destination: &Name) -> Vec<RequestId> {
        let jobs = self.numbers_for(destination).map(|number| &self.jobs[&number]);
        jobs.filter(|job| !job.is_retiring()).map(|job| job.request.id.clone()).collect()
    }

    pub fn request_on(&self, printer: &Name) -> Option<&RequestId> {
        Some(
            &self
                .jobs
                .get(&self.catalogue.printers.get(printer)?.printing.first().copied()?)?
                .request
                .id,
        )
    }

    pub fn running_on(&self, printer: &Name) -> Vec<RequestNumber> {
        self.catalogue.printers.get(printer).map(|it| it.printing.clone()).unwrap_or_default()
    }

    fn revalidate(&mut self, destinations: &[Name]) {
        let numbers: Vec<_> = destinations.iter().flat_map(|name| self.numbers_for(name)).collect();
        numbers.into_iter().for_each(|number| self.place(number));
    }

    fn revalidate_where(&mut self, affected: impl Fn(&liblp::request::Request) -> bool) {
        let jobs = self.jobs.iter().filter(|(_, job)| affected(&job.request));
        let numbers: Vec<_> = jobs.map(|(number, _)| *number).collect();
        numbers.into_iter().for_each(|number| self.place(number));
    }

    pub fn set_accepting(
        &mut self,
        destination: &Name,
        reject_because: Option<&Text>,
    ) -> Result<Switched> {
        let now = self.now.wall;
        let switch = &mut self.catalogue.switches_mut(destination)?.accepting;
        let changed = flip(switch, reject_because, now);
        self.changed.push(destination.clone());
        self.revalidate(&[Name::any()]);
        Ok(Switched { changed, cancelled: None })
    }

    /// Also ends a fault, so that the printer is tried at once.
    pub fn enable(&mut self, printer: &Name) -> Result<Switched> {
        let was_faulted = self.catalogue.printer(printer)?.fault.is_some();
        let changed = flip(&mut self.catalogue.switches_mut(printer)?.enabled, None, self.now.wall);
        self.changed.push(printer.clone());
        self.clear_fault(printer);
        self.printers_to_review.push_back(printer.clone());
        Ok(Switched { changed: changed || was_faulted, cancelled: None })
    }

    pub fn disable(
        &mut self,
        printer: &Name,
        reason: &Text,
        running: RunningJob,
        actor: &Owner,
    ) -> Result<Switched> {
        self.catalogue.printer(printer)?;
        let changed =
            flip(&mut self.catalogue.switches_mut(printer)?.enabled, Some(reason), self.now.wall);
        self.changed.push(printer.clone());
        let mut cancelled = None;
        for number in self.running_on(printer) {
            match (self.running_request(number).map(|request| request.id.clone()), running) {
                (Some(_), RunningJob::Requeue) => self.actions.push(Action::StopSending(number)),
                (Some(id), RunningJob::Cancel) => {
                    cancelled = self.cancel(&id, actor).ok().map(|()| id)
                }
                _ => {}
            }
        }
        Ok(Switched { changed, cancelled })
    }

    /// Adds or replaces a printer, with the classes that it joins or leaves. `edit` changes the
    /// switches, which the queue may have moved since the caller looked at them.
    pub fn put_printer(
        &mut self,
        setup: Setup,
        edit: impl Fn(&mut Switches),
        classes: Vec<(Name, Option<Class>)>,
    ) {
        let name = setup.printer.name.clone();
        let entry = match self.catalogue.printers.remove(&name) {
            Some(old) if old.setup.policy.is_stand_in => PrinterEntry {
                setup: Arc::new(setup),
                switches: Switches::new(self.now.wall),
                ..old
            },
            Some(old) => PrinterEntry { setup: Arc::new(setup), ..old },
            None => PrinterEntry::new(setup, Switches::new(self.now.wall)),
        };
        let entry = self.catalogue.printers.entry(name.clone()).or_insert(entry);
        edit(&mut entry.switches);
        self.changed.push(name.clone());
        self.retry_now(&name);
        self.alerts_to_review.insert(Subject::Printer(name.clone()));
        self.put_classes(&name, classes);
    }

    /// Adds, replaces or removes a class by itself.
    pub fn put_class(&mut self, name: &Name, class: Option<Class>) {
        self.put_classes(name, vec![(name.clone(), class)]);
    }

    fn put_classes(&mut self, printer: &Name, classes: Vec<(Name, Option<Class>)>) {
        let mut affected = self.catalogue.feeders(printer);
        for (name, class) in classes {
            self.catalogue.put_class(&name, class);
            affected.push(name);
        }
        let default = self.catalogue.default.take();
        self.catalogue.default = default.filter(|name| self.catalogue.switches(name).is_ok());
        self.revalidate(&affected);
    }

    /// Refuses to remove a destination while a request can go nowhere else.
    pub fn check_removable(&self, destination: &Name) -> Result<()> {
        self.catalogue.switches(destination)?;
        let depends = |number: &RequestNumber| {
            let job = &self.jobs[number];
            let only_here = job
                .lane
                .is_some_and(|lane| self.lanes.get(lane).needs.printers == [destination.clone()]);
            !job.is_retiring() && (job.request.settings.destination == *destination || only_here)
        };
        let feeders = self.catalogue.feeders(destination);
        let stuck = feeders.iter().flat_map(|name| self.numbers_for(name)).find(depends);
        let id =
            stuck.map(|number| &self.jobs[&number].request.id).or(self.request_on(destination));
        id.map_or(Ok(()), |id| {
            Err(Problem::new(
                format!("Destination \"{destination}\" still has requests, such as {id}."),
                "Move them with lpmove, or cancel them.",
            ))
        })
    }

    /// `classes` are those that change by the removal; for a class, itself.
    pub fn remove_destination(&mut self, name: &Name, classes: Vec<(Name, Option<Class>)>) {
        self.catalogue.printers.remove(name);
        self.changed.push(name.clone());
        self.alerts_to_review.insert(Subject::Printer(name.clone()));
        self.put_classes(name, classes);
    }

    pub fn check_form_unused(&self, form: &Name) -> Result<()> {
        let wants = |job: &&super::Job| {
            !job.is_retiring() && job.request.settings.form.as_ref() == Some(form)
        };
        let mounts = |entry: &&PrinterEntry| entry.switches.form.as_ref() == Some(form);
        let (use_, remedy) = match (
            self.jobs.values().map(Box::as_ref).find(wants),
            self.catalogue.printers.values().find(mounts),
        ) {
            (Some(job), _) => (
                format!("request {} needs it", job.request.id),
                "Print or cancel its requests first.",
            ),
            (_, Some(entry)) => (
                format!("it is mounted on {}", entry.name()),
                "Unmount it with lpadmin -M -f none.",
            ),
            _ => return Ok(()),
        };
        Err(Problem::new(format!("Form \"{form}\" is in use: {use_}."), remedy))
    }

    pub fn put_form(&mut self, name: &Name, form: Option<Form>) {
        match form {
            Some(form) => self.catalogue.forms.insert(name.clone(), Arc::new(form)),
            None => self.catalogue.forms.remove(name),
        };
        self.alerts_to_review.insert(Subject::Form(name.clone()));
        self.revalidate_where(|request| request.settings.form.as_ref() == Some(name));
    }

    pub fn put_wheel_alert(&mut self, wheel: &Name, alert: Option<Alert>) {
        match alert {
            Some(alert) => self.catalogue.wheel_alerts.insert(wheel.clone(), alert),
            None => self.catalogue.wheel_alerts.remove(wheel),
        };
        self.alerts_to_review.insert(Subject::Wheel(wheel.clone()));
    }

    pub fn put_filters(&mut self, filters: FilterTable) {
        self.catalogue.filters = Arc::new(filters);
        self.revalidate_where(|request| !request.settings.is_raw());
    }

    /// Keeps a printer for alignment patterns, once its running job has ended.
    pub fn reserve(&mut self, printer: &Name) -> Result<()> {
        if self.catalogue.printer(printer)?.is_reserved {
            let cause = format!("A form is already being aligned on printer \"{printer}\".");
            return Err(Problem::new(cause, "Wait for that lpadmin to end."));
        }
        self.catalogue.printers.entry(printer.clone()).and_modify(|entry| entry.is_reserved = true);
        Ok(())
    }

    pub fn release(&mut self, printer: &Name) {
        self.catalogue
            .printers
            .entry(printer.clone())
            .and_modify(|entry| entry.is_reserved = false);
        self.printers_to_review.push_back(printer.clone());
    }
}

/// Returns whether the state changed. A second reason replaces the first, but not its date.
fn flip(switch: &mut Switch, off_because: Option<&Text>, now: liblp::time::Epoch) -> bool {
    let changed = switch.is_on() != off_because.is_none();
    let since = if changed { now } else { switch.since };
    *switch = off_because.map_or(Switch::on(since), |reason| Switch::off(since, reason));
    changed
}
