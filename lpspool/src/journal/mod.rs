//! Makes changes to many small files durable with one sync.
//!
//! The files are written as usual but not synced; their new contents go into the journal, which
//! is. After a power cut the journal writes them again. It has two halves of fixed size, so it
//! never needs disk space: while one fills, the files of the other are synced in the background.

mod format;
mod reserve;
mod syncer;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use liblp::workers::lock;
use nix::fcntl::PosixFadviseAdvice::{POSIX_FADV_DONTNEED, POSIX_FADV_RANDOM, POSIX_FADV_WILLNEED};
use nix::fcntl::posix_fadvise;

use self::format::{HEADER_LENGTH, Header};
use crate::disk::{self, File, MOST_SINGLE_SYNCS, PRIVATE};

pub use format::{Change, Effect};

/// A larger file is cheaper to sync than to write twice.
pub const LARGEST_CONTENT: usize = 32 << 10;
const SMALLEST_HALF: u64 = 256 << 10;
const IDLE_TIME: Duration = Duration::from_secs(1);

/// The journal of one directory tree.
pub struct Journal {
    syncer: syncer::Syncer<File>,
    half_size: u64,
    reserve: reserve::Reserve,
    /// The paths of changes are relative to this.
    base: PathBuf,
    writer: Mutex<Writer>,
    has_work: Condvar,
    /// Held while the files of the older half are synced, and taken before `writer`. True if a
    /// sync of them has failed, and they have not been written again since.
    settling: Mutex<bool>,
}

struct Writer {
    header: Header,
    half: u64,
    length: u64,
    touched: BTreeSet<String>,
    /// The header and files of the other half, until those are synced.
    older: Option<(Header, BTreeSet<String>)>,
}

/// What the journal knew when it was opened.
#[derive(Default)]
pub struct Recalled {
    /// The last change to each file, unless the files are sure to have it already.
    pub lost: BTreeMap<String, Effect<'static>>,
    /// The highest mark that was recorded.
    pub mark: u64,
    /// It was not closed, so files that it does not know may be half written.
    pub was_open: bool,
    /// The system may have lost what was not synced.
    pub may_have_lost_writes: bool,
}

/// The same value means the same cache of the same file system, which has lost no write.
fn cache_identity(directory: &Path) -> Option<String> {
    let mount = lpos::unique_mount_id(File::open(directory).ok()?)?;
    Some(format!(
        "{} {mount}",
        disk::read_to_string("/proc/sys/kernel/random/boot_id").ok()?.trim()
    ))
}

/// Each header with its half, oldest first.
fn halves(file: &File, half_size: u64) -> Vec<(Header, u64)> {
    let mut halves: Vec<_> =
        (0..2).filter_map(|half| Some((Header::read(file, half * half_size)?, half))).collect();
    halves.sort_by_key(|(header, _)| header.generation);
    halves
}

/// The mark and the changes of each record in a half.
fn records(
    file: &File,
    half_size: u64,
    header: &Header,
    half: u64,
) -> io::Result<Vec<(u64, Vec<Change<'static>>)>> {
    let mut bytes = vec![0; (half_size - HEADER_LENGTH) as usize];
    file.read_exact_at(&mut bytes, half * half_size + HEADER_LENGTH)?;
    Ok(format::records(&bytes, header.generation).collect())
}

