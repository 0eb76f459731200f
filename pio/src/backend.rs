//! `piobe`: the backend that prints through a virtual printer's pipelines.
//!
//! Only the job's own flags or data fail a job. Any other failure takes the queue down.

use std::collections::BTreeSet;
use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bstr::ByteSlice;
use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::text::printable_lines;
use liblp::ticket::Ticket;
use liblp::{Problem, Result, decode};

use crate::dry_run;
use crate::environment::OPTIONS;
use crate::environment::{ARGUMENT_COUNTS, PAGE_COUNTS};
use crate::flags::{self, Flags};
use crate::language::Evaluator;
use crate::options;
use crate::output::{BAD_FLAG_OR_FILE, PRINTER_FAILED};
use crate::plan::{self, Pipeline};
use crate::shell;
use crate::store::VirtualPrinter;

/// The definition or the machine is at fault: the queue goes down, and the job stays.
const CANNOT_PRINT: u8 = 64;
const DEVICE_NEEDS_ATTENTION: u8 = 66;
/// The job is at fault, and is over; the queue goes on.
pub const JOB_FAILED: u8 = 69;
/// SIGKILL and SIGTERM, as ksh and as other shells report them.
const KILLED: [u8; 4] = [9, 15, 137, 143];

const HEAD_LENGTH: usize = 1024;
const MAX_ERROR_TEXT: u64 = 8 << 10;

/// Prints files through the virtual printer of the queue $PIOQNAME and the device $PIOQDNAME
#[derive(Parser)]
#[command(after_help = "Example:\n  PIOQNAME=asc PIOQDNAME=lp0 piobe -z1 -p12 report.txt")]
pub struct Piobe {
    /// Check the flags, and print nothing
    #[arg(long)]
    check: bool,
    /// With --check: standard input has the start of each file
    #[arg(long, hide = true, requires = "check")]
    heads: bool,
    /// -a1 previews; -A0 to -A3 sets diagnostics; -d TYPE; -f FILTER; the printer's flags; files
    #[arg(value_name = "FLAG|FILE", trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<OsString>,
}

/// The input of `piobe --check --heads`.
pub fn heads_for_check<'a>(heads: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    heads
        .flat_map(|head| head.iter().copied().chain(std::iter::repeat(0)).take(HEAD_LENGTH))
        .collect()
}

struct Failure(u8, Problem);

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self(CANNOT_PRINT, problem)
    }
}

fn of_the_job(problem: Problem) -> Failure {
    Failure(JOB_FAILED, problem)
}

impl Run for Piobe {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        self.print(console).map_err(|Failure(status, problem)| {
            console.set_status(status);
            problem
        })
    }
}

fn variable(name: &str) -> String {
    env::var_os(name).unwrap_or_default().to_string_lossy().into_owned()
}

/// The command line, by where each part comes from.
struct Arguments {
    queue_flags: Flags,
    /// The queue's flags together with the job's.
    flags: Flags,
    files: Vec<PathBuf>,
}

impl Arguments {
    fn parse(words: &[OsString], takes_files: bool, paths: &Paths) -> Result<Self, Failure> {
        let split = || {
            let counts = variable(ARGUMENT_COUNTS);
            let (first, last) = counts.split_once(' ')?;
            let (queues, rest) = words.split_at_checked(first.parse().ok()?)?;
            Some((queues, rest.split_at(rest.len().checked_sub(last.parse().ok()?)?)))
        };
        let (queues, (jobs, spooled)) = split().unwrap_or((&[], (words, &[])));
        let queue_flags = flags::without_files(queues).map_err(|problem| problem.at("qconfig"))?;
        let (mut flags, mut files) = match takes_files {
            true => flags::parse(jobs).map_err(of_the_job)?,
            false => (flags::without_files(jobs).map_err(of_the_job)?, Vec::new()),
        };
        // A site's backend may hand the spool's files on without the counts.
        for named in
            files.iter().filter(|path| split().is_some() || !path.starts_with(paths.spool()))
        {
            let access = nix::unistd::access(named, nix::unistd::AccessFlags::R_OK);
            let readable =
                access.and(if named.is_dir() { Err(nix::Error::EISDIR) } else { Ok(()) });
            readable.on_file("read", named).map_err(of_the_job)?;
        }
        files.extend(spooled.iter().map(PathBuf::from));
        flags = queue_flags.clone().into_iter().chain(flags).collect();
        Ok(Self { queue_flags, flags, files })
    }
}

