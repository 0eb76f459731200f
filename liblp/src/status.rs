//! What the scheduler tells about printers, classes, forms and requests.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::aix::Extras;
use crate::device::Device;
use crate::form::Form;
use crate::layout::Layout;
use crate::printer::{Printer, Switch, Switches};
use crate::priority::Priority;
use crate::request::{Copies, Document, Hold, Outcome, Request};
use crate::time::Epoch;
use crate::{Name, RequestId, Text};

/// Why a printer cannot print.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FaultStatus {
    pub reason: String,
    pub since: Epoch,
    /// Set while the retry timer runs.
    pub next_try: Option<Epoch>,
}

/// The one view of a printer, from which every listing is made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PrinterStatus {
    pub name: Name,
    pub state: PrinterState,
    pub device: Device,
    pub description: Text,
    pub location: Text,
    pub switches: Switches,
    pub printing: Option<RequestId>,
    pub fault: Option<FaultStatus>,
    /// Whether the user lists let the caller print here.
    pub is_available: bool,
    pub classes: Vec<Name>,
    /// The stock model, unless it has a script of the site's.
    pub model: Option<Name>,
    /// It passes on whatever it is given, whether or not the device can print that.
    pub takes_anything: bool,
    pub detail: Option<Box<PrinterDetail>>,
}

/// A printer's configuration, for `lpstat -l`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PrinterDetail {
    pub printer: Printer,
    /// False when the caller may not see the alert, which is then left out.
    pub shows_alert: bool,
    pub has_wheels: bool,
    /// The character sets that terminfo names.
    pub terminfo_sets: Vec<Name>,
    /// Pitch and size for each printer type, with terminfo's where none is set.
    pub layouts: Vec<(Name, Layout)>,
}

/// A class and whether it accepts requests.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClassStatus {
    pub name: Name,
    pub members: Vec<Name>,
    pub accepting: Switch,
    pub running: Switch,
}

/// A form and where it is mounted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FormStatus {
    pub form: Arc<Form>,
    pub is_available: bool,
    pub mounted_on: Vec<Name>,
}

/// Where a request stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RequestState {
    Queued,
    Filtering,
    Filtered,
    Held,
    HeldByAdministrator,
    Printing,
    /// An LPD server has taken it over.
    QueuedRemotely,
    Ended(Outcome),
}

/// The one view of a job, from which every listing is made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RequestStatus {
    pub id: RequestId,
    pub user: User,
    pub size: u64,
    pub submitted: Epoch,
    pub state: RequestState,
    /// Where it prints or is expected to; none if no printer can take it.
    pub printer: Option<Name>,
    /// Its place on that printer, from 1.
    pub position: usize,
    pub detail: RequestDetail,
    /// Whether it is the viewer's own.
    pub is_own: bool,
    /// Without the command that mends it, since a page has a button for that.
    pub reason_to_wait: Option<String>,
    /// Held because no printer can take it any more.
    pub is_stranded: bool,
    /// Held because it has used up its resends.
    pub is_interrupted: bool,
    /// The pages and per cent that its backend has reported.
    pub backend_progress: (u32, u8),
    /// What `enq` has added; only for its owner and administrators.
    pub extras: Option<Box<Extras>>,
    /// These two are kept only for the web page and IPP.
    pub started: Option<Epoch>,
    pub ended: Option<Epoch>,
}

impl RequestStatus {
    /// A request of which no more is known than this.
    pub fn new(
        id: RequestId,
        user: User,
        size: u64,
        submitted: Epoch,
        state: RequestState,
        detail: RequestDetail,
    ) -> Self {
        Self {
            id,
            user,
            size,
            submitted,
            state,
            printer: None,
            position: 0,
            detail,
            is_own: false,
            reason_to_wait: None,
            is_stranded: false,
            is_interrupted: false,
            backend_progress: (0, 0),
            extras: None,
            started: None,
            ended: None,
        }
    }

    /// Takes out what only its owner and administrators may see.
    pub fn conceal(&mut self) {
        (self.detail.title, self.detail.documents, self.extras) = (None, None, None);
    }

    /// Whether the viewer is its owner or an administrator.
    pub fn is_open_to_viewer(&self) -> bool {
        self.detail.title.is_some()
    }

    pub fn is_held(&self) -> bool {
        matches!(self.state, RequestState::Held | RequestState::HeldByAdministrator)
    }

    /// Its title, or else the name of its first file.
    pub fn caption(&self) -> Option<&Text> {
        let title = self.detail.title.as_ref().filter(|title| !title.is_empty());
        let name = || Some(&self.detail.documents.as_ref()?.first()?.name);
        title.or_else(name).filter(|caption| !caption.is_empty())
    }
}

/// What a request asks for, and why it waits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RequestDetail {
    pub destination: Name,
    pub priority: Priority,
    pub is_immediate: bool,
    pub copies: Copies,
    pub form: Option<Name>,
    pub charset: Option<Name>,
    pub waits_because: Option<String>,
    /// When its hold ends by itself.
    pub held_until: Option<Epoch>,
    /// How often it was stopped after part of it may have reached the printer.
    pub interruptions: u32,
    /// Only for its owner and administrators.
    pub title: Option<Text>,
    pub documents: Option<Vec<Document>>,
    /// Its job number on the machine that it came from, and on the one that it has gone to.
    pub sender_number: Option<u32>,
    pub server_number: Option<u32>,
}

impl RequestDetail {
    /// All that the request itself tells.
    pub fn of(request: &Request) -> Self {
        let settings = &request.settings;
        Self {
            destination: settings.destination.clone(),
            held_until: if let Some(Hold::Until(end)) = request.hold { Some(end) } else { None },
            priority: settings.priority,
            is_immediate: request.urgency.is_some(),
            copies: settings.copies,
            form: settings.form.clone(),
            charset: settings.charset.clone(),
            waits_because: None,
            interruptions: 0,
            title: Some(settings.title.clone()),
            documents: Some(request.documents.clone()),
            sender_number: request.sender_number,
            server_number: None,
        }
    }
}

/// What a printer is doing. The queue derives it once, and each listing only words it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PrinterState {
    Idle,
    Printing,
    Faulted,
    Disabled,
    /// As `-F wait` leaves it.
    DisabledWithFault,
}
