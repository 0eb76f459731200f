//! Which flavour the shared command names have, and `switch.prt`.

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::Result;
use liblp::cli::{Program, Run};
use liblp::console::Console;
use liblp::dialect::Dialect;

use crate::flavours;

/// The AIX flavour of a command, if it has one and AIX is the dialect.
pub fn flavour_of(name: &str) -> Result<Option<&'static Program>> {
    let Some(program) = flavours::PROGRAMS.iter().find(|program| name == program.name) else {
        return Ok(None);
    };
    Ok((Dialect::in_force()? == Dialect::Aix).then_some(program))
}

/// For the whole machine.
pub fn set_dialect(dialect: Dialect) -> Result<()> {
    liblp::files::replace(&Dialect::file()?, format!("{}\n", dialect.name()).as_bytes())
}

/// Chooses whose flags and formats lp, lpstat, cancel, lpadmin and their relatives have
///
/// LP_DIALECT=aix, cups or sysv overrides the choice for one command.
#[derive(Parser)]
#[command(after_help = "Example:\n  switch.prt -s AIX", group = ArgGroup::new("what").required(true))]
pub struct SwitchPrt {
    /// Choose AIX, CUPS or SystemV
    #[arg(short = 's', value_name = "SUBSYSTEM", group = "what")]
    select: Option<Dialect>,
    /// Show the one in force
    #[arg(short = 'd', group = "what")]
    display: bool,
}

impl Run for SwitchPrt {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        match self.select {
            Some(dialect) => set_dialect(dialect),
            None => {
                console.line(format_args!("#printsubsystem\n{}", Dialect::in_force()?.name()));
                Ok(())
            }
        }
    }
}
