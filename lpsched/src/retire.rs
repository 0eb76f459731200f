//! Records what happens to requests, and sees ended ones into the log and out of the spool.
//!
//! An end is first recorded in place, which is quick and needs no free space. Logging and
//! removal follow on another thread, and are repeated after a restart if they were cut off.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use liblp::protocol::Ending;
use liblp::request::{Notify, Outcome, Request};
use liblp::{Problem, Result};

use crate::batch::LARGEST_BATCH;
use crate::notify;
use crate::queue::{Message, Phase, Progress, Retirement, SpoolChange};
use crate::service::{Service, report};
use crate::spool::LogTail;

/// Lets the ends of a burst share a sync of the log, while no client waits for one.
const GATHERING_TIME: Duration = Duration::from_millis(10);

pub struct Record {
    pub change: SpoolChange,
    /// Gets the problem if it fails, and is dropped when it is done.
    pub receipt: Option<Sender<Problem>>,
}

pub enum Chore {
    Retire(Box<Retirement>),
    Discard(Arc<Request>),
    /// Try again what a full disk prevented.
    CatchUp,
}

pub fn record_batch(service: &Service, batch: Vec<Record>) {
    let spool = &service.spool;
    let write = |record: &Record| match &record.change {
        SpoolChange::Request(request) => spool.save_request(request),
        SpoolChange::Progress(request, progress) => spool.write_progress(request, progress),
        SpoolChange::Retire(it) => spool.write_progress(&it.request, &it.progress),
        SpoolChange::Discard(_) => Ok(()),
    };
    let write_all = || batch.iter().map(write).collect::<Vec<_>>();
    // The janitor syncs ends before it acts on them, so in a burst they share other jobs' syncs.
    let is_unawaited_end =
        |it: &Record| matches!(it.change, SpoolChange::Retire(_)) && it.receipt.is_none();
    let (written, synced) = match batch.iter().all(is_unawaited_end) {
        true => (write_all(), Ok(())),
        false => spool.durably(write_all),
    };
    for (Record { change, receipt }, written) in batch.into_iter().zip(written) {
        if let Err(problem) = written.and(synced.clone()) {
            tracing::error!(request = %change.request().id, "{problem}");
            receipt.inspect(|receipt| drop(receipt.send(problem)));
        }
        service.aix.monitors.note_change(&service.paths, &change);
        match change {
            SpoolChange::Retire(retirement) => service.janitor.push(Chore::Retire(retirement)),
            SpoolChange::Discard(request) => service.janitor.push(Chore::Discard(request)),
            _ => {}
        }
    }
}

pub struct Janitor {
    service: &'static Service,
    /// The log as it was at start-up, if any request then was between its end and its removal.
    logged_before: Option<LogTail>,
    /// Ended, but the log could not be written.
    unlogged: Vec<Retirement>,
}

impl Janitor {
    pub fn new(service: &'static Service, logged_before: Option<LogTail>) -> Self {
        Self { service, logged_before, unlogged: Vec::new() }
    }

    pub fn work(&mut self, chores: Vec<Chore>) {
        let (service, mut endings) = (self.service, Vec::new());
        report(service.spool.durably(|| ()).1);
        for chore in chores {
            match chore {
                Chore::Retire(retirement) => {
                    endings.push((retirement.request.id.number, self.announce(&retirement)));
                    self.unlogged.push(*retirement);
                }
                Chore::Discard(request) => {
                    service.spool.remove_data(&request);
                    report(service.spool.remove([&*request].into_iter()));
                }
                Chore::CatchUp => {}
            }
        }
        report(self.log_and_remove());
        if endings.is_empty() {
            return;
        }
        let mut is_urgent = endings.len() == LARGEST_BATCH;
        service.with(|state| {
            is_urgent |= !state.watchers.is_empty();
            for (number, ending) in endings {
                state.queue.retired(number);
                let watchers = state.watchers.remove(&number).unwrap_or_default();
                watchers.iter().for_each(|watcher| drop(watcher.send(ending.clone())));
            }
        });
        if !is_urgent {
            std::thread::sleep(GATHERING_TIME);
        }
    }

    fn is_logged(&self, retirement: &Retirement) -> bool {
        self.logged_before.as_ref().is_some_and(|tail| {
            retirement.is_recovered && tail.has(retirement.request.id.number, &retirement.progress)
        })
    }

    fn announce(&self, retirement: &Retirement) -> Ending {
        let Retirement { request, progress, verdict, remarks, .. } = retirement;
        let outcome =
            if let Phase::Ended(outcome) = progress.phase { outcome } else { Outcome::Failed };
        let heading = if outcome == Outcome::Failed {
            "Reason for failure:"
        } else {
            "Messages from printing:"
        };
        let details =
            if remarks.is_empty() { String::new() } else { format!("\n{heading}\n{remarks}") };
        tracing::info!(request = %request.id, "{}", liblp::text::printable(&format!("{verdict}{details}")));

        // The data goes first, so that a full disk has room for the log.
        match progress.keep_until {
            Some(_) => self.service.spool.remove_filtered(request),
            None => self.service.spool.remove_data(request),
        }
        if (retirement.is_noteworthy || request.settings.notify != Notify::Quiet)
            && !self.is_logged(retirement)
        {
            let (id, settings) = (&request.id, &request.settings);
            let title = if settings.title.is_empty() {
                String::new()
            } else {
                format!("\nThe job title was: {}", settings.title)
            };
            let body = format!(
                "Your request {id} destined for {}\n{verdict}{title}\n{details}\n",
                settings.destination
            );
            notify::tell_owner(
                self.service,
                request,
                Message { subject: format!("Status of lp request {id}"), body },
            );
        }
        let remarks = if outcome == Outcome::Printed {
            remarks.clone()
        } else {
            format!("{verdict}{details}")
        };
        Ending { outcome, remarks }
    }

    fn log_and_remove(&mut self) -> Result<()> {
        let spool = &self.service.spool;
        let new = self.unlogged.iter().filter(|retirement| !self.is_logged(retirement));
        let entries: Vec<u8> = new.flat_map(|retirement| spool.log_entry(retirement)).collect();
        if !entries.is_empty() {
            spool.append_to_log(&entries)?;
        }
        let logged = std::mem::take(&mut self.unlogged);
        for Retirement { request, progress, .. } in &logged {
            // One that was restarted while the log was stuck has newer progress.
            let is_over = || !crate::service::lock(&self.service.state).queue.is_live(&request.id);
            if let Some(until) = progress.keep_until.filter(|_| is_over()) {
                let kept = Progress { phase: Phase::Kept(until), ..progress.clone() };
                let (written, synced) = spool.durably(|| spool.write_progress(request, &kept));
                report(written.and(synced));
            }
        }
        let gone = logged.iter().filter(|retirement| retirement.progress.keep_until.is_none());
        spool.remove(gone.map(|retirement| &*retirement.request))
    }
}
