//! The destinations and forms, for `lpstat`, the operator's page, metrics and IPP. None of this looks
//! at more jobs than it shows.

use std::collections::{BTreeMap, HashMap};

use liblp::class::Class;
use liblp::form::Form;
use liblp::protocol::Destinations;
use liblp::request::Owner;
use liblp::status::{ClassStatus, FormStatus};
use liblp::ticket::Ticket;
use liblp::time::Epoch;
use liblp::view::{
    Condition, Destination, DestinationQuery, Gauges, Mount, Overview, Page, Stock, Totals, Window,
};
use liblp::{Name, Problem, Result};

use super::slices::{QueueAccess, each_class, each_printer};
use crate::Queue;
use crate::printer::PrinterEntry;

/// Of each kind of thing that needs a person.
const NEEDS_SHOWN: Window = Window { skip: 0, take: 8 };

/// Those that are named, or all.
pub fn destinations(
    access: &impl QueueAccess,
    names: Option<&[Name]>,
    detail: bool,
    viewer: &Owner,
) -> Destinations {
    let (mut printers, mut classes) = (Vec::new(), Vec::new());
    let mut add_printer = |queue: &Queue, entry: &PrinterEntry| {
        if !entry.setup.policy.is_stand_in || viewer.user.system.is_none() {
            printers.push(queue.printer_status(entry, detail, viewer));
        }
    };
    let mut add_class = |_: &Queue, name: &Name, class: &Class| {
        let (members, accepting) = (class.members.clone(), class.switches.accepting.clone());
        classes.push(ClassStatus {
            name: name.clone(),
            members,
            accepting,
            running: class.running(),
        });
    };
    for name in names.unwrap_or_default() {
        access.read(|queue| {
            queue.catalogue.printers.get(name).into_iter().for_each(|it| add_printer(queue, it));
            queue.catalogue.classes.get(name).into_iter().for_each(|it| add_class(queue, name, it));
        });
    }
    if names.is_none() {
        each_printer(access, add_printer);
        each_class(access, add_class);
    }
    Destinations {
        default: access.read(|queue| queue.catalogue.default.clone()),
        printers,
        classes,
    }
}

pub fn destination(access: &impl QueueAccess, name: &Name, viewer: &Owner) -> Result<Destination> {
    access.read(|queue| {
        let mut found = destinations(queue, Some(std::slice::from_ref(name)), false, viewer);
        let (accepting, printer, members) = match (found.printers.pop(), found.classes.pop()) {
            (Some(status), _) => (status.switches.accepting.clone(), Some(status), Vec::new()),
            (None, Some(class)) => (class.accepting, None, class.members),
            (None, None) => return Err(Problem::unknown_destination(name)),
        };
        let (queued, oldest) = queue.load_of(name);
        let offers = |entry: &PrinterEntry| {
            Some(
                entry
                    .setup
                    .abilities()?
                    .offers(&Ticket::of_words(entry.setup.printer.default_words())),
            )
        };
        let offers = queue.catalogue.printers.get(name).and_then(offers).unwrap_or_default();
        Ok(Destination { name: name.clone(), accepting, queued, oldest, printer, members, offers })
    })
}

/// Printers, then classes.
pub fn find_destinations(
    access: &impl QueueAccess,
    query: &DestinationQuery,
    viewer: &Owner,
) -> Page<Destination> {
    let mut names = Vec::new();
    each_printer(access, |queue, entry| {
        let printer = &entry.setup.printer;
        let fields = [
            printer.name.as_bytes(),
            printer.description.as_ref(),
            printer.device.as_text().as_ref(),
        ];
        if query.condition.is_none_or(|wanted| wanted == queue.printer_state(entry).into())
            && query.search.matches(&fields)
        {
            names.push(printer.name.clone());
        }
    });
    if query.condition.is_none() {
        each_class(access, |_, name, _| {
            names.extend(query.search.matches(&[name.as_bytes()]).then(|| name.clone()))
        });
    }
    query.window.cut(names.iter(), |name| destination(access, name, viewer).ok())
}

pub fn forms(access: &impl QueueAccess, viewer: &Owner) -> Vec<FormStatus> {
    let mut mounts = HashMap::<_, Vec<_>>::new();
    each_printer(access, |_, entry| {
        for form in std::collections::BTreeSet::from_iter(entry.switches.forms()) {
            mounts.entry(form.clone()).or_default().push(entry.name().clone());
        }
    });
    access.read(|queue| {
        let status = |form: &Form| FormStatus {
            form: Form { alert: None, ..form.clone() }.into(),
            is_available: queue.catalogue.lets_in(&form.users, viewer),
            mounted_on: mounts.remove(&form.name).unwrap_or_default(),
        };
        queue.catalogue.forms.values().map(AsRef::as_ref).map(status).collect()
    })
}

