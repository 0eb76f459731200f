//! A refusal and a hang-up at each step of handing a job to an LPD server.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::answers::Trouble::{self, MayHavePrinted, Printer, ShownToBeTheJobs};
use crate::answers::{Seen, Verdict, run_table};
use crate::support::{Service, TcpPrinter};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Answer {
    Refusal,
    HangUp,
}

use Answer::{HangUp, Refusal};

/// The options of the printer; the answer to spoil, counted from that to the queue's name; how;
/// whose trouble that is; and how often the server gets the first file.
type Row = (&'static str, usize, Answer, Trouble, usize);

const ROWS: [Row; 29] = [
    // The queue's name.
    ("", 0, Refusal, Printer, 0),
    ("", 0, HangUp, Printer, 0),
    // The control file: its announcement, and its end.
    ("", 1, Refusal, ShownToBeTheJobs, 0),
    ("", 1, HangUp, ShownToBeTheJobs, 0),
    ("", 2, Refusal, ShownToBeTheJobs, 0),
    ("", 2, HangUp, ShownToBeTheJobs, 0),
    // The first data file.
    ("", 3, Refusal, ShownToBeTheJobs, 0),
    ("", 3, HangUp, ShownToBeTheJobs, 0),
    ("", 4, Refusal, ShownToBeTheJobs, 0),
    ("", 4, HangUp, MayHavePrinted, 3),
    // The second.
    ("", 5, Refusal, MayHavePrinted, 3),
    ("", 5, HangUp, MayHavePrinted, 3),
    ("", 6, Refusal, MayHavePrinted, 3),
    ("", 6, HangUp, MayHavePrinted, 3),
    ("resend=0", 3, Refusal, ShownToBeTheJobs, 0),
    ("resend=0", 4, Refusal, MayHavePrinted, 0),
    ("resend=0", 4, HangUp, MayHavePrinted, 1),
    ("resend=0", 5, Refusal, MayHavePrinted, 1),
    // With the data first, the control file is the last two.
    ("lpd-first=data", 1, Refusal, ShownToBeTheJobs, 0),
    ("lpd-first=data", 2, Refusal, ShownToBeTheJobs, 0),
    ("lpd-first=data", 2, HangUp, MayHavePrinted, 3),
    ("lpd-first=data", 3, Refusal, MayHavePrinted, 3),
    ("lpd-first=data", 4, HangUp, MayHavePrinted, 3),
    ("lpd-first=data", 5, Refusal, MayHavePrinted, 3),
    ("lpd-first=data", 5, HangUp, MayHavePrinted, 3),
    ("lpd-first=data", 6, Refusal, MayHavePrinted, 3),
    ("lpd-first=data", 6, HangUp, MayHavePrinted, 3),
    // The remedies that the faults name, for a server that takes one data file.
    ("lpd-files=one", 5, Refusal, Trouble::None, 1),
    ("lpd-files=one", 5, HangUp, Trouble::None, 1),
];

#[derive(Default)]
struct Record {
    seen: Seen,
    refusals: usize,
    aborts: usize,
}

type Records = Mutex<HashMap<usize, Record>>;

fn serve(stream: TcpStream, records: &Records) -> Option<()> {
    let (mut input, mut line) = (BufReader::new(&stream), String::new());
    input.read_line(&mut line).ok()?;
    let row: usize = line.strip_prefix("\x02q")?.trim().parse().ok()?;
    let (_, spoilt, answer, ..) = ROWS[row];
    let note =
        |change: &dyn Fn(&mut Record)| change(records.lock().unwrap().entry(row).or_default());
    let (mut step, mut is_first, mut has_next) = (0, true, false);
    let mut reply = |is_first: bool, has_copy: bool| {
        let is_spoilt = step == spoilt && is_first;
        step += 1;
        note(&|it| it.seen.tries += usize::from(is_spoilt));
        note(&|it| it.seen.copies += usize::from(has_copy && !(is_spoilt && answer == Refusal)));
        note(&|it| it.refusals += usize::from(is_spoilt && answer == Refusal));
        (!is_spoilt || answer == Refusal).then_some(())?;
        (&stream).write_all(&[u8::from(is_spoilt)]).ok().map(|()| !is_spoilt)
    };
    reply(true, false)?;
    for files in 1.. {
        line.clear();
        input.read_line(&mut line).ok()?;
        note(&|it| it.aborts += usize::from(line == "\x01\n"));
        let (size, label) = line.get(1..)?.split_once(' ')?;
        is_first &= label[3..6].parse() == Ok(2 * row + 1);
        if !reply(is_first, false)? {
            continue;
        }
        let mut content = vec![0; size.parse::<usize>().ok()? + 1];
        input.read_exact(&mut content).ok()?;
        has_next |= content == b"next\n\0";
        note(&|it| it.seen.next_copies += usize::from(has_next && files == 2));
        reply(is_first, content == b"first\n\0")?;
    }
    None
}

#[test]
fn after_each_refusal_and_hang_up_the_job_is_kept_and_its_copies_are_bounded() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, records) = (listener.local_addr().unwrap(), Arc::<Records>::default());
    let own = records.clone();
    std::thread::spawn(move || {
        for (stream, records) in listener.incoming().flatten().zip(std::iter::repeat(own)) {
            std::thread::spawn(move || serve(stream, &records));
        }
    });
    let printer = |(row, (options, ..)): (usize, &Row)| {
        (format!("-v lpd://{address}/q{row} -o 'stall=60 {options}'"), "first doc")
    };
    let printers: Vec<_> = ROWS.iter().enumerate().map(printer).collect();
    let verdicts =
        run_table(&printers, |row| records.lock().unwrap().entry(row).or_default().seen.clone());
    for (index, (row @ (_, step, _, trouble, copies), verdict)) in
        ROWS.into_iter().zip(verdicts).enumerate()
    {
        assert_eq!(
            verdict,
            Verdict { trouble, copies, next_prints: trouble != Printer },
            "{row:?}"
        );
        let Record { refusals, aborts, .. } = records.lock().unwrap()[&index];
        assert!(
            step == 0 || aborts == refusals,
            "{row:?}: {aborts} aborts for {refusals} refusals"
        );
    }
}

