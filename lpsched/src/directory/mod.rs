//! The LDAP directory, as the scheduler meets it: our printers go there, and other machines'
//! queues come from there. LDAP itself is in the `lpldap` crate.
//!
//! A directory queue stands in the catalogue as a printer, so its jobs are spooled, ordered and
//! retried like any others. Nothing that concerns only local printers waits for the directory.

mod calls;
mod failover;
mod known;
mod lookup;
mod publisher;
mod stand_in;

use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use liblp::printer::Printer;
use liblp::protocol::{UseDirectory, Warnings};
use liblp::workers::{lock, spawn};
use liblp::{Name, Problem, Result};
use lpldap::{Address, Config, Directory, Purpose};
use serde::Deserialize;

use crate::control::Session;
use crate::service::Service;

pub use calls::prepare;
pub use failover::print;
pub use stand_in::Shared;

/// Nobody waits for the publisher, so it can be patient with a busy server.
const WRITE_PATIENCE: Duration = Duration::from_secs(10);

/// `[directory]` in `lpsched.toml`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// For printers without a `publish=` of their own.
    publish: bool,
    /// Where clients reach this server's LPD port.
    #[serde(deserialize_with = "address")]
    address: Option<String>,
    look_up: bool,
    /// Seconds that a look-up waits for each server.
    timeout: NonZeroU32,
    /// Seconds between comparisons of all that is published with the directory.
    recheck: NonZeroU32,
}

fn address<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    let text = String::deserialize(input)?;
    let mistake = |_| serde::de::Error::custom("write HOST or HOST:PORT, with IPv6 in [ ]");
    Address::parse(&text, 1).map_err(mistake).map(|_| Some(text))
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            publish: false,
            address: None,
            look_up: true,
            timeout: NonZeroU32::new(3).expect("not zero"),
            recheck: NonZeroU32::new(300).expect("not zero"),
        }
    }
}

impl Settings {
    fn publishes(&self, printer: &Printer) -> bool {
        printer.delivery.publish.unwrap_or(self.publish)
    }
}

/// The directory that `mkprtldap -c` has named.
struct Link {
    reader: Directory,
    writer: Directory,
}

#[derive(Default)]
pub struct Sharing {
    link: Mutex<Option<Arc<Link>>>,
    /// Taken before the queue's lock, and never held while the directory is asked.
    known: Mutex<known::Known>,
    doubts: Mutex<lookup::Doubts>,
    changes: publisher::Changes,
    threads: OnceLock<Result<()>>,
}

impl Sharing {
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

fn connect(service: &'static Service, config: Option<Config>) {
    let timeout = Duration::from_secs(service.settings.directory.timeout.get().into());
    let link = config.map(|config| Link {
        reader: Directory::new(config.clone(), Purpose::Read, timeout),
        writer: Directory::new(config, Purpose::Write, WRITE_PATIENCE),
    });
    let looks_up = link.is_some() && service.settings.directory.look_up;
    *lock(&service.sharing.link) = link.map(Arc::new);
    *lock(&service.sharing.doubts) = lookup::Doubts::default();
    if !looks_up {
        known::forget_all(service);
    }
}

/// Before the spool is loaded, whose jobs need their queues. Asks the directory nothing.
pub fn load(service: &'static Service, config: Result<Option<Config>>) -> Warnings {
    known::load(service);
    let warnings: Warnings =
        config.map(|config| connect(service, config)).err().into_iter().collect();
    warnings.iter().for_each(|problem| tracing::error!("{problem}"));
    warnings
}

/// A machine without a directory gets no threads.
pub fn start(service: &'static Service) -> Result<()> {
    if service.sharing.link().is_none() {
        return Ok(());
    }
    let start = || {
        spawn("publish", move || publisher::run(service))?;
        spawn("refresh", move || lookup::keep_fresh(service))
    };
    service.sharing.threads.get_or_init(start).clone()?;
    service.sharing.changes.recheck();
    Ok(())
}

pub fn use_directory(session: &mut Session, call: UseDirectory) -> Result<()> {
    let config = call.files.map(|(servers, password)| Config::parse(&servers, Some(&password)));
    connect(session.service, config.transpose()?);
    tracing::info!(by = %session.caller.user.login, "the directory's configuration has changed");
    start(session.service)
}

/// For `lpadmin`: why publishing this printer would not have the effect that is expected.
pub fn check_publishing(service: &Service, printer: &Printer) -> Result<Option<Problem>> {
    if !service.settings.directory.publishes(printer) {
        return Ok(None);
    }
    lpldap::publish::declared_features(printer)?;
    let is_deaf = crate::remote::lpd_listeners().is_some_and(<[_]>::is_empty);
    let (trouble, remedy) = match service.sharing.link() {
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
