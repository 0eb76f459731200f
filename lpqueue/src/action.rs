//! What the queue tells the daemon to do.

use std::sync::Arc;

use liblp::alert::AlertAction;
use liblp::name::RequestNumber;
use liblp::progress::Progress;
use liblp::request::Request;
use liblp::{Name, RequestId};

use crate::fit::Plan;
use crate::job::SlowFilter;
use crate::printer::Setup;

/// A job to start on a printer.
pub struct PrintOrder {
    pub request: Arc<Request>,
    pub setup: Arc<Setup>,
    pub plan: Plan,
    /// To be stored before the first byte leaves.
    pub progress: Progress,
}

/// A slow filter to run.
pub struct FilterOrder {
    pub request: Arc<Request>,
    pub pipeline: Arc<[u8]>,
    pub printer_type: Name,
}

/// A request that has ended, for the log and its owner.
pub struct Retirement {
    pub request: Arc<Request>,
    pub progress: Progress,
    /// How it was printed, or would have been.
    pub plan: Option<Plan>,
    /// What became of it, as a sentence that follows "Your request ...".
    pub verdict: String,
    pub remarks: String,
    /// Whether the owner hears of it even without having asked.
    pub is_noteworthy: bool,
    /// It ended before the scheduler last stopped, and may be in the log already.
    pub is_recovered: bool,
}

/// A notice or an alert, for a person.
pub struct Message {
    pub subject: String,
    pub body: String,
}

impl Message {
    /// As a terminal or an alert's command gets it.
    pub fn text(&self) -> String {
        format!("Subject: {}\n\n{}", self.subject, self.body)
    }
}

/// A change to store. These must reach the disk in order.
pub enum SpoolChange {
    Request(Arc<Request>),
    Progress(Arc<Request>, Progress),
    /// Log it and clear its files, then report the event `Retired`.
    Retire(Box<Retirement>),
    /// Remove the files of a request that was kept for reprinting.
    Discard(Arc<Request>),
}

impl SpoolChange {
    pub fn request(&self) -> &Request {
        match self {
            Self::Request(request) | Self::Progress(request, _) | Self::Discard(request) => request,
            Self::Retire(retirement) => &retirement.request,
        }
    }
}

/// One thing to do.
pub enum Action {
    Print(Box<PrintOrder>),
    Filter(FilterOrder),
    /// End the request's interface or filter; its run then reports as usual.
    Stop(RequestNumber),
    /// [`Self::Stop`], unless the printer has all of the job and only its answer is awaited.
    StopSending(RequestNumber),
    Store(SpoolChange),
    SaveSwitches(Name),
    Alert(AlertAction, Message),
    Notify(Arc<Request>, Message),
    Log(Option<RequestId>, String),
    /// The settings or state of these printers have changed.
    Changed(Vec<Name>),
}

impl FilterOrder {
    pub(crate) fn new(request: &Arc<Request>, filter: SlowFilter) -> Self {
        let SlowFilter { pipeline, printer_type } = filter;
        Self { request: request.clone(), pipeline, printer_type }
    }
}
