//! What an admitted host may do: queue jobs as `lp` would, see the queue, and remove its own jobs.

use std::sync::RwLockReadGuard;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use liblp::access::User;
use liblp::protocol::{Ending, Selection, Warnings};
use liblp::request::{Choices, Document, Outcome, Owner};
use liblp::status::RequestStatus;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpqueue::Draft;
use lpsystem::lpd::Ticket;
use lpsystem::lpd::listing::{self, QueueState, Row};
use lpsystem::lpd::server::Spooler;

use super::follow::{self, Found};
use super::watch::Hurried;
use crate::control::ANSWER_IS_OWED;
use crate::intake::Upload;
use crate::service::Service;

/// Less than a client of ours waits, so that it hears from us even if the next server is down.
const NEXT_SERVER_PATIENCE: Duration = Duration::from_secs(1);
const CANCEL_PATIENCE: Duration = Duration::from_secs(10);

pub struct Visitor {
    service: &'static Service,
    system: Text,
    /// The uid and gid that its jobs run under.
    ids: (u32, u32),
    files: Upload,
}

/// A queue as the host sees it.
struct View {
    state: QueueState,
    rows: Vec<(Row, RequestStatus)>,
    /// The jobs among them that have gone on to another server.
    sent: Vec<Found>,
    warnings: Warnings,
}

impl Visitor {
    pub fn new(service: &'static Service, system: Text) -> Result<Self> {
        let Owner { uid, gid, .. } = service.identity.remote_owner(&system, Text::default())?;
        Ok(Self { service, system, ids: (uid, gid), files: Upload::new(service) })
    }

    fn owner(&self, login: &Text) -> Owner {
        let user = User { system: Some(self.system.clone()), login: login.clone() };
        Owner { user, uid: self.ids.0, gid: self.ids.1, is_administrator: false }
    }

    fn draft(&self, queue: &Name, ticket: &Ticket) -> Draft {
        let choices = Choices { destination: Some(queue.clone()), ..ticket.choices.clone() };
        Draft {
            sender_number: ticket.number,
            hops: ticket.hops,
            ..Draft::new(self.owner(&ticket.login), choices)
        }
    }

    fn is_own(&self, request: &RequestStatus) -> bool {
        request.user.system.as_ref() == Some(&self.system)
    }

    fn state(&self, queue: &Name) -> Result<QueueState> {
        let (names, viewer) = (std::slice::from_ref(queue), self.owner(&Text::default()));
        QueueState::of(
            queue,
            &self.service.with(|state| state.queue.destinations(Some(names), false, &viewer)),
        )
    }

    /// The host's own jobs have the numbers that it gave them. Of others it sees no file names.
    fn view(&self, queue: &Name) -> Result<View> {
        let (state, mut warnings) = (self.state(queue)?, Warnings::new());
        let viewer = Owner { is_administrator: true, ..self.owner(&Text::default()) };
        let selection = Selection::Operand(queue.into());
        let mut here =
            self.service.with(|state| state.queue.requests(&selection, true, &viewer))?;
        let watch = Hurried::within(self.service, NEXT_SERVER_PATIENCE);
        let sent = follow::find(watch, queue, &|entry| entry.is_for(queue), &mut warnings);
        here.retain(|request| !sent.iter().any(|found| found.status.id == request.id));
        let requests: Vec<_> = sent.iter().map(|found| found.status.clone()).chain(here).collect();
        let rows = Row::rank(&requests).map(|(mut row, request)| {
            let sender_number = request.detail.as_ref().and_then(|detail| detail.sender_number);
            if self.is_own(request) {
                row.number = sender_number.map_or(row.number, u64::from);
            } else {
                (row.owner, row.files) = (format!("{}@{}", row.owner, row.host), row.id.clone());
            }
            (row, request.clone())
        });
        Ok(View { state, rows: rows.collect(), sent, warnings })
    }

    fn start_cancel(&self, request: &RequestStatus) -> Result<Receiver<Ending>> {
        self.service.with(|state| {
            state.queue.cancel(&request.id, &self.owner(&request.user.login))?;
            Ok(state.watch(request.id.number))
        })
    }
}

