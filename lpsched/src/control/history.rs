//! `lpstat -W completed`.

use std::io;

use liblp::history::ListCompleted;
use liblp::protocol::Warnings;
use liblp::{Result, wire};

use super::session::Session;

const BATCH_LENGTH: usize = 256;

impl Session<'_> {
    pub(super) fn list_completed(&self, call: &ListCompleted) -> io::Result<()> {
        let (mut requests, warnings) =
            lpspool::completed::read(&self.service.paths, &self.caller, call);
        wire::send(self.stream, &Result::<Warnings>::Ok(warnings))?;
        loop {
            let batch: Result<Vec<_>> = requests.by_ref().take(BATCH_LENGTH).collect();
            wire::send(self.stream, &batch)?;
            if !batch.is_ok_and(|batch| !batch.is_empty()) {
                return Ok(());
            }
        }
    }
}