impl Piobe {
    fn print(&self, console: &mut Console) -> Result<(), Failure> {
        let paths = Paths::from_environment()?;
        let printer = VirtualPrinter::of_job().ok_or_else(|| {
            Problem::new(
                "PIOQNAME and PIOQDNAME do not name a queue and its device.",
                "Run piobe as a backend, through enq or qprt.",
            )
        })?;
        let Arguments { queue_flags, mut flags, mut files } =
            Arguments::parse(&self.words, !self.heads, &paths)?;
        let definition = printer.load_for_printing(&paths)?;
        if files.is_empty() {
            files.push(if self.check { "/dev/null" } else { "/dev/stdin" }.into());
        }
        let heads = match self.heads {
            true => heads_on_standard_input()?,
            false => files.iter().map(|path| head_of(path)).collect::<Result<_>>()?,
        };
        let options = Ticket::parse(variable(OPTIONS));
        let job = (&definition, heads.first().map_or(&[][..], Vec::as_slice), &paths);
        let unmet = options::add_flags(&options, &mut flags, &queue_flags, job);
        if let Some(problem) = unmet.first().filter(|_| options.is_strict()) {
            return Err(of_the_job(problem.clone()));
        }
        console.warn_all(&unmet);
        let mut evaluator = plan::evaluator(&definition, &flags, &paths);
        let done = match self.check {
            true => check(&mut evaluator, &heads).map_err(Failure::from),
            false => Self::print_files(&mut evaluator, files, &heads, &queue_flags, console),
        };
        done.map_err(|Failure(status, problem)| {
            let is_the_same_without = |head: &Vec<u8>| {
                dry_run::with_flags(&definition, &queue_flags, head, &paths).as_ref().err()
                    == Some(&problem)
            };
            let is_the_jobs = evaluator.job_is_at_fault
                && flags != queue_flags
                && !heads.iter().any(is_the_same_without);
            Failure(if is_the_jobs { JOB_FAILED } else { status }, problem)
        })
    }

    fn print_files(
        evaluator: &mut Evaluator,
        files: Vec<PathBuf>,
        heads: &[Vec<u8>],
        queue_flags: &Flags,
        console: &mut Console,
    ) -> Result<(), Failure> {
        // Every file is planned first, so that a bad flag prints nothing.
        let plan = |(path, head): (_, &Vec<u8>)| Document::plan(path, head, evaluator);
        let documents: Vec<_> = files.into_iter().zip(heads).map(plan).collect::<Result<_>>()?;
        let level = evaluator
            .attribute(b"_A")
            .map(|level| if level.is_blank() { 1 } else { level.number() })?;
        let is_preview = evaluator.number(b"_a")? == 1;
        if is_preview || level >= 2 {
            let report = report(evaluator, &documents[0], is_preview || level == 3, level == 3);
            let report = report.inspect_err(|_| evaluator.blame_flags(b"aA"))?;
            let _ = io::stderr().write_all(&report);
        }
        if is_preview || level == 3 {
            return Ok(());
        }
        Printing::new(evaluator, queue_flags, level, console).job(&documents)
    }
}

fn head_of(path: &Path) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    // Do not read the head of a pipe: those bytes would be missing from the job.
    if path.metadata().on_file("read", path)?.is_file() {
        File::open(path)
            .and_then(|file| file.take(HEAD_LENGTH as u64).read_to_end(&mut head))
            .on_file("read", path)?;
    }
    Ok(head)
}

fn heads_on_standard_input() -> Result<Vec<Vec<u8>>> {
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input).on_file("read", Path::new("standard input"))?;
    Ok(input.chunks(HEAD_LENGTH).map(Into::into).collect())
}

/// Checks that the job could print, without running any of the definition's commands.
fn check(evaluator: &mut Evaluator, heads: &[Vec<u8>]) -> Result<()> {
    let mut seen = BTreeSet::new();
    for head in heads {
        evaluator.skips_commands = false;
        let input_type = plan::input_type(evaluator, head)?;
        if seen.insert(input_type) {
            plan::check_flags(evaluator, input_type)?;
            dry_run::job(evaluator, head)?;
        }
    }
    Ok(())
}

struct Document {
    path: PathBuf,
    size: u64,
    input_type: u8,
    pipeline: Pipeline,
}

impl Document {
    fn plan(path: PathBuf, head: &[u8], evaluator: &mut Evaluator) -> Result<Self> {
        let input_type = plan::input_type(evaluator, head)?;
        plan::check_flags(evaluator, input_type)?;
        Ok(Self {
            pipeline: Pipeline::for_file(evaluator, &path, input_type)?,
            size: path.metadata().on_file("read", &path)?.len(),
            input_type,
            path,
        })
    }
}

