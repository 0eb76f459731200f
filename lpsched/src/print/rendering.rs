//! Collects an interface's output in the spool, for a transport that sends whole files.

use std::io::{self, Write};
use std::os::fd::BorrowedFd;

use liblp::problem::describe;
use liblp::run::RunEnd;
use lpspool::requests::StagedFile;
use lpsystem::stop::Stop;
use lpsystem::stop::is_stop;
use lpsystem::transport::{Outlet, Sink};

use crate::service::Service;

/// The output so far. Its file goes when it is dropped.
pub struct Rendering<'a> {
    pub service: &'a Service,
    pub stop: &'a Stop,
    pub file: StagedFile,
}

impl Sink for Rendering<'_> {}

impl Outlet for Rendering<'_> {
    fn deliver(&mut self, bytes: &[u8]) -> io::Result<()> {
        let service = self.service;
        if self.file.size + bytes.len() as u64 > service.settings.limits.job_size.0 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.file.append(bytes, &service.spool).map_err(io::Error::other)
    }
}

impl Write for Rendering<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stop.check()?;
        self.deliver(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl model::port::Port for Rendering<'_> {
    fn terminal(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

pub fn not_stored(error: io::Error) -> RunEnd {
    let words = format!("The interface's output can't be stored: {}", describe(&error));
    match error.kind() {
        _ if is_stop(&error) => RunEnd::Stopped,
        io::ErrorKind::FileTooLarge => {
            RunEnd::Failed(format!("{words} (job_size in lpsched.toml)."))
        }
        _ => RunEnd::Blocked(words),
    }
}
