//! The scheduler keeps its printers' entries current.

use nix::sys::signal::Signal;

use crate::machines::{PrintServer, own_port};
use crate::slapd::{PASSWORD, Slapd, TREE, join};
use crate::support::{Service, TcpPrinter, assert_has, root_or_skip, wait_until};

const LOG: &str = "root/var/spool/lp/logs/lpsched";

#[track_caller]
fn await_queues(slapd: &Slapd, wanted: &[&str]) {
    wait_until(&format!("the queues {wanted:?}"), || {
        let found = slapd.search("objectClass=sysvlpQueue cn");
        let mut names: Vec<_> =
            found.lines().filter_map(|line| line.strip_prefix("cn: ")).collect();
        names.sort_unstable();
        names == wanted
    });
}

#[test]
fn an_entry_follows_its_printer_through_change_state_and_removal() {
    let slapd = Slapd::prepared();
    let server = PrintServer::start(&[&slapd], "");
    server.file_printer("private", "");
    server.script_printer("a+b", "echo \"[$5]\"", "-o publish=yes -D 'First (old)' -I simple,pcl");
    let queue = slapd.await_entry("objectClass=printerLPR", "printer-info: First (old)\n");
    assert_has(&queue, &format!("printer-uri: lpd://{}/a+b\n", server.address));
    assert_has(&queue, "printer-document-format-supported: application/vnd.hp-PCL\n");
    await_queues(&slapd, &["a+b"]);
    server.ok("lp --wait -d a+b doc");
    assert_eq!(server.read("a+b.out"), "[]\n");

    server.ok("lpadmin -p a+b -D Second -u deny:all!eve -o \"location='Room 2' features=duplex\"");
    slapd.await_entry("objectClass=printerLPR", "printer-info: Second\n");
    server.await_offer(&slapd, "a+b", "sysvlpDeny: all!eve\n");
    assert_eq!(
        server.ok("dslpsearch -o DUPLEX,PCL,location=room"),
        format!("cn=a\\2Bb,ou=printq,{TREE}\n")
    );
    assert_has(&server.fails("lpadmin -p a+b -o features=glossy"), "Bad language or facility");
    assert_has(&server.fails("lpadmin -p a+b -o publish=perhaps"), "Use yes or no");
    for (command, line) in [
        ("disable -r toner a+b", "sysvlpDisableReason: toner\n"),
        ("reject -r moving a+b", "sysvlpRejectReason: moving\n"),
        ("lpenable a+b", "sysvlpEnabled: TRUE\n"),
        ("accept a+b", "sysvlpAccepting: TRUE\n"),
    ] {
        server.ok(command);
        server.await_offer(&slapd, "a+b", line);
    }
    for (command, queues) in [
        ("lpadmin -p a+b -o publish=no", &[][..]),
        ("lpadmin -p a+b -o publish=yes", &["a+b"]),
        ("lpadmin -x a+b", &[]),
    ] {
        server.ok(command);
        await_queues(&slapd, queues);
    }
    assert!(!server.read(LOG).contains(PASSWORD));
}

#[test]
fn an_entry_follows_a_queue_of_qconfig_through_edits_and_a_backends_failure() {
    let slapd = Slapd::prepared();
    let server = PrintServer::start(&[&slapd], "publish = true");
    // Once this is there, the check at start-up is over and only changes are published.
    server.publish(&[&slapd], "p", "");
    server.ok("mkque -q q; mkquedev -q q -d d -a 'backend = /bin/false'");
    server.await_offer(&slapd, "q", "sysvlpEnabled: TRUE\n");
    for (command, state) in [
        ("enq -P q doc", "FALSE"),
        ("qcan -P q -X; qadm -U q", "TRUE"),
        ("chque -q q -a 'up = FALSE'", "FALSE"),
    ] {
        server.ok(command);
        server.await_offer(&slapd, "q", &format!("sysvlpEnabled: {state}\n"));
    }
    server.ok("rmquedev -q q -d d; rmque -q q");
    await_queues(&slapd, &["p"]);
}

#[test]
fn a_fault_is_published_until_a_job_prints() {
    let (slapd, printer) = (Slapd::prepared(), TcpPrinter::switched_off());
    let server = PrintServer::start(&[&slapd], "publish = true");
    server.ok(&format!("lpadmin -p net -v {} -m raw -o retry=1 -E; lp -d net doc", printer.uri()));
    server.await_offer(&slapd, "net", "Connection refused");
    let client = crate::machines::client(&[&slapd], "");
    assert_has(&client.ok("lpstat -p net"), "printer net faulted.");
    printer.switch_on();
    assert_eq!(printer.text(), "hello\n");
    client.await_output("lpstat -p net", "printer net is idle.");
}

