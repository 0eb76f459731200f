//! Opens a device for one job, and keeps other jobs off it under whatever name they know it.

use std::collections::BTreeSet;
use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal};
use std::net::{SocketAddr, ToSocketAddrs};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use liblp::device::Endpoint;
use liblp::workers::lock;
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;
use nix::poll::PollFlags;
use socket2::{Domain, Socket, TcpKeepalive, Type};

use crate::stop::Stop;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// A FIFO's reader opens it anew for each job, and is given this long to do so.
const READER_PATIENCE: Duration = Duration::from_secs(1);
const BUSY_PAUSE: Duration = Duration::from_millis(5);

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

/// Its descriptor does not block.
pub struct OpenDevice {
    pub file: File,
    pub kind: Kind,
    _claim: Option<Claim>,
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
            for address in (host.as_str(), *port).to_socket_addrs()? {
                match connect(address, stop) {
                    Err(error) if !stop.is_requested() => failure = error,
                    connected => return connected,
                }
            }
            Err(failure)
        }
        Endpoint::Lpd(_) | Endpoint::Ipp(_) => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn connect(address: SocketAddr, stop: &Stop) -> io::Result<OpenDevice> {
    let claim = Claim::wait_for(Identity::Address(address), stop)?;
    let socket = Socket::new(Domain::for_address(address), Type::STREAM.nonblocking(), None)?;
    // Probes find a printer that was switched off while it held a job.
    let probes = TcpKeepalive::new()
        .with_time(Duration::from_secs(60))
        .with_interval(Duration::from_secs(10));
    socket.set_tcp_keepalive(&probes)?;
    socket.set_tcp_nodelay(true)?;
    // If the scheduler dies, the printer must see a reset and not the proper end of a job.
    socket.set_linger(Some(Duration::ZERO))?;
    match socket.connect(&address.into()) {
        Err(error) if error.raw_os_error() == Some(libc::EINPROGRESS) => {}
        connected => connected?,
    }
    let deadline = Instant::now() + CONNECT_TIMEOUT;
    loop {
        stop.check()?;
        let left = deadline.checked_duration_since(Instant::now()).ok_or(Errno::ETIMEDOUT)?;
        if !stop.wait(&[(socket.as_fd(), PollFlags::POLLOUT)], left)?[0].is_empty() {
            break;
        }
    }
    socket.take_error()?.map_or(Ok(()), Err)?;
    // With nothing listening on a local port, TCP can connect a socket to itself.
    if socket.local_addr()?.as_socket() == Some(address) {
        return Err(Errno::ECONNREFUSED.into());
    }
    Ok(OpenDevice { file: OwnedFd::from(socket).into(), kind: Kind::Socket, _claim: Some(claim) })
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
        return Ok(OpenDevice { file: open(false)?, kind: Kind::Null, _claim: None });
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
    Ok(OpenDevice { file, kind, _claim: Some(claim) })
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
