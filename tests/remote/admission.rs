//! Who may use the LPD server, and for what; `lpsystem`.

use std::net::TcpListener;

use crate::server::{Server, Wire};
use crate::support::{Service, assert_has, root_or_skip};

fn is_admitted(server: &Server, last_byte: u8) -> bool {
    let answer = server.wire_from(last_byte).send("\x03p\n").rest();
    assert!(
        answer == "no entries\n" || answer.contains("is not allowed to print here"),
        "{answer}"
    );
    answer == "no entries\n"
}

#[test]
fn nobody_comes_in_until_lpsystem_or_hosts_lpd_names_them() {
    let server = Server::start();
    let admitted = || [1, 2, 9].map(|last_byte| is_admitted(&server, last_byte));
    server.ok("lpsystem -r 127.0.0.1");
    assert_eq!(admitted(), [false; 3]);
    assert_has(&server.wire().send("\x02p\n").refused(), "admit it with lpsystem");
    server.ok("lpsystem localhost");
    assert_eq!(admitted(), [true, false, false]);
    server.ok("lpsystem 127.0.0.0/29");
    assert_eq!(admitted(), [true, true, false]);
    server.write("root/etc/hosts.lpd", "\u{feff}# by hand\r\n-127.0.0.2\r\n+\r\n");
    assert_eq!(admitted(), [true, false, true]);
}

#[test]
fn user_lists_go_by_the_real_host_and_not_by_the_claimed_one() {
    let server = Server::start();
    server.ok("lpsystem -r 127.0.0.1; lpsystem localhost 127.0.0.2; lpadmin -p p -u 'allow:localhost!ann,bob'");
    server.receiving().job(1, "Hsun\nPann", "yes").agreed();
    for (last_byte, control) in
        [(2, "Hlocalhost\nPann"), (2, "Plocalhost!ann"), (1, "Pbob"), (1, "Proot")]
    {
        let refusal =
            server.wire_from(last_byte).send("\x02p\n").agreed().file("cfA001x", control).refused();
        assert_has(&refusal, "not allowed to use the destination");
    }
    assert_eq!(server.printed(), "yes");
    assert_has(&server.log_entry("p-1"), "U localhost!ann\n");
}

#[test]
fn a_host_sees_the_queue_but_removes_only_its_own_jobs() {
    let server = Server::start();
    server.ok("lpsystem 127.0.0.2; disable -r Jam p; lp -d p doc");
    server.wire_from(2).send("\x02p\n").agreed().job(41, "Pann\nNsecret", "b").agreed();
    let mut wire = server.receiving();
    for (number, login) in [(41, "ann"), (42, "bob"), (43, "bob"), (43, "bob")] {
        wire.job(number, format!("P{login}\nNmine"), "c").agreed();
    }
    let ask = |command: &str| server.wire().send(command).rest();
    let short = ask("\x03p\n");
    assert_has(&short, "Warning: p is down: Jam\nRank\tOwner\tJob\tFile(s)\t\t\t\tTotal Size\n");
    assert_has(&short, &format!("2nd\tann@127.0.0.2\t2\t{:32}1 bytes\n3rd\tann\t41\tmine ", "p-2"));
    let long = format!(
        "Warning: p is down: Jam\n\nbob: 4th\t\t\t\t[job 42 127.0.0.1]\n\t{:32}\t1 bytes\n",
        "mine"
    );
    assert_eq!(ask("\x04p 042\n"), long);

    assert_has(&ask("\x05p root 1 2 p-1 p-2\n"), "cannot dequeue p-2");
    assert_has(&ask("\x05p ann 42 bob\n"), "cannot dequeue 42");
    assert_has(&ask("\x05p bob 43\n"), "Name one of p-5, p-6.");
    assert_eq!(server.queue().len(), 6);
    assert_eq!(ask("\x05p ann 041\n"), "p-3 dequeued\n");
    assert_eq!(ask("\x05p bob p-6\n"), "p-6 dequeued\n");
    assert_eq!(ask("\x05p bob\n"), "p-4 dequeued\n");
    assert_eq!(ask("\x05p -all\n"), "p-5 dequeued\n");
    assert_eq!(server.queue(), ["p-1", "p-2"]);
}

#[test]
fn it_listens_on_ipv6_and_where_the_settings_say() {
    let service = Service::start_with("[lpd]\nlisten = ['[::1]:0', '127.0.0.1:0']");
    service.file_printer("p", "-m raw");
    service.ok("lpsystem ::1");
    let addresses = service.ok("lpsystem -A");
    let (six, four) = addresses.trim().split_once('\n').unwrap();
    Wire::to(four).send("\x02p\n").refused();
    service.ok(&format!("lpadmin -p far -v 'lpd://{six}/p' -E; lp -d far doc"));
    service.await_file("p.out", "hello\n");
}

#[test]
fn it_listens_only_when_told_and_says_why_it_cannot() {
    let service = Service::unstarted("");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    assert_has(
        &service.fails(&format!("lpsched --lpd {}", taken.local_addr().unwrap())),
        "Stop what listens there",
    );
    assert_has(&service.fails("lpsched --lpd 515"), "Write ADDRESS:PORT");
    assert_has(&service.fails("lpsched; lpsystem -A"), "does not listen");
}

#[test]
fn port_515_is_bound_before_root_is_given_up() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("user = 'lp'");
    let script = "ip link set lo up; lpsched --lpd '*:515'; lpsystem localhost ::1
        lpadmin -p p -v $HERE/p.out -m raw -E; lpadmin -p far -s 'localhost!p' -E; lp -d far --wait doc";
    service.write("script", script);
    service.ok("unshare --net sh -e script");
    service.await_file("p.out", "hello\n");
    assert_has(&service.run_as("nobody", "lpsystem '*'").failed("lpsystem"), "You aren't allowed");
}

#[test]
fn lpsystem_adds_changes_lists_and_removes_even_without_a_scheduler() {
    let service = Service::start();
    service.ok("lpsystem -t s5 -T 5 -y 'ERP: live' Sun fd00::/8; lpshut; lpsystem -R n sun '*'; lpsystem -r '*'");
    assert_eq!(
        service.read("root/etc/lp/Systems"),
        "sun:x:-:s5:-:5:n:-:-:ERP: live\n[fd00::]/8:x:-:s5:-:5:10:-:-:ERP: live\n"
    );
    assert_eq!(
        service.ok("lpsystem -l sun"),
        "System: sun\n\tType: s5\n\tTimeout: 5\n\tRetry: n\n\tComment: ERP: live\n"
    );
    let json: serde_json::Value = serde_json::from_str(&service.ok("lpsystem -l --json")).unwrap();
    assert_eq!(json["systems"][1]["retry_seconds"], 600);
    for (flags, message) in [
        ("-r aix", "System \"aix\" does not exist."),
        ("-l aix", "System \"aix\" does not exist."),
        ("-t nuc aix", "Use bsd or s5."),
        ("-T soon aix", "Give whole minutes"),
        ("10.1", "Bad system name"),
        ("", "Nothing to do."),
    ] {
        assert_has(&service.fails(&format!("lpsystem {flags}")), message);
    }
}
