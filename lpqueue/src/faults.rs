//! Printer faults, and the tries at recovering from them. A fault is not a disable.

use std::time::Duration;

use liblp::Name;
use liblp::alert::Subject;
use liblp::delivery::Delivery;
use liblp::name::RequestNumber;
use liblp::printer::{Recovery, Switch};
use liblp::remote::Wait;
use liblp::rules::ErrorPolicy;
use liblp::run::{RunEnd, RunReport};

use super::blocked::Finding;
use crate::action::Action;
use crate::job::{Stage, Step};
use crate::printer::{Fault, Recovering};
use crate::{Queue, Timer};

const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// Even a printer that waits for new work is tried once a day.
const UNTIL_NEW_WORK: Duration = Duration::from_secs(86_400);
const MAX_REASON_LENGTH: usize = 2048;

impl Queue {
    pub fn printer_running(&self, number: RequestNumber) -> Option<Name> {
        let job = self.jobs.get(&number)?;
        job.printer.clone().filter(|_| matches!(job.stage, Stage::Printing { .. }))
    }

    /// The running job has its port.
    pub(crate) fn port_opened(&mut self, number: RequestNumber) {
        self.set_step(number, Step::Running);
        let entry =
            self.printer_running(number).and_then(|name| self.catalogue.printers.get_mut(&name));
        if let Some(fault) = entry.and_then(|entry| entry.fault.as_mut()) {
            fault.recovering = Recovering::Reconnected;
        }
    }

    /// The longest pause after this run, unless the printer has one of its own.
    pub(crate) fn suggest_retry(&mut self, number: RequestNumber, retry: Wait) {
        if let Some(printer) = self.printer_running(number) {
            self.catalogue
                .printers
                .entry(printer)
                .and_modify(|entry| entry.system_retry = Some(retry));
        }
    }

    pub(crate) fn notice_new_work(&mut self, printer: &Name) {
        let Some(entry) = self.catalogue.printers.get_mut(printer) else { return };
        let soon = self.now.tick + FIRST_PAUSE;
        match &mut entry.fault {
            Some(fault) if fault.pause == UNTIL_NEW_WORK => self.retry_now(printer),
            // The new job must not wait long behind one that may be blocked for good.
            Some(Fault { recovering: Recovering::PausedUntil(due), .. })
                if entry.blockage.wants_trial() && *due > soon =>
            {
                *due = soon;
                self.timers.insert((soon, Timer::Retry(printer.clone())));
            }
            _ => {}
        }
    }

    /// The running job reports trouble, or with `None` that it is over.
    pub(crate) fn fault_reported(&mut self, number: RequestNumber, reason: Option<String>) {
        let Some(printer) = self.printer_running(number) else { return };
        let Some(reason) = reason else { return self.clear_fault(&printer) };
        self.raise_fault(&printer, number, &reason);
        if self.apply_recovery(&printer) != Recovery::Continue {
            self.actions.push(Action::Stop(number));
        }
    }

    /// Disables a faulted printer that has `-F wait`.
    fn apply_recovery(&mut self, printer: &Name) -> Recovery {
        let Some(entry) = self.catalogue.printers.get_mut(printer) else {
            return Recovery::Continue;
        };
        let recovery = entry.setup.printer.recovery;
        if recovery == Recovery::Wait && entry.switches.enabled.is_on() {
            entry.switches.enabled = Switch::off(self.now.wall, "printer fault");
            self.actions.push(Action::SaveSwitches(printer.clone()));
        }
        recovery
    }

    /// As with CUPS, the policy does not act while the printer cannot be reached.
    pub(crate) fn apply_error_policy(
        &mut self,
        number: RequestNumber,
        report: RunReport,
    ) -> RunReport {
        let printer = self.printer_running(number).filter(|_| report.was_marked);
        let entry = printer.and_then(|name| self.catalogue.printers.get_mut(&name));
        let (Some(entry), RunEnd::Fault(why)) = (entry, &report.end) else { return report };
        match entry.setup.printer.rules.error_policy {
            ErrorPolicy::AbortJob => {
                let cut = u32::from(report.may_have_printed());
                self.jobs.entry(number).and_modify(|job| job.progress.interruptions += cut);
                let end =
                    RunEnd::Failed(format!("{why}\nThe printer's error policy is abort-job."));
                return RunReport { end, ..report };
            }
            ErrorPolicy::StopPrinter if entry.switches.enabled.is_on() => {
                entry.switches.enabled = Switch::off(self.now.wall, "printer fault");
                self.actions.push(Action::SaveSwitches(entry.name().clone()));
            }
            _ => {}
        }
        report
    }

