//! Submits numbered jobs through `lp`, `enq`, LPD and IPP and changes the configuration, while the
//! scheduler is killed, the power is cut, the disk fills, and printers reset, stall or vanish.
//!
//! `CRASH_ROUNDS` and `CRASH_SEED` choose the rounds. The seed fixes what is done and in which
//! order; the moment at which each blow lands also depends on the machine.

#[path = "../support/mod.rs"]
mod support;

mod checks;
mod clients;
mod file_errors;
mod printers;
mod round;

use std::io::Write;

use round::Site;
use support::root_or_skip;

/// SplitMix64.
#[derive(Clone)]
pub struct Random(u64);

impl Random {
    pub fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) % limit
    }

    pub fn fork(&mut self) -> Self {
        Self(self.below(u64::MAX))
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect(name))
}

#[test]
fn no_job_is_lost_or_silently_printed_twice() {
    if !root_or_skip() {
        return;
    }
    let (first, rounds) = (setting("CRASH_SEED", 1), setting("CRASH_ROUNDS", 20));
    let mut site = Site::new("");
    for seed in first..first + rounds {
        assert_eq!(site.round(seed), [""; 0], "in the round with the seed {seed}");
    }
    let has_worked = |door| site.tally.acknowledged.get(door) >= Some(&(rounds / 4));
    // A single round, run to follow up a violation, may strike before any job is in.
    assert!(rounds < 20 || clients::Door::ALL.iter().all(has_worked), "{:?}", site.tally);
    let _ = writeln!(std::io::stderr(), "{rounds} rounds: {:?}", site.tally);
}

/// eatmydata turns every sync of the scheduler into nothing.
#[test]
fn without_the_syncs_the_harness_reports_losses() {
    if !root_or_skip() {
        return;
    }
    let mut site = Site::new("eatmydata");
    let violations = (1..=20)
        .flat_map(|seed| site.power_cut_round(seed))
        .find(|violation| violation.starts_with("lost: "));
    assert!(violations.is_some());
}
