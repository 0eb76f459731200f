//! `lprm`.

use clap::{ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::problem::ProblemKind;
use liblp::protocol::Cancel;
use liblp::status::RequestStatus;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpcups::flags::{self, ServerFlags};
use lpsystem::lpd::listing::Row;
use nix::unistd::Uid;

/// Cancels print requests, as on BSD; with no operand, your first one
#[derive(Parser)]
#[command(after_help = "Example:\n  lprm -P laser 12\n  lprm -")]
pub struct Lprm {
    /// A printer or class [default: $PRINTER, $LPDEST, the system's]
    #[arg(short = 'P', value_name = "DEST")]
    destination: Option<Name>,
    #[command(flatten)]
    server: ServerFlags,
    /// A job number, a user, a destination for your first one there, or - for all of yours (for root, everyone's)
    #[arg(value_name = "JOB|USER|-", value_parser = cli::text())]
    operands: Vec<Text>,
}

impl Run for Lprm {
    fn run(mut self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut client = Client::connect()?;
        flags::act_for(self.server.user.as_ref(), &mut client, console)?;
        if self.destination.is_none() {
            let had_operands = !self.operands.is_empty();
            self.take_cups_operands(&mut client, console)?;
            if had_operands && self.operands.is_empty() && self.destination.is_none() {
                return Ok(());
            }
        }
        let queue = super::destination(self.destination, &mut client)?;
        let found = client.follow_requests(super::requests_of(&queue))?;
        console.warn_all(&found.warnings);
        let rows: Vec<_> = Row::rank(&found.requests).collect();
        let (uid, login) = (Uid::effective(), lpsystem::own_login());
        let is_mine = |(row, request): &(Row, &RequestStatus)| {
            uid.is_root() || (request.user.system.is_none() && row.owner == login)
        };

        let mut chosen: Vec<usize> = Vec::new();
        if self.operands.is_empty() {
            chosen.push(rows.iter().position(is_mine).ok_or_else(|| {
                Problem::new(
                    format!("You have no request on \"{queue}\"."),
                    "List the queue with lpq.",
                )
            })?);
        }
        for operand in &self.operands {
            let named = match operand.as_bytes() {
                b"-" => Ok((0..rows.len()).filter(|&at| is_mine(&rows[at])).collect()),
                _ => named_by(operand, &rows, &queue),
            };
            chosen.extend(console.or_fail(named).unwrap_or_default());
        }
        chosen.sort();
        chosen.dedup();
        // Cancel from the back of the queue, or each cancellation would let the next job start.
        let results: Vec<_> =
            chosen.iter().rev().map(|&at| cancel(&rows[at].1.id, &mut client)).collect();
        for result in results.into_iter().rev() {
            report(result, console);
        }
        Ok(())
    }
}

impl Lprm {
    /// Without `-P`, CUPS takes a destination as an operand, and a job of any queue by its number.
    fn take_cups_operands(&mut self, client: &mut Client, console: &mut Console) -> Result<()> {
        let usual = super::destination(None, client).ok();
        let on_usual = usual.map(|queue| client.follow_requests(super::requests_of(&queue)));
        let on_usual = on_usual.and_then(Result::ok).unwrap_or_default().requests;
        let rows: Vec<_> = Row::rank(&on_usual).collect();
        for operand in std::mem::take(&mut self.operands) {
            let word = operand.to_string();
            let is_user = nix::unistd::User::from_name(&word).is_ok_and(|it| it.is_some());
            let is_meant_as_on_bsd = named_by(&operand, &rows, &Name::any()).is_ok() || is_user;
            match word.parse::<Name>() {
                Ok(_) if is_meant_as_on_bsd && !Dialect::is_cups() => self.operands.push(operand),
                Ok(name) if let Some(found) = client.describe(Some(&name))? => {
                    self.destination = Some(found.name)
                }
                Ok(_) if let Ok(id) = client.request_named(&word) => {
                    report(cancel(&id, client), console)
                }
                _ => self.operands.push(operand),
            }
        }
        Ok(())
    }
}

fn report(result: Result<RequestId>, console: &mut Console) {
    if let Some(id) = console.or_fail(result).filter(|_| !Dialect::is_cups()) {
        console.line(format_args!("{id}: cancelled"));
    }
}

/// A job that waits on an LPD server also goes by the number that the server shows.
fn named_by(operand: &Text, rows: &[(Row, &RequestStatus)], queue: &Name) -> Result<Vec<usize>> {
    let number = operand.to_string().parse::<u32>().ok();
    let mut named: Vec<_> = (0..rows.len()).filter(|&at| rows[at].0.is_named_by(operand)).collect();
    if named.is_empty() && number.is_some() {
        let server_number = |request: &RequestStatus| request.detail.server_number;
        named.extend(rows.iter().position(|(_, request)| server_number(request) == number));
    }
    if named.is_empty() {
        let cause = format!("cannot dequeue {operand}: \"{queue}\" has no such job or user.");
        return Err(Problem::new(cause, "List the queue with lpq."));
    }
    Ok(named)
}

fn cancel(id: &RequestId, client: &mut Client) -> Result<RequestId> {
    let results = client.ask(Cancel::Request(id.clone()));
    match results.and_then(|results| results.into_iter().collect::<Result<Vec<_>>>()) {
        Ok(_) => Ok(id.clone()),
        Err(problem) if problem.kind == ProblemKind::NotAllowed => {
            Err(Problem { cause: format!("{id}: permission denied."), ..problem })
        }
        Err(problem) => Err(problem.at(format_args!("cannot dequeue {id}"))),
    }
}