    fn raise_fault(&mut self, printer: &Name, number: RequestNumber, reason: &str) {
        let Some(entry) = self.catalogue.printers.get_mut(printer) else { return };
        entry.fault_count += u64::from(entry.fault.is_none());
        let fault = entry.fault.get_or_insert_with(|| Fault {
            reason: String::new(),
            since: self.now.wall,
            recovering: Recovering::Due,
            pause: Duration::ZERO,
        });
        let is_news = !fault.reason.contains(reason);
        if fault.recovering != Recovering::Reported {
            fault.reason = reason.into();
        } else if is_news {
            fault.reason = format!("{}\n{reason}", fault.reason);
        }
        fault.reason.truncate(fault.reason.floor_char_boundary(MAX_REASON_LENGTH));
        fault.recovering = Recovering::Reported;
        if is_news {
            let id = self.jobs.get(&number).map(|job| job.request.id.clone());
            self.log(id.as_ref(), format!("fault on printer {printer}: {reason}"));
        }
        self.alerts_to_review.insert(Subject::Printer(printer.clone()));
        self.changed.push(printer.clone());
    }

    pub(crate) fn clear_fault(&mut self, printer: &Name) {
        let Some(entry) = self.catalogue.printers.get_mut(printer) else { return };
        // Whoever has seen to the printer expects its jobs in their order.
        entry.blockage.trial.take_if(|trial| !entry.printing.contains(trial));
        if entry.fault.take().is_some() {
            self.log(None, format!("the fault on printer {printer} has cleared"));
            self.changed.push(printer.clone());
            self.alerts_to_review.insert(Subject::Printer(printer.clone()));
            self.printers_to_review.push_back(printer.clone());
        }
    }

    /// A run has ended on the printer.
    pub(crate) fn printer_is_free(
        &mut self,
        printer: &Name,
        number: RequestNumber,
        end: &RunEnd,
        finding: Finding,
    ) {
        if let Some(entry) = self.catalogue.printers.get_mut(printer) {
            entry.printing.retain(|other| *other != number);
        }
        match end {
            RunEnd::Printed | RunEnd::Failed(_) => self.clear_fault(printer),
            RunEnd::Blocked(_) if finding == Finding::JobIsAtFault => self.clear_fault(printer),
            RunEnd::Fault(reason) | RunEnd::Blocked(reason) => {
                self.raise_fault(printer, number, reason);
                if matches!(end, RunEnd::Fault(_)) || finding == Finding::PrinterIsAtFault {
                    self.apply_recovery(printer);
                }
            }
            _ => {}
        }
        self.printers_to_review.push_back(printer.clone());
        let Some(entry) = self.catalogue.printers.get_mut(printer) else { return };
        let own = entry.setup.printer.delivery.retry.map(Wait::For);
        let longest = own.or(entry.system_retry.take());
        let Some(fault) = &mut entry.fault else { return };
        if finding == Finding::TrialFollows {
            fault.recovering = Recovering::Due;
            return;
        }
        fault.pause = match longest.unwrap_or(Wait::For(Delivery::DEFAULT_RETRY)) {
            // Until then, jobs that are waiting already would never be put on trial.
            Wait::Never if matches!(end, RunEnd::Blocked(_)) && !entry.blockage.wants_trial() => {
                FIRST_PAUSE
            }
            Wait::Never => UNTIL_NEW_WORK,
            Wait::For(longest) => (fault.pause * 2).min(longest.duration()).max(FIRST_PAUSE),
        };
        fault.pause = entry.setup.policy.fixed_pause.unwrap_or(fault.pause).max(FIRST_PAUSE);
        let due = self.now.tick + fault.pause;
        fault.recovering = Recovering::PausedUntil(due);
        self.timers.insert((due, Timer::Retry(printer.clone())));
    }

    pub(crate) fn retry_is_due(&mut self, printer: &Name, due: Duration) {
        let fault = self.catalogue.printers.get_mut(printer).and_then(|entry| entry.fault.as_mut());
        if let Some(fault) = fault.filter(|fault| fault.recovering == Recovering::PausedUntil(due))
        {
            fault.recovering = Recovering::Due;
            self.printers_to_review.push_back(printer.clone());
        }
    }

    /// New settings may have mended it, so the pause is cut short.
    pub(crate) fn retry_now(&mut self, printer: &Name) {
        let fault = self.catalogue.printers.get_mut(printer).and_then(|entry| entry.fault.as_mut());
        if let Some(fault) =
            fault.filter(|fault| matches!(fault.recovering, Recovering::PausedUntil(_)))
        {
            (fault.recovering, fault.pause) = (Recovering::Due, Duration::ZERO);
        }
        self.printers_to_review.push_back(printer.clone());
    }
}
