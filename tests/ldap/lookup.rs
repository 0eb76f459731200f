//! `lp`, `lpstat` and `cancel` on a client without printers.

use nix::sys::signal::Signal;

use crate::machines::{PrintServer, client};
use crate::setup::babbler;
use crate::slapd::{Layout, Slapd, TREE, prepare};
use crate::support::{TcpPrinter, assert_has, root_or_skip, wait_until};

#[test]
fn a_client_prints_lists_and_cancels_on_a_published_printer() {
    let slapd = Slapd::prepared();
    let (server, client) = (PrintServer::start(&[&slapd], ""), client(&[&slapd], ""));
    server.publish(&[&slapd], "laser", "-D 'By the door'");
    client.ok("lp --wait -d laser -n 2 doc");
    server.await_file("laser.out", "hello\nhello\n");
    assert_has(&client.ok("lpstat -p laser -D"), "Description: By the door");
    assert_has(
        &client.ok("lpstat -t"),
        &format!("device for laser: lpd://{}/laser\n", server.address),
    );
    for unknown in ["lp -d nosuch doc", "lp -d LASER doc", "lpstat -a nosuch"] {
        assert_has(&client.fails(unknown), "is unknown to the LP print service");
    }
    assert_has(&client.fails("lp -d any doc"), "has no printers");

    // The server takes this job, and keeps it until its form is mounted.
    server.ok("echo 'Page length: 66' | lpforms -f slip -");
    server.ok("lpadmin -p laser -M -f slip");
    let id = client.submit("-d laser doc");
    wait_until("the job on the server", || server.queue().len() == 1);
    client.await_output("lpstat -l -o laser", &format!("lpd://{}/laser has it", server.address));
    assert_eq!(client.ok(&format!("cancel {id}")), format!("request \"{id}\" cancelled\n"));
    server.await_idle();
    assert_eq!(server.read("laser.out"), "hello\nhello\n");
}

#[test]
fn the_state_of_the_queue_and_of_its_server_is_honoured() {
    let slapd = Slapd::prepared();
    let (server, client) = (PrintServer::start(&[&slapd], ""), client(&[&slapd], ""));
    server.publish(&[&slapd], "laser", "");
    server.ok("dslpreject -r audit laser");
    assert_has(&client.fails("lp -d laser doc"), "The reason is \"audit\"");
    server.ok("dslpaccept laser; dslpdisable -r toner laser");
    let ids = [client.submit("-d laser doc"), client.submit("-d laser doc")];
    assert_has(&client.ok("lpstat -p laser"), "\ttoner\n");
    assert_eq!(client.queue(), ids);
    client.ok(&format!("cancel {}", ids[0]));
    for (local, instead) in [
        ("lpenable", "dslpenable"),
        ("reject", "dslpreject"),
        ("disable", "dslpdisable"),
        ("lpadmin -x", "dslpadmin -x"),
    ] {
        assert_has(&client.fails(&format!("{local} laser")), &format!("Use {instead},"));
    }
    // Nothing more is asked of the client, which must notice by itself.
    server.ok("dslpenable laser");
    assert_eq!(server.await_file("laser.out", "hello"), "hello\n");

    server.ok("reject -r moving laser");
    assert_has(&client.await_output("lpstat -a laser", "not accepting"), "moving");
    assert_has(&client.fails("lp -d laser doc"), "moving");
    assert_has(&client.run("dslpaccept laser").stderr, "Change that on the server.");
}

#[test]
fn the_lists_of_the_queue_and_of_its_server_are_honoured() {
    if !root_or_skip() {
        return;
    }
    let slapd = Slapd::prepared();
    let (server, client) = (PrintServer::start(&[&slapd], ""), client(&[&slapd], "user = 'lp'"));
    server.publish(&[&slapd], "laser", "");
    let admitted = || {
        let may_print = |login: &&str| {
            let ran = client.run_as(login, "lp -d laser doc");
            assert!(ran.status == 0 || ran.stderr.contains("not allowed to use"), "{ran:?}");
            ran.status == 0
        };
        ["daemon", "nobody"].into_iter().filter(may_print).collect::<Vec<_>>()
    };
    assert_eq!(admitted(), ["daemon", "nobody"]);
    server.ok("dslpaccess -q laser -d daemon");
    assert_eq!(admitted(), ["nobody"]);
    server.ok("dslpaccess -q laser -a all");
    server.ok("dslpaccess -q laser -a \"$(uname -n)!daemon,elsewhere!nobody\"");
    assert_eq!(admitted(), ["daemon"]);
    client.await_idle();
    server.ok("dslpaccess -q laser -a all; lpadmin -p laser -u deny:daemon");
    server.await_offer(&slapd, "laser", "sysvlpDeny: daemon");
    assert_eq!(admitted(), ["nobody"]);
    assert_has(&client.run_as("daemon", "lpstat -p laser").stdout, "not available");
}

