//! Opens a log for appending, whoever made the file when it was last rotated.

use std::fs::OpenOptions;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Mutex;
use std::time::SystemTime;

use liblp::workers::lock;

use crate::disk::{self, File};

const MODE: u32 = 0o640;

pub fn open(path: &Path) -> io::Result<File> {
    static REPLACING: Mutex<()> = Mutex::new(());
    let open = || {
        File::open_with(path, OpenOptions::new().read(true).append(true).create(true).mode(MODE))
    };
    let is_not_ours = |error: &io::Error| {
        error.kind() == io::ErrorKind::PermissionDenied
            && disk::symlink_metadata(path).is_ok_and(|file| file.is_file())
    };
    match open() {
        Err(error) if is_not_ours(&error) => {
            let _turn = lock(&REPLACING);
            // Another thread may have been first.
            open().or_else(|error| match is_not_ours(&error) {
                true => take_over(path).and_then(|()| open()),
                false => Err(error),
            })
        }
        opened => opened,
    }
}

/// The directory is the service's, so it can replace a file that it may not write.
fn take_over(path: &Path) -> io::Result<()> {
    match File::open(path) {
        Ok(mut old) => {
            let draft = path.with_file_name(".new-log");
            disk::remove_if_present(&draft)?;
            let new = disk::create(&draft, MODE)?;
            new.copy_from(&mut old)
                .and_then(|_| new.sync_all())
                .and_then(|()| disk::rename(&draft, path))
                .inspect_err(|_| drop(disk::remove_file(&draft)))?;
        }
        Err(error) if error.kind() != io::ErrorKind::PermissionDenied => return Err(error),
        Err(_) if disk::metadata(path)?.len() == 0 => disk::remove_file(path)?,
        // Under a name like a rotated log's, for which `lpstat -W completed` looks.
        Err(_) => {
            let mut aside = path.as_os_str().to_owned();
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            aside.push(format!("-{}", now.as_micros()));
            disk::rename(path, aside)?;
        }
    }
    disk::sync_parent(path)
}
