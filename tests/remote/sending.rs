//! Sending over LPD, to a server that does only what the test tells it to.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use crate::support::{Service, TcpPrinter, assert_has, login, root_or_skip, wait_for};

struct Conversation(BufReader<TcpStream>);

impl Conversation {
    /// Waits for a job, and hangs up on questions about the queue.
    fn begin(server: &TcpPrinter) -> Self {
        loop {
            let mut conversation = Self(BufReader::new(server.accept()));
            if conversation.line() == "\x02q\n" {
                conversation.answer(0);
                return conversation;
            }
        }
    }

    fn line(&mut self) -> String {
        let mut line = String::new();
        let _ = self.0.read_line(&mut line);
        line
    }

    fn answer(&mut self, byte: u8) {
        self.0.get_mut().write_all(&[byte]).unwrap();
    }

    /// Its label and content. The acknowledgement is left to the caller.
    fn file(&mut self) -> (String, String) {
        let line = self.line();
        let (size, label) = line[1..].trim().split_once(' ').unwrap();
        self.answer(0);
        let mut content = vec![9; size.parse::<usize>().unwrap() + 1];
        self.0.read_exact(&mut content).unwrap();
        assert_eq!(content.pop(), Some(0));
        (label[..6].into(), String::from_utf8(content).unwrap())
    }

    fn take(&mut self) -> (String, String) {
        let file = self.file();
        self.answer(0);
        file
    }
}

fn client_of(server: &TcpPrinter, flags: &str) -> Service {
    with_printer(Service::start(), server, flags)
}

fn with_printer(service: Service, server: &TcpPrinter, flags: &str) -> Service {
    service.ok(&format!("lpadmin -p far -s '127.0.0.1:{}!q' -E {flags}", server.port));
    service
}

fn await_entry(service: &Service, id: &str) -> String {
    service.await_file("root/var/spool/lp/logs/requests", &format!("= {id},"));
    service.log_entry(id)
}

#[test]
fn the_control_file_carries_user_title_banner_options_and_copies() {
    let server = TcpPrinter::start();
    let client = client_of(&server, "-o lpd-first=data");
    client.submit("-d far -n 2 -t March -o tray=2 doc");
    let mut conversation = Conversation::begin(&server);
    assert_eq!(conversation.take(), ("dfA001".into(), "hello\n".into()));
    let (label, control) = conversation.take();
    let host = &control.lines().next().unwrap()[1..];
    let expected = "H@\nP~\nJMarch\nC@\nL~\nOtray=2\nfdfA001@\nfdfA001@\nUdfA001@\nNdoc\n";
    assert_eq!(
        (label.as_str(), &control),
        ("cfA001", &expected.replace('@', host).replace('~', &login()))
    );
    assert_eq!(conversation.0.read(&mut [0]).unwrap(), 0, "it ends in good order");
}

#[test]
fn one_file_per_job_gives_each_its_own_connection_and_number() {
    let server = TcpPrinter::start();
    let client = client_of(&server, "-o 'lpd-files=one lpd-format=l'");
    client.ok("printf A >a; lp -d far a doc; lp -d far a");
    for (number, data) in [("001", "A"), ("002", "hello\n"), ("003", "A")] {
        let mut conversation = Conversation::begin(&server);
        assert_has(&conversation.take().1, &format!("\nldfA{number}"));
        assert_eq!(conversation.take(), (format!("dfA{number}"), data.into()));
    }
}

#[test]
fn a_reserved_source_port_comes_through_the_launcher() {
    if !root_or_skip() {
        return;
    }
    let server = TcpPrinter::start();
    let client = with_printer(Service::start_system(), &server, "-o lpd-source=reserved");
    client.submit("-d far doc");
    let port = Conversation::begin(&server).0.get_ref().peer_addr().unwrap().port();
    assert!((665..1024).contains(&port), "{port}");
}

#[test]
fn only_a_job_that_may_have_been_taken_uses_up_resends() {
    let server = TcpPrinter::switched_off();
    let client = client_of(&server, "-o 'retry=1 resend=1'");
    let id = client.submit("-d far doc");
    client.await_output("lpstat -p far", "Connection refused");
    server.switch_on();
    Conversation::begin(&server).take();
    let all_but_the_last_answer = || {
        let mut conversation = Conversation::begin(&server);
        conversation.take();
        conversation.file();
        conversation
    };
    all_but_the_last_answer().answer(2);
    let waiting = all_but_the_last_answer();
    assert!(!client.ok("lpstat -l -o").contains("interrupted"));
    drop(waiting);
    drop(all_but_the_last_answer());
    assert_has(&client.await_output("lpstat -l -o", "no resends left"), "interrupted 2 times");

    client.ok(&format!("lp -i {id} -H resume"));
    all_but_the_last_answer().answer(0);
    assert_has(&await_entry(&client, &id), "I interrupted 2");
}

#[test]
fn a_crash_before_the_last_answer_is_an_interruption() {
    let server = TcpPrinter::start();
    let client = client_of(&server, "-o resend=0");
    client.submit("-d far doc");
    let mut conversation = Conversation::begin(&server);
    conversation.take();
    conversation.file();
    client.kill();
    assert_has(&client.ok("lpsched; lpstat -l -o"), "no resends left");
}

#[test]
fn a_silent_server_is_reported_and_does_not_hold_up_cancel() {
    let server = TcpPrinter::start();
    let client = client_of(&server, "-o stall=1");
    client.ok("head -c 30000000 /dev/zero | lp -d far");
    let mut conversation = Conversation::begin(&server);
    conversation.take();
    conversation.line();
    conversation.answer(0);
    client.await_output("lpstat -p far", "has stalled");
    assert_eq!(client.ok("cancel far"), "request \"far-1\" cancelled\n");
    assert!(conversation.0.read_to_end(&mut Vec::new()).is_err(), "half a job ends in a reset");
}

#[test]
fn lpsystem_sets_the_timeout_and_the_retry() {
    let server = TcpPrinter::start();
    let client = client_of(&server, "");
    client.ok("lpsystem -T 1s -R n 127.0.0.1; lp -d far doc");
    let _silent = server.accept();
    client.await_output("lpstat -p far", "silent for 1 seconds");
    let pause = || {
        let json: serde_json::Value = serde_json::from_str(&client.ok("lpstat -p --json")).unwrap();
        let next_try = json["printers"][0]["fault"]["next_try"].as_str()?.to_owned();
        client
            .ok(&format!("echo $(($(date -d {next_try} +%s) - $(date +%s)))"))
            .trim()
            .parse::<i64>()
            .ok()
    };
    assert!(wait_for("the pause", pause) > 80_000);

    client.ok("lpsystem -T n -R 0 127.0.0.1; lp -d far doc");
    for _ in 0..4 {
        Conversation::begin(&server);
    }
    assert!(wait_for("the pause", pause) <= 2);
}

#[test]
fn status_and_cancel_come_back_from_a_server_that_has_gone_silent() {
    let server = TcpPrinter::start();
    let client = client_of(&server, "");
    let id = client.submit("-d far doc");
    let mut conversation = Conversation::begin(&server);
    conversation.take();
    conversation.take();
    await_entry(&client, &id);
    for command in ["lpstat -o", "lpq -P far", "lpstat -o far-1"] {
        let ran = client.run(&format!("timeout 30 {command}"));
        assert_eq!(ran.status, 0, "{command}");
        assert_has(&ran.stderr, "warning: Can't ask 127.0.0.1:");
    }
    assert_has(&client.fails("timeout 30 cancel far-1"), "did not answer");
}
