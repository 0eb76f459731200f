//! Wall-clock times and the lengths of time that settings give.

use std::fmt::{self, Display};
use std::str::FromStr;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::{Problem, Result};

/// Seconds since the epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Epoch(pub i64);

impl Epoch {
    pub fn now() -> Self {
        let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self(elapsed.as_secs() as i64)
    }

    fn timestamp(self) -> jiff::Timestamp {
        jiff::Timestamp::from_second(self.0).unwrap_or_default()
    }

    /// Local time through `strftime` directives.
    pub fn try_format(self, pattern: &str) -> Result<String> {
        let local = self.timestamp().to_zoned_datetime(local_zone());
        let posix = strtime::Config::new().custom(strtime::PosixCustom::new());
        strtime::BrokenDownTime::from(&local).to_string_with_config(&posix, pattern).map_err(|_| {
            Problem::bad_value("date format", pattern, "Use strftime directives such as %b %d.")
        })
    }

    /// For a pattern that is known to be good.
    pub fn format(self, pattern: &str) -> String {
        self.try_format(pattern).unwrap_or_default()
    }

    pub fn rfc3339(self) -> String {
        self.timestamp().to_string()
    }
}

/// jiff's own search lists every zone on the disk first, which takes as long as a whole command.
pub(crate) fn local_zone() -> TimeZone {
    const LIFETIME: Duration = Duration::from_secs(300);
    static KNOWN: Mutex<Option<(Instant, TimeZone)>> = Mutex::new(None);
    let from_file = || TimeZone::tzif("localtime", &std::fs::read("/etc/localtime").ok()?).ok();
    let find = || {
        let zone = if std::env::var_os("TZ").is_none() { from_file() } else { None };
        (Instant::now(), zone.unwrap_or_else(TimeZone::system))
    };
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.take_if(|(since, _)| since.elapsed() > LIFETIME);
    known.get_or_insert_with(find).1.clone()
}

/// The classic `Tue May 10 14:43:10 1994`.
impl Display for Epoch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.format("%a %b %e %H:%M:%S %Y"))
    }
}

/// A length of time written as seconds, or with the suffix `s`, `m`, `h` or `d`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seconds(pub u32);

impl Seconds {
    pub fn duration(self) -> Duration {
        Duration::from_secs(self.0.into())
    }
}

impl FromStr for Seconds {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let units = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)];
        let suffixed =
            units.iter().find_map(|&(unit, size)| Some((text.strip_suffix(unit)?, size)));
        let (digits, size) = suffixed.unwrap_or((text, 1));
        let seconds = digits.parse::<u32>().ok().and_then(|count| count.checked_mul(size));
        seconds.map(Self).ok_or_else(|| {
            Problem::bad_value("length of time", text, "Give whole seconds, or 5m, 2h, 7d.")
        })
    }
}

impl Display for Seconds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
