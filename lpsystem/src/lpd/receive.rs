//! Receives jobs: control and data files in any order, each job stored before its last
//! acknowledgement, and nothing stored of a transfer that was cut short.

use std::io::{self, Read};
use std::time::Duration;

use bstr::ByteSlice;
use liblp::{Name, Problem, Result};

use super::peer::{Peer, Trouble, not_lpd, read_command};
use super::spooler::Spooler;
use super::{ABORT_JOB, CONTROL_FILE, DATA_FILE, Ticket};

const MAX_CONTROL_FILE_SIZE: u64 = 1 << 20;
const MOST_UNFINISHED_JOBS: usize = 16;
/// A sender that has an empty file waits for an answer to its closing NUL.
const EMPTY_FILE_SILENCE: Duration = Duration::from_secs(1);

/// The RFC's mark for data that ends with the connection is 0. CUPS and Windows name a size that
/// no job has.
fn is_unknown(size: u64) -> bool {
    size == 0 || size == i32::MAX as u64 || size >= 999_999_999_999
}

fn cut_short() -> Trouble {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the connection ended in the middle of a job")
        .into()
}

struct Arrived {
    label: Vec<u8>,
    size: u64,
}

pub(super) struct Receiver<'a, P, S> {
    peer: &'a mut P,
    spooler: &'a mut S,
    queue: Name,
    /// Control files that wait for data.
    tickets: Vec<Ticket>,
    /// In step with the spooler's list.
    files: Vec<Arrived>,
}

impl<'a, P: Peer, S: Spooler> Receiver<'a, P, S> {
    pub fn new(peer: &'a mut P, spooler: &'a mut S, queue: Name) -> Self {
        Self { peer, spooler, queue, tickets: Vec::new(), files: Vec::new() }
    }

    pub fn run(mut self) -> Result<(), Trouble> {
        self.spooler.open(&self.queue)?;
        self.peer.write_all(&[0])?;
        while let Some((code, operands)) = read_command(self.peer)? {
            match code {
                ABORT_JOB => {
                    self.spooler.discard();
                    (self.tickets, self.files) = Default::default();
                }
                CONTROL_FILE => self.control_file(announcement(&operands)?)?,
                DATA_FILE => self.data_file(announcement(&operands)?)?,
                _ => return Err(not_lpd("sent an unknown subcommand").into()),
            }
            let _receipts = self.submit_complete_jobs()?;
            // A sender of unknown length may be gone, and has then left nothing unfinished.
            if self.peer.write_all(&[0]).is_err() {
                break;
            }
        }
        if self.tickets.is_empty() && self.files.is_empty() { Ok(()) } else { Err(cut_short()) }
    }

    fn control_file(&mut self, (size, label): (u64, &[u8])) -> Result<(), Trouble> {
        if size > MAX_CONTROL_FILE_SIZE {
            let cause = format!(
                "The control file is larger than the limit of {MAX_CONTROL_FILE_SIZE} bytes."
            );
            return Err(Problem::new(cause, "Ask for fewer files or copies.").into());
        }
        if self.tickets.len() == MOST_UNFINISHED_JOBS {
            return Err(not_lpd("sent many control files without their data").into());
        }
        self.peer.write_all(&[0])?;
        let mut file = Vec::new();
        if (Read::take(&mut *self.peer, size).read_to_end(&mut file)? as u64) < size {
            return Err(cut_short());
        }
        // Some count the closing NUL as part of the file.
        if !file.ends_with(b"\0") {
            self.end_of_file()?;
        }
        let ticket = Ticket::parse(label, &file)?;
        self.spooler.screen(&self.queue, &ticket)?;
        self.tickets.push(ticket);
        Ok(())
    }

    fn data_file(&mut self, (announced, label): (u64, &[u8])) -> Result<(), Trouble> {
        self.spooler.begin_file(Some(announced).filter(|size| !is_unknown(*size)))?;
        self.peer.write_all(&[0])?;
        let mut size = 0;
        if announced == 0 && self.peer.fill_buf()? == [0] {
            self.peer.consume(1);
            if self.peer.is_quiet_for(EMPTY_FILE_SILENCE)? || self.peer.fill_buf()?.is_empty() {
                self.files.push(Arrived { label: label.into(), size });
                return Ok(());
            }
            self.spooler.append(&[0])?;
            size = 1;
        }
        let limit = if announced == 0 { u64::MAX } else { announced };
        while size < limit {
            let block = self.peer.fill_buf()?;
            let length = (block.len() as u64).min(limit - size) as usize;
            match length {
                0 if is_unknown(announced) => break,
                0 => return Err(cut_short()),
                _ => self.spooler.append(&block[..length])?,
            }
            self.peer.consume(length);
            size += length as u64;
        }
        self.end_of_file()?;
        self.files.push(Arrived { label: label.into(), size });
        Ok(())
    }

    /// The NUL after a file, which a sender that then hangs up may leave out.
    fn end_of_file(&mut self) -> Result<(), Trouble> {
        match self.peer.fill_buf()?.first() {
            None => {}
            Some(0) => self.peer.consume(1),
            Some(_) => return Err(not_lpd("sent more bytes than it announced").into()),
        }
        Ok(())
    }

    /// Where each of a ticket's files is in the list, if all have come.
    fn places(&self, ticket: &Ticket) -> Option<Vec<usize>> {
        let place = |label| self.files.iter().position(|file| file.label == label);
        let by_label: Option<Vec<_>> =
            ticket.files.iter().map(|file| place(&file.label[..])).collect();
        // Some senders spell the name differently in the two places.
        let is_unambiguous =
            (self.tickets.len(), ticket.files.len(), self.files.len()) == (1, 1, 1);
        let is_same_job = || {
            let (wanted, arrived) = (&ticket.files[0].label, &self.files[0].label);
            let number = |label: &[u8]| label.get(3..6)?.to_str().ok()?.parse::<u32>().ok();
            number(wanted).zip(number(arrived)).is_none_or(|(wanted, arrived)| wanted == arrived)
        };
        by_label.or_else(|| (is_unambiguous && is_same_job()).then(|| vec![0]))
    }

    fn submit_complete_jobs(&mut self) -> Result<Vec<S::Receipt>> {
        let mut receipts = Vec::new();
        while let Some((index, places)) = self
            .tickets
            .iter()
            .enumerate()
            .find_map(|(index, job)| Some((index, self.places(job)?)))
        {
            let ticket = self.tickets.remove(index);
            let documents =
                ticket.order.iter().map(|&at| (places[at], ticket.files[at].name.clone()));
            let documents: Vec<_> = documents.filter(|(at, _)| self.files[*at].size > 0).collect();
            receipts.push(self.spooler.submit((&self.queue, &ticket), &documents, &places)?);
            self.peer.has_delivered_job();
            let files = std::mem::take(&mut self.files).into_iter().enumerate();
            self.files =
                files.filter(|(at, _)| !places.contains(at)).map(|(_, file)| file).collect();
        }
        Ok(receipts)
    }
}

/// The size and label of a file that is about to come.
fn announcement(operands: &[u8]) -> Result<(u64, &[u8])> {
    let (size, label) = operands.split_at(operands.find_byteset(" \t").unwrap_or(operands.len()));
    let size = size.to_str().ok().and_then(|digits| digits.parse().ok());
    Ok((size.ok_or_else(|| not_lpd("announced a file without a size"))?, label.trim_ascii()))
}
