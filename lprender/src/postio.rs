//! `postio` and `postior`: send PostScript to a printer, and on a serial line listen to it.
//!
//! Standard error is a fault report, so it stays empty while all is well.

use std::env;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use clap::{ArgMatches, Args, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::problem::describe;
use liblp::{Problem, Result};
use nix::sys::termios::{self, FlushArg, LocalFlags, SetArg, SpecialCharacterIndices};

use crate::postreverse::rearrange;
use crate::printer_state::{END_OF_JOB, PrinterState, STATUS_QUERY};
use crate::streams::{InputFile, ScratchFile, copy, duplicate};

const PRINTER_FAULT_STATUS: u8 = 129;
const ONE_WAY_TYPES: [&str; 2] = ["PS-b", "PS-br"];
const QUERY_INTERVAL: Duration = Duration::from_secs(1);
/// Small enough to pass in a second or two at the usual speeds, so a stall shows.
const SERIAL_BLOCK_SIZE: usize = 1024;

/// Send PostScript to the printer on standard output, and report its faults
#[derive(Parser)]
#[command(after_help = "Example:\n  postio report.ps 1<>/dev/ttyS0")]
pub struct Postio {
    #[command(flatten)]
    delivery: Delivery,
}

/// Send PostScript to the printer last page first, and report its faults
#[derive(Parser)]
#[command(after_help = "Example:\n  postior report.ps 1<>/dev/ttyS0")]
pub struct Postior {
    #[command(flatten)]
    delivery: Delivery,
}

#[derive(Args)]
struct Delivery {
    /// Read no status back; the default where TERM is PS-b or PS-br
    #[arg(long)]
    one_way: bool,
    /// Stop waiting for a printer that has the whole job and stays silent this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    answer_timeout: Duration,
    /// Give up on a printer that takes no data, and does not say why, for this long
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    stall_timeout: Duration,
    #[command(flatten)]
    input: InputFile,
}

fn seconds(text: &str) -> Result<Duration> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| Problem::bad_value("time", text, "Give a number of seconds."))
}

impl Run for Postio {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let sent = self.delivery.input.open().and_then(|input| self.delivery.send(input));
        conclude(sent, console)
    }
}

impl Run for Postior {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let send = || {
            let document = ScratchFile::of(self.delivery.input.open()?)?;
            let mut reversed = io::BufWriter::new(ScratchFile::new()?);
            // Pages that can't be reversed are no fault of the printer, so the warning is dropped.
            rearrange(&document, None, true, &mut reversed)?;
            self.delivery.send(reversed.into_inner()?.for_child()?)
        };
        conclude(send(), console)
    }
}

/// An error that is not already worded came from the port, and so is a printer fault.
fn conclude(sent: io::Result<()>, console: &mut Console) -> Result<()> {
    sent.map_err(|error| {
        error.downcast().unwrap_or_else(|error| {
            console.set_status(PRINTER_FAULT_STATUS);
            let cause = format!("Can't send the job to the printer: {}.", describe(&error));
            Problem::new(cause, "Check that it is on, connected and on line.")
        })
    })
}

enum Event {
    Heard(Vec<u8>),
    /// A block is on its way. Until then a delay is the input's, not the printer's.
    Writing,
    Written,
    /// All the data is sent. The number is how many end-of-job bytes it had.
    Sent(u64),
    Failed(io::Error),
}

/// What the sending side is doing.
#[derive(Clone, Copy)]
enum Phase {
    AwaitingInput,
    Writing,
    Sent(u64),
}

impl Delivery {
    fn send(&self, document: impl Read + Send + 'static) -> io::Result<()> {
        let mut port = duplicate(io::stdout())?;
        if !port.is_terminal() {
            return copy(document, &mut port);
        }
        let original = termios::tcgetattr(&port)?;
        let mut listening = original.clone();
        // An echo would feed the printer its own messages as PostScript.
        listening.local_flags = LocalFlags::empty();
        listening.control_chars[SpecialCharacterIndices::VMIN as usize] = 1;
        listening.control_chars[SpecialCharacterIndices::VTIME as usize] = 0;
        termios::tcsetattr(&port, SetArg::TCSANOW, &listening)?;
        let outcome = self.send_two_way(document, &port);
        // A line that has hung up has no settings to restore.
        let _ = termios::tcsetattr(&port, SetArg::TCSANOW, &original);
        outcome
    }

