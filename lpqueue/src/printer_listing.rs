//! The destinations as the operator's page, metrics and IPP show them. None of this looks at more
//! jobs than it shows.

use std::collections::BTreeMap;

use liblp::access::User;
use liblp::request::{Choices, Owner};
use liblp::time::Epoch;
use liblp::view::{
    self, Condition, Destination, DestinationQuery, Gauges, Mount, Overview, Page, Stock, Totals,
    Window,
};
use liblp::{Name, Problem, Result};

use super::catalogue::PrinterEntry;
use super::{Draft, Queue};

/// Of each kind of thing that needs a person.
const NEEDS_SHOWN: Window = Window { skip: 0, take: 8 };

impl Queue {
    pub fn backlog(&self) -> usize {
        self.jobs.len()
    }

    fn condition(&self, entry: &PrinterEntry) -> Condition {
        if self.fault_status(entry).is_some() {
            Condition::Faulted
        } else if !entry.switches.enabled.is_on() {
            Condition::Disabled
        } else if entry.printing.is_empty() {
            Condition::Idle
        } else {
            Condition::Printing
        }
    }

    /// How many jobs it has, and since when the oldest waits.
    fn load_of(&self, destination: &Name) -> (usize, Option<Epoch>) {
        let Some(numbers) = self.index.by_destination.get(destination) else { return (0, None) };
        let oldest = numbers.first().and_then(|number| self.jobs.get(number));
        (numbers.len(), oldest.map(|job| job.request.submitted))
    }

    pub fn destination(&self, name: &Name, viewer: &Owner) -> Result<Destination> {
        let mut found = self.destinations(Some(std::slice::from_ref(name)), false, viewer);
        let (accepting, printer, members) = match (found.printers.pop(), found.classes.pop()) {
            (Some(status), _) => {
                let entry = self.catalogue.printer(name)?;
                let settings = &entry.setup.printer;
                let printer = view::Printer {
                    condition: self.condition(entry),
                    description: status.description,
                    device: settings.device.clone(),
                    enabled: status.switches.enabled,
                    fault: status.fault,
                    printing: status.printing,
                    form: status.switches.form,
                    wheel: status.switches.wheel,
                    classes: entry.classes.clone(),
                    model: entry.setup.model,
                    takes_anything: settings.content_types.iter().any(|it| it.is_any()),
                };
                (status.switches.accepting, Some(printer), Vec::new())
            }
            (None, Some(class)) => (class.accepting, None, class.members),
            (None, None) => return Err(Problem::unknown_destination(name)),
        };
        let (queued, oldest) = self.load_of(name);
        Ok(Destination { name: name.clone(), accepting, queued, oldest, printer, members })
    }

    /// Printers, then classes.
    pub fn find_destinations(&self, query: &DestinationQuery, viewer: &Owner) -> Page<Destination> {
        let printers = self.catalogue.printers.iter().filter(|(name, entry)| {
            let printer = &entry.setup.printer;
            let (description, device) = (&printer.description, printer.device.as_text());
            query.condition.is_none_or(|wanted| wanted == self.condition(entry))
                && query.search.matches(&[name.as_bytes(), description.as_ref(), device.as_ref()])
        });
        let classes = self.catalogue.classes.keys();
        let classes = classes
            .filter(|name| query.condition.is_none() && query.search.matches(&[name.as_bytes()]));
        let names = printers.map(|(name, _)| name).chain(classes);
        query.window.cut(names, |name| self.destination(name, viewer).ok())
    }

    /// Without the minutes, which the queue does not keep.
    pub fn overview(&self, viewer: &Owner) -> Overview {
        let (mut faulted, mut disabled, mut printing) = (Vec::new(), Vec::new(), 0);
        for (name, entry) in &self.catalogue.printers {
            match self.condition(entry) {
                Condition::Faulted => faulted.extend(entry.fault.iter().map(|it| (it.since, name))),
                Condition::Disabled if self.index.by_destination.contains_key(name) => {
                    disabled.push((entry.switches.enabled.since, name))
                }
                Condition::Printing => printing += 1,
                _ => {}
            }
        }
        let longest_first = |mut printers: Vec<(Epoch, &Name)>| {
            printers.sort_unstable();
            NEEDS_SHOWN.cut(printers.into_iter(), |(_, name)| self.destination(name, viewer).ok())
        };
        Overview {
            faulted: longest_first(faulted),
            disabled: longest_first(disabled),
            mounts: NEEDS_SHOWN.cut(self.mounts().into_iter(), Some),
            stuck: NEEDS_SHOWN
                .cut(self.index.stuck.iter(), |number| self.live_job(*number, viewer)),
            printers: self.catalogue.printers.len(),
            printing,
            queued: self.backlog(),
            minutes: Vec::new(),
        }
    }

    /// What jobs wait for because none of their printers has it; the most wanted first.
    fn mounts(&self) -> Vec<Mount> {
        let mut counts = BTreeMap::<(&Name, Stock), usize>::new();
        for lane in self.lanes.all().filter(|lane| !lane.needs.is_alignment) {
            let (form, wheel) = (lane.needs.form.as_ref(), lane.needs.charset.as_ref());
            let printers = lane.needs.printers.iter();
            let entries = printers.filter_map(|name| self.catalogue.printers.get(name));
            let is_stocked = entries.clone().any(|entry| entry.has_stock(form, wheel));
            let Some(entry) = entries.clone().next().filter(|_| !is_stocked) else { continue };
            let paper = match (form, &entry.switches.form) {
                (Some(form), mounted) if mounted.as_ref() != Some(form) => {
                    Some(Stock::Form(form.clone()))
                }
                (None, Some(mounted)) => Some(Stock::PlainPaper(mounted.clone())),
                _ => None,
            };
            let wheel = wheel.filter(|_| entry.lacks_wheel(wheel)).cloned().map(Stock::Wheel);
            for stock in paper.into_iter().chain(wheel) {
                *counts.entry((entry.name(), stock)).or_default() += lane.jobs.len();
            }
        }
        let mount = |((printer, stock), jobs)| Mount { printer: Name::clone(printer), stock, jobs };
        let mut mounts: Vec<_> = counts.into_iter().map(mount).collect();
        mounts.sort_by_key(|mount| std::cmp::Reverse(mount.jobs));
        mounts
    }

    /// `any` is among them once it has had a job.
    pub fn gauges(&self, totals: impl Fn(&Name) -> Option<Totals>) -> Vec<Gauges> {
        let gauges = |name: &Name, is_accepting: bool, entry: Option<&PrinterEntry>| {
            let (queued, oldest) = self.load_of(name);
            Gauges {
                destination: name.clone(),
                is_accepting,
                queued,
                oldest,
                condition: entry.map(|entry| self.condition(entry)),
                faults: entry.map_or(0, |entry| entry.fault_count),
                faulted_since: entry.and_then(|it| self.fault_status(it)).map(|it| it.since),
                totals: totals(name).unwrap_or_default(),
            }
        };
        let printers = self.catalogue.printers.iter();
        let printers =
            printers.map(|(name, it)| gauges(name, it.switches.accepting.is_on(), Some(it)));
        let classes = self.catalogue.classes.iter();
        let classes = classes.map(|(name, it)| gauges(name, it.switches.accepting.is_on(), None));
        let any = Some(Name::any())
            .filter(|any| self.index.by_destination.contains_key(any) || totals(any).is_some());
        printers.chain(classes).chain(any.map(|any| gauges(&any, true, None))).collect()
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
}
