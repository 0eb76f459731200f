//! Goes through jobs or printers in order, and lets go of the queue between slices.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Bound::{Excluded, Unbounded};

use liblp::Name;
use liblp::class::Class;

use crate::Queue;
use crate::catalogue::Catalogue;
use crate::job::{Job, Rank};
use crate::printer::PrinterEntry;

pub(super) const SLICE: usize = 2000;

/// The queue behind whatever guards it.
pub trait QueueAccess {
    fn read<T>(&self, look: impl FnOnce(&Queue) -> T) -> T;

    /// Called between slices.
    fn let_others_in(&self) {}
}

impl QueueAccess for Queue {
    fn read<T>(&self, look: impl FnOnce(&Queue) -> T) -> T {
        look(self)
    }
}

impl Queue {
    fn slice_after(&self, destinations: Option<&[Name]>, after: Rank) -> Vec<Rank> {
        let sets: Vec<_> = match destinations {
            None => vec![&self.index.by_rank],
            Some(names) => names.iter().filter_map(|name| self.by_destination.get(name)).collect(),
        };
        let mut rests: Vec<_> =
            sets.iter().map(|set| set.range((Excluded(after), Unbounded))).collect();
        if let [only] = &mut rests[..] {
            return only.take(SLICE).copied().collect();
        }
        let count = rests.len();
        let mut next_of = |at: usize| Some(Reverse((*rests[at].next()?, at)));
        let mut heads: BinaryHeap<_> = (0..count).filter_map(&mut next_of).collect();
        let merged = std::iter::from_fn(|| {
            let Reverse((rank, at)) = heads.pop()?;
            heads.extend(next_of(at));
            Some(rank)
        });
        merged.take(SLICE).collect()
    }
}

/// The jobs of these destinations, or all, in queue order.
pub fn each_job(
    access: &impl QueueAccess,
    destinations: Option<&[Name]>,
    mut visit: impl FnMut(&Queue, &Job),
) {
    let mut after = Rank::FIRST;
    let mut take_slice = |queue: &Queue| {
        let ranks = queue.slice_after(destinations, after);
        // Looked up in one go, the cache misses overlap.
        let jobs: Vec<&Job> = ranks.iter().map(|rank| &*queue.jobs[&rank.number]).collect();
        jobs.into_iter().for_each(|job| visit(queue, job));
        after = ranks.last().copied().unwrap_or(after);
        ranks.len() == SLICE
    };
    while access.read(&mut take_slice) {
        access.let_others_in();
    }
}

fn each_named<T>(
    access: &impl QueueAccess,
    all: fn(&Catalogue) -> &BTreeMap<Name, T>,
    mut visit: impl FnMut(&Queue, &Name, &T),
) {
    let mut after = Unbounded;
    let mut take_slice = |queue: &Queue| {
        let slice = all(&queue.catalogue).range::<Name, _>((after.clone(), Unbounded)).take(SLICE);
        let last = slice.inspect(|(name, item)| visit(queue, name, item)).nth(SLICE - 1);
        last.map(|(name, _)| after = Excluded(name.clone())).is_some()
    };
    while access.read(&mut take_slice) {
        access.let_others_in();
    }
}

/// By name.
pub fn each_printer(access: &impl QueueAccess, mut visit: impl FnMut(&Queue, &PrinterEntry)) {
    each_named(access, |catalogue| &catalogue.printers, |queue, _, entry| visit(queue, entry));
}

/// By name.
pub fn each_class(access: &impl QueueAccess, visit: impl FnMut(&Queue, &Name, &Class)) {
    each_named(access, |catalogue| &catalogue.classes, visit);
}
