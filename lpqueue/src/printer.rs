//! A printer in the catalogue, and what the queue knows of its state.

use std::sync::Arc;
use std::time::Duration;

use liblp::Name;
use liblp::access::User;
use liblp::name::RequestNumber;
use liblp::printer::{Printer, Switches};
use liblp::time::Epoch;
use model::terminfo::PrinterType;

use crate::job::LaneId;
use crate::policy::Policy;

/// A printer's configuration with what it refers to looked up.
#[derive(Clone, Debug)]
pub struct Setup {
    pub printer: Printer,
    /// One for each of the printer's types.
    pub types: Vec<Arc<PrinterType>>,
    /// The stock model that the interface was copied from.
    pub model: Option<&'static str>,
    /// Its copy of that model differed when the printer was loaded.
    pub is_edited: bool,
    /// Most printers share the usual one.
    pub policy: Arc<Policy>,
}

impl Setup {
    pub fn interface(&self, paths: &liblp::paths::Paths) -> std::path::PathBuf {
        let own = || paths.interface(&self.printer.name);
        self.policy.interface.clone().unwrap_or_else(own)
    }

    pub fn has_wheels(&self) -> bool {
        self.types.iter().any(|kind| kind.has_wheels())
    }

    pub fn lists_wheel(&self, wheel: &Name) -> bool {
        self.printer.charsets.iter().any(|entry| entry.set == *wheel)
    }
}

/// A printer as it stands now.
pub struct PrinterEntry {
    pub setup: Arc<Setup>,
    pub switches: Switches,
    pub(crate) classes: Vec<Name>,
    /// Oldest first. Only its policy can allow several.
    pub(crate) printing: Vec<RequestNumber>,
    pub(crate) last_job: Option<LastJob>,
    pub(crate) fault: Option<Fault>,
    pub(crate) blockage: Blockage,
    /// The jobs that it has been handed and has on hold.
    pub(crate) on_hold: Vec<RequestNumber>,
    /// How many faults have begun since the scheduler started.
    pub(crate) fault_count: u64,
    /// What `lpsystem -R` says of the host that the running job goes to.
    pub(crate) system_retry: Option<liblp::remote::Wait>,
    /// Kept for alignment patterns while a form is being mounted.
    pub(crate) is_reserved: bool,
    /// The lanes with jobs that this printer could take.
    pub(crate) lanes: Vec<LaneId>,
}

impl PrinterEntry {
    pub fn new(setup: Setup, switches: Switches) -> Self {
        Self {
            setup: Arc::new(setup),
            switches,
            classes: Vec::new(),
            printing: Vec::new(),
            last_job: None,
            fault: None,
            blockage: Blockage::default(),
            on_hold: Vec::new(),
            fault_count: 0,
            system_retry: None,
            is_reserved: false,
            lanes: Vec::new(),
        }
    }

    pub fn name(&self) -> &Name {
        &self.setup.printer.name
    }

    pub fn classes(&self) -> &[Name] {
        &self.classes
    }

    pub(crate) fn can_start(&self) -> bool {
        let is_willing =
            self.switches.enabled.is_on() && self.fault.as_ref().is_none_or(Fault::allows_a_try);
        self.printing.len() < self.setup.policy.most_at_once.unwrap_or(1)
            && (self.is_reserved || is_willing)
    }

    pub(crate) fn lacks_wheel(&self, charset: Option<&Name>) -> bool {
        charset.is_some() && self.setup.has_wheels() && self.switches.wheel.as_ref() != charset
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Recovering {
    /// A job is on the printer, and the fault was reported during this run.
    Reported,
    PausedUntil(Duration),
    /// The next job may try.
    Due,
    Connecting,
    /// The port is open again; the fault ends if the job does.
    Reconnected,
}

#[derive(Debug)]
pub(crate) struct Fault {
    pub reason: String,
    pub since: Epoch,
    pub recovering: Recovering,
    pub pause: Duration,
}

impl Fault {
    pub fn allows_a_try(&self) -> bool {
        self.recovering == Recovering::Due
    }

    pub fn begin_try(&mut self) {
        self.recovering = Recovering::Connecting;
    }
}

/// What a printer remembers of the jobs that could not go.
#[derive(Debug, Default)]
pub(crate) struct Blockage {
    /// Blocked tries since a job last went in its turn.
    pub tries: u32,
    /// The job that was first in line, and those on trial after it.
    pub blocked: Vec<RequestNumber>,
    /// The job that is to go next, out of its turn.
    pub trial: Option<RequestNumber>,
    /// The job that a trial has just passed.
    pub passed: Option<RequestNumber>,
    /// The job that last got through on trial.
    pub passed_by: Option<RequestNumber>,
    /// The user and the words of the last refusal that was found to be a job's own.
    pub own_refusal: Option<Box<(User, String)>>,
}

/// Whose job a device had last, and the tick at which it ended.
pub(crate) type LastJob = (User, Duration);
