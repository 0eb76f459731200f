//! Data on its way into the spool, before its request has a number.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use liblp::Result;
use liblp::problem::OnFile;
use liblp::protocol::HEAD_LENGTH;
use nix::fcntl::{FallocateFlags, fallocate};

use super::Spool;
use crate::disk::{self, PRIVATE};
use crate::journal::LARGEST_CONTENT;
use crate::sys;

/// How often a growing file is pushed towards the disk, and the free space measured.
const CHECK_INTERVAL: u64 = 4 << 20;

/// Writing into space that is allocated is about twice as quick.
const MOST_ALLOCATED_AHEAD: u64 = 64 << 20;

/// Removed again if it is dropped before it is placed.
pub struct StagedFile {
    path: Option<PathBuf>,
    /// `None` once it is finished.
    file: Option<File>,
    is_synced: bool,
    pub size: u64,
    /// Space may be allocated up to here.
    allocated: u64,
    /// Its first bytes; all of them if it is small enough for the journal.
    head: Vec<u8>,
}

impl Spool {
    pub fn stage(&self) -> Result<StagedFile> {
        let path =
            self.temp.join(format!(".in-{}", self.last_staged.fetch_add(1, Ordering::Relaxed)));
        let file = disk::create(&path, PRIVATE).on_file("store a request in", &self.temp)?;
        Ok(StagedFile {
            path: Some(path),
            file: Some(file),
            is_synced: false,
            size: 0,
            allocated: 0,
            head: Vec::new(),
        })
    }
}

impl StagedFile {
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// A copy, which is synced.
    pub fn duplicate(&self, spool: &Spool) -> Result<Self> {
        spool.check_room(self.size)?;
        let mut copy = spool.stage()?;
        if let (Some(path), Some(file)) = (&self.path, &mut copy.file) {
            File::open(path)
                .and_then(|mut original| io::copy(&mut original, file))
                .on_file("store a request in", &spool.temp)?;
        }
        (copy.size, copy.head) = (self.size, self.head.clone());
        copy.finish(true, spool).map(|()| copy)
    }

    pub fn append(&mut self, bytes: &[u8], spool: &Spool) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        file.write_all(bytes).on_file("store a request in", &spool.temp)?;
        self.head.extend(&bytes[..bytes.len().min(LARGEST_CONTENT - self.head.len())]);
        self.grow(bytes.len() as u64, spool)
    }

    /// Only once the head is complete.
    pub fn append_from(&mut self, pipe: &File, length: u64, spool: &Spool) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let copied = io::copy(&mut pipe.take(length), file);
        self.grow(copied.on_file("store a request in", &spool.temp)?, spool)
    }

    fn grow(&mut self, length: u64, spool: &Spool) -> Result<()> {
        let before = self.size;
        self.size += length;
        if let Some(file) = &self.file
            && before / CHECK_INTERVAL != self.size / CHECK_INTERVAL
        {
            sys::start_writeback(file);
            spool.check_room(0)?;
            let ahead = self.size.min(MOST_ALLOCATED_AHEAD);
            // Never near a full disk, where it could cost a job that fits its place.
            if self.allocated < self.size + CHECK_INTERVAL && spool.check_room(16 * ahead).is_ok() {
                let keep_size = FallocateFlags::FALLOC_FL_KEEP_SIZE;
                let _ = fallocate(file, keep_size, self.size as _, ahead as _);
                self.allocated = self.size + ahead;
            }
        }
        Ok(())
    }

    /// The bytes that tell its type.
    pub fn head(&self) -> &[u8] {
        &self.head[..self.head.len().min(HEAD_LENGTH)]
    }

    /// A large file is synced here, so that it does not hold up the small ones of its batch.
    /// `sync` has that done to a small one too, to spare memory.
    pub fn finish(&mut self, sync: bool, spool: &Spool) -> Result<()> {
        if let Some(file) = self.file.take().filter(|_| sync || self.size > LARGEST_CONTENT as u64)
        {
            let trimmed = if self.allocated > self.size { file.set_len(self.size) } else { Ok(()) };
            trimmed.and_then(|()| file.sync_data()).on_file("store a request in", &spool.temp)?;
            (self.is_synced, self.head) = (true, self.head().to_vec());
        }
        Ok(())
    }

    pub fn is_synced(&self) -> bool {
        self.is_synced
    }

    /// Gives it its name, and returns its content unless that is synced.
    pub(super) fn place(&mut self, name: &Path) -> io::Result<Option<Vec<u8>>> {
        self.path.iter().try_for_each(|path| fs::rename(path, name))?;
        self.path = None;
        Ok((!self.is_synced).then(|| std::mem::take(&mut self.head)))
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(path) = &self.path {
            let _ = fs::remove_file(path);
        }
    }
}
