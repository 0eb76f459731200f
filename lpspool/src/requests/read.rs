//! Reads one request from its files, with few system calls, since a spool may hold 100,000.

use std::path::Path;
use std::sync::Arc;

use liblp::decode::read_open_file;
use liblp::name::RequestNumber;
use liblp::problem::{OnFile, ProblemKind};
use liblp::progress::{Phase, Progress};
use liblp::request::Request;
use liblp::{Problem, Result};
use nix::fcntl::OFlag;
use nix::libc::{ELOOP, ENOENT, ENXIO, S_IFMT, S_IFREG};

use super::{Spool, format};
use crate::disk::File;

struct Directory<'a> {
    path: &'a Path,
    handle: File,
}

impl<'a> Directory<'a> {
    fn open(path: &'a Path) -> Result<Self> {
        Ok(Self { path, handle: File::open(path).on_file("read", path)? })
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        let flags = OFlag::O_RDONLY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
        let open = |flags| self.handle.open_entry(name, flags);
        // Only a file's owner may spare the disk the new access time.
        let file = open(flags | OFlag::O_NOATIME).or_else(|_| open(flags));
        let path = self.path.join(name);
        match file {
            Err(error) if matches!(error.raw_os_error(), Some(ENOENT | ELOOP | ENXIO)) => {
                Err(Problem::note(format!("Its file \"{}\" is missing.", path.display())))
            }
            file => read_open_file(file.on_file("read", &path)?, &path),
        }
    }

    /// Only of a regular file.
    fn size_of(&self, name: &str) -> Result<Option<u64>> {
        match self.handle.entry_status(name) {
            Ok(file) => Ok((file.st_mode & S_IFMT == S_IFREG).then_some(file.st_size as u64)),
            Err(error) if error.raw_os_error() == Some(ENOENT) => Ok(None),
            Err(error) => Err(Problem::file("read", &self.path.join(name), &error)),
        }
    }
}

/// Whether the files could not be read, and so may well be whole.
pub fn is_unreadable(problem: &Problem) -> bool {
    problem.kind == ProblemKind::Outage
}

pub(super) struct Reader<'a> {
    temp: Directory<'a>,
    requests: Directory<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(spool: &'a Spool) -> Result<Self> {
        Ok(Self {
            temp: Directory::open(&spool.temp)?,
            requests: Directory::open(&spool.requests)?,
        })
    }

    /// `None` for what is left of a request that was being removed.
    pub fn request(
        &self,
        number: RequestNumber,
        has_request_file: bool,
    ) -> Result<Option<(Arc<Request>, Progress)>> {
        let name = format!("{number}-0");
        let trusted = format::parse_trusted(&self.requests.read(&name)?)?;
        if trusted.id.number != number {
            return Err(Problem::note(format!("Its file in requests/ is that of {}.", trusted.id)));
        }
        let is_over = matches!(trusted.progress.phase, Phase::Ended(_) | Phase::Kept(..));
        if is_over && !has_request_file {
            return Ok(None);
        }
        let request = self
            .temp
            .read(&name)
            .and_then(|file| format::parse_request(&file, &trusted))
            .and_then(|request| if is_over { Ok(request) } else { self.with_its_data(request) })
            .map_err(|problem| {
                problem.at(format_args!("{} of {}", trusted.id, trusted.owner.user.login))
            })?;
        Ok(Some((request.into(), trusted.progress)))
    }

    fn with_its_data(&self, request: Request) -> Result<Request> {
        for (part, document) in (1..).zip(&request.documents) {
            let (name, size) = (format!("{}-{part}", request.id.number), document.size);
            if self.temp.size_of(&name)? != Some(size) {
                let cause = format!("Its data file {name} is missing, or not of {size} bytes.");
                return Err(Problem::note(cause));
            }
        }
        Ok(request)
    }
}
