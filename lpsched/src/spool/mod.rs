//! The requests on disk.
//!
//! Request N is `temp/N-0` (what was asked), `temp/N-1`... (its data) and `requests/N-0` (whose
//! it is, and its progress). It exists from the moment `requests/N-0` has that name, which it
//! gets only when all the rest is synced.

mod format;
mod log;
mod recover;
mod stage;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use liblp::name::RequestNumber;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::request::Request;
use liblp::{Problem, Result};

pub use format::logged_outcome;
pub use log::LogTail;
pub use stage::StagedFile;

use crate::aix::spool_lines;
use crate::disk::{self, PRIVATE};
use crate::queue::{Plan, Progress};
use crate::settings::Size;
use crate::sys;

/// Unless a setting says otherwise, this much stays free, or a twentieth of a small disk.
const DEFAULT_FREE_SPACE: u64 = 100 << 20;

pub struct Spool {
    paths: Paths,
    temp: PathBuf,
    requests: PathBuf,
    free_space: Option<Size>,
    last_staged: AtomicU64,
    /// What `temp/.SEQF` says: no request that has left the spool has this number or a higher one.
    stored_next: AtomicU64,
}

impl Spool {
    pub fn new(paths: &Paths, free_space: Option<Size>) -> Self {
        Self {
            paths: paths.clone(),
            temp: paths.spool().join("temp"),
            requests: paths.spool().join("requests"),
            free_space,
            last_staged: AtomicU64::new(0),
            stored_next: AtomicU64::new(0),
        }
    }

    pub fn request_file(&self, number: RequestNumber) -> PathBuf {
        self.temp.join(format!("{number}-0"))
    }

    fn trusted_file(&self, number: RequestNumber) -> PathBuf {
        self.requests.join(format!("{number}-0"))
    }

    fn uncommitted_file(&self, number: RequestNumber) -> PathBuf {
        self.requests.join(format!("{number}-0.new"))
    }

    fn numbered_files(&self, prefix: &str, request: &Request) -> Vec<PathBuf> {
        let path = |index| self.temp.join(format!("{prefix}{}-{index}", request.id.number));
        (1..=request.documents.len()).map(path).collect()
    }

    pub fn data_files(&self, request: &Request) -> Vec<PathBuf> {
        self.numbered_files("", request)
    }

    /// The slow filter's outputs. They are not synced, and are made again after a restart.
    pub fn filtered_files(&self, request: &Request) -> Vec<PathBuf> {
        self.numbered_files("F", request)
    }

    pub fn files_to_print(&self, request: &Request, plan: &Plan) -> Vec<PathBuf> {
        if plan.chain.slow.is_some() {
            self.filtered_files(request)
        } else {
            self.data_files(request)
        }
    }

    /// Refuses to let `coming` more bytes eat into the space that is kept free.
    pub fn check_room(&self, coming: u64) -> Result<()> {
        let disk =
            nix::sys::statvfs::statvfs(&self.temp).on_file("measure the disk of", &self.temp)?;
        let bytes = |blocks: u64| blocks.saturating_mul(disk.fragment_size());
        let reserve = self
            .free_space
            .map_or(DEFAULT_FREE_SPACE.min(bytes(disk.blocks()) / 20), |size| size.0);
        // Some file systems give no figures at all.
        if disk.blocks() == 0 || bytes(disk.blocks_available()) >= reserve.saturating_add(coming) {
            return Ok(());
        }
        Err(Problem::new(
            format!(
                "The disk of the spool \"{}\" is too full: {reserve} bytes must stay free.",
                self.temp.display()
            ),
            "Free some space, or lower free_space in lpsched.toml.",
        ))
    }

    /// Makes new requests durable with syncs that they share. One that fails leaves nothing.
    pub fn commit(&self, batch: &mut [(&Request, Vec<StagedFile>)]) -> Vec<Result<()>> {
        let written: Vec<_> =
            batch.iter_mut().map(|(request, data)| self.write_request(request, data)).collect();
        let synced = written.into_iter().map(|files| files?.iter().try_for_each(File::sync_data));
        let mut results: Vec<Result<()>> =
            synced.map(|result| result.on_file("store a request in", &self.temp)).collect();
        let mut step = |work: &dyn Fn(&Request) -> Result<()>| {
            for ((request, _), result) in batch.iter().zip(&mut results) {
                *result = result.clone().and_then(|()| work(request));
            }
        };
        let temp_synced = disk::sync_directory(&self.temp).on_file("sync", &self.temp);
        step(&|request| {
            let path = self.trusted_file(request.id.number);
            temp_synced.clone()?;
            fs::rename(self.uncommitted_file(request.id.number), &path).on_file("write", &path)
        });
        let requests_synced = disk::sync_directory(&self.requests).on_file("sync", &self.requests);
        step(&|_| requests_synced.clone());
        for ((request, _), _) in batch.iter().zip(&results).filter(|(_, result)| result.is_err()) {
            let number = request.id.number;
            let _ = fs::rename(self.trusted_file(number), self.uncommitted_file(number));
            self.remove_data(request);
            let _ = fs::remove_file(self.request_file(number));
            let _ = fs::remove_file(self.uncommitted_file(number));
        }
        results
    }

