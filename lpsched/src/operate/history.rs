//! `lpstat -W completed`.

use std::io;
use std::os::unix::net::UnixStream;

use liblp::history::ListCompleted;
use liblp::protocol::Warnings;
use liblp::{Result, wire};

use crate::control::Session;

const BATCH_LENGTH: usize = 256;

pub fn list_completed(session: &Session, out: &UnixStream, call: &ListCompleted) -> io::Result<()> {
    let (mut requests, warnings) =
        lpspool::completed::read(&session.service.paths, &session.caller, call);
    wire::send(out, &Result::<Warnings>::Ok(warnings))?;
    loop {
        let batch: Result<Vec<_>> = requests.by_ref().take(BATCH_LENGTH).collect();
        wire::send(out, &batch)?;
        if !batch.is_ok_and(|batch| !batch.is_empty()) {
            return Ok(());
        }
    }
}
