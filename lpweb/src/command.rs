//! `sysvlp web`.

use std::io::{self, IsTerminal};

use clap::{ArgMatches, Parser};
use liblp::Result;
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::protocol::WebLink;

/// Prints a link to the operator's page; whoever opens it has your rights there
///
/// The link works once, within five minutes. The scheduler must run with --http.
#[derive(Parser)]
#[command(after_help = "Example:\n  lpsched --http 127.0.0.1:8631; sysvlp web")]
pub struct Web;

impl Run for Web {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        console.line(Client::connect()?.ask(WebLink)?);
        if io::stdout().is_terminal() {
            console.line("Open it within five minutes. It works once, and carries your rights.");
        }
        Ok(())
    }
}