/// `a=1, b=0, ...`: lower case, then upper case, in lines of 78 at most.
fn flag_values(evaluator: &mut Evaluator) -> Result<String> {
    let mut flags: Vec<_> = plan::flags_used(evaluator.definition)
        .into_iter()
        .chain(*b"aAdf")
        .chain(evaluator.flags.keys().copied())
        .collect();
    flags.sort_by_key(|flag| (!flag.is_ascii_lowercase(), !flag.is_ascii_uppercase(), *flag));
    flags.dedup();
    let mut lines = vec![String::new()];
    for flag in flags {
        let value = if flag == b'd' {
            vec![plan::input_type(evaluator, b"")?]
        } else {
            evaluator.bytes(&[b'_', flag])?
        };
        let item = format!("{}={}, ", char::from(flag), printable_lines(&value));
        match lines.last_mut() {
            Some(line) if line.len() + item.len() <= 79 => *line += &item,
            _ => lines.push(item),
        }
    }
    Ok(liblp::name::join(lines.iter().map(|line| line.trim_end()), "\n")
        .trim_end_matches(',')
        .into())
}

fn report(
    evaluator: &mut Evaluator,
    document: &Document,
    prints_nothing: bool,
    shows_all: bool,
) -> Result<Vec<u8>> {
    let (job, title) = (variable("PIOJOBNUM"), variable("PIOTITLE"));
    let notice = if prints_nothing {
        "Below is the preview information requested with the -a1 or -A3 flag.\nNo files will be printed.\n"
    } else {
        ""
    };
    let (model, stream) =
        (printable_lines(&evaluator.bytes(b"mL")?), printable_lines(&evaluator.bytes(b"mA")?));
    let heading = format!(
        "=====> MESSAGE FROM PRINT JOB {job} ({title}) <=====\n{notice}\nPRINTER:\n{model} ({stream})\n\nFLAG VALUES:\n{}\n\nPIPELINE OF FILTERS:\n",
        flag_values(evaluator)?
    );
    let mut text = [heading.into_bytes(), document.pipeline.shown()?, b"\n".to_vec()].concat();
    let definition = evaluator.definition;
    for name in plan::pipelines(definition).filter(|_| shows_all) {
        let shown = Pipeline::of(evaluator, &name)?.map(|pipeline| pipeline.shown()).transpose()?;
        text.extend([b"\n", &name[..], b": ", &shown.unwrap_or_default(), b"\n"].concat());
    }
    Ok(text)
}

struct Printing<'a, 'job> {
    evaluator: &'a mut Evaluator<'job>,
    queue_flags: &'a Flags,
    /// The value of `-A`.
    level: i32,
    console: &'a mut Console,
    /// `None` if the file could not be made, as on a full disk. Pages then go uncounted.
    page_counts: Option<tempfile::NamedTempFile>,
}

impl<'a, 'job> Printing<'a, 'job> {
    fn new(
        evaluator: &'a mut Evaluator<'job>,
        queue_flags: &'a Flags,
        level: i32,
        console: &'a mut Console,
    ) -> Self {
        Self {
            evaluator,
            queue_flags,
            level,
            console,
            page_counts: tempfile::NamedTempFile::new().ok(),
        }
    }

    fn job(&mut self, documents: &[Document]) -> Result<(), Failure> {
        // Where jobs end with a form feed, the paper is at the top of a page already.
        if variable("PIOALIGN") == "1"
            && variable("PIOWASIDLE") == "1"
            && self.evaluator.field(b"%o%I_Z")?.bytes() == b"!"
        {
            self.feed(1)?;
        }
        let copies: u64 = variable("PIOCOPIES").parse().unwrap_or(1);
        let (header, trailer) = (variable("PIOHEADER"), variable("PIOTRAILER"));
        let (total, mut done) = (
            documents.iter().map(|document| document.size).sum::<u64>().saturating_mul(copies),
            0u64,
        );
        self.burst(b"sh", header == "group")?;
        for document in (0..copies).flat_map(|_| documents) {
            self.burst(b"sh", header == "always")?;
            self.run(&document.pipeline, Some(document))?;
            done = done.saturating_add(document.size);
            self.report_progress(done.saturating_mul(100).checked_div(total).unwrap_or(100));
            self.burst(b"st", trailer == "always")?;
        }
        self.burst(b"st", trailer == "group")?;
        self.feed(variable("PIOFEED").parse().unwrap_or(0))
    }

    fn burst(&mut self, name: &[u8; 2], is_due: bool) -> Result<(), Failure> {
        let pipeline = if is_due { Pipeline::of(self.evaluator, name)? } else { None };
        pipeline.map_or(Ok(()), |pipeline| self.run(&pipeline, None))
    }

