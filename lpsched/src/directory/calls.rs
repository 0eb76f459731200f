//! What a call on the control socket needs from the directory before it is answered.

use liblp::aix::Which;
use liblp::protocol::{Call, Cancel, Selection};
use liblp::request::Choices;
use liblp::workers::lock;
use liblp::{Name, Problem, RequestId, Result, Text};

use super::lookup::{look_up, look_up_all};
use crate::control::Session;
use crate::service::Service;

/// Looks up the names in a call, and refuses what only the `dslp` commands can do.
pub fn prepare(session: &mut Session, call: &Call) -> Result<()> {
    let service = session.service;
    if service.sharing.link().is_none() {
        return Ok(());
    }
    // An unknown name is reported by the call itself, which goes on with its other names.
    let try_name = |name: &Name| drop(look_up(service, name));
    let try_selection = |selection: &Selection| {
        if let Selection::Operand(word) = selection {
            destination_in(service, word).iter().for_each(try_name);
        }
    };
    match call {
        Call::Submit(call) => return destination(service, &call.choices),
        Call::SubmitAtOnce(call) => return destination(service, &call.0.choices),
        Call::Explain(call) => return destination(service, &call.choices),
        Call::Change(call) => call.choices.destination.iter().for_each(try_name),
        Call::Move(call) => try_name(&call.target),
        Call::SetDefault(call) => call.0.iter().for_each(try_name),
        Call::RemoteStatus(call) => try_name(&call.printer),
        Call::ListDestinations(call) => match &call.names {
            Some(names) => names.iter().for_each(try_name),
            None => list_once(session),
        },
        Call::ListQueues(call) => match &call.which {
            Which::Named(names) => names.iter().for_each(try_name),
            Which::All => list_once(session),
            Which::Default => {}
        },
        Call::ListRequests(call) => try_selection(&call.selection),
        Call::ListRows(call) => try_selection(&call.0),
        Call::Cancel(call) => match &**call {
            Cancel::Operand(word) => destination_in(service, word).iter().for_each(try_name),
            Cancel::Request(_) => {}
            Cancel::Users { destinations, .. } => destinations.iter().for_each(try_name),
        },
        Call::SetAccepting(call) => {
            let command = if call.reject_because.is_some() { "dslpreject" } else { "dslpaccept" };
            return refuse(service, &call.destination, command, |_| true);
        }
        Call::SetEnabled(call) if call.disable.is_some() => {
            return refuse(service, &call.printer, "dslpdisable", |_| true);
        }
        // Here it can end the wait after a fault, and no more.
        Call::SetEnabled(call) => {
            return refuse(service, &call.printer, "dslpenable", |queue| !queue.enabled.is_on());
        }
        Call::RemoveDestination(call) => return refuse(service, &call.0, "dslpadmin -x", |_| true),
        _ => {}
    }
    Ok(())
}

/// One `lpstat -t` asks for every destination five times.
fn list_once(session: &mut Session) {
    if !std::mem::replace(&mut session.has_listed_directory, true) {
        look_up_all(session.service);
    }
}

fn destination(service: &'static Service, choices: &Choices) -> Result<()> {
    let default = || lock(&service.state).queue.catalogue.default.clone();
    let Some(name) = choices.destination.clone().or_else(default) else { return Ok(()) };
    look_up(service, &name).map_err(|problem| Problem {
        cause: format!("{} {}", Problem::unknown_destination(&name).cause, problem.cause),
        ..problem
    })
}

/// The word as a name, unless it is the id of a request of ours.
fn destination_in(service: &Service, word: &Text) -> Option<Name> {
    let word = word.to_string();
    let is_ours = |id: RequestId| {
        let was_sent =
            service.sent_jobs.entries(&id.prefix).iter().any(|entry| entry.status.id == id);
        was_sent || lock(&service.state).queue.is_live(&id)
    };
    word.parse().ok().filter(|_| !word.parse().is_ok_and(is_ours))
}

fn refuse(
    service: &'static Service,
    name: &Name,
    command: &str,
    applies: impl Fn(&lpldap::SharedQueue) -> bool,
) -> Result<()> {
    drop(look_up(service, name));
    match lock(&service.state).queue.catalogue.stand_in(name).and_then(|it| super::Shared::of(it)) {
        Some(shared) if applies(&shared.queue) => Err(Problem::new(
            format!("\"{name}\" is a queue in the directory, and no printer of this machine."),
            format!("Use {command}, or run this on its print server."),
        )),
        _ => Ok(()),
    }
}
