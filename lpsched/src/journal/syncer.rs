//! One sync for all the threads that wait for one.

use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use nix::libc::EIO;

use crate::service::lock;

pub struct Syncer {
    /// Counts the writes that are complete.
    writes: AtomicU64,
    failures: AtomicU64,
    /// Locked during a sync.
    last: Mutex<LastSync>,
}

#[derive(Default)]
struct LastSync {
    covered_writes: u64,
    error_code: i32,
}

impl Syncer {
    /// An earlier scheduler may have left a write unsynced.
    pub fn new() -> Self {
        Self { writes: 1.into(), failures: 0.into(), last: Mutex::default() }
    }

    pub fn note_write(&self) {
        self.writes.fetch_add(1, SeqCst);
    }

    /// Runs `write`, and then `sync` unless another thread's has covered it. The kernel reports a
    /// lost write only once, so any sync that fails meanwhile counts as this one's.
    pub fn after<T>(
        &self,
        write: impl FnOnce() -> T,
        sync: impl FnOnce() -> io::Result<()>,
    ) -> (T, io::Result<()>) {
        let failures = self.failures.load(SeqCst);
        let (value, own_writes) = (write(), self.writes.load(SeqCst));
        let mut last = lock(&self.last);
        if last.covered_writes < own_writes {
            let writes = self.writes.load(SeqCst);
            match sync() {
                Ok(()) => last.covered_writes = writes,
                Err(error) => {
                    last.error_code = error.raw_os_error().unwrap_or(EIO);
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_is_synced_once_and_shares_the_fate_of_the_sync_that_covered_it() {
        let syncer = Syncer::new();
        // The inner call stands for another thread, which syncs between our write and our sync.
        let overtaken_by = |other_sync: io::Result<()>| {
            let write = || {
                syncer.note_write();
                syncer.after(|| syncer.note_write(), || other_sync)
            };
            let mut has_synced = false;
            let own_sync = || {
                has_synced = true;
                Ok(())
            };
            (syncer.after(write, own_sync).1.is_ok(), has_synced)
        };
        assert_eq!(overtaken_by(Ok(())), (true, false));
        assert_eq!(overtaken_by(Err(io::Error::from_raw_os_error(EIO))), (false, true));
        assert_eq!(overtaken_by(Ok(())), (true, false));
    }
}
