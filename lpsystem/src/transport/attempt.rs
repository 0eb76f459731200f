//! What a transport is given, and what it may ask of the scheduler meanwhile.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;

use liblp::Name;
use liblp::delivery::Delivery;
use liblp::paths::Paths;
use liblp::printer::Printer;
use liblp::problem::describe;
use liblp::remote::Wait;
use liblp::request::Request;
use liblp::run::{Delivered, RunEnd, RunReport};
use liblp::ticket::Ticket;

use super::sink::Sink;
use crate::stop::{self, Stop};
use crate::{Blame, Document, SendError, lpd};

/// One way of getting a job to a printer.
pub trait Transport {
    /// Returns once the printer has the whole job. It must call [`Supervisor::begin_sending`] before
    /// the first byte leaves, and note in `report` whether any did.
    fn send(&self, attempt: Attempt, report: &mut RunReport) -> Result<(), RunEnd>;
}

/// One try at printing a job.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub request: &'a Request,
    pub printer: &'a Printer,
    pub paths: &'a Paths,
    /// The job's options over the printer's.
    pub ticket: &'a Ticket,
    /// Of the data after its filters.
    pub content_type: &'a Name,
    pub is_filtered: bool,
    /// The stock model that the printer's interface is.
    pub model: Option<&'static str>,
    /// Whether the printer answers with PostScript's status lines.
    pub reports_status: bool,
    /// Whether the other side is known to drop a job that is not whole.
    pub drops_partial_jobs: bool,
    pub stop: &'a Stop,
    pub supervisor: &'a dyn Supervisor,
}

/// A job as whole files.
pub struct Payload {
    pub documents: Vec<Document>,
    /// How many copies the other side is to make.
    pub copies: u32,
    /// Whether it is the interface's output, and not the job's own files.
    pub is_rendered: bool,
}

/// How a transport's helper has ended.
pub struct ProgramEnd {
    pub has_succeeded: bool,
    /// From standard output and standard error.
    pub words: String,
}

/// The scheduler, as a transport sees it.
pub trait Supervisor {
    /// Records that bytes may leave. `verb` is for the log.
    fn begin_sending(&self, verb: &str) -> Result<(), RunEnd>;
    /// Runs the interface. An error is the sink's. This or [`Self::payload`] is called once.
    fn run_interface(&self, sink: &mut dyn Sink, report: &mut RunReport) -> io::Result<RunEnd>;
    fn payload(&self, report: &mut RunReport) -> Result<Payload, RunEnd>;

    /// Runs a program as the service account, with this file as its input.
    fn run_helper(&self, command: Vec<OsString>, input: Option<File>)
    -> Result<ProgramEnd, RunEnd>;

    /// With `None`, the fault is over.
    fn report_fault(&self, fault: Option<String>);
    /// The fault that was reported last still stands, even if an operator has cleared it.
    fn repeat_fault(&self);
    /// The printer's settings as they are now, so that a remedy reaches a job that is stuck.
    fn delivery(&self) -> Option<Delivery>;
    /// The longest pause before the next try, unless the printer has one of its own.
    fn suggest_retry(&self, retry: Wait);
    /// The printer has the job on hold. Returns whether the queue goes on to other jobs.
    fn held_at_printer(&self, reason: String) -> bool;
    fn is_shutting_down(&self) -> bool;
    fn warn_owner(&self, text: String);

    /// Binds a socket to a port below 1024.
    fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()>;
    /// Gives a job a number that is free on its server, and what its queue adds to the control file.
    fn complete_lpd_job(&self, job: lpd::Job) -> lpd::Job;
    /// The server has the job under these numbers.
    fn note_lpd_numbers(&self, numbers: Vec<u32>);
}

impl Attempt<'_> {
    pub fn through(self, transport: &dyn Transport) -> RunReport {
        let mut report = RunReport::untouched(RunEnd::Printed);
        match transport.send(self, &mut report) {
            Ok(()) => RunReport { delivered: Delivered::All, ..report },
            Err(end) => RunReport { end, ..report },
        }
    }

    /// `verb` completes "Can't ... DEVICE".
    pub(super) fn failure(&self, verb: &str, error: &io::Error) -> RunEnd {
        if stop::is_stop(error) {
            return RunEnd::Stopped;
        }
        RunEnd::Fault(format!("Can't {verb} {}: {}.", self.printer.device, describe(error)))
    }

    pub(super) fn refusal(&self, verb: &str, error: &SendError) -> RunEnd {
        match (self.failure(verb, &error.cause), error.blame) {
            (RunEnd::Fault(_), Blame::Job) => {
                RunEnd::Failed(format!("The printer refused it: {error}."))
            }
            (RunEnd::Fault(words), Blame::Unknown) => RunEnd::Blocked(words),
            (end, _) => end,
        }
    }
}
