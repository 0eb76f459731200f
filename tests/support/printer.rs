//! The far ends of devices.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use socket2::{Domain, SockRef, Socket, Type};

use super::{PATIENCE, wait_for, wait_until};

/// A port on loopback that nothing listens on just now.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A port-9100 printer that does only what the test tells it to.
pub struct TcpPrinter {
    socket: Socket,
    pub port: u16,
}

impl TcpPrinter {
    /// It refuses connections until [`Self::switch_on`].
    pub fn switched_off() -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.set_recv_buffer_size(16 << 10).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        socket.set_nonblocking(true).unwrap();
        Self { port: socket.local_addr().unwrap().as_socket().unwrap().port(), socket }
    }

    pub fn start() -> Self {
        let printer = Self::switched_off();
        printer.switch_on();
        printer
    }

    pub fn switch_on(&self) {
        self.socket.listen(64).unwrap();
    }

    pub fn uri(&self) -> String {
        format!("socket://127.0.0.1:{}", self.port)
    }

    pub fn try_accept(&self) -> Option<TcpStream> {
        let stream = TcpStream::from(self.socket.accept().ok()?.0);
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_write_timeout(Some(PATIENCE)).unwrap();
        Some(stream)
    }

    #[track_caller]
    pub fn accept(&self) -> TcpStream {
        wait_for("a connection to the printer", || self.try_accept())
    }

    /// Takes one job to its end.
    #[track_caller]
    pub fn job(&self) -> Vec<u8> {
        let mut data = Vec::new();
        self.accept().read_to_end(&mut data).unwrap();
        data
    }

    #[track_caller]
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.job()).into_owned()
    }

    /// Takes the start of a job, then resets the connection.
    #[track_caller]
    pub fn reset_a_job(&self) {
        let mut stream = self.accept();
        stream.read_exact(&mut [0]).unwrap();
        SockRef::from(&stream).set_linger(Some(Duration::ZERO)).unwrap();
    }
}

/// A pseudo-terminal, as a serial printer or a user's screen.
pub struct Pty {
    master: PtyMaster,
    /// Keeps the line's settings between jobs.
    pub line: File,
    pub path: String,
    received: Vec<u8>,
}

impl Pty {
    pub fn open() -> Self {
        let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let path = ptsname_r(&master).unwrap();
        let line = File::options()
            .read(true)
            .write(true)
            .custom_flags(nix::libc::O_NOCTTY)
            .open(&path)
            .unwrap();
        Self { master, line, path, received: Vec::new() }
    }

    /// Returns all that has come up to and including `end`.
    #[track_caller]
    pub fn read_through(&mut self, end: &str) -> String {
        let position = |received: &[u8]| {
            received.windows(end.len()).position(|window| window == end.as_bytes())
        };
        wait_until(&format!("{end:?} on the line"), || {
            while self.has_data() {
                let mut block = [0; 4096];
                let length = self.master.read(&mut block).unwrap();
                self.received.extend(&block[..length]);
            }
            position(&self.received).is_some()
        });
        let length = position(&self.received).unwrap() + end.len();
        String::from_utf8_lossy(&self.received.drain(..length).collect::<Vec<_>>()).into_owned()
    }

    /// Waits until something has come, and leaves it unread.
    pub fn await_data(&mut self) {
        wait_until("data on the line", || self.has_data());
    }

    fn has_data(&self) -> bool {
        poll(&mut [PollFd::new(self.master.as_fd(), PollFlags::POLLIN)], 5u8) == Ok(1)
    }

    pub fn send(&mut self, text: &str) {
        self.master.write_all(text.as_bytes()).unwrap();
    }
}
