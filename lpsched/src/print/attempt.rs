//! One try at printing a job: it prepares the interface, and supervises the printer's transport.

use std::cell::{Cell, OnceCell, RefCell};
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::sync::atomic::Ordering;

use liblp::delivery::Delivery;
use liblp::name::RequestNumber;
use liblp::problem::OnFile;
use liblp::remote::Wait;
use liblp::run::{RunEnd, RunReport};
use liblp::{Problem, Result};
use lpqueue::{Message, PrintOrder, SpoolChange, event};
use lpspool::requests::StagedFile;
use lpspool::sent::SentJobs;
use lpsystem::transport::{self, Attempt, Payload, ProgramEnd, Sink, Supervisor};
use lpsystem::{Document, lpd, stop};
use model::stock::{self, Failure};

use super::files::check_files;
use super::interface::{Interface, meaning_of};
use super::rendering::{Rendering, not_stored};
use crate::aix;
use crate::child::{Ended, Program};
use crate::launcher::Exit;
use crate::quotas::Quotas;
use crate::record::Recorder;
use crate::service::Run;
use crate::service::Service;

/// What an attempt needs of the scheduler.
pub struct Tools {
    pub service: &'static Service,
    pub recorder: &'static Recorder,
    pub sent_jobs: &'static SentJobs,
    pub quotas: &'static Quotas,
}

struct Supervision<'a> {
    tools: &'a Tools,
    order: &'a PrintOrder,
    run: &'a Run,
    job: &'a stock::Job<'a>,
    /// Until it has run.
    interface: Cell<Option<Interface>>,
    rendered: OnceCell<StagedFile>,
    was_marked: Cell<bool>,
    fault: RefCell<Option<String>>,
}

pub fn print(tools: &Tools, order: &PrintOrder, run: &Run) -> RunReport {
    try_printing(tools, order, run).unwrap_or_else(RunReport::untouched)
}

fn try_printing(tools: &Tools, order: &PrintOrder, run: &Run) -> Result<RunReport, RunEnd> {
    let (service, PrintOrder { request, setup, plan, .. }) = (tools.service, order);
    let (transport, is_filtered) = (transport::of(&setup.printer), plan.chain.slow.is_some());
    let files = service.spool.files_to_print(request, is_filtered);
    check_files(order, &files)?;

    let (id, user) = (request.id.to_string(), request.owner.user.to_bytes());
    let job = stock::Job {
        id: id.as_bytes(),
        user: &user,
        title: request.settings.title.as_bytes(),
        copies: plan.copies,
        ticket: &plan.ticket,
        files: &files,
        kind: &plan.kind,
        content_type: &plan.chain.output_type,
        charset: plan.charset.as_ref(),
        paths: &service.paths,
    };
    let interface = Interface::prepare(service, order, &job, run).map_err(blocked)?;
    let supervision = Supervision {
        tools,
        order,
        run,
        job: &job,
        interface: Some(interface).into(),
        rendered: OnceCell::new(),
        was_marked: false.into(),
        fault: RefCell::default(),
    };
    let attempt = Attempt {
        request,
        printer: &setup.printer,
        paths: &service.paths,
        ticket: &plan.ticket,
        content_type: &plan.chain.output_type,
        is_filtered,
        model: setup.model,
        reports_status: plan.kind.reports_status(),
        // The servers of a directory queue are spoolers.
        drops_partial_jobs: setup.policy.is_stand_in,
        stop: &run.stop,
        supervisor: &supervision,
    };
    tracing::debug!(request = %id, device = %setup.printer.device, content = %plan.chain.output_type, options = ?plan.ticket, "attempt begins");
    let report = attempt.through(&*transport);
    if report.end == RunEnd::Printed {
        super::pages::charge(tools.quotas, order, &files, report.pages);
    }
    Ok(RunReport { was_marked: supervision.was_marked.get(), ..report })
}

/// For trouble that is never known to be the job's.
fn blocked(problem: Problem) -> RunEnd {
    RunEnd::Blocked(problem.to_string())
}

impl Supervision<'_> {
    fn number(&self) -> RequestNumber {
        self.order.request.id.number
    }

    fn run_model(
        &self,
        model: stock::Model,
        sink: &mut dyn Sink,
        report: &mut RunReport,
    ) -> io::Result<RunEnd> {
        let mut remarks = Vec::new();
        let printed = model.print(self.job, sink, &mut remarks);
        report.remarks = liblp::text::printable_lines(remarks.join("\n").as_bytes());
        match printed {
            Ok(()) => Ok(RunEnd::Printed),
            Err(Failure::Job(problem)) => Ok(problem.into()),
            Err(Failure::Port(error)) => {
                if stop::is_stop(&error) && sink.has_sent_data() {
                    // The job is over whether or not the printer takes the mark.
                    let _ = model.mark_stopped(self.job, sink);
                }
                Err(error)
            }
        }
    }

    fn run_program(
        &self,
        program: Program,
        sink: &mut dyn Sink,
        report: &mut RunReport,
    ) -> io::Result<RunEnd> {
        sink.set_lent(true)?;
        let ended;
        (ended, report.remarks) = program.run(self.tools.service.launcher, sink, &self.run.stop);
        // What a script sends by ways of its own, or straight to the device, is not counted.
        report.note_sent(match ended {
            Ended::ByItself(Exit::NotStarted(_)) => false,
            Ended::ByItself(_) => sink.direct().is_some(),
            _ => sink.direct().is_some() || sink.is_null(),
        });
        sink.set_lent(false)?;
        match ended {
            Ended::ByItself(exit) if self.order.setup.policy.backend.is_some() => {
                Ok(aix::meaning_of(exit, &mut report.remarks))
            }
            Ended::ByItself(exit) => {
                let script = self.order.setup.interface(&self.tools.service.paths);
                Ok(meaning_of(exit, &report.remarks, &script))
            }
            Ended::OutletFailed(error) => Err(error),
            Ended::Stopped | Ended::TimedOut => Ok(RunEnd::Stopped),
        }
    }

    fn run_renderer(
        &self,
        program: Program,
        sink: &mut dyn Sink,
        report: &mut RunReport,
    ) -> io::Result<RunEnd> {
        if let Err(problem) = self.job.set_line_for_binary(sink) {
            return Ok(problem.into());
        }
        Ok(match self.run_program(program, sink, report)? {
            RunEnd::Failed(_) if sink.has_sent_data() => {
                RunEnd::Failed("Rendering stopped after some labels had been sent.".into())
            }
            end => end,
        })
    }

    fn render(&self, report: &mut RunReport) -> Result<&StagedFile, RunEnd> {
        let (service, stop) = (self.tools.service, &self.run.stop);
        let mut output = Rendering {
            service,
            stop,
            file: StagedFile::on_disk(&service.spool).map_err(blocked)?,
        };
        match self.run_interface(&mut output, report).map_err(not_stored)? {
            RunEnd::Printed => Ok(self.rendered.get_or_init(|| output.file)),
            end => Err(end),
        }
    }
}

