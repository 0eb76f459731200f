//! Why a job is not printing, in words.

use liblp::progress::Held;
use liblp::request::Hold;
use liblp::view::Stock;

use super::dispatch::line_of;
use crate::Queue;
use crate::job::{Job, Stage};
use crate::printer::PrinterEntry;

/// How many members of a class are named in the reason for waiting.
const MEMBERS_EXPLAINED: usize = 3;

impl Queue {
    /// [`Self::reason_to_wait`], and for a job that is held the command that ends the hold.
    pub(crate) fn why_waiting(&self, job: &Job) -> Option<String> {
        let reason = self.reason_to_wait(job)?;
        let link = match job.request.hold {
            _ if job.is_printing() => return Some(reason),
            Some(Hold::Owner) => ";",
            Some(Hold::Until(_)) => "; before then,",
            Some(Hold::Administrator) => ", and can",
            Some(Hold::OnArrival) => {
                let destination = &job.request.settings.destination;
                return Some(format!(
                    "{reason}; release them with cupsenable --release {destination}"
                ));
            }
            Some(Hold::Stranded(_)) => " Then",
            None if job.progress.held.is_some() => "; cancel it, or",
            None => return Some(reason),
        };
        Some(format!("{reason}{link} release it with {}", job.request.resume_command()))
    }

    pub(crate) fn reason_to_wait(&self, job: &Job) -> Option<String> {
        if let Stage::HeldAtPrinter(reason) = &job.stage {
            return Some(reason.clone());
        }
        if job.is_printing() {
            return self.trouble(self.catalogue.printers.get(job.printer.as_ref()?)?);
        }
        Some(match &job.request.hold {
            _ if job.is_retiring() => return None,
            Some(hold) if job.progress.held == Some(Held::Restored) => {
                let who = match hold {
                    Hold::Owner | Hold::Until(_) => "its owner holds it",
                    Hold::Administrator | Hold::OnArrival => "an administrator holds it",
                    Hold::Stranded(reason) => &format!("it can no longer print: {reason}"),
                };
                format!("it may have printed since the backup, and {who}")
            }
            Some(Hold::Owner) => "its owner holds it".into(),
            Some(Hold::Until(end)) => format!("it is held until {end}"),
            Some(Hold::OnArrival) => "its destination holds new jobs".into(),
            Some(Hold::Administrator) => "an administrator holds it".into(),
            Some(Hold::Stranded(reason)) => {
                format!("it is held since it can no longer print: {reason}")
            }
            None if let Some(held) = job.progress.held => {
                format!("it is held since {}", held.reason())
            }
            None if let Some(words) = &job.filter_progress => {
                format!("its slow filter is at {words}")
            }
            None if job.filtering.is_some() => "its slow filter is running".into(),
            None if job.awaits_filter() => {
                "its slow filter waits for its turn, or for disk space".into()
            }
            None if let Some(reason) = self.catalogue.stopped_because(&job.request) => {
                format!("class {} is disabled: {reason}", job.request.settings.destination)
            }
            None => {
                let needs = &self.lanes.get(job.lane?).needs;
                let entries =
                    needs.printers.iter().filter_map(|name| self.catalogue.printers.get(name));
                let obstacles =
                    entries.take(MEMBERS_EXPLAINED).map(|entry| self.obstacle(entry, needs));
                let more = if needs.printers.len() > MEMBERS_EXPLAINED {
                    "; no other printer is free"
                } else {
                    ""
                };
                liblp::name::join(obstacles, "; ") + more
            }
        })
    }

    fn trouble(&self, entry: &PrinterEntry) -> Option<String> {
        let fault = self.fault_status(entry)?;
        Some(format!("printer {} has a fault: {}", entry.name(), fault.reason.replace('\n', " ")))
    }

    /// Why a printer is not taking a job from this lane.
    fn obstacle(&self, entry: &PrinterEntry, needs: &super::lanes::Needs) -> String {
        let name = entry.name();
        let device_user =
            line_of(entry).and_then(|line| self.jobs.get(&self.lines.get(line)?.user?));
        match (entry.missing_paper(needs), &needs.charset) {
            (Some(Stock::Form(form)), _) => {
                return format!("form {form} is not mounted on printer {name}");
            }
            (Some(Stock::PlainPaper(mounted)), _)
                if needs.chooses_its_tray
                    && (needs.form.is_some() || entry.free_tray().is_some()) =>
            {
                return format!(
                    "form {mounted} is in a tray of printer {name}, and this job's data might draw from it"
                );
            }
            (Some(Stock::PlainPaper(mounted)), _) => {
                return format!("form {mounted} is mounted on printer {name}, and this needs none");
            }
            (_, Some(wheel)) if entry.lacks_wheel(Some(wheel)) => {
                return format!("print wheel {wheel} is not mounted on printer {name}");
            }
            _ => {}
        }
        if let Some(reason) = &entry.switches.enabled.off_because {
            format!("printer {name} is disabled: {reason}")
        } else if entry.is_reserved {
            format!("a form is being aligned on printer {name}")
        } else if let Some(trouble) = self.trouble(entry) {
            trouble
        } else if let Some(id) = self.request_on(name) {
            format!("printer {name} is busy printing {id}")
        } else if let Some(other) = device_user {
            format!(
                "the device of printer {name} is busy with {} of another queue",
                other.request.id
            )
        } else {
            format!("an earlier request for printer {name} is still being filtered")
        }
    }
}
