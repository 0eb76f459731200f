//! The two directories of `var/spool/lpd` that monitors read. Nothing in them is synced, for start-up
//! makes them again.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use liblp::device::Device;
use liblp::name::RequestNumber;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::request::Request;
use liblp::workers::lock;
use liblp::{Name, Result, Text};
use lpqueue::{SpoolChange, listing};
use lpspool::disk;
use qdaemon::qconfig::{DUMMY_DEVICES, Qconfig};

use crate::logging::report;
use crate::service::Service;
use crate::tree::{AIX_DEVICES, AIX_JOBS};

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
pub struct Monitors(Mutex<JobFiles>);

#[derive(Default)]
struct JobFiles {
    destinations: HashSet<Name>,
    jobs: HashSet<RequestNumber>,
    /// Files that could not be removed, to be tried again with the next job's.
    stale: Vec<RequestNumber>,
    /// What an earlier scheduler left has been cleared.
    is_tidy: bool,
}

fn entry(paths: &Paths, number: RequestNumber) -> PathBuf {
    paths.join(AIX_JOBS).join(number.to_string())
}

fn touch(path: &Path) -> Result<()> {
    let create = || File::create(path).map(drop);
    let with_directory =
        |_| path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| create());
    create().or_else(with_directory).on_file("make", path)
}

impl JobFiles {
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
        let mut files = lock(&self.0);
        let is_listed = files.destinations.contains(&request.settings.destination);
        files.set(paths, request.id.number, is_listed);
    }

    /// Lists the jobs that are in the queue already.
    pub fn list_jobs(&self, service: &Service) {
        // Held meanwhile, so that a job which ends now is taken off the list after it is put on.
        let mut files = lock(&self.0);
        let (groups, mut numbers) = (service.catalogue(|it| it.groups.clone()), Vec::new());
        listing::each_job(service, None, |_, job| {
            if !job.is_retiring() && groups.of(&job.request.settings.destination).is_some() {
                numbers.push(job.request.id.number);
            }
        });
        if !std::mem::replace(&mut files.is_tidy, true) {
            let left = disk::entries(&service.paths.join(AIX_JOBS)).into_iter();
            let ours = left.filter(|(name, _)| name.parse::<u64>().is_ok());
            ours.for_each(|(_, path)| drop(fs::remove_file(path)));
        }
        numbers.into_iter().for_each(|number| files.set(&service.paths, number, true));
    }

    /// Keeps an empty file `s.QUEUE.DEVICE` in `stat` for each device.
    pub fn list_devices(&self, service: &Service, qconfig: &Qconfig) {
        let queues = || qconfig.queues().iter();
        lock(&self.0).destinations =
            queues().flat_map(|queue| queue.destinations()).cloned().collect();
        let mut missing: HashSet<_> = queues()
            .flat_map(|queue| {
                queue.devices.iter().map(|it| format!("s.{}.{}", queue.name, it.name))
            })
            .collect();
        let directory = service.paths.join(AIX_DEVICES);
        for (name, path) in disk::entries(&directory) {
            if name.starts_with("s.") && !missing.remove(&name) {
                let _ = fs::remove_file(path);
            }
        }
        report(missing.iter().try_for_each(|name| touch(&directory.join(name))));
    }

    pub fn note_change(&self, paths: &Paths, change: &SpoolChange) {
        match change {
            SpoolChange::Request(request) => self.note(paths, request),
            SpoolChange::Retire(it) => lock(&self.0).set(paths, it.request.id.number, false),
            _ => {}
        }
    }
}
