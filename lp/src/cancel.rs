//! `cancel`.

use clap::{ArgMatches, Parser};
use liblp::access::parse_items;
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::{Problem, Result, Text, list, protocol};

/// Cancels print requests
#[derive(Parser)]
#[command(after_help = "Example:\n  cancel laser-12\n  cancel -u \"$LOGNAME\" laser")]
pub struct Cancel {
    /// Cancel all requests of these users (LOGIN, SYSTEM!LOGIN or all), on the printers given or on all
    #[arg(short = 'u', value_name = "USERS", value_parser = cli::text())]
    users: Vec<Text>,
    /// A request id, or a printer to cancel the request that it is printing
    #[arg(value_name = "ID|PRINTER", value_parser = cli::text())]
    operands: Vec<Text>,
}

impl Run for Cancel {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (users, operands) = (
            list::users(&bstr::join(",", &self.users))?,
            parse_items(&bstr::join(" ", &self.operands))?,
        );
        let calls = if !users.is_empty() {
            let destinations =
                operands.iter().map(|name| name.to_string().parse()).collect::<Result<_>>()?;
            vec![protocol::Cancel::Users { users, destinations }]
        } else if operands.is_empty() || !self.users.is_empty() {
            return Err(Problem::new("Nothing to do.", "Give request ids, printers, or -u USERS."));
        } else {
            operands.into_iter().map(protocol::Cancel::Operand).collect()
        };
        let mut client = Client::connect()?;
        for call in calls {
            for cancelled in console.or_fail(client.ask(call)).unwrap_or_default() {
                if let Some(id) = console.or_fail(cancelled) {
                    console.line(format_args!("request \"{id}\" cancelled"));
                }
            }
        }
        Ok(())
    }
}
