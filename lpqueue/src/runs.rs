//! What follows when an interface or a slow filter ends.
//!
//! ```text
//! Waiting -> Printing -> Retiring     printed, failed, cancelled
//!               |-----> Waiting       fault, block or stop; held once its resends are used up
//!               |-----> HeldAtPrinter and from there as from Printing
//! ```

use std::time::Duration;

use liblp::name::RequestNumber;
use liblp::progress::{Held, Phase};
use liblp::request::Outcome;
use liblp::run::RunEnd;
use liblp::run::RunReport;
use liblp::time::Epoch;
use liblp::{Name, Problem};

use super::blocked::Finding;
use crate::action::{Action, Message, Retirement, SpoolChange};
use crate::job::Stage;
use crate::{Queue, Timer};

const REFILTER_PAUSE: Duration = Duration::from_secs(5);
/// After this many tries at a slow filter that cannot begin, the job is held.
const MOST_UNAVAILABLE_TRIES: u16 = 3;
/// Each has a thread that follows it.
const MOST_HELD_AT_PRINTER: usize = 500;

/// How a slow filter's run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FilterEnd {
    /// With what it wrote to standard error.
    Done(String),
    Failed {
        how: String,
        remarks: String,
    },
    /// The service lacked disk or processes; the job is not to blame.
    Postponed(String),
    /// Its data or its filter's program cannot be had, though other jobs' may.
    Unavailable(String),
    Stopped,
}

impl Queue {
    pub(crate) fn run_ended(&mut self, number: RequestNumber, report: RunReport) {
        let end = match self.judge_backend(number, report.end.clone()) {
            // Its resends will run out, so it cannot block the queue for long.
            RunEnd::Blocked(why) if report.may_have_printed() => RunEnd::Fault(why),
            end => end,
        };
        let report = self.apply_error_policy(number, RunReport { end, ..report });
        let Some(job) = self.jobs.get_mut(&number).filter(|job| job.is_printing()) else { return };
        let Some(printer) = job.printer.clone() else { return };
        let stage = std::mem::replace(&mut job.stage, Stage::Waiting);
        job.filtered_by.take_if(|_| report.end == RunEnd::NeedsFiltering);
        job.remarks = [job.remarks.as_str(), &report.remarks].join("\n").trim().to_owned();
        job.progress.pages = report.pages;
        let (is_cancelled, is_alignment) = (job.cancelled_by.is_some(), job.request.is_alignment);
        let finding = self.leave_printer(&printer, number, stage, &report.end);

        let failed = format!("encountered an error while printing on printer {printer}.");
        match &report.end {
            RunEnd::Printed => {
                let verdict = format!("has completed successfully on printer {printer}.");
                self.finish(number, Outcome::Printed, verdict);
            }
            RunEnd::Failed(how) => self.finish(number, Outcome::Failed, format!("{failed}\n{how}")),
            // Someone is standing at the printer, waiting.
            RunEnd::Fault(how) | RunEnd::Blocked(how) if is_alignment => {
                self.finish(number, Outcome::Failed, format!("{failed}\n{how}"))
            }
            _ if is_cancelled => {
                self.jobs.entry(number).and_modify(|job| {
                    job.progress.interruptions += u32::from(report.may_have_printed())
                });
                self.finish_cancelled(number);
            }
            RunEnd::Blocked(why) if finding == Finding::JobIsAtFault => {
                self.requeue(number, &report);
                let why = why.replace('\n', " ");
                let problem = Problem::new(
                    format!("{why} Printer {printer} takes other requests."),
                    "Remove the cause.",
                );
                if self.jobs.get(&number).is_some_and(|job| job.lane.is_some()) {
                    self.strand_with_alert(number, &problem, Some(&printer));
                }
            }
            _ => self.requeue(number, &report),
        }
    }

    /// Frees the printer and its device of a job that was in `stage`.
    fn leave_printer(
        &mut self,
        printer: &Name,
        number: RequestNumber,
        stage: Stage,
        end: &RunEnd,
    ) -> Finding {
        let Stage::Printing { line } = stage else {
            let entry = self.catalogue.printers.entry(printer.clone());
            entry.and_modify(|entry| entry.on_hold.retain(|other| *other != number));
            return Finding::Nothing;
        };
        if let Some(endpoint) = line {
            self.lines.entry(endpoint.clone()).or_default().user = None;
            self.lines_to_review.push_back(endpoint);
        }
        let finding = self.judge_blockage(printer, number, end);
        self.printer_is_free(printer, number, end, finding);
        finding
    }

