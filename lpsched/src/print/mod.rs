//! One try at printing a job: open the port, record that bytes may leave, run the interface,
//! and see the data all the way to the printer.

mod back_channel;
pub mod device;
mod filter;
mod interface;
mod port;

use std::io;
use std::sync::mpsc;

use liblp::Problem;
use liblp::problem::describe;
use model::stock::Failure;

pub use filter::filter;
pub use interface::{Interface, arguments, read_script_start};

use self::port::Port;
use crate::child::Ended;
use crate::launcher::Exit;
use crate::queue::{PrintOrder, RunEnd, RunReport, SpoolChange};
use crate::remote::{Carrier, Errand};
use crate::retire::{Record, record_batch};
use crate::service::{Run, Service};
use crate::stop;

pub fn print(service: &'static Service, order: &PrintOrder, run: &Run) -> RunReport {
    let (request, printer) = (&order.request, &order.setup.printer);
    let number = request.id.number;
    let files = service.spool.files_to_print(request, &order.plan);
    if let Some(missing) = files.iter().find(|path| !path.exists()) {
        return RunReport::untouched(RunEnd::Failed(format!(
            "Its file {} is gone from the spool.",
            missing.display()
        )));
    }
    let user = request.owner.user.to_bytes();
    let id = request.id.to_string();
    let job = model::stock::Job {
        id: id.as_bytes(),
        user: &user,
        title: request.settings.title.as_bytes(),
        copies: order.plan.copies,
        options: &order.plan.options,
        files: &files,
        kind: &order.plan.kind,
        content_type: &order.plan.chain.output_type,
        charset: order.plan.charset.as_ref(),
        paths: &service.paths,
    };
    let interface = match Interface::prepare(service, order, &job, run) {
        Ok(interface) => interface,
        Err(problem) => return RunReport::untouched(RunEnd::Fault(problem.to_string())),
    };
    if let Some(carrier) = Carrier::of(printer) {
        return carrier.send(Errand { service, order, job: &job, run }, interface);
    }
    let tell = |fault| service.with(|state| state.queue.fault_reported(number, fault));
    let mut port = match Port::open(printer, order.plan.kind.reports_status(), &run.stop, &tell) {
        Ok(port) => port,
        Err(error) => return RunReport::untouched(port_failure("open", order, &error)),
    };
    service.with(|state| state.queue.port_opened(number));
    tracing::info!(request = %id, printer = %printer.name, "printing");

    let mut report = RunReport { was_marked: true, ..RunReport::untouched(RunEnd::Stopped) };
    if let Err(problem) = mark_sending(service, order) {
        return RunReport { end: RunEnd::Fault(problem.to_string()), ..report };
    }
    let sent = port
        .begin_job(&id)
        .and_then(|()| send(service, order, interface, &job, &mut port, run, &mut report));
    let delivered = sent.and_then(|end| match end {
        RunEnd::Printed | RunEnd::Failed(_) => port.finish().map(|verdict| verdict.unwrap_or(end)),
        end => Ok(end),
    });
    report.end =
        delivered.unwrap_or_else(|error| port_failure("send to", order, &port.explain(error)));
    report.bytes_left |= port.has_sent_data();
    report.pages = port.pages();
    port.close();
    report
}

pub fn port_failure(verb: &str, order: &PrintOrder, error: &io::Error) -> RunEnd {
    if stop::is_stop(error) {
        return RunEnd::Stopped;
    }
    RunEnd::Fault(format!("Can't {verb} {}: {}.", order.setup.printer.device, describe(error)))
}

/// Without this record, a crash could print the job twice and not say so.
pub fn mark_sending(service: &Service, order: &PrintOrder) -> Result<(), Problem> {
    let (receipt, failures) = mpsc::channel();
    let change = SpoolChange::Progress(order.request.clone(), order.progress.clone());
    let ticket = service.recorder.add(Record { change, receipt: Some(receipt) });
    service.recorder.see_through(ticket, |batch| record_batch(service, batch));
    // On a copy-on-write file system even this needs space, which only printing can free.
    failures.iter().find(|_| service.spool.check_room(1 << 20).is_ok()).map_or(Ok(()), Err)
}

fn send(
    service: &Service,
    order: &PrintOrder,
    interface: Interface,
    job: &model::stock::Job,
    port: &mut Port,
    run: &Run,
    report: &mut RunReport,
) -> io::Result<RunEnd> {
    match interface {
        Interface::Stock(model) => {
            let mut remarks = Vec::new();
            let printed = model.print(job, port, &mut remarks);
            report.remarks = liblp::text::printable_lines(remarks.join("\n").as_bytes());
            match printed {
                Ok(()) => Ok(RunEnd::Printed),
                Err(Failure::Job(problem)) => Ok(RunEnd::Failed(problem.to_string())),
                Err(Failure::Port(error)) => {
                    if stop::is_stop(&error) && port.has_sent_data() {
                        // The job is over whether or not the printer takes the mark.
                        let _ = model.mark_stopped(job, port);
                    }
                    Err(error)
                }
            }
        }
        Interface::Program(program) => {
            let ended;
            (ended, report.remarks) = port.lend(|port| program.run(service, port, &run.stop))?;
            // What a script sends by ways of its own, or straight to the device, is not counted.
            report.bytes_left = match ended {
                Ended::ByItself(Exit::NotStarted(_)) => false,
                Ended::ByItself(_) => port.is_direct(),
                _ => port.is_direct() || port.is_null(),
            };
            match ended {
                Ended::ByItself(exit) if order.setup.aix.is_some() => {
                    Ok(crate::aix::meaning_of(exit, &mut report.remarks))
                }
                Ended::ByItself(exit) => Ok(meaning_of(exit, &report.remarks)),
                Ended::OutletFailed(error) => Err(error),
                Ended::Stopped | Ended::TimedOut => Ok(RunEnd::Stopped),
            }
        }
    }
}

pub fn meaning_of(exit: Exit, remarks: &str) -> RunEnd {
    let fault = |reason: &str| RunEnd::Fault(format!("{remarks}\n{reason}").trim().to_owned());
    match exit {
        Exit::Code(0) => RunEnd::Printed,
        Exit::Code(code @ 1..=127) => {
            RunEnd::Failed(format!("Printing stopped with an exit code of {code}."))
        }
        Exit::Code(129) => fault("The interface program reported a printer fault."),
        Exit::Code(code) => fault(&format!(
            "The interface program returned with a reserved exit code. It was {code}."
        )),
        Exit::Signal(signal) => {
            RunEnd::Failed(format!("Printing was interrupted with a signal {signal}."))
        }
        Exit::NotStarted(why) => {
            fault(&format!("The interface program could not be started: {why}."))
        }
    }
}
