//! `mkprtldap`.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::os::unix::process::CommandExt;

use crate::machines::own_port;
use crate::slapd::{ADMIN, Layout, PASSWORD, SUFFIX, Slapd, TREE, machine, prepare};
use crate::support::{Pty, Service, assert_has, root_or_skip};

const SERVER_FILE: &str = "root/etc/ldapsvc/server.print";

fn server_form(host: &str) -> String {
    format!("mkprtldap -s {ADMIN} -w {PASSWORD} -h {host}")
}

fn anonymous(slapd: &Slapd, base: &str) -> String {
    slapd.shell(&format!("ldapsearch -LLL -x -H {} -b {base} dn", slapd.url())).stdout
}

#[test]
fn the_server_form_builds_a_protected_tree_and_a_second_run_changes_nothing() {
    let (slapd, host) = (Slapd::start(), Service::unstarted(""));
    // Without -h it uses the local socket, which lies under LP_ROOT like every other path.
    host.ok(&format!(
        "mkdir -p root/var/run/slapd; ln -s {:?} root/var/run/slapd/ldapi",
        slapd.path("socket")
    ));
    let command = format!("mkprtldap -s {ADMIN} -w {PASSWORD}");
    assert_eq!(host.ok(&command), format!("The directory is ready: {TREE}\n"));
    let tree = slapd.search("");
    for unit in ["printer", "printq", "system"] {
        assert_has(&tree, &format!("dn: ou={unit},{TREE}\n"));
    }
    assert!(!tree.contains("userPassword"));
    assert_eq!(anonymous(&slapd, SUFFIX), format!("dn: {SUFFIX}\n\ndn: cn=aixdata,{SUFFIX}\n\n"));

    let before = slapd.dump();
    // The base64 of {SSHA}.
    assert_has(&before, "userPassword:: e1NTSEF9");
    assert_has(&before, "( 1.3.18.0.2.4.1140 NAME 'printer-uri' ");
    assert_has(&before, "( 1.3.18.0.2.6.255 NAME 'printerService' SUP printerAbstract STRUCTURAL");
    assert_has(&host.ok(&command), "was ready already");
    assert_has(&host.ok(&server_form(&slapd.url())), "was ready already");
    assert_eq!(slapd.dump(), before);

    host.ok(&format!(
        "mkprtldap -s {ADMIN} -w changed && mkprtldap -c -h {} -w changed",
        slapd.url()
    ));
    assert_eq!(slapd.search("dn"), "");
}

#[test]
fn without_the_right_to_cn_config_it_prints_ldif_that_finishes_the_job() {
    let (slapd, host) = (Slapd::start(), Service::unstarted(""));
    let ran = host.run(&server_form(&slapd.url()));
    assert_eq!(ran.status, 2, "{ran:?}");
    assert_has(&ran.stderr, "ldapmodify -Y EXTERNAL -H ldapi:/// -f FILE");
    assert!(!format!("{ran:?}").contains("secret"));
    slapd.reconfigure(&ran.stdout);
    for url in [slapd.url(), slapd.socket()] {
        assert_has(&host.ok(&server_form(&url)), "was ready already");
    }
    machine(&[&slapd], "").ok("dslpadmin -q q -s server");
}

#[test]
fn a_tree_that_exists_is_reused_unless_forced() {
    let (slapd, host) = (Slapd::start(), Service::unstarted(""));
    let (node, command) = (format!("ou=Head Office,{SUFFIX}"), server_form(&slapd.socket()));
    assert_has(&host.fails(&format!("{command} -d '{node}'")), "There is no node");
    slapd.modify(&format!("dn: {node}\nobjectClass: organizationalUnit\n"));
    let nested = format!("ou=print,cn=aixdata,{node}\n");
    assert_has(&host.ok(&format!("{command} -d '{node}'")), &nested);
    let reused = host.run(&format!("{command} -d {SUFFIX}"));
    assert_has(&reused.stderr, "For a second tree, give -f.");
    assert_has(&reused.stdout, &format!("already: {nested}"));
    assert_has(&host.ok(&format!("{command} -f")), &format!("ready: {TREE}\n"));
    for dn in [&node, nested.trim()] {
        host.ok(&format!("mkprtldap -c -h {} -w {PASSWORD} -d '{dn}'", slapd.url()));
        assert_has(&host.read(SERVER_FILE), &format!("PRINTBINDDN={nested}"));
    }
}

