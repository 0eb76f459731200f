//! The flags of `rembak`, which stand in qconfig or on its command line.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, FromArgMatches};
use liblp::device::Device;
use liblp::{Problem, Result, Text, cli};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(90);

/// Which LPD server and queue `rembak` sends to, and how.
#[derive(Args, Clone, Debug, PartialEq, Eq)]
pub struct RemoteFlags {
    /// The server
    #[arg(short = 'S', value_name = "HOST[:PORT]", value_parser = cli::text())]
    pub(crate) server: Option<Text>,
    /// The queue there
    #[arg(short = 'P', value_name = "QUEUE", value_parser = cli::text())]
    pub(crate) queue: Option<Text>,
    /// The status filter, whose name says whether the server is AIX [default: aixshort]
    #[arg(short = 'N', value_name = "FILTER")]
    filter: Option<PathBuf>,
    /// An argument for the backend on an AIX server
    #[arg(short = 'o', value_name = "ARGUMENT", value_parser = cli::text(), allow_hyphen_values = true)]
    pub(crate) options: Vec<Text>,
    /// Send those arguments to any server
    #[arg(short = 'X')]
    always_sends_options: bool,
    /// Send the control file before the data
    #[arg(short = 'C')]
    pub(crate) control_first: bool,
    /// Send from a port below 1024
    #[arg(short = 'p')]
    pub(crate) reserved_port: bool,
    /// How long the server may be silent
    #[arg(short = 'T', value_name = "MINUTES")]
    minutes: Option<u16>,
    /// On AIX, a file for a trace; none is written
    #[arg(short = 'D', value_name = "FILE")]
    pub trace: Option<PathBuf>,
}

impl RemoteFlags {
    pub fn parse<'a>(words: impl Iterator<Item = &'a Text>) -> Result<Self> {
        let command = clap::Command::new("rembak").no_binary_name(true).args_override_self(true);
        let matches = Self::augment_args(command).try_get_matches_from(words.map(Text::as_os_str));
        matches.and_then(|matches| Self::from_arg_matches(&matches)).map_err(|_| {
            let remedy = "Use -C, -D FILE, -N FILTER, -o ARGUMENT, -p, -P, -S, -T MINUTES and -X.";
            Problem::new("Bad flags for rembak.", remedy)
        })
    }

    /// None unless both the server and its queue are named.
    pub fn device(&self) -> Option<Result<Device>> {
        let (server, queue) = (self.server.as_ref()?, self.queue.as_ref()?);
        Some(Device::on_system(&format!("{}!{queue}", bracketed(server)), ""))
    }

    pub fn takes_options(&self) -> bool {
        let filter = self.filter.as_deref().and_then(Path::file_name);
        self.always_sends_options || filter.is_none_or(|name| name.as_bytes().starts_with(b"aix"))
    }

    /// The lines of the control file for these flags' options and a job's own.
    pub fn option_lines(&self, of_job: &[Text]) -> Vec<Text> {
        let options = self.options.iter().chain(of_job).filter(|_| self.takes_options());
        options.map(|it| Text::cleaned([b"-o", it.as_bytes()].concat(), usize::MAX)).collect()
    }

    /// The same as words of `lpadmin -o`.
    pub fn printer_options(&self) -> String {
        format!(
            "lpd-first={} lpd-source={} stall={}",
            if self.control_first { "control" } else { "data" },
            if self.reserved_port { "reserved" } else { "any" },
            self.timeout().as_secs(),
        )
    }

    pub(crate) fn timeout(&self) -> Duration {
        self.minutes.map_or(DEFAULT_TIMEOUT, |it| Duration::from_secs(60 * u64::from(it.max(1))))
    }
}

/// An IPv6 address in brackets, as a URI needs it; any other host as it is.
pub fn bracketed(host: &Text) -> String {
    let host = host.to_string();
    if host.parse::<std::net::Ipv6Addr>().is_ok() { format!("[{host}]") } else { host }
}
