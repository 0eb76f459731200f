//! A queue's `acctfile`, and `pac`, which reports on it.
//!
//! Each line is `PAGES<tab>HOST:USER`, as on BSD. The summary file has `PAGES<tab>RUNS<tab>HOST:USER`.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgMatches, Parser};
use liblp::access::User;
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};

use crate::qconfig::{self, Qconfig};
use crate::session::Target;
use liblp::files;

/// Keeps a record from being added while `pac -s` empties the file. Anyone who can read the file
/// can hold the lock, so nobody waits for it long.
fn lock(file: &File) {
    for _ in 0..200 {
        if !matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Nothing is recorded unless the file exists.
pub fn record(path: &Path, user: &User, pages: u32) -> Result<()> {
    let own_host = || nix::unistd::gethostname().unwrap_or_default().display().to_string();
    let host = user.system.as_ref().map_or_else(own_host, ToString::to_string);
    let append = || {
        let mut file =
            OpenOptions::new().append(true).custom_flags(nix::libc::O_NONBLOCK).open(path)?;
        lock(&file);
        file.write_all(format!("{pages:4}.00\t{host}:{}\n", user.login).as_bytes())?;
        file.sync_data()
    };
    match append() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        appended => appended.on_file("record the job's pages in", path),
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    pages: f64,
    runs: u64,
}

impl Usage {
    fn add(&mut self, more: Self) {
        (self.pages, self.runs) = (self.pages + more.pages, self.runs.saturating_add(more.runs));
    }
}

/// By `HOST:USER`.
type Totals = BTreeMap<String, Usage>;

fn add_lines(totals: &mut Totals, file: &[u8], path: &Path, has_runs: bool) -> Result<()> {
    for (number, line) in decode::content_lines(&decode::normalise(file)) {
        let line = decode::lossy(line);
        let read = || {
            let (pages, rest) = line.split_once(char::is_whitespace)?;
            let rest = rest.trim_start();
            let (runs, user) =
                if has_runs { rest.split_once(char::is_whitespace)? } else { ("1", rest) };
            let pages = pages.parse().ok().filter(|pages: &f64| pages.is_finite())?;
            Some((user.trim_start(), Usage { pages, runs: runs.parse().ok()? }))
        };
        let (user, usage) = read().ok_or_else(|| {
            let remedy =
                "Correct the line; a binary file from AIX cannot be read, so start a new one.";
            Problem::bad_value("record", &line, remedy)
                .at(format_args!("{}: line {number}", path.display()))
        })?;
        totals.entry(liblp::text::printable(user).into()).or_default().add(usage);
    }
    Ok(())
}

fn price(text: &str) -> Result<f64> {
    let price = text.parse().ok().filter(|price: &f64| price.is_finite() && *price >= 0.0);
    price.ok_or_else(|| Problem::bad_value("price", text, "Give a number such as 0.02."))
}

/// Reports the pages that each user has printed on an AIX queue
#[derive(Parser)]
#[command(after_help = "Example:\n  pac -P asc -c -p0.05")]
pub struct Pac {
    /// The queue [default: $LPDEST, $PRINTER, the first queue]
    #[arg(short = 'P', value_name = "QUEUE")]
    target: Option<Target>,
    /// Sort by cost, the highest first
    #[arg(short = 'c')]
    by_cost: bool,
    /// Count a user's jobs from all hosts together
    #[arg(short = 'm')]
    merges_hosts: bool,
    /// The price of a page
    #[arg(short = 'p', value_name = "PRICE", default_value = "0.02", value_parser = price)]
    price: f64,
    /// Find the queue in this file rather than in etc/qconfig
    #[arg(short = 'q', value_name = "FILE")]
    qconfig: Option<PathBuf>,
    /// Reverse the order
    #[arg(short = 'r')]
    reverses: bool,
    /// Add the records to ACCTFILE_sum and empty the file; show nothing
    #[arg(short = 's', conflicts_with_all = ["users", "json"])]
    summarises: bool,
    /// Write JSON
    #[arg(long)]
    json: bool,
    /// Only these users
    #[arg(value_name = "USER")]
    users: Vec<String>,
}

impl Pac {
    fn account_file(&self) -> Result<PathBuf> {
        let path = self.qconfig.clone().unwrap_or(qconfig::path(&Paths::from_environment()?));
        let parsed = Qconfig::parse(&decode::read_limited(&path)?, |_| false);
        let qconfig = parsed.map_err(|problem| problem.at(path.display()))?;
        let queue =
            match self.target.clone().map_or_else(Target::from_environment, |it| Ok(Some(it)))? {
                Some(target) => qconfig.queue(&target.queue).ok_or_else(|| target.unknown())?,
                None => qconfig.queues().first().ok_or_else(Target::no_default)?,
            };
        queue.account_file.clone().ok_or_else(|| {
            Problem::new(
                format!("Queue \"{}\" keeps no accounts.", queue.name),
                "Make an empty file that the service can write, and name it as acctfile.",
            )
        })
    }

    fn rows(&self, totals: Totals) -> Vec<(String, Usage)> {
        let mut merged = Totals::new();
        for (name, usage) in totals {
            let login = name.rsplit(':').next().unwrap_or_default();
            if self.users.is_empty() || self.users.iter().any(|it| it == login || *it == name) {
                merged
                    .entry(if self.merges_hosts { login } else { &name }.into())
                    .or_default()
                    .add(usage);
            }
        }
        let mut rows: Vec<_> = merged.into_iter().collect();
        if self.by_cost {
            rows.sort_by(|(_, one), (_, other)| other.pages.total_cmp(&one.pages));
        }
        if self.reverses {
            rows.reverse();
        }
        rows
    }

    fn report(&self, rows: &[(String, Usage)], console: &mut Console) {
        if self.json {
            let row = |(login, usage): &(String, Usage)| {
                let price = (usage.pages * self.price * 100.0).round() / 100.0;
                serde_json::json!({"login": login, "pages": usage.pages, "runs": usage.runs, "price": price})
            };
            return console
                .line(serde_json::json!({"users": rows.iter().map(row).collect::<Vec<_>>()}));
        }
        let line = |name: &str, Usage { pages, runs }| {
            format!("{name:<24} {pages:7.2} {runs:4}   ${:6.2}", pages * self.price)
        };
        console.line("  Login               pages/feet   runs    price");
        let mut total = Usage::default();
        for (name, usage) in rows {
            console.line(line(name, *usage));
            total.add(*usage);
        }
        console.line(format_args!("\n{}", line("total", total)));
    }
}

impl Run for Pac {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let path = self.account_file()?;
        let mut summary = path.clone().into_os_string();
        summary.push("_sum");
        let summary = PathBuf::from(summary);
        let opened = OpenOptions::new().read(true).write(self.summarises).open(&path);
        let (mut file, mut records) = (opened.on_file("open", &path)?, Vec::new());
        lock(&file);
        file.read_to_end(&mut records).on_file("read", &path)?;
        let mut totals = Totals::new();
        add_lines(&mut totals, &qconfig::read(&summary)?, &summary, true)?;
        add_lines(&mut totals, &records, &path, false)?;
        if !self.summarises {
            drop(file);
            self.report(&self.rows(totals), console);
            return Ok(());
        }
        let lines =
            totals.iter().map(|(name, it)| format!("{:.2}\t{}\t{name}\n", it.pages, it.runs));
        files::replace(&summary, lines.collect::<String>().as_bytes())?;
        file.set_len(0).and_then(|()| file.sync_all()).on_file("empty", &path)
    }
}
