//! The BSD commands, which most programs built for Linux call.

mod cups_listing;
mod lpq;
mod lpr;
mod lprm;

use liblp::cli::name_from_environment;
use liblp::client::Client;
use liblp::dialect::Dialect;
use liblp::protocol::{ListDestinations, ListRequests, Selection};
use liblp::{Name, Problem, Result};
use lpcups::saved::Saved;

pub use lpq::Lpq;
pub use lpr::Lpr;
pub use lprm::Lprm;

/// BSD consults the environment variables in the opposite order to `lp`.
fn named_destination(given: Option<Name>) -> Result<Option<Name>> {
    given.map_or_else(|| name_from_environment(&["PRINTER", "LPDEST"]), |name| Ok(Some(name)))
}

pub fn destination(given: Option<Name>, client: &mut Client) -> Result<Name> {
    if let Some(name) = named_destination(given)? {
        let respelled = if Dialect::is_cups() { client.describe(Some(&name))? } else { None };
        return Ok(respelled.map_or(name, |found| found.name));
    }
    if let Some(saved) = Saved::in_force()?.default_instance(client)? {
        return Ok(saved.destination);
    }
    client.ask(ListDestinations { names: Some(Vec::new()), detail: false })?.default.ok_or_else(
        || {
            Problem::new(
                "No default destination.",
                "Name one with -P or PRINTER, or set one with lpadmin -d.",
            )
        },
    )
}

fn requests_of(destination: &Name) -> ListRequests {
    ListRequests { selection: Selection::Operand(destination.into()) }
}