    /// The printer has all of a running job, and holds it. The run goes on, and other jobs may
    /// start. Returns false if too many are held there already.
    pub(crate) fn held_at_printer(&mut self, number: RequestNumber, reason: String) -> bool {
        let Some(printer) = self.printer_running(number) else { return false };
        let (Some(job), Some(entry)) =
            (self.jobs.get_mut(&number), self.catalogue.printers.get_mut(&printer))
        else {
            return false;
        };
        if entry.on_hold.len() >= MOST_HELD_AT_PRINTER {
            return false;
        }
        entry.on_hold.push(number);
        let stage = std::mem::replace(&mut job.stage, Stage::HeldAtPrinter(reason.clone()));
        let id = job.request.id.clone();
        self.log(Some(&id), reason);
        self.leave_printer(&printer, number, stage, &RunEnd::Printed);
        true
    }

    fn requeue(&mut self, number: RequestNumber, report: &RunReport) {
        if report.may_have_printed() {
            let why = if let RunEnd::Fault(why) = &report.end { why } else { "It was stopped." };
            self.count_interruption(number, why);
        }
        if let Some(job) = self.jobs.get_mut(&number) {
            // The next try will say it all again.
            job.remarks.truncate(job.remarks.len().saturating_sub(report.remarks.len()));
            if report.was_marked {
                self.actions.push(Action::Store(SpoolChange::Progress(
                    job.request.clone(),
                    job.progress.clone(),
                )));
            }
        }
        self.place(number);
    }

    /// Marks the job, and holds it with an alert once it has used up its resends.
    pub(crate) fn count_interruption(&mut self, number: RequestNumber, why: &str) {
        let Some(job) = self.jobs.get_mut(&number) else { return };
        job.progress.phase = Phase::Waiting;
        job.progress.interruptions += 1;
        job.progress.strikes += 1;
        let entry =
            job.progress.printer.as_ref().and_then(|name| self.catalogue.printers.get(name));
        let resends = entry.map_or(0, |entry| entry.setup.printer.delivery.resend);
        let is_used_up = job.progress.strikes > u32::from(resends) && job.request.hold.is_none();
        job.progress.held = is_used_up.then_some(Held::Interrupted);
        self.index.note_hold(job);
        let (request, printer) = (job.request.clone(), job.progress.printer.clone());
        let id = &request.id;
        self.log(Some(id), "interrupted after bytes had left".into());
        let Some(printer) = printer.filter(|_| is_used_up) else { return };

        self.log(Some(id), "held: no resends are left".into());
        let resume = request.resume_command();
        let from_page = request
            .can_resume_from_page()
            .then(|| format!("\t{resume} -P 60-\tto print from page 60\n"));
        let from_page = from_page.unwrap_or_default();
        let message = || Message {
            subject: format!("Request {id} is held on printer {printer}"),
            body: format!(
                "Request {id} was interrupted on printer {printer}, and part or all of it may have\n\
                 printed. It is held and will not be sent again by itself. Look at the printer, then:\n\n\
                 \tcancel {id}\t\t\tif it has printed\n\
                 \t{resume}\t\tto print it again\n\
                 {from_page}\n\
                 The last try ended so:\n{why}\n"
            ),
        };
        self.alert_once(&printer, message());
        self.actions.push(Action::Notify(request.clone(), message()));
    }

    pub(crate) fn filter_progressed(&mut self, number: RequestNumber, words: String) {
        if let Some(job) = self.jobs.get_mut(&number).filter(|job| job.filtering.is_some()) {
            job.filter_progress = Some(words.into());
        }
    }

