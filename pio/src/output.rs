//! `pioout`: the last stage of a pipeline, which has the device on its standard output.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::problem::OnFile;
use liblp::{Problem, Result};
use nix::sys::signal::{SigSet, Signal};

use crate::colon::unescape;

pub const BAD_FLAG_OR_FILE: u8 = 101;
pub const PRINTER_FAILED: u8 = 102;
const CANCELLED: u8 = 105;

/// Copies standard input to the printer
///
/// Exits with 101 for a bad flag or file, 102 if the printer fails, and 105 if the job is cancelled.
#[derive(Parser)]
#[command(after_help = "Example:\n  pioout -F '\\014' -N 1 <report.txt >/dev/lp0")]
pub struct Pioout {
    /// Bytes of the job that have printed already
    #[arg(short = 'A', value_name = "BYTES", default_value_t = 0)]
    done: u64,
    /// Bytes in the whole job, for reporting its percentage
    #[arg(short = 'B', value_name = "BYTES")]
    total: Option<u64>,
    /// How often to send the string of -D when the job is cancelled
    #[arg(short = 'C', value_name = "COUNT", default_value_t = 1)]
    cancel_count: u16,
    /// What to send when the job is cancelled; it may hold \NNN escapes
    #[arg(short = 'D', value_name = "STRING", default_value = "")]
    cancel: OsString,
    /// The form feed
    #[arg(short = 'F', value_name = "STRING", default_value = "\\014")]
    form_feed: OsString,
    /// How many form feeds follow the data
    #[arg(short = 'N', value_name = "COUNT", default_value_t = 0)]
    feeds: u16,
    /// Who is told if the printer fails
    #[arg(short = 'I', value_name = "USERS")]
    operators: Option<String>,
    /// Write to this file instead of the printer
    #[arg(short = 'O', value_name = "FILE")]
    output: Option<PathBuf>,
    /// Send this file before the data
    #[arg(short = 'P', value_name = "FILE")]
    before: Option<PathBuf>,
    /// Send this file after the data
    #[arg(short = 'S', value_name = "FILE")]
    after: Option<PathBuf>,
    /// Not supported: -E, -K, -L, -R and -W, which read the printer's status with code from AIX
    #[arg(short = 'R', short_aliases = ['E', 'K', 'L', 'W'], value_name = "VALUE")]
    read_back: Vec<OsString>,
}

impl Run for Pioout {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if !self.read_back.is_empty() {
            console.warn(&Problem::new(
                "-E, -K, -L, -R and -W have no effect: no status is read back.",
                "Remove them from mo.",
            ));
        }
        console.set_status(BAD_FLAG_OR_FILE);
        let open = |path: &Option<PathBuf>| {
            path.as_ref().map(|path| File::open(path).on_file("read", path)).transpose()
        };
        let (before, after) = (open(&self.before)?, open(&self.after)?);
        let device = match &self.output {
            Some(path) => File::create(path).on_file("write", path)?,
            None => io::stdout()
                .as_fd()
                .try_clone_to_owned()
                .on_file("use", Path::new("standard output"))?
                .into(),
        };
        self.send_cancel_string_on_sigterm(&device);
        let feeds = unescape(self.form_feed.as_bytes()).repeat(self.feeds.into());
        let boxed = |file: Option<File>| {
            file.map_or(Box::new(io::empty()) as Box<dyn Read>, |file| Box::new(file))
        };
        let data = boxed(before).chain(io::stdin()).chain(boxed(after)).chain(feeds.as_slice());
        console.set_status(PRINTER_FAILED);
        self.copy(data, device).on_file("write to", Path::new("the printer")).inspect_err(
            |problem| {
                let users = self.operators.iter().flat_map(|list| liblp::name::list_items(list));
                users.for_each(|user| qb(&["notify", user, &problem.to_string()]));
            },
        )?;
        console.set_status(0);
        Ok(())
    }
}

/// Reports to the scheduler through `qb`. That fails outside a job, which does not matter.
fn qb(words: &[&str]) {
    let _ = Command::new("qb").args(words).stdin(Stdio::null()).stdout(Stdio::null()).status();
}

impl Pioout {
    fn send_cancel_string_on_sigterm(&self, device: &File) {
        let (signals, cancel) = (
            SigSet::from(Signal::SIGTERM),
            unescape(self.cancel.as_bytes()).repeat(self.cancel_count.into()),
        );
        if let (Ok(mut device), Ok(())) = (device.try_clone(), signals.thread_block()) {
            std::thread::spawn(move || {
                let _ = signals.wait();
                let _ = device.write_all(&cancel);
                std::process::exit(CANCELLED.into());
            });
        }
    }

    fn copy(&self, mut data: impl Read, mut device: File) -> io::Result<()> {
        let (mut block, mut done, mut reported) = (vec![0; 64 << 10], self.done, None);
        loop {
            let length = data.read(&mut block)?;
            if length == 0 {
                return Ok(());
            }
            device.write_all(&block[..length])?;
            done = done.saturating_add(length as u64);
            let percent = self
                .total
                .and_then(|total| done.saturating_mul(100).checked_div(total))
                .map(|percent| percent.min(100));
            if percent != std::mem::replace(&mut reported, percent) {
                qb(&["percent", &percent.unwrap_or(0).to_string()]);
            }
        }
    }
}
