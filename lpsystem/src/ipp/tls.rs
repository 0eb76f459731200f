//! TLS for `ipps://`: the system's certificates, or one that is pinned.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use liblp::remote::Fingerprint;
use rustls::{ClientConfig, ClientConnection};

use crate::net::Link;
use crate::net::tls::{self, Failure, Trust};

const WITHOUT_TLS: &str = "or print unencrypted, with ipp:// in lpadmin -v";

pub fn config(pin: Option<Fingerprint>) -> io::Result<Arc<ClientConfig>> {
    pin.map_or_else(Trust::system, Trust::Pinned).into_config()
}

/// The handshake, with a printer's remedies in its errors.
pub fn greet(
    config: &Arc<ClientConfig>,
    host: &str,
    link: &mut Link,
) -> io::Result<ClientConnection> {
    tls::handshake(config, host, link).map_err(|error| {
        let hung_up = matches!(error.kind(), ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset);
        let (cause, remedy) = match Failure::of(&error) {
            Some(ref failure @ Failure::Untrusted { shown, .. }) => {
                return io::Error::other(format!(
                    "{failure}; if the printer's own status page shows the same fingerprint, \
                     trust it with lpadmin -o ipp-pin={shown}"
                ));
            }
            Some(failure) => (failure.to_string(), failure.remedy()),
            None if hung_up => (
                "it hung up in the TLS handshake, as some do that have only old ciphers".into(),
                Failure::Outdated.remedy(),
            ),
            None => return error,
        };
        let remedy = remedy.map(|remedy| format!("; {remedy}, {WITHOUT_TLS}"));
        io::Error::other(cause + &remedy.unwrap_or_default())
    })
}
