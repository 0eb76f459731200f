//! What a call on the control socket needs from the directory before it is answered.

use liblp::aix::Which;
use liblp::description::Destinations;
use liblp::protocol::{Call, Cancel, Selection, UseDirectory};
use liblp::request::Choices;
use liblp::{Name, Problem, RequestId, Result, Text};

use super::session::Session;
use crate::directory::{Shared, look_up, look_up_all};
use crate::parts::Parts;

/// One `lpstat -t` asks for every destination five times.
fn list_once(session: &mut Session) {
    if !std::mem::replace(&mut session.has_listed_directory, true) {
        look_up_all(&session.parts.sharing);
    }
}

fn destination(parts: &'static Parts, choices: &Choices) -> Result<()> {
    let default = || parts.service.state().queue().catalogue().default.clone();
    let Some(name) = choices.destination.clone().or_else(default) else { return Ok(()) };
    look_up(&parts.sharing, &name).map_err(|problem| Problem {
        cause: format!("{} {}", Problem::unknown_destination(&name).cause, problem.cause),
        ..problem
    })
}

/// The word as a name, unless it is the id of a request of ours.
fn destination_in(parts: &'static Parts, word: &Text) -> Option<Name> {
    let word = word.to_string();
    let is_ours = |id: RequestId| {
        parts.lpd_servers.was_sent(&id) || parts.service.state().queue().is_live(&id)
    };
    word.parse().ok().filter(|_| !word.parse().is_ok_and(is_ours))
}

fn refuse(
    parts: &'static Parts,
    name: &Name,
    command: &str,
    applies: impl Fn(&lpldap::SharedQueue) -> bool,
) -> Result<()> {
    drop(look_up(&parts.sharing, name));
    match parts.service.state().queue().catalogue().stand_in(name).and_then(|it| Shared::of(it)) {
        Some(shared) if applies(&shared.queue) => Err(Problem::new(
            format!("\"{name}\" is a queue in the directory, and no printer of this machine."),
            format!("Use {command}, or run this on its print server."),
        )),
        _ => Ok(()),
    }
}

impl Session<'_> {
    /// Looks up the names in a call, and refuses what only the `dslp` commands can do.
    pub(super) fn ask_directory(&mut self, call: &Call) -> Result<()> {
        let parts = self.parts;
        if !parts.sharing.is_in_use() {
            return Ok(());
        }
        // An unknown name is reported by the call itself, which goes on with its other names.
        let try_name = |name: &Name| drop(look_up(&parts.sharing, name));
        let try_selection = |selection: &Selection| {
            if let Selection::Operand(word) = selection {
                destination_in(parts, word).iter().for_each(try_name);
            }
        };
        match call {
            Call::Submit(call) => return destination(parts, &call.choices),
            Call::SubmitAtOnce(call) => return destination(parts, &call.0.choices),
            Call::Explain(call) => return destination(parts, &call.choices),
            Call::Change(call) => call.choices.destination.iter().for_each(try_name),
            Call::Move(call) => try_name(&call.target),
            Call::SetDefault(call) => call.0.iter().for_each(try_name),
            Call::RemoteStatus(call) => try_name(&call.printer),
            Call::ListDestinations(call) => match &call.names {
                Some(names) => names.iter().for_each(try_name),
                None => list_once(self),
            },
            Call::Describe(call) => match &call.which {
                Destinations::Named(names) => names.iter().for_each(try_name),
                Destinations::All => list_once(self),
                Destinations::Default => {}
            },
            Call::ListQueues(call) => match &call.which {
                Which::Named(names) => names.iter().for_each(try_name),
                Which::All => list_once(self),
                Which::Default => {}
            },
            Call::ListRequests(call) => try_selection(&call.selection),
            Call::ListRows(call) => try_selection(&call.0),
            Call::Cancel(call) => match &**call {
                Cancel::Operand(word) => destination_in(parts, word).iter().for_each(try_name),
                Cancel::Request(_) => {}
                Cancel::Users { destinations, .. } | Cancel::Purge { destinations, .. } => {
                    destinations.iter().for_each(try_name)
                }
            },
            Call::SetAccepting(call) => {
                let command =
                    if call.reject_because.is_some() { "dslpreject" } else { "dslpaccept" };
                return refuse(parts, &call.destination, command, |_| true);
            }
            Call::SetEnabled(call) if call.disable.is_some() => {
                return refuse(parts, &call.printer, "dslpdisable", |_| true);
            }
            // Here it can end the wait after a fault, and no more.
            Call::SetEnabled(call) => {
                return refuse(parts, &call.printer, "dslpenable", |queue| !queue.enabled.is_on());
            }
            Call::RemoveDestination(call) => {
                return refuse(parts, &call.0, "dslpadmin -x", |_| true);
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn use_directory(&mut self, call: UseDirectory) -> Result<()> {
        crate::directory::use_directory(&self.parts.sharing, call)?;
        tracing::info!(by = %self.caller.user.login, "the directory's configuration has changed");
        Ok(())
    }
}
