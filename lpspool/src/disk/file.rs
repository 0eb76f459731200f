//! The calls that reach the file system. Each one first asks its [`Trap`], with which tests make it
//! fail.

use std::fs::{self, DirBuilder, Metadata, OpenOptions, Permissions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{DirBuilderExt, FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use nix::fcntl::{AtFlags, OFlag, openat};
use nix::sys::stat::{FileStat, Mode, fstatat};
use nix::sys::statvfs::{Statvfs, statvfs};

use super::trap::Trap;

fn on<'a, T>(path: &'a Path, call: impl FnOnce(&'a Path) -> io::Result<T>) -> io::Result<T> {
    Trap::at(path).check().and_then(|()| call(path))
}

pub fn read(path: impl AsRef<Path>) -> io::Result<Vec<u8>> {
    on(path.as_ref(), fs::read)
}

pub fn read_to_string(path: impl AsRef<Path>) -> io::Result<String> {
    on(path.as_ref(), fs::read_to_string)
}

pub fn rename(from: impl AsRef<Path>, to: impl AsRef<Path>) -> io::Result<()> {
    on(from.as_ref(), |from| fs::rename(from, to))
}

pub fn remove_file(path: impl AsRef<Path>) -> io::Result<()> {
    on(path.as_ref(), fs::remove_file)
}

pub fn remove_dir(path: impl AsRef<Path>) -> io::Result<()> {
    on(path.as_ref(), fs::remove_dir)
}

pub fn remove_dir_all(path: &Path) -> io::Result<()> {
    on(path, fs::remove_dir_all)
}

pub fn create_dir_all(path: impl AsRef<Path>) -> io::Result<()> {
    on(path.as_ref(), fs::create_dir_all)
}

pub fn create_dir_with_mode(path: &Path, mode: u32) -> io::Result<()> {
    on(path, |path| DirBuilder::new().recursive(true).mode(mode).create(path))
}

pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    on(path, |path| fs::set_permissions(path, Permissions::from_mode(mode)))
}

/// The name and path of each entry.
pub fn list(
    directory: &Path,
) -> io::Result<impl Iterator<Item = io::Result<(String, PathBuf)>> + use<>> {
    let named = |entry: fs::DirEntry| (entry.file_name().to_string_lossy().into(), entry.path());
    Ok(on(directory, fs::read_dir)?.map(move |entry| entry.map(named)))
}

pub fn metadata(path: &Path) -> io::Result<Metadata> {
    on(path, fs::metadata)
}

pub fn symlink_metadata(path: &Path) -> io::Result<Metadata> {
    on(path, fs::symlink_metadata)
}

/// The size of the file system that holds `path`, and what is free on it.
pub fn measure(path: &Path) -> io::Result<Statvfs> {
    on(path, |path| Ok(statvfs(path)?))
}

/// An open file or directory.
pub struct File {
    open: fs::File,
    trap: Trap,
}

impl File {
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::open_with(path.as_ref(), OpenOptions::new().read(true))
    }

    pub fn open_with(path: &Path, options: &OpenOptions) -> io::Result<Self> {
        Ok(Self { open: on(path, |path| options.open(path))?, trap: Trap::at(path) })
    }

    fn checked(&self) -> io::Result<&fs::File> {
        self.trap.check().map(|()| &self.open)
    }

    /// Opens an entry of this directory.
    pub fn open_entry(&self, name: &str, flags: OFlag) -> io::Result<Self> {
        let open = openat(self.checked()?, name, flags, Mode::empty())?.into();
        Ok(Self { open, trap: self.trap.clone() })
    }

    /// Of an entry of this directory, and not of what it may link to.
    pub fn entry_status(&self, name: &str) -> io::Result<FileStat> {
        Ok(fstatat(self.checked()?, name, AtFlags::AT_SYMLINK_NOFOLLOW)?)
    }

    pub fn size(&self) -> io::Result<u64> {
        Ok(self.checked()?.metadata()?.len())
    }

    pub fn set_len(&self, length: u64) -> io::Result<()> {
        self.checked()?.set_len(length)
    }

    pub fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.checked()?.read_exact_at(buffer, offset)
    }

    pub fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.checked()?.write_all_at(bytes, offset)
    }

    /// From a pipe, the kernel does the copying.
    pub fn copy_from(&self, source: &mut impl Read) -> io::Result<u64> {
        io::copy(source, &mut self.checked()?)
    }

    pub fn sync_data(&self) -> io::Result<()> {
        self.checked()?.sync_data()
    }

    pub fn sync_all(&self) -> io::Result<()> {
        self.checked()?.sync_all()
    }

    pub fn sync_file_system(&self) -> io::Result<()> {
        Ok(nix::unistd::syncfs(self.checked()?)?)
    }
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.checked()?.read(buffer)
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.checked()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.open.seek(to)
    }
}

impl AsFd for File {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.open.as_fd()
    }
}