#[test]
fn the_classic_suffix_works_and_a_database_without_rules_stays_readable() {
    let layout = Layout {
        suffix: "cn=aixdata",
        database: String::new(),
        is_seeded: false,
        ..Layout::default()
    };
    let slapd = Slapd::start_with(&layout);
    let host = Service::unstarted("");
    host.ok(&format!(
        "mkprtldap -s -a cn=admin,cn=aixdata -p admin-secret -w {PASSWORD} -h {}",
        slapd.socket()
    ));
    assert_eq!(anonymous(&slapd, "cn=aixdata"), "dn: cn=aixdata\n\n");
    assert_has(&machine(&[&slapd], "").read(SERVER_FILE), "PRINTBINDDN=ou=print,cn=aixdata\n");
}

#[test]
fn the_client_form_checks_the_bind_writes_both_files_and_can_be_undone() {
    let (slapd, host) = (Slapd::prepared(), Service::unstarted(""));
    let (port, dead) = (slapd.port, format!("127.0.0.1:{}", own_port()));
    assert_has(
        &host.fails(&format!("mkprtldap -c -h 127.0.0.1:{port} -w wrong")),
        "invalidCredentials",
    );
    assert_has(&host.fails(&format!("mkprtldap -c -h 127.0.0.1:{port} -w ''")), "empty");
    assert_has(&host.fails(&format!("mkprtldap -c -h {dead} -w x")), "Connection refused");
    assert_has(&host.fails(&format!("mkprtldap -c -h {dead}")), "--password-file");
    assert!(!host.path("root/etc/ldapsvc").exists());

    let first = host.run(&format!("umask 077; mkprtldap -c -h 127.0.0.1:{port} -w {PASSWORD}"));
    assert_eq!((first.status, first.stderr.as_str()), (0, ""));
    let classic = format!("PRINTSERVER=127.0.0.1\nLDAPPORT={port}\nPRINTBINDDN={TREE}\n");
    assert_eq!(host.read(SERVER_FILE), classic);
    assert_eq!(host.read("root/etc/ldapsvc/system.print"), format!("PRINTBINDPASSWD={PASSWORD}\n"));

    host.write("password", format!("\u{feff}{PASSWORD}\r\n"));
    for source in ["password", "- <password"] {
        let ran = host
            .run(&format!("mkprtldap -c -h {dead} -h {} --password-file {source}", slapd.socket()));
        assert_has(&ran.stderr, &format!("warning: Can't reach the directory at ldap://{dead}"));
        ran.succeeded("two servers");
    }
    assert_has(&host.read(SERVER_FILE), &format!("PRINTSERVER=ldap://{dead} {}\n", slapd.socket()));
    assert_eq!(
        host.ok("cd root/etc/ldapsvc; stat -c '%a %n' . *"),
        "755 .\n644 server.print\n644 server.print.save\n600 system.print\n600 system.print.save\n"
    );
    host.ok("dslpsearch; mkprtldap -c -U");
    assert_eq!(host.read(SERVER_FILE), classic);
    assert_eq!(host.ok("mkprtldap -c -U >/dev/null; ls -A root/etc/ldapsvc"), "");
    assert_has(&host.fails("mkprtldap -c -U"), "nothing to undo");
    assert_has(&host.ok("mkprtldap '?'"), "Example:");
}

#[test]
fn a_password_is_asked_for_on_a_terminal_and_not_shown() {
    let (slapd, host, mut terminal) = (Slapd::prepared(), Service::unstarted(""), Pty::open());
    let mut command = host.shell(&format!("setsid -cw mkprtldap -c -h {}", slapd.url()));
    let line = || terminal.line.try_clone().unwrap();
    let mut child = command.process_group(0).stdin(line()).stdout(line()).spawn().unwrap();
    terminal.read_through("Password of the print tree: ");
    let echoes = || {
        nix::sys::termios::tcgetattr(&terminal.line)
            .unwrap()
            .local_flags
            .contains(nix::sys::termios::LocalFlags::ECHO)
    };
    crate::support::wait_until("the echo to go off", || !echoes());
    terminal.send(&format!("{PASSWORD}\n"));
    assert!(!terminal.read_through("now uses").contains(PASSWORD));
    assert!(child.wait().unwrap().success());
}

