//! Mail, through a stand-in for `sendmail` and through a real SMTP server.

use std::process::Child;

use crate::support::{Service, TcpPrinter, assert_has, free_port, login, wait_until};

/// Debian's aiosmtpd, which writes what it receives to the file `smtp`.
struct Relay(Child);

impl Relay {
    fn start(service: &Service, port: u16, arguments: &str) -> Self {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/service/smtp_server.py");
        let relay = Self(
            service
                .shell(&format!("exec /usr/bin/python3 -u {script} {port} {arguments} >>smtp"))
                .spawn()
                .unwrap(),
        );
        service.await_file("smtp", "listening");
        relay
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn outbox_is_empty(service: &Service) -> bool {
    service.ok("ls root/var/spool/lp/outbox").is_empty()
}

#[test]
fn lp_m_mails_through_sendmail_and_a_title_stays_out_of_the_headers() {
    let service = Service::start();
    service.file_printer("p", "");
    service.ok("lp -dp --wait doc; lp -dp -m -t 'Bcc: x@example.com' doc");
    let mail = service.await_file("mail", "x@example.com");
    let (headers, body) = mail.split_once("\n\n").unwrap();
    assert!(
        headers.starts_with(&format!("sendmail -i -- {}\n", login())) && !headers.contains("Bcc"),
        "{mail}"
    );
    assert_has(headers, "Subject: Status of lp request p-2\n");
    assert!(body.starts_with(
        "Your request p-2 destined for p\nhas completed successfully on printer p.\n"
    ));
}

#[test]
fn a_relay_that_hangs_or_is_down_delays_no_job_and_gets_the_mail_after_a_restart() {
    let hanging = TcpPrinter::start();
    let service =
        Service::start_with(&format!("[mail]\nrelay = 'smtp://127.0.0.1:{}'", hanging.port));
    service.file_printer("p", "");
    service.ok("lp -dp -m --wait doc");
    let _held = hanging.accept();
    service.ok("lp -dp -m --wait doc");
    service.kill();

    let port = free_port();
    service
        .configure(&format!("[mail]\nrelay = 'smtp://127.0.0.1:{port}'\ndomain = 'example.com'"));
    service.ok("lpsched");
    service.await_file("root/var/spool/lp/logs/lpsched", "mail waits in");
    let _relay = Relay::start(&service, port, "");
    wait_until("an empty outbox", || outbox_is_empty(&service));
    let received = service.read("smtp");
    assert_eq!(
        received.matches(&format!("from lp@example.com to {}@example.com\n", login())).count(),
        2
    );
    assert!(received.find("request p-1").unwrap() < received.find("request p-2").unwrap());
}

#[test]
fn a_login_goes_only_over_verified_starttls() {
    let (service, port) = (Service::unstarted(""), free_port());
    service.ok(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert \
         -subj /CN=127.0.0.1; printf 'sesame\\r\\n' >password",
    );
    let _relay = Relay::start(&service, port, "cert key printing sesame");
    let settings = format!(
        "[mail]\nrelay = 'smtp://127.0.0.1:{port}'\nuser = 'printing'\npassword_file = {:?}\n",
        service.path("password")
    );
    service.configure(&settings);
    service.ok("lpsched; lpadmin -p p -v $HERE/no/such -A 'mail ops@example.com' -E; lp -dp doc");
    assert!(
        !service.await_file("root/var/spool/lp/logs/lpsched", "certificate").contains("sesame")
    );
    assert_eq!(service.read("smtp"), "listening\n");
    let settings = format!("{settings}ca_file = {:?}", service.path("cert"));
    service.configure(&settings.replace("127.0.0.1", "localhost"));
    service.restart();
    service.await_file("root/var/spool/lp/logs/lpsched", "not valid for name");
    assert_eq!(service.read("smtp"), "listening\n");
    service.configure(&settings);
    service.restart();
    assert_has(
        &service.await_file("smtp", "Subject: Problem with printer p"),
        "to ops@example.com\n",
    );
}

#[test]
fn a_relay_may_have_tls_from_the_start_and_only_the_mechanism_login() {
    let (service, port) = (Service::unstarted(""), free_port());
    service.ok(
        "openssl req -x509 -nodes -keyout key -out cert -subj /CN=localhost; echo sesame >password",
    );
    let _relay = Relay::start(&service, port, "cert key printing sesame smtps");
    let (password, cert) = (service.path("password"), service.path("cert"));
    service.configure(&format!(
        "[mail]\nrelay = 'smtps://localhost:{port}'\nuser = 'printing'\npassword_file = {password:?}\nca_file = {cert:?}"
    ));
    service.ok("lpsched; lpadmin -p p -v /dev/null -E; lp -dp -m doc");
    service.await_file("smtp", "Subject: Status of lp request p-1");
}

#[test]
fn mail_that_can_never_go_ends_in_the_log() {
    let service = Service::start();
    service.write("sendmail", "#!/bin/sh\necho no such user >&2; exit 67");
    service.file_printer("p", "");
    service.ok("lp -dp -m doc");
    assert_has(
        &service.await_file("root/var/spool/lp/logs/lpsched", "is dropped"),
        "no such user: Status of lp request p-1",
    );
    wait_until("an empty outbox", || outbox_is_empty(&service));
}
