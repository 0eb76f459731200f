//! Opens a device for one job, and keeps other jobs off it under whatever name they know it.

use std::collections::BTreeSet;
use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::net;
use liblp::device::Endpoint;
use liblp::workers::lock;
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

use crate::net::Link;
use crate::stop::Stop;

/// A FIFO's reader opens it anew for each job, and is given this long to do so.
const READER_PATIENCE: Duration = Duration::from_secs(1);
const RECONNECTION_PATIENCE: Duration = Duration::from_secs(30);
const BUSY_PAUSE: Duration = Duration::from_millis(5);

/// What a device has turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Null,
    File,
    Fifo,
    Terminal,
    Character,
    Socket,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Identity {
    Address(SocketAddr),
    Node(u64, u64),
}

/// The queue keeps apart jobs for one device name; this catches aliases and links.
static IN_USE: Mutex<BTreeSet<Identity>> = Mutex::new(BTreeSet::new());

struct Claim(Identity);

impl Claim {
    fn wait_for(identity: Identity, stop: &Stop) -> io::Result<Self> {
        while !lock(&IN_USE).insert(identity.clone()) {
            stop.pause(BUSY_PAUSE)?;
        }
        Ok(Self(identity))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        lock(&IN_USE).remove(&self.0);
    }
}

/// A device that no other job has. Its descriptor does not block.
pub struct OpenDevice {
    pub file: File,
    pub kind: Kind,
    claim: Option<Claim>,
}

impl OpenDevice {
    /// Closes a socket and connects anew, and lets no other job in between.
    pub fn reconnect(&mut self, stop: &Stop) -> io::Result<()> {
        let Some(Claim(Identity::Address(address))) = self.claim else { return Ok(()) };
        self.file = File::open("/dev/null")?;
        // A printer may take no connection until it has dealt with the last.
        let deadline = Instant::now() + RECONNECTION_PATIENCE;
        loop {
            match Link::connect_to(address, false, stop) {
                Err(error)
                    if error.kind() == io::ErrorKind::ConnectionRefused
                        && Instant::now() < deadline =>
                {
                    stop.pause(50 * BUSY_PAUSE)?
                }
                link => return link.map(|link| self.file = link.into_descriptor().into()),
            }
        }
    }
}

impl Drop for OpenDevice {
    fn drop(&mut self) {
        // A script's background process may share the descriptor, and would keep the lock.
        if !matches!(self.kind, Kind::Socket | Kind::Null) {
            let _ = set_lock(&self.file, libc::F_UNLCK);
        }
    }
}

pub fn open(endpoint: &Endpoint, stop: &Stop) -> io::Result<OpenDevice> {
    match endpoint {
        Endpoint::Path(path) => open_path(Path::new(path.as_os_str()), stop),
        Endpoint::Socket { host, port } => {
            let mut failure = io::Error::other("the host has no address");
            for address in net::resolve(host, *port, stop)? {
                match connect(address, stop) {
                    Err(error) if !stop.is_requested() => failure = error,
                    connected => return connected,
                }
            }
            Err(failure)
        }
        Endpoint::Lpd(_) | Endpoint::Ipp(_) | Endpoint::Smb(_) => {
            Err(io::ErrorKind::Unsupported.into())
        }
    }
}

fn connect(address: SocketAddr, stop: &Stop) -> io::Result<OpenDevice> {
    let claim = Claim::wait_for(Identity::Address(address), stop)?;
    let link = Link::connect_to(address, false, stop).map_err(|error| match error.kind() {
        io::ErrorKind::TimedOut => Errno::ETIMEDOUT.into(),
        _ => error,
    })?;
    Ok(OpenDevice { file: link.into_descriptor().into(), kind: Kind::Socket, claim: Some(claim) })
}

fn open_path(path: &Path, stop: &Stop) -> io::Result<OpenDevice> {
    let node = path.metadata()?;
    let open = |read| {
        OpenOptions::new()
            .read(read)
            .append(true)
            .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
            .open(path)
    };
    if node.file_type().is_char_device() && node.rdev() == libc::makedev(1, 3) {
        return Ok(OpenDevice { file: open(false)?, kind: Kind::Null, claim: None });
    }
    let claim = Claim::wait_for(Identity::Node(node.dev(), node.ino()), stop)?;
    let (file, kind) = if node.file_type().is_fifo() {
        // Opened for reading too, it would swallow the job with nobody there.
        (open_fifo(|| open(false), stop)?, Kind::Fifo)
    } else if node.file_type().is_char_device() {
        let file = open(true).or_else(|_| open(false))?;
        let kind = if file.is_terminal() { Kind::Terminal } else { Kind::Character };
        (file, kind)
    } else {
        (open(false)?, Kind::File)
    };
    // Other programs keep to the same lock. A device that has no locks is used without.
    while matches!(set_lock(&file, libc::F_WRLCK), Err(Errno::EAGAIN | Errno::EACCES)) {
        stop.pause(20 * BUSY_PAUSE)?;
    }
    Ok(OpenDevice { file, kind, claim: Some(claim) })
}

fn open_fifo(open: impl Fn() -> io::Result<File>, stop: &Stop) -> io::Result<File> {
    let started = Instant::now();
    loop {
        match open() {
            Err(error) if error.raw_os_error() != Some(libc::ENXIO) => return Err(error),
            Err(_) if started.elapsed() > READER_PATIENCE => {
                return Err(io::Error::other("nothing reads the FIFO"));
            }
            Err(_) => stop.pause(BUSY_PAUSE)?,
            opened => return opened,
        }
    }
}

fn set_lock(file: &File, kind: libc::c_int) -> nix::Result<libc::c_int> {
    let whole = libc::flock {
        l_type: kind as _,
        l_whence: libc::SEEK_SET as _,
        l_start: 0,
        l_len: 0,
        l_pid: 0,
    };
    fcntl(file, FcntlArg::F_OFD_SETLK(&whole))
}