impl Supervisor for Supervision<'_> {
    /// Without this record, a crash could print the job twice and not say so.
    fn begin_sending(&self, verb: &str) -> Result<(), RunEnd> {
        let (Tools { service, recorder, .. }, PrintOrder { request, setup, progress, .. }) =
            (self.tools, self.order);
        service.handle(event::PortOpened(self.number()));
        tracing::info!(request = %request.id, printer = %setup.printer.name, "{verb}");
        self.was_marked.set(true);
        let mark = || recorder.store_now(SpoolChange::Progress(request.clone(), progress.clone()));
        // On a copy-on-write file system even this needs space, which only printing can free.
        mark()
            .or_else(|problem| if service.spool.make_room() { mark() } else { Err(problem) })
            .map_err(blocked)
    }

    fn run_interface(&self, sink: &mut dyn Sink, report: &mut RunReport) -> io::Result<RunEnd> {
        match self.interface.take().expect("a transport runs the interface once") {
            Interface::Stock(model) => self.run_model(model, sink, report),
            Interface::Renderer(program) => self.run_renderer(program, sink, report),
            Interface::Program(program) => self.run_program(program, sink, report),
        }
    }

    fn payload(&self, report: &mut RunReport) -> Result<Payload, RunEnd> {
        let interface = self.interface.take();
        let is_rendered = !matches!(interface, Some(Interface::Stock(stock::Model::Raw)));
        self.interface.set(interface);
        let (paths, copies) = match is_rendered {
            true => (self.render(report)?.path().into_iter().map(Into::into).collect(), 1),
            false => (self.job.files.to_vec(), self.job.copies),
        };
        let documents = paths.iter().zip(&self.order.request.documents).map(|(path, named)| {
            Document::at(path.clone(), named.name.clone()).on_file("read", path)
        });
        Ok(Payload { documents: documents.collect::<Result<_>>()?, copies, is_rendered })
    }

    fn run_helper(
        &self,
        command: Vec<OsString>,
        input: Option<File>,
    ) -> Result<ProgramEnd, RunEnd> {
        super::helper::run(self.tools.service, command, input, &self.run.stop)
    }

    fn report_fault(&self, fault: Option<String>) {
        self.run.has_reported_fault.store(fault.is_some(), Ordering::Relaxed);
        self.fault.replace(fault.clone());
        self.tools.service.handle(event::FaultReported(self.number(), fault));
    }

    fn repeat_fault(&self) {
        let (fault, name) = (self.fault.borrow().clone(), &self.order.setup.printer.name);
        let is_shown = |queue: &lpqueue::Queue| {
            queue.catalogue().printers.get(name).is_none_or(|it| queue.fault_status(it).is_some())
        };
        if fault.is_some() && !is_shown(self.tools.service.state().queue()) {
            self.report_fault(fault);
        }
    }

    fn delivery(&self) -> Option<Delivery> {
        let name = &self.order.setup.printer.name;
        self.tools.service.catalogue(|it| Some(it.printers.get(name)?.setup.printer.delivery))
    }

    fn suggest_retry(&self, retry: Wait) {
        self.tools.service.handle(event::SuggestRetry(self.number(), retry));
    }

    fn held_at_printer(&self, reason: String) -> bool {
        self.tools.service.handle(event::HeldAtPrinter(self.number(), reason))
    }

    fn is_shutting_down(&self) -> bool {
        self.tools.service.state().queue().is_closed()
    }

    fn warn_owner(&self, text: String) {
        let request = &self.order.request;
        let message =
            Message { subject: format!("Status of lp request {}", request.id), body: text + "\n" };
        self.tools.service.notifier.tell_owner_later(request.clone(), message);
    }

    fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()> {
        self.tools.service.launcher.reserve_port(socket)
    }

    fn complete_lpd_job(&self, job: lpd::Job) -> lpd::Job {
        let number =
            self.tools.sent_jobs.free_number(&self.order.setup.printer.name, self.number());
        aix::as_rembak(self.order, lpd::Job { number, ..job })
    }

    fn note_lpd_numbers(&self, numbers: Vec<u32>) {
        self.tools.sent_jobs.add(&self.order.setup.printer, &self.order.request, numbers);
    }
}
