//! Alerts start when their condition does, repeat on a timer, and end with it.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use liblp::Name;
use liblp::alert::Subject;
use liblp::printer::Recovery;

use crate::action::{Action, Message};
use crate::printer::PrinterEntry;
use crate::{Queue, Timer};

#[derive(Default)]
pub(crate) struct ActiveAlert {
    is_quiet: bool,
    repeat_at: Option<Duration>,
}

impl Queue {
    pub(crate) fn review_alerts(&mut self) {
        while let Some(subject) = self.alerts_to_review.pop_first() {
            match (self.alert_message(&subject), self.alerts.get(&subject)) {
                (Some(message), None) => self.send_alert(&subject, message),
                // -W may have been given since it started.
                (Some(_), Some(active)) if active.repeat_at.is_none() => {
                    self.schedule_repeat(&subject)
                }
                (None, Some(_)) => self.end_alert(&subject),
                _ => {}
            }
        }
    }

    fn send_alert(&mut self, subject: &Subject, message: Message) {
        let action = self.catalogue.alert(subject).map(|alert| alert.action.clone());
        self.actions.extend(action.map(|action| Action::Alert(action, message)));
        self.schedule_repeat(subject);
    }

    /// For an event on a printer, which does not last and so is not repeated.
    pub(crate) fn alert_once(&mut self, printer: &Name, message: Message) {
        let alert = self.catalogue.alert(&Subject::Printer(printer.clone()));
        self.actions.extend(alert.map(|alert| Action::Alert(alert.action.clone(), message)));
    }

    fn schedule_repeat(&mut self, subject: &Subject) {
        let minutes = self.catalogue.alert(subject).map_or(0, |alert| alert.repeat_minutes);
        let pause = Duration::from_secs(60) * minutes;
        let due = (minutes > 0).then(|| self.set_timer(pause, Timer::RepeatAlert(subject.clone())));
        self.alerts.entry(subject.clone()).or_default().repeat_at = due;
    }

    pub(crate) fn repeat_alert(&mut self, subject: &Subject, due: Duration) {
        let is_due = self
            .alerts
            .get(subject)
            .is_some_and(|active| !active.is_quiet && active.repeat_at == Some(due));
        if !is_due {
            return;
        }
        let repeats = self.catalogue.alert(subject).is_some_and(|alert| alert.repeat_minutes > 0);
        match self.alert_message(subject).filter(|_| repeats) {
            Some(message) => self.send_alert(subject, message),
            None => self.schedule_repeat(subject),
        }
    }

    fn end_alert(&mut self, subject: &Subject) {
        let was_heard = self.alerts.remove(subject).is_some_and(|active| !active.is_quiet);
        if let (Subject::Printer(name), Some(alert), true) =
            (subject, self.catalogue.alert(subject), was_heard)
        {
            let message = Message {
                subject: format!("Printer {name} has recovered"),
                body: format!("The fault on printer {name} has cleared.\n"),
            };
            self.actions.push(Action::Alert(alert.action.clone(), message));
        }
    }

    /// Silences this occurrence. Returns false if there is none.
    pub(crate) fn quiet_alert(&mut self, subject: &Subject) -> bool {
        self.alerts.get_mut(subject).map(|active| active.is_quiet = true).is_some()
    }

    /// What there is to say, if an alert is defined and its condition holds.
    fn alert_message(&self, subject: &Subject) -> Option<Message> {
        let threshold = self.catalogue.alert(subject)?.threshold as usize;
        let (name, what) = match subject {
            Subject::Printer(name) => return fault_message(self.catalogue.printers.get(name)?),
            Subject::Form(name) => (name, "form"),
            Subject::Wheel(name) => (name, "print-wheel"),
        };
        let waiting = self.waiting_for(subject);
        waiting.values().find(|&&count| count >= threshold)?;
        let mut body = format!("The {what} {name} needs to be mounted\non the printer(s):\n");
        for (printer, count) in &waiting {
            let _ = writeln!(body, "\t{printer:<14} ({count} requests)");
        }
        let total: usize = waiting.values().sum();
        let _ = writeln!(body, "Total print requests queued for this {what}: {total}");
        if let Some(form) = self.catalogue.forms.get(name).filter(|_| what == "form") {
            let ribbon =
                form.ribbon.as_ref().map_or("any".into(), |colour| format!("the {colour}"));
            let _ = writeln!(body, "Use {ribbon} ribbon.");
            form.paper.iter().for_each(|paper| _ = writeln!(body, "Use {paper} paper."));
            if let Some(wheel) = &form.charset {
                let _ = writeln!(body, "Use the {wheel} print wheel, if the printer takes wheels.");
            }
        }
        Some(Message { subject: format!("Mount {what} {name}"), body })
    }

    /// For each printer, how many jobs wait because none of their printers has the form or wheel.
    fn waiting_for(&self, stock: &Subject) -> BTreeMap<&Name, usize> {
        let lacks = |printer: &Name| {
            self.catalogue.printers.get(printer).is_none_or(|entry| match stock {
                Subject::Wheel(wheel) => entry.lacks_wheel(Some(wheel)),
                _ => !entry.switches.has_mounted(stock.name()),
            })
        };
        let mut counts = BTreeMap::new();
        for lane in self.lanes.wanting(stock).filter(|lane| lane.needs.printers.iter().all(lacks)) {
            *counts.entry(&lane.needs.printers[0]).or_default() += lane.jobs.len();
        }
        counts
    }
}

fn fault_message(entry: &PrinterEntry) -> Option<Message> {
    let (name, fault) = (entry.name(), entry.fault.as_ref()?);
    let advice = match entry.setup.printer.recovery {
        Recovery::Wait if !entry.switches.enabled.is_on() => {
            format!("Fix the problem, then run: enable {name}")
        }
        _ => format!(
            "Fix the problem; printing resumes by itself. To try at once, run: enable {name}"
        ),
    };
    let body = format!(
        "The printer {name} has stopped printing for the reason given below.\n{advice}\n\nSince {}:\n{}\n",
        fault.since, fault.reason
    );
    Some(Message { subject: format!("Problem with printer {name}"), body })
}
