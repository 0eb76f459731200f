//! `etc/lp/lpsched.toml`.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use liblp::paths::Paths;
use liblp::printer::Printer;
use liblp::time::Seconds;
use liblp::{Problem, Result, decode};
use lpldap::Address;
use serde::Deserialize;

use crate::setting_lines::{SettingLines, line_at};

/// The whole file.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The service account, when root starts the scheduler.
    pub user: Option<String>,
    pub log_level: LogLevel,
    pub limits: Limits,
    pub filters: Filters,
    pub lpd: Lpd,
    pub http: Http,
    pub cups: Cups,
    pub directory: Directory,
    pub mail: Mail,
    pub write: Write,
    #[serde(skip)]
    pub lines: SettingLines,
}

/// `log_level`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

/// `[limits]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub job_size: Size,
    pub jobs_per_queue: usize,
    pub jobs_per_user: usize,
    /// Unset, it follows the size of the disk.
    pub free_space: Option<Size>,
    pub connections_per_user: NonZeroUsize,
    /// How long a failed job's data stays, unless its printer says otherwise.
    pub keep_failed: Time,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            job_size: Size(256 << 30),
            jobs_per_queue: 1_000_000,
            jobs_per_user: 1_000_000,
            free_space: None,
            keep_failed: Time(Seconds(86_400)),
            connections_per_user: NonZeroUsize::new(1024).expect("not zero"),
        }
    }
}

/// `[filters]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Filters {
    pub parallel: NonZeroUsize,
    /// Seconds for each file.
    pub time_limit: NonZeroU32,
}

impl Default for Filters {
    fn default() -> Self {
        let four = NonZeroUsize::new(4).expect("not zero");
        Self {
            parallel: std::thread::available_parallelism().map_or(four, |cores| cores.max(four)),
            time_limit: NonZeroU32::new(3600).expect("not zero"),
        }
    }
}

/// `[lpd]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lpd {
    /// Each as for `--lpd`.
    pub listen: Vec<String>,
    /// Seconds that a sender may be idle.
    pub timeout: NonZeroU32,
    pub connections: NonZeroUsize,
}

impl Default for Lpd {
    fn default() -> Self {
        Self {
            listen: Vec::new(),
            timeout: NonZeroU32::new(300).expect("not zero"),
            connections: NonZeroUsize::new(1024).expect("not zero"),
        }
    }
}

/// `[cups]`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Cups {
    socket: Option<SocketAsWritten>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "give true, false or a path")]
enum SocketAsWritten {
    Usual(bool),
    Path(PathBuf),
}

impl Cups {
    pub fn socket_path(&self, paths: &Paths) -> Option<PathBuf> {
        match self.socket.as_ref()? {
            SocketAsWritten::Usual(is_wanted) => is_wanted.then(|| paths.cups_socket()),
            SocketAsWritten::Path(path) => Some(paths.etc().join(path)),
        }
    }
}

/// `[mail]`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mail {
    pub relay: Option<String>,
    pub starttls: Option<StartTls>,
    pub user: Option<String>,
    pub password_file: Option<PathBuf>,
    /// Certificates to trust beside the system's.
    pub ca_file: Option<PathBuf>,
    pub sendmail: Option<PathBuf>,
    pub from: Option<String>,
    /// Put after the `@` of a bare login.
    pub domain: Option<String>,
}

/// When mail is encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StartTls {
    Required,
    IfOffered,
    Never,
}

/// `[write]`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Write {
    pub utmp: Option<PathBuf>,
}

/// Seconds, or text such as `"7d"`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "TimeAsWritten")]
pub struct Time(pub Seconds);

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a number of seconds, or text such as \"7d\"")]
enum TimeAsWritten {
    Seconds(u32),
    Text(String),
}

impl TryFrom<TimeAsWritten> for Time {
    type Error = &'static str;

    fn try_from(written: TimeAsWritten) -> Result<Self, Self::Error> {
        match written {
            TimeAsWritten::Seconds(seconds) => Ok(Self(Seconds(seconds))),
            TimeAsWritten::Text(text) => (text.trim().to_ascii_lowercase().parse().map(Self))
                .map_err(|_| "give a whole number and s, m, h or d"),
        }
    }
}

/// Bytes, or text such as `"2GiB"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "SizeAsWritten")]
pub struct Size(pub u64);

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a number of bytes, or text such as \"2GiB\"")]
enum SizeAsWritten {
    Bytes(u64),
    Text(String),
}

impl TryFrom<SizeAsWritten> for Size {
    type Error = &'static str;

    fn try_from(written: SizeAsWritten) -> Result<Self, Self::Error> {
        let text = match written {
            SizeAsWritten::Bytes(bytes) => return Ok(Self(bytes)),
            SizeAsWritten::Text(text) => text.to_ascii_uppercase(),
        };
        let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let power = ["", "K", "M", "G", "T"].iter().position(|prefix| {
            matches!(text[digits.len()..].strip_prefix(prefix), Some("" | "B" | "IB"))
        });
        let bytes = power
            .and_then(|power| digits.trim().parse::<u64>().ok()?.checked_mul(1 << (10 * power)));
        bytes.map(Self).ok_or("give a whole number and KiB, MiB, GiB or TiB")
    }
}

impl Settings {
    pub fn read(paths: &Paths) -> Result<Self> {
        let path = paths.settings();
        if !path.exists() {
            return Ok(Self::default());
        }
        let bytes = decode::normalise(&decode::read_limited(&path)?);
        let text = decode::lossy(&bytes);
        let settings = toml::from_str(&text).map_err(|error: toml::de::Error| {
            let line = line_at(&text, error.span().map_or(0, |span| span.start));
            Problem::new(
                format!("{}, line {line}: {}.", path.display(), error.message().trim()),
                "Correct that line.",
            )
        })?;
        Ok(Self { lines: SettingLines::new(&path, &text), ..settings })
    }
}

/// `[directory]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Directory {
    /// For printers without a `publish=` of their own.
    pub publish: bool,
    /// Where clients reach this server's LPD port.
    #[serde(deserialize_with = "address")]
    pub address: Option<String>,
    pub look_up: bool,
    /// Seconds that a look-up waits for each server.
    pub timeout: NonZeroU32,
    /// Seconds between comparisons of all that is published with the directory.
    pub recheck: NonZeroU32,
}

fn address<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    let text = String::deserialize(input)?;
    let mistake = |_| serde::de::Error::custom("write HOST or HOST:PORT, with IPv6 in [ ]");
    Address::parse(&text, 1).map_err(mistake).map(|_| Some(text))
}

impl Default for Directory {
    fn default() -> Self {
        Self {
            publish: false,
            address: None,
            look_up: true,
            timeout: NonZeroU32::new(3).expect("not zero"),
            recheck: NonZeroU32::new(300).expect("not zero"),
        }
    }
}

impl Directory {
    pub fn publishes(&self, printer: &Printer) -> bool {
        printer.delivery.publish.unwrap_or(self.publish)
    }
}

/// `[http]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Http {
    /// Each as for `--http`.
    pub listen: Vec<String>,
    pub names: Vec<String>,
    /// Whether the queues that render are announced by DNS-SD.
    pub announce: bool,
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
    /// Seconds that a client may be idle.
    pub timeout: NonZeroU32,
    pub connections: NonZeroUsize,
}

impl Default for Http {
    fn default() -> Self {
        Self {
            listen: Vec::new(),
            names: Vec::new(),
            announce: false,
            certificate: None,
            key: None,
            timeout: NonZeroU32::new(300).expect("not zero"),
            connections: NonZeroUsize::new(512).expect("not zero"),
        }
    }
}
