//! Reads the certificates that the web's rules refuse: X.509 v1, those that call themselves an
//! authority, and those with only a common name. Printers and `openssl req -x509` make them.

use std::net::IpAddr;

use rustls::client::verify_server_name;
use rustls::pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, Error};
use x509_cert::certificate::{CertificateInner, Raw};
use x509_cert::der::Decode;
use x509_cert::der::asn1::UintRef;
use x509_cert::der::oid::db::rfc5280::ID_CE_SUBJECT_ALT_NAME;
use x509_cert::der::oid::db::rfc5912::RSA_ENCRYPTION;
use x509_cert::spki::SubjectPublicKeyInfoRef;

/// ring checks no signature of a shorter key.
pub const LEAST_RSA_BITS: usize = 2048;

pub fn public_key(certificate: &CertificateDer) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let anchor = webpki::anchor_from_trusted_cert(certificate);
    Ok(webpki::spki_for_anchor(&anchor.map_err(|_| CertificateError::BadEncoding)?))
}

/// The length of its key, if that is RSA and too short.
pub fn weak_key_bits(certificate: &CertificateDer) -> Option<usize> {
    let key = public_key(certificate).ok()?;
    let key = SubjectPublicKeyInfoRef::from_der(&key).ok();
    let numbers = key.filter(|key| key.algorithm.oid == RSA_ENCRYPTION)?.subject_public_key;
    let modulus = *Vec::<UintRef>::from_der(numbers.raw_bytes()).ok()?.first()?;
    Some(modulus.as_bytes().len() * 8).filter(|bits| *bits < LEAST_RSA_BITS)
}

/// All that is left to check of a certificate that is itself trusted.
pub fn check_name_and_dates(
    certificate: &CertificateDer,
    name: &ServerName,
    time: UnixTime,
) -> Result<(), Error> {
    let parsed = CertificateInner::<Raw>::from_der(certificate)
        .map_err(|_| CertificateError::BadEncoding)?;
    let fields = parsed.tbs_certificate();
    let [not_before, not_after] = [fields.validity().not_before, fields.validity().not_after]
        .map(|date| UnixTime::since_unix_epoch(date.to_unix_duration()));
    if time < not_before {
        return Err(CertificateError::NotValidYetContext { time, not_before }.into());
    }
    if time > not_after {
        return Err(CertificateError::ExpiredContext { time, not_after }.into());
    }
    // RFC 6125 section 6.4.4: the common name counts only where there is no other.
    if fields.extensions().into_iter().flatten().any(|it| it.extn_id == ID_CE_SUBJECT_ALT_NAME) {
        return verify_server_name(&ParsedCertificate::try_from(certificate)?, name);
    }
    let common_name = fields.subject().common_name().ok().flatten().map(String::from);
    if common_name.as_ref().is_some_and(|common_name| is_same_host(common_name, name)) {
        return Ok(());
    }
    let (expected, presented) = (name.to_owned(), common_name.into_iter().collect());
    Err(CertificateError::NotValidForNameContext { expected, presented }.into())
}

fn is_same_host(common_name: &str, name: &ServerName) -> bool {
    match name {
        ServerName::IpAddress(address) => common_name.parse() == Ok(IpAddr::from(*address)),
        _ => common_name.eq_ignore_ascii_case(name.to_str().trim_end_matches('.')),
    }
}
