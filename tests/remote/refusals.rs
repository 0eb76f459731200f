//! Real servers that refuse one job, or all of them for a while.

use crate::ipp::start_cupsd_with;
use crate::support::{Service, assert_has, root_or_skip};

/// A service with the raw printer `q`, and its devices for LPD and IPP.
fn server(settings: &str) -> (Service, [String; 2]) {
    let server = Service::unstarted(settings);
    server.ok("lpsched --lpd 127.0.0.1:0 --http 127.0.0.1:0; lpsystem 127.0.0.1");
    server.file_printer("q", "-m raw");
    let lpd = server.ok("printf lpd://%s/q $(lpsystem -A | grep -o '127.*')");
    let ipp = server.ok("printf ipp://%s/printers/q $(./sysvlp web | cut -d/ -f3)");
    (server, [lpd, ipp])
}

/// `daemon` submits two jobs that are denied, and then `bin` two that are not.
fn denied_jobs_are_held(device: &str) -> Service {
    let client = Service::start_system();
    client.ok(&format!("lpadmin -p p -v {device} -A 'mail ops'; accept p"));
    for (login, text) in [("daemon", "no"), ("daemon", "no"), ("bin", "one"), ("bin", "two")] {
        client.run_as(login, &format!("echo {text} | lp -d p")).succeeded("lp");
    }
    client.ok("enable p");
    client.await_file("root/var/spool/lp/logs/requests", "= p-4,");
    for id in ["p-1", "p-2"] {
        client.await_output(&format!("lpstat -l -o {id}"), "takes other requests");
        client.await_file("mail", &format!("Request {id} is held on printer p"));
    }
    client.restart();
    assert_eq!(client.ok("lpstat -l -o").matches("being held").count(), 2);
    client
}

#[test]
fn a_user_whom_our_own_server_denies_holds_up_nobody() {
    if !root_or_skip() {
        return;
    }
    let (server, devices) = server("");
    for device in devices {
        server.ok("lpadmin -p q -u deny:daemon; : >q.out");
        let client = denied_jobs_are_held(&device);
        server.await_file("q.out", "one\ntwo\n");
        server.ok("lpadmin -p q -u allow:all");
        client.ok("lp -i p-1 -H resume --wait");
        assert_eq!(server.await_file("q.out", "no"), "one\ntwo\nno\n");
    }
}

#[test]
fn a_user_whom_cupsd_denies_holds_up_nobody() {
    if !root_or_skip() {
        return;
    }
    let server = Service::unstarted("");
    let (_cupsd, port) = start_cupsd_with(&server, "", "DenyUser daemon\n");
    denied_jobs_are_held(&format!("ipp://127.0.0.1:{port}/printers/ready"));
    assert_eq!(server.ok("cat cups/d0*"), "one\ntwo\n");
}

#[test]
fn a_job_that_is_too_large_for_cupsd_fails_and_the_next_prints() {
    let service = Service::start();
    let (_cupsd, port) = start_cupsd_with(&service, "LimitRequestBody 100000\n", "");
    service.ok(&format!("lpadmin -p p -v ipp://127.0.0.1:{port}/printers/ready -E"));
    assert_has(&service.fails("yes | head -c 30000000 | lp -d p --wait"), "too large");
    service.ok("lp -d p --wait doc");
}

#[test]
fn a_job_that_cupsd_holds_lets_others_by_and_ends_when_it_is_released_or_cancelled() {
    let service = Service::start();
    let (_cupsd, port) = start_cupsd_with(&service, "", "Option job-hold-until indefinite\n");
    let uri = format!("ipp://127.0.0.1:{port}/printers/ready");
    service.ok(&format!("lpadmin -p p -v {uri} -E; lp -d p doc; lp -d p doc; lp -d p doc"));
    service.await_output("lpstat -l -o p-3", "holds it as its job 3");
    assert_has(&service.ok("lpstat -p p"), "is idle");
    let ask = |operation: &str, job: u32| {
        service.write(
            "ask",
            format!(
                "{{ OPERATION {operation} GROUP operation ATTR charset attributes-charset utf-8 \
             ATTR language attributes-natural-language en ATTR uri printer-uri $uri \
             ATTR integer job-id {job} ATTR name requesting-user-name $user }}"
            ),
        );
        service
            .ok(&format!("{} -tv {uri} ask", crate::peers::peer("cups-ipp-utils/usr/bin/ipptool")))
    };
    ask("Release-Job", 2);
    service.await_file("root/var/spool/lp/logs/requests", "= p-2,");
    assert!(service.log_entry("p-2").ends_with("s 0x0010\n"));
    service.ok("cancel p-1");
    assert_has(&ask("Get-Job-Attributes", 1), "job-state (enum) = canceled");
    // It has not printed, so it is taken back and stays in the queue.
    service.restart();
    assert_has(&ask("Get-Job-Attributes", 3), "job-state (enum) = canceled");
    assert!(!service.await_output("lpstat -l -o p-3", "as its job 4").contains("interrupted"));
}

#[test]
fn a_server_that_is_full_for_a_while_costs_no_job_its_place() {
    let (server, [device, _]) = server("[limits]\njobs_per_queue = 1");
    server.ok("disable q; echo 0 | lp -d q");
    let client = Service::start();
    client.ok(&format!(
        "lpadmin -p p -v {device} -o retry=1 -E; for n in 1 2 3; do echo $n | lp -d p; done"
    ));
    // The last job has been on trial.
    client
        .await_output("grep -c 'sending.*p-3' root/var/spool/lp/logs/lpsched | grep -v '^0'", "\n");
    client.ok("disable p");
    server.configure("");
    let listen = device.trim_start_matches("lpd://").trim_end_matches("/q");
    server.ok(&format!("lpshut; lpsched --lpd {listen}; enable q"));
    client.ok("enable p");
    client.await_idle();
    assert_eq!(server.await_file("q.out", "3"), "0\n1\n2\n3\n");
}
