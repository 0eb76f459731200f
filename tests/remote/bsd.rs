//! `lpr`, `lpq`, `lprm` and `lpc`.

use crate::server::Server;
use crate::support::{Service, assert_has, login, root_or_skip};

fn with_printer(service: Service) -> Service {
    service.file_printer("p", "-m raw");
    service.ok("lpadmin -d p");
    service
}

#[test]
fn lpr_is_silent_and_its_flags_reach_the_request() {
    let service = with_printer(Service::start());
    assert_eq!(service.ok("cp doc gone; lpr -#2 -J March -C sales -h -m -l -s -r -otray=2 gone 2>&1; test ! -e gone"), "");
    service.await_idle();
    assert_eq!(service.read("p.out"), "hello\nhello\n");
    for line in ["\nC 2\n", "\nN M\n", "\nO nobanner raw tray=2\n", "\nT March (sales)\n"] {
        assert_has(&service.log_entry("p-1"), line);
    }
    let types = ["cif", "dvi", "fortran", "plot", "troff", "otroff", "raster"];
    service.ok("for flag in c d f g n t v; do lpr -$flag doc; done");
    service.await_idle();
    for (number, name) in (2..).zip(types) {
        assert_has(&service.log_entry(&format!("p-{number}")), &format!("\nt {name}\n"));
    }
    assert_has(&service.fails("lpr -l -p doc"), "Illegal combination");
    assert_has(&service.ok("lpr -3 B -w 80 doc 2>&1"), "-1 to -4 have no effect");
}

#[test]
fn lpr_p_adds_headings_and_i_needs_no_number() {
    let service = with_printer(Service::start());
    service.ok("lpr -p -T \"Ann's list\" -w 100 -i3 doc; lpr -p -i doc");
    service.await_idle();
    for wanted in ["Ann_s list", "\n   hello\n", " doc ", "\n        hello\n"] {
        assert_has(&service.read("p.out"), wanted);
    }
}

#[test]
fn printer_counts_before_lpdest() {
    let service = with_printer(Service::start());
    service.ok("for p in a b; do lpadmin -p $p -v /dev/null; accept $p; done");
    service.ok("PRINTER=a LPDEST=b lpr doc; LPDEST=b lpr doc; PRINTER=a lpr -Pb doc");
    assert_eq!(service.queue(), ["a-1", "b-2", "b-3"]);
    assert_has(&service.fails("lpadmin -d; lpr -f doc"), "No default destination.");
}

#[test]
fn lpq_lists_in_the_bsd_format() {
    let service = with_printer(Service::start());
    assert_eq!(service.ok("lpq; lpq -a"), "no entries\nno entries\n");
    service.script_printer("p", "while [ ! -e $HERE/go ]; do sleep 0.05; done", "");
    service.ok("lpr doc doc; echo x | lpr");
    let (me, heading) =
        (login(), "p is ready and printing\nRank\tOwner\tJob\tFile(s)\t\t\t\tTotal Size\n");
    let second = format!("1st\t{me}\t2\t{:32}2 bytes\n", "standard input");
    assert_eq!(
        service.await_output("lpq", "active"),
        format!("{heading}active\t{me}\t1\t{:32}12 bytes\n{second}", "doc, doc")
    );
    assert_eq!(service.ok("lpq -Pp 2"), format!("{heading}{second}"));
    assert_has(&service.ok("lpq -l"), &format!("\n\n{me}: 1st\t\t\t\t[job 2 "));
    let json: serde_json::Value = serde_json::from_str(&service.ok("lpq --json")).unwrap();
    assert_eq!(json["queues"][0]["jobs"][1]["id"], "p-2");
    let watched = service.ok("lpq +1 | { read -r first; touch go; cat; }");
    assert!(watched.contains("active") && watched.ends_with("no entries\n"), "{watched}");
    assert_eq!(
        service.ok("lpc down p out of toner >/dev/null; lpq"),
        "Warning: p is down: out of toner\nWarning: p queue is turned off: out of toner\nno entries\n"
    );
    assert_has(&service.fails("lpq -P none"), "unknown to the LP print service");
}

#[test]
fn lprm_takes_numbers_users_a_hyphen_or_nothing() {
    let service = with_printer(Service::start());
    service.ok("disable p; for n in 1 2 3 4 5; do lpr doc; done");
    assert_eq!(service.ok("lprm; lprm -Pp 3"), "p-1: cancelled\np-3: cancelled\n");
    assert_has(&service.fails("lprm 3 2"), "cannot dequeue 3");
    assert_eq!(service.ok("lprm -"), "p-4: cancelled\np-5: cancelled\n");
    assert_eq!(service.ok(&format!("lpr doc; lprm {}", login())), "p-6: cancelled\n");
    assert_has(&service.fails("lprm"), "no request");
}

