//! The `%%[ key: value ]%%` messages that PostScript printers send back.

use bstr::ByteSlice;

/// What a PostScript printer says about its health.
#[derive(Debug, PartialEq, Eq)]
pub enum Status {
    Trouble(String),
    Well,
}

fn message(line: &[u8]) -> Option<&[u8]> {
    Some(line.split_once_str("%%[")?.1.split_once_str("]%%")?.0.trim_ascii())
}

/// The error in a document that a line reports. The printer drops the rest of that job.
pub fn error(line: &[u8]) -> Option<String> {
    let is_error = |text: &&[u8]| text.starts_with(b"Error:") || text.starts_with(b"Flushing:");
    message(line).filter(is_error).map(|text| liblp::Text::cleaned(text, 512).to_string())
}

/// What a line from the printer says about its health, if anything.
pub fn parse(line: &[u8]) -> Option<Status> {
    let message = message(line)?;
    if message.contains_str("PrinterError:") {
        return Some(Status::Trouble(liblp::text::printable_lines(message)));
    }
    (message.starts_with(b"status:") || message.starts_with(b"job:")).then_some(Status::Well)
}
