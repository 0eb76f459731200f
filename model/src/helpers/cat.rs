//! `lp.cat`: copies a file to the printer and notices when the printer stops taking it.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use clap::{ArgMatches, Parser};
use liblp::Result;
use liblp::cli::Run;
use liblp::console::Console;
use nix::errno::Errno;
use nix::sys::signal::{SigSet, Signal};

use super::shared::{DataFlags, Environment, PRINTER_FAULT, port_problem};
use crate::port::{Port, StandardOutput};
use crate::{data, stty};

const STALLED: u8 = 6;
const HANGUP: u8 = 7;
const INTERRUPTED: u8 = 8;
const BLOCK_SIZE: usize = 1024;
/// A write may have to wait for this much that the serial driver already holds.
const DRIVER_BUFFER: usize = 4096;

/// Copies standard input to the printer on standard output
///
/// Exits with 6 if the printer stalls, 7 on a hangup, 8 on an interrupt or broken pipe, and 129
/// on any other write error.
#[derive(Parser)]
#[command(after_help = "Example:\n  lp.cat --text 0 <\"$file\"")]
pub struct Cat {
    /// Report the speed on standard error
    #[arg(short = 'r')]
    report_speed: bool,
    #[command(flatten)]
    data: DataFlags,
    /// Characters a second that the printer manages; half of that, of the line's speed or of
    /// terminfo's cps is a stall. 0 waits for ever
    cps: Option<u32>,
}

impl Run for Cat {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        exit_on_signals();
        let started = Instant::now();
        let copy = || -> io::Result<usize> {
            let port = StandardOutput::open()?;
            let watchdog = self.rate(&port).map(start_watchdog);
            let mut port = Watched { port, watchdog, sent: 0 };
            let mut input = File::from(io::stdin().as_fd().try_clone_to_owned()?);
            data::send_file(&mut port, &mut input, self.data.treatment())?;
            Ok(port.sent)
        };
        let sent = copy().map_err(|error| {
            console.set_status(match error.raw_os_error().map(Errno::from_raw) {
                Some(Errno::EIO) => HANGUP,
                Some(Errno::EPIPE) => INTERRUPTED,
                _ => PRINTER_FAULT,
            });
            port_problem(&error)
        })?;
        if self.report_speed {
            let speed = sent as f64 / started.elapsed().as_secs_f64();
            console.remark(format_args!("{sent} characters at {speed:.0} a second"));
        }
        Ok(())
    }
}

impl Cat {
    fn rate(&self, port: &StandardOutput) -> Option<u32> {
        if self.cps == Some(0) {
            return None;
        }
        let printer = Environment::read().ok().and_then(|found| found.kind.number("cps"));
        let line = port.terminal().and_then(stty::line_rate);
        [self.cps, printer.map(|cps| cps as u32), line].into_iter().flatten().min()
    }
}

fn give_up(status: u8, reason: &str) -> ! {
    let _ = writeln!(io::stderr(), "lp.cat: {reason}");
    std::process::exit(status.into())
}

fn exit_on_signals() {
    let signals = SigSet::from_iter([Signal::SIGHUP, Signal::SIGINT, Signal::SIGQUIT]);
    if signals.thread_block().is_ok() {
        std::thread::spawn(move || match signals.wait() {
            Ok(Signal::SIGHUP) => {
                give_up(HANGUP, "The connection to the printer dropped. Check its cable.")
            }
            _ => give_up(
                INTERRUPTED,
                "Received an interrupt from the printer. Check its port settings.",
            ),
        });
    }
}

/// Send the length of a write before it, and 0 after it.
fn start_watchdog(rate: u32) -> Sender<usize> {
    let (sender, writes) = mpsc::channel();
    std::thread::spawn(move || {
        while let Ok(length) = writes.recv() {
            let allowed =
                Duration::from_secs_f64(2.0 * (length + DRIVER_BUFFER) as f64 / f64::from(rate));
            if writes.recv_timeout(allowed.max(Duration::from_secs(1)))
                == Err(RecvTimeoutError::Timeout)
            {
                give_up(
                    STALLED,
                    "The printer takes no data. Check that it is on line and has paper.",
                );
            }
        }
    });
    sender
}

struct Watched {
    port: StandardOutput,
    watchdog: Option<Sender<usize>>,
    sent: usize,
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &self.watchdog {
            None => self.port.write(bytes),
            Some(watchdog) => {
                let block = &bytes[..bytes.len().min(BLOCK_SIZE)];
                let _ = watchdog.send(block.len());
                let written = self.port.write(block);
                let _ = watchdog.send(0);
                written
            }
        }?;
        self.sent += written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Port for Watched {
    fn terminal(&self) -> Option<BorrowedFd<'_>> {
        self.port.terminal()
    }
}
