//! The client's side of TLS, for printers, directory servers and mail relays alike.

mod certificate;
mod failure;
pub mod server;

use std::io;
use std::path::Path;
use std::sync::Arc;

use liblp::remote::Fingerprint;
use liblp::{Problem, decode};
use ring::digest::{SHA256, digest};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

pub use failure::Failure;
pub use rustls::{ClientConnection, Stream};

use crate::net::Link;

/// Which server certificates a client accepts.
#[derive(Debug)]
pub enum Trust {
    /// This certificate alone, whatever its name and dates.
    Pinned(Fingerprint),
    /// A server must show one of these, or one that they vouch for, and it must bear its name.
    Certificates(Vec<CertificateDer<'static>>),
}

impl Trust {
    /// The system's certificates, or those of `SSL_CERT_FILE`.
    pub fn system() -> Self {
        Self::Certificates(rustls_native_certs::load_native_certs().certs)
    }

    /// The system's certificates and those of a PEM file.
    pub fn system_and(file: Option<&Path>) -> liblp::Result<Self> {
        let mut certificates = rustls_native_certs::load_native_certs().certs;
        if let Some(path) = file {
            let pem = decode::normalise(&decode::read_limited(path)?);
            let found = CertificateDer::pem_slice_iter(&pem).flatten();
            let sound: Vec<_> = found.filter(|it| certificate::public_key(it).is_ok()).collect();
            if sound.is_empty() {
                let cause = format!("\"{}\" holds no certificate.", path.display());
                return Err(Problem::new(cause, "Give a PEM file."));
            }
            certificates.extend(sound);
        }
        Ok(Self::Certificates(certificates))
    }

    pub fn into_config(self) -> io::Result<Arc<ClientConfig>> {
        let provider = provider();
        let verifier =
            Verifier { trust: self, algorithms: provider.signature_verification_algorithms };
        let builder = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?;
        Ok(builder
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_no_client_auth()
            .into())
    }
}

pub fn provider() -> rustls::crypto::CryptoProvider {
    #[allow(
        deprecated,
        reason = "ldap3 uses this provider too, and a second would double the code"
    )]
    rustls::crypto::ring::default_provider()
}

/// Completes the handshake, so that nothing is sent to a server that is not the right one.
/// [`Failure::of`] tells what an error means.
pub fn handshake(
    config: &Arc<ClientConfig>,
    host: &str,
    link: &mut Link,
) -> io::Result<ClientConnection> {
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    let mut session = ClientConnection::new(config.clone(), name).map_err(io::Error::other)?;
    while session.is_handshaking() {
        session.complete_io(link)?;
    }
    Ok(session)
}

#[derive(Debug)]
struct Verifier {
    trust: Trust,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn verify_chain(
        &self,
        trusted: &[CertificateDer<'static>],
        (certificate, chain): (&CertificateDer, &[CertificateDer]),
        name: &ServerName,
        now: UnixTime,
    ) -> Result<(), Error> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted.iter().map(|it| CertificateDer::from(&it[..])));
        let parsed = ParsedCertificate::try_from(certificate)?;
        verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &roots,
            chain,
            now,
            self.algorithms.all,
        )?;
        verify_server_name(&parsed, name)
    }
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
        // First, since trusting the certificate would not help.
        if let Some(bits) = certificate::weak_key_bits(certificate) {
            return Err(Failure::WeakKey { bits }.into());
        }
        let digest = digest(&SHA256, certificate);
        let shown = Fingerprint(std::array::from_fn(|at| digest.as_ref()[at]));
        let flaw = match &self.trust {
            Trust::Pinned(pin) => (*pin != shown).then(|| "is not the pinned one".to_owned()),
            Trust::Certificates(trusted) => self
                .verify_chain(trusted, (certificate, chain), name, now)
                .or_else(|error| match trusted.contains(certificate) {
                    true => certificate::check_name_and_dates(certificate, name, now),
                    false => Err(error),
                })
                .err()
                .map(|error| format!("is not trusted ({})", failure::in_words(&error))),
        };
        flaw.map_or(Ok(ServerCertVerified::assertion()), |flaw| {
            Err(Failure::Untrusted { flaw, shown }.into())
        })
    }

    // rustls's own versions of these two read only X.509 v3.
    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = certificate::public_key(certificate)?;
        let key = webpki::RawPublicKeyEntity::try_from(&key)
            .map_err(|_| CertificateError::BadEncoding)?;
        // In TLS 1.2 a scheme does not name its curve, so it stands for several algorithms.
        let of_scheme = self.algorithms.mapping.iter().filter(|(it, _)| *it == signed.scheme);
        of_scheme
            .flat_map(|(_, algorithms)| *algorithms)
            .any(|algorithm| key.verify_signature(*algorithm, message, signed.signature()).is_ok())
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = certificate::public_key(certificate)?;
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
