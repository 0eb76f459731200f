//! The commands whose names System V has too, as AIX has them.

use std::path::PathBuf;

use clap::{ArgMatches, Parser};
use liblp::aix::{Burst, Which};
use liblp::cli::{self, Program, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::name::list_items;
use liblp::protocol::{Change, RunningJob};
use liblp::request::{Choices, Copies, Handling};
use liblp::{Problem, Result, Text};

use crate::enq::apply_to_chosen;
use crate::jobs::{Choice, JobNumber, Operation, Switch};
use crate::qprt::formatter_flag;
use crate::session::{Scope, Session, Target};
use crate::status::{Layout, Query};
use crate::submit::{BurstPages, JobFlags, Submission};

pub const PROGRAMS: &[Program] = &[
    Program::command::<Lp>("lp"),
    Program::command::<Lpr>("lpr"),
    Program::command::<Lpq>("lpq"),
    Program::command::<Lprm>("lprm"),
    Program::command::<Lpstat>("lpstat"),
    Program::command::<Cancel>("cancel"),
    Program::command::<Enable>("enable"),
    Program::command::<Disable>("disable"),
];

/// How often `lpq +` shows the queue, in seconds.
const LPQ_INTERVAL: u32 = 30;
const LPR_INDENT: &str = "8";

/// Submits files to an AIX queue
#[derive(Parser)]
#[command(after_help = "Example:\n  lp -d asc -n 2 report.txt")]
struct Lp {
    /// Copy the files now, as always
    #[arg(short = 'c')]
    copy: bool,
    /// The queue, or QUEUE:DEVICE [default: $LPDEST, $PRINTER, the first queue]
    #[arg(short = 'd', value_name = "QUEUE")]
    target: Option<Target>,
    /// hold, resume or release, or HH:MM to hold until then in UTC
    #[arg(short = 'H', value_name = "HANDLING")]
    handling: Option<Handling>,
    /// Apply -H to this job
    #[arg(short = 'i', value_name = "JOB", requires = "handling", conflicts_with_all = ["files", "target", "copies", "options", "title"])]
    job: Option<String>,
    /// Send mail when it has printed
    #[arg(short = 'm')]
    mail: bool,
    /// Print this many copies
    #[arg(short = 'n', value_name = "COPIES")]
    copies: Option<Copies>,
    /// An argument for the backend, or nobanner
    #[arg(short = 'o', value_name = "ARGUMENT", value_parser = cli::text())]
    options: Vec<Text>,
    /// Do not show the job's number
    #[arg(short = 's')]
    silent: bool,
    /// The job's title
    #[arg(short = 't', value_name = "TITLE", value_parser = cli::label())]
    title: Option<Text>,
    /// Write to your terminal when it has printed
    #[arg(short = 'w')]
    write: bool,
    /// The files, in order; - or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

fn header_page(header: Burst) -> BurstPages {
    BurstPages { header, trailer: None }
}

impl Run for Lp {
    fn run(mut self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if let Some(job) = &self.job {
            let (mut client, choices) =
                (Client::connect()?, Choices { handling: self.handling, ..<_>::default() });
            let id = client.request_named(job)?;
            console.warn_all(&client.ask(Change { id, choices, wait: false })?);
            return Ok(());
        }
        let hold_until = |option: &Text| {
            option.to_string().strip_prefix("job-hold-until=").map(Handling::of_hold_until)
        };
        let handling = self.options.iter().filter_map(hold_until).next_back().transpose()?;
        let handling = self.handling.or(handling);
        self.options.retain(|option| hold_until(option).is_none());
        // Java passes it to every lp, and a backend would take it for a file.
        let (no_banner, options): (Vec<_>, _) =
            self.options.into_iter().partition(|option| option.as_bytes() == b"nobanner");
        let flags = JobFlags {
            burst: no_banner.first().map(|_| header_page(Burst::Never)),
            copy: self.copy,
            mail_only: self.mail,
            notify: self.mail || self.write,
            copies: self.copies,
            title: self.title,
            ..JobFlags::default()
        };
        let (target, files, shows_number) = (self.target, self.files, !self.silent);
        Submission {
            flags,
            target,
            options,
            handling,
            shows_number,
            files,
            ..Submission::default()
        }
        .run(console)
    }
}

/// Submits files to an AIX queue, with the flags of BSD
#[derive(Parser)]
#[command(after_help = "Example:\n  lpr -P asc -#2 -h report.txt")]
struct Lpr {
    /// The queue, or QUEUE:DEVICE [default: $LPDEST, $PRINTER, the first queue]
    #[arg(short = 'P', value_name = "QUEUE")]
    target: Option<Target>,
    /// Print this many copies
    #[arg(short = '#', value_name = "COPIES")]
    copies: Option<Copies>,
    /// Put this on the header page in place of the host's name
    #[arg(short = 'C', value_name = "CLASS", value_parser = cli::label())]
    class: Option<Text>,
    /// The job's title
    #[arg(short = 'J', value_name = "JOB", value_parser = cli::label())]
    title: Option<Text>,
    /// The page heading of -p
    #[arg(short = 'T', value_name = "TITLE", value_parser = cli::label())]
    heading: Option<Text>,
    /// Indent by this many columns [default: 8]
    #[arg(short = 'i', value_name = "COLUMNS", num_args = 0..=1, default_missing_value = LPR_INDENT)]
    indent: Option<PathBuf>,
    /// The width of the page
    #[arg(short = 'w', value_name = "COLUMNS")]
    width: Option<u32>,
    /// The files have FORTRAN carriage control
    #[arg(short = 'f', group = "filter")]
    fortran: bool,
    /// The files are from plot
    #[arg(short = 'g', group = "filter")]
    plot: bool,
    /// Let control characters through
    #[arg(short = 'l', group = "filter")]
    literal: bool,
    /// The files are from ditroff
    #[arg(short = 'n', group = "filter")]
    ditroff: bool,
    /// Paginate with pr
    #[arg(short = 'p', group = "filter")]
    paginate: bool,
    /// Print no header page
    #[arg(short = 'h')]
    no_header: bool,
    /// Show the job's number
    #[arg(short = 'j')]
    shows_number: bool,
    /// Send mail when it has printed
    #[arg(short = 'm')]
    mail: bool,
    /// Hold the job
    #[arg(short = 'q')]
    hold: bool,
    /// Remove the files once they are in the spool
    #[arg(short = 'r')]
    remove: bool,
    /// On AIX, do not copy the files; here they are always copied
    #[arg(short = 's')]
    link: bool,
    /// The files, in order; - or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Run for Lpr {
    fn run(mut self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let indent = self.indent.map(|word| match word.to_string_lossy().parse::<u32>() {
            Ok(columns) => columns.to_string(),
            // A bare -i has taken the first file for its value.
            Err(_) => {
                self.files.insert(0, word);
                LPR_INDENT.into()
            }
        });
        let filters = [self.fortran, self.plot, self.literal, self.ditroff, self.paginate];
        let filter = filters.iter().position(|&is_given| is_given).map(|at| vec![b"fglnp"[at]]);
        let bytes = |text: Text| text.as_bytes().to_vec();
        let given = [
            ('f', filter),
            ('i', indent.map(String::into_bytes)),
            ('w', self.width.map(|columns| columns.to_string().into_bytes())),
            ('h', self.heading.filter(|_| self.paginate).map(bytes)),
            ('H', self.class.map(bytes)),
        ];
        let options =
            given.iter().filter_map(|(flag, it)| Some(formatter_flag(*flag, it.as_ref()?)));
        Submission {
            options: options.flatten().collect(),
            flags: JobFlags {
                burst: Some(header_page(if self.no_header { Burst::Never } else { Burst::Group })),
                copy: !self.link,
                mail_only: self.mail,
                notify: self.mail,
                copies: self.copies,
                remove: self.remove,
                title: self.title,
                ..JobFlags::default()
            },
            target: self.target,
            handling: self.hold.then_some(Handling::Hold),
            shows_number: self.shows_number,
            files: self.files,
            ..Submission::default()
        }
        .run(console)
    }
}

/// Sorts operands into job numbers and other words.
fn numbers_and_words<T: AsRef<[u8]>>(
    words: impl IntoIterator<Item = T>,
) -> (Vec<JobNumber>, Vec<T>) {
    let (mut numbers, mut others) = (Vec::new(), Vec::new());
    for word in words {
        match String::from_utf8_lossy(word.as_ref()).parse() {
            Ok(number) => numbers.push(JobNumber(number)),
            Err(_) => others.push(word),
        }
    }
    (numbers, others)
}

fn targets<'a>(words: impl IntoIterator<Item = &'a str>) -> Result<Vec<Target>> {
    words.into_iter().map(str::parse).collect()
}

/// Shows an AIX queue
#[derive(Parser)]
#[command(after_help = "Example:\n  lpq -P asc")]
struct Lpq {
    /// The queue [default: $LPDEST, $PRINTER, the first queue]
    #[arg(short = 'P', value_name = "QUEUE")]
    targets: Vec<Target>,
    /// Use the long layout
    #[arg(short = 'l', conflicts_with = "wide")]
    long: bool,
    /// Use the wide layout
    #[arg(short = 'W')]
    wide: bool,
    /// Write JSON
    #[arg(long)]
    json: bool,
    /// Show only these jobs or users; +SECONDS repeats until the queue is empty
    #[arg(value_name = "JOB|USER|+SECONDS", value_parser = cli::text())]
    operands: Vec<Text>,
}

impl Run for Lpq {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (repeats, operands): (Vec<_>, Vec<_>) =
            self.operands.into_iter().partition(|word| word.as_bytes().starts_with(b"+"));
        let interval = repeats.last().map(|word| match word.to_string().as_str() {
            "+" => Ok(LPQ_INTERVAL),
            time => {
                time.parse().map_err(|_| Problem::bad_value("interval", time, "Give +SECONDS."))
            }
        });
        let (numbers, users) = numbers_and_words(operands);
        let layout = Layout::of(self.long, self.wide, self.json);
        let query = Query::new(Scope::Named(self.targets), layout);
        Query { numbers, users, interval: interval.transpose()?, ..query }.show(console)
    }
}

