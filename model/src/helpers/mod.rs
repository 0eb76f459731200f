//! The programs that interface scripts call. They find the job in the environment.

mod cat;
mod control;
mod filter;
mod remote;
mod tell;

use std::{env, io};

use liblp::cli::Program;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::describe;
use liblp::{Name, Problem, Result};

use crate::data::Treatment;
use crate::port::StandardOutput;
use crate::setup::Target;
use crate::terminfo::PrinterType;

pub const PROGRAMS: &[Program] = &[
    Program::helper::<control::BigLetters>("banner"),
    Program::helper::<control::Drain>("drain.output"),
    Program::helper::<control::PrintBanner>("lp.banner"),
    Program::helper::<cat::Cat>("lp.cat"),
    Program::helper::<control::Feed>("lp.feed"),
    Program::helper::<filter::Filter>("lp.filter"),
    Program::helper::<control::Initialise>("lp.init"),
    Program::helper::<control::Options>("lp.options"),
    Program::helper::<remote::Remote>("lp.remote"),
    Program::helper::<control::Set>("lp.set"),
    Program::helper::<control::Stty>("lp.stty"),
    Program::helper::<tell::Tell>("lp.tell"),
];

const PRINTER_FAULT: u8 = 129;

struct Environment {
    paths: Paths,
    kind: PrinterType,
    content_type: Name,
}

impl Environment {
    fn read() -> Result<Self> {
        let name = |variable: &str, default: &'static str| match env::var(variable) {
            Ok(value) if !value.is_empty() => value.parse().map_err(|p: Problem| p.at(variable)),
            _ => Ok(Name::fixed(default)),
        };
        let paths = Paths::from_environment()?;
        let kind = PrinterType::load(&name("TERM", "unknown")?, &paths)?;
        Ok(Self { paths, kind, content_type: name("LP_CONTENT_TYPE", "simple")? })
    }

    fn target(&self) -> Target<'_> {
        Target { kind: &self.kind, content_type: self.content_type.clone(), paths: &self.paths }
    }
}

fn port_problem(error: &io::Error) -> Problem {
    Problem::new(
        format!("Can't write to the printer: {}.", describe(error)),
        "Check its connection.",
    )
}

/// Runs `send` on standard output; a failure there is a printer fault.
fn on_port(
    console: &mut Console,
    send: impl FnOnce(&mut StandardOutput) -> io::Result<()>,
) -> Result<()> {
    StandardOutput::open().and_then(|mut port| send(&mut port)).map_err(|error| {
        console.set_status(PRINTER_FAULT);
        port_problem(&error)
    })
}

#[derive(clap::Args)]
#[group(multiple = false)]
struct DataFlags {
    /// The data is text: give each line one carriage return, on any kind of port
    #[arg(long)]
    text: bool,
    /// Change no byte, whatever the settings of a serial line
    #[arg(long)]
    binary: bool,
    /// Leave it to the settings of a serial line (the default)
    #[arg(long)]
    as_is: bool,
}

impl DataFlags {
    fn treatment(&self) -> Treatment {
        match (self.text, self.binary) {
            (true, _) => Treatment::Text,
            (_, true) => Treatment::Binary,
            _ => Treatment::AsIs,
        }
    }
}
