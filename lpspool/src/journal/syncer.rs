//! Writes to the journal's file, with one sync for all the threads that wait for one.
//!
//! After a failed sync the kernel may have dropped the data, and the next sync would succeed
//! without it. So every write is remembered until it is synced, and made again after a failure.

use std::collections::BTreeMap;
use std::io;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use liblp::workers::lock;
use nix::libc::EIO;

use crate::disk::File;

/// What the journal needs of its file.
pub trait Medium {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
}

impl Medium for File {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }
}

pub(super) struct Syncer<M> {
    pub file: M,
    unsynced: Mutex<Unsynced>,
    failures: AtomicU64,
    /// Locked during a sync.
    last: Mutex<LastSync>,
}

struct Unsynced {
    /// Of all writes so far.
    count: u64,
    /// By offset, each with its place in that count.
    writes: BTreeMap<u64, (u64, Vec<u8>)>,
}

#[derive(Default)]
struct LastSync {
    covered_writes: u64,
    has_failed: bool,
    error_code: i32,
}

impl<M: Medium> Syncer<M> {
    pub fn new(file: M) -> Self {
        // An earlier scheduler may have left a write unsynced.
        let unsynced = Mutex::new(Unsynced { count: 1, writes: BTreeMap::new() });
        Self { file, unsynced, failures: 0.into(), last: Mutex::default() }
    }

    pub fn write_at(&self, bytes: Vec<u8>, offset: u64) -> io::Result<()> {
        let mut unsynced = lock(&self.unsynced);
        self.file.write_at(&bytes, offset)?;
        unsynced.count += 1;
        let place = unsynced.count;
        unsynced.writes.insert(offset, (place, bytes));
        Ok(())
    }

    /// Runs `write`, and then syncs unless another thread's sync has covered it. The kernel
    /// reports a lost write only once, so any sync that fails meanwhile counts as this one's.
    pub fn after<T>(&self, write: impl FnOnce() -> T) -> (T, io::Result<()>) {
        let failures = self.failures.load(SeqCst);
        let value = write();
        let own_writes = lock(&self.unsynced).count;
        let mut last = lock(&self.last);
        if last.covered_writes < own_writes {
            match self.sync(last.has_failed) {
                Ok(covered) => (last.covered_writes, last.has_failed) = (covered, false),
                Err(error) => {
                    (last.error_code, last.has_failed) =
                        (error.raw_os_error().unwrap_or(EIO), true);
                    self.failures.fetch_add(1, SeqCst);
                }
            }
        }
        let has_failed = self.failures.load(SeqCst) != failures;
        (
            value,
            if has_failed { Err(io::Error::from_raw_os_error(last.error_code)) } else { Ok(()) },
        )
    }

    /// Returns how many writes are now durable.
    fn sync(&self, must_rewrite: bool) -> io::Result<u64> {
        let unsynced = lock(&self.unsynced);
        if must_rewrite {
            for (offset, (_, bytes)) in &unsynced.writes {
                self.file.write_at(bytes, *offset)?;
            }
        }
        let covered = unsynced.count;
        drop(unsynced);
        self.file.sync()?;
        lock(&self.unsynced).writes.retain(|_, (place, _)| *place > covered);
        Ok(covered)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::{Cell, RefCell};

    use super::*;

    /// Drops what it has cached when a sync fails, as Linux does.
    #[derive(Default)]
    struct Disk {
        cached: RefCell<Vec<u8>>,
        durable: RefCell<Vec<u8>>,
        fails_next: Cell<bool>,
        syncs: Cell<u32>,
    }

    impl Medium for Disk {
        fn write_at(&self, bytes: &[u8], _: u64) -> io::Result<()> {
            self.cached.borrow_mut().extend(bytes);
            Ok(())
        }

        fn sync(&self) -> io::Result<()> {
            self.syncs.set(self.syncs.get() + 1);
            let cached = self.cached.take();
            if self.fails_next.take() {
                return Err(io::Error::from_raw_os_error(EIO));
            }
            self.durable.borrow_mut().extend(cached);
            Ok(())
        }
    }

    #[test]
    fn a_write_shares_the_fate_of_the_sync_that_covered_it_and_is_made_again_after_a_failure() {
        let syncer = Syncer::new(Disk::default());
        // The inner call stands for another thread, which syncs between our write and our sync.
        let overtaken = |byte: u8, fails: bool| {
            syncer.file.fails_next.set(fails);
            let write = |byte: u8| syncer.write_at(vec![byte], byte.into()).unwrap();
            let synced = syncer.after(|| (write(byte), syncer.after(|| write(byte + 1)))).1;
            (synced.is_ok(), syncer.file.syncs.take())
        };
        assert_eq!(overtaken(1, false), (true, 1));
        assert_eq!(overtaken(3, true), (false, 2));
        assert_eq!(overtaken(5, false), (true, 1));
        assert_eq!(*syncer.file.durable.borrow(), [1, 2, 3, 4, 5, 6]);
    }
}
