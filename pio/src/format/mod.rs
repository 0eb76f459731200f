//! `pioformat`: sets the printer up, lays text out or passes data through, and restores it.

mod code_pages;
mod pages;

use std::ffi::{OsStr, OsString};
use std::fs::OpenOptions;
use std::io::{self, BufRead, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use bstr::ByteSlice;
use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Problem, Result};

use self::code_pages::{Ring, Source};
use self::pages::{Layout, Pages};
use crate::colon::Definition;
use crate::flags::{self, Flags};
use crate::language::Evaluator;
use crate::output::BAD_FLAG_OR_FILE;
use crate::store::{self, VirtualPrinter};

/// Formats standard input for a virtual printer
///
/// Exits with 101 if the definition is broken or a file fails, and with 1 for a bad flag.
#[derive(Parser)]
#[command(after_help = "Example:\n  pioformat -@asc:lp0 -l60 -i8 <report.txt")]
pub struct Pioformat {
    /// -@ DEFINITION (a file, or a name that ends in QUEUE:DEVICE); -! FORMATTER (piofpt passes data
    /// through, any other lays text out); the printer's flags
    #[arg(value_name = "FLAG", trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<OsString>,
}

/// AIX passes the name of a digested file. There is none here, so the colon file of that name is
/// read.
fn definition(flags: &Flags, paths: &Paths) -> Result<Definition> {
    let named = Path::new(OsStr::from_bytes(flags.get(&b'@').map_or(&[][..], Vec::as_slice)));
    if named.is_file() && !named.parent().is_some_and(|directory| directory.ends_with("ddi")) {
        return store::read(named, paths);
    }
    let from_name = || {
        let (start, device) = named.file_name()?.to_str()?.rsplit_once(':')?;
        VirtualPrinter::parse(&format!("{}:{device}", start.rsplit('.').next()?))
    };
    let printer = from_name().or_else(VirtualPrinter::of_job);
    printer
        .ok_or_else(|| Problem::new("No virtual printer is named.", "Give -@QUEUE:DEVICE."))?
        .load_for_printing(paths)
}

pub fn form_feed(evaluator: &mut Evaluator) -> Result<Vec<u8>> {
    Ok(Some(evaluator.bytes(b"af")?).filter(|feed| !feed.is_empty()).unwrap_or(b"\x0c".to_vec()))
}

/// A flag's value, or `default` where the definition has none.
fn setting(evaluator: &mut Evaluator, flag: u8, default: u32) -> Result<u32> {
    let value = evaluator.attribute(&[b'_', flag])?;
    Ok(if value.is_blank() { default } else { value.number().max(0) as u32 })
}

fn layout(evaluator: &mut Evaluator) -> Result<Layout> {
    let layout = Layout {
        length: setting(evaluator, b'l', 0)?,
        width: setting(evaluator, b'w', 0)?,
        top: setting(evaluator, b't', 0)?,
        bottom: setting(evaluator, b'b', 0)?,
        indent: setting(evaluator, b'i', 0)?,
        first_page: setting(evaluator, b'g', 1)?,
        wraps: setting(evaluator, b'L', 1)? != 0,
        line_ends: setting(evaluator, b'x', 2)?,
        ejects: setting(evaluator, b'Z', 1)? != 0,
        form_feed: form_feed(evaluator)?,
    };
    layout.check().inspect_err(|_| evaluator.blame_flags(b"lwtbipvzQ")).map(|()| layout)
}

/// All that the definition and the flags decide.
struct Setup {
    /// None passes the data through.
    text: Option<(Layout, Source, Ring)>,
    start: Vec<u8>,
    end: Vec<u8>,
}

impl Setup {
    fn new(evaluator: &mut Evaluator) -> Result<Self> {
        let named = evaluator.flags.get(&b'!').cloned();
        let formatter = named.map_or_else(|| evaluator.bytes(b"mf"), Ok)?;
        let text = match formatter.trim_ascii().ends_with(b"piofpt") {
            true => None,
            false => Some((layout(evaluator)?, Source::new(evaluator)?, Ring::new(evaluator)?)),
        };
        let mut command = |flag, name| match setting(evaluator, flag, 1)? {
            0 => Ok(Vec::new()),
            _ => evaluator.bytes(name),
        };
        Ok(Self { text, start: command(b'j', b"ci")?, end: command(b'J', b"cr")? })
    }
}

