//! Sends a job to an IPP printer, and stays with it until the printer says how it ended.

use std::io;
use std::time::Duration;

use liblp::device::IppAddress;
use liblp::problem::describe;
use liblp::remote::RemoteSettings;
use lpsystem::ipp::{Capabilities, JobState, Printer, Reception, Ticket};
use lpsystem::{Document, Reach};

use super::Errand;
use super::payload::Payload;
use super::watch::{Hurried, RunWatch};
use crate::print::Interface;
use crate::queue::{Message, PrintOrder, RunEnd, RunReport};
use crate::service::lock;

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const CANCEL_PATIENCE: Duration = Duration::from_secs(3);

struct Sender<'a> {
    errand: Errand<'a>,
    printer: Printer<'a>,
    watch: RunWatch<'a>,
    report: &'a mut RunReport,
    /// The fault that was last reported.
    fault: Option<String>,
}

pub fn send(
    errand: Errand,
    address: &IppAddress,
    interface: Interface,
    report: &mut RunReport,
) -> Result<(), RunEnd> {
    let (request, plan) = (&errand.order.request, &errand.order.plan);
    let (watch, pin) =
        (RunWatch::new(errand, &address.host), RemoteSettings::of(&errand.order.setup.printer).pin);
    let unreachable = |error| errand.failure("reach", &error);
    let printer = Printer::new(address, pin, &request.owner.user.login).map_err(unreachable)?;
    let (health, capabilities) = printer.describe(&watch).map_err(unreachable)?;
    // A printer that runs on despite a fault, such as one empty tray, may still print this job.
    if health.is_stopped || !health.is_accepting {
        return Err(RunEnd::Fault(
            health.fault().unwrap_or("The printer is not accepting jobs.".into()),
        ));
    }
    let payload = Payload::prepare(errand, interface, report)?;
    let documents: Vec<_> = payload.documents.iter().filter(|document| document.size > 0).collect();
    // Each file is a job of its own, so collated copies of several are sent one by one.
    let at_once = if documents.len() == 1 { capabilities.most_copies } else { 1 };
    // Any other interface has made the banner itself.
    let no_banner: &[u8] = if errand.order.setup.model == Some("raw") { b"" } else { b" nobanner" };
    let ticket = Ticket {
        title: &request.settings.title,
        content_type: (!request.settings.is_raw()).then_some(&plan.chain.output_type),
        copies: 1,
        options: &[&plan.options, no_banner].concat(),
    };
    errand.begin_sending(report)?;
    let mut sender = Sender { errand, printer, watch, report, fault: None };
    for done in (0..payload.copies).step_by(at_once as usize) {
        let ticket = Ticket { copies: at_once.min(payload.copies - done), ..ticket };
        for document in &documents {
            let job = sender.hand_over(&ticket, document, &capabilities)?;
            sender.follow(job)?;
        }
    }
    Ok(())
}

fn pauses() -> impl Iterator<Item = Duration> {
    std::iter::successors(Some(FIRST_PAUSE), |pause| Some((*pause * 3 / 2).min(LONGEST_PAUSE)))
}

