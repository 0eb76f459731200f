//! Writes what happens to requests into the spool, in the order of the events.

use std::sync::mpsc;

use liblp::Result;
use liblp::workers::spawn;
use lpqueue::SpoolChange;

use crate::aix::Monitors;
use crate::batch::Batcher;
use crate::cleanup::{Cleaner, Cleanup};
use crate::service::Record;
use crate::service::Service;

/// Stores changes, and hands ended requests on to the [`Cleaner`].
pub struct Recorder {
    service: &'static Service,
    monitors: &'static Monitors,
    cleanups: Batcher<Cleanup>,
}

impl Recorder {
    pub fn new(service: &'static Service, monitors: &'static Monitors) -> Self {
        Self { service, monitors, cleanups: Batcher::default() }
    }

    pub fn start(&'static self, mut cleaner: Cleaner) -> Result<()> {
        spawn("record", || self.service.records().serve(|batch| self.write_batch(batch)))?;
        spawn("cleanup", move || self.cleanups.serve(|batch| cleaner.work(batch)))
    }

    /// Returns once it would survive a power cut.
    pub fn store_now(&self, change: SpoolChange) -> Result<()> {
        let (receipt, failures) = mpsc::channel();
        let place = self.service.records().add(Record { change, receipt: Some(receipt) });
        self.service.records().await_done(place, |batch| self.write_batch(batch));
        failures.iter().next().map_or(Ok(()), Err)
    }

    /// Tries again what the disk has prevented.
    pub fn catch_up(&self) {
        self.cleanups.push(Cleanup::CatchUp);
    }

    pub fn flush(&self) {
        self.service.records().flush();
        self.catch_up();
        self.cleanups.flush();
    }

    fn write_batch(&self, batch: Vec<Record>) {
        let spool = &self.service.spool;
        let write = |record: &Record| match &record.change {
            SpoolChange::Request(request) => spool.save_request(request),
            SpoolChange::Progress(request, progress) => spool.write_progress(request, progress),
            SpoolChange::Retire(it) => spool.write_progress(&it.request, &it.progress),
            SpoolChange::Discard(_) => Ok(()),
        };
        let write_all = || batch.iter().map(write).collect::<Vec<_>>();
        // The cleaner syncs ends before it acts on them, so in a burst they share other jobs' syncs.
        let is_unawaited_end =
            |it: &Record| matches!(it.change, SpoolChange::Retire(_)) && it.receipt.is_none();
        let (written, synced) = match batch.iter().all(is_unawaited_end) {
            true => (write_all(), Ok(())),
            false => spool.durably(write_all),
        };
        for (Record { change, receipt }, written) in batch.into_iter().zip(written) {
            if let Err(problem) = written.and(synced.clone()) {
                tracing::error!(request = %change.request().id, "{problem}");
                receipt.inspect(|receipt| drop(receipt.send(problem)));
            }
            self.monitors.note_change(&self.service.paths, &change);
            match change {
                SpoolChange::Retire(retirement) => self.cleanups.push(Cleanup::Retire(retirement)),
                SpoolChange::Discard(request) => self.cleanups.push(Cleanup::Discard(request)),
                _ => {}
            }
        }
    }
}
