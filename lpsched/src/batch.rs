//! A line of items that are worked through in order, as many at a time as have gathered, so that
//! they can share a sync. Whoever must wait for an item anyway does the work, which saves waking
//! another thread and being woken by it.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

use liblp::workers::lock;
use lpspool::requests::LARGEST_BATCH;

/// An item's place in the line.
#[must_use = "nobody else may do the item"]
pub struct Place(u64);

/// The line, with whoever is working through it.
pub struct Batcher<T> {
    line: Mutex<Line<T>>,
    has_work: Condvar,
    batch_ended: Condvar,
}

struct Line<T> {
    items: VecDeque<T>,
    added: u64,
    done: u64,
    is_busy: bool,
}

impl<T> Default for Batcher<T> {
    fn default() -> Self {
        let line = Line { items: VecDeque::new(), added: 0, done: 0, is_busy: false };
        Self { line: line.into(), has_work: Condvar::new(), batch_ended: Condvar::new() }
    }
}

impl<T> Batcher<T> {
    /// For the thread in [`Self::serve`]. Never waits.
    pub fn push(&self, item: T) {
        let _ = self.add(item);
        self.has_work.notify_one();
    }

    /// Never waits. [`Self::await_done`] must follow.
    pub fn add(&self, item: T) -> Place {
        let mut line = lock(&self.line);
        line.items.push_back(item);
        line.added += 1;
        Place(line.added)
    }

    /// Returns once the item is done, by this thread or by another.
    pub fn await_done(&self, Place(place): Place, mut work: impl FnMut(Vec<T>)) {
        loop {
            let is_others_turn = |line: &mut Line<T>| line.is_busy && line.done < place;
            let waited = self.batch_ended.wait_while(lock(&self.line), is_others_turn);
            let mut line = waited.unwrap_or_else(PoisonError::into_inner);
            if line.done >= place {
                return;
            }
            let count = line.items.len().min(LARGEST_BATCH);
            let batch = line.items.drain(..count).collect();
            line.is_busy = true;
            drop(line);
            work(batch);
            let mut line = lock(&self.line);
            (line.is_busy, line.done) = (false, line.done + count as u64);
            drop(line);
            self.batch_ended.notify_all();
        }
    }

    /// Waits until all that was added so far is done.
    pub fn flush(&self) {
        let line = lock(&self.line);
        let added = line.added;
        drop(self.batch_ended.wait_while(line, |line| line.done < added));
    }

    pub fn serve(&self, mut work: impl FnMut(Vec<T>)) -> ! {
        loop {
            let waited = self.has_work.wait_while(lock(&self.line), |line| line.items.is_empty());
            let last = Place(waited.unwrap_or_else(PoisonError::into_inner).added);
            self.await_done(last, &mut work);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn each_item_is_done_once_and_in_order_whoever_does_it() {
        let (batcher, done): &(Batcher<usize>, Mutex<Vec<usize>>) = Box::leak(Box::default());
        let work = |batch: Vec<usize>| {
            assert!((1..=LARGEST_BATCH).contains(&batch.len()));
            thread::yield_now();
            lock(done).extend(batch);
        };
        thread::spawn(move || batcher.serve(work));
        let numbers = Mutex::new(0..);
        let take_part = |pushes: usize| {
            for _ in 0..20 {
                let mut numbers = lock(&numbers);
                let own = numbers.next().unwrap();
                let place = batcher.add(own);
                numbers.by_ref().take(pushes).for_each(|number| batcher.push(number));
                drop(numbers);
                batcher.await_done(place, work);
                assert!(lock(done).len() > own);
            }
        };
        thread::scope(|scope| {
            [0, 0, 1, 300].map(|pushes| drop(scope.spawn(move || take_part(pushes))))
        });
        batcher.flush();
        assert!(lock(done).iter().copied().eq(0..lock(&numbers).start));
    }
}
