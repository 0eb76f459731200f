//! Every IPP status and class of HTTP status, at each step of sending a job.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::answers::{Seen, Trouble, Verdict, run_table};
use crate::ipp_printer::{GET_JOB_ATTRIBUTES, GET_PRINTER_ATTRIBUTES, PRINT_JOB, attribute};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Answer {
    Ipp(u16),
    Http(u16),
    HangUp,
    NotIpp,
    /// A success without the attribute that was wanted.
    Empty,
}

fn every_answer() -> impl Iterator<Item = Answer> {
    let ipp = (0x0400..=0x0420).chain(0x0500..=0x050d).chain([0x0300]).map(Answer::Ipp);
    let http = [204, 302, 400, 401, 403, 404, 413, 426, 429, 500, 502, 503, 504].map(Answer::Http);
    ipp.chain(http).chain([Answer::HangUp, Answer::NotIpp, Answer::Empty])
}

/// Whether RFC 8011 or RFC 9110 lets the printer have made a job all the same.
fn may_leave_a_job(answer: Answer) -> bool {
    match answer {
        Answer::Ipp(status) => {
            matches!(status, 0x0300 | 0x0500 | 0x0504 | 0x0505 | 0x0508 | 0x050d)
        }
        Answer::Http(status) => matches!(status, 204 | 500 | 502 | 504),
        _ => true,
    }
}

fn serve(
    stream: TcpStream,
    step: u8,
    answers: &[Answer],
    seen: &Mutex<HashMap<usize, Seen>>,
) -> Option<()> {
    let (mut input, mut length) = (BufReader::new(&stream), 0);
    let mut head = input.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty());
    let row: usize = head.next()?.split(['/', ' ']).nth(2)?.parse().ok()?;
    for line in head {
        length = line.strip_prefix("Content-Length: ").map_or(length, |text| text.parse().unwrap());
    }
    let mut request = vec![0; length];
    input.read_exact(&mut request).ok()?;
    let (operation, next_id) = (*request.get(3)?, attribute(0x21, "job-id", &2i32.to_be_bytes()));
    let is_next =
        request.ends_with(b"next\n") || request.windows(next_id.len()).any(|it| it == next_id);
    let answer = (operation == step && !is_next).then_some(answers[row]);
    let mut seen = seen.lock().unwrap();
    let seen = seen.entry(row).or_default();
    seen.tries += usize::from(answer.is_some() && step != GET_JOB_ATTRIBUTES);
    let attributes = match operation {
        PRINT_JOB if is_next => {
            seen.next_copies += 1;
            next_id
        }
        PRINT_JOB => {
            seen.copies += usize::from(answer.is_none_or(may_leave_a_job));
            attribute(0x21, "job-id", &1i32.to_be_bytes())
        }
        _ => attribute(0x23, "job-state", &9i32.to_be_bytes()),
    };
    let ipp = |status: u16, attributes: &[u8]| {
        [
            &b"HTTP/1.1 200 OK\r\n\r\n\x01\x01"[..],
            &status.to_be_bytes(),
            &[0, 0, 0, 1, 1],
            attributes,
            &[3],
        ]
        .concat()
    };
    let bytes = match answer {
        None => ipp(0, &attributes),
        Some(Answer::Ipp(status)) => ipp(status, &[]),
        Some(Answer::Empty) => ipp(0, &[]),
        Some(Answer::Http(status)) => format!("HTTP/1.1 {status} No\r\n\r\n").into(),
        Some(Answer::NotIpp) => "HTTP/1.1 200 OK\r\n\r\n<html>".into(),
        Some(Answer::HangUp) => Vec::new(),
    };
    (&stream).write_all(&bytes).ok()
}

fn check(step: u8, answers: Vec<Answer>, expected: impl Fn(Answer) -> (Trouble, usize)) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, seen) = (listener.local_addr().unwrap(), Arc::new(Mutex::new(HashMap::new())));
    let (own_answers, own_seen) = (answers.clone(), seen.clone());
    std::thread::spawn(move || {
        listener.incoming().flatten().for_each(|it| _ = serve(it, step, &own_answers, &own_seen))
    });
    let printers: Vec<_> =
        (0..answers.len()).map(|row| (format!("-v ipp://{address}/{row}"), "first")).collect();
    let verdicts =
        run_table(&printers, |row| seen.lock().unwrap().get(&row).cloned().unwrap_or_default());
    for (answer, verdict) in answers.into_iter().zip(verdicts) {
        let (trouble, copies) = expected(answer);
        assert_eq!(
            verdict,
            Verdict { trouble, copies, next_prints: trouble != Trouble::Printer },
            "{answer:x?}"
        );
    }
}

#[test]
fn a_printer_that_will_not_describe_itself_gets_no_job_and_costs_none() {
    check(GET_PRINTER_ATTRIBUTES, every_answer().collect(), |answer| match answer {
        Answer::Empty => (Trouble::None, 1),
        _ => (Trouble::Printer, 0),
    });
}

#[test]
fn each_answer_to_a_job_is_the_trouble_of_the_job_or_of_the_printer() {
    check(PRINT_JOB, every_answer().collect(), |answer| match answer {
        Answer::Empty => (Trouble::None, 1),
        Answer::Ipp(0x0508) => (Trouble::Job, 1),
        _ if may_leave_a_job(answer) => (Trouble::MayHavePrinted, 3),
        Answer::Ipp(0x0408..=0x040b | 0x040e..=0x0411 | 0x0418..=0x041b) | Answer::Http(413) => {
            (Trouble::Job, 0)
        }
        Answer::Ipp(0x0405..=0x0407 | 0x0500..) => (Trouble::Printer, 0),
        Answer::Ipp(_) | Answer::Http(400..=403) => (Trouble::ShownToBeTheJobs, 0),
        _ => (Trouble::Printer, 0),
    });
}

/// A printer that hangs up is waited for, as `ipp_printer.rs` shows.
#[test]
fn a_printer_that_will_not_speak_of_a_job_gets_it_once_and_then_the_next() {
    let answers = every_answer().filter(|answer| *answer != Answer::HangUp);
    check(GET_JOB_ATTRIBUTES, answers.collect(), |_| (Trouble::None, 1));
}