/// Cancels jobs on an AIX queue
#[derive(Parser)]
#[command(after_help = "Example:\n  lprm -P asc 165")]
struct Lprm {
    /// The queue [default: all for a job number, else the default queue]
    #[arg(short = 'P', value_name = "QUEUE")]
    targets: Vec<Target>,
    /// Jobs, users, or - for all your own jobs
    #[arg(value_name = "JOB|USER|-", required = true, value_parser = cli::text())]
    operands: Vec<Text>,
}

impl Run for Lprm {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (numbers, users) = numbers_and_words(self.operands);
        if !numbers.is_empty() {
            let chosen = (self.targets.clone(), numbers, Vec::new());
            apply_to_chosen(&Operation::Cancel, chosen, console)?;
        }
        let scope = Scope::Named(self.targets);
        users.into_iter().try_for_each(|user| {
            let choice = if user.as_bytes() == b"-" { Choice::Own } else { Choice::User(user) };
            Session::open(console)?.apply(&Operation::Cancel, &scope, &choice)
        })
    }
}

/// Shows AIX queues; without flags, all of them
#[derive(Parser)]
#[command(after_help = "Example:\n  lpstat -W -vasc")]
struct Lpstat {
    /// These queues, or all; -c, -p and -v are the same
    #[arg(short = 'a', short_aliases = ['c', 'p', 'v'], value_name = "QUEUES", num_args = 0..=1, default_missing_value = "")]
    queues: Vec<String>,
    /// These queues or jobs, or all
    #[arg(short = 'o', value_name = "LIST", num_args = 0..=1, default_missing_value = "")]
    jobs: Vec<String>,
    /// Only the jobs of these users
    #[arg(short = 'u', value_name = "USERS", num_args = 0..=1, default_missing_value = "", value_parser = cli::text())]
    users: Vec<Text>,
    /// The default queue
    #[arg(short = 'd')]
    default: bool,
    /// Only the names of the queues
    #[arg(short = 'e', exclusive = true)]
    names: bool,
    /// All queues; -s is the same
    #[arg(short = 'r', short_alias = 's')]
    all: bool,
    /// All queues, in the long layout
    #[arg(short = 't')]
    total: bool,
    /// Use the wide layout
    #[arg(short = 'W')]
    wide: bool,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

impl Run for Lpstat {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if self.names {
            let queues = Session::open(console)?.list(Which::All, false)?;
            queues.iter().for_each(|queue| console.line(&queue.name));
            return Ok(());
        }
        let (numbers, queues) = numbers_and_words(self.jobs.iter().flat_map(|it| list_items(it)));
        let named = targets(self.queues.iter().flat_map(|list| list_items(list)).chain(queues))?;
        let has_bare_flag = self.queues.iter().chain(&self.jobs).any(String::is_empty);
        let scope = match self.all || self.total || has_bare_flag {
            true => Scope::All,
            false if self.default => Scope::Named(named),
            false => Scope::named_or_all(named),
        };
        let users = liblp::list::users(&bstr::join(",", &self.users))?;
        let layout = Layout::of(self.total && !self.wide, self.wide, self.json);
        Query { numbers, users, ..Query::new(scope, layout) }.show(console)
    }
}

