//! Holding and releasing a request: `lp -H`, and IPP's `job-hold-until`.

use std::fmt::{self, Display};
use std::str::FromStr;

use jiff::civil::{Time, Weekday};
use serde::{Deserialize, Serialize};

use crate::time::{Epoch, local_zone};
use crate::{Problem, Result};

const DAY: i64 = 86_400;

/// The parts of a day that IPP names, with CUPS's hours: the first, and the one after the last.
const SHIFTS: [(&str, i8, i8); 5] = [
    ("day-time", 6, 18),
    ("evening", 18, 6),
    ("night", 18, 6),
    ("second-shift", 16, 24),
    ("third-shift", 0, 8),
];

/// The argument of `-H`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Handling {
    Hold,
    Resume,
    Immediate,
    /// Print a finished request again.
    Restart,
    Until(ReleaseTime),
}

/// When a hold ends by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ReleaseTime {
    /// Seconds into a day of UTC, as CUPS has it.
    Clock(u32),
    /// By its place among the shifts, in local time.
    Shift(u8),
    Weekend,
}

impl Handling {
    /// The values of `job-hold-until` that are words.
    pub fn keywords() -> impl Iterator<Item = &'static str> {
        let shifts = SHIFTS.iter().map(|(name, ..)| *name);
        ["no-hold", "indefinite"].into_iter().chain(shifts).chain(["weekend"])
    }

    /// From a value of `job-hold-until`.
    pub fn of_hold_until(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let shift = SHIFTS.iter().position(|(name, ..)| *name == lower);
        let clock = || {
            let time = Time::strptime("%H:%M:%S", text).or_else(|_| Time::strptime("%H:%M", text));
            Some(ReleaseTime::Clock(time.ok()?.duration_since(Time::midnight()).as_secs() as u32))
        };
        match lower.as_str() {
            "no-hold" => Ok(Self::Resume),
            "indefinite" => Ok(Self::Hold),
            "weekend" => Ok(Self::Until(ReleaseTime::Weekend)),
            _ => (shift.map(|at| ReleaseTime::Shift(at as u8)).or_else(clock).map(Self::Until))
                .ok_or_else(|| {
                    let words = crate::name::join(Self::keywords(), ", ");
                    let remedy = format!("Give HH:MM in UTC, or one of {words}.");
                    Problem::bad_value("job-hold-until value", text, remedy)
                }),
        }
    }

    pub fn as_hold_until(self) -> String {
        match self {
            Self::Hold => "indefinite".into(),
            Self::Until(time) => time.to_string(),
            _ => "no-hold".into(),
        }
    }
}

impl FromStr for Handling {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "hold" => Ok(Self::Hold),
            "resume" | "release" => Ok(Self::Resume),
            "immediate" => Ok(Self::Immediate),
            "restart" => Ok(Self::Restart),
            _ => Self::of_hold_until(text).map_err(|_| {
                let remedy = "Use hold, resume, immediate, restart, or HH:MM in UTC.";
                Problem::bad_value("handling", text, remedy)
            }),
        }
    }
}

impl ReleaseTime {
    pub fn clock_at(time: Epoch) -> Self {
        Self::Clock(time.0.rem_euclid(DAY) as u32)
    }

    /// When it next comes; `None` if it is now.
    pub fn after(self, now: Epoch) -> Option<Epoch> {
        if let Self::Clock(second) = self {
            let wait = (i64::from(second) - now.0).rem_euclid(DAY);
            return (wait > 0).then_some(Epoch(now.0 + wait));
        }
        let local = jiff::Timestamp::from_second(now.0).ok()?.to_zoned_datetime(local_zone());
        let (today, hour) = (local.date(), local.hour());
        let start = match self {
            Self::Shift(at) => {
                let (_, first, end) = *SHIFTS.get(usize::from(at))?;
                if (hour - first).rem_euclid(24) < (end - first).rem_euclid(24) {
                    return None;
                }
                (if hour < first { today } else { today.tomorrow().ok()? }).at(first, 0, 0, 0)
            }
            _ if matches!(today.weekday(), Weekday::Saturday | Weekday::Sunday) => return None,
            _ => today.nth_weekday(1, Weekday::Saturday).ok()?.into(),
        };
        Some(Epoch(local_zone().to_timestamp(start).ok()?.as_second()))
    }
}

impl Display for ReleaseTime {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Clock(at) => write!(out, "{:02}:{:02}:{:02}", at / 3600, at / 60 % 60, at % 60),
            Self::Shift(at) => out.write_str(SHIFTS.get(usize::from(at)).map_or("", |it| it.0)),
            Self::Weekend => out.write_str("weekend"),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..<_>::default() })]

        #[test]
        fn a_hold_ends_within_a_week_at_a_time_that_is_due(now in 0i64..4_000_000_000, which in 2usize..9) {
            let word = Handling::keywords().chain(["7:05"]).nth(which).unwrap();
            let Ok(Handling::Until(time)) = word.parse() else { panic!("{word}") };
            prop_assert_eq!(time.to_string().parse(), Ok(Handling::Until(time)));
            if let Some(end) = time.after(Epoch(now)) {
                prop_assert!((1..=7 * DAY).contains(&(end.0 - now)));
                prop_assert_eq!(time.after(end), None);
                prop_assert_eq!(time.after(Epoch(end.0 - 1)), Some(end));
            }
        }
    }
}
