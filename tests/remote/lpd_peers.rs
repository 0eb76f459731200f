//! LPD with LPRng, rlpr and CUPS's backend.

use crate::peers::{Daemon, peer};
use crate::server::Server;
use crate::support::{Service, TcpPrinter, assert_has, free_port, login, root_or_skip};

#[test]
fn rlpr_prints_lists_and_removes() {
    let server = Server::start();
    let run = |command: &str, flags: &str| {
        let program = peer(&format!("rlpr/usr/bin/{command}"));
        server.ok(&format!(
            "HOME=$HERE {program} -N -H 127.0.0.1 --port={} -P p {flags}",
            server.port
        ))
    };
    run("rlpr", "-#2 doc");
    run("rlpr", "--send-data-first -l doc doc");
    assert_eq!(server.printed(), "hello\n".repeat(4));

    server.ok("disable p");
    run("rlpr", "doc");
    let listing = run("rlpq", "");
    let row: Vec<_> = listing.lines().last().unwrap().split_whitespace().collect();
    assert_eq!([row[0], row[1], row[3]], ["1st", &login(), "doc"]);
    assert_has(&run("rlprm", row[2]), "dequeued");
    assert_eq!(server.queue(), [""; 0]);
}

#[test]
fn the_lpd_backend_of_cups_prints_in_each_of_its_modes() {
    let server = Server::start();
    let backend = peer("cups/usr/lib/cups/backend-available/lpd");
    let script = |query: &str, rest: &str| {
        format!(
            "DEVICE_URI='{}?reserve=none&snmp=false&{query}' TMPDIR=$HERE exec timeout --foreground -s KILL 50 {backend} 7 ann Title {rest} 3</dev/null 4</dev/null",
            server.uri("p")
        )
    };
    for (query, rest, copies) in [
        ("order=control,data", "2 '' doc", 2),
        ("order=data,control&manual_copies=no&banner=on", "3 '' doc", 3),
        ("mode=stream", "1 '' <doc", 1),
    ] {
        server.write("p.out", "");
        server.ok(&script(query, rest));
        server.await_file("p.out", "hello");
        assert_eq!(server.printed(), "hello\n".repeat(copies), "{query}");
    }
    assert_has(&server.log_entry("p-1"), "T Title\n");
    server.ok("reject p");
    let _keeps_trying = Daemon::start(&server, &script("", "1 '' doc"));
    server.await_file("root/var/spool/lp/logs/lpsched", "refused over LPD");
}

/// The start of a command line that runs one of LPRng's programs, which read only /etc/lprng.
fn lprng(service: &Service, port: u16) -> String {
    let here = service.path("").display().to_string();
    let settings = format!(
        "printcap_path={here}printcap\nlpd_printcap_path=\nperms_path={here}lpd.perms\nlockfile={here}lpd.lock\n\
         unix_socket_path=off\nlpd_listen_port=127.0.0.1%{port}\nforce_localhost@\noriginate_port=\n\
         user=daemon\ngroup=daemon\ndone_jobs=0\nmc=9\n"
    );
    service.write("etc/lprng/lpd.conf", settings);
    service.write("lpd.perms", "DEFAULT ACCEPT\n");
    service.write("printcap", "");
    let programs = peer("lprng/usr");
    service.write(
        "lprng",
        format!("mount -t overlay overlay -o lowerdir={here}etc:/etc /etc\nhostname localhost\nPATH={programs}/bin:{programs}/sbin:$PATH\nexec \"$@\""),
    );
    "unshare --mount --uts sh -e lprng".into()
}

#[test]
fn lprngs_commands_print_list_and_remove() {
    if !root_or_skip() {
        return;
    }
    let server = Server::start();
    let lprng = lprng(&server, server.port);
    let run = |command: &str, rest: &str| {
        server.ok(&format!("{lprng} {command} -Pp@127.0.0.1%{} {rest}", server.port))
    };
    server.write("a", "A");
    run("lpr", "-K2 -J March -Z tray=2 a doc");
    run("lpr", "-k <doc");
    server.await_file("p.out", "Ahello\nAhello\nhello\n");
    assert_has(&server.log_entry("p-1"), "O tray=2");

    server.ok("disable p");
    run("lpr", "doc");
    run("lpr", "a");
    let listing = run("lpq", "");
    let number = listing.split("[job ").nth(1).unwrap().split(' ').next().unwrap();
    run("lprm", number);
    assert_eq!(server.queue(), ["p-4"]);
    run("lprm", "all");
    assert_eq!(server.queue(), [""; 0]);
}

#[test]
fn lprngs_lpd_takes_our_jobs_and_lets_us_follow_them() {
    if !root_or_skip() {
        return;
    }
    let (service, printer, port) = (Service::start(), TcpPrinter::start(), free_port());
    let (lprng, here) = (lprng(&service, port), service.path("").display().to_string());
    service
        .write("printcap", format!("q:lp=127.0.0.1%{}:sd={here}q:sh:sf:mx=0:mc=9\n", printer.port));
    service.run(&format!("{lprng} checkpc -f"));
    let _lpd = Daemon::listening(
        &service,
        &format!("exec unshare --pid --kill-child {lprng} lpd -F"),
        port,
    );
    service.ok(&format!("lpadmin -p far -v lpd://127.0.0.1:{port}/q -E; printf A >a"));
    for order in ["control", "data"] {
        service.ok(&format!("lpadmin -p far -o lpd-first={order}; lp -d far -n 2 --wait a doc"));
        assert_eq!(printer.text(), "Ahello\nAhello\n");
    }
    service.await_idle();

    service.ok(&format!(
        "{lprng} lpc -Pq@127.0.0.1%{port} stop; lp -d far --wait a; lp -d far --wait doc"
    ));
    assert_eq!(service.queue(), ["far-3", "far-4"]);
    assert_has(&service.ok("lpq -P far"), "2 jobs (printing disabled)");
    assert_eq!(service.ok("cancel far-3"), "request \"far-3\" cancelled\n");
    service.ok(&format!("{lprng} lpc -Pq@127.0.0.1%{port} start"));
    assert_eq!(printer.text(), "hello\n");
    service.await_idle();
}

#[test]
fn a_burst_does_not_wait_for_reserved_ports_and_resets_no_connection() {
    const JOBS: usize = 500;
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("user = 'lp'");
    let sink = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/remote/lpd_sink.py");
    // In a network of its own, since other programs need these ports too.
    let script = format!("ip link set lo up; lpsched; exec /usr/bin/python3 -u {sink} {JOBS}");
    let _sink = Daemon::start(&service, &format!("exec unshare --net sh -ec '{script}'"));
    service.await_file("daemon.log", "listening");
    service.ok(&format!(
        "lpadmin -p p -v lpd://127.0.0.1/q -o lpd-source=reserved -E; disable p
         for job in $(seq {JOBS}); do lp -s -d p doc; done; lpenable p"
    ));
    let ends = service.await_file("daemon.log", "done");
    assert_eq!(ends.matches("closed True\n").count(), JOBS, "{ends}");
    assert!(!service.read("root/var/spool/lp/logs/lpsched").contains("reserved source port"));
}
