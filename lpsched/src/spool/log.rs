//! The request log, which gets each request once, whole, when it ends.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};

use bstr::ByteSlice;
use liblp::Result;
use liblp::name::RequestNumber;
use liblp::problem::OnFile;

use super::{Spool, format};
use crate::disk;
use crate::queue::Retirement;

/// Enough of the log's end to hold the last batch of entries.
const TAIL_LENGTH: u64 = 4 << 20;

impl Spool {
    pub fn log_entry(&self, retirement: &Retirement) -> Vec<u8> {
        let Retirement { request, progress, plan, .. } = retirement;
        let pipelines = plan.as_ref().map(|plan| format::Pipelines {
            slow: plan.chain.slow.as_deref(),
            fast: plan.chain.fast.as_deref(),
            content_type: Some(&plan.content_type),
        });
        format::log_entry(
            request,
            progress,
            &self.data_files(request),
            &pipelines.unwrap_or_default(),
        )
    }

    pub fn append_to_log(&self, entries: &[u8]) -> Result<()> {
        let path = self.paths.request_log();
        let append = || {
            let mut log =
                OpenOptions::new().read(true).append(true).create(true).mode(0o640).open(&path)?;
            let length = log.metadata()?.len();
            let mut last = [b'\n'];
            log.read_at(&mut last, length.saturating_sub(1))?;
            // A power cut may have torn the entry before.
            let entries = if last == *b"\n" { entries } else { &[b"\n", entries].concat() };
            log.write_all(entries).inspect_err(|_| drop(log.set_len(length)))?;
            log.sync_data()?;
            if length == 0 { disk::sync_parent(&path) } else { Ok(()) }
        };
        append().on_file("write", &path)
    }

    pub fn log_tail(&self) -> LogTail {
        let read = || -> io::Result<Vec<u8>> {
            let (mut log, mut tail) = (File::open(self.paths.request_log())?, b"\n".to_vec());
            log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(TAIL_LENGTH)))?;
            log.read_to_end(&mut tail)?;
            Ok(tail)
        };
        LogTail(read().unwrap_or_default())
    }
}

pub struct LogTail(Vec<u8>);

impl LogTail {
    fn entries(&self) -> impl Iterator<Item = &[u8]> {
        self.0.split_str("\n= ").skip(1)
    }

    /// Whether a request that ended before a restart is logged already.
    pub fn has(&self, retirement: &Retirement) -> bool {
        let heading = format::log_heading(&retirement.request);
        let reprint = format!("R reprint {}", retirement.progress.reprints);
        let is_this_time = |entry: &[u8]| {
            retirement.progress.reprints == 0
                || entry.lines().any(|line| line == reprint.as_bytes())
        };
        self.entries().any(|entry| {
            entry.starts_with(&heading.as_bytes()[2..])
                && entry.contains_str("\ns 0x")
                && is_this_time(entry)
        })
    }

    pub fn highest_number(&self) -> Option<RequestNumber> {
        let id = |entry: &[u8]| {
            str::from_utf8(entry.split_once_str(",")?.0).ok()?.parse::<liblp::RequestId>().ok()
        };
        self.entries().filter_map(id).map(|id| id.number).max()
    }
}
