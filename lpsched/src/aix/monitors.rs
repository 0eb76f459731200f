//! The classic paths outside the spool: links in `usr/lib/lpd`, and the two directories of
//! `var/spool/lpd` that monitors read. Nothing in those is synced, for start-up makes them again.

use std::collections::HashSet;
use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, lchown, symlink};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use liblp::device::Device;
use liblp::name::RequestNumber;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::request::Request;
use liblp::workers::lock;
use liblp::{Name, Result, Text};
use lpqueue::SpoolChange;
use lpspool::disk;
use qdaemon::qconfig::{DUMMY_DEVICES, Qconfig};

use crate::accounts::Identity;
use crate::service::{Service, report};
use crate::tree::{self, EVERY_COMMAND};

const JOBS: &str = "var/spool/lpd/qdir";
const DEVICES: &str = "var/spool/lpd/stat";

/// The part that belongs to whoever starts the service. Another spooler may own these paths, and
/// a site without qconfig does not need them, so a failure shows only when one is used.
pub fn install(paths: &Paths, identity: &Identity) {
    let programs = EVERY_COMMAND.get().map(|list| list()).unwrap_or_default();
    for name in programs.iter().map(|program| program.name) {
        let directory = match name {
            _ if name == "piobe" || qdaemon::STOCK_PROGRAMS.contains(&name) => "usr/lib/lpd",
            _ if name.starts_with("pio") => "usr/lib/lpd/pio/etc",
            _ => continue,
        };
        let directory = paths.join(directory);
        let _ = fs::create_dir_all(&directory).map(|()| tree::link(&directory, name));
    }
    let _ = symlink("lib/lpd", paths.join("usr/lpd"));
    let top = paths.join("var/spool/lpd");
    let _ = fs::create_dir(&top);
    // In a directory of someone else's, root could be led astray by a link.
    if top.metadata().is_ok_and(|top| top.uid() == nix::unistd::geteuid().as_raw()) {
        for directory in [JOBS, DEVICES].map(|name| paths.join(name)) {
            let _ = fs::create_dir(&directory);
            let _ = lchown(&directory, Some(identity.account.uid), Some(identity.account.gid));
        }
    }
}

pub fn null_device() -> Device {
    Text::cleaned("/dev/null", usize::MAX).try_into().expect("it is a path")
}

/// A copied qconfig names dummy devices that were not copied; each gets a file in the spool.
pub fn stand_in_for(service: &Service, port: Device) -> Device {
    let dummy = port.path().filter(|path| path.starts_with(DUMMY_DEVICES) && !path.exists());
    let Some(name) = dummy.and_then(Path::file_name) else { return port };
    let directory = service.paths.spool().join("devices");
    let make = || {
        disk::ensure_directory(&directory, 0o700)?;
        let path = directory.join(name);
        File::options().append(true).create(true).open(&path).on_file("make", &path)?;
        Text::new(path.as_os_str().as_encoded_bytes())?.try_into()
    };
    make().unwrap_or(port)
}

/// Keeps an empty file in `qdir` for each job in a queue of qconfig.
#[derive(Default)]
pub struct Monitors(Mutex<Listing>);

#[derive(Default)]
struct Listing {
    destinations: HashSet<Name>,
    jobs: HashSet<RequestNumber>,
    /// Files that could not be removed, to be tried again with the next job's.
    stale: Vec<RequestNumber>,
    /// What an earlier scheduler left has been cleared.
    is_tidy: bool,
}

fn entry(paths: &Paths, number: RequestNumber) -> PathBuf {
    paths.join(JOBS).join(number.to_string())
}

fn touch(path: &Path) -> Result<()> {
    let create = || File::create(path).map(drop);
    let with_directory =
        |_| path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| create());
    create().or_else(with_directory).on_file("make", path)
}

impl Listing {
    fn set(&mut self, paths: &Paths, number: RequestNumber, is_listed: bool) {
        if is_listed && self.jobs.insert(number) {
            self.stale.retain(|other| *other != number);
            report(touch(&entry(paths, number)));
        } else if !is_listed && self.jobs.remove(&number) {
            self.stale.push(number);
            self.stale.retain(|number| disk::remove_if_present(&entry(paths, *number)).is_err());
        }
    }
}

impl Monitors {
    /// For a request that is new or has changed.
    pub fn note(&self, paths: &Paths, request: &Request) {
        let mut listing = lock(&self.0);
        let is_listed = listing.destinations.contains(&request.settings.destination);
        listing.set(paths, request.id.number, is_listed);
    }

    pub fn note_change(&self, paths: &Paths, change: &SpoolChange) {
        match change {
            SpoolChange::Request(request) => self.note(paths, request),
            SpoolChange::Retire(it) => lock(&self.0).set(paths, it.request.id.number, false),
            _ => {}
        }
    }
}

/// Lists the jobs that are in the queue already.
pub fn list_jobs(service: &Service) {
    // Held meanwhile, so that a job which ends now is taken off the list after it is put on.
    let mut listing = lock(&service.aix.monitors.0);
    let numbers = lock(&service.state).queue.numbers_in_groups();
    if !std::mem::replace(&mut listing.is_tidy, true) {
        let left = disk::entries(&service.paths.join(JOBS)).into_iter();
        let ours = left.filter(|(name, _)| name.parse::<u64>().is_ok());
        ours.for_each(|(_, path)| drop(fs::remove_file(path)));
    }
    numbers.into_iter().for_each(|number| listing.set(&service.paths, number, true));
}

/// Keeps an empty file `s.QUEUE.DEVICE` in `stat` for each device.
pub fn list_devices(service: &Service, qconfig: &Qconfig) {
    let queues = || qconfig.queues().iter();
    lock(&service.aix.monitors.0).destinations =
        queues().flat_map(|queue| queue.destinations()).cloned().collect();
    let mut missing: HashSet<_> = queues()
        .flat_map(|queue| queue.devices.iter().map(|it| format!("s.{}.{}", queue.name, it.name)))
        .collect();
    let directory = service.paths.join(DEVICES);
    for (name, path) in disk::entries(&directory) {
        if name.starts_with("s.") && !missing.remove(&name) {
            let _ = fs::remove_file(path);
        }
    }
    report(missing.iter().try_for_each(|name| touch(&directory.join(name))));
}
