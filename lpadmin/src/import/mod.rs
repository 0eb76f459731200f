//! `sysvlp import`. A reader turns old files into a [`plan`], with the caller's own rights; the
//! plan then goes through the same calls as `lpadmin`, `lpfilter` and `lpforms`.

mod aix;
mod apply;
mod capabilities;
mod cups;
mod cups_driver;
mod cups_queues;
mod cups_spool;
mod files;
mod jobs;
mod ledger;
mod plan;
mod printcap;
mod printers;
mod report;
mod solaris;
mod sysv;
mod sysv_printer;
mod sysv_tree;
mod uri;

use std::path::PathBuf;

use clap::{ArgMatches, Parser, ValueEnum};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Problem, Result};

/// Takes over the printers of another print service from its configuration files
///
/// It reports each thing that it could not carry over, and why. What exists here already is kept,
/// so it can be run again. The exit status is 1 if a whole printer or other object was left out.
#[derive(Parser)]
#[command(after_help = "Example:\n  sysvlp import cups /etc/cups --dry-run\n  \
                        sysvlp import sysv /mnt/solaris/etc/lp\n  \
                        sysvlp import printcap /etc/printcap")]
pub struct Import {
    /// The old service
    #[arg(value_name = "KIND")]
    kind: Origin,
    /// Its main file, the directory of that, or a copy of the old machine's root
    #[arg(value_name = "PATH")]
    path: PathBuf,
    /// Report what would be done, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Overwrite what exists here under the same name
    #[arg(long)]
    replace: bool,
    /// Leave the jobs that wait in CUPS's spool
    #[arg(long)]
    no_jobs: bool,
    /// Also give this machine's commands the old service's dialect, as switch.prt does
    #[arg(long)]
    set_dialect: bool,
    /// Write the report as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Origin {
    /// printers.conf, classes.conf, the PPDs and the waiting jobs
    Cups,
    /// An etc/lp tree, and the printers.conf of Solaris
    Sysv,
    /// qconfig and custom colon files
    Aix,
    /// BSD lpd and LPRng
    Printcap,
}

/// The options and paths that apply to the whole import.
struct Options {
    paths: Paths,
    is_dry_run: bool,
    replaces: bool,
}

impl Run for Import {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let paths = Paths::from_environment()?;
        let options = Options { paths, is_dry_run: self.dry_run, replaces: self.replace };
        let path = std::path::absolute(&self.path).on_file("read", &self.path)?;
        path.metadata().on_file("read", &self.path)?;
        let mut report = report::Report::new(console, self.json, self.dry_run);
        let carry_out = |plan: plan::Plan| apply::apply(plan, &options, &mut report);
        let done = match self.kind {
            Origin::Cups => cups::read(&path, !self.no_jobs).and_then(carry_out),
            Origin::Sysv => sysv_tree::read(&path, &options.paths).and_then(carry_out),
            Origin::Printcap => printcap::read(&path).and_then(carry_out),
            Origin::Aix => aix::import(&path, &options, &mut report),
        };
        if report.is_empty() {
            let cause = format!("\"{}\" defines no printers.", self.path.display());
            return done.and(Err(Problem::new(cause, "Check the path and the kind.")));
        }
        report.finish();
        done?;
        let dialect = match self.kind {
            Origin::Cups => Dialect::Cups,
            Origin::Aix => Dialect::Aix,
            Origin::Sysv | Origin::Printcap => Dialect::SystemV,
        };
        if self.set_dialect && !self.dry_run { qdaemon::set_dialect(dialect) } else { Ok(()) }
    }
}
