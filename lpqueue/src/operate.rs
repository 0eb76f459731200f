//! What administrators do to destinations, and what that means for the waiting jobs.

use std::sync::Arc;

use liblp::alert::{Alert, Subject};
use liblp::class::Class;
use liblp::form::Form;
use liblp::name::RequestNumber;
use liblp::printer::{Switch, Switches};
use liblp::protocol::{RunningJob, Switched};
use liblp::request::Owner;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpfilter::FilterTable;

use crate::Queue;
use crate::action::Action;
use crate::printer::{PrinterEntry, Setup};
use crate::replan::Scope;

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

    pub(crate) fn set_accepting(
        &mut self,
        destination: &Name,
        reject_because: Option<&Text>,
    ) -> Result<Switched> {
        let now = self.now.wall;
        let switch = &mut self.catalogue.switches_mut(destination)?.accepting;
        let changed = flip(switch, reject_because, now);
        self.changed.push(destination.clone());
        self.replan(Scope::Destination(Name::any()));
        Ok(Switched { changed, cancelled: None })
    }

    /// `None` unless it is a class of `lpadmin`'s. Its members go on printing other jobs.
    fn switch_class(&mut self, name: &Name, off_because: Option<&Text>) -> Option<Switched> {
        let is_own = self.catalogue.groups.of(name).is_none();
        let class = self.catalogue.classes.get_mut(name).filter(|_| is_own)?;
        let running = class.running();
        let changed = flip(class.switches.running.insert(running), off_because, self.now.wall);
        self.replan(Scope::Destination(name.clone()));
        Some(Switched { changed, cancelled: None })
    }

    /// Also ends a fault, so that the printer is tried at once.
    pub(crate) fn enable(&mut self, printer: &Name) -> Result<Switched> {
        if let Some(switched) = self.switch_class(printer, None) {
            return Ok(switched);
        }
        let was_faulted = self.catalogue.printer(printer)?.fault.is_some();
        let changed = flip(&mut self.catalogue.switches_mut(printer)?.enabled, None, self.now.wall);
        self.changed.push(printer.clone());
        self.clear_fault(printer);
        self.printers_to_review.push_back(printer.clone());
        Ok(Switched { changed: changed || was_faulted, cancelled: None })
    }

    pub(crate) fn disable(
        &mut self,
        printer: &Name,
        reason: &Text,
        running: RunningJob,
        actor: &Owner,
    ) -> Result<Switched> {
        if let Some(switched) = self.switch_class(printer, Some(reason)) {
            return Ok(switched);
        }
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

    /// The switches that a printer of this name has, or would start with.
    pub fn switches_for(&self, printer: &Name) -> Switches {
        let entry = self.catalogue.printers.get(printer).filter(|it| !it.setup.policy.is_stand_in);
        entry.map_or_else(|| Switches::new(self.now.wall), |entry| entry.switches.clone())
    }

    pub(crate) fn put_printer(
        &mut self,
        setup: Setup,
        switches: Switches,
        classes: Vec<(Name, Option<Class>)>,
    ) {
        let name = setup.printer.name.clone();
        let entry = match self.catalogue.printers.remove(&name) {
            Some(old) => PrinterEntry { setup: Arc::new(setup), switches, ..old },
            None => PrinterEntry::new(setup, switches),
        };
        self.catalogue.printers.insert(name.clone(), entry);
        self.changed.push(name.clone());
        self.retry_now(&name);
        self.alerts_to_review.insert(Subject::Printer(name.clone()));
        self.put_classes(&name, classes);
    }

    /// Adds, replaces or removes a class by itself.
    pub(crate) fn put_class(&mut self, name: &Name, class: Option<Class>) {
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
        affected.into_iter().for_each(|name| self.replan(Scope::Destination(name)));
    }

    /// `classes` are those that change by the removal; for a class, itself.
    pub(crate) fn remove_destination(&mut self, name: &Name, classes: Vec<(Name, Option<Class>)>) {
        self.catalogue.printers.remove(name);
        self.changed.push(name.clone());
        self.alerts_to_review.insert(Subject::Printer(name.clone()));
        self.put_classes(name, classes);
    }

    pub(crate) fn put_form(&mut self, name: &Name, form: Option<Form>) {
        match form {
            Some(form) => self.catalogue.forms.insert(name.clone(), Arc::new(form)),
            None => self.catalogue.forms.remove(name),
        };
        self.alerts_to_review.insert(Subject::Form(name.clone()));
        self.replan(Scope::Form(name.clone()));
    }

    pub(crate) fn put_wheel_alert(&mut self, wheel: &Name, alert: Option<Alert>) {
        match alert {
            Some(alert) => self.catalogue.wheel_alerts.insert(wheel.clone(), alert),
            None => self.catalogue.wheel_alerts.remove(wheel),
        };
        self.alerts_to_review.insert(Subject::Wheel(wheel.clone()));
    }

    pub(crate) fn put_filters(&mut self, filters: FilterTable) {
        self.catalogue.filters = Arc::new(filters);
        self.replan(Scope::Filtered);
    }

    /// Keeps a printer for alignment patterns, once its running job has ended.
    pub(crate) fn reserve(&mut self, printer: &Name) -> Result<()> {
        if self.catalogue.printer(printer)?.is_reserved {
            let cause = format!("A form is already being aligned on printer \"{printer}\".");
            return Err(Problem::new(cause, "Wait for that lpadmin to end."));
        }
        self.catalogue.printers.entry(printer.clone()).and_modify(|entry| entry.is_reserved = true);
        Ok(())
    }

    pub(crate) fn release(&mut self, printer: &Name) {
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
