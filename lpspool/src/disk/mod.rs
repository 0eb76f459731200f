//! The one way to the file system, and how to write files so that they survive a power cut.

mod file;
pub(crate) mod trap;

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use liblp::Result;
use liblp::problem::OnFile;
use nix::libc::O_NOFOLLOW;

pub use file::*;

pub const PRIVATE: u32 = 0o600;
pub const PUBLIC: u32 = 0o644;
/// Past this many files, [`sync_file_system`] is quicker than a sync of each.
pub const MOST_SINGLE_SYNCS: usize = 64;

pub fn is_full(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

/// Makes a file that must not exist yet.
pub fn create(path: &Path, mode: u32) -> io::Result<File> {
    File::open_with(path, OpenOptions::new().write(true).create_new(true).mode(mode))
}

/// Makes a file that a journal will vouch for.
pub fn write_new(path: &Path, mode: u32, content: &[u8]) -> io::Result<()> {
    create(path, mode)?.write_all(content)
}

/// Makes a file and starts writing it out; the caller syncs it.
pub fn create_with(path: &Path, mode: u32, content: &[u8]) -> io::Result<File> {
    let mut file = create(path, mode)?;
    file.write_all(content)?;
    lpos::start_writeback(&file);
    Ok(file)
}

pub fn sync_directory(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

pub fn sync_file_system(directory: &Path) -> io::Result<()> {
    File::open(directory)?.sync_file_system()
}

pub fn sync_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), sync_directory)
}

pub fn remove_if_present(path: &Path) -> io::Result<()> {
    let removed = match remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::IsADirectory => remove_dir_all(path),
        removed => removed,
    };
    removed
        .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

pub fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>> {
    match read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.on_file("read", path).map(Some),
    }
}

/// The entries of a directory that are not hidden, by name; none if it is missing.
pub fn entries(directory: &Path) -> Vec<(String, PathBuf)> {
    list(directory)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|(name, _)| !name.starts_with('.'))
        .collect()
}

/// Makes a directory with its parents, and gives it exactly this mode.
pub fn ensure_directory(path: &Path, mode: u32) -> Result<()> {
    if !path.is_dir() {
        if let Some(parent) = path.parent().filter(|parent| !parent.is_dir()) {
            ensure_directory(parent, 0o755)?;
        }
        create_dir_with_mode(path, mode).on_file("make the directory", path)?;
        sync_parent(path).on_file("sync the directory above", path)?;
    }
    if metadata(path).on_file("read", path)?.permissions().mode() & 0o777 != mode {
        set_mode(path, mode).on_file("set the mode of", path)?;
    }
    Ok(())
}

/// Replaces a file at one stroke.
pub fn replace(path: &Path, mode: u32, content: &[u8]) -> io::Result<()> {
    let mut name = std::ffi::OsString::from(".new-");
    name.push(path.file_name().unwrap_or_default());
    let draft = path.with_file_name(name);
    remove_if_present(&draft)?;
    let written = create_with(&draft, mode, content).and_then(|file| file.sync_all());
    written.and_then(|()| rename(&draft, path)).inspect_err(|_| drop(remove_file(&draft)))?;
    sync_parent(path)
}

/// Removes what a [`replace`] that was cut short has left in a directory.
pub fn remove_drafts(directory: &Path) {
    let all = list(directory).into_iter().flatten().flatten();
    all.filter(|(name, _)| name.starts_with(".new-")).for_each(|(_, path)| drop(remove_file(path)));
}

/// Writes over the start of a file, which needs no free space. Within one sector it is atomic.
pub fn overwrite(path: &Path, content: &[u8]) -> io::Result<File> {
    let file = File::open_with(path, OpenOptions::new().write(true).custom_flags(O_NOFOLLOW))?;
    file.write_all_at(content, 0)?;
    Ok(file)
}

/// [`replace`] for a small file of lines, which on a full disk is overwritten and padded instead.
pub fn replace_even_if_full(path: &Path, mode: u32, content: &[u8]) -> io::Result<()> {
    match replace(path, mode, content) {
        Err(error) if is_full(&error) && path.exists() => {
            let mut padded = content.to_vec();
            padded.resize(content.len().max(metadata(path)?.len() as usize), b'\n');
            overwrite(path, &padded)?.sync_data()
        }
        replaced => replaced,
    }
}
