//! TLS for `ipps://`: the system's authorities, or one pinned certificate.

use std::io;
use std::sync::Arc;

use liblp::remote::Fingerprint;
use ring::digest::{SHA256, digest};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    ClientConfig, ClientConnection, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

use crate::net::Link;

#[derive(Debug)]
enum Trust {
    Pinned(Fingerprint),
    Authorities(RootCertStore),
}

#[derive(Debug)]
struct Verifier {
    trust: Trust,
    algorithms: WebPkiSupportedAlgorithms,
}

pub fn provider() -> rustls::crypto::CryptoProvider {
    #[allow(deprecated, reason = "mail uses this provider too, and a second would double the code")]
    rustls::crypto::ring::default_provider()
}

pub fn config(pin: Option<Fingerprint>) -> io::Result<Arc<ClientConfig>> {
    let provider = provider();
    let trust = pin.map(Trust::Pinned).unwrap_or_else(|| {
        let mut authorities = RootCertStore::empty();
        authorities.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        Trust::Authorities(authorities)
    });
    let verifier = Verifier { trust, algorithms: provider.signature_verification_algorithms };
    let builder = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?;
    Ok(builder
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth()
        .into())
}

/// Completes the handshake, so that nothing is sent to a printer that is not the right one.
pub fn greet(
    config: &Arc<ClientConfig>,
    host: &str,
    link: &mut Link,
) -> io::Result<ClientConnection> {
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    let mut session = ClientConnection::new(config.clone(), name).map_err(io::Error::other)?;
    while session.is_handshaking() {
        session.complete_io(link).map_err(|error| {
            match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(Error::General(words)) => io::Error::other(words.clone()),
                Some(other) => io::Error::other(format!("TLS failed: {other}")),
                None => error,
            }
        })?;
    }
    Ok(session)
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let digest = digest(&SHA256, certificate);
        let shown = Fingerprint(std::array::from_fn(|at| digest.as_ref()[at]));
        let flaw = match &self.trust {
            Trust::Pinned(pin) => (*pin != shown).then(|| "is not the pinned one".to_owned()),
            Trust::Authorities(roots) => {
                let verified = ParsedCertificate::try_from(certificate).and_then(|parsed| {
                    verify_server_cert_signed_by_trust_anchor(
                        &parsed,
                        roots,
                        chain,
                        now,
                        self.algorithms.all,
                    )?;
                    rustls::client::verify_server_name(&parsed, name)
                });
                verified.err().map(|error| format!("is not trusted ({error})"))
            }
        };
        flaw.map_or(Ok(ServerCertVerified::assertion()), |flaw| {
            Err(Error::General(format!(
                "its certificate {flaw}; if the printer's own status page shows the same \
                 fingerprint, trust it with lpadmin -o ipp-pin={shown}"
            )))
        })
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
