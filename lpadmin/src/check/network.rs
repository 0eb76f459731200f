//! Whether printers and directory servers answer.

use std::collections::{BTreeMap, HashSet};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use liblp::device::Endpoint;
use liblp::health::Finding;
use liblp::health::Severity::{Critical, Warning};
use liblp::paths::Paths;
use liblp::problem::describe;
use liblp::status::PrinterStatus;
use liblp::{Name, Problem};
use lpldap::{Config, Directory, Purpose};
use lpsystem::net::{Deadline, Link};

const PROBES_AT_ONCE: usize = 256;

type Address<'a> = (&'a str, u16);

fn address(printer: &PrinterStatus) -> Option<Address<'_>> {
    match printer.detail.as_ref()?.printer.device.endpoint() {
        Endpoint::Path(_) => None,
        Endpoint::Socket { host, port } => Some((host, *port)),
        Endpoint::Lpd(queue) => Some((&queue.host, queue.port)),
        Endpoint::Smb(share) => Some((&share.host, share.port)),
        Endpoint::Ipp(printer) => Some((&printer.host, printer.port)),
    }
}

/// Connects once to each address and sends nothing. Many printers take one connection at a time,
/// so one that has a job is left alone.
pub fn printers(printers: &[PrinterStatus], timeout: Duration) -> Vec<Finding> {
    let busy: HashSet<_> = printers
        .iter()
        .filter(|it| it.printing.is_some() && it.fault.is_none())
        .filter_map(address)
        .collect();
    let mut users = BTreeMap::<Address, Vec<&Name>>::new();
    for printer in printers.iter().filter(|it| it.switches.enabled.is_on() && it.fault.is_none()) {
        if let Some(address) = address(printer).filter(|address| !busy.contains(address)) {
            users.entry(address).or_default().push(&printer.name);
        }
    }
    let helpers = users.len().min(PROBES_AT_ONCE);
    let waiting = Mutex::new(users.into_iter());
    let work = || {
        let mut findings = Vec::new();
        for (address, names) in std::iter::from_fn(|| waiting.lock().ok()?.next()) {
            if let Some(problem) = probe(address, timeout) {
                let about = |name| Critical.about(format!("printer {name}"), problem.clone());
                findings.extend(names.into_iter().map(about));
            }
        }
        findings
    };
    let mut findings = std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let threads: Vec<_> = (1..helpers).map_while(spawn).collect();
        let mut findings = work();
        findings.extend(threads.into_iter().flat_map(|it| it.join().unwrap_or_default()));
        findings
    });
    findings.sort_by(|one, other| one.subject.cmp(&other.subject));
    findings
}

fn probe((host, port): Address, timeout: Duration) -> Option<Problem> {
    let deadline = Deadline(Instant::now() + timeout);
    let error = Link::connect((host, port), false, &deadline).map(|link| link.finish()).err()?;
    Some(Problem::new(
        format!("Can't reach port {port} of {host}: {}.", describe(&error)),
        "Check that it is switched on, or correct its address with lpadmin -v.",
    ))
}

/// Each replica is asked by itself, since the others would hide that it has failed.
pub fn directory(paths: &Paths, timeout: Duration) -> Vec<Finding> {
    let config = match Config::read(paths) {
        Ok(Some(config)) => config,
        Ok(None) => return Vec::new(),
        Err(problem) => return vec![Critical.about("directory", problem)],
    };
    let ask = |server: &lpldap::Server| {
        let alone = Config { servers: vec![server.clone()], ..config.clone() };
        let failure = Directory::new(alone, Purpose::Read, timeout).with(|_, _| Ok(())).err()?;
        // Without the password, a server that refuses has at least answered.
        let is_expected = config.password.is_none() && failure.kind == lpldap::Kind::Denied;
        (!is_expected).then_some(failure.problem)
    };
    let problems: Vec<_> = std::thread::scope(|scope| {
        let asking: Vec<_> = config.servers.iter().map(|it| scope.spawn(|| ask(it))).collect();
        asking.into_iter().filter_map(|thread| thread.join().ok()?).collect()
    });
    let severity = if problems.len() == config.servers.len() { Critical } else { Warning };
    problems.into_iter().map(|problem| severity.about("directory", problem)).collect()
}
