//! Where an interface's output goes.

use std::io;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use nix::poll::PollFlags;

use crate::stop::Stop;

/// Where a program's output goes.
pub trait Outlet {
    fn deliver(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Waits as [`Stop::wait`] does, while it looks after itself.
    fn wait(
        &mut self,
        watched: &[(BorrowedFd, PollFlags)],
        timeout: Duration,
        stop: &Stop,
    ) -> io::Result<Vec<PollFlags>> {
        stop.wait(watched, timeout)
    }

    /// A slow filter has said how far it has come.
    fn note_progress(&mut self, _words: String) {}

    /// A descriptor that the program should write to itself.
    fn direct(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

impl Outlet for io::Sink {
    fn deliver(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}

/// What both a stock model and a script can print into.
pub trait Sink: model::port::Port + Outlet {
    fn has_sent_data(&self) -> bool {
        false
    }

    /// Whether it drops what it gets, as for a script that reaches its printer by itself.
    fn is_null(&self) -> bool {
        false
    }

    /// Called before and after a script runs.
    fn set_lent(&mut self, _is_lent: bool) -> io::Result<()> {
        Ok(())
    }
}