#[test]
fn a_local_destination_of_the_same_name_wins() {
    let slapd = Slapd::prepared();
    let (server, client) = (PrintServer::start(&[&slapd], ""), client(&[&slapd], ""));
    server.publish(&[&slapd], "laser", "");
    server.publish(&[&slapd], "pool", "");
    client.ok("lpstat -a");
    assert_has(&client.fails("lpadmin -p laser -D mine"), "give its device with -v");
    client.ok("lpadmin -p all -A none; lpadmin -p laser -v $HERE/laser.out -m raw -c pool");
    assert_has(&client.ok("lpstat -a laser"), "new destination");
    client.ok("accept laser pool; lpenable laser; lpstat -t; lp --wait -d laser doc; lp --wait -d pool doc");
    client.restart();
    client.ok("lp --wait -d laser doc");
    assert_eq!(client.read("laser.out"), "hello\n".repeat(3));
    client.ok("lpadmin -x all; echo far | lp -d laser");
    assert_eq!(server.await_file("laser.out", "far"), "far\n");
    assert_eq!(server.read("pool.out"), "");
}

#[test]
fn a_known_queue_prints_while_the_directory_is_down_also_after_a_restart() {
    let mut slapd = Slapd::prepared();
    let (server, client) =
        (PrintServer::start(&[&slapd], ""), client(&[&slapd], "[directory]\ntimeout = 1"));
    server.publish(&[&slapd], "laser", "");
    server.publish(&[&slapd], "unseen", "");
    client.ok("lpadmin -d laser");
    slapd.signal(Signal::SIGSTOP);
    client.ok("echo frozen | lp --wait");
    slapd.signal(Signal::SIGCONT);
    slapd.stop();
    let held = client.submit("-H hold doc");
    client.kill();
    client.write("root/var/spool/lp/directory/queues/torn", "{\"queue\":");
    client.ok(&format!("lpsched; echo down | lp --wait; lp -i {held} -H resume"));
    assert_eq!(server.await_file("laser.out", "hello"), "frozen\ndown\nhello\n");
    assert_has(&client.ok("lpstat -a"), "laser accepting");
    assert_has(&client.fails("lp -d unseen doc"), "Can't reach the directory");
    slapd.resume();
    client.ok("lp -d unseen doc");

    client.await_idle();
    client.ok("mkprtldap -c -U");
    assert_eq!(client.ok("lpstat -v; ls root/var/spool/lp/directory/queues"), "torn\n");
}

#[test]
fn the_jobs_of_a_queue_that_leaves_the_directory_wait_for_its_return() {
    let slapd = Slapd::prepared();
    let (server, client) = (PrintServer::start(&[&slapd], ""), client(&[&slapd], ""));
    server.publish(&[&slapd], "laser", "");
    server.ok("dslpdisable laser");
    let id = client.submit("-d laser doc");
    server.ok("lpadmin -p laser -o publish=no");
    client.await_output("lpstat -p laser", "no longer in the directory");
    assert_eq!(client.queue(), [id]);
    server.ok("lpadmin -p laser -o publish=yes");
    server.await_file("laser.out", "hello\n");
    client.await_idle();
    server.ok("lpadmin -x laser");
    wait_until("the queue to go", || client.ok("lpstat -v").is_empty());
}

#[test]
fn a_queue_made_with_dslpadmin_reaches_a_server_or_a_printer() {
    let (slapd, printer) = (Slapd::prepared(), TcpPrinter::start());
    let (server, client) = (PrintServer::start(&[&slapd], ""), client(&[&slapd], ""));
    server.file_printer("local", "-m raw");
    client.ok("dslpadmin -q far -n local");
    assert_has(&client.fails("lp -d far doc"), "Nothing serves this queue");
    client.ok(&format!("dslpadmin -q far -s srv -a {}; lp -d far doc", server.address));
    server.await_file("local.out", "hello\n");

    client.ok(&format!(
        "dslpadmin -q hp -P hp -T PS -I PS -m PS -o nobanner -s hp -a 127.0.0.1:{} -t HPNP",
        printer.port
    ));
    client.ok("lp -d hp -o nobanner doc");
    let job = printer.text();
    assert!(job.contains("%!PS") && job.contains("(hello)"), "{job}");

    // A server must not pass jobs on to what it has looked up, or they could go round for ever.
    server.ok("lpstat -a far");
    client.ok("dslpadmin -q loop -n far -s srv; lp -d loop doc");
    client.await_output("lpstat -p loop", "it refuses");
}