    fn feed(&mut self, pages: u16) -> Result<(), Failure> {
        let feeds = crate::format::form_feed(self.evaluator)?.repeat(pages.into());
        let mut device = io::stdout();
        let sent = device
            .write_all(&feeds)
            .and_then(|()| device.flush())
            .on_file("write to", Path::new("the device"));
        sent.map_err(|problem| Failure(DEVICE_NEEDS_ATTENTION, problem))
    }

    /// Runs a pipeline on a document, or on none for a burst page.
    fn run(&mut self, pipeline: &Pipeline, document: Option<&Document>) -> Result<(), Failure> {
        let input = document.map_or(Path::new("/dev/null"), |document| &document.path);
        let text = pipeline.runnable(self.evaluator)?;
        let mut shell = shell::command(&text, self.evaluator.paths);
        let given = self
            .evaluator
            .flags
            .iter()
            .map(|(flag, value)| format!("-{} {}", char::from(*flag), decode::lossy(value)));
        shell.env("PIOFLAGS", liblp::name::join(given, " ")).stderr(Stdio::piped());
        shell.envs(
            self.page_counts
                .iter()
                .filter(|_| document.is_some())
                .map(|file| (PAGE_COUNTS, file.path())),
        );
        let mut errors = Vec::new();
        let mut run = || {
            let mut child = shell.stdin(File::open(input)?).spawn()?;
            if let Some(mut pipe) = child.stderr.take() {
                pipe.by_ref().take(MAX_ERROR_TEXT).read_to_end(&mut errors)?;
                io::copy(&mut pipe, &mut io::sink())?;
            }
            child.wait()
        };
        let status = run().on_file("print", input)?;
        let status = status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1);
        if self.level > 0 && !errors.trim_ascii().is_empty() {
            self.console.remark(format_args!(
                "{}\nThe pipeline was: {}",
                printable_lines(&errors),
                printable_lines(&text)
            ));
        }
        let failure = |code, remedy| {
            Err(Failure(
                code,
                Problem::new(format!("The pipeline ended with status {status}."), remedy),
            ))
        };
        match (u8::try_from(status).unwrap_or(1), document) {
            (0, _) => Ok(()),
            (PRINTER_FAILED, _) => failure(DEVICE_NEEDS_ATTENTION, "See to the printer."),
            (126 | 127, _) => {
                failure(CANNOT_PRINT, "Install its programs, or change it with chvirprt.")
            }
            (code, _) if KILLED.contains(&code) => {
                failure(CANNOT_PRINT, "It was killed; see whether memory ran out.")
            }
            (BAD_FLAG_OR_FILE, _) | (_, None) => failure(CANNOT_PRINT, "Correct it with chvirprt."),
            (_, Some(document)) if self.works_on_empty_input(document)? => {
                failure(JOB_FAILED, "Check the file and the flags.")
            }
            _ => failure(
                CANNOT_PRINT,
                "It also fails with no flags and no data; correct it with chvirprt.",
            ),
        }
    }

    /// A filter's status does not say whose fault it is, so the file is read through, and the
    /// pipeline for its type is tried on no data.
    fn works_on_empty_input(&self, document: &Document) -> Result<bool> {
        let (path, paths) = (&document.path, self.evaluator.paths);
        if path.is_file() {
            let read = File::open(path).and_then(|mut file| io::copy(&mut file, &mut io::sink()));
            read.on_file("read", path)?;
        }
        let mut evaluator = plan::evaluator(self.evaluator.definition, self.queue_flags, paths);
        let pipeline =
            Pipeline::for_file(&mut evaluator, Path::new("/dev/null"), document.input_type)?;
        let mut shell = shell::command(&pipeline.for_trial()?, paths);
        let trial = shell.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status();
        Ok(trial.is_ok_and(|status| status.success()))
    }

    fn report_progress(&mut self, percent: u64) {
        let mut counts = Vec::new();
        let _ = self
            .page_counts
            .as_mut()
            .map(|file| file.rewind().and_then(|()| file.read_to_end(&mut counts)));
        let pages: u64 = counts
            .lines()
            .filter_map(|line| decode::lossy(line).parse::<u32>().ok())
            .map(u64::from)
            .sum();
        let Some(qb) = self.evaluator.paths.find_program("qb") else { return };
        for words in [format!("progress {pages} {percent}"), format!("charge {pages}")] {
            // Failure is ignored: `qb` only updates the status and the accounts.
            let _ = Command::new(&qb).args(words.split(' ')).stdout(Stdio::null()).status();
        }
    }
}