impl Journal {
    /// Nothing may be recorded until the caller has restored what was lost, and called
    /// [`Self::begin`].
    pub fn open(path: &Path, base: PathBuf, wanted_size: u64) -> io::Result<(Self, Recalled)> {
        if disk::metadata(path).map_or(true, |file| file.len() < 2 * SMALLEST_HALF) {
            // Written out, so that a later sync has no metadata to wait for.
            disk::replace(path, PRIVATE, &vec![0; wanted_size.max(2 * SMALLEST_HALF) as usize])?;
        }
        let file = File::open_with(path, std::fs::OpenOptions::new().read(true).write(true))?;
        let (half_size, cache) = (file.size()? / 2 / 4096 * 4096, cache_identity(&base));
        let halves = halves(&file, half_size);

        let (mut recalled, mut touched) = (Recalled::default(), BTreeSet::new());
        for (header, half) in &halves {
            recalled.mark = recalled.mark.max(header.mark);
            if !header.is_live {
                continue;
            }
            recalled.was_open = true;
            recalled.may_have_lost_writes |= cache.is_none() || header.cache != cache;
            for (mark, changes) in records(&file, half_size, header, *half)? {
                recalled.mark = recalled.mark.max(mark);
                touched.extend(changes.iter().map(|change| change.path.clone()));
                changes.into_iter().for_each(|change| recall(&mut recalled.lost, change));
            }
        }
        let reserve = reserve::Reserve::beside(path);
        if recalled.may_have_lost_writes {
            reserve.release()?;
        } else {
            recalled.lost.clear();
        }
        let (generation, half) =
            halves.last().map_or((0, 0), |(header, half)| (header.generation, *half));
        let header = Header { generation, mark: recalled.mark, is_live: false, cache };
        let writer = Mutex::new(Writer { header, half, length: 0, touched, older: None });
        Ok((
            Self {
                syncer: syncer::Syncer::new(file),
                half_size,
                reserve,
                base,
                writer,
                has_work: Condvar::new(),
                settling: Mutex::new(false),
            },
            recalled,
        ))
    }

    /// Makes what was recalled durable in the files themselves, and starts afresh.
    pub fn begin(&self, mark: u64) -> io::Result<()> {
        let touched = std::mem::take(&mut lock(&self.writer).touched);
        self.sync_files(&touched).inspect_err(|_| drop(self.rewrite_files()))?;
        let mut writer = lock(&self.writer);
        writer.header.mark = writer.header.mark.max(mark);
        // The older half goes first, so that it can never be replayed without the newer.
        self.turn(&mut writer)?;
        drop(writer);
        self.reserve.hold();
        self.settle_older()?;
        // Read again, it is cached in single pages; a sync takes longer for each large one.
        for advice in [POSIX_FADV_DONTNEED, POSIX_FADV_RANDOM, POSIX_FADV_WILLNEED] {
            let _ = posix_fadvise(&self.syncer.file, 0, 0, advice);
        }
        Ok(())
    }

    /// Frees the space that is held back, until the journal is next idle.
    pub fn release_reserve(&self) -> io::Result<()> {
        self.reserve.release()
    }

    fn store_header(&self, header: &Header, half: u64) -> io::Result<()> {
        let (written, synced) =
            self.durably(|| self.syncer.write_at(header.encode(), half * self.half_size));
        written.and(synced)
    }

    /// Moves on to the other half, which must be settled.
    fn turn(&self, writer: &mut Writer) -> io::Result<()> {
        self.durably(|| ()).1?;
        // From the clock, so that no record left by an unreadable generation can pass for new.
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        let header = Header {
            generation: now.max(writer.header.generation + 1),
            is_live: true,
            ..writer.header.clone()
        };
        self.store_header(&header, 1 - writer.half)?;
        writer.older = Some((
            std::mem::replace(&mut writer.header, header),
            std::mem::take(&mut writer.touched),
        ));
        (writer.half, writer.length) = (1 - writer.half, 0);
        self.has_work.notify_one();
        Ok(())
    }

    /// The highest that was recorded.
    pub fn mark(&self) -> u64 {
        lock(&self.writer).header.mark
    }

    pub fn can_take(&self, changes: &[Change]) -> bool {
        format::encoded_length(changes) as u64 <= self.half_size - HEADER_LENGTH
    }

    /// Adds changes that will be replayed together or not at all. The files must be new,
    /// and written already. To be called within [`Self::durably`].
    pub fn record(&self, changes: &[Change], mark: u64) -> io::Result<()> {
        self.append(self.room_for(changes)?, changes, mark).map(drop)
    }

    /// [`Self::record`] for files that it may know. `apply` changes them, at a moment when nothing
    /// can write their older contents again.
    pub fn record_after(
        &self,
        apply: impl FnOnce() -> io::Result<()>,
        changes: &[Change],
    ) -> io::Result<()> {
        let writer = self.room_for(changes)?;
        apply()?;
        self.append(writer, changes, 0).map(drop)
    }

