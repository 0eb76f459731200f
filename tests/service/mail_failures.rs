//! Whose trouble each answer of a relay or of `sendmail` is, and what becomes of the next letter.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use self::Trouble::{Dropped, Everyones, Unconfirmed, Waits};
use crate::support::{Service, assert_has, wait_until};

const LOG: &str = "root/var/spool/lp/logs/lpsched";
const HANG_UP: &str = "";
const STEPS: [&str; 6] = ["greeting", "EHLO", "MAIL", "RCPT", "DATA", "."];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Trouble {
    /// Every letter waits, and they go in order once it is mended.
    Everyones,
    /// The letter waits until it is mended, and the next passes it.
    Waits,
    /// The letter goes to the log after one try, and the next is sent.
    Dropped,
    /// The letter is sent three times, and the next passes it.
    Unconfirmed,
}

const RELAY_ANSWERS: [(&str, [Trouble; 6]); 13] = [
    ("354 go on", [Everyones, Everyones, Everyones, Waits, Waits, Unconfirmed]),
    ("421 closing", [Everyones, Everyones, Everyones, Waits, Waits, Waits]),
    ("450 busy", [Everyones, Everyones, Everyones, Waits, Waits, Waits]),
    ("454 not now", [Everyones, Everyones, Everyones, Waits, Waits, Waits]),
    ("500 what", [Everyones, Everyones, Everyones, Dropped, Waits, Dropped]),
    ("530 log in", [Everyones, Everyones, Everyones, Waits, Waits, Dropped]),
    ("550 5.1.1 unknown", [Everyones, Everyones, Everyones, Dropped, Waits, Dropped]),
    ("553 bad name", [Everyones, Everyones, Everyones, Dropped, Waits, Dropped]),
    ("553 5.1.8 bad sender", [Everyones, Everyones, Everyones, Waits, Waits, Dropped]),
    ("554-no\r\n554 never", [Everyones, Everyones, Everyones, Dropped, Waits, Dropped]),
    ("554 5.7.1 no relaying", [Everyones, Everyones, Everyones, Waits, Waits, Dropped]),
    ("nonsense", [Everyones, Everyones, Everyones, Waits, Waits, Unconfirmed]),
    (HANG_UP, [Everyones, Everyones, Everyones, Waits, Waits, Unconfirmed]),
];

/// The stand-ins note each failure in the file `tries`, and each recipient of a whole letter that
/// they did not refuse in `taken`. They fail until the file `mended` exists.
fn check(service: &Service, wanted: Trouble) {
    let tries = || service.read("tries").lines().count();
    let alert = |name: &str| {
        service.ok(&format!(
            "lpadmin -p {name} -v $HERE/no/such -A 'mail {name}@example.com' -E; lp -d {name} doc"
        ))
    };
    let waiting = || service.ok("ls root/var/spool/lp/outbox").lines().count();
    alert("first");
    wait_until("a try", || tries() > 0);
    alert("next");
    if wanted == Everyones {
        wait_until("two letters", || waiting() == 2);
        let before = tries();
        wait_until("another try", || tries() > before);
        assert_eq!(service.read("taken"), "");
    } else {
        service.await_file("taken", "next");
    }
    if matches!(wanted, Everyones | Waits) {
        service.await_file(LOG, "mail waits in");
        service.write("mended", "");
    }
    wait_until("an empty outbox", || waiting() == 0);
    let taken = service.read("taken").replace("@example.com\n", " ");
    match wanted {
        Everyones => assert_eq!(taken, "first next "),
        Waits => assert_eq!(taken, "next first "),
        Dropped => assert_eq!((taken.as_str(), tries()), ("next ", 1)),
        Unconfirmed => assert_eq!(taken.matches("first").count(), 3),
    }
    let log = service.read(LOG);
    assert_eq!(taken.matches("next").count(), 1);
    assert_eq!(log.contains("is dropped"), matches!(wanted, Dropped | Unconfirmed));
    assert_eq!(log.contains("may have arrived"), wanted == Unconfirmed);
}

/// Gives one wrong answer at one step; from `RCPT` on, only to the recipient `first`.
struct Relay {
    service: Arc<Service>,
    /// Every line of data, as it came.
    data: Arc<Mutex<String>>,
}

fn note(service: &Service, file: &str, line: &str) {
    let file = std::fs::File::options().append(true).create(true).open(service.path(file));
    file.unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
}

