//! Ties a connection to its run: it heeds a request to stop, and reports a peer that stalls.

use std::cell::Cell;
use std::io;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use liblp::remote::Wait;

use super::attempt::Attempt;
use crate::net::{Activity, Patience, Watch};

/// How long a stopped job still waits for an answer, which may say that it has been taken.
const STOP_GRACE: Duration = Duration::from_secs(1);

/// The [`Watch`] of a connection that carries a job.
pub struct RunWatch<'a> {
    attempt: Attempt<'a>,
    /// `None` for a device of this machine.
    host: Option<&'a str>,
    timeout: Cell<Option<Duration>>,
    is_stalled: Cell<bool>,
}

impl<'a> RunWatch<'a> {
    /// Applies what `lpsystem` has set for the host.
    pub fn new(attempt: Attempt<'a>, host: &'a str) -> Self {
        let watch = Self { host: Some(host), ..Self::local(attempt) };
        watch.read_settings();
        watch
    }

    fn read_settings(&self) {
        let system = self.host.and_then(|host| crate::systems::entry_for(host, self.attempt.paths));
        if let Some(system) = &system {
            self.attempt.supervisor.suggest_retry(system.retry);
        }
        self.timeout.set(match system.map(|system| system.timeout) {
            Some(Wait::For(time)) if time.0 > 0 => Some(time.duration()),
            _ => None,
        });
    }

    pub fn local(attempt: Attempt<'a>) -> Self {
        Self { attempt, host: None, timeout: Cell::new(None), is_stalled: Cell::new(false) }
    }
}

impl Watch for RunWatch<'_> {
    fn check(&self, activity: Activity, silence: Duration) -> io::Result<()> {
        if activity != Activity::Receiving || silence > STOP_GRACE {
            self.attempt.stop.check()?;
        }
        let patience = self.attempt.printer.delivery.stall;
        let is_stalled = patience.0 > 0 && silence >= patience.duration();
        if self.is_stalled.replace(is_stalled) != is_stalled {
            self.attempt.supervisor.report_fault(is_stalled.then(|| {
                format!("The printer has stalled: for {patience} seconds it has not answered.")
            }));
        } else if is_stalled {
            // So that `lpsystem -T` reaches a job that is stuck.
            self.read_settings();
            self.attempt.supervisor.repeat_fault();
        }
        self.timeout.get().map_or(Ok(()), |timeout| Patience(timeout).check(activity, silence))
    }

    fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()> {
        self.attempt.supervisor.reserve_port(socket)
    }
}