    /// Returns the files that are yet to be synced.
    fn write_request(&self, request: &Request, data: &mut [StagedFile]) -> io::Result<Vec<File>> {
        let (number, paths) = (request.id.number, self.data_files(request));
        // This one first: it tells recovery that the others were never acknowledged.
        let trusted = format::trusted_file(request, &Progress::default());
        let mut files = vec![disk::create_with(&self.uncommitted_file(number), PRIVATE, &trusted)?];
        files.push(disk::create_with(
            &self.request_file(number),
            PRIVATE,
            &format::request_file(request, &paths),
        )?);
        for (staged, path) in data.iter_mut().zip(&paths) {
            files.extend(staged.place(path)?);
        }
        Ok(files)
    }

    pub fn save_request(&self, request: &Request) -> Result<()> {
        let path = self.request_file(request.id.number);
        let mut request = request.clone();
        if let Some(extras) = &mut request.aix {
            extras.surroundings = Some(spool_lines::read_surroundings(&path)?.into());
        }
        let content = format::request_file(&request, &self.data_files(&request));
        disk::replace_even_if_full(&path, PRIVATE, &content).on_file("write", &path)
    }

    /// The caller syncs the file.
    pub fn write_progress(&self, request: &Request, progress: &Progress) -> io::Result<File> {
        disk::overwrite(
            &self.trusted_file(request.id.number),
            &format::trusted_file(request, progress),
        )
    }

    pub fn remove_filtered(&self, request: &Request) {
        self.filtered_files(request).iter().for_each(|path| drop(fs::remove_file(path)));
    }

    pub fn remove_data(&self, request: &Request) {
        self.remove_filtered(request);
        self.data_files(request).iter().for_each(|path| drop(fs::remove_file(path)));
    }

    /// Removes requests that have ended and are logged, having made sure that their numbers
    /// will not be given out again.
    pub fn remove<'a>(&self, requests: impl Iterator<Item = &'a Request> + Clone) -> Result<()> {
        self.retire_numbers(requests.clone().map(|request| request.id.number).max())?;
        for request in requests {
            self.remove_data(request);
            for path in [self.request_file(request.id.number), self.trusted_file(request.id.number)]
            {
                disk::remove_if_present(&path).on_file("remove", &path)?;
            }
        }
        Ok(())
    }

    fn sequence_file(&self) -> PathBuf {
        self.temp.join(".SEQF")
    }

    fn retire_numbers(&self, highest: Option<RequestNumber>) -> Result<()> {
        let next = highest.map_or(0, |number| number.0.saturating_add(1));
        if next <= self.stored_next.load(Ordering::Relaxed) {
            return Ok(());
        }
        let (path, content) = (self.sequence_file(), format!("1:{}:1:{next:020}\n", u64::MAX));
        let written = match disk::overwrite(&path, content.as_bytes()) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                disk::replace(&path, PRIVATE, content.as_bytes())
            }
            written => written.and_then(|file| file.sync_data()),
        };
        written.on_file("write", &path)?;
        self.stored_next.store(next, Ordering::Relaxed);
        Ok(())
    }
}

/// Lets one more user read a spool file, by an access control list.
pub fn lend(path: &Path, uid: u32) -> Result<()> {
    const NOBODY: u32 = u32::MAX;
    // Tag, rights and id of: the owner, the user, the group, the mask, all others.
    let entries: [(u16, u16, u32); 5] =
        [(1, 6, NOBODY), (2, 4, uid), (4, 0, NOBODY), (16, 4, NOBODY), (32, 0, NOBODY)];
    let mut acl = 2u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        acl.extend([&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    }
    sys::set_access_acl(File::open(path).on_file("read", path)?, &acl).map_err(|error| Problem {
        remedy: "Keep the spool on a file system with POSIX access control lists.".into(),
        ..Problem::file("let the submitter read", path, &error)
    })
}
