//! `piobe`: the backend that prints through a virtual printer's pipelines.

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
use liblp::{Problem, Result, decode};

use crate::flags;
use crate::language::{Evaluator, Product};
use crate::output::PRINTER_FAILED;
use crate::plan::{self, Pipeline};
use crate::store::VirtualPrinter;

/// The definition is at fault: the queue goes down, and the job stays.
const BAD_DEFINITION: u8 = 64;
const DEVICE_NEEDS_ATTENTION: u8 = 66;
/// The job is at fault, and is over; the queue goes on.
const JOB_FAILED: u8 = 69;

/// Where each formatter adds a line with the pages that it has made.
pub const PAGE_COUNTS: &str = "PIOPAGEFILE";
const HEAD_LENGTH: u64 = 1024;
const MAX_ERROR_TEXT: u64 = 8 << 10;

/// Prints files through the virtual printer of the queue $PIOQNAME and the device $PIOQDNAME
#[derive(Parser)]
#[command(after_help = "Example:\n  PIOQNAME=asc PIOQDNAME=lp0 piobe -z1 -p12 report.txt")]
pub struct Piobe {
    /// Check the flags, and print nothing
    #[arg(long)]
    check: bool,
    /// -a1 previews; -A0 to -A3 sets diagnostics; -d TYPE; -f FILTER; the printer's flags; files
    #[arg(value_name = "FLAG|FILE", trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<OsString>,
}

struct Failure(u8, Problem);

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self(JOB_FAILED, problem)
    }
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

impl Piobe {
    fn print(&self, console: &mut Console) -> Result<(), Failure> {
        let paths = Paths::from_environment()?;
        let printer = VirtualPrinter::of_job().ok_or_else(|| {
            Problem::new(
                "PIOQNAME and PIOQDNAME do not name a queue and its device.",
                "Run piobe as a backend, through enq or qprt.",
            )
        })?;
        let definition = printer
            .load_for_printing(&paths)
            .map_err(|problem| Failure(BAD_DEFINITION, problem))?;
        let (flags, files) = flags::parse(&self.words)?;
        let mut evaluator = Evaluator::new(&definition, &flags, &paths);
        for (name, tree) in [(b'4', crate::store::LIBRARY), (b'5', "var/spool/lpd/pio/@local")] {
            evaluator.automatic.insert(name, Product::own(format!("/{tree}").as_bytes()));
        }
        let printed = self.print_files(&mut evaluator, files, console);
        printed.map_err(|Failure(status, problem)| {
            Failure(if evaluator.definition_is_at_fault { BAD_DEFINITION } else { status }, problem)
        })
    }

    fn print_files(
        &self,
        evaluator: &mut Evaluator,
        mut files: Vec<PathBuf>,
        console: &mut Console,
    ) -> Result<(), Failure> {
        if self.check {
            files = vec!["/dev/null".into()];
        } else if files.is_empty() {
            files.push("/dev/stdin".into());
        }
        // Every file is planned first, so that a bad flag prints nothing.
        let documents: Vec<_> =
            files.into_iter().map(|path| Document::plan(path, evaluator)).collect::<Result<_>>()?;
        let level = evaluator
            .attribute(b"_A")
            .map(|level| if level.is_blank() { 1 } else { level.number() })?;
        let is_preview = evaluator.number(b"_a")? == 1;
        if self.check {
            return Ok(());
        }
        if is_preview || level >= 2 {
            let report = report(evaluator, &documents[0], is_preview || level == 3, level == 3)?;
            let _ = io::stderr().write_all(&report);
        }
        if is_preview || level == 3 {
            return Ok(());
        }
        Printing::new(evaluator, level, console).job(&documents)
    }
}

struct Document {
    path: PathBuf,
    size: u64,
    pipeline: Pipeline,
}

impl Document {
    fn plan(path: PathBuf, evaluator: &mut Evaluator) -> Result<Self> {
        let (metadata, mut head) = (path.metadata().on_file("read", &path)?, Vec::new());
        // What is read from a pipe would be missing from the job.
        if metadata.is_file() {
            File::open(&path)
                .and_then(|file| file.take(HEAD_LENGTH).read_to_end(&mut head))
                .on_file("read", &path)?;
        }
        let input_type = plan::input_type(evaluator, &head)?;
        plan::check_flags(evaluator, input_type)?;
        Ok(Self {
            pipeline: Pipeline::for_file(evaluator, &path, input_type)?,
            size: metadata.len(),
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
    for name in plan::family(definition, b'i')
        .chain(plan::family(definition, b'f'))
        .chain([*b"sh", *b"st"])
        .filter(|_| shows_all)
    {
        let shown = Pipeline::of(evaluator, &name)?.map(|pipeline| pipeline.shown()).transpose()?;
        text.extend([b"\n", &name[..], b": ", &shown.unwrap_or_default(), b"\n"].concat());
    }
    Ok(text)
}

struct Printing<'a, 'job> {
    evaluator: &'a mut Evaluator<'job>,
    /// The value of `-A`.
    level: i32,
    console: &'a mut Console,
    /// Without it, on a full disk, pages go uncounted.
    page_counts: Option<tempfile::NamedTempFile>,
}

impl<'a, 'job> Printing<'a, 'job> {
    fn new(evaluator: &'a mut Evaluator<'job>, level: i32, console: &'a mut Console) -> Self {
        Self { evaluator, level, console, page_counts: tempfile::NamedTempFile::new().ok() }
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
            self.run(&document.pipeline, &document.path, true)?;
            done = done.saturating_add(document.size);
            self.report_progress(done.saturating_mul(100).checked_div(total).unwrap_or(100));
            self.burst(b"st", trailer == "always")?;
        }
        self.burst(b"st", trailer == "group")?;
        self.feed(variable("PIOFEED").parse().unwrap_or(0))
    }

    fn burst(&mut self, name: &[u8; 2], is_due: bool) -> Result<(), Failure> {
        let pipeline = if is_due { Pipeline::of(self.evaluator, name)? } else { None };
        pipeline.map_or(Ok(()), |pipeline| self.run(&pipeline, Path::new("/dev/null"), false))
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

    fn run(
        &mut self,
        pipeline: &Pipeline,
        input: &Path,
        counts_pages: bool,
    ) -> Result<(), Failure> {
        let text = pipeline.runnable(self.evaluator)?;
        let mut shell = plan::shell(&text, self.evaluator.paths);
        let given = self
            .evaluator
            .flags
            .iter()
            .map(|(flag, value)| format!("-{} {}", char::from(*flag), decode::lossy(value)));
        shell.env("PIOFLAGS", liblp::name::join(given, " ")).stderr(Stdio::piped());
        shell.envs(
            self.page_counts.iter().filter(|_| counts_pages).map(|file| (PAGE_COUNTS, file.path())),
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
        match u8::try_from(status) {
            Ok(0) => Ok(()),
            Ok(PRINTER_FAILED) => failure(DEVICE_NEEDS_ATTENTION, "See to the printer."),
            Ok(126 | 127) => {
                failure(BAD_DEFINITION, "Install its programs, or change it with chvirprt.")
            }
            _ => failure(JOB_FAILED, "Check the file and the flags."),
        }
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
            // It only keeps the status and the accounts.
            let _ = Command::new(&qb).args(words.split(' ')).stdout(Stdio::null()).status();
        }
    }
}
