//! Waiting jobs, grouped by what they need, so that a printer never searches past jobs that it
//! cannot take.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use liblp::Name;
use liblp::alert::Subject;

use crate::Queue;
use crate::job::{LaneId, Rank};

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Needs {
    /// Those that can print the job, best first.
    pub printers: Vec<Name>,
    /// Only one that must be mounted.
    pub form: Option<Name>,
    /// See [`crate::Plan::chooses_its_tray`].
    pub chooses_its_tray: bool,
    pub charset: Option<Name>,
    pub is_alignment: bool,
    /// Its class is disabled.
    pub is_stopped: bool,
}

impl Needs {
    /// What an operator may have to mount.
    fn stock(&self) -> impl Iterator<Item = Subject> + use<> {
        let (form, wheel) = (self.form.clone(), self.charset.clone());
        form.map(Subject::Form).into_iter().chain(wheel.map(Subject::Wheel))
    }
}

pub(crate) struct Lane {
    pub needs: Arc<Needs>,
    /// Never empty.
    pub jobs: BTreeSet<Rank>,
}

#[derive(Default)]
pub(crate) struct Lanes {
    lanes: HashMap<LaneId, Lane>,
    by_needs: HashMap<Arc<Needs>, LaneId>,
    by_stock: BTreeSet<(Subject, LaneId)>,
    last_id: u64,
}

impl Lanes {
    pub fn get(&self, id: LaneId) -> &Lane {
        &self.lanes[&id]
    }

    pub fn wanting(&self, stock: &Subject) -> impl Iterator<Item = &Lane> {
        let ids = (stock.clone(), LaneId(0))..=(stock.clone(), LaneId(u64::MAX));
        self.by_stock.range(ids).map(|(_, id)| self.get(*id))
    }
}

impl Queue {
    pub(crate) fn enter_lane(&mut self, rank: Rank, needs: Needs) -> LaneId {
        let id = self.lanes.by_needs.get(&needs).copied().unwrap_or_else(|| self.open_lane(needs));
        if let Some(lane) = self.lanes.lanes.get_mut(&id) {
            lane.jobs.insert(rank);
        }
        self.review_lane(id);
        id
    }

    fn open_lane(&mut self, needs: Needs) -> LaneId {
        self.lanes.last_id += 1;
        let (id, needs) = (LaneId(self.lanes.last_id), Arc::new(needs));
        for printer in &needs.printers {
            if let Some(entry) = self.catalogue.printers.get_mut(printer) {
                entry.lanes.push(id);
            }
        }
        self.lanes.by_stock.extend(needs.stock().map(|stock| (stock, id)));
        self.lanes.by_needs.insert(needs.clone(), id);
        self.lanes.lanes.insert(id, Lane { needs, jobs: BTreeSet::new() });
        id
    }

    pub(crate) fn leave_lane(&mut self, rank: Rank, id: LaneId) {
        self.review_lane(id);
        let Some(lane) = self.lanes.lanes.get_mut(&id) else { return };
        lane.jobs.remove(&rank);
        if !lane.jobs.is_empty() {
            return;
        }
        let needs = lane.needs.clone();
        self.lanes.lanes.remove(&id);
        self.lanes.by_needs.remove(&needs);
        for stock in needs.stock() {
            self.lanes.by_stock.remove(&(stock, id));
        }
        for printer in &needs.printers {
            if let Some(entry) = self.catalogue.printers.get_mut(printer) {
                entry.lanes.retain(|&other| other != id);
            }
        }
    }

    /// Has the lane's printers look for work, those without a fault first.
    pub(crate) fn review_lane(&mut self, id: LaneId) {
        let needs = &self.lanes.get(id).needs;
        let entries = || needs.printers.iter().filter_map(|name| self.catalogue.printers.get(name));
        for faulted in [false, true] {
            let chosen =
                entries().filter(|entry| entry.can_start() && entry.fault.is_some() == faulted);
            self.printers_to_review.extend(chosen.map(|entry| entry.name().clone()));
        }
        self.alerts_to_review.extend(needs.stock());
    }
}
