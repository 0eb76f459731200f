//! The `lpadmin -o` settings that the scheduler acts on itself and interfaces never see.

use serde::{Deserialize, Serialize};

use crate::time::Seconds;
use crate::{Problem, Result};

/// How a TCP connection ends once the job is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Close {
    /// Close our side, then wait for the printer to close its own.
    Half,
    /// Keep our side open until the printer closes.
    Wait,
    /// Close our side, and wait only so long for the printer.
    Linger,
}

/// How a printer's jobs are sent, retried and kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delivery {
    /// The longest pause between tries at a faulted printer. Unset, `lpsystem -R` may give one.
    pub retry: Option<Seconds>,
    /// How often an interrupted job is sent again before it is held.
    pub resend: u16,
    pub close: Close,
    /// The longest wait for the printer to close, once it has acknowledged every byte.
    pub linger: Option<Seconds>,
    /// How long a printer may take no data before that is reported; 0 is never.
    pub stall: Seconds,
    /// Whether a job counts as printed only when the printer says so in PJL.
    pub confirm_by_pjl: bool,
    /// How long a finished job stays in the spool for reprinting.
    pub keep: Seconds,
    /// How long a failed job stays; unset, the scheduler's settings decide.
    pub keep_failed: Option<Seconds>,
    /// Whether it is in the LDAP directory; unset, the scheduler's settings decide.
    pub publish: Option<bool>,
}

impl Default for Delivery {
    fn default() -> Self {
        Self {
            retry: None,
            resend: 2,
            close: Close::Half,
            linger: None,
            stall: Seconds(120),
            confirm_by_pjl: false,
            keep: Seconds(0),
            keep_failed: None,
            publish: None,
        }
    }
}

impl Delivery {
    pub const DEFAULT_RETRY: Seconds = Seconds(60);

    pub fn close_deadline(&self) -> Option<Seconds> {
        self.linger.or((self.close == Close::Linger).then_some(Seconds(10)))
    }

    /// Sets one key; an empty value resets it. Returns false for a key that is not ours.
    pub fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        let default = Self::default();
        let bad = |remedy: &str| Problem::bad_value(&format!("{key} value"), value, remedy);
        let seconds = || {
            let parsed = (!value.is_empty()).then(|| value.parse::<Seconds>()).transpose();
            parsed.map_err(|problem| problem.at(key))
        };
        match (key, value.to_ascii_lowercase().as_str()) {
            ("retry", _) => match seconds()? {
                Some(Seconds(0)) => return Err(bad("Give 1 second or more.")),
                retry => self.retry = retry,
            },
            ("linger", _) => self.linger = seconds()?,
            ("stall", _) => self.stall = seconds()?.unwrap_or(default.stall),
            ("keep", _) => self.keep = seconds()?.unwrap_or(default.keep),
            ("keep-failed", _) => self.keep_failed = seconds()?,
            ("resend", "") => self.resend = default.resend,
            ("resend", count) => {
                self.resend = count.parse().map_err(|_| bad("Give a count from 0 to 65535."))?;
            }
            ("close", "" | "half") => self.close = Close::Half,
            ("close", "wait") => self.close = Close::Wait,
            ("close", "linger") => self.close = Close::Linger,
            ("close", _) => return Err(bad("Use half, wait or linger.")),
            ("confirm", "" | "none") => self.confirm_by_pjl = false,
            ("confirm", "pjl") => self.confirm_by_pjl = true,
            ("confirm", _) => return Err(bad("Use pjl or none.")),
            ("publish", "") => self.publish = None,
            ("publish", "yes" | "true") => self.publish = Some(true),
            ("publish", "no" | "false") => self.publish = Some(false),
            ("publish", _) => return Err(bad("Use yes or no.")),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Every setting, as key and value.
    pub fn entries(&self) -> [(&'static str, String); 9] {
        let or_blank = |time: Option<Seconds>| time.map(|it| it.to_string()).unwrap_or_default();
        let close = match self.close {
            Close::Half => "half",
            Close::Wait => "wait",
            Close::Linger => "linger",
        };
        [
            ("retry", self.retry.unwrap_or(Self::DEFAULT_RETRY).to_string()),
            ("resend", self.resend.to_string()),
            ("close", close.into()),
            ("linger", or_blank(self.linger)),
            ("stall", self.stall.to_string()),
            ("confirm", if self.confirm_by_pjl { "pjl" } else { "none" }.into()),
            ("keep", self.keep.to_string()),
            ("keep-failed", or_blank(self.keep_failed)),
            ("publish", self.publish.map_or("", |yes| if yes { "yes" } else { "no" }).into()),
        ]
    }

    /// The settings that differ from the defaults, and a `retry` that was given, as `key=value`.
    pub fn changed_words(&self) -> impl Iterator<Item = String> {
        let pairs = self.entries().into_iter().zip(Self::default().entries());
        pairs
            .filter(|(own, default)| own != default || (own.0 == "retry" && self.retry.is_some()))
            .map(|((key, value), _)| format!("{key}={value}"))
    }
}
