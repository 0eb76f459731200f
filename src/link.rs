//! `sysvlp link`.

use std::path::PathBuf;

use clap::{ArgMatches, Parser};
use liblp::Result;
use liblp::cli::Run;
use liblp::console::Console;
use liblp::problem::OnFile;

/// Makes a symbolic link for every command; it replaces nothing but its own links
#[derive(Parser)]
#[command(after_help = "Example:\n  sysvlp link /usr/local/bin")]
pub struct Link {
    /// Link the helpers of interfaces and the stock filters too
    #[arg(long)]
    helpers: bool,
    /// Where the links go; it is made if it is missing
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

impl Run for Link {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        std::fs::create_dir_all(&self.directory).on_file("make the directory", &self.directory)?;
        for program in
            crate::programs().into_iter().filter(|program| self.helpers || !program.is_helper)
        {
            console.or_fail(lpsched::link(&self.directory, program.name));
        }
        Ok(())
    }
}
