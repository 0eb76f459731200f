//! Ties a connection to its run: it heeds a request to stop, and reports a peer that stalls.

use std::cell::Cell;
use std::io;
use std::os::fd::BorrowedFd;
use std::sync::atomic::Ordering;
use std::time::Duration;

use liblp::remote::Wait;
use lpqueue::{RunEnd, RunReport};
use lpsystem::net::{Activity, Deadline, Patience, Watch};
use lpsystem::{Blame, SendError};

use super::Errand;
use crate::launcher::{Exit, Task};
use crate::print;
use crate::service::Service;

/// How long a stopped job still waits for an answer, which may say that it has been taken.
const STOP_GRACE: Duration = Duration::from_secs(1);

impl Errand<'_> {
    /// Reports a fault, or with `None` its end.
    pub(super) fn tell(&self, fault: Option<String>) {
        let number = self.order.request.id.number;
        self.run.has_reported_fault.store(fault.is_some(), Ordering::Relaxed);
        self.service.with(|state| state.queue.fault_reported(number, fault));
    }

    pub(super) fn failure(&self, verb: &str, error: &io::Error) -> RunEnd {
        print::port_failure(verb, self.order, error)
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

    /// Must come before the first byte of the job leaves.
    pub(super) fn begin_sending(&self, report: &mut RunReport) -> Result<(), RunEnd> {
        let (id, printer) = (&self.order.request.id, &self.order.setup.printer);
        self.service.with(|state| state.queue.port_opened(id.number));
        tracing::info!(request = %id, printer = %printer.name, "sending");
        report.was_marked = true;
        print::mark_sending(self.service, self.order)
            .map_err(|problem| RunEnd::Blocked(problem.to_string()))
    }
}

pub struct RunWatch<'a> {
    errand: Errand<'a>,
    timeout: Option<Patience>,
    is_stalled: Cell<bool>,
}

impl<'a> RunWatch<'a> {
    /// Applies what `lpsystem` has set for the host.
    pub fn new(errand: Errand<'a>, host: &str) -> Self {
        let system = lpsystem::systems::entry_for(host, &errand.service.paths);
        if let Some(system) = &system {
            let number = errand.order.request.id.number;
            errand.service.with(|state| state.queue.suggest_retry(number, system.retry));
        }
        let timeout = match system.map(|system| system.timeout) {
            Some(Wait::For(time)) if time.0 > 0 => Some(Patience(time.duration())),
            _ => None,
        };
        Self { timeout, ..Self::local(errand) }
    }

    pub fn local(errand: Errand<'a>) -> Self {
        Self { errand, timeout: None, is_stalled: Cell::new(false) }
    }
}

impl Watch for RunWatch<'_> {
    fn check(&self, activity: Activity, silence: Duration) -> io::Result<()> {
        if activity != Activity::Receiving || silence > STOP_GRACE {
            self.errand.run.stop.check()?;
        }
        let patience = self.errand.order.setup.printer.delivery.stall;
        let is_stalled = patience.0 > 0 && silence >= patience.duration();
        if self.is_stalled.replace(is_stalled) != is_stalled {
            self.errand.tell(is_stalled.then(|| {
                format!("The printer has stalled: for {patience} seconds it has not answered.")
            }));
        }
        self.timeout.as_ref().map_or(Ok(()), |timeout| timeout.check(activity, silence))
    }

    fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()> {
        reserve_port(self.errand.service, socket)
    }
}

/// For a question that somebody is waiting for.
#[derive(Clone, Copy)]
pub struct Hurried(pub &'static Service, pub Deadline);

impl Hurried {
    pub fn within(service: &'static Service, time: Duration) -> Self {
        Self(service, Deadline(std::time::Instant::now() + time))
    }
}

impl Watch for Hurried {
    fn check(&self, activity: Activity, silence: Duration) -> io::Result<()> {
        self.1.check(activity, silence)
    }

    fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()> {
        reserve_port(self.0, socket)
    }
}

fn reserve_port(service: &Service, socket: BorrowedFd) -> io::Result<()> {
    match service.launcher.launch(Task::ReservePort, &[socket; 3])?.exit() {
        Exit::Code(0) => Ok(()),
        Exit::NotStarted(why) => Err(io::Error::other(why)),
        _ => Err(io::Error::other("no reserved source port could be had")),
    }
}
