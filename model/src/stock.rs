//! The stock interfaces, as scripts and as the code that stands in for an unedited script.
//!
//! [`Model::print`] follows the scripts step for step; a test holds both to the same bytes.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use liblp::layout::Layout;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::ticket::Ticket;
use liblp::{Name, Problem};

use crate::banner::{self, Banner};
use crate::data::{self, Treatment};
use crate::job_options::{BannerPlace, JobOptions};
use crate::port::{Port, send_control};
use crate::setup::Target;
use crate::stty;
use crate::terminfo::PrinterType;

const STANDARD: &str = include_str!("../standard");
const RAW: &str = include_str!("../raw");

/// Every model by name. `PS` is `standard` with other defaults in `lpadmin`, and `everywhere` is `raw`
/// after rendering.
pub const SCRIPTS: [(&str, &str); 5] = [
    ("standard", STANDARD),
    ("raw", RAW),
    ("PS", STANDARD),
    ("everywhere", RAW),
    ("network", include_str!("../network")),
];

/// A script that the scheduler can run without a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Standard,
    Raw,
}

/// What a script would get in its arguments and environment.
pub struct Job<'a> {
    pub id: &'a [u8],
    pub user: &'a [u8],
    pub title: &'a [u8],
    pub copies: u32,
    pub ticket: &'a Ticket,
    pub files: &'a [PathBuf],
    pub kind: &'a PrinterType,
    pub content_type: &'a Name,
    pub charset: Option<&'a Name>,
    pub paths: &'a Paths,
}

/// Why a stock model stopped: the job's trouble or the port's.
#[derive(Debug)]
pub enum Failure {
    /// The job cannot print.
    Job(Problem),
    Port(io::Error),
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Job(problem)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Port(error)
    }
}

impl Job<'_> {
    fn target(&self) -> Target<'_> {
        Target { kind: self.kind, content_type: self.content_type.clone(), paths: self.paths }
    }

    /// Sets a serial line as the standard model does, for data in which nothing may change.
    pub fn set_line_for_binary(&self, port: &dyn Port) -> liblp::Result<()> {
        let settings = format!("{} {} -opost", stty::STANDARD, self.ticket.stty());
        port.terminal().map_or(Ok(()), |line| stty::apply(line, &settings))
    }

    fn banner(&self) -> Banner<'_> {
        Banner { id: self.id, user: self.user, title: self.title }
    }

    fn send_files(
        &self,
        port: &mut dyn Port,
        treatment: Treatment,
        mut between: impl FnMut(&mut dyn Port) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let paths = (0..self.copies).flat_map(|_| self.files);
        for (index, path) in paths.enumerate() {
            let mut file = File::open(path).on_file("read", path)?;
            if index > 0 {
                between(port)?;
            }
            data::send_file(port, &mut file, treatment)?;
        }
        Ok(())
    }
}

fn set_line(port: &dyn Port, defaults: &str, options: &JobOptions) -> liblp::Result<()> {
    port.terminal()
        .map_or(Ok(()), |line| stty::apply(line, &format!("{defaults} {}", options.stty)))
}

impl Model {
    /// The model that `script` is an unedited copy of, if it can print `job` without a process.
    pub fn standing_in_for(script: &[u8], job: &Job) -> Option<Self> {
        if script == STANDARD.as_bytes() && job.target().initialisation_program().is_none() {
            let has_banner =
                JobOptions::new(job.ticket, &job.target()).banner != BannerPlace::Nowhere;
            let is_rendered =
                has_banner && job.banner().language_to_render(&job.target(), job.ticket).is_some();
            return (!is_rendered).then_some(Self::Standard);
        }
        (script == RAW.as_bytes()).then_some(Self::Raw)
    }

    /// Adds to `remarks` what the script would write to standard error.
    pub fn print(
        self,
        job: &Job,
        port: &mut dyn Port,
        remarks: &mut Vec<String>,
    ) -> Result<(), Failure> {
        let target = job.target();
        let options = JobOptions::new(job.ticket, &target);
        if self == Self::Raw {
            set_line(port, stty::RAW, &options)?;
            let is_pdf = *job.content_type == *"pdf";
            return job.send_files(port, Treatment::Binary, |port| {
                if is_pdf { port.begin_anew() } else { Ok(()) }
            });
        }
        let mut set = |port: &mut dyn Port, layout: Layout, charset: &str| {
            let controls = target.controls(layout, charset);
            remarks.extend(target.warnings(&controls));
            send_control(port, &controls.bytes)
        };
        let banner = job.banner();

        set_line(port, stty::STANDARD, &options)?;
        if options.setup {
            target.initialise(port)?;
            set(port, job.ticket.layout()?, "")?;
        }
        if options.banner == BannerPlace::First {
            banner.print(port, &target)?;
        }
        set(port, Layout::default(), job.charset.map_or("", Name::as_str))?;
        job.send_files(port, options.data, |port| {
            if options.filebreak { target.feed(port) } else { Ok(()) }
        })?;
        if options.banner == BannerPlace::Last {
            target.feed(port)?;
            banner.print(port, &target)?;
        } else if options.eject {
            target.feed(port)?;
        }
        Ok(())
    }

    /// What the script does on SIGTERM.
    pub fn mark_stopped(self, job: &Job, port: &mut dyn Port) -> io::Result<()> {
        let target = job.target();
        match self {
            Self::Standard => banner::mark_stopped(
                port,
                &target,
                JobOptions::new(job.ticket, &target).data,
                job.id,
            ),
            Self::Raw => Ok(()),
        }
    }
}
