//! Several replicas, and several servers for one queue.

use std::io::{BufRead, BufReader, Read, Write};

use crate::machines::{PrintServer, client, own_port};
use crate::slapd::{Layout, Slapd, prepare};
use crate::support::{Service, TcpPrinter, assert_has};

fn replicas() -> [Slapd; 2] {
    let (mut first, mut second) = (Slapd::planned(), Slapd::planned());
    first.install(&Layout::following(&second, Some(1)));
    second.install(&Layout::following(&first, Some(2)));
    second.await_seed();
    prepare(&[&first, &second]);
    [first, second]
}

fn lines(numbers: std::ops::Range<u32>) -> String {
    numbers.map(|number| format!("job {number}\n")).collect()
}

/// Returns once they have printed.
fn print(client: &Service, numbers: std::ops::Range<u32>) {
    numbers.for_each(|number| drop(client.ok(&format!("echo job {number} | lp --wait -d laser"))));
    client.await_idle();
}

#[test]
fn every_job_prints_once_while_a_replica_and_then_a_server_stop() {
    let [mut one, two] = replicas();
    let [first, second] = PrintServer::pair(&[&one, &two]);
    let client = client(&[&one, &two], "");
    for replica in [&one, &two] {
        let found =
            replica.search("'(&(objectClass=printerService)(printer-name=laser))' printer-uri");
        for server in [&first, &second] {
            assert_has(&found, &format!("printer-uri: lpd://{}/laser\n", server.address));
        }
    }
    print(&client, 0..5);

    one.stop();
    print(&client, 5..10);
    // The cache would explain those, but not this: servers and client use the other replica.
    second.publish(&[&two], "new", "");
    client.ok("lp -d new doc");
    second.await_file("new.out", "hello\n");

    first.ok("lpshut");
    print(&client, 10..15);

    one.resume();
    one.await_entry("cn=new", "printer-name: new\n");
    first.ok("lpsched");
    first.await_idle();
    second.await_idle();
    assert_eq!(first.read("laser.out"), lines(0..10));
    assert_eq!(second.read("laser.out"), lines(10..15));
    assert!(!client.request_log().contains("interrupted"));
}

#[test]
fn a_job_passes_over_a_disabled_server_and_waits_while_none_is_left() {
    let slapd = Slapd::prepared();
    let [first, second] = PrintServer::pair(&[&slapd]);
    let client = client(&[&slapd], "");
    first.ok("disable laser");
    first.await_offer(&slapd, "laser", "sysvlpEnabled: FALSE");
    print(&client, 0..1);
    second.await_idle();
    second.kill();
    let id = client.submit("-d laser doc");
    client.await_output("lpstat -p laser", "Connection refused");
    client.restart();
    assert_eq!(client.queue(), [id]);
    first.ok("lpenable laser");
    assert_eq!(first.await_file("laser.out", "hello"), "hello\n");
    assert_eq!(second.read("laser.out"), lines(0..1));
}

#[test]
fn a_job_is_followed_and_cancelled_on_the_server_that_took_it() {
    let slapd = Slapd::prepared();
    let [first, second] = PrintServer::pair(&[&slapd]);
    let client = client(&[&slapd], "");
    first.ok("lpshut");
    second.ok("echo 'Page length: 66' | lpforms -f slip -; lpadmin -p laser -M -f slip");
    let id = client.submit("-d laser doc");
    client.await_output("lpstat -l -o laser", &format!("lpd://{}/laser has it", second.address));
    client.ok(&format!("cancel {id}"));
    second.await_idle();
    assert_eq!(second.read("laser.out"), "");
}

/// Plays an LPD server that dies at the job's data, or else just before its last word.
fn die_during_a_job(listener: &TcpPrinter, takes_all: bool) {
    let mut stream = listener.accept();
    let mut input = BufReader::new(stream.try_clone().unwrap());
    input.read_line(&mut String::new()).unwrap();
    for file in 0..2 {
        stream.write_all(&[0]).unwrap();
        let mut header = String::new();
        input.read_line(&mut header).unwrap();
        stream.write_all(&[0]).unwrap();
        let size: usize = header[1..].split(' ').next().unwrap().parse().unwrap();
        input.read_exact(&mut vec![0; if file == 0 || takes_all { size + 1 } else { 1 }]).unwrap();
    }
}

/// A client whose queue `q` goes first to the listener, and then to the server.
fn behind_a_doubtful_server(slapd: &Slapd) -> (TcpPrinter, PrintServer, Service) {
    let (doubtful, server) = (TcpPrinter::start(), PrintServer::start(&[slapd], ""));
    server.file_printer("q", "-m raw");
    let client = client(&[slapd], "");
    client.ok(&format!(
        "dslpadmin -q q -s a -a 127.0.0.1:{}; dslpadmin -q q -s b -a {}",
        doubtful.port, server.address
    ));
    (doubtful, server, client)
}

#[test]
fn a_cancel_does_not_put_a_healthy_server_last() {
    let slapd = Slapd::prepared();
    let (first, _server, client) = behind_a_doubtful_server(&slapd);
    for _ in 0..2 {
        let id = client.submit("-d q doc");
        let _unanswered = first.accept();
        client.ok(&format!("cancel {id}"));
    }
    assert_eq!(client.request_log().matches("s 0x0040").count(), 2);
}

#[test]
fn a_job_that_was_cut_short_goes_to_the_next_server() {
    let slapd = Slapd::prepared();
    let (doubtful, server, client) = behind_a_doubtful_server(&slapd);
    // More than the sockets can hold, so that its end cannot have left.
    let size = 32 << 20;
    client.ok(&format!("head -c {size} /dev/zero | lp -d q"));
    die_during_a_job(&doubtful, false);
    client.await_idle();
    server.await_idle();
    assert_eq!(server.path("q.out").metadata().unwrap().len(), size);
    assert_eq!(server.request_log().matches("= q-").count(), 1);
}

#[test]
fn a_job_that_a_server_may_have_taken_is_held_and_goes_to_no_other() {
    let slapd = Slapd::prepared();
    let (doubtful, server, client) = behind_a_doubtful_server(&slapd);
    let id = client.submit("-d q doc");
    die_during_a_job(&doubtful, true);
    assert_has(
        &client.await_output(&format!("lpstat -l -o {id}"), "being held"),
        "interrupted once",
    );
    client.await_file("mail", &format!("Request {id} is held"));
    client.ok("echo next | lp -d q");
    assert_eq!(server.await_file("q.out", "next"), "next\n");
    client.ok(&format!("lp -i {id} -H resume"));
    server.await_file("q.out", "next\nhello\n");
    assert!(doubtful.try_accept().is_none());
}

#[test]
fn servers_that_publish_through_different_replicas_at_once_share_the_queues() {
    let [one, two] = replicas();
    let servers = [[&one, &two], [&two, &one]]
        .map(|order| PrintServer::unstarted(&order, own_port(), "publish = true\nrecheck = 1"));
    for server in &servers {
        server.ok("for n in $(seq 10); do lpadmin -p q$n -v /dev/null -E; done");
    }
    std::thread::scope(|scope| {
        servers.iter().for_each(|server| drop(scope.spawn(|| server.ok("lpsched"))))
    });
    for replica in [&one, &two] {
        crate::support::wait_until("both servers in every queue", || {
            let found = replica.search("printer-name=*");
            (found.matches("printer-xri-supported:").count(), found.matches("sysvlpOffer").count())
                == (20, 20)
        });
    }
}
