//! One connection to the LPD server. It speaks the protocol; a [`Spooler`] does the rest.

use liblp::{Name, Result, Text, decode};

pub use super::peer::{Peer, Trouble};
use super::peer::{not_lpd, read_command};
use super::receive::Receiver;
pub use super::spooler::Spooler;
use super::{LONG_STATUS, PRINT_WAITING, RECEIVE_JOB, REMOVE_JOBS, SHORT_STATUS};
use crate::plain;

/// Every sender keeps its copy after a 1. LPRng deletes its job after a 3.
const REFUSED: u8 = 1;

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
