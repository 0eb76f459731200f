//! Which of a printer's states need a person (RFC 8011 sections 5.4.11 and 5.4.12).

use super::message::Response;

const STOPPED: i32 = 5;

/// These halt printing, though printers often call them a mere warning or give no severity.
const HALTING: [&str; 5] =
    ["media-needed", "media-jam", "door-open", "cover-open", "interlock-open"];
/// The RFC makes an error of every reason without a severity, but CUPS has harmless ones.
const HALTING_WITHOUT_SEVERITY: [&str; 7] = [
    "media-empty",
    "toner-empty",
    "marker-supply-empty",
    "output-area-full",
    "input-tray-missing",
    "paused",
    "shutdown",
];

/// The state that an IPP printer reports.
#[derive(Clone, Debug)]
pub struct Health {
    /// A job that is sent now would only wait.
    pub is_stopped: bool,
    pub is_accepting: bool,
    reasons: Vec<String>,
    message: Option<String>,
}

fn is_fault(reason: &str) -> bool {
    reason.ends_with("-error")
        || HALTING.contains(&reason.trim_end_matches("-warning"))
        || HALTING_WITHOUT_SEVERITY.contains(&reason)
}

impl Health {
    pub(super) const ATTRIBUTES: &[&str] = &[
        "printer-state",
        "printer-state-reasons",
        "printer-state-message",
        "printer-is-accepting-jobs",
    ];

    pub fn of(response: &Response) -> Self {
        Self {
            is_stopped: response.integer("printer-state") == Some(STOPPED),
            is_accepting: response.integer("printer-is-accepting-jobs") != Some(0),
            reasons: response
                .texts("printer-state-reasons")
                .filter(|word| word != "none")
                .take(20)
                .collect(),
            message: response.texts("printer-state-message").next(),
        }
    }

    /// A sentence on what is wrong, if anything is.
    pub fn fault(&self) -> Option<String> {
        let mut reasons: Vec<_> = self
            .reasons
            .iter()
            .filter(|reason| self.is_stopped || is_fault(reason))
            .cloned()
            .collect();
        if self.is_stopped && reasons.is_empty() {
            reasons.push("that it has stopped".into());
        }
        let message = self.message.as_ref().map(|text| format!(" ({text})")).unwrap_or_default();
        (!reasons.is_empty())
            .then(|| format!("The printer reports {}{message}.", reasons.join(", ")))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_reasons_that_halt_printing_are_faults() {
        for reason in ["media-empty-error", "media-jam", "media-needed-warning", "paused"] {
            assert!(super::is_fault(reason), "{reason}");
        }
        for reason in [
            "toner-low-warning",
            "media-empty-warning",
            "media-needed-report",
            "connecting-to-device",
        ] {
            assert!(!super::is_fault(reason), "{reason}");
        }
    }
}
