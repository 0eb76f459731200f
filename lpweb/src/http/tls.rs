//! The bytes of a connection: under a deadline, and through TLS if the client starts with that.

use std::cell::Cell;
use std::io::{self, Read, Write};
use std::time::Instant;

use lpsystem::lpd::server::Peer;
use lpsystem::net::tls::server::Certificate;
use rustls::{ServerConnection, StreamOwned};

/// The first byte of a TLS handshake, which starts no HTTP request.
const HANDSHAKE: u8 = 0x16;

/// When the current request must be complete. With `None`, only the connection's idle limit
/// applies.
pub type Deadline = Cell<Option<Instant>>;

/// A connection whose reads and writes fail after a deadline.
pub struct Timed<'a> {
    peer: &'a mut dyn Peer,
    deadline: &'a Deadline,
}

fn late() -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, "its request took too long")
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.await_data()?;
        self.peer.read(buffer)
    }
}

impl Timed<'_> {
    fn await_data(&mut self) -> io::Result<()> {
        let left = self.deadline.get().map(|end| end.saturating_duration_since(Instant::now()));
        match left {
            Some(left) if left.is_zero() || self.peer.is_quiet_for(left)? => Err(late()),
            _ => Ok(()),
        }
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.deadline.get().is_some_and(|end| end < Instant::now()) {
            return Err(late());
        }
        // An answer counts as progress, so that a client with small requests is not dropped as
        // idle.
        self.peer.has_delivered_job();
        self.peer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.peer.flush()
    }
}

/// A client's connection, with or without TLS.
pub enum Stream<'a> {
    Plain(Timed<'a>),
    Secure(Box<StreamOwned<ServerConnection, Timed<'a>>>),
}

impl<'a> Stream<'a> {
    /// Waits for the first byte.
    pub fn open(
        peer: &'a mut dyn Peer,
        deadline: &'a Deadline,
        certificate: Option<&Certificate>,
    ) -> io::Result<Self> {
        let mut timed = Timed { peer, deadline };
        timed.await_data()?;
        match certificate {
            Some(certificate) if timed.peer.fill_buf()?.first() == Some(&HANDSHAKE) => {
                Self::Plain(timed).secured(certificate)
            }
            _ => Ok(Self::Plain(timed)),
        }
    }

    /// The client's next bytes must start a handshake.
    pub fn secured(self, Certificate(config): &Certificate) -> io::Result<Self> {
        let Self::Plain(timed) = self else { return Ok(self) };
        let session = ServerConnection::new(config.clone()).map_err(io::Error::other)?;
        Ok(Self::Secure(StreamOwned::new(session, timed).into()))
    }

    pub fn is_secure(&self) -> bool {
        matches!(self, Self::Secure(_))
    }

    pub fn close(&mut self) -> io::Result<()> {
        if let Self::Secure(stream) = self {
            stream.conn.send_close_notify();
        }
        self.flush()
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(stream) => stream.read(buffer),
            // HTTP says where a request ends, so one that is cut short is noticed anyway.
            Self::Secure(stream) => stream.read(buffer).or_else(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => Ok(0),
                _ => Err(error),
            }),
        }
    }
}

impl Write for Stream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(stream) => stream.write(bytes),
            Self::Secure(stream) => stream.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(stream) => stream.flush(),
            Self::Secure(stream) => stream.flush(),
        }
    }
}
