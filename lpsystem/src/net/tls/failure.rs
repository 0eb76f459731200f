//! Why a handshake failed. The caller adds the remedy that only its own settings can give.

use std::fmt::{self, Display};
use std::io;
use std::sync::Arc;

use liblp::remote::Fingerprint;
use rustls::AlertDescription::{HandshakeFailure, InsufficientSecurity, ProtocolVersion};
use rustls::{CertificateError, Error, OtherError};

use super::certificate::LEAST_RSA_BITS;

/// The cause of a failed TLS handshake.
#[derive(Clone, Debug)]
pub enum Failure {
    Untrusted {
        flaw: String,
        shown: Fingerprint,
    },
    WeakKey {
        bits: usize,
    },
    /// No protocol version or cipher in common.
    Outdated,
    NotTls,
    Other(String),
}

impl Failure {
    /// None if the trouble is the connection's.
    pub fn of(error: &io::Error) -> Option<Self> {
        Some(match error.get_ref()?.downcast_ref()? {
            Error::Other(OtherError(inner)) => inner.downcast_ref::<Self>()?.clone(),
            Error::PeerIncompatible(_)
            | Error::AlertReceived(HandshakeFailure | InsufficientSecurity | ProtocolVersion) => {
                Self::Outdated
            }
            Error::InvalidMessage(rustls::InvalidMessage::InvalidContentType) => Self::NotTls,
            other => Self::Other(in_words(other)),
        })
    }

    /// What to do at the server, where nothing can be done here.
    pub fn remedy(&self) -> Option<String> {
        match self {
            Self::WeakKey { .. } => {
                Some(format!("give it a new certificate with a key of {LEAST_RSA_BITS} bits"))
            }
            Self::Outdated => Some("turn on TLS 1.2 with ECDHE and AES-GCM there".into()),
            Self::NotTls => Some("check the port, and that TLS is turned on there".into()),
            Self::Untrusted { .. } | Self::Other(_) => None,
        }
    }
}

impl Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Untrusted { flaw, .. } => write!(out, "its certificate {flaw}"),
            Self::WeakKey { bits } => write!(out, "its RSA key has only {bits} bits"),
            Self::Outdated => out.write_str("it offers only old TLS versions or ciphers"),
            Self::NotTls => out.write_str("its answer is not TLS"),
            Self::Other(why) => write!(out, "TLS failed: {why}"),
        }
    }
}

impl std::error::Error for Failure {}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::Other(OtherError(Arc::new(failure)))
    }
}

pub(super) fn in_words(error: &Error) -> String {
    let Error::InvalidCertificate(error) = error else { return error.to_string() };
    let CertificateError::Other(OtherError(inner)) = error else { return error.to_string() };
    match inner.downcast_ref() {
        Some(webpki::Error::CaUsedAsEndEntity) => "it is self-signed, or an authority's".into(),
        Some(webpki::Error::UnsupportedCertVersion) => {
            "it is X.509 v1, for which no authority can vouch".into()
        }
        _ => inner.to_string(),
    }
}
