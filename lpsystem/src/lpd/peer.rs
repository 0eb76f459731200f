//! The LPD server's connection to a sender, and reading commands from it.

use std::io::{self, BufRead, Read, Write};
use std::time::Duration;

use liblp::{Problem, Result};

const MAX_LINE_LENGTH: u64 = 4096;

/// The sender. Reading ends without an error only if it closed the connection in good order.
pub trait Peer: BufRead + Write {
    /// Whether nothing more comes for this long, while the connection stays open.
    fn is_quiet_for(&mut self, time: Duration) -> io::Result<bool>;
    /// These two tell whoever keeps its deadlines and quotas that it deserves its place.
    fn has_been_admitted(&mut self) {}
    fn has_delivered_job(&mut self) {}
}

/// Why a connection ended badly.
#[derive(Debug)]
pub enum Trouble {
    /// The sender was told, and still has its job.
    Refused(Problem),
    Lost(io::Error),
}

impl From<Problem> for Trouble {
    fn from(problem: Problem) -> Self {
        Self::Refused(problem)
    }
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        Self::Lost(error)
    }
}

pub(super) fn not_lpd(what: &str) -> Problem {
    Problem::new(format!("The sender {what}."), "Check that it speaks LPD (RFC 1179).")
}

/// A command's code and operands, or `None` at the end of the connection.
pub(super) fn read_command(peer: &mut impl Peer) -> Result<Option<(u8, Vec<u8>)>, Trouble> {
    let mut input = peer.take(MAX_LINE_LENGTH);
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line)?;
        // Senders pad their files with NULs and line ends.
        let start = line.iter().position(|byte| !b"\0\r\n \x1a".contains(byte));
        match (start, line.ends_with(b"\n")) {
            (Some(start), true) => {
                return Ok(Some((line[start], line[start + 1..].trim_ascii().into())));
            }
            (None, true) => {}
            _ if input.limit() == 0 => return Err(not_lpd("sent a line that is too long").into()),
            (None, false) => return Ok(None),
            (Some(_), false) => return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()),
        }
    }
}
