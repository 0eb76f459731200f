//! What an admitted host may do over LPD: queue jobs as `lp` would, see the queue, and remove its
//! own jobs.

use std::net::IpAddr;
use std::rc::Rc;

use liblp::door::{AdmitHost, BeginFile, ChosenFiles, ListForHost, Notice, Screen, SubmitFiles};
use liblp::door_client::{self, Scheduler};
use liblp::problem::describe;
use liblp::protocol::{Cancel, ListDestinations, SentRequests, Warnings};
use liblp::request::{Choices, Document};
use liblp::status::RequestStatus;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpsystem::lpd::Ticket;
use lpsystem::lpd::listing::{self, QueueState, Row};
use lpsystem::lpd::server::{self, Spooler, Trouble};

use crate::connections::Connection;

pub fn serve(scheduler: &'static Scheduler, mut connection: Connection, from: IpAddr) {
    match server::serve(&mut connection, || Host::admit(scheduler, from)) {
        Ok(()) => {}
        Err(Trouble::Refused(problem)) => {
            scheduler.warn(from, format!("refused over LPD: {problem}"))
        }
        Err(Trouble::Lost(error)) => {
            scheduler.warn(from, format!("dropped an LPD connection: {}", describe(&error)));
            return connection.reset();
        }
    }
    connection.close();
}

/// The queues, on behalf of one admitted host.
struct Host {
    door: &'static Scheduler,
    scheduler: Rc<door_client::Connection>,
    address: IpAddr,
    system: Text,
}

/// A queue as the host sees it.
struct View {
    state: QueueState,
    rows: Vec<(Row, RequestStatus)>,
    warnings: Warnings,
}

/// Dropped once the sender has been told that its job is stored.
struct Receipt(Rc<door_client::Connection>);

impl Drop for Receipt {
    fn drop(&mut self) {
        self.0.notify(Notice::Answered);
        self.0.flush();
    }
}

impl Host {
    fn admit(door: &'static Scheduler, address: IpAddr) -> Result<Self> {
        let scheduler = Rc::new(door.connect()?);
        Ok(Self { door, system: scheduler.ask(AdmitHost(address))?, scheduler, address })
    }

    /// The calls that follow are those of the ticket's user.
    fn choices(&self, queue: &Name, ticket: &Ticket) -> Choices {
        self.scheduler.notify(Notice::ActAs(ticket.login.clone()));
        Choices { destination: Some(queue.clone()), ..ticket.choices.clone() }
    }

    fn is_own(&self, request: &RequestStatus) -> bool {
        request.user.system.as_ref() == Some(&self.system)
    }

    fn state(&self, queue: &Name) -> Result<QueueState> {
        let call = ListDestinations { names: Some(vec![queue.clone()]), detail: false };
        QueueState::of(queue, &self.scheduler.ask(call)?)
    }

    /// The host's own jobs have the numbers that it gave them.
    fn view(&self, queue: &Name) -> Result<View> {
        let state = self.state(queue)?;
        let SentRequests { requests, warnings } = self.scheduler.ask(ListForHost(queue.clone()))?;
        let rows = Row::rank(&requests).map(|(mut row, request)| {
            if self.is_own(request) {
                row.number = request.detail.sender_number.map_or(row.number, u64::from);
            } else {
                row.owner = format!("{}@{}", row.owner, row.host);
            }
            (row, request.clone())
        });
        Ok(View { state, rows: rows.collect(), warnings })
    }

    fn cancel(&self, request: &RequestStatus) -> Result<RequestId> {
        self.scheduler.notify(Notice::ActAs(request.user.login.clone()));
        let mut outcomes = self.scheduler.ask(Cancel::Request(request.id.clone()))?.into_iter();
        outcomes.next().unwrap_or_else(|| Err(Problem::request_done(&request.id)))
    }
}

impl Spooler for Host {
    type Receipt = Receipt;

    fn open(&mut self, queue: &Name) -> Result<()> {
        self.state(queue)?
            .rejects_because
            .map_or(Ok(()), |why| Err(Problem::not_accepting(queue, why)))
    }

    fn screen(&mut self, queue: &Name, ticket: &Ticket) -> Result<()> {
        self.scheduler.ask(Screen(self.choices(queue, ticket)))
    }

    fn begin_file(&mut self, size: Option<u64>) -> Result<()> {
        self.scheduler.ask(BeginFile(Document { name: Text::default(), size: size.unwrap_or(0) }))
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.scheduler.append(bytes)
    }

    fn submit(
        &mut self,
        (queue, ticket): (&Name, &Ticket),
        documents: &[(usize, Text)],
        spent: &[usize],
    ) -> Result<Receipt> {
        let call = SubmitFiles {
            choices: self.choices(queue, ticket),
            sender_number: ticket.number,
            hops: ticket.hops,
            chosen: Some(ChosenFiles { documents: documents.into(), spent: spent.into() }),
        };
        if self.scheduler.ask(call)?.is_none() {
            self.door.warn(self.address, format!("an empty job for {queue} is passed over"));
        }
        Ok(Receipt(self.scheduler.clone()))
    }

    fn discard(&mut self) {
        self.scheduler.notify(Notice::DiscardFiles);
        self.scheduler.flush();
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
        let View { rows, mut warnings, .. } = self.view(queue)?;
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
        let results = chosen.into_iter().map(|(_, request)| self.cancel(request));
        let line = |result: Result<RequestId>| match result {
            Ok(id) => format!("{id} dequeued\n"),
            Err(problem) => format!("{problem}\n"),
        };
        Ok(results.chain(warnings.into_iter().map(Err)).map(line).collect::<String>().into_bytes())
    }
}
