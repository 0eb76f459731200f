//! The scheduler as the web server sees it.

use std::net::IpAddr;
use std::os::unix::net::UnixStream;

use liblp::client::Client;
use liblp::problem::{ProblemKind, describe};
use liblp::request::{Choices, Document, Owner};
use liblp::text::printable;
use liblp::view::{
    Destination, DestinationQuery, Gauges, Job, JobKey, JobQuery, Overview, Page, Shelf, Story,
};
use liblp::workers::spawn;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpqueue::job_listing::Scan;
use lpqueue::{Draft, Queue};
use lpweb::Receipt;

use super::Chronicle;
use crate::control::{self, ANSWER_IS_OWED};
use crate::intake::Upload;
use crate::remote;
use crate::service::Service;

pub struct Scheduler(pub &'static Service);

impl Scheduler {
    fn look<T>(&self, look: impl FnOnce(&Queue, &Chronicle) -> T) -> T {
        self.0.with(|state| {
            let chronicle = state.chronicle.get_or_insert_default();
            // Brings its minutes up to date.
            chronicle.note(&[], state.queue.backlog(), liblp::time::Epoch::now());
            look(&state.queue, chronicle)
        })
    }
}

impl lpweb::Backend for Scheduler {
    fn admit(&self, address: IpAddr) -> Result<Text> {
        remote::admit(self.0, address)
    }

    fn remote_owner(&self, system: &Text, login: Text) -> Result<Owner> {
        self.0.identity.remote_owner(system, login)
    }

    fn connect(&self, caller: &Owner) -> Result<Client> {
        let (ours, theirs) = UnixStream::pair().map_err(|error| {
            let cause = format!("Can't reach the scheduler: {}.", describe(&error));
            Problem::new(cause, "Raise its limit on open files.").of_kind(ProblemKind::Outage)
        })?;
        let (service, caller) = (self.0, caller.clone());
        spawn("client", move || control::serve_caller(service, &theirs, caller))?;
        Ok(Client::over(ours))
    }

    fn warn(&self, from: IpAddr, what: &str) {
        tracing::warn!(%from, "{}", printable(what));
    }

    fn health(&self) -> Result<()> {
        match self.look(|queue, _| queue.is_closed()) {
            true => Err(Problem::note("The LP print service is stopping.")),
            false => self.0.spool.check_room(0),
        }
    }

    fn gauges(&self) -> Vec<Gauges> {
        self.look(|queue, chronicle| queue.gauges(|name| chronicle.totals(name)))
    }

    fn overview(&self, viewer: &Owner) -> Overview {
        self.look(|queue, it| Overview { minutes: it.minutes(), ..queue.overview(viewer) })
    }

    fn destination(&self, name: &Name, viewer: &Owner) -> Result<Destination> {
        self.look(|queue, _| queue.destination(name, viewer))
    }

    fn destinations(&self, query: &DestinationQuery, viewer: &Owner) -> Page<Destination> {
        self.look(|queue, _| queue.find_destinations(query, viewer))
    }

    fn jobs(&self, query: &JobQuery, viewer: &Owner) -> Page<Job> {
        let mut scan = Scan::default();
        while !self.look(|queue, _| queue.scan(query, viewer, &mut scan)) {
            // The lock is not fair: without this, it would be ours again before a waiter wakes.
            std::thread::yield_now();
        }
        self.look(|_, chronicle| {
            let is_past = query.shelf == Shelf::Finished;
            let mut page = if is_past { chronicle.finished(query, viewer) } else { scan.page };
            page.rows.iter_mut().for_each(|job| chronicle.add_times(job));
            page
        })
    }

    fn job(&self, key: JobKey, viewer: &Owner) -> Option<Story> {
        self.look(|queue, chronicle| chronicle.story(queue, key, viewer))
    }

    fn can_print(&self, destination: &Name, content_type: &Name) -> bool {
        self.look(|queue, _| queue.can_print(destination, content_type))
    }

    fn highest_sender_number(&self) -> u32 {
        self.look(|queue, _| queue.highest_sender_number())
    }

    fn screen(&self, owner: &Owner, choices: &Choices) -> Result<()> {
        let draft = Draft::new(owner.clone(), choices.clone());
        self.look(|queue, _| queue.screen(&draft))
    }

    fn upload(&self) -> Box<dyn lpweb::Upload> {
        Box::new(Upload::new(self.0))
    }
}

impl lpweb::Upload for Upload {
    fn begin(&mut self, document: &Document) -> Result<()> {
        Upload::begin(self, document)
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        Upload::append(self, bytes)
    }

    fn submit(
        self: Box<Self>,
        owner: Owner,
        choices: Choices,
        sender_number: Option<u32>,
    ) -> Result<(RequestId, Receipt)> {
        let owed = ANSWER_IS_OWED.read().ok();
        let draft = Draft { sender_number, ..Draft::new(owner, choices) };
        let (accepted, _) = Upload::submit(*self, draft, false)?;
        Ok((accepted.id, Box::new(owed)))
    }
}
