//! Printers that stand for queues elsewhere, and what others are told of our own.

use std::sync::Arc;

use liblp::Name;
use liblp::printer::Switches;
use liblp::request::Owner;
use liblp::status::FaultStatus;

use super::catalogue::Catalogue;
use crate::Queue;
use crate::printer::{PrinterEntry, Setup};

impl Catalogue {
    pub fn stand_in(&self, name: &Name) -> Option<&Arc<Setup>> {
        self.printers.get(name).map(|entry| &entry.setup).filter(|setup| setup.policy.is_stand_in)
    }

    /// Whether it is a printer or class of this machine's own.
    pub fn is_local(&self, name: &Name) -> bool {
        self.switches(name).is_ok() && self.stand_in(name).is_none()
    }

    pub(crate) fn may_print(&self, setup: &Setup, who: &Owner) -> bool {
        let policy = &setup.policy;
        self.lets_in(&setup.printer.users, who)
            && (!policy.is_stand_in || who.user.system.is_none())
            && policy.origin.as_ref().is_none_or(|origin| origin.admits(&who.user))
    }

    pub fn local_printers(&self) -> impl Iterator<Item = &PrinterEntry> {
        self.printers.values().filter(|entry| !entry.setup.policy.is_stand_in)
    }
}

impl Queue {
    /// A local destination of that name wins.
    pub(crate) fn put_stand_in(&mut self, setup: Setup, switches: Switches) {
        if !self.catalogue.is_local(&setup.printer.name) {
            let default = self.catalogue.default.clone();
            self.put_printer(setup, switches, Vec::new());
            // It may be a stand-in that is yet to come.
            self.catalogue.default = default;
        }
    }

    /// Returns false if it must stay, for its jobs.
    pub(crate) fn remove_stand_in(&mut self, name: &Name) -> bool {
        if self.catalogue.stand_in(name).is_none() {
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

    /// A fault lasts here until a job has printed, so that it does not come and go with each try.
    pub fn local_state(&self, name: &Name) -> Option<(Arc<Setup>, Switches, Option<FaultStatus>)> {
        let entry = self.catalogue.printers.get(name).filter(|it| !it.setup.policy.is_stand_in)?;
        let fault = entry.fault.as_ref().map(|fault| FaultStatus {
            reason: fault.reason.clone(),
            since: fault.since,
            next_try: None,
        });
        Some((entry.setup.clone(), entry.switches.clone(), fault))
    }
}
