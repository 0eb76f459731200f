//! Puts new definitions of groups in force, without disturbing a running job.

use std::sync::Arc;

use liblp::Name;
use liblp::alert::Subject;
use liblp::class::Class;
use liblp::printer::{Switch, Switches};
use liblp::request::{Hold, Request};
use liblp::time::Epoch;

use crate::Queue;
use crate::action::{Action, SpoolChange};
use crate::groups::{Group, GroupChanges, Groups};
use crate::job::Job;
use crate::printer::{PrinterEntry, Setup};

impl Queue {
    pub(crate) fn put_groups(&mut self, groups: Groups, changed: GroupChanges) {
        let groups = Arc::new(groups);
        let before = std::mem::replace(&mut self.catalogue.groups, groups.clone());
        for (name, setups) in changed {
            self.put_group(before.named(&name), groups.named(&name), setups);
        }
    }

    /// Gives a destination the switches that it had when the scheduler last ran.
    pub(crate) fn restore_switches(&mut self, destination: &Name, switches: Switches) {
        if let Ok(own) = self.catalogue.switches_mut(destination) {
            *own = switches;
            self.changed.push(destination.clone());
        }
    }

    fn put_group(&mut self, old: Option<&Group>, new: Option<&Group>, setups: Vec<Setup>) {
        let names = || old.into_iter().chain(new).flat_map(Group::destinations);
        self.changed.extend(names().cloned());
        let numbers: Vec<_> = names().flat_map(|name| self.numbers_for(name)).collect();
        let jobs: Vec<_> = numbers.into_iter().filter_map(|number| self.remove(number)).collect();
        let on = Switch::on(self.now.wall);
        let accepting = old.and_then(|old| self.catalogue.switches(&old.name).ok());
        let accepting = accepting.map_or(on.clone(), |switches| switches.accepting.clone());
        let mut entries = Vec::new();
        if let Some(old) = old {
            self.catalogue.put_class(&old.name, None);
            let printers = old.devices.iter().map(|device| &device.printer);
            entries.extend(printers.clone().filter_map(|it| self.catalogue.printers.remove(it)));
            self.alerts_to_review.extend(printers.cloned().map(Subject::Printer));
        }
        let mut renamed = Vec::new();
        if let Some(new) = new.filter(|new| !new.devices.is_empty()) {
            let switches =
                Switches { accepting: on.clone(), enabled: on, ..Switches::new(Epoch(0)) };
            for (device, setup) in new.devices.iter().zip(setups) {
                let namesake =
                    old.and_then(|old| old.devices.iter().find(|it| it.name == device.name));
                let is_same = |entry: &PrinterEntry| {
                    entry.name() == &device.printer
                        || namesake.is_some_and(|it| entry.name() == &it.printer)
                };
                let former = entries.iter().position(is_same).map(|at| entries.swap_remove(at));
                let sets_state =
                    former.is_none() || old.is_some_and(|old| old.down_because != new.down_because);
                let mut entry = match former {
                    Some(former) => {
                        renamed.push((former.name().clone(), device.printer.clone()));
                        PrinterEntry { setup: setup.into(), ..former }
                    }
                    None => PrinterEntry::new(setup, switches.clone()),
                };
                if sets_state {
                    entry.switches.enabled = match new.down_because {
                        None => Switch::on(self.now.wall),
                        Some(reason) => Switch::off(self.now.wall, reason),
                    };
                }
                self.catalogue.printers.insert(device.printer.clone(), entry);
                self.retry_now(&device.printer);
            }
            if new.devices.len() > 1 {
                let members = new.devices.iter().map(|device| device.printer.clone()).collect();
                self.catalogue.put_class(
                    &new.name,
                    Some(Class { members, switches, settings: <_>::default() }),
                );
            }
            if let Ok(switches) = self.catalogue.switches_mut(&new.name) {
                switches.accepting = accepting;
            }
        }
        renamed.retain(|(from, to)| from != to);
        jobs.into_iter().for_each(|job| self.put_back(job, &renamed));
    }

    /// Follows its device to a new name, and is released if it had been left without one.
    fn put_back(&mut self, mut job: Box<Job>, renamed: &[(Name, Name)]) {
        let rename = |name: &mut Name| {
            *name =
                renamed.iter().find(|(from, _)| from == name).map_or(&*name, |it| &it.1).clone();
        };
        [&mut job.printer, &mut job.progress.printer].into_iter().flatten().for_each(rename);
        let mut request = Request::clone(&job.request);
        if self.catalogue.switches(&request.settings.destination).is_err() {
            rename(&mut request.settings.destination);
        }
        if self.catalogue.switches(&request.settings.destination).is_ok() {
            request.hold.take_if(|hold| matches!(hold, Hold::Stranded(_)));
        }
        if request != *job.request && !job.is_retiring() {
            job.request = request.into();
            self.actions.push(Action::Store(SpoolChange::Request(job.request.clone())));
        }
        let number = job.request.id.number;
        self.insert(job);
        self.place(number);
    }
}
