//! Puts the queues of qconfig into the catalogue, without disturbing a running job.

use std::collections::BTreeMap;
use std::sync::Arc;

use liblp::Name;
use liblp::alert::Subject;
use liblp::name::RequestNumber;
use liblp::printer::{Switch, Switches};
use liblp::request::{Hold, Request};
use qdaemon::qconfig::{self, Qconfig};

use super::Member;
use crate::queue::catalogue::{Class, Setup, Station};
use crate::queue::job::Job;
use crate::queue::{Action, Queue, SpoolChange};

/// Each queue that is new, different or gone, with a setup for each device that it now has.
type Changes = BTreeMap<Name, Vec<Setup>>;

impl Member {
    pub fn changes(old: &Qconfig, new: &Qconfig, setup: impl Fn(Self) -> Setup) -> Changes {
        let gone = old.queues().iter().filter(|queue| new.queue(&queue.name).is_none());
        let differing = new.queues().iter().filter(|&queue| old.queue(&queue.name) != Some(queue));
        let with_setups = |queue: &Arc<qconfig::Queue>| {
            let member = |index| Self { queue: queue.clone(), index, is_shell: false };
            (queue.name.clone(), (0..queue.devices.len()).map(member).map(&setup).collect())
        };
        gone.map(|queue| (queue.name.clone(), Vec::new()))
            .chain(differing.map(with_setups))
            .collect()
    }
}

impl Queue {
    pub fn put_qconfig(&mut self, qconfig: Arc<Qconfig>, changed: Changes) {
        let before = std::mem::replace(&mut self.catalogue.qconfig, qconfig.clone());
        for (name, setups) in changed {
            let (old, new) = (before.queue(&name), qconfig.queue(&name));
            self.put_aix_queue(old.map(Arc::as_ref), new.map(Arc::as_ref), setups);
        }
    }

    /// Gives a destination the switches that it had when the scheduler last ran.
    pub fn restore_switches(&mut self, destination: &Name, switches: Switches) {
        if let Ok(own) = self.catalogue.switches_mut(destination) {
            *own = switches;
            self.changed.push(destination.clone());
        }
    }

    /// The requests in the queues of qconfig.
    pub fn aix_numbers(&self) -> Vec<RequestNumber> {
        let queues = self.catalogue.qconfig.queues().iter();
        let ids = queues.flat_map(|it| it.destinations()).flat_map(|it| self.requests_for(it));
        ids.map(|id| id.number).collect()
    }

    fn put_aix_queue(
        &mut self,
        old: Option<&qconfig::Queue>,
        new: Option<&qconfig::Queue>,
        setups: Vec<Setup>,
    ) {
        let names = || old.into_iter().chain(new).flat_map(qconfig::Queue::destinations);
        self.changed.extend(names().cloned());
        let numbers: Vec<_> = names().flat_map(|name| self.numbers_for(name)).collect();
        let jobs: Vec<_> = numbers.into_iter().filter_map(|number| self.remove(number)).collect();
        let on = Switch::on(self.now.wall);
        let accepting = old.and_then(|old| self.catalogue.switches(&old.name).ok());
        let accepting = accepting.map_or(on.clone(), |switches| switches.accepting.clone());
        let mut stations = Vec::new();
        if let Some(old) = old {
            self.catalogue.put_class(&old.name, None);
            let printers = old.devices.iter().map(|device| &device.printer);
            stations.extend(printers.clone().filter_map(|it| self.catalogue.printers.remove(it)));
            self.alerts_to_review.extend(printers.cloned().map(Subject::Printer));
        }
        let mut renamed = Vec::new();
        if let Some(new) = new.filter(|new| !new.devices.is_empty()) {
            let switches = Switches { accepting: on.clone(), enabled: on, form: None, wheel: None };
            for (device, setup) in new.devices.iter().zip(setups) {
                let is_same = |station: &Station| {
                    station.name() == &device.printer
                        || station
                            .setup
                            .aix
                            .as_ref()
                            .is_some_and(|it| it.device().name == device.name)
                };
                let former = stations.iter().position(is_same).map(|at| stations.swap_remove(at));
                let sets_state = former.is_none() || old.is_some_and(|old| old.is_up != new.is_up);
                let mut station = match former {
                    Some(former) => {
                        renamed.push((former.name().clone(), device.printer.clone()));
                        Station { setup: setup.into(), ..former }
                    }
                    None => Station::new(setup, switches.clone()),
                };
                if sets_state {
                    station.switches.enabled = match new.is_up {
                        true => Switch::on(self.now.wall),
                        false => Switch::off(self.now.wall, "up = FALSE in qconfig"),
                    };
                }
                self.catalogue.printers.insert(device.printer.clone(), station);
                self.retry_now(&device.printer);
            }
            if new.devices.len() > 1 {
                let members = new.devices.iter().map(|device| device.printer.clone()).collect();
                self.catalogue.put_class(&new.name, Some(Class { members, switches }));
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
