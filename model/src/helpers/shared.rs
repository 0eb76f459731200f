//! What the helpers share: the job's environment, the port and the flags for data.

use std::{env, io};

use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::describe;
use liblp::{Name, Problem, Result};

use crate::data::Treatment;
use crate::port::StandardOutput;
use crate::setup::Target;
use crate::terminfo::PrinterType;

pub const PRINTER_FAULT: u8 = 129;

/// What the scheduler tells an interface about the printer and the data.
pub struct Environment {
    pub paths: Paths,
    pub kind: PrinterType,
    content_type: Name,
}

impl Environment {
    pub fn read() -> Result<Self> {
        let name = |variable: &str, default: &'static str| match env::var(variable) {
            Ok(value) if !value.is_empty() => value.parse().map_err(|p: Problem| p.at(variable)),
            _ => Ok(Name::fixed(default)),
        };
        let paths = Paths::from_environment()?;
        let kind = PrinterType::load(&name("TERM", "unknown")?, &paths)?;
        Ok(Self { paths, kind, content_type: name("LP_CONTENT_TYPE", "simple")? })
    }

    pub fn target(&self) -> Target<'_> {
        Target { kind: &self.kind, content_type: self.content_type.clone(), paths: &self.paths }
    }
}

pub fn port_problem(error: &io::Error) -> Problem {
    Problem::new(
        format!("Can't write to the printer: {}.", describe(error)),
        "Check its connection.",
    )
}

/// Runs `send` on standard output; a failure there is a printer fault.
pub fn on_port(
    console: &mut Console,
    send: impl FnOnce(&mut StandardOutput) -> io::Result<()>,
) -> Result<()> {
    StandardOutput::open().and_then(|mut port| send(&mut port)).map_err(|error| {
        console.set_status(PRINTER_FAULT);
        port_problem(&error)
    })
}

// The flags that say how data is to be treated. A doc comment would show in `--help`.
#[derive(clap::Args)]
#[group(multiple = false)]
pub(super) struct DataFlags {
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
    pub fn treatment(&self) -> Treatment {
        match (self.text, self.binary) {
            (true, _) => Treatment::Text,
            (_, true) => Treatment::Binary,
            _ => Treatment::AsIs,
        }
    }
}
