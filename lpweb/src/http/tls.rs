//! The bytes of a connection: under a deadline, and through TLS if the client starts with that.

use std::cell::Cell;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use liblp::{Problem, Result, decode};
use lpsystem::lpd::server::Peer;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

/// The first byte of a TLS handshake, which starts no HTTP request.
const HANDSHAKE: u8 = 0x16;

#[derive(Clone)]
pub struct Certificate(Arc<ServerConfig>);

impl Certificate {
    /// Both files are PEM, and may be the same one.
    pub fn read(chain: &Path, key: &Path) -> Result<Self> {
        let text = |path| decode::read_limited(path).map(|it| decode::normalise(&it).to_vec());
        let lacks = |path: &Path, what: &str| {
            Problem::new(
                format!("\"{}\" holds no {what}.", path.display()),
                "Give a PEM file without a passphrase.",
            )
        };
        let certificates = CertificateDer::pem_slice_iter(&text(chain)?)
            .collect::<Result<Vec<_>, _>>()
            .ok()
            .filter(|found| !found.is_empty())
            .ok_or_else(|| lacks(chain, "certificate"))?;
        let secret =
            PrivateKeyDer::from_pem_slice(&text(key)?).map_err(|_| lacks(key, "private key"))?;
        ServerConfig::builder_with_provider(lpsystem::net::tls::provider().into())
            .with_safe_default_protocol_versions()
            .and_then(|config| config.with_no_client_auth().with_single_cert(certificates, secret))
            .map(|config| Self(config.into()))
            .map_err(|error| {
                Problem::new(
                    format!("The certificate \"{}\" can't be used: {error}.", chain.display()),
                    format!("Check that \"{}\" is its key.", key.display()),
                )
            })
    }
}

/// While there is no deadline, the peer need only keep moving.
pub type Deadline = Cell<Option<Instant>>;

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
        // Small requests that are answered are progress too.
        self.peer.has_delivered_job();
        self.peer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.peer.flush()
    }
}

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
            Some(Certificate(config)) if timed.peer.fill_buf()?.first() == Some(&HANDSHAKE) => {
                let session = ServerConnection::new(config.clone()).map_err(io::Error::other)?;
                Ok(Self::Secure(StreamOwned::new(session, timed).into()))
            }
            _ => Ok(Self::Plain(timed)),
        }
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
