//! `ipps://` with the certificates and the old TLS that printers have.

use crate::peers::Daemon;
use crate::support::{Service, assert_has, free_port};

const EC: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256";
/// OpenSSL's own server, which copies what it is sent to `daemon.log` and never answers.
const SERVER: &str = "tail -f /dev/null | openssl s_server -quiet -cert cert -key key";
const REACHED: &str = "POST /";

fn self_signed(flags: &str) -> String {
    format!("openssl req -x509 -nodes -keyout key -out cert {flags}")
}

fn version_1(key: &str) -> String {
    format!(
        "openssl req -new {key} -nodes -keyout key -subj /CN=localhost -out request
         openssl x509 -req -in request -key key -out cert
         openssl x509 -in cert -text | grep -q 'Version: 1'"
    )
}

/// The printer `p` has a job. The scheduler trusts the file `trusted`, which `setup` may fill.
fn with_printer(setup: &str, server_flags: &str) -> (Service, Daemon, u16) {
    let (service, port) = (Service::unstarted(""), free_port());
    service.ok(&format!(": >trusted; {setup}"));
    let server = format!("{SERVER} -accept 127.0.0.1:{port} {server_flags}");
    let server = Daemon::listening(&service, &server, port);
    service.ok(&format!(
        "SSL_CERT_FILE=$HERE/trusted lpsched; lpadmin -p p -v ipps://localhost:{port} -E; lp -d p doc"
    ));
    (service, server, port)
}

#[test]
fn a_pinned_certificate_may_be_of_version_1() {
    for (key, protocol) in [(EC, "-tls1_2"), (EC, "-tls1_3"), ("-newkey rsa:2048", "-tls1_2")] {
        let (service, _server, _) = with_printer(&version_1(key), protocol);
        let fault = service.await_output("lpstat -p p", "ipp-pin=");
        assert!(!service.read("daemon.log").contains(REACHED));
        let pin = &fault.split_once("ipp-pin=").unwrap().1[..64];
        service.ok(&format!("lpadmin -p p -o ipp-pin={pin}"));
        service.await_file("daemon.log", REACHED);
    }
}

#[test]
fn a_self_signed_certificate_in_ssl_cert_file_is_trusted_under_its_own_name_only() {
    for make in [
        self_signed(&format!("{EC} -subj /CN=localhost")),
        self_signed(&format!("{EC} -subj /CN=127.0.0.1 -addext subjectAltName=DNS:localhost")),
        version_1(EC),
    ] {
        let (service, _server, port) = with_printer(&format!("{make}; cp cert trusted"), "");
        service.await_file("daemon.log", REACHED);
        service.ok(&format!("cancel p-1; lpadmin -p q -v ipps://127.0.0.1:{port} -E; lp -d q doc"));
        service.await_output("lpstat -p q", "not valid for name");
    }
}

#[test]
fn a_certificate_that_has_expired_or_only_resembles_the_trusted_one_is_refused() {
    let make = self_signed(&format!("{EC} -subj /CN=localhost"));
    for (setup, reason) in [
        (format!("{make}; cp cert trusted; {make}"), "is not trusted"),
        (
            format!(
                "{make}; openssl x509 -in cert -key key -days -1 -out trusted; cp trusted cert"
            ),
            "expired",
        ),
    ] {
        let (service, _server, _) = with_printer(&setup, "");
        service.await_output("lpstat -p p", reason);
        assert!(!service.read("daemon.log").contains(REACHED));
    }
}

#[test]
fn a_printer_with_old_tls_or_a_short_key_gets_a_fault_that_says_what_to_do() {
    let (old, short) =
        ("turn on TLS 1.2 with ECDHE and AES-GCM", "RSA key has only 1024 bits; give it");
    for (bits, flags, advice) in [
        (2048, "-tls1 -cipher DEFAULT:@SECLEVEL=0", old),
        (2048, "-tls1_2 -cipher AES128-SHA", old),
        (1024, "-tls1_2 -cipher DEFAULT:@SECLEVEL=0", short),
        (1024, "-tls1_3 -cipher DEFAULT:@SECLEVEL=0", short),
    ] {
        let make = self_signed(&format!("-newkey rsa:{bits} -subj /CN=localhost"));
        let (service, _server, port) = with_printer(&make, flags);
        let fault = service.await_output("lpstat -p p", advice);
        assert_has(&fault, "or print unencrypted, with ipp:// in lpadmin -v");
        assert!(!fault.contains("ipp-pin"), "{fault}");

        let mended = self_signed("-newkey rsa:2048 -subj /CN=localhost");
        service.ok(&format!("{mended}; cp cert trusted"));
        drop(_server);
        let flags = "-tls1_2 -cipher ECDHE+AESGCM";
        let _server =
            Daemon::start(&service, &format!("{SERVER} -accept 127.0.0.1:{port} {flags}"));
        service.await_file("daemon.log", REACHED);
    }
}
