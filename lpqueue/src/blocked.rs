//! Finds out whose trouble it is when a job cannot go and the answer does not say, as with an LPD
//! server's refusal or a spool file that cannot be read.
//!
//! The printer has a fault, and the job stays first in line. Once it has been blocked a few times,
//! each further try is followed at once by a trial of some jobs behind it. If one of those gets
//! through and the first is then blocked again, the trouble is its own, and it is held. So are
//! the same user's other jobs that were passed, if they are refused in the same words. A printer
//! that takes nothing holds no job, and when it recovers the jobs go in their order.

use liblp::Name;
use liblp::name::RequestNumber;
use liblp::request::Request;
use liblp::run::RunEnd;

use crate::Queue;
use crate::job::Job;
use crate::printer::{Blockage, PrinterEntry};

/// Trouble that passes within these tries lets no job pass another.
const TRIES_BEFORE_TRIAL: u32 = 3;
const MOST_TRIALS_IN_A_ROW: usize = 3;

impl Blockage {
    /// Whether a new job would be put on trial.
    pub fn wants_trial(&self) -> bool {
        self.tries >= TRIES_BEFORE_TRIAL
    }
}

/// What the end of a run has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Nothing,
    /// Another job is to be tried at once.
    TrialFollows,
    /// Jobs behind the first are blocked too.
    PrinterIsAtFault,
    JobIsAtFault,
}

/// Whether a peer that refuses the one will probably refuse the other.
fn are_alike(blocked: &Request, other: &Request) -> bool {
    (&blocked.owner.user, &blocked.detected_type) == (&other.owner.user, &other.detected_type)
        && blocked.documents.len() == other.documents.len()
        && blocked.size() / 2 <= other.size()
}

impl Queue {
    pub(crate) fn judge_blockage(
        &mut self,
        printer: &Name,
        number: RequestNumber,
        end: &RunEnd,
    ) -> Finding {
        let Some(entry) = self.catalogue.printers.get_mut(printer) else {
            return Finding::Nothing;
        };
        let blockage = &mut entry.blockage;
        let was_trial = blockage.trial.take() == Some(number);
        let was_passed = blockage.passed.take() == Some(number);
        let user = self.jobs.get(&number).map(|job| &job.request.owner.user);
        let is_like_the_last = |why: &String| {
            let last = blockage.own_refusal.as_ref();
            Some(number) < blockage.passed_by
                && last.is_some_and(|it| (Some(&it.0), &it.1) == (user, why))
        };
        match end {
            RunEnd::Blocked(why) if was_passed || is_like_the_last(why) => {
                blockage.own_refusal = user.map(|user| (user.clone(), why.clone()).into());
                return Finding::JobIsAtFault;
            }
            RunEnd::Blocked(_) => {}
            RunEnd::Printed if was_trial => {
                (blockage.passed, blockage.passed_by) =
                    (blockage.blocked.first().copied(), Some(number));
                return Finding::Nothing;
            }
            _ if was_trial => return Finding::Nothing,
            _ => {
                *blockage = Blockage::default();
                return Finding::Nothing;
            }
        }
        if !was_trial {
            blockage.tries = blockage.tries.saturating_add(1);
            blockage.blocked.clear();
        }
        blockage.blocked.push(number);
        self.jobs.entry(number).and_modify(|job| job.blocks = job.blocks.saturating_add(1));
        let trial = self.choose_trial(&self.catalogue.printers[printer]);
        self.catalogue.printers.entry(printer.clone()).and_modify(|it| it.blockage.trial = trial);
        match trial {
            Some(_) => Finding::TrialFollows,
            None if was_trial => Finding::PrinterIsAtFault,
            None => Finding::Nothing,
        }
    }

    /// Every job gets its turn: first the next in line, then those unlike the blocked one.
    fn choose_trial(&self, entry: &PrinterEntry) -> Option<RequestNumber> {
        let blocked = &entry.blockage.blocked;
        if !entry.blockage.wants_trial() || blocked.len() > MOST_TRIALS_IN_A_ROW {
            return None;
        }
        let first = &self.jobs.get(blocked.first()?)?.request;
        let is_unlikely = |job: &Job| blocked.len() > 1 && are_alike(first, &job.request);
        let ranks = self.open_lanes(entry).flat_map(|lane| &lane.jobs);
        let jobs = ranks.filter(|rank| !blocked.contains(&rank.number));
        let ready = jobs.map(|rank| &self.jobs[&rank.number]).filter(|job| !job.awaits_filter());
        let best = ready.min_by_key(|job| (job.blocks, is_unlikely(job), job.rank()));
        best.map(|job| job.request.id.number)
    }
}
