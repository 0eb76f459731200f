//! The jobs that were handed to LPD servers and may still wait there.
//!
//! It serves only `lpstat` and `cancel`, so its files in `sent/` are not synced, and a damaged one
//! is read as far as it goes.

mod job;

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use liblp::name::RequestNumber;
use liblp::paths::Paths;
use liblp::printer::Printer;
use liblp::remote::JOB_NUMBERS;
use liblp::request::Request;
use liblp::workers::lock;
use liblp::{Name, wire};

use crate::disk::{self, File, PRIVATE};

pub use job::SentJob;

/// Fewer than there are job numbers, so that a new job finds a free one.
const MOST_ENTRIES: usize = 900;
const LIFETIME: Duration = Duration::from_secs(7 * 86_400);
const MAX_ENTRY_SIZE: usize = 1 << 16;

#[derive(Default)]
struct OfPrinter {
    entries: VecDeque<Arc<SentJob>>,
    /// How many the file holds, those that are forgotten included.
    written: usize,
}

/// The jobs that were sent, by printer.
pub struct SentJobs {
    directory: PathBuf,
    printers: Mutex<HashMap<Name, OfPrinter>>,
}

impl SentJobs {
    pub fn load(paths: &Paths) -> Self {
        let directory = paths.spool().join("sent");
        let printers = disk::entries(&directory).into_iter().filter_map(|(name, path)| {
            let bytes = disk::read(path).ok()?;
            let mut rest = bytes.as_slice();
            let read = std::iter::from_fn(|| wire::receive(&mut rest, MAX_ENTRY_SIZE).ok());
            let (all, mut numbers): (Vec<Arc<SentJob>>, _) = (read.collect(), HashSet::new());
            // A number that was given out again shows that its earlier job had gone.
            let newest = all
                .into_iter()
                .rev()
                .filter(|entry| numbers.insert(entry.numbers.first().copied()));
            let mut entries: VecDeque<_> = newest.take(MOST_ENTRIES).collect();
            entries.make_contiguous().reverse();
            // The next entry rewrites the file, and so mends a torn end.
            Some((name.parse().ok()?, OfPrinter { entries, written: 2 * MOST_ENTRIES }))
        });
        Self { printers: Mutex::new(printers.collect()), directory }
    }

    /// The request's own last three digits, unless an earlier job may still have them there.
    pub fn free_number(&self, printer: &Name, request: RequestNumber) -> u32 {
        let mut is_taken = [false; JOB_NUMBERS as usize];
        if let Some(sent) = lock(&self.printers).get(printer) {
            let numbers = sent.entries.iter().flat_map(|entry| &entry.numbers);
            numbers.for_each(|number| is_taken[(number % JOB_NUMBERS) as usize] = true);
        }
        let own = (request.0 % u64::from(JOB_NUMBERS)) as u32;
        (own..JOB_NUMBERS).chain(0..own).find(|number| !is_taken[*number as usize]).unwrap_or(own)
    }

    /// Only the printer's running job calls this, so its file has one writer.
    pub fn add(&self, printer: &Printer, request: &Request, numbers: Vec<u32>) {
        let entry = Arc::new(SentJob::new(printer, request, numbers));
        let mut printers = lock(&self.printers);
        let sent = printers.entry(printer.name.clone()).or_default();
        sent.entries.drain(..sent.entries.len().saturating_sub(MOST_ENTRIES - 1));
        sent.entries.push_back(entry.clone());
        let rewrites = sent.written >= 2 * MOST_ENTRIES;
        let new: Vec<_> = if rewrites { sent.entries.clone().into() } else { vec![entry] };
        sent.written = new.len() + if rewrites { 0 } else { sent.written };
        drop(printers);
        if let Err(error) = self.write(&printer.name, &new, rewrites) {
            tracing::warn!(request = %request.id, "it cannot be followed after a restart: {error}");
        }
    }

    fn write(&self, printer: &Name, entries: &[Arc<SentJob>], anew: bool) -> io::Result<()> {
        let frames = entries.iter().map(wire::encode).collect::<io::Result<Vec<_>>>()?;
        let mut options = OpenOptions::new();
        options.create(true).write(true).append(!anew).truncate(anew).mode(PRIVATE);
        File::open_with(&self.directory.join(printer.as_str()), &options)?
            .write_all(&frames.concat())
    }

    /// The printers that have entries.
    pub fn printers(&self) -> Vec<Name> {
        lock(&self.printers).keys().cloned().collect()
    }

    /// Oldest first.
    pub fn entries(&self, printer: &Name) -> Vec<Arc<SentJob>> {
        let printers = lock(&self.printers);
        let entries = printers.get(printer).into_iter().flat_map(|sent| &sent.entries);
        entries.filter(|entry| !entry.is_older_than(LIFETIME)).cloned().collect()
    }

    /// For jobs that the server no longer has.
    pub fn forget(&self, printer: &Name, gone: &[Arc<SentJob>]) {
        if let Some(sent) = lock(&self.printers).get_mut(printer) {
            sent.entries.retain(|entry| !gone.iter().any(|gone| Arc::ptr_eq(gone, entry)));
        }
    }
}