#[test]
fn nothing_from_the_directory_runs_unless_it_is_installed_here() {
    let (slapd, printer) = (Slapd::prepared(), TcpPrinter::start());
    let client = client(&[&slapd], "");
    client.write(
        "site",
        format!("#!/bin/sh\ntouch {:?}; echo \"${{0##*/}} $5\"\n", client.path("ran")),
    );
    client.ok(&format!("chmod +x site; dslpadmin -q q -P p -i $HERE/site -o stty=9600 -s s -a 127.0.0.1:{} -t HPNP", printer.port));
    assert_has(&client.fails("lp -d q doc"), "Model \"site\" does not exist. Install it as");
    assert!(!client.path("ran").exists());
    client.ok("mkdir root/etc/lp/model; cp site root/etc/lp/model; lp -d q doc");
    assert_eq!(printer.text(), "q stty='9600'\n");

    let replace = |dn: &str, attribute: &str, value: &str| {
        slapd.modify(&format!(
            "dn: {dn},{TREE}\nchangetype: modify\nreplace: {attribute}\n{attribute}: {value}\n"
        ));
    };
    replace("cn=p,cn=q,ou=printq", "sysvlpOptions", "stty=`true`");
    assert_has(&client.fails("lp -d q doc"), "Bad print option");
    replace("cn=s,ou=system", "sysvlpAddress", &client.path("file").to_string_lossy());
    replace("cn=p,cn=q,ou=printq", "sysvlpOptions", "stty=9600");
    replace("cn=q,ou=printq", "printer-uri", &format!("file://{}", client.path("file").display()));
    assert_has(&client.fails("lp -d q doc"), "Nothing serves this queue");
}

#[test]
fn a_client_mails_and_waits_after_a_fault_if_the_queue_says_so() {
    let (slapd, printer) = (Slapd::prepared(), TcpPrinter::switched_off());
    let client = client(&[&slapd], "");
    client.ok(&format!(
        "dslpadmin -q q -A mail -F wait -P p -m raw -s s -a 127.0.0.1:{} -t HPNP",
        printer.port
    ));
    client.ok("lp -d q doc");
    client.await_output("lpstat -p q", "disabled since");
    client.await_file("mail", "Connection refused");
    printer.switch_on();
    client.ok("lpenable q");
    assert_eq!(printer.text(), "hello\n");
    assert_eq!(
        client.ok("ls root/etc/lp/status root/etc/lp/printers | grep -c '^q' || true"),
        "0\n"
    );
}

#[test]
fn lpstat_lists_more_queues_than_the_size_limit_unless_look_up_is_off() {
    let slapd = Slapd::start_with(&Layout::with("olcSizeLimit: 5\n"));
    prepare(&[&slapd]);
    let client = client(&[&slapd], "");
    client.ok("for n in $(seq 12); do dslpadmin -q q$n -s s -a 127.0.0.1:1; done");
    assert_eq!(client.ok("lpstat -a").matches(" accepting requests").count(), 12);
    client.configure("[directory]\nlook_up = false");
    client.restart();
    assert_eq!(client.ok("lpstat -a"), "");
    client.fails("lp -d q1 doc");
}

#[test]
fn a_replica_that_talks_nonsense_is_passed_over_and_the_scheduler_lives() {
    let slapd = Slapd::prepared();
    let client = crate::slapd::machine(&[&slapd], "");
    client.ok("dslpadmin -q q -s s -a 127.0.0.1:1");
    let servers = format!(
        "PRINTSERVER=127.0.0.1:{} {}\nPRINTBINDDN={TREE}\n",
        babbler(b"\x30\x00"),
        slapd.url()
    );
    client.write("root/etc/ldapsvc/server.print", servers);
    assert_has(&client.ok("lpsched; lpstat -a q"), "q accepting");
}

#[test]
fn the_bsd_and_aix_commands_find_directory_queues_too() {
    let slapd = Slapd::prepared();
    let (server, client) = (PrintServer::start(&[&slapd], ""), client(&[&slapd], ""));
    for (name, command) in [("bsd", "lpr -P bsd doc"), ("aix", "enq -P aix doc")] {
        server.publish(&[&slapd], name, "");
        client.ok(command);
        server.await_file(&format!("{name}.out"), "hello\n");
    }
    server.publish(&[&slapd], "listed", "");
    assert_has(&client.ok("lsallq; lpc status"), "listed:");
    assert_has(&client.ok("lpq -P listed"), "listed");
}
