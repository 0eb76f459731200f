//! An IPP printer whose answers the test sets, for states that real ones do not enter on demand.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use crate::support::{Service, assert_has, wait_until};

pub const PRINT_JOB: u8 = 0x02;
const CANCEL_JOB: u8 = 0x08;
pub const GET_JOB_ATTRIBUTES: u8 = 0x09;
pub const GET_PRINTER_ATTRIBUTES: u8 = 0x0b;

#[derive(Default)]
struct State {
    reason: &'static str,
    /// The status that `Print-Job` gets; `None` hangs up after reading the job.
    verdict: Option<u16>,
    /// `None` for a job that it does not know.
    job_state: Option<i32>,
    /// More attributes for the answer to each operation.
    extras: Vec<(u8, Vec<u8>)>,
    is_off: bool,
    jobs: usize,
    questions: usize,
}

struct Printer(Arc<Mutex<State>>);

pub fn attribute(tag: u8, name: &str, value: &[u8]) -> Vec<u8> {
    [&[tag, 0, name.len() as u8], name.as_bytes(), &[0, value.len() as u8], value].concat()
}

fn answer(stream: TcpStream, state: &Mutex<State>) -> Option<()> {
    let (mut input, mut length) = (BufReader::new(&stream), 0);
    for line in input.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()) {
        length = line.strip_prefix("Content-Length: ").map_or(length, |text| text.parse().unwrap());
    }
    let mut request = vec![0; length];
    input.read_exact(&mut request).ok()?;
    let mut state = Some(state.lock().unwrap()).filter(|state| !state.is_off)?;
    let (status, attributes) = match *request.get(3)? {
        PRINT_JOB => {
            state.jobs += 1;
            (state.verdict?, attribute(0x21, "job-id", &7i32.to_be_bytes()))
        }
        GET_JOB_ATTRIBUTES => {
            state.questions += 1;
            let known = |code: i32| (0, attribute(0x23, "job-state", &code.to_be_bytes()));
            state.job_state.map_or((0x0406, Vec::new()), known)
        }
        CANCEL_JOB => (0x0401, Vec::new()),
        _ => (0, attribute(0x44, "printer-state-reasons", state.reason.as_bytes())),
    };
    let extras = state.extras.iter().filter(|(operation, _)| *operation == request[3]);
    let attributes: Vec<_> =
        attributes.into_iter().chain(extras.flat_map(|it| it.1.clone())).collect();
    let body = [&[1, 1], &status.to_be_bytes()[..], &[0, 0, 0, 1, 1], &attributes, &[3]].concat();
    (&stream).write_all(&[b"HTTP/1.1 200 OK\r\n\r\n", &body[..]].concat()).ok()
}

impl Printer {
    /// It is the service's printer `p`, takes jobs, and keeps them printing.
    fn start(flags: &str) -> (Service, Self) {
        let (service, listener) = (Service::start(), TcpListener::bind("127.0.0.1:0").unwrap());
        service.ok(&format!(
            "lpadmin -p p -v ipp://{} -o retry=1 -E {flags}",
            listener.local_addr().unwrap()
        ));
        let state = Arc::new(Mutex::new(State {
            reason: "none",
            verdict: Some(0),
            job_state: Some(5),
            ..State::default()
        }));
        let shared = state.clone();
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| _ = answer(stream, &shared))
        });
        (service, Self(state))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    fn await_following(&self) {
        wait_until("a question about the job", || self.state().questions > 0);
    }
}

#[test]
fn state_reasons_and_lost_contact_are_faults_that_cause_no_resend() {
    let (service, printer) = Printer::start("");
    let id = service.submit("-d p doc");
    printer.await_following();
    printer.state().reason = "media-jam-error";
    assert_has(&service.await_output("lpstat -p p", "reports media-jam-error"), "faulted printing");
    service.await_file("mail", "media-jam");
    printer.state().reason = "toner-low-warning";
    service.await_output("lpstat -p p", "now printing");
    printer.state().is_off = true;
    service.await_output("lpstat -p p", "Can't follow the job");
    printer.state().job_state = Some(9);
    printer.state().is_off = false;
    service.await_idle();
    assert_eq!(printer.state().jobs, 1);
    assert!(service.log_entry(&id).ends_with("s 0x0010\n"));
}

#[test]
fn a_job_fails_if_the_printer_cancels_aborts_or_cannot_read_it() {
    let (service, printer) = Printer::start("");
    for (verdict, job_state, message) in [
        (0, 7, "canceled at the printer"),
        (0, 8, "gave up on it"),
        (0x040a, 5, "format not supported"),
    ] {
        printer.state().verdict = Some(verdict);
        printer.state().job_state = Some(job_state);
        assert_has(&service.fails("lp -d p --wait doc"), message);
    }
}

