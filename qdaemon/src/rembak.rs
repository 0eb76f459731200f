//! `rembak`. In qconfig the scheduler stands in for it and needs only its flags; the program is for
//! backends of a site's own that end by calling it.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgMatches, Args, FromArgMatches, Parser};
use liblp::aix::Report;
use liblp::cli::{self, Run};
use liblp::console::Console;
use liblp::device::{Device, Endpoint};
use liblp::problem::{OnFile, describe};
use liblp::remote::LpdSettings;
use liblp::{Problem, Result, Text};
use lpsystem::Document;
use lpsystem::lpd::{Client, Format, Job};
use lpsystem::net::Patience;

use crate::jobs::JobNumber;
use crate::qconfig::bracketed;

const EXIT_FATAL: u8 = 66;
const DEFAULT_PATIENCE: Duration = Duration::from_secs(90);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Args, Clone, Debug, PartialEq, Eq)]
pub struct RemoteFlags {
    /// The server
    #[arg(short = 'S', value_name = "HOST[:PORT]", value_parser = cli::text())]
    server: Option<Text>,
    /// The queue there
    #[arg(short = 'P', value_name = "QUEUE", value_parser = cli::text())]
    queue: Option<Text>,
    /// The status filter, whose name says whether the server is AIX [default: aixshort]
    #[arg(short = 'N', value_name = "FILTER")]
    filter: Option<PathBuf>,
    /// An argument for the backend on an AIX server
    #[arg(short = 'o', value_name = "ARGUMENT", value_parser = cli::text(), allow_hyphen_values = true)]
    options: Vec<Text>,
    /// Send those arguments to any server
    #[arg(short = 'X')]
    always_sends_options: bool,
    /// Send the control file before the data
    #[arg(short = 'C')]
    control_first: bool,
    /// Send from a port below 1024
    #[arg(short = 'p')]
    reserved_port: bool,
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
            self.patience().as_secs(),
        )
    }

    fn patience(&self) -> Duration {
        self.minutes.map_or(DEFAULT_PATIENCE, |it| Duration::from_secs(60 * u64::from(it.max(1))))
    }
}

/// Sends files to an LPD server, shows its queue, or cancels jobs there
///
/// Within a job it tries again until the server is back.
#[derive(Parser)]
#[command(after_help = "Example:\n  rembak -S sun -P laser -N /usr/lib/lpd/bsdshort \"$file\"")]
pub struct Rembak {
    #[command(flatten)]
    remote: RemoteFlags,
    /// Show the server's short listing
    #[arg(short = 'q', group = "question")]
    short: bool,
    /// Show its long listing
    #[arg(short = 'L', group = "question")]
    long: bool,
    /// Cancel the jobs of -# and -u
    #[arg(short = 'x', group = "question")]
    cancels: bool,
    /// Only this job
    #[arg(short = '#', value_name = "JOB", requires = "question")]
    numbers: Vec<JobNumber>,
    /// Only the jobs of this user
    #[arg(short = 'u', value_name = "USER", requires = "question", value_parser = cli::text())]
    users: Vec<Text>,
    #[arg(value_name = "FILE", required_unless_present = "question", conflicts_with = "question")]
    files: Vec<PathBuf>,
}

fn fact(variable: &str) -> Option<Text> {
    std::env::var_os(variable).map(|value| Text::cleaned(value.as_bytes(), usize::MAX))
}

fn own_login() -> Text {
    Text::cleaned(lpsystem::own_login(), usize::MAX)
}

/// Returns false outside a job.
fn report_waiting(is_waiting: bool) -> bool {
    let report = |mut client: liblp::client::Client| client.ask(Report::Waiting(is_waiting));
    fact("PIOJOBNUM").is_some() && liblp::client::Client::connect().and_then(report).is_ok()
}

impl Rembak {
    fn job(&self) -> Result<Job> {
        let document = |path: &PathBuf| {
            let name = Text::cleaned(path.as_os_str().as_bytes(), usize::MAX);
            Document::at(path.clone(), fact("PIOTITLE").unwrap_or(name)).on_file("read", path)
        };
        let documents: Vec<_> = self.files.iter().map(document).collect::<Result<_>>()?;
        let number = |variable| fact(variable)?.to_string().parse::<u64>().ok();
        let job_number = number("PIOJOBNUM").unwrap_or(std::process::id().into()) % 1000;
        Ok(Job {
            title: fact("PIOTITLE").unwrap_or_default(),
            banner: fact("PIOHEADER").is_some_and(|header| header.as_bytes() != b"never"),
            copies: number("PIOCOPIES").unwrap_or(1).clamp(1, 1_000_000) as u32,
            format: match documents.iter().all(Document::looks_like_text) {
                true => Format::TEXT,
                false => Format::RAW,
            },
            extra_lines: self.remote.option_lines(&[]),
            ..Job::new(job_number as u32, fact("PIOFROM").unwrap_or_else(own_login), documents)
        })
    }

    fn ask(&self, client: &Client) -> std::io::Result<Vec<u8>> {
        let numbers = self.numbers.iter().map(|number| number.0.to_string().into_bytes());
        let words = numbers.chain(self.users.iter().map(|user| user.as_bytes().to_vec()));
        let selectors: Vec<_> = words.map(|word| lpsystem::plain::word(&word)).collect();
        match self.cancels {
            true => client.remove(&own_login(), &selectors),
            false => client.status(self.long, &selectors),
        }
    }
}

fn send(client: &Client, job: &Job) -> std::io::Result<()> {
    let mut pause = Duration::from_secs(1);
    loop {
        match client.send(job) {
            Err(error) if error.reach <= lpsystem::Reach::Refused && report_waiting(true) => {
                std::thread::sleep(pause);
                pause = (pause * 2).min(LONGEST_PAUSE);
                report_waiting(false);
            }
            sent => return sent.map_err(|error| error.cause),
        }
    }
}

impl Run for Rembak {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let unnamed = || Problem::new("No remote queue is named.", "Give -S HOST and -P QUEUE.");
        let device = self.remote.device().ok_or_else(unnamed)??;
        let Endpoint::Lpd(queue) = device.endpoint() else { return Err(unnamed()) };
        if self.remote.trace.is_some() {
            console.warn(&Problem::note("-D writes no trace."));
        }
        let settings = LpdSettings {
            data_first: !self.remote.control_first,
            reserved_port: self.remote.reserved_port,
            ..LpdSettings::default()
        };
        let client = Client { queue, settings, watch: &Patience(self.remote.patience()) };
        let done = match self.files.is_empty() {
            true => self.ask(&client).map(|it| console.line(liblp::text::printable_lines(&it))),
            false => send(&client, &self.job()?),
        };
        done.map_err(|error| {
            console.set_status(EXIT_FATAL);
            Problem::new(
                format!("Can't reach {device}: {}.", describe(&error)),
                "Check the server.",
            )
        })
    }
}
