//! Disk space that is held back, so that recovery can write on a disk that has filled.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::disk::{self, PRIVATE};

const SIZE: u64 = 1 << 20;

pub(super) struct Reserve {
    path: PathBuf,
    is_held: AtomicBool,
}

impl Reserve {
    pub fn beside(journal: &Path) -> Self {
        Self { path: journal.with_extension("reserve"), is_held: AtomicBool::new(false) }
    }

    pub fn release(&self) -> io::Result<()> {
        disk::remove_if_present(&self.path).and_then(|()| disk::sync_parent(&self.path))
    }

    /// Has the next [`Self::hold`] take back space that was released.
    pub fn renew(&self) {
        self.is_held.store(false, Ordering::Relaxed);
    }

    /// Does without while the disk has no room, until the next call.
    pub fn hold(&self) {
        if !self.is_held.swap(true, Ordering::Relaxed) && self.allocate().is_err() {
            let _ = disk::remove_file(&self.path);
            self.is_held.store(false, Ordering::Relaxed);
        }
    }

    fn allocate(&self) -> io::Result<()> {
        if disk::symlink_metadata(&self.path).is_ok_and(|file| file.blocks() * 512 >= SIZE) {
            return Ok(());
        }
        disk::remove_if_present(&self.path)?;
        let file = disk::create(&self.path, PRIVATE)?;
        nix::fcntl::posix_fallocate(&file, 0, SIZE as _)?;
        file.sync_all().and_then(|()| disk::sync_parent(&self.path))
    }
}