fn converse(
    mut stream: &TcpStream,
    service: &Service,
    (bad_step, bad_answer): (&str, &str),
    data: &Mutex<String>,
) -> Option<()> {
    let (mut lines, mut recipient) = (BufReader::new(stream).lines(), String::new());
    for step in STEPS {
        if step != "greeting" {
            let mut line = lines.next()?.ok()?;
            while step == "." && line != "." {
                *data.lock().unwrap() += &format!("{line}\n");
                line = lines.next()?.ok()?;
            }
            if let Some(rest) = line.strip_prefix(step)?.strip_prefix(" TO:<") {
                recipient = rest.trim_end_matches('>').into();
            }
        }
        let fails =
            step == bad_step && !recipient.starts_with("next") && !service.path("mended").exists();
        let usual = if step == "DATA" { "354 go on" } else { "250 fine" };
        let answer = if fails { bad_answer } else { usual };
        if step == "." && !answer.starts_with(['4', '5']) {
            note(service, "taken", &recipient);
        }
        if fails {
            note(service, "tries", step);
        }
        stream
            .write_all(format!("{}\r\n", Some(answer).filter(|it| *it != HANG_UP)?).as_bytes())
            .ok()?;
        if fails {
            break;
        }
    }
    lines.next().map(drop)
}

impl Relay {
    fn start(step: &'static str, answer: &'static str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let settings = format!("[mail]\nrelay = 'smtp://{}'", listener.local_addr().unwrap());
        let relay = Self { service: Service::start_with(&settings).into(), data: Arc::default() };
        let (service, data) = (Arc::downgrade(&relay.service), relay.data.clone());
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                let Some(service) = service.upgrade() else { return };
                converse(&stream.unwrap(), &service, (step, answer), &data);
            }
        });
        relay
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.service.kill();
    }
}

/// Each case has a thread that is named after it, which a failure then shows.
fn side_by_side<F: FnOnce() + Send>(cases: impl Iterator<Item = (String, F)>) {
    std::thread::scope(|scope| {
        for (name, case) in cases {
            std::thread::Builder::new().name(name).spawn_scoped(scope, case).unwrap();
        }
    });
}

#[test]
fn a_relays_answer_is_judged_by_the_step_at_which_it_came() {
    for (column, step) in STEPS.into_iter().enumerate() {
        side_by_side(RELAY_ANSWERS.into_iter().map(|(answer, row)| {
            // The one step at which 354 is right.
            let answer =
                if step == "DATA" && answer.starts_with('3') { "250 fine" } else { answer };
            let case = move || check(&Relay::start(step, answer).service, row[column]);
            (format!("{answer:?} at {step}"), case)
        }));
    }
}

#[test]
fn sendmails_end_stops_other_mail_only_if_the_mailer_itself_is_broken() {
    let codes = [1, 64, 65, 68, 69, 70, 73, 74, 75, 76, 77].map(|code| (code, Waits));
    let broken = [71, 72, 78, 127].map(|code| (code, Everyones));
    let exits = codes.into_iter().chain(broken).chain([(67, Dropped)]);
    let killed = ("echo $3 >>taken; kill -9 $$".to_owned(), Unconfirmed);
    let ends = exits.map(|(code, wanted)| (format!("exit {code}"), wanted)).chain([killed]);
    side_by_side(ends.map(|(end, wanted)| {
        (end.clone(), move || {
            let service = Service::start();
            let script = format!(
                "#!/bin/sh\ncd {:?}\nif [ $3 = first@example.com -a ! -e mended ]; then\n\
                 echo >>tries; {end}\nfi\necho $3 >>taken",
                service.path("")
            );
            service.write("sendmail", script);
            check(&service, wanted);
        })
    }));
}

#[test]
fn a_restart_does_not_forget_the_copies_that_may_have_arrived() {
    let relay = Relay::start(".", HANG_UP);
    let service = &relay.service;
    service.file_printer("p", "");
    service.ok("lp -dp -m doc");
    let counted = format!("grep -qrE 'Unconfirmed: 2|is dropped' root/var/spool/lp/outbox {LOG}");
    wait_until("a second copy", || service.run(&counted).status == 0);
    service.restart();
    assert_has(&service.await_file(LOG, "is dropped"), "it was sent 3 times");
    assert_eq!(service.read("taken").lines().count(), 3);
}

#[test]
fn a_line_of_one_dot_does_not_end_the_letter() {
    let relay = Relay::start("none", "");
    relay.service.script_printer("p", "printf 'a\\n.\\n.\\nb\\n' >&2", "");
    relay.service.ok("lp -dp doc");
    relay.service.await_file("taken", "@");
    assert_has(&relay.data.lock().unwrap(), "\n..\n..\nb\n");
}

#[test]
fn an_address_that_the_relay_cannot_spell_stops_no_other_letter() {
    let relay = Relay::start("none", "");
    let service = &relay.service;
    service.ok("lpadmin -p a -v $HERE/no/such -A 'mail ops@bücher.example' -E; lp -d a doc");
    assert_has(&service.await_file(LOG, "is dropped"), "only ASCII addresses");
    service.file_printer("p", "");
    service.ok("lp -dp -m doc");
    service.await_file("taken", "@");
}