#[test]
fn tls_is_verified() {
    let (mut slapd, host) = (Slapd::planned(), Service::unstarted(""));
    let request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    slapd
        .shell(&format!(
            "{request} -subj /CN=ca -keyout ca.key -out ca && {request} -subj /CN=slapd -keyout key \
             -out cert -CA ca -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
        ))
        .succeeded("openssl");
    let (cert, key, ca) = (slapd.path("cert"), slapd.path("key"), slapd.path("ca"));
    let global = format!(
        "olcTLSCertificateFile: {}\nolcTLSCertificateKeyFile: {}\n",
        cert.display(),
        key.display()
    );
    slapd.install(&Layout { global, ..Layout::default() });
    prepare(&[&slapd]);
    slapd.reconfigure("dn: olcDatabase={1}mdb,cn=config\nchangetype: modify\nadd: olcSecurity\nolcSecurity: tls=1\n");

    let client = |rest: &str| format!("mkprtldap -c -w {PASSWORD} -h {rest}");
    assert_has(&host.fails(&client(&slapd.url())), "It wants TLS");
    for secure in
        [format!("ldaps://127.0.0.1:{}", slapd.tls_port), format!("{} --starttls", slapd.url())]
    {
        assert_has(&host.fails(&client(&secure)), "UnknownIssuer");
        let misnamed = secure.replace("127.0.0.1", "localhost");
        assert_has(
            &host.fails(&client(&format!("{misnamed} --ca-file {ca:?}"))),
            "not valid for name",
        );
        host.ok(&client(&format!("{secure} --ca-file {ca:?} && dslpsearch")));
    }
}

#[test]
fn a_servers_own_self_signed_certificate_serves_as_ca_file_under_its_name_only() {
    let (mut slapd, host) = (Slapd::planned(), Service::unstarted(""));
    slapd
        .shell("openssl req -x509 -nodes -subj /CN=localhost -keyout key -out cert")
        .succeeded("openssl");
    let (cert, key) = (slapd.path("cert"), slapd.path("key"));
    let files = [("File", &cert), ("KeyFile", &key)];
    let global = files.map(|(what, path)| format!("olcTLSCertificate{what}: {}\n", path.display()));
    slapd.install(&Layout { global: global.concat(), ..Layout::default() });
    prepare(&[&slapd]);
    let client =
        |name: &str| format!("mkprtldap -c -w {PASSWORD} -h ldaps://{name}:{}", slapd.tls_port);
    assert_has(&host.fails(&client("localhost")), "give that or its issuer to mkprtldap --ca-file");
    let misnamed = format!("{} --ca-file {cert:?}", client("127.0.0.1"));
    assert_has(&host.fails(&misnamed), "not valid for name");
    host.ok(&format!("{} --ca-file {cert:?}; dslpsearch", client("localhost")));
}

#[test]
fn a_password_that_leaves_the_host_in_the_clear_draws_a_warning() {
    if !root_or_skip() {
        return;
    }
    let (mut slapd, host) = (Slapd::prepared(), Service::unstarted(""));
    slapd.stop();
    // In a network of its own, slapd can have an address that is not a loopback one.
    host.write(
        "inside",
        format!(
            "ip link set lo up; ip address add 192.0.2.1/32 dev lo\n\
             slapd -F {:?} -h ldap://192.0.2.1\n\
             timeout 60 sh -c 'until ss -ltn | grep -q :389; do sleep 0.05; done'\n\
             mkprtldap -c -h 192.0.2.1 -w {PASSWORD}; dslpsearch\n",
            slapd.path("config")
        ),
    );
    let ran = host.run("unshare --net --pid --fork sh -e inside");
    let warning = "warning: The password goes to ldap://192.0.2.1:389 in the clear.";
    assert_eq!((ran.status, ran.stderr.matches(warning).count()), (0, 2), "{ran:?}");
}

/// A server that answers every connection with these bytes.
pub fn babbler(answer: &'static [u8]) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let _ = stream.read(&mut [0; 512]).and_then(|_| stream.write_all(answer));
        }
    });
    port
}

#[test]
fn a_server_that_talks_nonsense_is_an_error_and_no_crash() {
    let host = Service::unstarted("");
    for answer in [
        &b"\x30\x00"[..],
        b"\x30\x05\x02\x01\x01\x61\x00",
        b"HTTP/1.1 400 Bad Request\r\n\r\n",
        b"",
    ] {
        let error =
            host.fails(&format!("mkprtldap -c -w x -d o=x -h 127.0.0.1:{}", babbler(answer)));
        assert!(
            error.starts_with("mkprtldap: Can't reach") && error.lines().count() == 1,
            "{error}"
        );
    }
}

#[test]
fn root_without_an_administrator_can_only_do_the_part_in_cn_config() {
    let (slapd, host) = (Slapd::start(), Service::unstarted(""));
    let error = host.fails(&format!("mkprtldap -s -w {PASSWORD} -h {}", slapd.socket()));
    assert_has(&error, "Run it again with -a");
    assert_has(&host.ok(&server_form(&slapd.url())), "The directory is ready");
}