#[test]
fn lprm_cancels_the_request_and_not_the_job_of_a_printer_that_has_its_id_for_a_name() {
    let service = with_printer(Service::start());
    service.script_printer("p-1", "exec sleep 600", "");
    service.ok("disable p; lpr doc; lpr -P p-1 doc");
    service.await_output("lpstat -p p-1", "now printing");
    assert_eq!(service.ok("lprm -P p 1"), "p-1: cancelled\n");
    assert_eq!(service.queue(), ["p-1-2"]);
}

#[test]
fn users_touch_only_their_own_jobs_here_and_on_a_server() {
    if !root_or_skip() {
        return;
    }
    let (service, server) = (with_printer(Service::start_system()), Server::start());
    server.ok("disable p");
    service.ok(&format!(
        "disable p; lpr doc; lpadmin -p far -v {} -E; lp -d far --wait doc",
        server.uri("p")
    ));
    let as_daemon = |script: &str| service.run_as("daemon", script);
    assert_eq!(as_daemon("lpr doc; lprm -").succeeded("lprm -"), "p-3: cancelled\n");
    assert_has(&as_daemon("lprm 1").failed("lprm"), "p-1: permission denied");
    assert_has(&as_daemon("lprm -Pfar 2").failed("lprm"), "far-2: permission denied");
    assert!(!as_daemon("lpq; lpstat -o --json").succeeded("lpq").contains("doc"));
    assert_has(&as_daemon("lpc stop p").failed("lpc"), "You aren't allowed");
    assert_eq!(service.queue(), ["far-2", "p-1"]);
}

#[test]
fn lpq_and_lprm_reach_through_to_the_server() {
    let (service, server) = (Service::start(), Server::start());
    server.ok("disable -r Jam p; lp -d p doc");
    service.ok(&format!("lpadmin -p far -v {} -E; lp -d far --wait doc", server.uri("p")));
    let listing = service.ok("lpq -P far");
    assert!(
        listing.starts_with(&format!("{}:\nWarning: p is down: Jam\n", server.uri("p"))),
        "{listing}"
    );
    assert_has(&listing, &format!("2nd\t{}\t1\tdoc", login()));
    assert_eq!(service.ok("lprm -P far 1"), "far-1: cancelled\n");
    assert_eq!(server.queue(), ["p-1"]);
}

#[test]
fn lpc_switches_queues_and_reorders_them() {
    let service = with_printer(Service::start());
    for (command, lines, state) in [
        ("disable p", "queuing disabled", ["disabled", "enabled"]),
        ("stop all", "printing disabled", ["disabled", "disabled"]),
        ("up p", "queuing enabled\n\tprinting enabled", ["enabled", "enabled"]),
        ("abort p", "printing disabled", ["enabled", "disabled"]),
        ("restart p", "printing disabled\n\tprinting enabled", ["enabled", "enabled"]),
        ("down p", "queuing disabled\n\tprinting disabled", ["disabled", "disabled"]),
        ("star p", "printing enabled", ["disabled", "enabled"]),
        ("en p", "queuing enabled", ["enabled", "enabled"]),
    ] {
        assert_eq!(service.ok(&format!("lpc {command}")), format!("p:\n\t{lines}\n"));
        let [queuing, printing] = state;
        assert_eq!(
            service.ok("lpc status"),
            format!("p:\n\tqueuing is {queuing}\n\tprinting is {printing}\n\tno entries\n")
        );
    }
    service.ok("lpc stop p; for n in 1 2 3; do lpr doc; done; lpc topq p 3 2");
    assert_eq!(service.queue(), ["p-3", "p-2", "p-1"]);
    assert_eq!(
        service.run("lpc topq p 9").stdout,
        "p:\n\tjob 9 is not in the queue\n\tqueue order unchanged\n"
    );
    assert_has(
        &service.ok("lpc status p"),
        "\t3 entries in spool area\n\twaiting for p to become ready (offline?)\n",
    );
    assert_has(&service.ok("lpc status --json"), "\"entries\":3");
    let dialogue = service.ok("printf '\\nclean p\\r\\nquit\\nstart p\\n' | lpc");
    assert_eq!(dialogue, "removed p-1\nremoved p-2\nremoved p-3\n");
    assert_has(&service.fails("lpc status none"), "unknown printer none");
    assert_has(&service.fails("lpc st p"), "start or status or stop");
}
