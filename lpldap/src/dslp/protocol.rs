//! `dslpprotocol`.

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::{Problem, Result};
use serde_json::json;

use super::{ALREADY, ask, bare_name, directory, edit_queue, existing, or_exit, status_of};
use crate::failure::Outcome;
use crate::protocol::{Minutes, Protocol, Transport};
use crate::replicas::Purpose;
use crate::schema::attribute::PROTOCOLS;

/// Sets or lists how clients reach a directory queue's network entities
///
/// Clients use the first protocol that the queue has, and bsd if it has none.
#[derive(Parser)]
#[command(after_help = "Example:\n  dslpprotocol -t hpnp -R 1 laser\n  dslpprotocol -l laser")]
pub struct Dslpprotocol {
    /// bsd (LPD) or hpnp (a raw stream) [default: bsd]
    #[arg(short = 't', value_name = "PROTOCOL")]
    protocol: Option<Protocol>,
    /// How long an idle connection may stay open; n for ever [default: 10]
    #[arg(short = 'T', value_name = "MINUTES")]
    timeout: Option<Minutes>,
    /// The longest pause between tries; n waits for enable on the client [default: 2]
    #[arg(short = 'R', value_name = "MINUTES")]
    retry: Option<Minutes>,
    /// Remove the protocol
    #[arg(short = 'r', conflicts_with_all = ["timeout", "retry"])]
    remove: bool,
    /// List the queue's protocols
    #[arg(short = 'l', conflicts_with_all = ["protocol", "timeout", "retry", "remove"])]
    list: bool,
    /// With -l: as PROTOCOL:TIMEOUT:RETRY
    #[arg(short = 'S', requires = "list", conflicts_with = "json")]
    short: bool,
    /// With -l: as JSON
    #[arg(long, requires = "list")]
    json: bool,
    #[arg(value_name = "QUEUE")]
    queue: String,
}

impl Dslpprotocol {
    fn show(&self, console: &mut Console) -> Outcome<()> {
        let name = bare_name(&self.queue)?;
        let directory = directory(Purpose::Read)?;
        let record =
            ask(&directory, console, |connection, tree| existing(connection, tree, &name))?;
        let mut transports: Vec<Transport> = record.queue.parsed(PROTOCOLS).collect();
        if transports.is_empty() {
            transports.push(Transport::usual(Protocol::default()));
        }
        if self.json {
            let describe = |it: &Transport| json!({"protocol": it.protocol.to_string(), "timeout": it.timeout.0, "retry": it.retry.0});
            let protocols: Vec<_> = transports.iter().map(describe).collect();
            console.line(json!({"queue": name.as_str(), "protocols": protocols}));
            return Ok(());
        }
        for transport @ Transport { protocol, timeout, retry } in transports {
            match self.short {
                true => console.line(transport),
                false => console
                    .line(format_args!("protocol {protocol} timeout {timeout} retry {retry}")),
            }
        }
        Ok(())
    }

    fn edit(&self, transports: &mut Vec<Transport>) {
        let protocol = self.protocol.unwrap_or_default();
        if !transports.iter().any(|transport| transport.protocol == protocol) {
            transports.push(Transport::usual(protocol));
        }
        transports.retain_mut(|transport| {
            if transport.protocol == protocol {
                transport.timeout = self.timeout.unwrap_or(transport.timeout);
                transport.retry = self.retry.unwrap_or(transport.retry);
            }
            !self.remove || transport.protocol != protocol
        });
    }

    fn change(&self, console: &mut Console) -> Outcome<()> {
        let name = bare_name(&self.queue)?;
        let (changed, used) = ask(&directory(Purpose::Write)?, console, |connection, tree| {
            let record = existing(connection, tree, &name)?;
            let mut transports = record.queue.parsed(PROTOCOLS).collect();
            self.edit(&mut transports);
            let changed =
                edit_queue(connection, &record, |queue| queue.set(PROTOCOLS, &transports))?;
            let record = existing(connection, tree, &name)?;
            record.store_summary(connection).map(|_| (changed, record.protocol()))
        })?;
        if !changed {
            console.remark(format_args!("The protocols of queue \"{name}\" say so already."));
            console.set_status(ALREADY);
        }
        if self.timeout.is_some_and(|timeout| timeout != Minutes(Some(0))) {
            let cause = "-T is stored, but these clients close the connection after each job.";
            console.warn(&Problem::note(cause));
        }
        if !self.remove && used != self.protocol.unwrap_or_default() {
            let cause = format!("Clients still use {used} for queue \"{name}\".");
            console.warn(&Problem::new(
                cause,
                "They take the first protocol, and bsd for published printers.",
            ));
        }
        Ok(())
    }
}

impl Run for Dslpprotocol {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let outcome = if self.list { self.show(console) } else { self.change(console) };
        or_exit(outcome, console, status_of);
        Ok(())
    }
}