    /// Reading and writing both block, so each has a thread, which ends with the process.
    fn send_two_way(&self, document: impl Read + Send + 'static, port: &File) -> io::Result<()> {
        let is_one_way_type = env::var("TERM").is_ok_and(|term| ONE_WAY_TYPES.contains(&&*term));
        let is_two_way = !self.one_way && !is_one_way_type && is_readable(port)?;
        let (events, inbox) = mpsc::sync_channel(16);
        if is_two_way {
            termios::tcflush(port, FlushArg::TCIFLUSH)?;
            let (port, events) = (port.try_clone()?, events.clone());
            thread::spawn(move || events.send(Event::Failed(listen(port, &events))));
        }
        let (queries, due_queries) = mpsc::sync_channel(0);
        let sending_port = port.try_clone()?;
        thread::spawn(move || {
            let sent = transmit(document, sending_port, &events, &due_queries);
            sent.or_else(|error| events.send(Event::Failed(error)))
        });
        let outcome = self.supervise(&inbox, &queries, is_two_way);
        if outcome.is_err() {
            // The job will start afresh, so what is left of it must not reach the printer.
            let _ = termios::tcflush(port, FlushArg::TCOFLUSH);
        }
        outcome
    }

    fn supervise(
        &self,
        inbox: &Receiver<Event>,
        queries: &SyncSender<()>,
        is_two_way: bool,
    ) -> io::Result<()> {
        let (mut printer, mut phase) = (PrinterState::default(), Phase::AwaitingInput);
        let (mut last_event, mut last_query) = (Instant::now(), Instant::now());
        loop {
            let event = inbox.recv_timeout(QUERY_INTERVAL / 4);
            if event.is_ok() {
                last_event = Instant::now();
            }
            match event {
                Ok(Event::Heard(bytes)) => printer.receive(&bytes).iter().for_each(report),
                Ok(Event::Writing) => phase = Phase::Writing,
                Ok(Event::Written) => phase = Phase::AwaitingInput,
                Ok(Event::Sent(_)) if !is_two_way => return Ok(()),
                Ok(Event::Sent(jobs)) => {
                    (phase, last_query, printer.is_idle) = (Phase::Sent(jobs), last_event, false);
                }
                Ok(Event::Failed(error)) => return Err(error),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::BrokenPipe.into()),
            }
            let silence = last_event.elapsed();
            match phase {
                // There is no time limit while the printer has reported a fault.
                Phase::Writing if silence > self.stall_timeout && printer.fault.is_none() => {
                    return Err(io::Error::other("it has stopped taking data"));
                }
                Phase::Sent(jobs) if printer.jobs_ended >= jobs || printer.is_idle => break,
                // A printer that never answers may be on a one-way cable, so the job counts as
                // printed.
                Phase::Sent(_) if silence > self.answer_timeout => match printer.fault {
                    Some(fault) => {
                        return Err(io::Error::other(format!("it fell silent after {fault}")));
                    }
                    None => break,
                },
                Phase::Sent(_) if last_query.elapsed() >= QUERY_INTERVAL => {
                    last_query = Instant::now();
                    // If the last query is still on its way, one is enough.
                    let _ = queries.try_send(());
                }
                _ => {}
            }
        }
        printer.clear().iter().for_each(report);
        printer.error.map_or(Ok(()), |error| {
            let cause = format!("The printer rejected the document: {error}.");
            Err(io::Error::other(Problem::new(cause, "Check that it is valid PostScript.")))
        })
    }
}

fn report(line: &String) {
    // There is nowhere left to report a failure of standard error.
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

fn is_readable(port: &File) -> io::Result<bool> {
    use nix::fcntl::{FcntlArg, OFlag, fcntl};
    Ok(OFlag::from_bits_truncate(fcntl(port, FcntlArg::F_GETFL)?) & OFlag::O_ACCMODE
        == OFlag::O_RDWR)
}

/// Passes on what the printer says, until that fails.
fn listen(mut port: File, events: &SyncSender<Event>) -> io::Error {
    let mut buffer = [0; SERIAL_BLOCK_SIZE];
    loop {
        match port.read(&mut buffer) {
            Ok(count @ 1..) if events.send(Event::Heard(buffer[..count].to_vec())).is_ok() => {}
            Ok(_) => return io::Error::other("it hung up"),
            Err(error) => return error,
        }
    }
}

/// Sends the document and ends the job, then sends a status query whenever one is due.
fn transmit(
    mut document: impl Read,
    mut port: File,
    events: &SyncSender<Event>,
    due_queries: &Receiver<()>,
) -> io::Result<()> {
    let tell = |event| events.send(event).map_err(|_| io::Error::from(io::ErrorKind::BrokenPipe));
    let (mut buffer, mut jobs, mut is_ended) = ([0; SERIAL_BLOCK_SIZE], 0, false);
    while let count @ 1.. = document.read(&mut buffer)? {
        let block = &buffer[..count];
        jobs += block.iter().filter(|&&byte| byte == END_OF_JOB).count() as u64;
        is_ended = block.ends_with(&[END_OF_JOB]);
        tell(Event::Writing)?;
        port.write_all(block)?;
        tell(Event::Written)?;
    }
    tell(Event::Writing)?;
    if !is_ended {
        port.write_all(&[END_OF_JOB])?;
    }
    termios::tcdrain(&port)?;
    tell(Event::Sent(jobs + u64::from(!is_ended)))?;
    due_queries.iter().try_for_each(|()| port.write_all(&[STATUS_QUERY]))
}
