//! Which flavour the shared command names have, and `switch.prt`.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::cli::{Program, Run};
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::{Problem, Result, decode};

use crate::flavours;
use crate::stanza_edits::replace_file;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Aix,
    SystemV,
}

impl FromStr for Dialect {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_ascii_lowercase().as_str() {
            "aix" => Ok(Self::Aix),
            "sysv" | "systemv" => Ok(Self::SystemV),
            _ => Err(Problem::bad_value("dialect", text.trim(), "Use aix or sysv.")),
        }
    }
}

fn file() -> Result<PathBuf> {
    Ok(Paths::from_environment()?.etc().join("dialect"))
}

impl Dialect {
    fn in_force() -> Result<Self> {
        if let Some(value) = std::env::var_os("LP_DIALECT").filter(|value| !value.is_empty()) {
            return value.to_string_lossy().parse().map_err(|it: Problem| it.at("LP_DIALECT"));
        }
        let path = file()?;
        let Ok(stored) = std::fs::read(&path) else { return Ok(Self::SystemV) };
        let parsed = decode::lossy(&decode::normalise(&stored)).parse();
        parsed.map_err(|problem: Problem| problem.at(path.display()))
    }

    fn name(self) -> &'static str {
        if self == Self::Aix { "AIX" } else { "SystemV" }
    }
}

/// The AIX flavour of a command, if it has one and AIX is the dialect.
pub fn flavour_of(name: &str) -> Result<Option<&'static Program>> {
    let Some(program) = flavours::PROGRAMS.iter().find(|program| name == program.name) else {
        return Ok(None);
    };
    Ok((Dialect::in_force()? == Dialect::Aix).then_some(program))
}

/// Chooses the flavour of lp, lpr, lpq, lprm, lpstat, cancel, enable and disable
///
/// LP_DIALECT=aix or LP_DIALECT=sysv overrides the choice for one command.
#[derive(Parser)]
#[command(after_help = "Example:\n  switch.prt -s AIX", group = ArgGroup::new("what").required(true))]
pub struct SwitchPrt {
    /// Choose AIX or SystemV
    #[arg(short = 's', value_name = "SUBSYSTEM", group = "what")]
    select: Option<Dialect>,
    /// Show the one in force
    #[arg(short = 'd', group = "what")]
    display: bool,
}

impl Run for SwitchPrt {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        match self.select {
            Some(dialect) => replace_file(&file()?, format!("{}\n", dialect.name()).as_bytes()),
            None => {
                console.line(format_args!("#printsubsystem\n{}", Dialect::in_force()?.name()));
                Ok(())
            }
        }
    }
}
