//! Other machines, as the scheduler meets them: jobs that go there, and jobs that come from there.
//! The protocols themselves are in the `lpsystem` crate.

mod connections;
mod follow;
mod ipp;
mod listen;
mod lpd;
mod payload;
mod spooler;
mod terminal;
mod watch;

use liblp::device::Endpoint;
use liblp::printer::Printer;
use liblp::protocol::{EditSystems, LpdAddresses};
use liblp::workers::lock;
use liblp::{Name, Result};
use lpqueue::{PrintOrder, RunReport};

use crate::control::Session;
use crate::print::Interface;
use crate::service::{Run, Service};

pub use follow::{cancel_sent, list_sent, remote_status};
pub use listen::{Listeners, admit};

/// A way to a printer that takes whole files, where a port would take a stream.
pub enum Carrier<'a> {
    Lpd(&'a liblp::device::RemoteQueue),
    Ipp(&'a liblp::device::IppAddress),
    Terminal(Name),
}

/// One try at handing a job over.
#[derive(Clone, Copy)]
pub struct Errand<'a> {
    pub service: &'static Service,
    pub order: &'a PrintOrder,
    pub job: &'a model::stock::Job<'a>,
    pub run: &'a Run,
}

impl<'a> Carrier<'a> {
    pub fn of(printer: &'a Printer) -> Option<Self> {
        match printer.device.endpoint() {
            Endpoint::Lpd(queue) => Some(Self::Lpd(queue)),
            Endpoint::Ipp(address) => Some(Self::Ipp(address)),
            _ => printer.remote_settings().terminal.map(Self::Terminal),
        }
    }

    pub fn send(self, errand: Errand, interface: Interface) -> RunReport {
        let mut report = RunReport::untouched(lpqueue::RunEnd::Printed);
        let sent = match self {
            Self::Lpd(queue) => lpd::send(errand, queue, interface, &mut report),
            Self::Ipp(address) => ipp::send(errand, address, interface, &mut report),
            Self::Terminal(kind) => terminal::send(errand, &kind, interface, &mut report),
        };
        RunReport { end: sent.err().unwrap_or(report.end), ..report }
    }
}

pub use terminal::check as check_terminal;

pub fn edit_systems(session: &mut Session, call: EditSystems) -> Result<()> {
    let (service, paths) = (session.service, &session.service.paths);
    let _turn = lock(&session.service.configuring);
    let file = lpsystem::systems::edited(&lpsystem::systems::read_file(paths)?, &call)?;
    let mut transaction = service.config.begin();
    transaction.put("Systems".into(), Some(file));
    transaction.commit()?;
    let verb = if call.change.is_some() { "configured" } else { "removed" };
    tracing::info!(by = %session.caller.user.login, "system {} {verb}", call.names.join(", "));
    Ok(())
}

pub fn lpd_addresses(_: &mut Session, _: LpdAddresses) -> Result<Vec<std::net::SocketAddr>> {
    Ok(lpd_listeners().unwrap_or_default().into())
}

/// `None` in a scheduler that only edits the configuration.
pub fn lpd_listeners() -> Option<&'static [std::net::SocketAddr]> {
    listen::ADDRESSES.get().map(Vec::as_slice)
}
