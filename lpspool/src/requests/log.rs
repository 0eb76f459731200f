//! The request log, which gets each request once, whole, when it ends.

use std::collections::BTreeSet;
use std::io::{self, Read, Seek, SeekFrom, Write};

use bstr::ByteSlice;
use liblp::name::RequestNumber;
use liblp::problem::OnFile;
use liblp::progress::Progress;
use liblp::request::Request;
use liblp::workers::lock;
use liblp::{Problem, Result};

use super::Spool;
use super::format::{self, Pipelines};
use crate::disk::{self, File};
use crate::log_file;

/// Enough of the log's end to hold every request that the journal can bring back.
const TAIL_LENGTH: u64 = 16 << 20;

impl Spool {
    pub fn log_entry(
        &self,
        request: &Request,
        progress: &Progress,
        filters: &Pipelines,
    ) -> Vec<u8> {
        format::log_entry(request, progress, &self.data_files(request), filters)
    }

    pub fn append_to_log(&self, entries: &[u8]) -> Result<()> {
        let path = self.paths.request_log();
        let append = || {
            let mut log = log_file::open(&path)?;
            let length = log.size()?;
            let mut last = [b'\n'];
            if let Some(offset) = length.checked_sub(1) {
                log.read_exact_at(&mut last, offset)?;
            }
            // A power cut may have torn the entry before.
            let entries = if last == *b"\n" { entries } else { &[b"\n", entries].concat() };
            let written = log.write_all(entries).and_then(|()| log.sync_data());
            let stored =
                written.and_then(|()| if length == 0 { disk::sync_parent(&path) } else { Ok(()) });
            // The next try writes them all again.
            stored.inspect_err(|_| drop(log.set_len(length)))
        };
        let appended = append().on_file("write", &path);
        *lock(&self.log_failure) = appended.clone().err();
        appended
    }

    /// Why ended requests are waiting for the log, if they are.
    pub fn log_failure(&self) -> Option<Problem> {
        lock(&self.log_failure).clone()
    }

    pub fn log_tail(&self) -> LogTail {
        let read = || -> io::Result<Vec<u8>> {
            let (mut log, mut tail) = (File::open(self.paths.request_log())?, b"\n".to_vec());
            log.seek(SeekFrom::Start(log.size()?.saturating_sub(TAIL_LENGTH)))?;
            log.read_to_end(&mut tail)?;
            Ok(tail)
        };
        let tail = read().unwrap_or_default();
        LogTail(tail.split_str("\n= ").skip(1).filter_map(identify).collect())
    }
}

/// The number of a whole entry's request, and which reprint it is.
fn identify(entry: &[u8]) -> Option<(RequestNumber, u32)> {
    let id: liblp::RequestId = str::from_utf8(entry.split_once_str(",")?.0).ok()?.parse().ok()?;
    let reprint = entry
        .lines()
        .find_map(|line| str::from_utf8(line.strip_prefix(b"R reprint ")?).ok()?.parse().ok());
    entry.contains_str("\ns 0x").then_some((id.number, reprint.unwrap_or(0)))
}

/// The requests at the end of the log.
pub struct LogTail(BTreeSet<(RequestNumber, u32)>);

impl LogTail {
    /// Whether a request that ended before a restart is logged already.
    pub fn has(&self, number: RequestNumber, progress: &Progress) -> bool {
        self.0.contains(&(number, progress.reprints))
    }

    pub fn highest_number(&self) -> Option<RequestNumber> {
        self.0.last().map(|(number, _)| *number)
    }
}
