//! The commands that make, show, change and remove virtual printers.

mod describe;
mod dialogue;
mod list;
mod make;

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use bstr::ByteSlice;
use clap::{ArgMatches, Args, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::{OnFile, ProblemKind};
use liblp::{Name, Problem, Result, Text};

pub use list::Lsvirprt;
pub use make::Mkvirprt;

use crate::colon::{AttributeName, Definition};
use crate::dry_run::{Flaws, check_syntax};
use crate::flags::Flags;
use crate::language::Evaluator;
use crate::limits;
use crate::store::{self, VirtualPrinter};

#[derive(Args)]
struct Which {
    /// The queue
    #[arg(short = 'q')]
    queue: Name,
    /// Its device
    #[arg(short = 'd')]
    device: Name,
}

impl Which {
    fn printer(&self) -> VirtualPrinter {
        VirtualPrinter { queue: self.queue.clone(), device: self.device.clone() }
    }
}

/// Fails for a definition that would print nothing, unless it only lacks a file, which may be
/// installed later.
fn check_printable(definition: &Definition, paths: &Paths) -> Result<()> {
    let fatal = Flaws::of(definition, &[], paths).fatal.filter(|it| it.kind != ProblemKind::Outage);
    fatal.map_or(Ok(()), |problem| Err(problem.at("No job would print")))
}

fn warn_of_flaws(definition: &Definition, paths: &Paths, console: &mut Console) {
    let Flaws { fatal, lesser } = Flaws::of(definition, &[], paths);
    console.warn_all(fatal.map(|problem| problem.at("No job will print")).as_slice());
    console.warn_all(&lesser);
}

/// Stores a definition whose changed attributes are sound and within their limits.
fn save_checked(
    printer: &VirtualPrinter,
    new: &Definition,
    old: &Definition,
    paths: &Paths,
) -> Result<()> {
    let no_flags = Flags::new();
    let mut evaluator = Evaluator::new(new, &no_flags, paths);
    for attribute in new
        .attributes
        .iter()
        .filter(|attribute| old.get(attribute.name.as_bytes()) != Some(attribute))
    {
        check_syntax(attribute)?;
        if !attribute.value.is_empty() && attribute.value != b"%mi" {
            limits::check(attribute, &mut evaluator)?;
        }
    }
    // A broken one may be mended a step at a time.
    if check_printable(old, paths).is_ok() {
        check_printable(new, paths)?;
    }
    printer.save(new, paths)
}

/// Applies `name=value` words, all or none.
fn change(printer: &VirtualPrinter, assignments: &[&[u8]], paths: &Paths) -> Result<()> {
    let _turn = store::lock(paths);
    let old = printer.load(paths)?;
    let mut new = old.clone();
    for assignment in assignments {
        // The first character may be the flag = itself.
        let equals =
            assignment.iter().skip(1).position(|&byte| byte == b'=').map(|index| index + 1);
        let equals = equals.map(|index| index + usize::from(assignment.starts_with(b"_==")));
        let equals = equals.ok_or_else(|| {
            Problem::bad_value("attribute", Text::cleaned(assignment, 60), "Write NAME=VALUE.")
        })?;
        new.set(
            AttributeName::typed(assignment[..equals].trim_ascii())?,
            assignment[equals + 1..].trim_start_with(|c| c == ' '),
        )?;
    }
    save_checked(printer, &new, &old, paths)
}

/// Changes attributes of a virtual printer
#[derive(Parser)]
#[command(after_help = "Example:\n  chvirprt -q asc -d lp0 -a w=132 -a _z=1")]
pub struct Chvirprt {
    #[command(flatten)]
    which: Which,
    /// An attribute; a name of one letter is the default of that flag
    #[arg(short = 'a', value_name = "NAME=VALUE", required = true)]
    assignments: Vec<OsString>,
    /// More attributes
    #[arg(value_name = "NAME=VALUE")]
    more: Vec<OsString>,
}

impl Run for Chvirprt {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let assignments: Vec<_> =
            self.assignments.iter().chain(&self.more).map(|word| word.as_bytes()).collect();
        let (printer, paths) = (self.which.printer(), Paths::from_environment()?);
        change(&printer, &assignments, &paths)?;
        warn_of_flaws(&printer.load(&paths)?, &paths, console);
        Ok(())
    }
}

/// Removes a virtual printer; its queue stays
#[derive(Parser)]
#[command(after_help = "Example:\n  rmvirprt -q asc -d lp0")]
pub struct Rmvirprt {
    #[command(flatten)]
    which: Which,
}

impl Run for Rmvirprt {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        let path = self.which.printer().path(&Paths::from_environment()?);
        std::fs::remove_file(&path).on_file("remove the virtual printer", &path)
    }
}

/// Checks a colon file, and with -q and -d makes it that queue's virtual printer
#[derive(Parser)]
#[command(after_help = "Example:\n  piodigest -q asc -d lp0 ./asc:lp0")]
pub struct Piodigest {
    /// The queue
    #[arg(short = 'q', requires = "device")]
    queue: Option<Name>,
    /// Its device
    #[arg(short = 'd', requires = "queue")]
    device: Option<Name>,
    file: PathBuf,
}

/// Checks the syntax of every value, and runs none of the file's commands.
pub fn read_colon_file(file: &std::path::Path, paths: &Paths) -> Result<crate::colon::Definition> {
    let definition = store::read(file, paths)?;
    let checked = definition.attributes.iter().try_for_each(check_syntax);
    checked.map(|()| definition).map_err(|problem| problem.at(file.display()))
}

impl Run for Piodigest {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (paths, no_flags) = (Paths::from_environment()?, Flags::new());
        let mut definition = read_colon_file(&self.file, &paths)?;
        // Limits from AIX may list their choices with commands that Linux lacks.
        let mut evaluator = Evaluator::new(&definition, &no_flags, &paths);
        let limited = definition
            .attributes
            .iter()
            .filter(|attribute| !attribute.value.is_empty() && attribute.value != b"%mi");
        console.warn_all(
            &limited
                .filter_map(|attribute| limits::check(attribute, &mut evaluator).err())
                .collect::<Vec<_>>(),
        );
        check_printable(&definition, &paths)?;
        warn_of_flaws(&definition, &paths, console);
        let Some((queue, device)) = self.queue.zip(self.device) else { return Ok(()) };
        let printer = VirtualPrinter { queue, device };
        printer.set_owner_attributes(&mut definition)?;
        printer.save(&definition, &paths)
    }
}
