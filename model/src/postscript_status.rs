//! The `%%[ key: value ]%%` messages that PostScript printers send back.

use bstr::ByteSlice;

#[derive(Debug, PartialEq, Eq)]
pub enum Status {
    Trouble(String),
    Well,
}

/// What a line from the printer says about its health, if anything.
pub fn parse(line: &[u8]) -> Option<Status> {
    let message = line.split_once_str("%%[")?.1.split_once_str("]%%")?.0.trim_ascii();
    if message.contains_str("PrinterError:") {
        return Some(Status::Trouble(liblp::text::printable_lines(message)));
    }
    (message.starts_with(b"status:") || message.starts_with(b"job:")).then_some(Status::Well)
}
