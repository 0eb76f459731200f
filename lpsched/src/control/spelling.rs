//! Lets the commands of the CUPS dialect name destinations in any letter case.

use liblp::protocol::{Call, Cancel, MoveSource, Selection};
use liblp::{Name, Text};

use crate::service::Service;

pub fn respell(service: &Service, call: &mut Call) {
    let find = |given: &str| service.catalogue(|it| it.respelled(given).cloned());
    let name = |name: &mut Name| find(name).into_iter().for_each(|known| *name = known);
    let word = |word: &mut Text| find(&word.to_string()).iter().for_each(|it| *word = it.into());
    let selection = |selection: &mut Selection| {
        if let Selection::Operand(operand) = selection {
            word(operand)
        }
    };
    match call {
        Call::Submit(call) => call.choices.destination.iter_mut().for_each(name),
        Call::SubmitAtOnce(call) => call.0.choices.destination.iter_mut().for_each(name),
        Call::Explain(call) => call.choices.destination.iter_mut().for_each(name),
        Call::Change(call) => call.choices.destination.iter_mut().for_each(name),
        Call::Cancel(call) => match &mut **call {
            Cancel::Operand(operand) => word(operand),
            Cancel::Users { destinations, .. } | Cancel::Purge { destinations, .. } => {
                destinations.iter_mut().for_each(name)
            }
            Cancel::Request(_) => {}
        },
        Call::Move(call) => {
            name(&mut call.target);
            if let MoveSource::Destination(source) = &mut call.source {
                name(source)
            }
        }
        Call::SetAccepting(call) => name(&mut call.destination),
        Call::SetEnabled(call) => name(&mut call.printer),
        Call::HoldNewJobs(call) => name(&mut call.destination),
        Call::ListDestinations(call) => call.names.iter_mut().flatten().for_each(name),
        Call::ListRequests(call) => selection(&mut call.selection),
        Call::ListRows(call) => selection(&mut call.0),
        Call::ListSent(call) => selection(&mut call.0.selection),
        Call::ListCompleted(call) => call.operands.iter_mut().for_each(word),
        Call::RemoteStatus(call) => name(&mut call.printer),
        Call::RemoveDestination(call) => name(&mut call.0),
        Call::SetDefault(call) => call.0.iter_mut().for_each(name),
        Call::ConfigurePrinter(call) => {
            let classes = call.change.join.iter_mut().chain(&mut call.change.leave);
            classes.chain([&mut call.name]).for_each(name)
        }
        _ => {}
    }
}