/// Acknowledges all of one job, and returns the connection once the sender has finished.
fn acknowledge_job(server: &TcpPrinter) -> TcpStream {
    let mut stream = server.accept();
    stream.write_all(&[0; 5]).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
    stream
}

fn sending_to(server: &TcpPrinter, flags: &str) -> Service {
    let (service, address) = (Service::start(), server.uri().replace("socket", "lpd"));
    service.ok(&format!("lpadmin -p p -v {address}/q -E {flags}; lp -d p doc"));
    service
}

#[test]
fn a_job_that_is_refused_after_its_last_acknowledgement_has_not_printed() {
    let server = TcpPrinter::start();
    let service = sending_to(&server, "-o resend=0");
    // As LPRng does for a user whom lpd.perms rejects.
    acknowledge_job(&server).write_all(b"\x03no permission to print\n").unwrap();
    service.await_output("lpstat -l -o", "no resends left");
    service.await_file("mail", "no permission to print");
    service.ok("lp -i p-1 -H resume");
    acknowledge_job(&server).write_all(b"\0").unwrap();
    service.await_idle();
    assert!(service.log_entry("p-1").contains("s 0x0010\n"));
}

#[test]
fn a_stall_stays_reported_after_enable_and_a_new_timeout_frees_the_job() {
    let server = TcpPrinter::start();
    let service = sending_to(&server, "-o stall=1 -o retry=1");
    let _silent = server.accept();
    service.await_output("lpstat -p p", "faulted");
    service.ok("enable p");
    service.await_output("lpstat -p p", "faulted");
    service.ok("lpsystem -T 1s 127.0.0.1");
    acknowledge_job(&server);
    service.await_idle();
}
