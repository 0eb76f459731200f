//! One service sends to another.

use crate::server::Server;
use crate::support::{Service, assert_has, login};

fn client_of(server: &Server, flags: &str) -> Service {
    let client = Service::start();
    client.ok(&format!("lpadmin -p far -v {} -E {flags}", server.uri("p")));
    client
}

#[test]
fn copies_are_made_once_along_a_chain_whatever_the_settings() {
    let (last, middle) = (Server::start(), Server::start());
    middle.ok(&format!("lpadmin -p p -s 127.0.0.1:{}", last.port));
    let client = client_of(&middle, "");
    for settings in ["lpd-first=control", "lpd-first=data", "lpd-files=one", "lpd-first="] {
        last.write("p.out", "");
        client.ok(&format!("lpadmin -p far -o {settings}; printf A >a; printf B >b"));
        client.ok("lp -d far -n 3 --wait a b");
        middle.await_idle();
        assert_eq!(last.printed(), "ABABAB", "{settings}");
    }
    assert_eq!(middle.spool_files(), [""; 0]);
}

#[test]
fn every_byte_arrives_unchanged() {
    let server = Server::start();
    let client = client_of(&server, "");
    let data: Vec<u8> = (0..3_000_000u32).map(|at| (at % 251) as u8).chain([0]).collect();
    client.write("data", &data);
    client.ok("lp -d far --wait data");
    server.await_idle();
    assert!(server.bytes("p.out") == data);
}

#[test]
fn the_far_side_makes_the_banner_unless_this_side_has_an_interface() {
    let server = Server::start();
    server.ok("lpadmin -p p -m standard -o nobanner");
    let client = client_of(&server, "");
    client.ok("lp -d far -t March --wait doc");
    assert_has(&server.printed(), "March");
    server.write("p.out", "");
    client.ok("lp -d far -o nobanner --wait doc");
    assert_eq!(server.printed(), "hello\r\n");

    server.ok("lpadmin -p p -m raw; : >p.out");
    client.write("script", "echo \"$4 copies\"; cat $6");
    client.ok("lpadmin -p far -i script; lp -d far -n 2 --wait doc");
    assert_eq!(server.printed(), "2 copies\nhello\n");
    assert_eq!(client.spool_files(), [""; 0]);
}

#[test]
fn a_content_type_filters_here_first() {
    let server = Server::start();
    client_of(&server, "-I postscript").ok("lp -d far -n 2 --wait doc");
    assert_eq!(server.printed().matches("%!PS").count(), 2);
}

#[test]
fn lpstat_and_cancel_follow_a_job_along_a_chain_and_across_a_restart() {
    let (last, middle) = (Server::start(), Server::start());
    last.ok("disable p; lp -d p doc");
    middle.ok(&format!("lpadmin -p p -v {}", last.uri("p")));
    let client = client_of(&middle, "");
    let ids = [(); 3].map(|()| client.submit("-d far --wait doc"));
    last.await_output("lpstat -o | wc -l", "4");
    client.restart();
    assert_eq!(client.queue(), ids);
    assert_has(&client.ok(&format!("lpstat -l -o {}", ids[0])), "queued remotely for far");

    assert_eq!(client.ok("cancel far-1"), "request \"far-1\" cancelled\n");
    assert_eq!(client.queue(), ids[1..]);
    assert_eq!(last.queue(), ["p-1", "p-3", "p-4"]);
    assert_has(&client.fails("cancel far-1"), "doesn't exist");
    client.ok(&format!("cancel -u {}", login()));
    assert_eq!(last.queue(), ["p-1"]);
    assert_eq!(client.queue(), [""; 0]);
}

#[test]
fn a_refusal_is_a_fault_that_heals_and_costs_no_resend() {
    let server = Server::start();
    server.ok("reject -r 'Away for repair' p");
    let client = client_of(&server, "-o retry=1 -o resend=0");
    let id = client.submit("-d far -T nonsense doc");
    client.await_output("lpstat -p far", "Away for repair");
    server.ok("lpadmin -p p -u deny:all; accept p");
    client.await_output("lpstat -p far", "not allowed to use the destination");
    server.ok("lpadmin -p p -u allow:all");
    server.await_file("p.out", "hello\n");
    client.await_file("root/var/spool/lp/logs/requests", &id);
    assert!(!client.log_entry(&id).contains("interrupted"));
}

#[test]
fn lpadmin_s_names_a_system_and_lpstat_shows_it() {
    let service = Service::start();
    service.ok("lpadmin -p a -s sun; lpadmin -p b -s 'sun!laser'; lpadmin -p c -s laser@sun");
    service.restart();
    let renamed = |name| format!("system for {name}: sun (as printer laser)\n");
    assert_eq!(
        service.ok("lpstat -v"),
        format!("system for a: sun\n{}{}", renamed("b"), renamed("c"))
    );
    assert_has(&service.fails("lpadmin -p d -s 'a b'"), "Bad system");
    assert_has(&service.fails("lpadmin -p a -o lpd-first=last"), "Use control or data.");
}

#[test]
fn a_chain_that_leads_in_a_circle_ends_in_a_fault() {
    let server = Server::start();
    server.ok(&format!("lpadmin -p p -v {}; lp -d p doc", server.uri("p")));
    server.await_output("lpstat -p p", "round in a circle");
    assert_has(&server.ok("lpstat -o p-17"), "p-17");
}
