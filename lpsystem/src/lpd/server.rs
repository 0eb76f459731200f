//! One connection to the LPD server. It speaks the protocol; a [`Spooler`] does the rest.

use std::io::{self, BufRead, Read, Write};
use std::time::Duration;

use liblp::{Name, Problem, Result, Text, decode};

use super::receive::Receiver;
use super::{LONG_STATUS, PRINT_WAITING, RECEIVE_JOB, REMOVE_JOBS, SHORT_STATUS, Ticket};
use crate::plain;

const MAX_LINE_LENGTH: u64 = 4096;
/// Every sender keeps its copy after a 1. LPRng deletes its job after a 3.
const REFUSED: u8 = 1;

/// The sender. Reading ends without an error only if it closed the connection in good order.
pub trait Peer: BufRead + Write {
    /// Whether nothing more comes for this long, while the connection stays open.
    fn is_quiet_for(&mut self, time: Duration) -> io::Result<bool>;
    /// These two tell whoever keeps its deadlines and quotas that it deserves its place.
    fn has_been_admitted(&mut self) {}
    fn has_delivered_job(&mut self) {}
}

/// The queues, on behalf of one admitted host.
pub trait Spooler {
    /// Is held until the sender has been told that its job is stored.
    type Receipt;

    /// Refuses a queue that takes no jobs.
    fn open(&mut self, queue: &Name) -> Result<()>;
    /// Refuses a job before its data has come.
    fn screen(&mut self, queue: &Name, ticket: &Ticket) -> Result<()>;
    /// Starts a file at the end of the list of files that belong to no job yet.
    fn begin_file(&mut self, size: Option<u64>) -> Result<()>;
    fn append(&mut self, bytes: &[u8]) -> Result<()>;
    /// Returns once the job is durable. `documents` are places in the list, with names; the files
    /// at the places in `spent` leave the list. With no documents there is nothing to print.
    fn submit(
        &mut self,
        job: (&Name, &Ticket),
        documents: &[(usize, Text)],
        spent: &[usize],
    ) -> Result<Self::Receipt>;
    /// Empties the list.
    fn discard(&mut self);

    fn status(&mut self, queue: &Name, long: bool, selectors: &[Text]) -> Result<Vec<u8>>;
    fn remove(&mut self, queue: &Name, agent: &Text, selectors: &[Text]) -> Result<Vec<u8>>;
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

/// `admit` is asked only once the peer has said something.
pub fn serve<S: Spooler>(
    peer: &mut impl Peer,
    admit: impl FnOnce() -> Result<S>,
) -> Result<(), Trouble> {
    let Some((code, operands)) = read_command(peer)? else { return Ok(()) };
    let served = admit()
        .map_err(Into::into)
        .and_then(|mut spooler| obey(peer, &mut spooler, code, &operands));
    if let Err(Trouble::Refused(problem)) = &served {
        let verdict: &[u8] = if code == RECEIVE_JOB { &[REFUSED] } else { b"" };
        peer.write_all(&[verdict, format!("{problem}\n").as_bytes()].concat())?;
    }
    served
}

fn obey(
    peer: &mut impl Peer,
    spooler: &mut impl Spooler,
    code: u8,
    operands: &[u8],
) -> Result<(), Trouble> {
    if !(PRINT_WAITING..=REMOVE_JOBS).contains(&code) {
        return Err(not_lpd("sent an unknown command").into());
    }
    peer.has_been_admitted();
    let mut words = operands.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let queue: Name = decode::lossy(words.next().unwrap_or_default()).parse()?;
    let selectors = |words: &mut dyn Iterator<Item = &[u8]>| -> Vec<Text> {
        words
            .map(|word| if word == b"-" { plain::word(b"all") } else { plain::phrase(word) })
            .collect()
    };
    let answer = match code {
        RECEIVE_JOB => return Receiver::new(peer, spooler, queue).run(),
        SHORT_STATUS | LONG_STATUS => {
            spooler.status(&queue, code == LONG_STATUS, &selectors(&mut words))?
        }
        REMOVE_JOBS => match words.next().ok_or_else(|| not_lpd("named no user"))? {
            // BSD's lprm says this for root's "lprm -".
            b"-all" => spooler.remove(&queue, &plain::word(b"root"), &[plain::word(b"all")])?,
            agent => spooler.remove(&queue, &plain::word(agent), &selectors(&mut words))?,
        },
        // Waiting jobs need no prompting.
        _ => vec![0],
    };
    Ok(peer.write_all(&answer)?)
}
