//! The socket at which libcups looks for its server.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::{Duration, Instant};

use liblp::problem::describe;
use liblp::{Problem, Result, wire};

/// The doors of a scheduler that was just killed keep their socket for a moment.
const PATIENCE: Duration = Duration::from_secs(1);

/// Replaces only a socket at which nothing listens.
pub fn bind(path: &Path) -> Result<UnixListener> {
    let started = Instant::now();
    let open = || {
        while wire::with_short_path(path, |short| UnixStream::connect(short)).is_ok() {
            if started.elapsed() > PATIENCE {
                return Err(io::ErrorKind::AddrInUse.into());
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        if path.symlink_metadata().is_ok_and(|file| file.file_type().is_socket()) {
            fs::remove_file(path)?;
        }
        path.parent().map(fs::create_dir_all).transpose()?;
        let listener = wire::with_short_path(path, |short| UnixListener::bind(short))?;
        fs::set_permissions(path, Permissions::from_mode(0o666)).map(|()| listener)
    };
    open().map_err(|error: io::Error| {
        let remedy = match error.kind() {
            io::ErrorKind::AddrInUse => "Stop CUPS, as with systemctl mask --now cups.socket cups.path cups, or use another path.",
            _ => "Start lpsched as root, or use another path.",
        };
        let cause = format!("Can't listen on \"{}\": {}.", path.display(), describe(&error));
        Problem::new(cause, remedy)
    })
}