#[test]
fn it_catches_up_after_an_outage_and_printing_never_waits() {
    let mut slapd = Slapd::prepared();
    let server = PrintServer::start(&[&slapd], "publish = true\ntimeout = 3600");
    for (name, flags) in
        [("kept", ""), ("removed", ""), ("offline", ""), ("secret", "-o publish=no")]
    {
        server.file_printer(name, &format!("-m raw {flags}"));
    }
    await_queues(&slapd, &["kept", "offline", "removed"]);

    // With that timeout, anything that asked the frozen directory would never return.
    slapd.signal(Signal::SIGSTOP);
    server.ok("lpadmin -p kept -D frozen; lpadmin -d kept; lp --wait doc; lpstat -p kept -o kept");
    server.ok("cancel $(lp -H hold doc | cut -d' ' -f4)");
    assert_eq!(server.read("kept.out"), "hello\n");
    slapd.signal(Signal::SIGCONT);
    slapd.await_entry("cn=kept", "printer-info: frozen\n");

    slapd.stop();
    server.file_printer("added", "");
    server.ok("lpadmin -x removed; disable -r late kept");
    server.await_file(LOG, "publishing must wait");
    slapd.resume();
    await_queues(&slapd, &["added", "kept", "offline"]);
    server.await_offer(&slapd, "kept", "sysvlpDisableReason: late\n");

    server.ok("lpshut; lpadmin -x offline; lpsched");
    await_queues(&slapd, &["added", "kept"]);
}

#[test]
fn a_recheck_restores_what_was_lost_and_rewrites_nothing_else() {
    let slapd = Slapd::prepared();
    let server = PrintServer::start(&[&slapd], "recheck = 1");
    server.publish(&[&slapd], "a", "");
    server.publish(&[&slapd], "b", "");
    let stamps = || slapd.search("printer-name=a entryCSN");
    let before = stamps();
    assert_has(&server.run("dslpadmin -x b").stderr, "will publish \"b\" again");
    await_queues(&slapd, &["a", "b"]);
    assert_eq!(stamps(), before);
}

#[test]
fn servers_share_a_queue_and_each_withdraws_only_its_own_offer() {
    let slapd = Slapd::prepared();
    let [first, second] = PrintServer::pair(&[&slapd]);
    first.ok("dslpaccess -q laser -d eve; lpadmin -x laser");
    slapd.await_entry("cn=laser", &format!("printer-uri: lpd://{}/laser\n", second.address));

    let moved = format!("localhost:{}", own_port());
    second.configure(&format!("[directory]\naddress = '{moved}'"));
    second.restart();
    wait_until("the old address to go", || {
        !slapd.search("printer-name=laser").contains("127.0.0.1")
    });
    let queue = slapd.await_entry("cn=laser", &format!("printer-uri: lpd://{moved}/laser\n"));
    assert_has(&queue, "sysvlpDeny: eve\n");
    assert_has(&second.run("lpadmin -p laser -D x").stderr, "no client can send it jobs");

    second.kill();
    first.ok(&format!("dslpadmin -q laser -U {moved}"));
    assert_eq!(slapd.search("objectClass=sysvlpOffer"), "");
}

#[test]
fn names_that_differ_only_in_case_do_not_overwrite_each_other() {
    let slapd = Slapd::prepared();
    let server = PrintServer::start(&[&slapd], "");
    server.publish(&[&slapd], "laser", "-D small");
    server.file_printer("LASER", "-D big -o publish=yes");
    server.await_file(LOG, "printer LASER is not published");
    server.ok("lpadmin -x LASER");
    server.publish(&[&slapd], "later", "");
    server.await_offer(&slapd, "laser", "printer-info: small\n");
}

#[test]
fn a_running_system_service_learns_of_the_directory_and_keeps_it_over_a_restart() {
    if !root_or_skip() {
        return;
    }
    let slapd = Slapd::prepared();
    let server =
        Service::start_with(&format!("user = 'lp'\n[lpd]\nlisten = ['127.0.0.1:{}']", own_port()));
    let added = server.run("lpadmin -p a -v /dev/null -o publish=yes");
    assert_has(&added.stderr, "this machine uses no directory");
    join(&server, &[&slapd]);
    await_queues(&slapd, &["a"]);
    server.restart();
    server.ok("lpadmin -p b -v /dev/null -o publish=yes");
    await_queues(&slapd, &["a", "b"]);
    assert!(!server.read(LOG).contains(PASSWORD));
}

#[test]
fn any_description_is_published_as_text() {
    let slapd = Slapd::prepared();
    let (server, client) =
        (PrintServer::start(&[&slapd], ""), crate::machines::client(&[&slapd], ""));
    server.publish(&[&slapd], "q", "");
    let long = "x".repeat(8000);
    let odd = " #a,b=(c)*\\ \t\u{fffd}\u{e000}\u{200b}\u{301}🖨 ";
    for (typed, shown) in
        [(&b"caf\xe9"[..], "café"), (odd.as_bytes(), odd), (long.as_bytes(), &long), (b" ", "")]
    {
        server.write("text", typed);
        server.ok("lpadmin -p q -D \"$(cat text)\"");
        client.await_output("lpstat -p q -D", &format!("Description: {shown}\n"));
    }
}
