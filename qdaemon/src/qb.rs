//! `qb`: what libqb offers, for backends that are scripts.

use std::env;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use clap::{ArgMatches, Parser, Subcommand};
use liblp::aix::Report;
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::{Result, Text};

/// Each fact, and the variable in which a backend gets it.
const FACTS: [(&str, &str); 15] = [
    ("align", "PIOALIGN"),
    ("cmd_line", "PIOCMDLINE"),
    ("copies", "PIOCOPIES"),
    ("device_name", "PIOQDNAME"),
    ("feed", "PIOFEED"),
    ("from", "PIOFROM"),
    ("header", "PIOHEADER"),
    ("job_number", "PIOJOBNUM"),
    ("mail_only", "PIOMAILONLY"),
    ("qdate", "PIOQDATE"),
    ("queue_name", "PIOQNAME"),
    ("title", "PIOTITLE"),
    ("to", "PIOTO"),
    ("trailer", "PIOTRAILER"),
    ("was_idle", "PIOWASIDLE"),
];

/// Tells an AIX backend about its job, and reports its progress
///
/// Outside a job it says nothing and exits with 1.
#[derive(Parser)]
#[command(
    disable_help_subcommand = true,
    after_help = "Example:\n  copies=$(qb get copies)\n  qb progress 3 50; qb charge 3"
)]
pub struct Qb {
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
enum Verb {
    /// Show a FACT, named as libqb's get_ functions are: copies, title, from, job_number...
    Get {
        #[arg(value_parser = FACTS.map(|(fact, _)| fact))]
        fact: String,
    },
    /// Report that this many PAGES are done
    Pages { pages: u32 },
    /// Report that this many PERCENT are done
    Percent { percent: u32 },
    /// Report PAGES and PERCENT
    Progress { pages: u32, percent: u32 },
    /// Bill this many PAGES for the job so far
    Charge { pages: u32 },
    /// Show the device as waiting, or as running again
    Status {
        #[arg(value_parser = ["running", "waiting"], ignore_case = true)]
        state: String,
    },
    /// Write a MESSAGE to a USER's terminal, or with --mail send it
    Notify {
        #[arg(long)]
        mail: bool,
        #[arg(value_parser = cli::text())]
        user: Text,
        message: OsString,
    },
}

impl Run for Qb {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if ["SPOOLER_KEY", "PIOJOBNUM"].iter().any(|name| env::var_os(name).is_none()) {
            console.set_status(1);
            return Ok(());
        }
        let progress = |pages, percent: Option<u32>| Report::Progress {
            pages,
            percent: percent.map(|percent| percent.min(100) as u8),
        };
        let report = match self.verb {
            Verb::Get { fact } => {
                let variable = FACTS.iter().find(|(name, _)| *name == fact);
                let value = variable.and_then(|(_, variable)| env::var_os(variable));
                console.bytes(&[value.unwrap_or_default().as_bytes(), b"\n"].concat());
                return Ok(());
            }
            Verb::Pages { pages } => progress(Some(pages), None),
            Verb::Percent { percent } => progress(None, Some(percent)),
            Verb::Progress { pages, percent } => progress(Some(pages), Some(percent)),
            Verb::Charge { pages } => Report::Charge(pages),
            Verb::Status { state } => Report::Waiting(state.eq_ignore_ascii_case("waiting")),
            Verb::Notify { mail, user, message } => Report::Message {
                to: user,
                text: liblp::text::printable_lines(message.as_bytes()),
                by_mail: mail,
            },
        };
        Client::connect()?.ask(report)
    }
}
