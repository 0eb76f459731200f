//! Sends a job to an IPP printer, and stays with it until the printer says how it ended.

use std::io;
use std::time::{Duration, Instant};

use liblp::device::IppAddress;
use liblp::problem::describe;
use liblp::run::{RunEnd, RunReport};

use super::attempt::{Attempt, Payload, Transport};
use super::watch::RunWatch;
use crate::ipp::{Capabilities, Completion, JobState, Printer, Reception, Ticket};
use crate::net::Deadline;
use crate::{Document, Reach};

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE_ON_HOLD: Duration = Duration::from_secs(30);
const CANCEL_PATIENCE: Duration = Duration::from_secs(3);
/// How long a healthy printer may hold a job, or decline to speak of it, before the queue goes on.
const HOLD_PATIENCE: Duration = Duration::from_secs(1);
/// The same for an error that may pass.
const ERROR_PATIENCE: Duration = Duration::from_secs(10);

struct Sender<'a> {
    attempt: Attempt<'a>,
    printer: Printer<'a>,
    watch: RunWatch<'a>,
    report: &'a mut RunReport,
    /// The fault that was last reported.
    fault: Option<String>,
    /// The printer's numbers for the jobs that it has on hold, with its reasons.
    on_hold: Vec<(i32, String)>,
    /// The queue has gone on to other requests.
    has_left_printer: bool,
}

/// For an IPP printer or server.
pub struct Ipp<'a>(pub &'a IppAddress);

