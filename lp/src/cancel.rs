//! `cancel`.

use clap::{ArgMatches, Parser};
use liblp::access::parse_items;
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::problem::ProblemKind;
use liblp::protocol::{self, ListRequests, Selection};
use liblp::{Name, Problem, Result, Text, list};
use lpcups::flags::{self, ServerFlags};
use lpsystem::lpd::listing::Row;

/// Cancels print requests
#[derive(Parser)]
#[command(
    after_help = "Example:\n  cancel laser-12\n  cancel -u \"$LOGNAME\" laser\n  cancel -a laser"
)]
pub struct Cancel {
    /// Cancel all requests that you may, on the destinations given or on all
    #[arg(short = 'a')]
    all: bool,
    /// Cancel all requests of these users (LOGIN, SYSTEM!LOGIN or all), on the printers given or on all
    #[arg(short = 'u', value_name = "USERS", value_parser = cli::text())]
    users: Vec<Text>,
    /// With -a or -u: also remove finished requests that are kept for reprinting
    #[arg(short = 'x')]
    purge: bool,
    #[command(flatten)]
    server: ServerFlags,
    /// A request's id or number, or a printer to cancel the request that it is printing
    #[arg(value_name = "ID|PRINTER", value_parser = cli::text())]
    operands: Vec<Text>,
}

/// For CUPS a destination stands for its first request, printing or not, and `-` for the default one.
fn as_in_cups(operand: &Text, client: &mut Client) -> Result<protocol::Cancel> {
    let word = operand.to_string();
    let found = match word.as_str() {
        "-" => Some(crate::bsd::destination(None, client)?),
        name => client.describe(Some(&name.parse()?))?.map(|found| found.name),
    };
    let Some(name) = found else {
        return client.request_named(&word).map(protocol::Cancel::Request);
    };
    let queued =
        client.follow_requests(ListRequests { selection: Selection::Operand((&name).into()) })?;
    let first = Row::rank(&queued.requests).next().map(|(_, request)| request.id.clone());
    first.map(protocol::Cancel::Request).ok_or_else(|| {
        Problem::new(format!("\"{name}\" has no requests."), "List them all with lpstat -o.")
    })
}

impl Cancel {
    fn calls(&self, client: &mut Client) -> Result<Vec<Result<protocol::Cancel>>> {
        let mut users = list::users(&bstr::join(",", &self.users))?;
        let mut operands = parse_items(&bstr::join(" ", &self.operands))?;
        users.extend((self.all && self.users.is_empty()).then(|| Text::from(&Name::all())));
        if !users.is_empty() {
            let names = operands.iter().map(|name| name.to_string().parse());
            let destinations = names.collect::<Result<_>>()?;
            return Ok(vec![Ok(match self.purge {
                true => protocol::Cancel::Purge { users, destinations },
                false => protocol::Cancel::Users { users, destinations },
            })]);
        }
        if operands.is_empty() && Dialect::is_cups() {
            operands.push(Text::new("-")?);
        }
        if operands.is_empty() || !self.users.is_empty() {
            return Err(Problem::new("Nothing to do.", "Give request ids, printers, or -u USERS."));
        }
        let call = |operand: Text| match Dialect::is_cups() {
            true => as_in_cups(&operand, client),
            false => Ok(protocol::Cancel::Operand(operand)),
        };
        Ok(operands.into_iter().map(call).collect())
    }
}

impl Run for Cancel {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut client = Client::connect()?;
        flags::act_for(self.server.user.as_ref(), &mut client, console)?;
        let takes_what_it_may = self.all && self.users.is_empty();
        for call in self.calls(&mut client)? {
            for cancelled in console.or_fail(call.and_then(|it| client.ask(it))).unwrap_or_default()
            {
                if takes_what_it_may
                    && cancelled.as_ref().is_err_and(|it| it.kind == ProblemKind::NotAllowed)
                {
                    continue;
                }
                if let Some(id) = console.or_fail(cancelled).filter(|_| !Dialect::is_cups()) {
                    console.line(format_args!("request \"{id}\" cancelled"));
                }
            }
        }
        Ok(())
    }
}
