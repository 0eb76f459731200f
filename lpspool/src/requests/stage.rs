//! Data on its way into the spool, before its request has a number.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::leftovers::Leftovers;
use liblp::Result;
use liblp::problem::OnFile;
use liblp::protocol::HEAD_LENGTH;
use nix::fcntl::{FallocateFlags, fallocate};

use super::Spool;
use crate::disk::{self, File, PRIVATE};
use crate::journal::LARGEST_CONTENT;

/// How often a growing file is pushed towards the disk, and the free space measured.
const CHECK_INTERVAL: u64 = 4 << 20;

/// Writing into space that is allocated is about twice as quick.
const MOST_ALLOCATED_AHEAD: u64 = 64 << 20;

/// A document that is coming in. It stays in memory while it is small enough for the journal. Its file is removed again if it
/// is dropped before it is placed.
#[derive(Default)]
pub struct StagedFile {
    path: Option<PathBuf>,
    /// Set with `path`.
    leftovers: Option<Arc<Leftovers>>,
    /// `None` again once it is synced.
    file: Option<File>,
    is_synced: bool,
    pub size: u64,
    /// Space may be allocated up to here.
    allocated: u64,
    /// Its first bytes; all of them while it has no file.
    head: Vec<u8>,
}

impl StagedFile {
    /// One that has a [`Self::path`] from the start.
    pub fn on_disk(spool: &Spool) -> Result<Self> {
        let mut staged = Self::default();
        staged.spill(spool).map(|()| staged)
    }

    fn spill(&mut self, spool: &Spool) -> Result<()> {
        if self.path.is_some() {
            return Ok(());
        }
        let path =
            spool.temp.join(format!(".in-{}", spool.last_staged.fetch_add(1, Ordering::Relaxed)));
        let file = disk::create(&path, PRIVATE).on_file("store a request in", &spool.temp)?;
        (self.path, self.leftovers) = (Some(path), Some(spool.leftovers.clone()));
        self.file.insert(file).write_all(&self.head).on_file("store a request in", &spool.temp)
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// A copy, which is synced.
    pub fn duplicate(&self, spool: &Spool) -> Result<Self> {
        spool.check_room(self.size)?;
        let mut copy = Self::default();
        if let Some(path) = &self.path {
            copy.spill(spool)?;
            let fill = |file: &mut File| file.copy_from(&mut File::open(path)?).map(drop);
            copy.file.iter_mut().try_for_each(fill).on_file("store a request in", &spool.temp)?;
        }
        (copy.size, copy.head) = (self.size, self.head.clone());
        copy.finish(true, spool).map(|()| copy)
    }

    pub fn append(&mut self, bytes: &[u8], spool: &Spool) -> Result<()> {
        let room = LARGEST_CONTENT - self.head.len();
        if bytes.len() > room {
            self.spill(spool)?;
        }
        if let Some(file) = &mut self.file {
            file.write_all(bytes).on_file("store a request in", &spool.temp)?;
        }
        self.head.extend(&bytes[..bytes.len().min(room)]);
        self.grow(bytes.len() as u64, spool)
    }

    /// Only once the head is complete.
    pub fn append_from(&mut self, pipe: &std::fs::File, length: u64, spool: &Spool) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let copied = file.copy_from(&mut pipe.take(length));
        self.grow(copied.on_file("store a request in", &spool.temp)?, spool)
    }

    fn grow(&mut self, length: u64, spool: &Spool) -> Result<()> {
        let before = self.size;
        self.size += length;
        if let Some(file) = &self.file
            && before / CHECK_INTERVAL != self.size / CHECK_INTERVAL
        {
            lpos::start_writeback(file);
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
        if sync {
            self.spill(spool)?;
        }
        if let Some(file) = self.file.take() {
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
        match &self.path {
            Some(path) => disk::rename(path, name)?,
            None => disk::write_new(name, PRIVATE, &self.head)?,
        }
        self.path = None;
        Ok((!self.is_synced).then(|| std::mem::take(&mut self.head)))
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some((path, leftovers)) = self.path.take().zip(self.leftovers.as_ref()) {
            leftovers.remove(path);
        }
    }
}
