//! `lp.tell`: turns a running job's messages into a printer fault.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::text::printable_lines;
use liblp::{Name, Problem, Result, protocol};
use nix::sys::signal::{SigSet, Signal};

use crate::postscript_status::{self, Status};

const BATCH_TIME: Duration = Duration::from_secs(2);
const MAX_REPORT_LENGTH: usize = 8192;
const MISUSE: u8 = 90;

/// Reports standard input as a fault of the printer; the line "printer ok" clears the fault
#[derive(Parser)]
#[command(after_help = "Example:\n  echo 'Out of labels' | lp.tell \"$(basename \"$0\")\"")]
pub struct Tell {
    /// The input is a PostScript printer's: only its status messages count
    #[arg(short = 'l')]
    postscript: bool,
    printer: Option<Name>,
}

impl Run for Tell {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let Some(printer) = self.printer.filter(|_| std::env::var_os("SPOOLER_KEY").is_some())
        else {
            console.set_status(MISUSE);
            return Err(Problem::new(
                "There is no printer name, or no SPOOLER_KEY.",
                "Call lp.tell PRINTER from that printer's interface.",
            ));
        };
        // The signal that ends the job must not swallow the reason for it.
        let fatal = [Signal::SIGHUP, Signal::SIGINT, Signal::SIGQUIT, Signal::SIGTERM];
        let _ = SigSet::from_iter(fatal).thread_block();
        let mut reports = Reports::new(printer);
        reports.follow(io::stdin(), self.postscript);
        reports.send_pending();
        reports.failure.map_or(Ok(()), Err)
    }
}

/// Gathers lines for two seconds at a time, so that one message makes one report.
pub struct Reports {
    printer: Name,
    pending: Vec<u8>,
    /// The start of all that was read.
    pub transcript: Vec<u8>,
    pub failure: Option<Problem>,
}

impl Reports {
    pub fn new(printer: Name) -> Self {
        Self { printer, pending: Vec::new(), transcript: Vec::new(), failure: None }
    }

    /// Reads to the end of `input`; the last batch is left pending.
    pub fn follow(&mut self, input: impl Read + Send + 'static, postscript: bool) {
        let (sender, lines) = mpsc::sync_channel(16);
        std::thread::spawn(move || {
            let (mut input, mut line) = (BufReader::new(input), Vec::new());
            let limit = MAX_REPORT_LENGTH as u64;
            while input.by_ref().take(limit).read_until(b'\n', &mut line).is_ok_and(|read| read > 0)
            {
                let _ = sender.send(std::mem::take(&mut line));
            }
        });
        let mut batch_started = Instant::now();
        loop {
            let line = if self.pending.is_empty() {
                lines.recv().map_err(Into::into).inspect(|_| batch_started = Instant::now())
            } else {
                let left = BATCH_TIME.checked_sub(batch_started.elapsed());
                left.map_or(Err(RecvTimeoutError::Timeout), |left| lines.recv_timeout(left))
            };
            match line {
                Ok(line) => self.take(&line, postscript),
                Err(RecvTimeoutError::Timeout) => self.send_pending(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn take(&mut self, line: &[u8], postscript: bool) {
        let status = match line.trim_ascii() {
            _ if postscript => postscript_status::parse(line),
            b"" => None,
            b"printer ok" => Some(Status::Well),
            _ => Some(Status::Trouble(printable_lines(line))),
        };
        match status {
            Some(Status::Trouble(text)) => {
                for buffer in [&mut self.pending, &mut self.transcript] {
                    if buffer.len() < MAX_REPORT_LENGTH {
                        buffer.extend(text.bytes().chain(*b"\n"));
                    }
                }
            }
            Some(Status::Well) => {
                self.send_pending();
                self.send(None);
            }
            None => {}
        }
    }

    pub fn send_pending(&mut self) {
        let text = printable_lines(&std::mem::take(&mut self.pending));
        if !text.is_empty() {
            self.send(Some(text));
        }
    }

    fn send(&mut self, fault: Option<String>) {
        let call = protocol::Tell { printer: self.printer.clone(), fault };
        let sent = Client::connect().and_then(|mut client| client.ask(call));
        self.failure = self.failure.take().or(sent.err());
    }
}
