//! The directory queues that this machine has seen: in the catalogue, and on disk for the next
//! start. What is on disk is checked again when it is read.

use std::collections::HashMap;
use std::path::PathBuf;

use disk::PRIVATE;
use liblp::problem::OnFile;
use liblp::workers::lock;
use liblp::{Name, Problem, Result};
use lpldap::{Record, SharedQueue};
use lpqueue::event;
use lpspool::disk;

use super::Sharing;
use super::stand_in;
use crate::config::TypeCache;
use crate::logging::report;

struct Seen {
    record: Record,
    is_synced: bool,
    /// Whether the catalogue has it just as the record says.
    is_in_force: bool,
}

/// The directory queues, as they were last read.
#[derive(Default)]
pub struct Known {
    queues: HashMap<Name, Seen>,
    types: TypeCache,
}

/// Why a queue was read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    /// A job may follow, so it must survive a power cut.
    Named,
    /// It is one of perhaps thousands.
    Listed,
}

fn directory(sharing: &Sharing) -> PathBuf {
    sharing.service.paths.spool().join("directory/queues")
}

impl Known {
    pub fn names(&self) -> Vec<Name> {
        self.queues.keys().cloned().collect()
    }

    /// Returns whether it is usable.
    fn install(
        &mut self,
        sharing: &'static Sharing,
        record: &Record,
        trouble: Option<Problem>,
    ) -> bool {
        let host = lpsystem::host_name().to_string();
        let Some(queue) = SharedQueue::new(record, &host) else { return true };
        let made = stand_in::make(sharing.service, queue, trouble, &mut self.types);
        let Ok(made) = made.inspect_err(|problem| tracing::error!("{problem}")) else {
            return false;
        };
        sharing.service.reconfigure(event::PutStandIn(made.setup, made.switches));
        made.is_usable
    }
}

fn store(sharing: &Sharing, name: &Name, record: &Record, syncs: bool) -> Result<()> {
    let path = directory(sharing).join(name.as_str());
    disk::ensure_directory(&directory(sharing), 0o700)?;
    let content = serde_json::to_vec(record).on_file("write", &path)?;
    let stored = match syncs {
        true => disk::replace(&path, PRIVATE, &content),
        false => std::fs::write(&path, content),
    };
    stored.on_file("write", &path)
}

pub fn load(sharing: &'static Sharing) {
    let mut known = lock(&sharing.known);
    for (file, path) in disk::entries(&directory(sharing)) {
        let record = std::fs::read(path)
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Record>(&bytes).ok());
        let Some((name, record)) = record.and_then(|record| Some((record.name()?, record))) else {
            continue;
        };
        if name == *file {
            let is_in_force = known.install(sharing, &record, None);
            known.queues.insert(name, Seen { record, is_synced: true, is_in_force });
        }
    }
}

pub fn remember(sharing: &'static Sharing, name: &Name, record: Record, occasion: Occasion) {
    let mut known = lock(&sharing.known);
    let old = known.queues.remove(name);
    let was_synced = old.as_ref().is_some_and(|old| old.is_synced);
    let same = old.filter(|old| old.record == record);
    let is_synced = was_synced || occasion == Occasion::Named;
    if same.is_none() || is_synced != was_synced {
        report(store(sharing, name, &record, is_synced));
    }
    let stands = sharing.service.state().queue().catalogue().stand_in(name).is_some();
    let is_in_force = (stands && same.is_some_and(|same| same.is_in_force))
        || known.install(sharing, &record, None);
    known.queues.insert(name.clone(), Seen { record, is_synced, is_in_force });
}

/// A queue that still has jobs stays, stopped, in case it comes back.
pub fn forget(sharing: &'static Sharing, name: &Name) {
    let mut known = lock(&sharing.known);
    let Some(seen) = known.queues.remove(name) else { return };
    if sharing.service.reconfigure(event::RemoveStandIn(name.clone())) {
        for path in [directory(sharing).join(name.as_str()), stand_in::link(sharing.service, name)]
        {
            report(disk::remove_if_present(&path).on_file("remove", &path));
        }
        return;
    }
    known.install(sharing, &seen.record, Some(Problem::note("It is no longer in the directory.")));
    known.queues.insert(name.clone(), Seen { is_in_force: false, ..seen });
}

pub fn forget_all(sharing: &'static Sharing) {
    let names = lock(&sharing.known).names();
    names.iter().for_each(|name| forget(sharing, name));
}
