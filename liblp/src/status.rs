//! What the scheduler tells about printers, classes, forms and requests.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::form::Form;
use crate::layout::Layout;
use crate::printer::{Printer, Switch, Switches};
use crate::priority::Priority;
use crate::request::{Copies, Document, Outcome, Request};
use crate::time::Epoch;
use crate::{Name, RequestId, Text};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FaultStatus {
    pub reason: String,
    pub since: Epoch,
    /// Set while the retry timer runs.
    pub next_try: Option<Epoch>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PrinterStatus {
    pub name: Name,
    pub device: Text,
    pub description: Text,
    pub switches: Switches,
    pub printing: Option<RequestId>,
    pub fault: Option<FaultStatus>,
    /// Whether the user lists let the caller print here.
    pub is_available: bool,
    pub detail: Option<Box<PrinterDetail>>,
}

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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClassStatus {
    pub name: Name,
    pub members: Vec<Name>,
    pub accepting: Switch,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FormStatus {
    pub form: Arc<Form>,
    pub is_available: bool,
    pub mounted_on: Vec<Name>,
}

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
    pub detail: Option<Box<RequestDetail>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RequestDetail {
    pub destination: Name,
    pub priority: Priority,
    pub is_immediate: bool,
    pub copies: Copies,
    pub form: Option<Name>,
    pub charset: Option<Name>,
    pub waits_because: Option<String>,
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
