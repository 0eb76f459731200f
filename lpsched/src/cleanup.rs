//! Sees ended requests into the log and out of the spool.
//!
//! An end is first recorded in place, which is quick and needs no free space. Logging and
//! removal follow on another thread, and are repeated after a restart if they were cut off.

use std::sync::Arc;
use std::time::Duration;

use liblp::Result;
use liblp::progress::{Phase, Progress};
use liblp::protocol::Ending;
use liblp::request::{Notify, Outcome, Request};
use lpqueue::{Message, Retirement, event};
use lpspool::requests::{LARGEST_BATCH, LogTail, Pipelines};

use crate::logging::report;
use crate::service::Service;

/// Lets the ends of a burst share a sync of the log, while no client waits for one.
const GATHERING_TIME: Duration = Duration::from_millis(10);

/// A task for the [`Cleaner`].
pub enum Cleanup {
    Retire(Box<Retirement>),
    Discard(Arc<Request>),
    /// Try again what the disk prevented.
    CatchUp,
}

/// Logs, announces and removes requests, and remembers what the disk has refused.
pub struct Cleaner {
    service: &'static Service,
    /// The log as it was at start-up, if any request then was between its end and its removal.
    logged_before: Option<LogTail>,
    /// Ended, but the log could not be written.
    unlogged: Vec<Retirement>,
    /// Logged, but not yet recorded as kept.
    to_keep: Vec<(Arc<Request>, Progress)>,
    /// Logged, and their files are still there.
    to_remove: Vec<Arc<Request>>,
}

fn has_failed(result: Result<()>) -> bool {
    let has_failed = result.is_err();
    report(result);
    has_failed
}

impl Cleaner {
    pub fn new(service: &'static Service, logged_before: Option<LogTail>) -> Self {
        Self {
            service,
            logged_before,
            unlogged: Vec::new(),
            to_keep: Vec::new(),
            to_remove: Vec::new(),
        }
    }

    pub fn work(&mut self, tasks: Vec<Cleanup>) {
        let (service, mut endings) = (self.service, Vec::new());
        report(service.spool.durably(|| ()).1);
        for task in tasks {
            match task {
                Cleanup::Retire(retirement) => {
                    endings.push((retirement.request.id.number, self.announce(&retirement)));
                    self.unlogged.push(*retirement);
                }
                Cleanup::Discard(request) => {
                    self.to_keep.retain(|(kept, _)| kept.id != request.id);
                    let unlogged =
                        self.unlogged.iter_mut().filter(|it| it.request.id == request.id);
                    // One that is not in the log yet goes once it is.
                    if unlogged.map(|it| it.progress.keep_until = None).count() == 0 {
                        self.to_remove.push(request);
                    }
                }
                Cleanup::CatchUp => {}
            }
        }
        report(self.log());
        self.record_kept();
        self.remove();
        if endings.is_empty() {
            return;
        }
        let mut is_urgent = endings.len() == LARGEST_BATCH;
        service.with(|state| {
            is_urgent |= state.is_watched();
            for (number, ending) in endings {
                state.handle(event::Retired(number));
                let watchers = state.take_watchers(number);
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
        report(match progress.keep_until {
            Some(_) => self.service.spool.remove_filtered(request),
            None => self.service.spool.remove_data(request),
        });
        let details = match progress.keep_until.filter(|_| outcome == Outcome::Failed) {
            Some(until) => format!(
                "{details}\nIt is kept until {until}. To try it again: lp -i {} -H restart",
                request.id
            ),
            None => details,
        };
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
            self.service.notifier.tell_owner(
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

    fn log(&mut self) -> Result<()> {
        let spool = &self.service.spool;
        let new = self.unlogged.iter().filter(|retirement| !self.is_logged(retirement));
        let entries: Vec<u8> = new
            .flat_map(|retirement| {
                spool.log_entry(&retirement.request, &retirement.progress, &pipelines(retirement))
            })
            .collect();
        if !entries.is_empty() {
            spool.append_to_log(&entries)?;
        }
        for Retirement { request, progress, .. } in self.unlogged.drain(..) {
            match (progress.phase, progress.keep_until) {
                (Phase::Ended(outcome), Some(until)) => {
                    let kept = Progress { phase: Phase::Kept(outcome, until), ..progress };
                    self.to_keep.retain(|(other, _)| other.id != request.id);
                    self.to_keep.push((request, kept));
                }
                _ => self.to_remove.push(request),
            }
        }
        Ok(())
    }

    fn record_kept(&mut self) {
        let service = self.service;
        // One that was restarted while the disk failed has newer progress.
        self.to_keep.retain(|(request, _)| !service.state().queue().is_live(&request.id));
        self.to_keep.retain(|(request, _)| !self.to_remove.iter().any(|it| it.id == request.id));
        if self.to_keep.is_empty() {
            return;
        }
        let write = |(request, progress): &(Arc<Request>, Progress)| {
            service.spool.remove_filtered(request)?;
            service.spool.write_progress(request, progress)
        };
        let (written, synced) =
            service.spool.durably(|| self.to_keep.iter().map(write).collect::<Vec<_>>());
        let mut results = written.into_iter().map(|written| written.and(synced.clone()));
        self.to_keep.retain(|_| results.next().is_some_and(has_failed));
    }

    fn remove(&mut self) {
        let spool = &self.service.spool;
        spool.remove_leftovers();
        report(spool.retire_numbers(self.to_remove.iter().map(|it| it.id.number).max()));
        self.to_remove.retain(|request| {
            let removed = spool.remove(request).inspect(
                |()| tracing::debug!(request = %request.id, "logged, and removed from the spool"),
            );
            has_failed(removed)
        });
    }
}

fn pipelines(retirement: &Retirement) -> Pipelines<'_> {
    let pipelines = retirement.plan.as_ref().map(|plan| Pipelines {
        slow: plan.chain.slow.as_deref(),
        fast: plan.chain.fast.as_deref(),
        content_type: Some(&plan.content_type),
    });
    pipelines.unwrap_or_default()
}