    pub(crate) fn filter_ended(&mut self, number: RequestNumber, end: FilterEnd) {
        let Some(job) = self.jobs.get_mut(&number) else { return };
        let Some(pipeline) = job.filtering.take() else { return };
        job.filter_progress = None;
        self.filters_running -= 1;
        let is_wanted = job.lane.is_some()
            && job.needs.as_ref().is_some_and(|needs| needs.pipeline == pipeline);
        match end {
            _ if job.cancelled_by.is_some() => return self.finish_cancelled(number),
            FilterEnd::Done(remarks) => (job.filtered_by, job.remarks) = (Some(pipeline), remarks),
            FilterEnd::Failed { how, remarks } if is_wanted => {
                job.remarks = remarks;
                return self.finish(
                    number,
                    Outcome::Failed,
                    format!("encountered an error during filtering.\n{how}"),
                );
            }
            FilterEnd::Unavailable(why)
                if is_wanted && job.blocks >= MOST_UNAVAILABLE_TRIES - 1 =>
            {
                let printer = job.printer.clone();
                job.blocks = 0;
                return self.strand_with_alert(number, &Problem::note(why), printer.as_ref());
            }
            FilterEnd::Postponed(ref why) | FilterEnd::Unavailable(ref why) if is_wanted => {
                job.blocks += u16::from(matches!(end, FilterEnd::Unavailable(_)));
                let id = job.request.id.clone();
                self.log(Some(&id), format!("filtering is postponed: {why}"));
                self.set_timer(REFILTER_PAUSE, Timer::Refilter(number));
                return;
            }
            _ => {}
        }
        // The printer that it was filtered for has the first claim.
        self.printers_to_review.extend(job.printer.clone());
        if let Some(lane) = job.lane {
            self.review_lane(lane);
        }
        self.refilter(number);
    }

    pub(crate) fn finish_cancelled(&mut self, number: RequestNumber) {
        let by = self.jobs.get(&number).and_then(|job| job.cancelled_by.as_ref());
        let verdict =
            format!("was canceled by {}.", by.map_or("the lpsched daemon", |(name, _)| name));
        self.finish(number, Outcome::Cancelled, verdict);
    }

    pub(crate) fn finish(&mut self, number: RequestNumber, outcome: Outcome, verdict: String) {
        self.withdraw(number);
        let Some(job) = self.jobs.get_mut(&number) else { return };
        let is_recovered = matches!(job.progress.phase, Phase::Ended(_));
        job.stage = Stage::Retiring;
        job.progress.phase = Phase::Ended(outcome);
        job.progress.printer = job.printer.clone().or(job.progress.printer.take());
        let entry = job.printer.as_ref().and_then(|name| self.catalogue.printers.get(name));
        let delivery = entry.map(|entry| entry.setup.printer.delivery).unwrap_or_default();
        let keep_failed = delivery.keep_failed.unwrap_or(self.limits.keep_failed).0;
        let keep = delivery.keep.0.max(if outcome == Outcome::Failed { keep_failed } else { 0 });
        let is_kept = keep > 0 && outcome != Outcome::Cancelled && !job.request.is_alignment;
        if !is_recovered {
            job.progress.keep_until = is_kept.then_some(Epoch(self.now.wall.0 + i64::from(keep)));
        }
        let is_noteworthy = match outcome {
            Outcome::Printed => !job.remarks.is_empty(),
            Outcome::Failed => true,
            Outcome::Cancelled => !job.cancelled_by.as_ref().is_some_and(|(_, by_owner)| *by_owner),
        };
        self.actions.push(Action::Store(SpoolChange::Retire(Box::new(Retirement {
            request: job.request.clone(),
            progress: job.progress.clone(),
            plan: entry.and_then(|entry| self.catalogue.plan(&job.request, entry).ok()),
            verdict,
            remarks: std::mem::take(&mut job.remarks),
            is_recovered,
            is_noteworthy: is_noteworthy && !job.request.is_alignment,
        }))));
    }

    /// The request is in the log, and leaves the queue.
    pub(crate) fn retired(&mut self, number: RequestNumber) {
        let Some(mut job) = self.remove(number) else { return };
        if let (Phase::Ended(outcome), Some(until)) = (job.progress.phase, job.progress.keep_until)
        {
            job.progress.phase = Phase::Kept(outcome, until);
            self.load(job.request, job.progress);
        }
    }

    pub(crate) fn expire(&mut self, number: RequestNumber) {
        let Some((request, progress)) = self.kept.remove(&number) else { return };
        match progress.phase {
            // It was printed again since, or the clock was set back.
            Phase::Kept(_, until) if until > self.now.wall => self.load(request, progress),
            _ => self.actions.push(Action::Store(SpoolChange::Discard(request))),
        }
    }
}