/// Fails as the stock formatters in this shell text would before they read their input.
pub fn check_setup(job: &mut Evaluator, pipeline: &[u8]) -> Result<()> {
    if pipeline.contains_str("postprint ") && pipeline.contains_str(" --encoding ") {
        job.unless_skipped(Source::new)?;
    }
    for rest in pipeline.split_str("pioformat ").skip(1) {
        let flags = plain_flags(rest.split_str("|").next().unwrap_or_default());
        let mut no_input = io::empty();
        let mut evaluator = Evaluator::new(job.definition, &flags, job.paths);
        evaluator.input = Some(&mut no_input);
        evaluator.skips_commands = true;
        let setup = evaluator.unless_skipped(Setup::new);
        job.job_is_at_fault |= evaluator.job_is_at_fault;
        setup?;
    }
    Ok(())
}

/// The flags in shell text whose values can be told without a shell.
fn plain_flags(text: &[u8]) -> Flags {
    let (mut words, mut flags) = (text.fields_with(char::is_whitespace), Flags::new());
    while let Some(word) = words.next() {
        let [b'-', flag, attached @ ..] = word else { continue };
        let value = if attached.is_empty() { words.next().unwrap_or_default() } else { attached };
        if value.find_byteset(br#"'"`$\;&()<>"#).is_none() {
            flags.insert(*flag, value.into());
        }
    }
    flags
}

impl Run for Pioformat {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (paths, (flags, files)) = (Paths::from_environment()?, flags::parse(&self.words)?);
        if let Some(file) = files.first() {
            return Err(Problem::bad_value(
                "argument",
                file.display(),
                "The data comes on standard input.",
            ));
        }
        let definition =
            definition(&flags, &paths).inspect_err(|_| console.set_status(BAD_FLAG_OR_FILE))?;
        let mut early_input = io::stdin();
        let mut evaluator = Evaluator::new(&definition, &flags, &paths);
        evaluator.input = Some(&mut early_input);
        let setup = Setup::new(&mut evaluator);
        if setup.is_err() && !evaluator.job_is_at_fault {
            console.set_status(BAD_FLAG_OR_FILE);
        }
        let Setup { text, start, end } = setup?;

        let format = || {
            let (mut input, mut output) =
                (io::stdin().lock(), BufWriter::with_capacity(64 << 10, io::stdout().lock()));
            output.write_all(&start)?;
            match text {
                Some((layout, source, ring)) => {
                    let (pages, warning) =
                        lay_out(&mut input, source, Pages::new(layout, ring, &mut output))?;
                    console.warn_all(warning.as_slice());
                    count_pages(pages)
                }
                None => drop(io::copy(&mut input, &mut output)?),
            }
            output.write_all(&end)?;
            output.flush()
        };
        match format() {
            // The next stage has failed, and will say why.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => console.set_status(141),
            Err(error) => {
                console.set_status(if error.raw_os_error().is_some() {
                    BAD_FLAG_OR_FILE
                } else {
                    1
                });
                return Err(error).on_file("format", Path::new("standard input"));
            }
            Ok(()) => {}
        }
        Ok(())
    }
}

fn lay_out(
    input: &mut impl BufRead,
    source: Source,
    mut pages: Pages<impl Write>,
) -> io::Result<(u32, Option<Problem>)> {
    source.for_each(input, |symbol| pages.put(symbol))?;
    pages.finish()
}

fn count_pages(pages: u32) {
    if let Some(path) = std::env::var_os(crate::environment::PAGE_COUNTS) {
        // The count is for the status and the accounts only.
        let _ = OpenOptions::new()
            .append(true)
            .open(path)
            .and_then(|mut file| writeln!(file, "{pages}"));
    }
}
