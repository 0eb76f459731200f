//! Makes sense of what a PostScript printer says on a serial line. No I/O happens here.

use bstr::ByteSlice;
use liblp::Text;

/// Ends a job. The printer sends one back when it has finished that job.
pub const END_OF_JOB: u8 = 0x04;
/// Asks for a `%%[ status: ... ]%%` message.
pub const STATUS_QUERY: u8 = 0x14;

const MAX_MESSAGE_LENGTH: usize = 512;

/// The printer's state, as far as its messages have told it.
#[derive(Default)]
pub struct PrinterState {
    /// The end of what has come since the last message.
    pending: Vec<u8>,
    pub jobs_ended: u64,
    /// The last status said that the printer has no job.
    pub is_idle: bool,
    /// The trouble that was reported and not yet cleared.
    pub fault: Option<String>,
    /// The first error in the document.
    pub error: Option<String>,
}

impl PrinterState {
    /// Takes bytes from the printer, and returns lines for the fault report.
    pub fn receive(&mut self, bytes: &[u8]) -> Vec<String> {
        let mut reports = Vec::new();
        for &byte in bytes {
            if byte == END_OF_JOB {
                self.jobs_ended += 1;
                continue;
            }
            if self.pending.len() == 2 * MAX_MESSAGE_LENGTH {
                self.pending.drain(..MAX_MESSAGE_LENGTH);
            }
            self.pending.push(byte);
            if let Some(text) = self.pending.strip_suffix(b"]%%") {
                let message = text.rsplit_once_str("%%[").map(|(_, message)| {
                    Text::cleaned(message.trim_ascii(), MAX_MESSAGE_LENGTH).to_string()
                });
                self.pending.clear();
                reports.extend(message.and_then(|message| self.handle_message(message)));
            }
        }
        reports
    }

    fn handle_message(&mut self, message: String) -> Option<String> {
        if let Some(start) = message.find("PrinterError") {
            self.is_idle = false;
            return self.report_fault(message[start..].split(';').next().unwrap_or_default());
        }
        if message.starts_with("Error:") {
            self.error.get_or_insert(message);
            return None;
        }
        self.is_idle = message.split_once("status:")?.1.trim_start().starts_with("idle");
        self.clear()
    }

    /// The line to report, unless this trouble is already known.
    pub fn report_fault(&mut self, trouble: &str) -> Option<String> {
        let is_new = self.fault.as_deref() != Some(trouble);
        is_new.then(|| self.fault.insert(trouble.to_owned()).clone())
    }

    pub fn clear(&mut self) -> Option<String> {
        self.fault.take().map(|_| "printer ok".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::PrinterState;

    #[test]
    fn a_fault_is_reported_once_however_its_bytes_arrive() {
        let said = b"noise%%[ PrinterError: paper jam ]%%\r\n\
                     %%[ job: a; status: PrinterError: paper jam; source: serial ]%%\r\n\
                     %%[ status: busy ]%%\r\n%%[ status: idle ]%%\x04";
        let mut printer = PrinterState::default();
        let reports: Vec<_> = said.chunks(1).flat_map(|byte| printer.receive(byte)).collect();
        assert_eq!(reports, ["PrinterError: paper jam", "printer ok"]);
        assert_eq!((printer.jobs_ended, printer.is_idle), (1, true));
    }
}
