//! `rembak`. In qconfig the scheduler stands in for it and needs only its flags; the program is for
//! backends of a site's own that end by calling it.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgMatches, Parser};
use liblp::aix::Report;
use liblp::cli::{self, Run};
use liblp::console::Console;
use liblp::device::Endpoint;
use liblp::problem::{OnFile, describe};
use liblp::remote::LpdSettings;
use liblp::{Problem, Result, Text};
use lpsystem::Document;
use lpsystem::lpd::{Client, Format, Job};
use lpsystem::net::Patience;

use crate::jobs::JobNumber;
use crate::remote_flags::RemoteFlags;

const EXIT_FATAL: u8 = 66;
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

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
        let client = Client { queue, settings, watch: &Patience(self.remote.timeout()) };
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
