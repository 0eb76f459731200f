//! Settings for reaching other machines, and printers that hang on terminals.

use std::fmt::{self, Display};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::time::Seconds;
use crate::{Name, Problem, Result};

/// How one LPD server wants its jobs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LpdSettings {
    pub data_first: bool,
    pub reserved_port: bool,
    pub one_file_per_job: bool,
    /// The format letter for every job, whatever it holds.
    pub format: Option<u8>,
}

/// The `lpadmin -o` words that are kept among a printer's options but hidden from its interface.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoteSettings {
    pub lpd: LpdSettings,
    /// The one certificate that an `ipps://` printer may show.
    pub pin: Option<Fingerprint>,
    /// The terminfo type of the terminal that the printer is plugged into.
    pub terminal: Option<Name>,
}

impl RemoteSettings {
    pub fn has_key(key: &str) -> bool {
        Self::default().set(key, "") == Ok(true)
    }

    /// Sets one key; an empty value resets it. Returns false for a key that is not ours.
    pub fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        let bad = |remedy: String| Problem::bad_value(&format!("{key} value"), value, remedy);
        let either = |off: &str, on: &str| match value.to_ascii_lowercase() {
            word if word.is_empty() || word == off || word == on => Ok(word == on),
            _ => Err(bad(format!("Use {off} or {on}."))),
        };
        let given = Some(value).filter(|value| !value.is_empty());
        match key {
            "lpd-first" => self.lpd.data_first = either("control", "data")?,
            "lpd-source" => self.lpd.reserved_port = either("any", "reserved")?,
            "lpd-files" => self.lpd.one_file_per_job = either("all", "one")?,
            "lpd-format" => {
                self.lpd.format = match value.as_bytes() {
                    [] => None,
                    [letter @ b'a'..=b'z'] => Some(*letter),
                    _ => return Err(bad("Give one small letter, such as l or f.".into())),
                }
            }
            "ipp-pin" => self.pin = given.map(str::parse).transpose()?,
            "via-terminal" => self.terminal = given.map(str::parse).transpose()?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

/// The SHA-256 digest of a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint(pub [u8; 32]);

impl FromStr for Fingerprint {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let digits = lower.trim_start_matches("sha256:").chars().filter(|c| *c != ':');
        let digits: Option<Vec<u32>> = digits.map(|c| c.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len() == 64).ok_or_else(|| {
            Problem::bad_value(
                "certificate fingerprint",
                text,
                "Give the 64 hexadecimal digits of its SHA-256 digest.",
            )
        })?;
        Ok(Self(std::array::from_fn(|at| (digits[2 * at] << 4 | digits[2 * at + 1]) as u8)))
    }
}

impl Display for Fingerprint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(out, "{byte:02x}"))
    }
}

/// The argument of `lpsystem -T` or `-R`: minutes, a time with a unit, or `n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Wait {
    Never,
    For(Seconds),
}

impl FromStr for Wait {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let unit = if lower.ends_with(|c: char| c.is_ascii_digit()) { "m" } else { "" };
        match lower.as_str() {
            "n" | "never" => Ok(Self::Never),
            _ => format!("{lower}{unit}").parse().map(Self::For).map_err(|_| {
                Problem::bad_value("length of time", text, "Give whole minutes, 30s, or n.")
            }),
        }
    }
}

impl Display for Wait {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Never => out.write_str("n"),
            Self::For(Seconds(seconds)) if seconds % 60 == 0 => write!(out, "{}", seconds / 60),
            Self::For(seconds) => write!(out, "{seconds}s"),
        }
    }
}

/// LPD's job numbers have three digits.
pub const JOB_NUMBERS: u32 = 1000;
