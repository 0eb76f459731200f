//! A request to stop, which a waiting thread can poll for along with its descriptors.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering, fence};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::net::{Activity, Watch};

/// Set by the queue, and heeded by every wait of a run.
#[derive(Default)]
pub struct Stop {
    is_requested: AtomicBool,
    /// It also ends the wait for a printer that has all of the job.
    is_unconditional: AtomicBool,
    /// Made at the first wait, so that asking for a stop cannot fail.
    wakeup: OnceLock<EventFd>,
}

impl Stop {
    pub fn request(&self) {
        self.is_unconditional.store(true, Ordering::SeqCst);
        self.request_unless_delivered();
    }

    pub fn is_unconditional(&self) -> bool {
        self.is_unconditional.load(Ordering::SeqCst)
    }

    pub fn request_unless_delivered(&self) {
        self.is_requested.store(true, Ordering::SeqCst);
        fence(Ordering::SeqCst);
        if let Some(wakeup) = self.wakeup.get() {
            let _ = wakeup.write(1);
        }
    }

    pub fn is_requested(&self) -> bool {
        self.is_requested.load(Ordering::SeqCst)
    }

    /// Waits for a descriptor, the timeout or a request to stop, and returns what happened to each
    /// descriptor. Only the first wait after a request is cut short by it.
    pub fn wait(
        &self,
        watched: &[(BorrowedFd, PollFlags)],
        timeout: Duration,
    ) -> io::Result<Vec<PollFlags>> {
        let wakeup = self.wakeup()?;
        let all = watched.iter().copied().chain([(wakeup.as_fd(), PollFlags::POLLIN)]);
        let mut polled: Vec<_> = all.map(|(fd, events)| PollFd::new(fd, events)).collect();
        let rounded_up = timeout.saturating_add(Duration::from_micros(999));
        match poll(&mut polled, PollTimeout::try_from(rounded_up).unwrap_or(PollTimeout::MAX)) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        let mut events: Vec<_> =
            polled.iter().map(|fd| fd.revents().unwrap_or(PollFlags::POLLERR)).collect();
        if events.pop().is_some_and(|events| !events.is_empty()) {
            let _ = wakeup.read();
        }
        Ok(events)
    }

    fn wakeup(&self) -> io::Result<&EventFd> {
        if let Some(wakeup) = self.wakeup.get() {
            return Ok(wakeup);
        }
        let fresh = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        let wakeup = self.wakeup.get_or_init(|| fresh);
        fence(Ordering::SeqCst);
        if self.is_requested() {
            wakeup.write(1)?;
        }
        Ok(wakeup)
    }

    /// Sleeps, but fails as soon as a stop is requested.
    pub fn pause(&self, time: Duration) -> io::Result<()> {
        self.check()?;
        self.wait(&[], time)?;
        self.check()
    }

    pub fn check(&self) -> io::Result<()> {
        if self.is_requested() { Err(stopped()) } else { Ok(()) }
    }
}

impl Watch for Stop {
    fn check(&self, _: Activity, _: Duration) -> io::Result<()> {
        Stop::check(self)
    }
}

pub fn stopped() -> io::Error {
    Errno::ECANCELED.into()
}

pub fn is_stop(error: &io::Error) -> bool {
    error.raw_os_error() == Some(Errno::ECANCELED as i32)
}
