//! Programs that we did not write, as `unpack-peers` has laid them out.

use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Child;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::support::{Service, wait_until};

/// A path within the unpacked packages, starting with the package's name.
pub fn peer(path: &str) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers").join(path);
    assert!(path.exists(), "{} is missing; run test.sh", path.display());
    path.display().to_string()
}

/// A process group that is killed when this is dropped.
pub struct Daemon(Child);

impl Daemon {
    /// Its output goes to the file `daemon.log`.
    pub fn start(service: &Service, script: &str) -> Self {
        Self(
            service
                .shell(&format!("exec >>daemon.log 2>&1; {script}"))
                .process_group(0)
                .spawn()
                .unwrap(),
        )
    }

    pub fn listening(service: &Service, script: &str, port: u16) -> Self {
        let mut daemon = Self::start(service, script);
        wait_until("the peer to listen", || {
            assert!(daemon.0.try_wait().unwrap().is_none(), "{}", service.read("daemon.log"));
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = killpg(Pid::from_raw(self.0.id() as i32), Signal::SIGKILL);
        let _ = self.0.wait();
    }
}
