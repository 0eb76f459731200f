//! The limits of `lpsched.toml`.

use crate::support::{Service, TcpPrinter, assert_has};

#[test]
fn past_a_limit_a_job_is_refused_whole() {
    let service =
        Service::start_with("[limits]\njob_size = '1MiB'\njobs_per_queue = 2\njobs_per_user = 3");
    service.ok("for p in a b; do lpadmin -p $p -v /dev/null; accept $p; done; truncate -s 1T huge; truncate -s 600K half");
    for endless in ["lp -da huge", "lp -da half half", "yes | lp -da"] {
        assert_has(
            &service.fails(endless),
            "larger than the limit of 1048576 bytes. Split it, or raise job_size",
        );
    }
    assert_has(&service.fails("lp -da $(yes doc | head -1001)"), "limit of 1000 files");
    crate::support::wait_until("a clean spool", || service.spool_files().is_empty());
    assert_has(
        &service.fails("lp -da doc; lp -da doc; lp -da doc"),
        "Destination \"a\" has reached its limit of 2 requests.",
    );
    assert_has(&service.fails("lp -db doc; lp -db doc"), "raise jobs_per_user");
    assert_has(&service.fails("lpmove b-3 a"), "limit of 2 requests");
    service.ok("cancel a-1; lp -da doc");
}

#[test]
fn the_free_space_is_kept() {
    let service = Service::start_with("[limits]\nfree_space = '1000000TiB'");
    assert_has(&service.fails("lpadmin -p p -v /dev/null -E; lp -dp doc"), "is too full");
}

#[test]
fn a_large_job_does_not_grow_the_scheduler() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    service.ok(&format!(
        "lpadmin -p p -v {} -m raw -E; head -c 300M /dev/zero | lp -dp",
        printer.uri()
    ));
    assert_eq!(std::io::copy(&mut printer.accept(), &mut std::io::sink()).unwrap(), 300 << 20);
    let peak = service
        .ok(&format!("awk '/VmHWM/ {{print $2}}' /proc/{}/status", service.scheduler().unwrap()));
    assert!(peak.trim().parse::<u32>().unwrap() < 60_000, "{peak} KiB");
}

#[test]
fn past_the_limit_of_connections_every_command_says_so_and_lpshut_works() {
    let service = Service::start_with("[limits]\nconnections_per_user = 1");
    let (socket, mut idle) = (service.path("root/var/spool/lp/fifos/socket"), Vec::new());
    let limit = "has reached the limit of 1 commands at once";
    crate::support::wait_until("the limit", || {
        // It is turned away if the last command still counts.
        idle.push(std::os::unix::net::UnixStream::connect(&socket).unwrap());
        service.run("lpstat -d").stderr.contains(limit)
    });
    for command in ["lpstat -o", "lpstat -t", "cancel p-1 p-2", "accept a b", "lp doc", "lpq -a"] {
        let errors = service.fails(command);
        assert!(errors.lines().all(|line| line.contains(limit)), "{command}: {errors}");
    }
    service.ok("lpshut");
}