/// Without the minutes, which the queue does not keep.
pub fn overview(access: &impl QueueAccess, viewer: &Owner) -> Overview {
    let (mut faulted, mut disabled, mut mounts) = (Vec::new(), Vec::new(), Vec::new());
    let (mut printers, mut printing) = (0, 0);
    each_printer(access, |queue, entry| {
        let name = entry.name();
        match queue.printer_state(entry).into() {
            Condition::Faulted => {
                faulted.extend(entry.fault.iter().map(|it| (it.since, name.clone())))
            }
            Condition::Disabled if queue.by_destination.contains_key(name) => {
                disabled.push((entry.switches.enabled.since, name.clone()))
            }
            Condition::Printing => printing += 1,
            _ => {}
        }
        mounts.extend(queue.mounts_wanted(entry));
        printers += 1;
    });
    let longest_first = |mut printers: Vec<(Epoch, Name)>| {
        printers.sort_unstable();
        NEEDS_SHOWN.cut(printers.into_iter(), |(_, name)| destination(access, &name, viewer).ok())
    };
    mounts.sort_by_key(|mount| std::cmp::Reverse(mount.jobs));
    let (stuck, queued) = access.read(|queue| {
        let shown = queue.index.stuck.iter().take(NEEDS_SHOWN.take);
        let rows = shown.filter_map(|number| queue.live_job(*number, viewer)).collect();
        let total = queue.index.stuck.len();
        (Page { rows, total: Some(total), has_more: total > NEEDS_SHOWN.take }, queue.backlog())
    });
    Overview {
        faulted: longest_first(faulted),
        disabled: longest_first(disabled),
        mounts: NEEDS_SHOWN.cut(mounts.into_iter(), Some),
        stuck,
        printers,
        printing,
        queued,
        minutes: Vec::new(),
    }
}

impl Queue {
    /// What jobs wait for that none of their printers has, where this is the first of those.
    fn mounts_wanted(&self, entry: &PrinterEntry) -> impl Iterator<Item = Mount> {
        let mut counts = BTreeMap::<Stock, usize>::new();
        for lane in entry.lanes.iter().map(|&id| self.lanes.get(id)) {
            let wheel = lane.needs.charset.as_ref();
            let mut entries =
                lane.needs.printers.iter().filter_map(|it| self.catalogue.printers.get(it));
            if lane.needs.is_alignment
                || lane.needs.printers.first() != Some(entry.name())
                || entries.any(|entry| entry.has_stock(&lane.needs))
            {
                continue;
            }
            let paper = entry.missing_paper(&lane.needs);
            let wheel = wheel.filter(|_| entry.lacks_wheel(wheel)).cloned().map(Stock::Wheel);
            for stock in paper.into_iter().chain(wheel) {
                *counts.entry(stock).or_default() += lane.jobs.len();
            }
        }
        let has_trays = entry.setup.printer.trays > 1;
        counts.into_iter().map(move |(stock, jobs)| Mount {
            printer: entry.name().clone(),
            stock,
            has_trays,
            jobs,
        })
    }

    fn gauges(&self, name: &Name, is_accepting: bool, entry: Option<&PrinterEntry>) -> Gauges {
        let (queued, oldest) = self.load_of(name);
        Gauges {
            destination: name.clone(),
            is_accepting,
            queued,
            oldest,
            condition: entry.map(|entry| self.printer_state(entry).into()),
            faults: entry.map_or(0, |entry| entry.fault_count),
            faulted_since: entry.and_then(|it| self.fault_status(it)).map(|it| it.since),
            totals: Totals::default(),
        }
    }
}

/// `any` is among them once it has had a job.
pub fn gauges(access: &impl QueueAccess, totals: impl Fn(&Name) -> Option<Totals>) -> Vec<Gauges> {
    let mut all = Vec::new();
    each_printer(access, |queue, entry| {
        all.push(queue.gauges(entry.name(), entry.switches.accepting.is_on(), Some(entry)))
    });
    each_class(access, |queue, name, class| {
        all.push(queue.gauges(name, class.switches.accepting.is_on(), None))
    });
    let any = access.read(|queue| queue.gauges(&Name::any(), true, None));
    all.extend(Some(any).filter(|any| any.queued > 0 || totals(&any.destination).is_some()));
    all.iter_mut().for_each(|it| it.totals = totals(&it.destination).unwrap_or_default());
    all
}
