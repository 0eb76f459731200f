//! Sends the interface's output as it comes: to a file, a serial or parallel port, or port 9100.

use liblp::run::{RunEnd, RunReport};

use super::attempt::{Attempt, Transport};
use super::port::Port;
use super::sink::Sink;

/// For a printer that takes a stream of bytes.
pub struct Stream;

impl Transport for Stream {
    fn send(&self, attempt: Attempt, report: &mut RunReport) -> Result<(), RunEnd> {
        let Attempt { printer, supervisor, .. } = attempt;
        let opened = Port::open(printer, attempt.reports_status, attempt.stop, supervisor)
            .and_then(|port| {
                port.check_line(&printer.stty.to_string(), attempt.model.is_some()).map(|()| port)
            });
        let mut port = opened.map_err(|error| attempt.failure("open", &error))?;
        supervisor.begin_sending("printing")?;

        let sent = port
            .begin_job(&attempt.request.id.to_string())
            .and_then(|()| supervisor.run_interface(&mut port, report));
        let delivered = sent.and_then(|end| match end {
            RunEnd::Printed | RunEnd::Failed(_) => port.finish().map(|()| end),
            end => Ok(end),
        });
        let end =
            delivered.unwrap_or_else(|error| attempt.failure("send to", &port.explain(error)));
        // A printer that has rejected the document often hangs up too, and would do so again.
        let end = port.verdict().filter(|_| end != RunEnd::Stopped).unwrap_or(end);
        report.note_sent(port.has_sent_data());
        report.pages = port.pages();
        port.close();
        if end == RunEnd::Printed { Ok(()) } else { Err(end) }
    }
}
