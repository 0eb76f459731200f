//! Directory queues, which stand in the catalogue as printers, and what the directory is told of
//! our own.

use std::sync::Arc;

use liblp::Name;
use liblp::printer::Switches;
use liblp::request::Owner;
use liblp::status::FaultStatus;

use super::Queue;
use super::catalogue::{Catalogue, Setup, Station};
use crate::directory::Shared;

impl Catalogue {
    pub fn shared(&self, name: &Name) -> Option<&Arc<Shared>> {
        self.printers.get(name)?.setup.shared.as_ref()
    }

    /// Whether it is a printer or class of this machine's own.
    pub fn is_local(&self, name: &Name) -> bool {
        self.switches(name).is_ok() && self.shared(name).is_none()
    }

    /// A job from another machine is never passed on to a directory queue: it might come back.
    pub(super) fn may_print(&self, setup: &Setup, who: &Owner) -> bool {
        let is_welcome = |shared: &Arc<Shared>| {
            who.user.system.is_none() && shared.queue.may_admit(&who.user.login)
        };
        self.lets_in(&setup.printer.users, who) && setup.shared.as_ref().is_none_or(is_welcome)
    }

    pub fn local_printers(&self) -> impl Iterator<Item = &Station> {
        self.printers.values().filter(|station| station.setup.shared.is_none())
    }
}

impl Queue {
    /// A local destination of that name wins.
    pub fn put_shared(&mut self, setup: Setup, switches: Switches) {
        if !self.catalogue.is_local(&setup.printer.name) {
            let default = self.catalogue.default.clone();
            self.put_printer(setup, |own| own.clone_from(&switches), Vec::new());
            // It may be a directory queue that is yet to come.
            self.catalogue.default = default;
        }
    }

    /// Returns false if it must stay, for its jobs.
    pub fn remove_shared(&mut self, name: &Name) -> bool {
        if self.catalogue.shared(name).is_none() {
            return true;
        }
        let is_coming = self.storing.values().any(|request| request.settings.destination == *name);
        if is_coming || self.by_destination.contains_key(name) || self.request_on(name).is_some() {
            return false;
        }
        let default = self.catalogue.default.clone();
        self.remove_destination(name, Vec::new());
        self.catalogue.default = default;
        true
    }

    pub fn busy_shared_queues(&self) -> Vec<Name> {
        let busy = self.by_destination.keys();
        busy.filter(|name| self.catalogue.shared(name).is_some()).cloned().collect()
    }

    /// The printers whose settings or state have changed since the last call.
    pub fn take_changed(&mut self) -> Vec<Name> {
        std::mem::take(&mut self.changed)
    }

    /// A fault lasts here until a job has printed, so that it does not come and go with each try.
    pub fn local_state(&self, name: &Name) -> Option<(Arc<Setup>, Switches, Option<FaultStatus>)> {
        let station = self.catalogue.printers.get(name).filter(|it| it.setup.shared.is_none())?;
        let fault = station.fault.as_ref().map(|fault| FaultStatus {
            reason: fault.reason.clone(),
            since: fault.since,
            next_try: None,
        });
        Some((station.setup.clone(), station.switches.clone(), fault))
    }
}
