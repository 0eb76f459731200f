//! Prints through the printer port of a terminal that someone may be working at.
//!
//! Each block goes out between terminfo's `mc5` and `mc4`, so the screen gets its turn between
//! blocks. The line's speed and modes stay as they are, and nothing is read from it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::printer::Printer;
use liblp::problem::ProblemKind;
use liblp::run::{RunEnd, RunReport};
use liblp::{Name, Problem, Result};
use model::port::{Port, send_control};
use model::terminfo::PrinterType;
use nix::poll::PollFlags;

use super::attempt::{Attempt, Transport};
use super::device;
use super::watch::RunWatch;
use crate::net::{Activity, Watch};

/// A quarter of a second at 9600 baud.
const BLOCK_SIZE: usize = 256;
const NAP: Duration = Duration::from_millis(10);

/// The controls that send a terminal's output to its printer, and back to its screen.
struct Diversion {
    on: Vec<u8>,
    off: Vec<u8>,
}

impl Diversion {
    fn load(name: &Name, paths: &Paths) -> Result<Self> {
        let kind = PrinterType::load(name, paths)?;
        let control = |capability| kind.control(capability, &[]);
        let (on, off) = control("mc5").zip(control("mc4")).ok_or_else(|| {
            Problem::new(
                format!("The terminal type \"{name}\" has no mc5 and mc4 in terminfo."),
                "Give via-terminal a type with a printer port, such as vt220.",
            )
        })?;
        Ok(Self { on, off })
    }

    /// Data must not end the diversion and reach the screen. A block therefore ends inside any
    /// `mc4` that the data holds; an `mc4` of one byte can only be left out.
    fn frame(&self, mut data: &[u8]) -> Vec<u8> {
        let mut framed = Vec::new();
        while !data.is_empty() {
            let (kept, used) = match data.find(&self.off) {
                Some(at) => (at + usize::from(self.off.len() > 1), at + 1),
                None => (data.len(), data.len()),
            };
            framed.extend([&self.on, &data[..kept], &self.off].concat());
            data = &data[used..];
        }
        framed
    }
}

pub fn check(printer: &Printer, paths: &Paths) -> Result<()> {
    match &printer.remote.terminal {
        Some(_) if printer.device.is_remote() => Err(Problem::illegal_combination(
            "via-terminal needs the terminal's line as the device.",
        )),
        Some(kind) => Diversion::load(kind, paths).map(drop),
        None => Ok(()),
    }
}

struct Line<'a> {
    attempt: Attempt<'a>,
    file: &'a File,
    is_terminal: bool,
    watch: RunWatch<'a>,
}

impl Line<'_> {
    /// A stopped job gets a moment to finish its block, and so to give the screen back.
    fn wait(&self, events: PollFlags, since: Instant) -> io::Result<()> {
        self.watch.check(Activity::Receiving, since.elapsed())?;
        let happened = self.attempt.stop.wait(&[(self.file.as_fd(), events)], NAP)?[0];
        match happened.intersects(PollFlags::POLLERR | PollFlags::POLLHUP) {
            true => Err(io::Error::other("the terminal has hung up")),
            false => Ok(()),
        }
    }

    fn drain(&self) -> io::Result<()> {
        let started = Instant::now();
        while lpos::unsent_bytes(self.file).unwrap_or(0) > 0 {
            self.wait(PollFlags::empty(), started)?;
        }
        self.watch.check(Activity::Receiving, Duration::ZERO)
    }
}

impl Write for Line<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let started = Instant::now();
        loop {
            match self.file.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    self.wait(PollFlags::POLLOUT, started)?
                }
                written => return written,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Port for Line<'_> {
    fn terminal(&self) -> Option<BorrowedFd<'_>> {
        self.is_terminal.then(|| self.file.as_fd())
    }
}

/// For a printer on a terminal of this terminfo type.
pub struct Terminal(pub Name);

impl Transport for Terminal {
    fn send(&self, attempt: Attempt, report: &mut RunReport) -> Result<(), RunEnd> {
        let kind = &self.0;
        let diversion = Diversion::load(kind, attempt.paths)
            .map_err(|problem| problem.of_kind(ProblemKind::Printer))?;
        let stop = attempt.stop;
        let device = device::open(attempt.printer.device.endpoint(), stop)
            .map_err(|error| attempt.failure("open", &error))?;
        let payload = attempt.supervisor.payload(report)?;
        attempt.supervisor.begin_sending("sending")?;
        let is_terminal = device.kind == device::Kind::Terminal;
        let mut line =
            Line { attempt, file: &device.file, is_terminal, watch: RunWatch::local(attempt) };
        let mut documents = (0..payload.copies).flat_map(|_| &payload.documents);
        let sent = documents.try_for_each(|document| {
            let (mut file, mut block) = (File::open(&document.path)?, [0; BLOCK_SIZE]);
            while let length @ 1.. = file.read(&mut block)? {
                stop.check()?;
                report.note_sent(true);
                send_control(&mut line, &diversion.frame(&block[..length]))?;
                line.drain()?;
            }
            Ok(())
        });
        sent.map_err(|error| attempt.failure("send to", &error))?;
        if device.kind == device::Kind::Socket {
            // All is acknowledged, so the connection may end in good order.
            let _ = socket2::SockRef::from(&device.file).set_linger(None);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_cannot_end_the_diversion() {
        let frame = |off: &str, data: &str| {
            Diversion { on: "<".into(), off: off.into() }.frame(data.as_bytes())
        };
        assert_eq!(frame("/>", "a/>b").as_bstr(), "<a//><>b/>");
        assert_eq!(frame(">", "a>b").as_bstr(), "<a><b>");
    }
}
