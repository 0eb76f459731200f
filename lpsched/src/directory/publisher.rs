//! The thread that keeps the directory's entries for our printers current.
//!
//! It is told names, and reads each printer's state only when its turn comes, so a change costs
//! the same however many printers or earlier changes there are.

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use disk::PUBLIC;
use liblp::device::LPD_PORT;
use liblp::problem::OnFile;
use liblp::workers::lock;
use liblp::{Name, decode};
use lpldap::publish::{Offer, publish, published_by};
use lpldap::{Address, Directory, Kind, Outcome, Server};
use lpspool::disk;

use super::Sharing;
use crate::logging::report;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

#[derive(Default)]
struct Pending {
    printers: BTreeSet<Name>,
    wants_recheck: bool,
}

/// What the publisher has yet to look at.
#[derive(Default)]
pub struct Changes {
    pending: Mutex<Pending>,
    arrived: Condvar,
}

impl Changes {
    pub fn add(&self, printers: Vec<Name>) {
        lock(&self.pending).printers.extend(printers);
        self.arrived.notify_one();
    }

    pub fn recheck(&self) {
        lock(&self.pending).wants_recheck = true;
        self.arrived.notify_one();
    }

    fn take(&self, patience: Duration) -> Pending {
        let is_empty =
            |pending: &mut Pending| pending.printers.is_empty() && !pending.wants_recheck;
        let waited = self.arrived.wait_timeout_while(lock(&self.pending), patience, is_empty);
        std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).0)
    }
}

struct Publisher {
    sharing: &'static Sharing,
    address: Address,
    /// The addresses under which the directory may hold offers of ours. Empty on a mere client.
    used_addresses: Vec<Address>,
    /// The printers that may have an offer there.
    published: HashSet<Name>,
    /// What a recheck has yet to look at, after any changes.
    backlog: Vec<(Name, Address)>,
    next_recheck: Instant,
    last_replica: Option<Server>,
}

fn own_address(sharing: &Sharing) -> Address {
    let listeners = sharing.addresses.iter().flat_map(|addresses| &addresses.lpd);
    let listener = listeners.min_by_key(|listener| listener.ip().is_loopback());
    let port = listener.map_or(LPD_PORT, |listener| listener.port());
    let named = sharing.service.settings.directory.address.as_ref();
    named.and_then(|text| Address::parse(text, port).ok()).unwrap_or_else(|| {
        let ip = listener.map(|listener| listener.ip()).filter(|ip| !ip.is_unspecified());
        let host = ip.map_or_else(|| lpsystem::host_name().to_string(), |ip| ip.to_string());
        Address { host: host.to_lowercase(), port }
    })
}

fn address_file(sharing: &Sharing) -> PathBuf {
    sharing.service.paths.spool().join("directory/published-as")
}

