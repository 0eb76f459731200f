//! The certificate that this machine shows as a server.

use std::path::Path;
use std::sync::Arc;

use liblp::door::CertificateFiles;
use liblp::{Problem, Result, decode};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

/// A certificate chain, and the private key that is known to fit it.
#[derive(Clone)]
pub struct Certificate(pub Arc<ServerConfig>);

impl Certificate {
    pub fn new(files: &CertificateFiles) -> Result<Self> {
        let (chain, key) = (&files.chain.0, &files.key.0);
        let lacks = |path: &Path, what: &str| {
            Problem::new(
                format!("\"{}\" holds no {what}.", path.display()),
                "Give a PEM file without a passphrase.",
            )
        };
        let certificates = CertificateDer::pem_slice_iter(&decode::normalise(&files.chain.1))
            .collect::<Result<Vec<_>, _>>()
            .ok()
            .filter(|found| !found.is_empty())
            .ok_or_else(|| lacks(chain, "certificate"))?;
        let secret = PrivateKeyDer::from_pem_slice(&decode::normalise(&files.key.1))
            .map_err(|_| lacks(key, "private key"))?;
        ServerConfig::builder_with_provider(super::provider().into())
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