#[test]
fn busy_and_refusing_printers_are_waited_for_but_an_unanswered_job_is_held() {
    let (service, printer) = Printer::start("-o resend=0");
    printer.state().verdict = Some(0x0507);
    service.submit("-d p doc");
    wait_until("a second try", || printer.state().jobs > 1);
    assert_has(&service.ok("lpstat -p p"), "now printing");
    printer.state().verdict = Some(0x0506);
    service.await_output("lpstat -p p", "not accepting jobs");
    assert!(!service.ok("lpstat -l -o").contains("interrupted"));
    printer.state().verdict = None;
    service.await_output("lpstat -l -o", "no resends left");
}

#[test]
fn a_printer_that_comes_back_without_the_job_counts_as_an_interruption() {
    let (service, printer) = Printer::start("-o resend=0");
    service.submit("-d p doc");
    printer.await_following();
    printer.state().is_off = true;
    service.await_output("lpstat -p p", "Can't follow the job");
    printer.state().job_state = None;
    printer.state().is_off = false;
    service.await_output("lpstat -l -o", "no resends left");
}

#[test]
fn a_printer_without_copies_gets_the_job_again_for_each() {
    let (service, printer) = Printer::start("");
    printer.state().job_state = Some(9);
    service.ok("lp -d p -n 3 --wait doc");
    assert_eq!(printer.state().jobs, 3);
}

#[test]
fn copies_that_a_printer_promised_and_did_not_make_are_sent_one_by_one() {
    let (service, printer) = Printer::start("");
    printer.state().job_state = Some(9);
    let promise =
        (GET_PRINTER_ATTRIBUTES, attribute(0x33, "copies-supported", b"\0\0\0\x01\0\0\0\x63"));
    let ignored = (PRINT_JOB, [&[0x05][..], &attribute(0x10, "copies", b"")].concat());
    let made = |count: i32| (GET_JOB_ATTRIBUTES, attribute(0x21, "copies", &count.to_be_bytes()));
    for (admission, jobs) in [(made(4), 1), (ignored, 4), (made(1), 4), (made(3), 2)] {
        printer.state().extras = vec![promise.clone(), admission];
        assert_eq!(service.run("lp -d p -n 4 --wait doc").stderr, "");
        assert_eq!(std::mem::take(&mut printer.state().jobs), jobs);
    }
}

#[test]
fn a_job_that_completes_with_errors_has_failed_and_one_with_warnings_has_printed() {
    let (service, printer) = Printer::start("");
    printer.state().job_state = Some(9);
    for (reason, status) in [("job-completed-with-errors", 1), ("job-completed-with-warnings", 0)] {
        let reasons = attribute(0x44, "job-state-reasons", reason.as_bytes());
        printer.state().extras = vec![(GET_JOB_ATTRIBUTES, reasons)];
        let ran = service.run("lp -d p --wait doc");
        assert_has(&ran.stderr, reason);
        assert_eq!(ran.status, status);
    }
}

#[test]
fn a_job_that_is_stopped_on_a_healthy_printer_lets_the_next_one_go() {
    let (service, printer) = Printer::start("");
    printer.state().job_state = Some(6);
    service.ok("lp -d p doc; lp -d p doc");
    service.await_output("lpstat -l -o p-2", "holds it as its job 7");
    printer.state().job_state = Some(9);
    service.await_idle();
    assert_eq!(printer.state().jobs, 2);
}

#[test]
fn lpshut_leaves_a_job_with_the_printer_and_does_not_send_it_again() {
    let (service, printer) = Printer::start("");
    service.submit("-d p doc");
    printer.await_following();
    service.restart();
    service.await_idle();
    assert_eq!(printer.state().jobs, 1);
}

#[test]
fn lpshut_keeps_a_job_whose_printer_has_gone() {
    let (service, printer) = Printer::start("-o resend=0");
    service.submit("-d p doc");
    printer.await_following();
    printer.state().is_off = true;
    service.await_output("lpstat -p p", "Can't follow the job");
    service.restart();
    assert_has(&service.ok("lpstat -l -o"), "no resends left");
}

#[test]
fn the_owner_hears_of_a_job_that_the_printer_has_forgotten() {
    let (service, printer) = Printer::start("");
    printer.state().job_state = None;
    assert_has(&service.run("lp -d p --wait doc").stderr, "it has forgotten the job");
    assert_eq!(printer.state().jobs, 1);
}

#[test]
fn lpshut_keeps_a_job_whose_other_files_have_not_left() {
    let (service, printer) = Printer::start("-o resend=0");
    service.submit("-d p doc doc");
    printer.await_following();
    service.restart();
    assert_has(&service.ok("lpstat -l -o"), "no resends left");
}

#[test]
fn the_owner_hears_of_a_job_that_the_printer_would_not_give_back() {
    let (service, printer) = Printer::start("");
    let id = service.submit("-d p doc");
    printer.await_following();
    service.ok(&format!("cancel {id}"));
    service.await_file("mail", "may yet print");
}
