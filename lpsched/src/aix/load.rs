//! Reads qconfig. One with a mistake changes nothing, even across a restart, for a copy of the last
//! good one is kept in `etc/lp`.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use liblp::alert::Alert;
use liblp::printer::{Banner, Printer};
use liblp::protocol::Warnings;
use liblp::time::Epoch;
use liblp::workers::lock;
use liblp::{Name, Problem, Result, Text};
use lpqueue::{Setup, event};
use model::terminfo::PrinterType;
use qdaemon::qconfig::{self, Backend, Qconfig, Recovery};

use super::member::{self, Member};
use super::{backend, monitors};
use crate::aix::Monitors;
use crate::config;
use crate::logging::report;
use crate::service::Service;

const LAST_GOOD: &str = "qconfig.good";

/// Changes whenever the file does: its inode, size and time of change.
type Stamp = (u64, u64, i64, i64);

/// Keeps the queue in step with `etc/qconfig`.
pub struct QconfigFile {
    service: &'static Service,
    monitors: &'static Monitors,
    /// Taken before the configuration's lock.
    seen: Mutex<Seen>,
}

/// The file as it was last read.
#[derive(Default)]
struct Seen {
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

impl QconfigFile {
    pub fn new(service: &'static Service, monitors: &'static Monitors) -> Self {
        Self { service, monitors, seen: Mutex::default() }
    }

    /// At start-up, before the requests are loaded.
    pub fn load(&self) -> Warnings {
        let copy = self.service.paths.etc().join(LAST_GOOD);
        let restored = qconfig::read(&copy).and_then(|file| parse(self.service, &file, &copy));
        let mut warnings = Warnings::new();
        if let Ok(good) = restored {
            self.put(&mut lock(&self.seen), good, &mut warnings);
        }
        warnings.iter().for_each(|problem| tracing::error!("{problem}"));
        warnings.extend(self.digest().unwrap_or_else(|mistake| vec![mistake]));
        warnings
    }

    /// Reads the file, whether or not it seems to have changed.
    pub fn digest(&self) -> Result<Warnings> {
        self.read(&mut lock(&self.seen), true)
    }

    /// Reads the file if it has changed. Returns why it is not in use, if it is not.
    pub fn notice_edit(&self) -> Option<Problem> {
        let mut seen = lock(&self.seen);
        let now = stamp(&qconfig::path(&self.service.paths));
        // An editor that is saving leaves the file missing or empty for a moment.
        if now.is_some_and(|(_, size, ..)| size > 0) && now != seen.stamp {
            let _ = self.read(&mut seen, false);
        }
        seen.mistake.clone()
    }

    fn read(&self, seen: &mut Seen, is_asked_for: bool) -> Result<Warnings> {
        let path = qconfig::path(&self.service.paths);
        seen.stamp = stamp(&path).filter(|(.., changed, _)| Epoch::now().0 - changed > 1);
        let file = qconfig::read(&path);
        if !is_asked_for && file.as_ref().is_ok_and(|file| file.is_empty() || *file == seen.content)
        {
            return Ok(Warnings::new());
        }
        seen.content = file.clone().unwrap_or_default();
        let _turn = self.service.configuring();
        let parsed =
            file.and_then(|file| parse(self.service, &file, &path)).map_err(|problem| Problem {
                remedy: format!("{} Until then the last good configuration stays.", problem.remedy),
                ..problem
            });
        if let Some(mistake) = parsed.as_ref().err().filter(|&it| Some(it) != seen.mistake.as_ref())
        {
            tracing::error!("{mistake}");
        }
        seen.mistake = parsed.as_ref().err().cloned();
        let qconfig = parsed?;
        let mut warnings = qconfig.warnings();
        let before = seen.good.clone();
        let down = down_with_jobs(self.service, &before);
        let changed = self.put(seen, qconfig, &mut warnings);
        warnings.extend(store(self.service, (&before, &down), &changed, &seen.content).err());
        if !changed.is_empty() {
            tracing::info!(destinations = changed.len(), "qconfig has changed");
            self.monitors.list_jobs(self.service);
        }
        Ok(warnings)
    }