impl Sender<'_> {
    fn remark(&mut self, text: String) {
        if !self.report.remarks.contains(&text) {
            self.report.remarks = format!("{}\n{text}", self.report.remarks).trim().into();
        }
    }

    fn set_fault(&mut self, fault: Option<String>) {
        if self.fault != fault {
            self.fault.clone_from(&fault);
            self.errand.tell(fault);
        }
    }

    fn check_health(&mut self) {
        if let Ok(health) = self.printer.health(&self.watch) {
            self.set_fault(health.fault());
        }
    }

    fn hand_over(
        &mut self,
        ticket: &Ticket,
        document: &Document,
        capabilities: &Capabilities,
    ) -> Result<i32, RunEnd> {
        loop {
            let reception = self
                .printer
                .print(ticket, document, capabilities, &self.watch)
                .map_err(|error| {
                    // Printers start on a job before they have all of it.
                    self.report.bytes_left |= error.reach != Reach::Nothing;
                    self.errand.failure("send to", &error.cause)
                })?;
            match reception {
                Reception::Taken(job, ignored) => {
                    ignored.iter().for_each(|name| {
                        self.remark(format!("The printer ignored the option {name}."))
                    });
                    return Ok(job);
                }
                Reception::Unprintable(why) => {
                    return Err(RunEnd::Failed(format!("The printer refused it: {why}.")));
                }
                Reception::Busy => self.check_health(),
            }
            self.errand
                .run
                .stop
                .pause(LONGEST_PAUSE / 2)
                .map_err(|error| self.errand.failure("wait for", &error))?;
        }
    }

    /// The printer has the job, so losing contact with it is no reason to send it again.
    fn follow(&mut self, job: i32) -> Result<(), RunEnd> {
        let (stop, mut has_lost_contact) = (&self.errand.run.stop, false);
        for pause in pauses() {
            let _ = stop.pause(pause);
            match self.printer.job_state(job, &self.watch) {
                _ if stop.is_requested() => break,
                Ok(JobState::Pending | JobState::Printing) => {
                    has_lost_contact = false;
                    self.check_health();
                }
                Ok(JobState::Forgotten) if has_lost_contact => {
                    self.report.bytes_left = true;
                    return Err(RunEnd::Fault(
                        "The printer is back, but no longer knows the job.".into(),
                    ));
                }
                Ok(ended) => return self.conclude(ended),
                Err(error) => {
                    has_lost_contact = true;
                    if let RunEnd::Fault(words) = self.errand.failure("follow the job on", &error) {
                        self.set_fault(Some(words));
                    }
                }
            }
        }
        self.withdraw(job)
    }

    fn conclude(&mut self, state: JobState) -> Result<(), RunEnd> {
        self.report.bytes_left = true;
        match state {
            JobState::Cancelled => Err(RunEnd::Failed("It was canceled at the printer.".into())),
            JobState::Aborted(why) => {
                Err(RunEnd::Failed(format!("The printer gave up on it: {why}.")))
            }
            JobState::Completed { pages: Some(pages) } => {
                self.report.pages = Some(self.report.pages.unwrap_or(0).saturating_add(pages));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// The run was asked to stop while the printer has the job.
    fn withdraw(&mut self, job: i32) -> Result<(), RunEnd> {
        // Taking it back only to send it again after the restart would print its start twice.
        if lock(&self.errand.service.state).queue.is_closed() {
            tracing::warn!(request = %self.errand.order.request.id, "left with the printer as its job {job}");
            return self.conclude(JobState::Forgotten);
        }
        let watch = Hurried::within(self.errand.service, CANCEL_PATIENCE);
        let before = self.printer.job_state(job, &watch);
        let cancelled = self.printer.cancel(job, &watch);
        self.report.bytes_left |= cancelled.is_err() || !matches!(before, Ok(JobState::Pending));
        if let Err(error) = cancelled {
            match self.printer.job_state(job, &watch) {
                Ok(state @ (JobState::Completed { .. } | JobState::Forgotten)) => {
                    return self.conclude(state);
                }
                Ok(JobState::Cancelled | JobState::Aborted(_)) => {}
                _ => self.warn_of_stray(job, &error),
            }
        }
        Err(RunEnd::Stopped)
    }

    fn warn_of_stray(&self, job: i32, error: &io::Error) {
        let PrintOrder { request, setup, .. } = self.errand.order;
        let (id, device) = (&request.id, &setup.printer.device);
        let body = format!(
            "Request {id} may yet print: {device} did not cancel its job {job}: {}.",
            describe(error)
        );
        tracing::warn!(request = %id, "{body}");
        let message = Message { subject: format!("Status of lp request {id}"), body: body + "\n" };
        crate::notify::tell_owner_later(self.errand.service, request.clone(), message);
    }
}
