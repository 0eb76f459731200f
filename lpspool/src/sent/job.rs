//! One entry of a file in `sent/`. The encoding has no field names, so these types are the stored
//! format: no field may be added, removed or moved.

use std::time::Duration;

use liblp::access::User;
use liblp::printer::Printer;
use liblp::priority::Priority;
use liblp::request::{Copies, Document, Owner, Request};
use liblp::status::{RequestDetail, RequestState, RequestStatus};
use liblp::time::Epoch;
use liblp::{Name, RequestId, Text};
use serde::{Deserialize, Serialize};

const MOST_DOCUMENTS_NAMED: usize = 4;
/// The one value that `state` has.
const QUEUED_REMOTELY: u32 = 6;

/// A job that an LPD server has taken.
#[derive(Serialize, Deserialize)]
pub struct SentJob {
    pub id: RequestId,
    pub user: User,
    size: u64,
    submitted: Epoch,
    state: u32,
    pub printer: Option<Name>,
    position: usize,
    detail: Option<Detail>,
    uid: u32,
    /// The device that it went to, which the printer may no longer have.
    pub device: Text,
    /// Its job numbers there.
    pub numbers: Vec<u32>,
    sent: Epoch,
}

#[derive(Clone, Serialize, Deserialize)]
struct Detail {
    destination: Name,
    priority: Priority,
    is_immediate: bool,
    copies: Copies,
    form: Option<Name>,
    charset: Option<Name>,
    waits_because: Option<String>,
    interruptions: u32,
    title: Option<Text>,
    documents: Option<Vec<Document>>,
    sender_number: Option<u32>,
    server_number: Option<u32>,
}

impl SentJob {
    pub(super) fn new(printer: &Printer, request: &Request, numbers: Vec<u32>) -> Self {
        let settings = &request.settings;
        let detail = Detail {
            destination: settings.destination.clone(),
            priority: settings.priority,
            is_immediate: request.urgency.is_some(),
            copies: settings.copies,
            form: settings.form.clone(),
            charset: settings.charset.clone(),
            waits_because: None,
            interruptions: 0,
            title: Some(settings.title.clone()),
            documents: Some(request.documents.iter().take(MOST_DOCUMENTS_NAMED).cloned().collect()),
            sender_number: request.sender_number,
            server_number: None,
        };
        Self {
            id: request.id.clone(),
            user: request.owner.user.clone(),
            size: request.size(),
            submitted: request.submitted,
            state: QUEUED_REMOTELY,
            printer: Some(printer.name.clone()),
            position: 0,
            detail: Some(detail),
            uid: request.owner.uid,
            device: printer.device.as_text().clone(),
            numbers,
            sent: Epoch::now(),
        }
    }

    /// `None` if the entry is damaged.
    pub fn status(&self) -> Option<RequestStatus> {
        let stored = self.detail.clone()?;
        let detail = RequestDetail {
            destination: stored.destination,
            priority: stored.priority,
            is_immediate: stored.is_immediate,
            copies: stored.copies,
            form: stored.form,
            charset: stored.charset,
            waits_because: stored.waits_because,
            held_until: None,
            interruptions: stored.interruptions,
            title: stored.title,
            documents: stored.documents,
            sender_number: stored.sender_number,
            server_number: stored.server_number,
        };
        let (id, user, state) = (self.id.clone(), self.user.clone(), RequestState::QueuedRemotely);
        let status = RequestStatus::new(id, user, self.size, self.submitted, state, detail);
        Some(RequestStatus { printer: self.printer.clone(), ..status })
    }

    pub fn is_older_than(&self, age: Duration) -> bool {
        Epoch::now().0.saturating_sub(self.sent.0) > age.as_secs() as i64
    }

    pub fn is_for(&self, destination: &str) -> bool {
        let submitted_to = self.detail.iter().map(|detail| &detail.destination);
        submitted_to.chain(&self.printer).any(|name| name == destination)
    }

    pub fn may_be_touched_by(&self, actor: &Owner) -> bool {
        actor.is_administrator
            || match (&actor.user.system, &self.user.system) {
                (None, None) => self.uid == actor.uid,
                _ => self.user == actor.user,
            }
    }
}
