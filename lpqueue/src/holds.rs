//! Holds that end without their owner: at a time, or when a destination lets its new jobs go.

use std::sync::Arc;
use std::time::Duration;

use liblp::name::RequestNumber;
use liblp::request::{Hold, Request};
use liblp::{Name, Result};

use crate::Queue;

/// Timers do not follow the wall clock, which may be set meanwhile.
const LONGEST_WAIT: i64 = 60;

impl Queue {
    fn end_hold(&mut self, number: RequestNumber) {
        let request = Request { hold: None, ..(*self.jobs[&number].request).clone() };
        self.replace(Arc::new(request), false);
    }

    /// Sees that the queue wakes for the first timed hold.
    pub(crate) fn time_next_release(&mut self) {
        let Some((end, _)) = self.index.held_until.first() else { return };
        let wait = end.0.saturating_sub(self.now.wall.0).clamp(0, LONGEST_WAIT);
        let due = self.now.tick + Duration::from_secs(wait.unsigned_abs());
        self.next_release = Some(self.next_release.map_or(due, |earlier| earlier.min(due)));
    }

    pub(crate) fn release_what_is_due(&mut self) {
        while let Some(&(end, number)) = self.index.held_until.first()
            && end <= self.now.wall
        {
            self.index.held_until.pop_first();
            if !self.jobs[&number].is_retiring() {
                self.end_hold(number);
            }
        }
        self.next_release = None;
        self.time_next_release();
    }

    pub(crate) fn hold_new_jobs(&mut self, destination: &Name, holds: bool) -> Result<()> {
        self.catalogue.switches_mut(destination)?.holds_new_jobs = holds;
        let is_let_go = |number: &RequestNumber| {
            let job = &self.jobs[number];
            !holds && job.request.hold == Some(Hold::OnArrival) && !job.is_retiring()
        };
        let numbers: Vec<_> = self.numbers_for(destination).filter(is_let_go).collect();
        numbers.into_iter().for_each(|number| self.end_hold(number));
        Ok(())
    }
}