/// Cancels jobs on AIX queues
#[derive(Parser)]
#[command(after_help = "Example:\n  cancel 165\n  cancel asc")]
struct Cancel {
    /// All the jobs that you may cancel, on the queues given or on all
    #[arg(short = 'a')]
    all: bool,
    /// Jobs; a queue alone stands for your jobs there, or for an administrator everyone's
    #[arg(value_name = "JOB|QUEUE", required_unless_present = "all")]
    operands: Vec<String>,
}

impl Run for Cancel {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if self.all && self.operands.is_empty() {
            return Session::open(console)?.apply(
                &Operation::Cancel,
                &Scope::All,
                &Choice::Permitted,
            );
        }
        let (numbers, queues) = numbers_and_words(self.operands.iter().map(String::as_str));
        apply_to_chosen(&Operation::Cancel, (targets(queues)?, numbers, Vec::new()), console)
    }
}

/// Brings AIX queues up
#[derive(Parser)]
#[command(after_help = "Example:\n  /usr/bin/enable asc:lp0")]
struct Enable {
    #[arg(value_name = "QUEUE", required = true)]
    targets: Vec<Target>,
}

impl Run for Enable {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        Session::open(console)?.switch(self.targets, Switch::Up, None)
    }
}

/// Takes AIX queues down after their running jobs
#[derive(Parser)]
#[command(after_help = "Example:\n  disable -r 'Changing the ribbon' asc")]
struct Disable {
    /// Cancel the running jobs
    #[arg(short = 'c')]
    cancel: bool,
    /// The reason
    #[arg(short = 'r', value_name = "REASON", value_parser = cli::text())]
    reason: Option<Text>,
    #[arg(value_name = "QUEUE", required = true)]
    targets: Vec<Target>,
}

impl Run for Disable {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let running = if self.cancel { RunningJob::Cancel } else { RunningJob::Finish };
        Session::open(console)?.switch(self.targets, Switch::Down(running), self.reason.as_ref())
    }
}
