//! `cupsaccept`, `cupsreject`, `cupsenable` and `cupsdisable`. They are silent, and do not mind
//! finding a destination in that state already.

use clap::{ArgMatches, Args, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::protocol::{Cancel, HoldNewJobs, RunningJob, SetAccepting, SetEnabled};
use liblp::{Name, Problem, Result, Text};
use lpcups::flags::ServerFlags;

#[derive(Args)]
struct Common {
    /// Cancel all of its requests
    #[arg(short = 'c')]
    cancel: bool,
    /// The reason for rejecting or disabling
    #[arg(short = 'r', value_name = "REASON", value_parser = cli::label())]
    reason: Option<Text>,
    #[command(flatten)]
    _server: ServerFlags,
    /// Printers and classes, in any letter case
    #[arg(value_name = "DEST", required = true)]
    destinations: Vec<Name>,
}

/// Lets destinations take new requests, as in CUPS
#[derive(Parser)]
#[command(after_help = "Example:\n  cupsaccept laser")]
pub struct CupsAccept {
    #[command(flatten)]
    common: Common,
}

/// Has destinations refuse new requests, as in CUPS
#[derive(Parser)]
#[command(after_help = "Example:\n  cupsreject -r 'Away for repair' laser")]
pub struct CupsReject {
    #[command(flatten)]
    common: Common,
}

/// Lets destinations print, as in CUPS
#[derive(Parser)]
#[command(after_help = "Example:\n  cupsenable laser")]
pub struct CupsEnable {
    /// Instead, release the requests that cupsdisable --hold has held
    #[arg(long)]
    release: bool,
    #[command(flatten)]
    common: Common,
}

/// Stops destinations, as in CUPS
#[derive(Parser)]
#[command(after_help = "Example:\n  cupsdisable -r 'Changing the toner' laser")]
pub struct CupsDisable {
    /// Instead, print the requests that it has, and hold those that come
    #[arg(long)]
    hold: bool,
    #[command(flatten)]
    common: Common,
}

impl Common {
    fn reason_or(&self, usual: &str) -> Result<Text> {
        self.reason.clone().filter(|reason| !reason.is_empty()).map_or_else(|| Text::new(usual), Ok)
    }

    /// Goes on after a failure. What is to be cancelled must not print first, so with `starts` it goes first.
    fn each(
        &self,
        starts: bool,
        console: &mut Console,
        switch: impl Fn(&mut Client, Name) -> Result<()>,
    ) -> Result<()> {
        let mut client = Client::connect()?;
        for given in &self.destinations {
            let mut change = || {
                let name = client
                    .describe(Some(given))?
                    .ok_or_else(|| Problem::unknown_destination(given))?
                    .name;
                let cancel = |client: &mut Client| {
                    let all = Cancel::Users {
                        users: vec![(&Name::all()).into()],
                        destinations: vec![name.clone()],
                    };
                    let results = if self.cancel { client.ask(all)? } else { Vec::new() };
                    results.into_iter().try_for_each(|result| result.map(drop))
                };
                match starts {
                    true => cancel(&mut client).and_then(|()| switch(&mut client, name.clone())),
                    false => switch(&mut client, name.clone()).and_then(|()| cancel(&mut client)),
                }
            };
            console.or_fail(change());
        }
        Ok(())
    }
}

impl Run for CupsAccept {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        self.common.each(false, console, |client, destination| {
            client.ask(SetAccepting { destination, reject_because: None }).map(drop)
        })
    }
}

impl Run for CupsReject {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let reason = self.common.reason_or("Rejecting Jobs")?;
        self.common.each(false, console, |client, destination| {
            client.ask(SetAccepting { destination, reject_because: Some(reason.clone()) }).map(drop)
        })
    }
}

impl Run for CupsEnable {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        self.common.each(true, console, |client, name| match self.release {
            true => client.ask(HoldNewJobs { destination: name, holds: false }),
            false => client.ask(SetEnabled { printer: name, disable: None }).map(drop),
        })
    }
}

impl Run for CupsDisable {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let disable = Some((self.common.reason_or("Paused")?, RunningJob::Requeue));
        self.common.each(false, console, |client, name| match self.hold {
            true => client.ask(HoldNewJobs { destination: name, holds: true }),
            false => client.ask(SetEnabled { printer: name, disable: disable.clone() }).map(drop),
        })
    }
}
