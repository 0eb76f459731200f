//! The BSD commands, which most programs built for Linux call.

mod lpq;
mod lpr;
mod lprm;

use liblp::client::Client;
use liblp::protocol::{ListDestinations, ListRequests, Selection};
use liblp::{Name, Problem, Result};

pub use lpq::Lpq;
pub use lpr::Lpr;
pub use lprm::Lprm;

use crate::lp::name_from_environment;

/// BSD consults the environment variables in the opposite order to `lp`.
fn named_destination(given: Option<Name>) -> Result<Option<Name>> {
    given.map_or_else(|| name_from_environment(&["PRINTER", "LPDEST"]), |name| Ok(Some(name)))
}

fn destination(given: Option<Name>, client: &mut Client) -> Result<Name> {
    if let Some(name) = named_destination(given)? {
        return Ok(name);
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
