//! TCP connections that never wait longer than their owner wants.

mod reserved;
pub mod tls;

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

pub use reserved::bind_reserved_port;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// How often a wait asks its [`Watch`].
const NAP_MILLISECONDS: u16 = 100;

/// What a connection is waiting to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Connecting,
    Sending,
    Receiving,
}

/// Looks on while a connection is used.
pub trait Watch {
    /// Called before each step and during each wait; an error ends the exchange.
    fn check(&self, activity: Activity, silence: Duration) -> io::Result<()>;

    fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()> {
        bind_reserved_port(socket)
    }
}

/// Gives up on a peer that is silent for this long.
pub struct Patience(pub Duration);

impl Watch for Patience {
    fn check(&self, _: Activity, silence: Duration) -> io::Result<()> {
        if silence > self.0 { Err(silent(self.0)) } else { Ok(()) }
    }
}

/// Gives up at this time, however busy the peer is.
#[derive(Clone, Copy)]
pub struct Deadline(pub Instant);

impl Watch for Deadline {
    fn check(&self, _: Activity, _: Duration) -> io::Result<()> {
        if Instant::now() < self.0 {
            return Ok(());
        }
        Err(io::Error::new(io::ErrorKind::TimedOut, "it did not answer in time"))
    }
}

fn silent(time: Duration) -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, format!("it was silent for {} seconds", time.as_secs()))
}

/// Dropping it resets the connection, so that the peer cannot mistake half a job for a whole one.
pub struct Link<'a> {
    stream: TcpStream,
    watch: &'a dyn Watch,
    has_reserved_port: bool,
    /// A limit on silence beside the watch's own.
    pub patience: Option<Duration>,
}

impl<'a> Link<'a> {
    pub fn connect(
        (host, port): (&str, u16),
        reserved_port: bool,
        watch: &'a dyn Watch,
    ) -> io::Result<Self> {
        let mut failure = io::Error::other("the host has no address");
        for address in resolve(host, port, watch)? {
            watch.check(Activity::Connecting, Duration::ZERO)?;
            match Self::connect_to(address, reserved_port, watch) {
                Err(error) => failure = error,
                connected => return connected,
            }
        }
        Err(failure)
    }

    pub(crate) fn connect_to(
        address: SocketAddr,
        reserve: bool,
        watch: &'a dyn Watch,
    ) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM.nonblocking(), None)?;
        let probes = TcpKeepalive::new().with_time(Duration::from_secs(60));
        socket.set_tcp_keepalive(&probes.with_interval(Duration::from_secs(10)))?;
        socket.set_tcp_nodelay(true)?;
        socket.set_linger(Some(Duration::ZERO))?;
        if reserve {
            watch.reserve_port(socket.as_fd())?;
        }
        match socket.connect(&address.into()) {
            Err(error) if error.raw_os_error() == Some(Errno::EINPROGRESS as i32) => {}
            Err(error) if reserve && error.kind() == io::ErrorKind::AddrNotAvailable => {
                return Err(reserved::none_free());
            }
            connected => connected?,
        }
        let link = Self {
            stream: socket.into(),
            watch,
            has_reserved_port: reserve,
            patience: Some(CONNECT_TIMEOUT),
        };
        link.retry(Activity::Connecting, |stream| {
            stream.take_error()?.map_or(Ok(()), Err)?;
            let peer = stream.peer_addr().map_err(|_| io::ErrorKind::WouldBlock)?;
            // With nothing listening on a local port, TCP can connect a socket to itself.
            if stream.local_addr()? == peer { Err(Errno::ECONNREFUSED.into()) } else { Ok(()) }
        })?;
        Ok(Self { patience: None, ..link })
    }

    /// It does not block, and closing it resets the connection.
    pub(crate) fn into_descriptor(self) -> std::os::fd::OwnedFd {
        self.stream.into()
    }

    fn retry<T>(
        &self,
        activity: Activity,
        mut step: impl FnMut(&TcpStream) -> io::Result<T>,
    ) -> io::Result<T> {
        let started = Instant::now();
        let event =
            if activity == Activity::Receiving { PollFlags::POLLIN } else { PollFlags::POLLOUT };
        loop {
            self.watch.check(activity, started.elapsed())?;
            match step(&self.stream) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                done => return done,
            }
            if let Some(patience) = self.patience.filter(|limit| started.elapsed() > *limit) {
                return Err(silent(patience));
            }
            match poll(&mut [PollFd::new(self.stream.as_fd(), event)], NAP_MILLISECONDS) {
                Ok(_) | Err(Errno::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Tells the peer that nothing more comes.
    pub fn close_output(&self) -> io::Result<()> {
        self.stream.shutdown(std::net::Shutdown::Write)
    }

    /// From now on, dropping it ends the connection in good order.
    pub fn finish(&self) {
        // Failing that, the peer sees a reset after an exchange that is complete.
        let _ = SockRef::from(&self.stream).set_linger(None);
        if self.has_reserved_port {
            reserved::release(&SockRef::from(&self.stream));
        }
    }
}

impl Read for Link<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(Activity::Receiving, |mut stream| stream.read(buffer))
    }
}

impl Write for Link<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(Activity::Sending, |mut stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The resolver cannot be interrupted, so it gets a thread that can be left behind.
pub(crate) fn resolve(host: &str, port: u16, watch: &dyn Watch) -> io::Result<Vec<SocketAddr>> {
    if let Ok(address) = host.parse() {
        return Ok(vec![SocketAddr::new(address, port)]);
    }
    let (name, (sender, answer), started) = (host.to_owned(), mpsc::channel(), Instant::now());
    std::thread::Builder::new()
        .name("resolve".into())
        .spawn(move || sender.send((name, port).to_socket_addrs().map(Iterator::collect)))?;
    loop {
        match answer.recv_timeout(Duration::from_millis(NAP_MILLISECONDS.into())) {
            Err(RecvTimeoutError::Timeout) => {
                watch.check(Activity::Connecting, started.elapsed())?
            }
            found => return found.map_err(io::Error::other)?,
        }
    }
}
