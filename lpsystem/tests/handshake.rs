//! A server must hold the key of the certificate that it shows. No real server starts without it.

use std::net::TcpListener;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use lpsystem::net::tls::{self, Trust};
use lpsystem::net::{Link, Patience};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ServerConfig, ServerConnection};

/// A key and its certificate, as PEM.
fn self_signed() -> Vec<u8> {
    let words = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=127.0.0.1 -keyout -";
    Command::new("openssl").args(words.split(' ')).output().unwrap().stdout
}

#[test]
fn a_copy_of_a_trusted_certificate_is_useless_without_its_key() {
    let (genuine, other) = (self_signed(), self_signed());
    let certificate = CertificateDer::from_pem_slice(&genuine).unwrap();
    let client = Trust::Certificates(vec![certificate.clone()]).into_config().unwrap();
    for (version, key) in
        [(&TLS12, &genuine), (&TLS12, &other), (&TLS13, &genuine), (&TLS13, &other)]
    {
        let provider = tls::provider();
        let signer =
            provider.key_provider.load_private_key(PrivateKeyDer::from_pem_slice(key).unwrap());
        let shown =
            SingleCertAndKey::from(CertifiedKey::new(vec![certificate.clone()], signer.unwrap()));
        let server = ServerConfig::builder_with_provider(provider.into())
            .with_protocol_versions(&[version])
            .unwrap()
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(shown));
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (port, patience) =
            (listener.local_addr().unwrap().port(), Patience(Duration::from_secs(60)));
        let mut link = Link::connect(("127.0.0.1", port), false, &patience).unwrap();
        let (mut stream, _) = listener.accept().unwrap();
        std::thread::spawn(move || {
            ServerConnection::new(server.into()).unwrap().complete_io(&mut stream)
        });
        assert_eq!(tls::handshake(&client, "127.0.0.1", &mut link).is_ok(), *key == genuine);
    }
}
