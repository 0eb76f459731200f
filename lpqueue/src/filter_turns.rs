//! The jobs that wait for a slow filter. Destinations take turns, so that no backlog holds up
//! another queue's receipt.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap, VecDeque};

use liblp::Name;
use liblp::name::RequestNumber;

use crate::job::{Job, Rank};

#[derive(Default)]
pub(crate) struct FilterTurns {
    /// It has the keys of `waiting`, each once. An emptied one leaves when its turn comes.
    order: VecDeque<Name>,
    waiting: HashMap<Name, BTreeSet<Rank>>,
    places: HashMap<RequestNumber, (Name, Rank)>,
}

impl FilterTurns {
    pub fn add(&mut self, job: &Job) {
        let (destination, rank) = (job.request.settings.destination.clone(), job.rank());
        self.remove(rank.number);
        self.places.insert(rank.number, (destination.clone(), rank));
        let entry = self.waiting.entry(destination);
        if let Entry::Vacant(place) = &entry {
            self.order.push_back(place.key().clone());
        }
        entry.or_default().insert(rank);
    }

    pub fn remove(&mut self, number: RequestNumber) {
        if let Some((destination, rank)) = self.places.remove(&number) {
            self.waiting.entry(destination).and_modify(|ranks| _ = ranks.remove(&rank));
        }
    }

    pub fn take_next(&mut self) -> Option<RequestNumber> {
        loop {
            let destination = self.order.pop_front()?;
            let Some(rank) = self.waiting.get_mut(&destination).and_then(BTreeSet::pop_first)
            else {
                self.waiting.remove(&destination);
                continue;
            };
            self.order.push_back(destination);
            self.places.remove(&rank.number);
            return Some(rank.number);
        }
    }
}
