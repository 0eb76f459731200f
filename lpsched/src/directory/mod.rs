//! The LDAP directory, as the scheduler meets it: our printers go there, and other machines'
//! queues come from there. LDAP itself is in the `lpldap` crate.
//!
//! A directory queue stands in the catalogue as a printer, so its jobs are spooled, ordered and
//! retried like any others. Nothing that concerns only local printers waits for the directory.

mod known;
mod lookup;
mod publisher;
mod stand_in;

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use liblp::printer::Printer;
use liblp::protocol::{UseDirectory, Warnings};
use liblp::workers::{lock, spawn};
use liblp::{Name, Problem, Result};
use lpldap::{Config, Directory, Purpose};

use crate::doors::Addresses;
use crate::service::Service;

pub use lookup::{look_up, look_up_all};
pub use stand_in::{Shared, device};

/// Nobody waits for the publisher, so it can be patient with a busy server.
const WRITE_PATIENCE: Duration = Duration::from_secs(10);

/// The directory that `mkprtldap -c` has named.
struct Link {
    reader: Directory,
    writer: Directory,
}

/// This machine's part in the directory.
pub struct Sharing {
    service: &'static Service,
    /// `None` in a scheduler that only edits the configuration.
    addresses: Option<Addresses>,
    link: Mutex<Option<Arc<Link>>>,
    /// Taken before the queue's lock, and never held while the directory is asked.
    known: Mutex<known::Known>,
    reachability: Mutex<lookup::Reachability>,
    changes: publisher::Changes,
    threads: OnceLock<Result<()>>,
}

impl Sharing {
    pub fn new(service: &'static Service, addresses: Option<Addresses>) -> Self {
        let (link, known, reachability, changes, threads) = Default::default();
        Self { service, addresses, link, known, reachability, changes, threads }
    }

    pub fn is_in_use(&self) -> bool {
        self.link().is_some()
    }

    fn link(&self) -> Option<Arc<Link>> {
        lock(&self.link).clone()
    }

    /// These printers' settings or state have changed. Never waits.
    pub fn notice(&self, printers: Vec<Name>) {
        if !printers.is_empty() && self.threads.get().is_some() {
            self.changes.add(printers);
        }
    }
}

fn connect(sharing: &'static Sharing, config: Option<Config>) {
    let timeout = Duration::from_secs(sharing.service.settings.directory.timeout.get().into());
    let link = config.map(|config| Link {
        reader: Directory::new(config.clone(), Purpose::Read, timeout),
        writer: Directory::new(config, Purpose::Write, WRITE_PATIENCE),
    });
    let looks_up = link.is_some() && sharing.service.settings.directory.look_up;
    *lock(&sharing.link) = link.map(Arc::new);
    *lock(&sharing.reachability) = lookup::Reachability::default();
    if !looks_up {
        known::forget_all(sharing);
    }
}

/// Before the spool is loaded, whose jobs need their queues. Asks the directory nothing.
pub fn load(sharing: &'static Sharing, config: Result<Option<Config>>) -> Warnings {
    known::load(sharing);
    let warnings: Warnings =
        config.map(|config| connect(sharing, config)).err().into_iter().collect();
    warnings.iter().for_each(|problem| tracing::error!("{problem}"));
    warnings
}

/// A machine without a directory gets no threads.
pub fn start(sharing: &'static Sharing) -> Result<()> {
    if sharing.link().is_none() {
        return Ok(());
    }
    let start = || {
        spawn("publish", move || publisher::run(sharing))?;
        spawn("refresh", move || lookup::keep_fresh(sharing))
    };
    sharing.threads.get_or_init(start).clone()?;
    sharing.changes.recheck();
    Ok(())
}

/// For `lpadmin`: why publishing this printer would not have the effect that is expected.
pub fn check_publishing(sharing: &Sharing, printer: &Printer) -> Result<Option<Problem>> {
    if !sharing.service.settings.directory.publishes(printer) {
        return Ok(None);
    }
    lpldap::publish::declared_features(printer)?;
    let is_deaf = sharing.addresses.as_ref().is_some_and(|addresses| addresses.lpd.is_empty());
    let (trouble, remedy) = match sharing.link() {
        None => ("is not published, since this machine uses no directory", "Run mkprtldap -c."),
        Some(_) if is_deaf => {
            ("is published, but no client can send it jobs", "Start lpsched with --lpd.")
        }
        Some(_) => return Ok(None),
    };
    Ok(Some(Problem::new(format!("Printer \"{}\" {trouble}.", printer.name), remedy)))
}

fn log_warnings(directory: &Directory) {
    directory.take_warnings().iter().for_each(|problem| tracing::warn!("{problem}"));
}

/// `files` are the new `server.print` and `system.print`.
pub fn use_directory(sharing: &'static Sharing, call: UseDirectory) -> Result<()> {
    let config = call.files.map(|(servers, password)| Config::parse(&servers, Some(&password)));
    connect(sharing, config.transpose()?);
    start(sharing)
}