pub fn run(sharing: &'static Sharing) {
    let stored = std::fs::read(address_file(sharing)).unwrap_or_default();
    let stored = decode::lossy(&stored);
    let mut publisher = Publisher {
        sharing,
        address: own_address(sharing),
        used_addresses: stored.lines().flat_map(|line| Address::parse(line, LPD_PORT)).collect(),
        published: HashSet::new(),
        backlog: Vec::new(),
        next_recheck: Instant::now(),
        last_replica: None,
    };
    let mut pause = Duration::ZERO;
    loop {
        let until_recheck = publisher.next_recheck.saturating_duration_since(Instant::now());
        let patience = if publisher.backlog.is_empty() { until_recheck } else { Duration::ZERO };
        match publisher.step(sharing.changes.take(patience)) {
            Ok(()) if !pause.is_zero() && publisher.is_at_rest() => {
                tracing::info!("publishing has caught up");
                pause = Duration::ZERO;
            }
            Ok(()) => {}
            Err(failure) => {
                if pause.is_zero() {
                    tracing::warn!("publishing must wait: {}", failure.problem);
                }
                // The recheck finds whatever was left undone.
                publisher.next_recheck = Instant::now();
                pause = (pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
                std::thread::sleep(pause);
            }
        }
    }
}

impl Publisher {
    fn is_at_rest(&self) -> bool {
        self.backlog.is_empty() && self.next_recheck > Instant::now()
    }

    fn step(&mut self, pending: Pending) -> Outcome<()> {
        let is_due = self.backlog.is_empty() && self.next_recheck <= Instant::now();
        if is_due {
            let interval = self.sharing.service.settings.directory.recheck.get();
            self.next_recheck = Instant::now() + Duration::from_secs(interval.into());
        }
        let Some(link) = self.sharing.link() else {
            self.backlog.clear();
            return Ok(());
        };
        for name in &pending.printers {
            self.update(&link.writer, name, &self.address.clone())?;
        }
        if pending.wants_recheck || is_due {
            self.plan_recheck(&link.writer)?;
        }
        if let Some((name, address)) = self.backlog.pop() {
            self.update(&link.writer, &name, &address)?;
        }
        super::log_warnings(&link.writer);
        Ok(())
    }

    /// Old addresses are withdrawn last, so that the queues stay, with their lists and state.
    fn plan_recheck(&mut self, directory: &Directory) -> Outcome<()> {
        let (mut stale, mut found, mut still_used) = (Vec::new(), BTreeSet::new(), Vec::new());
        for address in &self.used_addresses {
            let names =
                directory.with(|connection, tree| published_by(connection, tree, address))?;
            still_used
                .extend((!names.is_empty() || *address == self.address).then(|| address.clone()));
            match *address == self.address {
                true => found.extend(names),
                false => stale.extend(names.into_iter().map(|name| (name, address.clone()))),
            }
        }
        self.note_addresses(still_used);
        self.published = found.iter().cloned().collect();
        let mut wanted = self.sharing.service.local_printers();
        wanted.retain(|setup| self.sharing.service.settings.directory.publishes(&setup.printer));
        found.extend(wanted.iter().map(|setup| setup.printer.name.clone()));
        stale.extend(found.into_iter().rev().map(|name| (name, self.address.clone())));
        self.backlog = stale;
        Ok(())
    }

    fn note_addresses(&mut self, addresses: Vec<Address>) {
        if addresses != self.used_addresses {
            let (path, lines) =
                (address_file(self.sharing), liblp::name::join(&addresses, "\n") + "\n");
            report(disk::replace(&path, PUBLIC, lines.as_bytes()).on_file("write", &path));
            self.used_addresses = addresses;
        }
    }

    /// Fails if no printer could be published just now. One printer's own trouble is logged.
    fn update(&mut self, directory: &Directory, name: &Name, address: &Address) -> Outcome<()> {
        let is_current = *address == self.address;
        let state = self.sharing.service.state().queue().local_state(name);
        let state = state.filter(|(setup, ..)| {
            is_current && self.sharing.service.settings.directory.publishes(&setup.printer)
        });
        let site = self.sharing.addresses.as_ref().and_then(|addresses| addresses.web.as_ref());
        let offer = state.as_ref().map(|(setup, switches, fault)| Offer {
            printer: &setup.printer,
            switches,
            fault: fault.as_ref(),
            ipp_addresses: site
                .map(|site| site.ipp_addresses(&address.host, name))
                .unwrap_or_default(),
        });
        if offer.is_some() {
            self.published.insert(name.clone());
            if !self.used_addresses.contains(address) {
                self.note_addresses(
                    [&self.used_addresses[..], std::slice::from_ref(address)].concat(),
                );
            }
        } else if is_current && !self.published.remove(name) {
            return Ok(());
        }
        let written = directory.with(|connection, tree| {
            publish(connection, tree, address, name, offer.as_ref())
                .map(|()| connection.server().clone())
        });
        match written {
            // The last replica may have gone before it passed our changes on.
            Ok(replica) => {
                if self.last_replica.replace(replica.clone()).is_some_and(|last| last != replica) {
                    self.next_recheck = Instant::now();
                }
            }
            Err(failure)
                if matches!(failure.kind, Kind::Other | Kind::Conflict | Kind::BadName) =>
            {
                tracing::error!("printer {name} is not published: {}", failure.problem);
            }
            Err(failure) => return Err(failure),
        }
        Ok(())
    }
}
