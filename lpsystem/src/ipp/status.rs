//! Whose trouble a refused `Print-Job` is, and whether the printer may have printed some of it.

use crate::{Blame, Reach};

pub(super) const NOT_FOUND: u16 = 0x0406;
pub(super) const GONE: u16 = 0x0407;
pub(super) const NOT_SUPPORTED: u16 = 0x0501;
pub(super) const BUSY: u16 = 0x0507;

/// For an IPP status that is no success (RFC 8011 appendix B.1, and PWG 5100.13 for the last ones).
pub(super) fn of_ipp(status: u16) -> (Blame, Reach) {
    match status {
        // Too large, or a value, format or content that it cannot handle.
        0x0408..=0x040b | 0x040e..=0x0411 | 0x0418..=0x041b => (Blame::Job, Reach::Nothing),
        // A time-out, or the queue is not there.
        0x0405..=GONE => (Blame::Printer, Reach::Nothing),
        // A denial may be for this user or for the whole machine.
        0x0400..=0x04ff => (Blame::Unknown, Reach::Nothing),
        // Cancelled at the printer while the data came.
        0x0508 => (Blame::Job, Reach::MaybeTaken),
        // It takes no jobs, now or of this kind.
        NOT_SUPPORTED..=0x0503 | 0x0506 | BUSY | 0x0509..=0x050c => {
            (Blame::Printer, Reach::Nothing)
        }
        // An internal, device or temporary error may strike in the middle of printing.
        _ => (Blame::Unknown, Reach::MaybeTaken),
    }
}

/// For an HTTP status other than 200.
pub(super) fn of_http(status: u16) -> (Blame, Reach) {
    match status {
        413 => (Blame::Job, Reach::Nothing),
        300..=399 | 404 | 405 | 408 | 410 | 426 | 429 | 501 | 503 | 505 => {
            (Blame::Printer, Reach::Nothing)
        }
        400..=499 => (Blame::Unknown, Reach::Nothing),
        // A server or proxy that fails may have passed the job on first.
        _ => (Blame::Unknown, Reach::MaybeTaken),
    }
}