    /// Returns the destinations that are new, different or gone.
    fn put(&self, seen: &mut Seen, new: Arc<Qconfig>, warnings: &mut Warnings) -> BTreeSet<Name> {
        let old = std::mem::replace(&mut seen.good, new.clone());
        let kind = Arc::new(PrinterType::unknown(Name::fixed("unknown")));
        let changed = member::changes(&old, &new, |member| setup(self.service, member, &kind));
        let queues = changed.keys().flat_map(|name| [old.queue(name), new.queue(name)]).flatten();
        let destinations: BTreeSet<Name> =
            queues.flat_map(|queue| queue.destinations()).cloned().collect();
        self.monitors.list_devices(self.service, &new);
        let groups = member::groups(&new);
        let stored = |name: &Name| {
            let read = self.service.config.read_switches(name);
            Some(event::RestoreSwitches(name.clone(), read.map_err(|it| warnings.push(it)).ok()??))
        };
        let added = destinations.iter().filter(|name| !defines(&old, name));
        let restored: Vec<_> = added.filter_map(stored).collect();
        // In one step, so that no job starts on a queue that comes back down.
        self.service.with(|state| {
            state.handle(event::PutGroups(groups, changed));
            restored.into_iter().for_each(|event| state.handle(event));
        });
        destinations
    }
}

fn parse(service: &Service, file: &[u8], path: &Path) -> Result<Arc<Qconfig>> {
    let parsed = Qconfig::parse(file, |name| qconfig::is_system_v(&service.paths, name));
    parsed.map(Arc::new).map_err(|problem| problem.at(path.display()))
}

fn defines(qconfig: &Qconfig, destination: &Name) -> bool {
    destination.split('.').next().is_some_and(|queue| qconfig.queue(queue).is_some())
}

/// These stay down if they leave the file and come back, as after a slip in an editor.
fn down_with_jobs(service: &Service, qconfig: &Qconfig) -> BTreeSet<Name> {
    let of_queue = |queue: &Arc<qconfig::Queue>| {
        let state = service.state();
        let is_down = |name: &&Name| {
            state.queue().catalogue().switches(name).is_ok_and(|it| !it.enabled.is_on())
        };
        let has_jobs = queue.destinations().any(|name| state.queue().load_of(name).0 > 0);
        queue.destinations().filter(|_| has_jobs).filter(is_down).cloned().collect::<Vec<_>>()
    };
    qconfig.queues().iter().flat_map(of_queue).collect()
}

fn store(
    service: &Service,
    (before, down): (&Qconfig, &BTreeSet<Name>),
    changed: &BTreeSet<Name>,
    file: &[u8],
) -> Result<()> {
    let mut transaction = service.config.begin();
    transaction.put(LAST_GOOD.into(), (!file.is_empty()).then(|| file.into()));
    for name in changed {
        let switches = service.state().queue().catalogue().switches(name).ok().cloned();
        // A new queue's state follows from its stanza, which spares a large file a sync for each.
        if defines(before, name) && (switches.is_some() || !down.contains(name)) {
            transaction.put_switches(name, switches.as_ref());
        }
    }
    transaction.commit()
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
    printer.alert = Some(Alert::once(backend::operator(service)));
    if let Recovery::Retry { times, .. } = queue.recovery {
        printer.delivery.resend = printer.delivery.resend.max(times);
    }
    if let Backend::Remote(flags) = &device.backend {
        report(printer.set_options(flags.printer_options().as_bytes()));
    }
    let runs_a_shell = device.backend.is_shell()
        || program.canonicalize().is_ok_and(|real| Backend::names_a_shell(&real));
    Setup {
        policy: member.policy(runs_a_shell).into(),
        ..config::equip(printer, vec![kind.clone()])
    }
}
