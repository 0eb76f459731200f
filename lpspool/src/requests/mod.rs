//! The requests on disk.
//!
//! Request N is `temp/N-0` (what was asked), `temp/N-1`... (its data) and `requests/N-0` (whose
//! it is, and its progress). It exists from the moment the journal has its record: the journal's
//! mark is the highest number that may have been acknowledged.

mod aix_lines;
mod commit;
mod format;
mod leftovers;
mod log;
mod read;
mod recover;
mod stage;
#[cfg(test)]
mod tests;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use liblp::aix::Surroundings;
use liblp::name::RequestNumber;
use liblp::paths::Paths;
use liblp::problem::{OnFile, ProblemKind};
use liblp::request::Request;
use liblp::{Problem, Result};

use self::leftovers::Leftovers;
use crate::disk::{self, File, PRIVATE};
use crate::journal::Journal;

pub use format::Pipelines;
pub(crate) use format::logged_outcome;
pub use log::LogTail;
pub use recover::Recovered;
pub use stage::StagedFile;

/// The most requests that one [`Spool::commit`] may store. Recovery relies on it.
pub const LARGEST_BATCH: usize = 256;
/// Unless a setting says otherwise, this much stays free, or a twentieth of a small disk.
const DEFAULT_FREE_SPACE: u64 = 100 << 20;

/// With less than this free, a copy-on-write file system may fail a write in place.
const NO_ROOM: u64 = 1 << 20;

const LARGEST_JOURNAL: u64 = 4 << 20;
/// Each half holds the largest record of a request.
const SMALLEST_JOURNAL: u64 = 768 << 10;

/// The directories `temp` and `requests`, with their journal.
pub struct Spool {
    paths: Paths,
    temp: PathBuf,
    requests: PathBuf,
    pub journal: Journal,
    leftovers: Arc<Leftovers>,
    free_space: Option<u64>,
    log_failure: Mutex<Option<Problem>>,
    last_staged: AtomicU64,
    /// What `temp/.SEQF` says: no request that has left the spool has this number or a higher one.
    stored_next: AtomicU64,
}

impl Spool {
    /// Reads what is in it, and brings it back to order.
    pub fn open(paths: &Paths, free_space: Option<u64>) -> Result<(Self, Recovered)> {
        let (base, path) = (paths.spool(), paths.spool().join("journal"));
        let disk = disk::measure(&base).on_file("measure the disk of", &base)?;
        let size = LARGEST_JOURNAL
            .min(disk.blocks().saturating_mul(disk.fragment_size()) / 64)
            .max(SMALLEST_JOURNAL);
        let (journal, recalled) =
            Journal::open(&path, base.clone(), size).on_file("open", &path)?;
        let spool = Self {
            paths: paths.clone(),
            temp: base.join("temp"),
            requests: base.join("requests"),
            journal,
            leftovers: Arc::default(),
            free_space,
            log_failure: Mutex::default(),
            last_staged: AtomicU64::new(0),
            stored_next: AtomicU64::new(0),
        };
        let recovered = spool.recover(recalled)?;
        spool.journal.begin(recovered.next_number - 1).on_file("write", &path)?;
        Ok((spool, recovered))
    }

    pub fn request_file(&self, number: RequestNumber) -> PathBuf {
        self.temp.join(format!("{number}-0"))
    }

    fn trusted_file(&self, number: RequestNumber) -> PathBuf {
        self.requests.join(format!("{number}-0"))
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

    pub fn files_to_print(&self, request: &Request, is_filtered: bool) -> Vec<PathBuf> {
        if is_filtered { self.filtered_files(request) } else { self.data_files(request) }
    }

    /// Refuses to let `coming` more bytes eat into the space that is kept free.
    pub fn check_room(&self, coming: u64) -> Result<()> {
        let disk = disk::measure(&self.temp).on_file("measure the disk of", &self.temp)?;
        let bytes = |blocks: u64| blocks.saturating_mul(disk.fragment_size());
        let reserve = self.free_space.unwrap_or(DEFAULT_FREE_SPACE.min(bytes(disk.blocks()) / 20));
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
        )
        .of_kind(ProblemKind::Outage))
    }

    /// Gives up the journal's reserve if the disk is full. Returns whether it was.
    pub fn make_room(&self) -> bool {
        let disk = disk::measure(&self.temp);
        disk.is_ok_and(|it| it.blocks_available().saturating_mul(it.fragment_size()) < NO_ROOM)
            && self.journal.release_reserve().is_ok()
    }

    /// Tells trouble with one file from trouble with the disk.
    pub fn is_readable(&self) -> bool {
        disk::read(self.sequence_file()).is_ok()
    }

    /// Tries again to remove the files that belong to no request.
    pub fn remove_leftovers(&self) {
        self.leftovers.try_again();
    }

    /// The directory and environment of whoever submitted an AIX request.
    pub fn surroundings(&self, number: RequestNumber) -> Result<Surroundings> {
        aix_lines::read_surroundings(&self.request_file(number))
    }

    pub fn remove_filtered(&self, request: &Request) -> Result<()> {
        remove_all(&self.filtered_files(request))
    }

    pub fn remove_data(&self, request: &Request) -> Result<()> {
        self.remove_filtered(request).and(remove_all(&self.data_files(request)))
    }

    /// Removes a request that is logged, having made sure that its number will not be given out
    /// again.
    pub fn remove(&self, request: &Request) -> Result<()> {
        let number = request.id.number;
        self.retire_numbers(Some(number))?;
        self.remove_data(request)?;
        // The trusted file goes last, since it says that the others are only left over.
        remove_all(&[self.request_file(number)])?;
        remove_all(&[self.trusted_file(number)])
    }

    fn sequence_file(&self) -> PathBuf {
        self.temp.join(".SEQF")
    }

    /// Sees to it that no number up to `highest` is given out again.
    pub fn retire_numbers(&self, highest: Option<RequestNumber>) -> Result<()> {
        let next = highest.map_or(0, |number| number.0.saturating_add(1));
        if next <= self.stored_next.load(Ordering::Relaxed) {
            return Ok(());
        }
        let (path, content) = (self.sequence_file(), format!("1:{}:1:{next:020}\n", u64::MAX));
        let written = match disk::overwrite(&path, content.as_bytes()) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                disk::replace(&path, PRIVATE, content.as_bytes())
            }
            // The journal has the number until this has long been written out.
            written => written.map(drop),
        };
        written.on_file("write", &path)?;
        self.stored_next.store(next, Ordering::Relaxed);
        Ok(())
    }
}

/// Tries them all, and returns the first failure.
fn remove_all(paths: &[PathBuf]) -> Result<()> {
    let remove = |path: &PathBuf| disk::remove_if_present(path).on_file("remove", path);
    paths.iter().map(remove).fold(Ok(()), Result::and)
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
    lpos::set_access_acl(File::open(path).on_file("read", path)?, &acl).map_err(|error| Problem {
        remedy: "Keep the spool on a file system with POSIX access control lists.".into(),
        ..Problem::file("let the submitter read", path, &error)
    })
}
