//! The ways to a printer, behind one trait: a device or port 9100, LPD, IPP, SMB, a terminal's printer
//! port.

mod attempt;
mod back_channel;
mod device;
mod ipp;
mod lpd;
mod port;
mod sink;
mod smb;
mod stream;
mod terminal;
mod watch;

use liblp::device::Endpoint;
use liblp::printer::Printer;

pub use attempt::{Attempt, Payload, ProgramEnd, Supervisor, Transport};
pub use sink::{Outlet, Sink};
pub use terminal::check as check_terminal;

/// The transport that reaches a printer.
pub fn of(printer: &Printer) -> Box<dyn Transport + '_> {
    match (printer.device.endpoint(), printer.remote.terminal.clone()) {
        (Endpoint::Lpd(queue), _) => Box::new(lpd::Lpd(queue)),
        (Endpoint::Ipp(address), _) => Box::new(ipp::Ipp(address)),
        (Endpoint::Smb(share), _) => Box::new(smb::Smb(share)),
        (_, Some(kind)) => Box::new(terminal::Terminal(kind)),
        (Endpoint::Path(_) | Endpoint::Socket { .. }, None) => Box::new(stream::Stream),
    }
}