impl Transport for Ipp<'_> {
    fn send(&self, attempt: Attempt, report: &mut RunReport) -> Result<(), RunEnd> {
        let address = self.0;
        let request = attempt.request;
        let (watch, pin) = (RunWatch::new(attempt, &address.host), attempt.printer.remote.pin);
        let printer = Printer::new(address, pin, &request.owner.user.login)
            .map_err(|error| attempt.failure("reach", &error))?;
        let (health, capabilities) =
            printer.describe(&watch).map_err(|error| attempt.refusal("reach", &error))?;
        // A printer that runs on despite a fault, such as one empty tray, may still print this job.
        if health.is_stopped || !health.is_accepting {
            return Err(RunEnd::Fault(
                health.fault().unwrap_or("The printer is not accepting jobs.".into()),
            ));
        }
        let payload = attempt.supervisor.payload(report)?;
        // Any other interface has made the banner itself.
        let is_raw_model = matches!(attempt.model, Some("raw"));
        let ticket = Ticket {
            title: &request.settings.title,
            content_type: (!request.settings.is_raw()).then_some(attempt.content_type),
            copies: 1,
            profile: attempt.printer.profile.as_deref().filter(|profile| profile.is_ipp),
            options: &if is_raw_model {
                attempt.ticket.clone()
            } else {
                attempt.ticket.with("nobanner")
            },
        };
        attempt.supervisor.begin_sending("sending")?;
        let mut sender = Sender {
            attempt,
            printer,
            watch,
            report,
            fault: None,
            on_hold: Vec::new(),
            has_left_printer: false,
        };
        let ended = sender
            .send_copies(&payload, ticket, &capabilities)
            .and_then(|()| sender.await_release());
        // What the printer still holds would print beside the next try.
        for (job, _) in std::mem::take(&mut sender.on_hold) {
            let _ = sender.withdraw(job, true);
        }
        ended
    }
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
            self.attempt.supervisor.report_fault(fault);
        } else {
            self.attempt.supervisor.repeat_fault();
        }
    }

    fn check_health(&mut self) {
        let fault = self.printer.health(&self.watch).ok().and_then(|health| health.fault());
        self.set_fault(fault);
    }

    fn send_copies(
        &mut self,
        payload: &Payload,
        ticket: Ticket,
        capabilities: &Capabilities,
    ) -> Result<(), RunEnd> {
        let documents: Vec<_> = payload.documents.iter().filter(|it| it.size > 0).collect();
        // Each file is a job of its own, so collated copies of several are sent one by one.
        let mut at_once = if documents.len() == 1 { capabilities.most_copies } else { 1 };
        let mut left = payload.copies;
        while left > 0 {
            let asked = at_once.min(left);
            let mut made = asked;
            for document in &documents {
                made = self.print(&Ticket { copies: asked, ..ticket }, document, capabilities)?;
            }
            if made < asked {
                at_once = 1;
            }
            left -= made;
        }
        Ok(())
    }

    /// Returns how many of the copies the printer makes.
    fn print(
        &mut self,
        ticket: &Ticket,
        document: &Document,
        capabilities: &Capabilities,
    ) -> Result<u32, RunEnd> {
        let started = Instant::now();
        let (job, ignored) = loop {
            match self.printer.print(ticket, document, capabilities, &self.watch) {
                Ok(Reception::Taken(job, ignored)) => break (job, ignored),
                Ok(Reception::NoCopies(_)) => return Ok(0),
                Ok(Reception::Busy) => self.wait_while_busy(started)?,
                Err(error) => {
                    // Printers start on a job before they have all of it.
                    self.report.note_sent(error.reach != Reach::Nothing);
                    return Err(self.attempt.refusal("send to", &error));
                }
            }
        };
        for name in ignored.iter().filter(|name| *name != "copies") {
            self.remark(format!("The printer ignored the option {name}."));
        }
        let completion = match job {
            Some(job) => self.follow(job, false)?,
            None => self.take_on_trust("it gave the job no number"),
        };
        let usual = if ignored.iter().any(|name| name == "copies") { 1 } else { ticket.copies };
        Ok(completion.copies.unwrap_or(usual).min(ticket.copies))
    }

    fn wait_while_busy(&mut self, since: Instant) -> Result<(), RunEnd> {
        let patience = self.attempt.printer.delivery.stall;
        if patience.0 > 0 && since.elapsed() >= patience.duration() {
            let words =
                format!("The printer has stalled: for {patience} seconds it has been busy.");
            return Err(RunEnd::Blocked(words));
        }
        self.check_health();
        let paused = self.attempt.stop.pause(LONGEST_PAUSE / 2);
        paused.map_err(|error| self.attempt.failure("wait for", &error))
    }

    /// The printer has the job, so losing contact with it is no reason to send it again. A job
    /// that it holds joins [`Self::on_hold`], unless it `was_held` before.
    fn follow(&mut self, job: i32, was_held: bool) -> Result<Completion, RunEnd> {
        let (stop, started) = (self.attempt.stop, Instant::now());
        let (mut pause, mut has_lost_contact, mut is_held) = (FIRST_PAUSE, false, was_held);
        // The last time at which waiting had a reason: the job was in hand, or the printer ill.
        let mut last_progress = started;
        loop {
            let _ = stop.pause(pause);
            let longest = if is_held { started.elapsed() / 10 } else { Duration::ZERO };
            pause = (pause * 3 / 2).min(longest.clamp(LONGEST_PAUSE, LONGEST_PAUSE_ON_HOLD));
            let state = match self.printer.job_state(job, &self.watch) {
                _ if stop.is_requested() => return self.withdraw(job, is_held || has_lost_contact),
                Ok(state) => state,
                Err(error) => {
                    (has_lost_contact, last_progress) = (true, Instant::now());
                    if let RunEnd::Fault(words) = self.attempt.failure("follow the job on", &error)
                    {
                        self.set_fault(Some(words));
                    }
                    continue;
                }
            };
            match state {
                JobState::Pending | JobState::Printing => {
                    (has_lost_contact, is_held, last_progress) = (false, false, Instant::now());
                }
                JobState::Held { .. } => (has_lost_contact, is_held) = (false, true),
                JobState::Unknown { .. } => {}
                JobState::Forgotten if has_lost_contact => {
                    self.report.note_sent(true);
                    let words = "The printer is back, but no longer knows the job.";
                    return Err(RunEnd::Fault(words.into()));
                }
                JobState::Forgotten => return Ok(self.take_on_trust("it has forgotten the job")),
                ended => return self.conclude(ended),
            }
            if !self.has_left_printer {
                self.check_health();
            }
            if self.fault.is_some() && !self.has_left_printer {
                last_progress = Instant::now();
            }
            let waited = last_progress.elapsed();
            match state {
                JobState::Held { reasons, .. } if !was_held && waited >= HOLD_PATIENCE => {
                    self.on_hold.push((job, reasons));
                    return Ok(Completion::default());
                }
                JobState::Held { .. } if was_held => last_progress = Instant::now(),
                JobState::Unknown { why, is_final }
                    if waited >= if is_final { HOLD_PATIENCE } else { ERROR_PATIENCE } =>
                {
                    return Ok(self.take_on_trust(&why));
                }
                _ => {}
            }
        }
    }

    /// Lets the queue go on, and follows the jobs that the printer holds to their end.
    fn await_release(&mut self) -> Result<(), RunEnd> {
        while !self.on_hold.is_empty() {
            let (job, reasons) = self.on_hold.remove(0);
            let device = &self.attempt.printer.device;
            let reason =
                format!("{device} holds it as its job {job} ({reasons}); release it there");
            self.has_left_printer =
                self.has_left_printer || self.attempt.supervisor.held_at_printer(reason);
            self.follow(job, true)?;
        }
        Ok(())
    }

    /// The printer took the job. That is all there is to know, as with an LPD server.
    fn take_on_trust(&mut self, why: &str) -> Completion {
        self.report.note_sent(true);
        self.remark(format!("The printer took it, but does not say how it ended: {why}."));
        Completion::default()
    }

    fn conclude(&mut self, state: JobState) -> Result<Completion, RunEnd> {
        self.report.note_sent(true);
        match state {
            JobState::Cancelled => Err(RunEnd::Failed("It was canceled at the printer.".into())),
            JobState::Failed(why) => {
                Err(RunEnd::Failed(format!("The printer gave up on it: {why}.")))
            }
            JobState::Completed(completion) => {
                if let Some(pages) = completion.pages {
                    self.report.pages = Some(self.report.pages.unwrap_or(0).saturating_add(pages));
                }
                if let Some(warnings) = &completion.warnings {
                    self.remark(format!("The printer warns: {warnings}."));
                }
                Ok(completion)
            }
            _ => Ok(Completion::default()),
        }
    }

    /// The run is over while the printer has the job. It `is_stuck` unless it is known to be on its
    /// way there.
    fn withdraw(&mut self, job: i32, is_stuck: bool) -> Result<Completion, RunEnd> {
        // Taking back one that prints, to send it again after the restart, would print its start twice.
        if !is_stuck && self.attempt.supervisor.is_shutting_down() {
            tracing::warn!(request = %self.attempt.request.id, "left with the printer as its job {job}");
            return self.conclude(JobState::Forgotten);
        }
        let watch = Deadline(Instant::now() + CANCEL_PATIENCE);
        let before = self.printer.job_state(job, &watch);
        let cancelled = self.printer.cancel(job, &watch);
        self.report.note_sent(cancelled.is_err() || !before.is_ok_and(|it| it.is_untouched()));
        if let Err(error) = cancelled {
            match self.printer.job_state(job, &watch) {
                Ok(state @ (JobState::Completed(_) | JobState::Forgotten)) => {
                    return self.conclude(state);
                }
                Ok(JobState::Cancelled | JobState::Failed(_)) => {}
                _ => self.warn_of_stray(job, &error),
            }
        }
        Err(RunEnd::Stopped)
    }

    fn warn_of_stray(&self, job: i32, error: &io::Error) {
        let (id, device) = (&self.attempt.request.id, &self.attempt.printer.device);
        let body = format!(
            "Request {id} may yet print: {device} did not cancel its job {job}: {}.",
            describe(error)
        );
        tracing::warn!(request = %id, "{body}");
        self.attempt.supervisor.warn_owner(body);
    }
}