fn conclude(id: &RequestId, ending: Receiver<Ending>) -> Result<RequestId> {
    match ending.recv_timeout(CANCEL_PATIENCE) {
        Ok(Ending { outcome: Outcome::Printed | Outcome::Failed, .. }) => {
            Err(Problem::request_done(id))
        }
        _ => Ok(id.clone()),
    }
}

impl Spooler for Visitor {
    type Receipt = Option<RwLockReadGuard<'static, ()>>;

    fn open(&mut self, queue: &Name) -> Result<()> {
        self.state(queue)?
            .rejects_because
            .map_or(Ok(()), |why| Err(lpqueue::not_accepting(queue, why)))
    }

    fn screen(&mut self, queue: &Name, ticket: &Ticket) -> Result<()> {
        let draft = self.draft(queue, ticket);
        self.service.with(|state| state.queue.screen(&draft))
    }

    fn begin_file(&mut self, size: Option<u64>) -> Result<()> {
        self.files.begin(&Document { name: Text::default(), size: size.unwrap_or(0) })
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.files.append(bytes)
    }

    fn submit(
        &mut self,
        (queue, ticket): (&Name, &Ticket),
        documents: &[(usize, Text)],
        spent: &[usize],
    ) -> Result<Self::Receipt> {
        let upload = self.files.extract(documents, spent)?;
        if documents.is_empty() {
            tracing::warn!(from = %self.system, "an empty job for {queue} is passed over");
            return Ok(None);
        }
        let owed = ANSWER_IS_OWED.read().ok();
        upload.submit(self.draft(queue, ticket), false).map(|_| owed)
    }

    fn discard(&mut self) {
        self.files = Upload::new(self.service);
    }

    fn status(&mut self, queue: &Name, long: bool, selectors: &[Text]) -> Result<Vec<u8>> {
        let View { state, rows, warnings, .. } = self.view(queue)?;
        let rows: Vec<_> =
            rows.into_iter().map(|(row, _)| row).filter(|row| row.is_among(selectors)).collect();
        let warnings: String =
            warnings.iter().map(|problem| format!("Warning: {problem}\n")).collect();
        Ok((warnings + &listing::render(&state, &rows, long)).into_bytes())
    }

    /// The host's root may remove any job of that host, and another user only their own.
    fn remove(&mut self, queue: &Name, agent: &Text, selectors: &[Text]) -> Result<Vec<u8>> {
        let View { rows, sent, mut warnings, .. } = self.view(queue)?;
        let may_remove = |request: &RequestStatus| {
            self.is_own(request) && (agent.as_bytes() == b"root" || request.user.login == *agent)
        };
        let removable = || rows.iter().filter(|(_, request)| may_remove(request));
        let mut chosen: Vec<_> = removable().take(selectors.is_empty().into()).collect();
        for selector in selectors {
            let named: Vec<_> = removable().filter(|(row, _)| row.is_named_by(selector)).collect();
            let is_number = selector.as_bytes().iter().all(u8::is_ascii_digit);
            match named.len() {
                0 => warnings.push(Problem::note(format!(
                    "cannot dequeue {selector}: you have no such job"
                ))),
                2.. if is_number => warnings.push(Problem::new(
                    format!("cannot dequeue {selector}: several jobs have that number."),
                    format!(
                        "Name one of {}.",
                        liblp::name::join(named.iter().map(|(row, _)| &row.id), ", ")
                    ),
                )),
                _ => chosen.extend(named),
            }
        }
        chosen.sort_by_key(|(_, request)| std::cmp::Reverse(request.id.number));
        chosen.dedup_by_key(|(_, request)| request.id.number);
        // Last first, so that none starts to print as the one before it goes.
        let results = chosen.into_iter().map(|(_, request)| {
            match sent.iter().find(|found| found.status.id == request.id) {
                Some(found) => found.cancel(self.service),
                None => conclude(&request.id, self.start_cancel(request)?),
            }
        });
        let line = |result: Result<RequestId>| match result {
            Ok(id) => format!("{id} dequeued\n"),
            Err(problem) => format!("{problem}\n"),
        };
        Ok(results.chain(warnings.into_iter().map(Err)).map(line).collect::<String>().into_bytes())
    }
}
