//! Plans waiting jobs afresh after a change of configuration, a slice at a time.
//!
//! Jobs are taken in queue order. One that is still to be planned does not start.

use std::ops::Bound::{Excluded, Unbounded};

use liblp::Name;
use liblp::request::Request;

use crate::Queue;
use crate::job::Rank;

/// How many pairs of a job and a printer one slice looks at.
const SLICE: usize = 500;

/// The jobs that a change concerns.
#[derive(PartialEq, Eq)]
pub(crate) enum Scope {
    Destination(Name),
    Form(Name),
    /// All that may need a filter.
    Filtered,
}

impl Scope {
    fn covers(&self, request: &Request) -> bool {
        match self {
            Self::Destination(name) => request.settings.destination == *name,
            Self::Form(name) => request.settings.form.as_ref() == Some(name),
            Self::Filtered => !request.settings.is_raw(),
        }
    }
}

pub(crate) struct Replan {
    scope: Scope,
    done_up_to: Rank,
}

impl Queue {
    pub(crate) fn replan(&mut self, scope: Scope) {
        self.replans.retain(|replan| replan.scope != scope);
        self.replan_slice(Replan { scope, done_up_to: Rank::FIRST });
    }

    /// Whether the event `ContinueReplanning` has work to do.
    pub fn is_replanning(&self) -> bool {
        !self.replans.is_empty()
    }

    pub(crate) fn continue_replanning(&mut self) {
        if let Some(replan) = self.replans.pop_front() {
            self.replan_slice(replan);
        }
    }

    pub(crate) fn awaits_replanning(&self, rank: Rank) -> bool {
        let mut behind = self.replans.iter().filter(|replan| replan.done_up_to < rank);
        behind.any(|replan| replan.scope.covers(&self.jobs[&rank.number].request))
    }

    fn replan_slice(&mut self, mut replan: Replan) {
        let mut work = 0;
        while work < SLICE {
            let ranks = match &replan.scope {
                Scope::Destination(name) => self.by_destination.get(name),
                _ => Some(&self.index.by_rank),
            };
            let later = (Excluded(replan.done_up_to), Unbounded);
            let Some(&rank) = ranks.and_then(|ranks| ranks.range(later).next()) else { return };
            replan.done_up_to = rank;
            work += 1;
            let request = &self.jobs[&rank.number].request;
            if replan.scope.covers(request) {
                work += self.catalogue.candidates(&request.settings.destination).len();
                self.place(rank.number);
            }
        }
        self.replans.push_back(replan);
    }
}
