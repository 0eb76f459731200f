//! The `lpfilter` command. The scheduler holds the table and does the work.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::protocol::{FilterOperation, Filters, Source};
use liblp::text::MAX_TEXT_LENGTH;
use liblp::{Name, Problem, Result, Text, decode};

/// Defines, lists and removes the filters that convert files for printers
#[derive(Parser)]
#[command(
    group(ArgGroup::new("action").required(true)),
    after_help = "Examples:\n  lpfilter -f all -l\n  lpfilter -f upper -F upper.fd\n  \
                  echo 'Filter type: fast' | lpfilter -f upper -"
)]
pub struct Lpfilter {
    /// The filter, or all
    #[arg(short = 'f', value_name = "NAME")]
    name: Name,
    /// Add or change it from this definition file
    #[arg(short = 'F', value_name = "FILE", group = "action")]
    file: Option<PathBuf>,
    /// Add or change it from standard input
    #[arg(value_name = "-", value_parser = only_a_hyphen, group = "action")]
    standard_input: Option<PathBuf>,
    /// Delete it
    #[arg(short = 'x', group = "action")]
    delete: bool,
    /// Restore its factory definition
    #[arg(short = 'i', group = "action")]
    restore: bool,
    /// List it in the form that -F reads
    #[arg(short = 'l', group = "action")]
    list: bool,
    /// With -l, list as JSON
    #[arg(long, conflicts_with_all = ["file", "standard_input", "delete", "restore"])]
    json: bool,
}

fn only_a_hyphen(operand: &str) -> Result<PathBuf> {
    match operand {
        "-" => Ok(operand.into()),
        _ => Err(Problem::bad_value("operand", operand, "Name a definition file with -F.")),
    }
}

impl Run for Lpfilter {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let operation = match self.file.or(self.standard_input) {
            Some(path) => {
                let name = match path.as_os_str().as_bytes() {
                    b"-" => b"standard input",
                    name => name,
                };
                let name = Text::cleaned(name, MAX_TEXT_LENGTH);
                FilterOperation::Define(Source { name, content: decode::read_limited(&path)? })
            }
            None if self.delete => FilterOperation::Delete,
            None if self.restore => FilterOperation::Restore,
            None => FilterOperation::List { json: self.json },
        };
        let answer = Client::connect_or_edit()?.ask(Filters { name: self.name, operation })?;
        console.warn_all(&answer.warnings);
        console.definition(&answer.listing);
        Ok(())
    }
}
