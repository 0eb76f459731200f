//! Asks the directory about queues, on the caller's thread and under no lock. A queue is read
//! afresh at each use; what was read last serves while the directory is down.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use liblp::problem::ProblemKind;
use liblp::workers::lock;
use liblp::{Name, Result};
use lpldap::{Connection, Outcome, Record, Tree};

use super::known::{self, Occasion};
use crate::service::Service;

/// How long an unknown name is not asked about again.
const ABSENCE_MEMORY: Duration = Duration::from_secs(1);
const MOST_ABSENCES: usize = 1024;
/// A failure that takes longer is not one to make every command wait for.
const NOTICEABLE: Duration = Duration::from_millis(250);
/// How soon waiting jobs feel a change in the directory.
const REFRESH_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Doubts {
    absent: HashMap<Name, Instant>,
    is_down: bool,
    is_silent: bool,
}

impl Doubts {
    fn note_absence(&mut self, name: &Name) {
        if self.absent.len() >= MOST_ABSENCES {
            self.absent.clear();
        }
        self.absent.insert(name.clone(), Instant::now());
    }
}

/// `None` if this machine looks nothing up.
fn ask<T>(
    service: &Service,
    question: impl FnMut(&mut Connection, &Tree) -> Outcome<T>,
) -> Result<Option<T>> {
    let link = service.sharing.link().filter(|_| service.settings.directory.look_up);
    let Some(link) = link else { return Ok(None) };
    let started = Instant::now();
    let answer = link.reader.with(question);
    super::log_warnings(&link.reader);
    let mut doubts = lock(&service.sharing.doubts);
    doubts.is_silent = answer.is_err() && started.elapsed() > NOTICEABLE;
    let was_down = std::mem::replace(&mut doubts.is_down, answer.is_err());
    drop(doubts);
    match &answer {
        Ok(_) if was_down => tracing::info!("the directory answers again"),
        Err(failure) if !was_down => {
            tracing::warn!("using what is known of its queues: {}", failure.problem)
        }
        _ => {}
    }
    answer.map(Some).map_err(|failure| failure.problem.of_kind(ProblemKind::Outage))
}

fn fetch(service: &'static Service, name: &Name) -> Result<()> {
    let Some(found) = ask(service, |connection, tree| Record::read(connection, tree, name))? else {
        return Ok(());
    };
    // The directory ignores case, and destinations do not.
    match found.filter(|record| record.name().as_ref() == Some(name)) {
        Some(record) => known::remember(service, name, record, Occasion::Named),
        None => {
            known::forget(service, name);
            lock(&service.sharing.doubts).note_absence(name);
        }
    }
    Ok(())
}

/// Fails only if nothing is known of the name and the directory cannot be asked.
pub fn look_up(service: &'static Service, name: &Name) -> Result<()> {
    let state = lock(&service.state);
    let is_known = state.queue.catalogue.stand_in(name).is_some();
    let is_local = !is_known && state.queue.catalogue.switches(name).is_ok();
    drop(state);
    let doubts = lock(&service.sharing.doubts);
    let is_settled = match is_known {
        true => doubts.is_silent,
        false => doubts.absent.get(name).is_some_and(|since| since.elapsed() < ABSENCE_MEMORY),
    };
    drop(doubts);
    if is_local || is_settled || name.check_unreserved().is_err() {
        return Ok(());
    }
    fetch(service, name).or_else(|problem| if is_known { Ok(()) } else { Err(problem) })
}

pub fn look_up_all(service: &'static Service) {
    if lock(&service.sharing.doubts).is_silent {
        return;
    }
    let mut unlisted: HashSet<_> = lock(&service.sharing.known).names().into_iter().collect();
    let Ok(Some(records)) = ask(service, Record::read_all) else { return };
    for (name, record) in records.into_iter().filter_map(|record| Some((record.name()?, record))) {
        if !lock(&service.state).queue.catalogue.is_local(&name) {
            unlisted.remove(&name);
            known::remember(service, &name, record, Occasion::Listed);
        }
    }
    unlisted.iter().for_each(|name| known::forget(service, name));
}

/// Follows the queues that have jobs, and finds out when a silent directory is back.
pub fn keep_fresh(service: &'static Service) {
    loop {
        let busy = lock(&service.state).queue.busy_stand_ins();
        // A failure is in the log, and the next round tries again.
        let _ = busy.iter().try_for_each(|name| fetch(service, name));
        if busy.is_empty() && lock(&service.sharing.doubts).is_silent {
            let _ = ask(service, |_, _| Ok(()));
        }
        if let Some(link) = service.sharing.link() {
            link.reader.close_if_idle();
            link.writer.close_if_idle();
        }
        std::thread::sleep(REFRESH_INTERVAL);
    }
}
