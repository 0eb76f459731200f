//! A thread that works through a line of items in order, as many at a time as have gathered, so
//! that they can share a sync.

use std::sync::mpsc::{self, Receiver, Sender};

pub const LARGEST_BATCH: usize = 256;

enum Entry<T> {
    Item(T),
    /// Dropped once everything before it is done.
    Marker(#[expect(dead_code, reason = "only its drop matters")] Sender<()>),
}

pub struct Batcher<T>(Sender<Entry<T>>);

pub struct Batches<T>(Receiver<Entry<T>>);

pub fn channel<T>() -> (Batcher<T>, Batches<T>) {
    let (sender, receiver) = mpsc::channel();
    (Batcher(sender), Batches(receiver))
}

impl<T> Batcher<T> {
    /// Never waits.
    pub fn push(&self, item: T) {
        let _ = self.0.send(Entry::Item(item));
    }

    /// Waits until all that was pushed so far is done.
    pub fn flush(&self) {
        let (marker, done) = mpsc::channel();
        let _ = self.0.send(Entry::Marker(marker));
        let _ = done.recv();
    }
}

impl<T> Batches<T> {
    pub fn serve(self, mut work: impl FnMut(Vec<T>)) {
        while let Ok(first) = self.0.recv() {
            let (mut items, mut markers) = (Vec::new(), Vec::new());
            for entry in [first].into_iter().chain(self.0.try_iter().take(LARGEST_BATCH - 1)) {
                match entry {
                    Entry::Item(item) => items.push(item),
                    marker => markers.push(marker),
                }
            }
            if !items.is_empty() {
                work(items);
            }
        }
    }
}
