//! `lpshut`.

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::protocol::Shutdown;
use liblp::{Problem, Result};

/// Stops the print service; jobs that were printing start again when it does
#[derive(Parser)]
#[command(after_help = "Example:\n  lpshut && lpsched")]
pub struct Lpshut;

impl Run for Lpshut {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let running = Client::try_connect(&Paths::from_environment()?)?;
        let mut client = running.ok_or_else(|| {
            Problem::new("Print services already stopped.", "Start them with lpsched.")
        })?;
        client.ask(Shutdown)?;
        client.wait_for_hangup();
        console.line("Print services stopped.");
        Ok(())
    }
}
