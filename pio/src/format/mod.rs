//! `pioformat`: sets the printer up, lays text out or passes data through, and restores it.

mod code_pages;
mod pages;

use std::ffi::{OsStr, OsString};
use std::fs::OpenOptions;
use std::io::{self, BufRead, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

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
use crate::store::{self, VirtualPrinter};

/// Formats standard input for a virtual printer
#[derive(Parser)]
#[command(after_help = "Example:\n  pioformat -@asc:lp0 -l60 -i8 <report.txt")]
pub struct Pioformat {
    /// -@ DEFINITION (a file, or a name that ends in QUEUE:DEVICE); -! FORMATTER (piofpt passes data
    /// through, any other lays text out); the printer's flags
    #[arg(value_name = "FLAG", trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<OsString>,
}

/// Definitions are not digested into another form, so the digested name leads to the colon file.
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
    layout.check().map(|()| layout)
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
        let definition = definition(&flags, &paths)?;
        let mut early_input = io::stdin();
        let mut evaluator = Evaluator::new(&definition, &flags, &paths);
        evaluator.input = Some(&mut early_input);
        let formatter = flags.get(&b'!').cloned().map_or_else(|| evaluator.bytes(b"mf"), Ok)?;
        let text = match formatter.trim_ascii().ends_with(b"piofpt") {
            true => None,
            false => Some((
                layout(&mut evaluator)?,
                Source::new(&mut evaluator)?,
                Ring::new(&mut evaluator)?,
            )),
        };
        let start = if setting(&mut evaluator, b'j', 1)? != 0 {
            evaluator.bytes(b"ci")?
        } else {
            Vec::new()
        };
        let end = if setting(&mut evaluator, b'J', 1)? != 0 {
            evaluator.bytes(b"cr")?
        } else {
            Vec::new()
        };

        let format = || {
            let (mut input, mut output) =
                (io::stdin().lock(), BufWriter::with_capacity(64 << 10, io::stdout().lock()));
            output.write_all(&start)?;
            match text {
                Some((layout, source, ring)) => {
                    count_pages(lay_out(&mut input, source, Pages::new(layout, ring, &mut output))?)
                }
                None => drop(io::copy(&mut input, &mut output)?),
            }
            output.write_all(&end)?;
            output.flush()
        };
        match format() {
            // The next stage has failed, and will say why.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => console.set_status(141),
            formatted => formatted.on_file("format", Path::new("standard input"))?,
        }
        Ok(())
    }
}

fn lay_out(
    input: &mut impl BufRead,
    source: Source,
    mut pages: Pages<impl Write>,
) -> io::Result<u32> {
    source.for_each(input, |symbol| pages.put(symbol))?;
    pages.finish()
}

fn count_pages(pages: u32) {
    if let Some(path) = std::env::var_os(crate::backend::PAGE_COUNTS) {
        // The count is for the status and the accounts only.
        let _ = OpenOptions::new()
            .append(true)
            .open(path)
            .and_then(|mut file| writeln!(file, "{pages}"));
    }
}
