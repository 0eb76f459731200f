//! Reads qconfig. One with a mistake changes nothing, even across a restart, for a copy of the last
//! good one is kept in `etc/lp`.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use liblp::alert::{Alert, AlertAction};
use liblp::printer::{Banner, Printer};
use liblp::protocol::Warnings;
use liblp::time::Epoch;
use liblp::workers::lock;
use liblp::{Name, Problem, Result, Text};
use lpqueue::Setup;
use model::terminfo::PrinterType;
use qdaemon::qconfig::{self, Backend, Qconfig, Recovery};

use super::member::{self, Member};
use super::{backend, monitors};
use crate::config;
use crate::service::{Service, report};

const LAST_GOOD: &str = "qconfig.good";

/// Changes whenever the file does: its inode, size and time of change.
type Stamp = (u64, u64, i64, i64);

/// The file as it was last read.
#[derive(Default)]
pub struct Seen {
    /// None if it was so new that another edit could leave the same stamp.
    stamp: Option<Stamp>,
    content: Vec<u8>,
    mistake: Option<Problem>,
    /// What is in force.
    good: Arc<Qconfig>,
}

fn stamp(path: &Path) -> Option<Stamp> {
    path.metadata().ok().map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
}

/// At start-up, before the requests are loaded.
pub fn load(service: &'static Service) -> Warnings {
    let copy = service.paths.etc().join(LAST_GOOD);
    let restored = qconfig::read(&copy).and_then(|file| parse(service, &file, &copy));
    let mut warnings = Warnings::new();
    if let Ok(good) = restored {
        let names = put(service, &mut lock(&service.aix.seen), good);
        for name in names {
            match service.config.read_switches(&name) {
                Ok(Some(stored)) => service.with(|it| it.queue.restore_switches(&name, stored)),
                read => warnings.extend(read.err()),
            }
        }
    }
    warnings.iter().for_each(|problem| tracing::error!("{problem}"));
    warnings.extend(digest(service).unwrap_or_else(|mistake| vec![mistake]));
    warnings
}

/// Reads the file, whether or not it seems to have changed.
pub fn digest(service: &'static Service) -> Result<Warnings> {
    read(service, &mut lock(&service.aix.seen), true)
}

/// Reads the file if it has changed. Returns why it is not in use, if it is not.
pub fn notice_edit(service: &'static Service) -> Option<Problem> {
    let mut seen = lock(&service.aix.seen);
    let now = stamp(&qconfig::path(&service.paths));
    // An editor that is saving leaves the file missing or empty for a moment.
    if now.is_some_and(|(_, size, ..)| size > 0) && now != seen.stamp {
        let _ = read(service, &mut seen, false);
    }
    seen.mistake.clone()
}

fn read(service: &'static Service, seen: &mut Seen, is_asked_for: bool) -> Result<Warnings> {
    let path = qconfig::path(&service.paths);
    seen.stamp = stamp(&path).filter(|(.., changed, _)| Epoch::now().0 - changed > 1);
    let file = qconfig::read(&path);
    if !is_asked_for && file.as_ref().is_ok_and(|file| file.is_empty() || *file == seen.content) {
        return Ok(Warnings::new());
    }
    seen.content = file.clone().unwrap_or_default();
    let _turn = lock(&service.configuring);
    let parsed = file.and_then(|file| parse(service, &file, &path)).map_err(|problem| Problem {
        remedy: format!("{} Until then the last good configuration stays.", problem.remedy),
        ..problem
    });
    if let Some(mistake) = parsed.as_ref().err().filter(|&it| Some(it) != seen.mistake.as_ref()) {
        tracing::error!("{mistake}");
    }
    seen.mistake = parsed.as_ref().err().cloned();
    let qconfig = parsed?;
    let mut warnings = qconfig.warnings();
    let before = seen.good.clone();
    let changed = put(service, seen, qconfig);
    warnings.extend(store(service, &before, &changed, &seen.content).err());
    if !changed.is_empty() {
        tracing::info!(destinations = changed.len(), "qconfig has changed");
        monitors::list_jobs(service);
    }
    Ok(warnings)
}

fn parse(service: &Service, file: &[u8], path: &Path) -> Result<Arc<Qconfig>> {
    let parsed = Qconfig::parse(file, |name| qconfig::is_system_v(&service.paths, name));
    parsed.map(Arc::new).map_err(|problem| problem.at(path.display()))
}

/// Returns the destinations that are new, different or gone.
fn put(service: &'static Service, seen: &mut Seen, new: Arc<Qconfig>) -> BTreeSet<Name> {
    let old = std::mem::replace(&mut seen.good, new.clone());
    let kind = Arc::new(PrinterType::unknown(Name::fixed("unknown")));
    let changed = member::changes(&old, &new, |member| setup(service, member, &kind));
    let queues = changed.keys().flat_map(|name| [old.queue(name), new.queue(name)]).flatten();
    let destinations = queues.flat_map(|queue| queue.destinations()).cloned().collect();
    monitors::list_devices(service, &new);
    let groups = member::groups(&new);
    service.with(|state| state.queue.put_groups(groups, changed));
    destinations
}

fn store(service: &Service, before: &Qconfig, changed: &BTreeSet<Name>, file: &[u8]) -> Result<()> {
    let mut transaction = service.config.begin();
    transaction.put(LAST_GOOD.into(), (!file.is_empty()).then(|| file.into()));
    for name in changed {
        let switches = lock(&service.state).queue.catalogue.switches(name).ok().cloned();
        // A new queue's state follows from its stanza, which spares a large file a sync for each.
        let is_known = name.split('.').next().is_some_and(|queue| before.queue(queue).is_some());
        transaction.put_switches(name, switches.as_ref().filter(|_| is_known));
    }
    transaction.commit()
}

/// Who gets what AIX writes to the console.
pub fn operator(service: &Service) -> AlertAction {
    let identity = &service.identity;
    let login =
        if identity.is_system { b"root" } else { identity.account.login.as_encoded_bytes() };
    AlertAction::Write(Text::cleaned(login, usize::MAX))
}

fn setup(service: &Service, member: Member, kind: &Arc<PrinterType>) -> Setup {
    let (queue, device) = (member.queue.clone(), member.device().clone());
    let port = device.port.map(|port| monitors::stand_in_for(service, port));
    let mut printer = Printer::new(device.printer, port.unwrap_or_else(monitors::null_device));
    let program = backend::path(service, &device.backend);
    printer.interface = Text::cleaned(program.as_os_str().as_encoded_bytes(), usize::MAX);
    printer.description = Text::cleaned(format!("AIX queue {}:{}", queue.name, device.name), 200);
    printer.content_types = vec![Name::any()];
    printer.banner = Banner::Optional;
    printer.alert = Some(Alert::once(operator(service)));
    if let Recovery::Retry { times, .. } = queue.recovery {
        printer.delivery.resend = printer.delivery.resend.max(times);
    }
    if let Backend::Remote(flags) = &device.backend {
        report(printer.set_options(flags.printer_options().as_bytes()));
    }
    let runs_a_shell = device.backend.is_shell()
        || program.canonicalize().is_ok_and(|real| Backend::names_a_shell(&real));
    Setup { policy: member.policy(runs_a_shell), ..config::equip(printer, vec![kind.clone()]) }
}
