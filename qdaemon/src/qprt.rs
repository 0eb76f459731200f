//! `qprt`.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::console::Console;
use liblp::{Result, Text};

use crate::session::Target;
use crate::submit::{JobFlags, Submission};

const FORMATTER_FLAGS: &str = "aAbdeEfFgGhHiIjJkKlLoOpqQsStuUvVwWxXyYzZ=0123456789";

/// Submits a job to an AIX queue, with flags for its formatter
///
/// Every other letter or digit is a flag with a value, which goes to the backend: -p pitch,
/// -l length, -w width, -z rotation, -Y duplex, -u tray, -d data type, -f filter and so on.
#[derive(Parser)]
#[command(
    after_help = "Example:\n  qprt -P asc -p 12 -z 1 -N 3 report.txt",
    args = formatter_flags().map(|(letter, id)| {
        Arg::new(id).short(letter).hide(true).action(ArgAction::Append).value_parser(cli::text())
    }),
)]
pub struct Qprt {
    /// The queue, or QUEUE:DEVICE [default: $LPDEST, $PRINTER, the first queue]
    #[arg(short = 'P', value_name = "QUEUE")]
    target: Option<Target>,
    #[command(flatten)]
    job: JobFlags,
    /// Whom the output is for
    #[arg(short = 'D', value_name = "USER", value_parser = cli::label())]
    deliver_to: Option<Text>,
    /// j shows the job's number, h holds the job, v says if the flags cannot be checked
    #[arg(short = '#', value_name = "j|h|v", value_parser = ["j", "h", "v"], hide_possible_values = true)]
    specials: Vec<String>,
    /// The files, in order; - or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// Each letter, also as the id of its argument.
fn formatter_flags() -> impl Iterator<Item = (char, &'static str)> {
    FORMATTER_FLAGS.char_indices().map(|(at, letter)| (letter, &FORMATTER_FLAGS[at..=at]))
}

/// The two backend arguments of a formatter flag.
pub fn formatter_flag(letter: char, value: &[u8]) -> [Text; 2] {
    [format!("-{letter}").as_bytes(), value].map(|word| Text::cleaned(word, usize::MAX))
}

impl Run for Qprt {
    fn run(self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        let given = |(letter, id)| {
            cli::placed::<Text>(matches, id).map(move |(place, value)| (place, letter, value))
        };
        let mut flags: Vec<_> = formatter_flags().flat_map(given).collect();
        flags.sort();
        let words =
            flags.iter().flat_map(|(_, flag, value)| formatter_flag(*flag, value.as_bytes()));
        let has = |special: &str| self.specials.iter().any(|given| given == special);
        Submission {
            options: words.collect(),
            handling: has("h").then_some(liblp::request::Handling::Hold),
            shows_number: has("j"),
            validates: has("v"),
            flags: self.job,
            target: self.target,
            deliver_to: self.deliver_to,
            originator: None,
            files: self.files,
        }
        .run(console)
    }
}
