//! Asks the directory about queues, on the caller's thread and under no lock. A queue is read
//! afresh at each use; what was read last serves while the directory is down.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use liblp::problem::ProblemKind;
use liblp::workers::lock;
use liblp::{Name, Result};
use lpldap::{Connection, Outcome, Record, Tree};
use lpqueue::listing;

use super::Sharing;
use super::known::{self, Occasion};

/// How long an unknown name is not asked about again.
const ABSENCE_MEMORY: Duration = Duration::from_secs(1);
const MOST_ABSENCES: usize = 1024;
/// A failure that takes longer is not one to make every command wait for.
const NOTICEABLE: Duration = Duration::from_millis(250);
/// How soon waiting jobs feel a change in the directory.
const REFRESH_INTERVAL: Duration = Duration::from_secs(2);

/// Whether the directory answers, and which names it lately did not have.
#[derive(Default)]
pub struct Reachability {
    absent: HashMap<Name, Instant>,
    is_down: bool,
    is_silent: bool,
}

impl Reachability {
    fn note_absence(&mut self, name: &Name) {
        if self.absent.len() >= MOST_ABSENCES {
            self.absent.clear();
        }
        self.absent.insert(name.clone(), Instant::now());
    }
}

/// `None` if this machine looks nothing up.
fn ask<T>(
    sharing: &Sharing,
    question: impl FnMut(&mut Connection, &Tree) -> Outcome<T>,
) -> Result<Option<T>> {
    let link = sharing.link().filter(|_| sharing.service.settings.directory.look_up);
    let Some(link) = link else { return Ok(None) };
    let started = Instant::now();
    let answer = link.reader.with(question);
    super::log_warnings(&link.reader);
    let mut reachability = lock(&sharing.reachability);
    reachability.is_silent = answer.is_err() && started.elapsed() > NOTICEABLE;
    let was_down = std::mem::replace(&mut reachability.is_down, answer.is_err());
    drop(reachability);
    match &answer {
        Ok(_) if was_down => tracing::info!("the directory answers again"),
        Err(failure) if !was_down => {
            tracing::warn!("using what is known of its queues: {}", failure.problem)
        }
        _ => {}
    }
    answer.map(Some).map_err(|failure| failure.problem.of_kind(ProblemKind::Outage))
}

fn fetch(sharing: &'static Sharing, name: &Name) -> Result<()> {
    let Some(found) = ask(sharing, |connection, tree| Record::read(connection, tree, name))? else {
        return Ok(());
    };
    // The directory ignores case, and destinations do not.
    match found.filter(|record| record.name().as_ref() == Some(name)) {
        Some(record) => known::remember(sharing, name, record, Occasion::Named),
        None => {
            known::forget(sharing, name);
            lock(&sharing.reachability).note_absence(name);
        }
    }
    Ok(())
}

/// Fails only if nothing is known of the name and the directory cannot be asked.
pub fn look_up(sharing: &'static Sharing, name: &Name) -> Result<()> {
    let state = sharing.service.state();
    let is_known = state.queue().catalogue().stand_in(name).is_some();
    let is_local = !is_known && state.queue().catalogue().switches(name).is_ok();
    drop(state);
    let reachability = lock(&sharing.reachability);
    let is_settled = match is_known {
        true => reachability.is_silent,
        false => {
            reachability.absent.get(name).is_some_and(|since| since.elapsed() < ABSENCE_MEMORY)
        }
    };
    drop(reachability);
    if is_local || is_settled || name.check_unreserved().is_err() {
        return Ok(());
    }
    fetch(sharing, name).or_else(|problem| if is_known { Ok(()) } else { Err(problem) })
}

pub fn look_up_all(sharing: &'static Sharing) {
    if lock(&sharing.reachability).is_silent {
        return;
    }
    let mut unlisted: HashSet<_> = lock(&sharing.known).names().into_iter().collect();
    let Ok(Some(records)) = ask(sharing, Record::read_all) else { return };
    for (name, record) in records.into_iter().filter_map(|record| Some((record.name()?, record))) {
        if !sharing.service.state().queue().catalogue().is_local(&name) {
            unlisted.remove(&name);
            known::remember(sharing, &name, record, Occasion::Listed);
        }
    }
    unlisted.iter().for_each(|name| known::forget(sharing, name));
}

/// Follows the queues that have jobs, and finds out when a silent directory is back.
pub fn keep_fresh(sharing: &'static Sharing) {
    loop {
        let mut busy = Vec::new();
        listing::each_printer(sharing.service, |queue, entry| {
            if entry.setup.policy.is_stand_in && queue.load_of(entry.name()).0 > 0 {
                busy.push(entry.name().clone());
            }
        });
        // A failure is in the log, and the next round tries again.
        let _ = busy.iter().try_for_each(|name| fetch(sharing, name));
        if busy.is_empty() && lock(&sharing.reachability).is_silent {
            let _ = ask(sharing, |_, _| Ok(()));
        }
        if let Some(link) = sharing.link() {
            link.reader.close_if_idle();
            link.writer.close_if_idle();
        }
        std::thread::sleep(REFRESH_INTERVAL);
    }
}