    /// For changes that must not begin before they are durable: `apply` then makes them.
    pub fn record_then<T>(&self, changes: &[Change], apply: impl FnOnce() -> T) -> io::Result<T> {
        // Held, so that this half is not settled before the files have changed.
        let mut start = 0;
        let (writer, synced) = self.durably(|| {
            let writer = self.room_for(changes)?;
            start = writer.length;
            self.append(writer, changes, 0)
        });
        let mut writer = writer?;
        if let Err(error) = synced {
            // The record may yet reach the disk, and must not bring about what was refused. It is
            // the last one, so an empty one of the same length can take its place.
            let blank = format::blank((writer.length - start) as usize, writer.header.generation);
            let offset = writer.half * self.half_size + HEADER_LENGTH + start;
            if self.durably(|| self.syncer.write_at(blank, offset)).0.is_err() {
                writer.length = start;
            }
            return Err(error);
        }
        Ok(apply())
    }

    fn append<'a>(
        &self,
        mut writer: MutexGuard<'a, Writer>,
        changes: &[Change],
        mark: u64,
    ) -> io::Result<MutexGuard<'a, Writer>> {
        let record = format::encode(changes, mark, writer.header.generation);
        let length = record.len() as u64;
        self.syncer
            .write_at(record, writer.half * self.half_size + HEADER_LENGTH + writer.length)?;
        if writer.length == 0 {
            self.has_work.notify_one();
        }
        writer.length += length;
        writer.header.mark = writer.header.mark.max(mark);
        writer.touched.extend(changes.iter().map(|change| change.path.clone()));
        Ok(writer)
    }

    fn room_for(&self, changes: &[Change]) -> io::Result<MutexGuard<'_, Writer>> {
        self.reserve.hold();
        if !self.can_take(changes) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let length = format::encoded_length(changes) as u64;
        loop {
            let mut writer = lock(&self.writer);
            if writer.header.is_live && HEADER_LENGTH + writer.length + length <= self.half_size {
                return Ok(writer);
            }
            if writer.older.is_none() {
                self.turn(&mut writer)?;
            } else {
                drop(writer);
                self.settle_older()?;
            }
        }
    }

    /// Also returns whether what `record` added would now survive a power cut.
    pub fn durably<T>(&self, record: impl FnOnce() -> T) -> (T, io::Result<()>) {
        self.syncer.after(record)
    }

    /// After a failed sync the kernel may have dropped a file's data, and would not say so again.
    fn rewrite_files(&self) -> io::Result<()> {
        let _no_file_changes = lock(&self.writer);
        self.durably(|| ()).1?;
        let (file, mut latest) = (&self.syncer.file, BTreeMap::new());
        for (header, half) in halves(file, self.half_size).iter().filter(|it| it.0.is_live) {
            let changes = records(file, self.half_size, header, *half)?.into_iter();
            changes.flat_map(|(_, changes)| changes).for_each(|it| recall(&mut latest, it));
        }
        for (path, effect) in latest {
            let Effect::Written { content, .. } = effect else { continue };
            match disk::overwrite(&self.base.join(path), &content) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                file => file?.set_len(content.len() as u64)?,
            }
        }
        Ok(())
    }

    fn sync_files(&self, touched: &BTreeSet<String>) -> io::Result<()> {
        let paths = || touched.iter().map(|path| self.base.join(path));
        let present: Vec<_> = paths()
            .filter(|path| path.try_exists().unwrap_or(true))
            .take(MOST_SINGLE_SYNCS + 1)
            .collect();
        let above = |path: &String| {
            Path::new(path)
                .ancestors()
                .skip(1)
                .map(|directory| self.base.join(directory))
                .collect::<Vec<_>>()
        };
        if present.len() > MOST_SINGLE_SYNCS {
            return disk::sync_file_system(&self.base);
        }
        let directories: BTreeSet<_> = touched.iter().flat_map(above).collect();
        // A file that has gone meanwhile needs no sync.
        let sync = |path: &PathBuf| match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            // An editor has replaced it with one of root's.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                disk::sync_file_system(&self.base)
            }
            opened => opened?.sync_all(),
        };
        present.iter().chain(&directories).try_for_each(sync)
    }

    fn settle_older(&self) -> io::Result<()> {
        let mut must_rewrite = lock(&self.settling);
        let (older, half) = {
            let writer = lock(&self.writer);
            (writer.older.clone(), 1 - writer.half)
        };
        let Some((header, touched)) = older else { return Ok(()) };
        if *must_rewrite {
            self.rewrite_files()?;
        }
        let synced = self.sync_files(&touched);
        // At once, since the next sync may be that of another scheduler.
        *must_rewrite = synced.is_err() && self.rewrite_files().is_err();
        synced?;
        self.store_header(&Header { is_live: false, ..header }, half)?;
        lock(&self.writer).older = None;
        Ok(())
    }

    /// Makes every file durable in itself, so that nothing recorded so far will be replayed.
    pub fn settle(&self) -> io::Result<()> {
        let generation = lock(&self.writer).header.generation;
        loop {
            self.settle_older()?;
            let mut writer = lock(&self.writer);
            match (&writer.older, writer.header.generation == generation && writer.length > 0) {
                (None, false) => return Ok(()),
                (None, true) => self.turn(&mut writer)?,
                (Some(_), _) => {}
            }
        }
    }

    /// For an orderly stop, after which the files alone are the truth.
    pub fn close(&self) -> io::Result<()> {
        self.settle()?;
        let mut writer = lock(&self.writer);
        if writer.length == 0 && writer.older.is_none() {
            writer.header.is_live = false;
            self.store_header(&writer.header, writer.half)?;
        }
        self.durably(|| ()).1
    }

    /// Settles the older half as soon as there is one, and both when nothing has come for a while.
    pub fn settle_for_ever(&self) -> ! {
        let mut pause = IDLE_TIME;
        loop {
            let idle = self.has_work.wait_while(lock(&self.writer), |writer| {
                writer.length == 0 && writer.older.is_none()
            });
            let writer = idle.unwrap_or_else(PoisonError::into_inner);
            let length = writer.length;
            let waited = self
                .has_work
                .wait_timeout_while(writer, IDLE_TIME, |writer| writer.older.is_none());
            let is_idle =
                waited.is_ok_and(|(writer, _)| writer.older.is_none() && writer.length == length);
            if is_idle {
                self.reserve.renew();
            }
            if let Err(error) = if is_idle { self.settle() } else { self.settle_older() } {
                tracing::error!("can't sync the files in {}: {error}", self.base.display());
                std::thread::sleep(pause);
                pause = (pause * 2).min(60 * IDLE_TIME);
            } else {
                pause = IDLE_TIME;
            }
        }
    }
}

fn recall(lost: &mut BTreeMap<String, Effect<'static>>, change: Change<'static>) {
    if change.effect == Effect::Removed {
        let inside = format!("{}/", change.path);
        lost.retain(|path, _| !path.starts_with(&inside));
    }
    match change.effect {
        Effect::Synced => lost.remove(&change.path),
        effect => lost.insert(change.path, effect),
    };
}

impl Effect<'_> {
    /// Brings a file to the state that the journal has for it.
    pub fn restore(&self, path: &Path) -> io::Result<()> {
        match self {
            Self::Written { content, .. }
                if disk::read(path).is_ok_and(|found| found == **content) =>
            {
                Ok(())
            }
            // In place, which needs no new space.
            Self::Written { content, .. }
                if disk::symlink_metadata(path).is_ok_and(|file| file.is_file()) =>
            {
                disk::overwrite(path, content)?.set_len(content.len() as u64)
            }
            Self::Written { mode, content } => {
                path.parent().map(disk::create_dir_all).transpose()?;
                disk::remove_if_present(path)?;
                disk::write_new(path, *mode, content)
            }
            Self::Removed => disk::remove_if_present(path),
            Self::Synced => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests;
