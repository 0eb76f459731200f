//! The `lpadmin -o` settings that CUPS gives to printers and classes alike.

use serde::{Deserialize, Serialize};

use crate::handling::Handling;
use crate::options::Word;
use crate::priority::Priority;
use crate::ticket::Key;
use crate::time::Seconds;
use crate::{Problem, Result};

/// What follows when a job fails on a printer that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ErrorPolicy {
    AbortJob,
    RetryCurrentJob,
    RetryJob,
    StopPrinter,
}

impl ErrorPolicy {
    pub const ALL: [Self; 4] =
        [Self::AbortJob, Self::RetryCurrentJob, Self::RetryJob, Self::StopPrinter];

    pub fn keyword(self) -> &'static str {
        ["abort-job", "retry-current-job", "retry-job", "stop-printer"][self as usize]
    }
}

/// What each user may print on a destination. 0 is no limit, and for the period for ever.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quota {
    pub kibibytes: u32,
    pub pages: u32,
    pub period: Seconds,
}

impl Quota {
    pub fn is_set(self) -> bool {
        self.kibibytes > 0 || self.pages > 0
    }
}

/// A destination's quota, policy, sharing, and what its jobs start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rules {
    pub quota: Quota,
    pub error_policy: ErrorPolicy,
    /// Whether the hosts that are admitted may print on it.
    pub is_shared: bool,
    pub handling: Option<Handling>,
    pub priority: Option<Priority>,
}

impl Default for Rules {
    fn default() -> Self {
        let (quota, error_policy) = (Quota::default(), ErrorPolicy::RetryJob);
        Self { quota, error_policy, is_shared: true, handling: None, priority: None }
    }
}

/// CUPS's settings that nothing here acts on: the value that asks for nothing, and what is so.
const WITHOUT_EFFECT: [(&str, &str, &str); 6] = [
    ("printer-op-policy", "default", "Its user list decides who prints; see lpadmin -u."),
    ("cupsIPPSupplies", "false", "Supplies are not polled."),
    ("cupsSNMPSupplies", "false", "Supplies are not polled."),
    ("auth-info-required", "none", "Users are not asked for a login; see lpadmin --login."),
    ("port-monitor", "none", "Data goes out as it is."),
    ("job-cancel-after", "0", "A job is never cancelled for taking long."),
];

pub fn is_without_effect(key: &str) -> bool {
    WITHOUT_EFFECT.iter().any(|(known, ..)| *known == key)
}

/// For a word of `lpadmin -o` that is taken and does not do all that it asks.
pub fn warning(word: Word) -> Option<Problem> {
    let (key, value) = (word.key(), word.text());
    let (_, harmless, remedy) = WITHOUT_EFFECT.iter().find(|it| it.0 == plain_key(&key))?;
    (!value.is_empty() && !value.eq_ignore_ascii_case(harmless))
        .then(|| Problem::new(format!("The option \"{key}={value}\" has no effect."), *remedy))
}

/// CUPS writes the default of an option as `KEY-default`.
pub fn plain_key(key: &str) -> &str {
    let is_known = |it: &&str| {
        Key::of(Word(it.as_bytes())).is_some() || Rules::has_key(it) || is_without_effect(it)
    };
    key.strip_suffix("-default").filter(is_known).unwrap_or(key)
}

impl Rules {
    pub fn has_key(key: &str) -> bool {
        Self::default().set(key, "") == Ok(true)
    }

    /// Sets one key; an empty value resets it. Returns false for a key that is not ours.
    pub fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        let bad = |remedy: &str| Problem::bad_value(&format!("{key} value"), value, remedy);
        let (given, lower) = (Some(value).filter(|it| !it.is_empty()), value.to_ascii_lowercase());
        let limit = || {
            let parsed = given.map_or(Ok(0), str::parse);
            parsed.map_err(|_| bad("Give a whole number, or 0 for no limit."))
        };
        match key {
            "job-k-limit" => self.quota.kibibytes = limit()?,
            "job-page-limit" => self.quota.pages = limit()?,
            "job-quota-period" => {
                let period = given.map_or(Ok(Seconds(0)), str::parse);
                self.quota.period = period.map_err(|problem: Problem| problem.at(key))?
            }
            "printer-error-policy" if given.is_none() => self.error_policy = ErrorPolicy::RetryJob,
            "printer-error-policy" => {
                let known = ErrorPolicy::ALL.into_iter().find(|it| it.keyword() == lower);
                let remedy = "Use abort-job, retry-job, retry-current-job or stop-printer.";
                self.error_policy = known.ok_or_else(|| bad(remedy))?
            }
            "printer-is-shared" => {
                self.is_shared = match lower.as_str() {
                    "" | "true" | "yes" | "on" => true,
                    "false" | "no" | "off" => false,
                    _ => return Err(bad("Use true or false.")),
                }
            }
            "job-hold-until" => {
                let handling = given.map(Handling::of_hold_until).transpose()?;
                self.handling = handling.filter(|it| *it != Handling::Resume)
            }
            "job-priority" => self.priority = given.map(Priority::of_ipp).transpose()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn entries(&self) -> [(&'static str, String); 7] {
        [
            ("job-k-limit", self.quota.kibibytes.to_string()),
            ("job-page-limit", self.quota.pages.to_string()),
            ("job-quota-period", self.quota.period.to_string()),
            ("printer-error-policy", self.error_policy.keyword().into()),
            ("printer-is-shared", self.is_shared.to_string()),
            ("job-hold-until", self.handling.map(Handling::as_hold_until).unwrap_or_default()),
            ("job-priority", self.priority.map(|it| it.for_ipp().to_string()).unwrap_or_default()),
        ]
    }

    /// The settings that differ from the defaults.
    pub fn changed_entries(&self) -> impl Iterator<Item = (&'static str, String)> {
        let pairs = self.entries().into_iter().zip(Self::default().entries());
        pairs.filter(|(own, usual)| own != usual).map(|(own, _)| own)
    }

    pub fn changed_words(&self) -> impl Iterator<Item = String> {
        self.changed_entries().map(|(key, value)| format!("{key}={value}"))
    }
}
