//! One try at printing a job: open the port, record that bytes may leave, run the interface,
//! and see the data all the way to the printer.

mod back_channel;
pub mod device;
mod filter;
mod interface;
mod port;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use liblp::Problem;
use liblp::delivery::Delivery;
use liblp::problem::{ProblemKind, describe};
use liblp::workers::lock;
use lpqueue::{PrintOrder, RunEnd, RunReport, SpoolChange};
use model::stock::Failure;

use self::port::{Port, Supervisor};
use crate::child::Ended;
use crate::launcher::Exit;
use crate::remote::{Carrier, Errand};
use crate::retire::{Record, record_batch};
use crate::service::{Run, Service};
use crate::stop;

pub use filter::filter;
pub use interface::{Interface, arguments, read_script_start};

struct Supervision<'a>(&'static Service, &'a PrintOrder);

impl Supervisor for Supervision<'_> {
    fn tell(&self, fault: Option<String>) {
        self.0.with(|state| state.queue.fault_reported(self.1.request.id.number, fault));
    }

    fn delivery(&self) -> Option<Delivery> {
        let printers = &lock(&self.0.state).queue.catalogue.printers;
        printers.get(&self.1.setup.printer.name).map(|entry| entry.setup.printer.delivery)
    }
}

/// Returns the size of a file that can be read.
fn probe(path: &Path) -> io::Result<u64> {
    let mut file = File::open(path)?;
    file.read(&mut [0]).and_then(|_| Ok(file.metadata()?.len()))
}

/// Before anything leaves, since a script may take a file that it cannot read for an empty one.
fn check_files(order: &PrintOrder, files: &[PathBuf]) -> Result<(), RunEnd> {
    let is_filtered = order.plan.chain.slow.is_some();
    for (path, document) in files.iter().zip(&order.request.documents) {
        let gone = |how| RunEnd::Failed(format!("Its file {} {how}.", path.display()));
        match probe(path) {
            Ok(size) if is_filtered || size == document.size => {}
            Ok(_) => return Err(gone("has changed its size in the spool")),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(RunEnd::Blocked(Problem::file("read", path, &error).to_string()));
            }
            Err(_) if is_filtered => return Err(RunEnd::NeedsFiltering),
            Err(_) => return Err(gone("is gone from the spool")),
        }
    }
    Ok(())
}

pub fn print(service: &'static Service, order: &PrintOrder, run: &Run) -> RunReport {
    let (request, printer) = (&order.request, &order.setup.printer);
    let number = request.id.number;
    let files = service.spool.files_to_print(request, order.plan.chain.slow.is_some());
    if let Err(end) = check_files(order, &files) {
        return RunReport::untouched(end);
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
        Err(problem) => return RunReport::untouched(RunEnd::Blocked(problem.to_string())),
    };
    if let Some(carrier) = Carrier::of(printer) {
        return carrier.send(Errand { service, order, job: &job, run }, interface);
    }
    let supervision = Supervision(service, order);
    let opened = Port::open(printer, order.plan.kind.reports_status(), &run.stop, &supervision)
        .and_then(|port| {
            port.check_line(&printer.stty.to_string(), order.setup.model.is_some()).map(|()| port)
        });
    let mut port = match opened {
        Ok(port) => port,
        Err(error) => return RunReport::untouched(port_failure("open", order, &error)),
    };
    service.with(|state| state.queue.port_opened(number));
    tracing::info!(request = %id, printer = %printer.name, "printing");

    let mut report = RunReport { was_marked: true, ..RunReport::untouched(RunEnd::Stopped) };
    if let Err(problem) = mark_sending(service, order) {
        return RunReport { end: RunEnd::Blocked(problem.to_string()), ..report };
    }
    let sent = port
        .begin_job(&id)
        .and_then(|()| send(service, order, interface, &job, &mut port, run, &mut report));
    let delivered = sent.and_then(|end| match end {
        RunEnd::Printed | RunEnd::Failed(_) => port.finish().map(|()| end),
        end => Ok(end),
    });
    let end =
        delivered.unwrap_or_else(|error| port_failure("send to", order, &port.explain(error)));
    // A printer that has rejected the document often hangs up too, and would do so again.
    report.end = port.verdict().filter(|_| end != RunEnd::Stopped).unwrap_or(end);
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
    let mark = || {
        let (receipt, failures) = mpsc::channel();
        let change = SpoolChange::Progress(order.request.clone(), order.progress.clone());
        let ticket = service.recorder.add(Record { change, receipt: Some(receipt) });
        service.recorder.see_through(ticket, |batch| record_batch(service, batch));
        failures.iter().next().map_or(Ok(()), Err)
    };
    // On a copy-on-write file system even this needs space, which only printing can free.
    mark().or_else(|problem| if service.spool.make_room() { mark() } else { Err(problem) })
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
                Err(Failure::Job(problem)) => Ok(meaning_of_problem(&problem)),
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
                Ended::ByItself(exit) if order.setup.policy.backend.is_some() => {
                    Ok(crate::aix::meaning_of(exit, &mut report.remarks))
                }
                Ended::ByItself(exit) => Ok(meaning_of(exit, &report.remarks)),
                Ended::OutletFailed(error) => Err(error),
                Ended::Stopped | Ended::TimedOut => Ok(RunEnd::Stopped),
            }
        }
    }
}

/// For what keeps a stock model from printing a job.
pub fn meaning_of_problem(problem: &Problem) -> RunEnd {
    match problem.kind {
        ProblemKind::Outage => RunEnd::Blocked(problem.to_string()),
        _ => RunEnd::Failed(problem.to_string()),
    }
}

pub fn meaning_of(exit: Exit, remarks: &str) -> RunEnd {
    let words = |reason: &str| format!("{remarks}\n{reason}").trim().to_owned();
    let (fault, blocked) =
        (|why| RunEnd::Fault(words(why)), |why: &str| RunEnd::Blocked(words(why)));
    match exit {
        Exit::Code(0) => RunEnd::Printed,
        Exit::Code(code @ 1..=127) => {
            RunEnd::Failed(format!("Printing stopped with an exit code of {code}."))
        }
        Exit::Code(129) => fault("The interface program reported a printer fault."),
        // A shell ends so when one of its programs crashes, perhaps only on this job.
        Exit::Code(code) => blocked(&format!(
            "The interface program returned with a reserved exit code. It was {code}."
        )),
        Exit::Signal(signal) => {
            RunEnd::Failed(format!("Printing was interrupted with a signal {signal}."))
        }
        Exit::NotStarted(why) => {
            blocked(&format!("The interface program could not be started: {why}."))
        }
    }
}
