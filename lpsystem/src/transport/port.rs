//! Sends to an open device without ever blocking blindly: every wait also drains the printer's
//! back channel, notices a stall or a lost connection, and heeds a request to stop.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use liblp::delivery::{Close, Delivery};
use liblp::printer::Printer;
use liblp::run::RunEnd;
use model::postscript_status::Status;
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::PollFlags;
use nix::sys::termios::{self, ControlFlags, FlushArg, LocalFlags, SetArg};
use socket2::SockRef;

use super::attempt::Supervisor;
use super::back_channel::{BackChannel, EXIT_LANGUAGE, pjl_header, pjl_trailer};
use super::device::{self, Kind, OpenDevice};
use super::sink::{Outlet, Sink};
use crate::stop::{self, Stop};

/// How long a stopped job may still use the port, to end its page.
const STOP_GRACE: Duration = Duration::from_secs(1);
const SHORTEST_REPAIR: Duration = Duration::from_secs(2);
const LONGEST_NAP: Duration = Duration::from_millis(250);
const BLOCK_SIZE: usize = 256 << 10;

/// A device that is open for one job.
pub struct Port<'a> {
    device: OpenDevice,
    delivery: Delivery,
    stop: &'a Stop,
    supervisor: &'a dyn Supervisor,
    back: BackChannel,
    sent: u64,
    /// How much of `sent` is our own PJL header.
    header_length: u64,
    /// A script has the descriptor, and may want to read from it.
    is_lent: bool,
    has_closed_output: bool,
    peer_has_closed: bool,
    is_finished: bool,
    grace_ends: Option<Instant>,
    /// When the printer last took anything, and how much it had taken by then.
    last_progress: (Instant, u64),
    is_stalled: bool,
    /// What the printer says is wrong, and when it last said so.
    trouble: Option<(String, Instant)>,
}

impl<'a> Port<'a> {
    pub fn open(
        printer: &Printer,
        reads_postscript: bool,
        stop: &'a Stop,
        supervisor: &'a dyn Supervisor,
    ) -> io::Result<Self> {
        let mut back = BackChannel::default();
        back.reads_postscript = reads_postscript;
        Ok(Self {
            device: device::open(printer.device.endpoint(), stop)?,
            delivery: printer.delivery,
            stop,
            supervisor,
            back,
            sent: 0,
            header_length: 0,
            is_lent: false,
            has_closed_output: false,
            peer_has_closed: false,
            is_finished: false,
            grace_ends: None,
            last_progress: (Instant::now(), 0),
            is_stalled: false,
            trouble: None,
        })
    }

    pub fn pages(&self) -> Option<u32> {
        self.back.confirmation.as_ref()?.pages
    }

    /// Whether a script gets the device itself, as `stty` needs, rather than a pipe to us.
    pub fn is_direct(&self) -> bool {
        matches!(self.device.kind, Kind::Terminal | Kind::Character)
    }

    /// Whether a serial line will take the printer's own settings, and has the carrier that they
    /// ask for. Without `stock`, the script may know other words than we do.
    pub fn check_line(&self, stty: &str, stock: bool) -> io::Result<()> {
        let Some(line) = model::port::Port::terminal(self) else { return Ok(()) };
        match model::stty::settings_after(line, &format!("clocal {stty}")) {
            Ok(settings) => self.check_carrier_under(settings.control_flags),
            Err(problem) if stock => {
                Err(io::Error::other(format!("{} Correct it with lpadmin -o stty=", problem.cause)))
            }
            Err(_) => Ok(()),
        }
    }

    /// The kernel reports only a carrier that drops, not one that was missing from the start.
    fn check_carrier(&self) -> io::Result<()> {
        let line = model::port::Port::terminal(self).and_then(|it| termios::tcgetattr(it).ok());
        line.map_or(Ok(()), |line| self.check_carrier_under(line.control_flags))
    }

    fn check_carrier_under(&self, flags: ControlFlags) -> io::Result<()> {
        if flags.contains(ControlFlags::CLOCAL)
            || lpos::has_carrier(&self.device.file).unwrap_or(true)
        {
            return Ok(());
        }
        Err(io::Error::other(
            "there is no carrier, so the printer is off or unplugged; \
             if its cable has no DCD wire, add clocal to lpadmin -o stty=",
        ))
    }

    /// How the printer says that the job went wrong, if it does.
    pub fn verdict(&self) -> Option<RunEnd> {
        let was_cancelled = self.back.confirmation.as_ref().is_some_and(|end| end.was_cancelled);
        let error = self.back.error.as_ref();
        let error = error.map(|error| format!("The printer rejected the document: {error}."));
        error
            .or(was_cancelled.then(|| "It was canceled at the printer.".into()))
            .map(RunEnd::Failed)
    }

    pub fn begin_job(&mut self, name: &str) -> io::Result<()> {
        self.stop.check()?;
        if !self.delivery.confirm_by_pjl {
            return Ok(());
        }
        if let Ok(mut line) = termios::tcgetattr(&self.device.file) {
            line.local_flags.remove(LocalFlags::ICANON | LocalFlags::ECHO);
            termios::tcsetattr(&self.device.file, SetArg::TCSANOW, &line)?;
        }
        let header = pjl_header(name);
        (self.back.pjl_job, self.header_length) = (Some(name.into()), header.len() as u64);
        model::port::send_control(self, header.as_bytes())
    }

    /// Fails once the grace after a request to stop is over.
    fn check_grace(&mut self) -> io::Result<()> {
        if self.stop.is_requested()
            && Instant::now() > *self.grace_ends.get_or_insert(Instant::now() + STOP_GRACE)
        {
            return Err(stop::stopped());
        }
        Ok(())
    }

    /// Fails at the first sight of a request to stop, and then grants the grace.
    fn check_stop(&mut self) -> io::Result<()> {
        let had_grace = self.grace_ends.is_some();
        self.check_grace()?;
        if !had_grace && self.grace_ends.is_some() { Err(stop::stopped()) } else { Ok(()) }
    }

    /// Bytes that we have written and the printer has not taken.
    fn backlog(&self) -> usize {
        match self.device.kind {
            Kind::Socket | Kind::Terminal => lpos::unsent_bytes(&self.device.file).unwrap_or(0),
            Kind::Fifo => lpos::bytes_in_pipe(&self.device.file).unwrap_or(0),
            _ => 0,
        }
    }

    /// `symptom` is what the printer is failing to do, if we are waiting for it.
    fn watch_progress(&mut self, symptom: Option<&str>) {
        let taken = self.sent.wrapping_sub(self.backlog() as u64);
        let patience = self.delivery.stall;
        match symptom.filter(|_| taken == self.last_progress.1) {
            None => {
                self.last_progress = (Instant::now(), taken);
                if std::mem::take(&mut self.is_stalled) && self.trouble.is_none() {
                    self.supervisor.report_fault(None);
                }
            }
            Some(symptom)
                if !self.is_stalled
                    && patience.0 > 0
                    && self.last_progress.0.elapsed() >= patience.duration() =>
            {
                self.is_stalled = true;
                self.supervisor.report_fault(Some(format!(
                    "The printer has stalled: for {patience} seconds it has {symptom}."
                )));
            }
            Some(_) if self.is_stalled => self.supervisor.repeat_fault(),
            Some(_) => {}
        }
    }

    /// One wait. Returns whether the device can be written, and what happened to `others`.
    fn poll(
        &mut self,
        wants_room: bool,
        others: &[(BorrowedFd, PollFlags)],
        timeout: Duration,
    ) -> io::Result<(bool, Vec<PollFlags>)> {
        let kind = self.device.kind;
        let talks = matches!(kind, Kind::Socket | Kind::Terminal)
            || (kind == Kind::Character && self.back.pjl_job.is_some());
        let mut wanted = PollFlags::empty();
        wanted.set(PollFlags::POLLIN, talks && !self.is_lent && !self.peer_has_closed);
        wanted.set(PollFlags::POLLOUT, wants_room);
        // Closed both ways, a socket would end every wait at once.
        let is_watched = !(self.has_closed_output && self.peer_has_closed);
        let own = is_watched.then(|| (self.device.file.as_fd(), wanted));
        let mut events =
            self.stop.wait(&others.iter().copied().chain(own).collect::<Vec<_>>(), timeout)?;
        let own = if is_watched { events.pop() } else { None }.unwrap_or(PollFlags::empty());
        if own.contains(PollFlags::POLLIN) {
            self.read_back()?;
        }
        let is_broken =
            own.intersects(PollFlags::POLLERR | PollFlags::POLLHUP | PollFlags::POLLNVAL);
        match kind {
            Kind::Socket => SockRef::from(&self.device.file).take_error()?.map_or(Ok(()), Err)?,
            Kind::Fifo if is_broken && (wants_room || self.backlog() > 0 || !others.is_empty()) => {
                return Err(Errno::EPIPE.into());
            }
            Kind::Terminal | Kind::Character if is_broken => return Err(carrier_lost()),
            _ => {}
        }
        Ok((own.contains(PollFlags::POLLOUT), events))
    }

    fn read_back(&mut self) -> io::Result<()> {
        let mut block = [0; 16 << 10];
        let length = match (&self.device.file).read(&mut block) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(()),
            read => read.map_err(|error| self.explain(error))?,
        };
        match self.device.kind {
            Kind::Socket => self.peer_has_closed = length == 0,
            // Some drivers always claim to have input.
            Kind::Character if length == 0 => drop(self.stop.wait(&[], LONGEST_NAP / 10)?),
            _ => {}
        }
        match self.back.hear(&block[..length]) {
            Some(Status::Trouble(text)) => {
                self.trouble = Some((text.clone(), Instant::now()));
                self.supervisor.report_fault(Some(text));
            }
            Some(Status::Well) if self.trouble.take().is_some() => {
                self.supervisor.report_fault(None)
            }
            _ => {}
        }
        Ok(())
    }

    /// A terminal that has hung up fails every call with EIO, changes of its modes included.
    pub fn explain(&self, error: io::Error) -> io::Error {
        let is_hangup =
            self.device.kind == Kind::Terminal && error.raw_os_error() == Some(Errno::EIO as i32);
        if is_hangup { carrier_lost() } else { error }
    }

    /// Repeats a write until the device takes something.
    fn transfer(
        &mut self,
        check: fn(&mut Self) -> io::Result<()>,
        mut write: impl FnMut(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let mut claimed_room = false;
        loop {
            check(self)?;
            // The PJL header goes out before the interface has set the line.
            if self.sent >= self.header_length {
                self.check_carrier()?;
            }
            match write(&self.device.file) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    self.watch_progress(Some("taken no data"))
                }
                written => {
                    let length = written.map_err(|error| self.explain(error))?;
                    self.sent += length as u64;
                    self.watch_progress(None);
                    return Ok(length);
                }
            }
            // The parallel port's driver always claims to have room.
            claimed_room = match claimed_room {
                true => self.poll(false, &[], LONGEST_NAP / 25).map(|_| false)?,
                false => self.poll(true, &[], LONGEST_NAP)?.0,
            };
        }
    }

    /// Waits for `is_done`, which is checked more and more rarely.
    fn settle(
        &mut self,
        symptom: &str,
        mut is_done: impl FnMut(&mut Self) -> io::Result<bool>,
    ) -> io::Result<()> {
        let mut nap = Duration::ZERO;
        loop {
            self.poll(false, &[], nap)?;
            self.check_carrier()?;
            if is_done(self)? {
                return Ok(());
            }
            // With all of the job at the printer, to stop would only be to send it again.
            let is_delivered = self.device.kind == Kind::Socket && self.backlog() == 0;
            if !is_delivered || self.stop.is_unconditional() {
                self.check_grace()?;
            }
            if nap == LONGEST_NAP {
                self.delivery = self.supervisor.delivery().unwrap_or(self.delivery);
            }
            let symptom = if self.backlog() > 0 { "taken no data" } else { symptom };
            self.watch_progress(Some(symptom));
            nap = (nap * 2).clamp(Duration::from_millis(1), LONGEST_NAP);
        }
    }

    /// Waits until the printer has the whole job.
    pub fn finish(&mut self) -> io::Result<()> {
        self.watch_progress(None);
        if let Some(name) = self.back.pjl_job.clone() {
            model::port::send_control(self, pjl_trailer(&name).as_bytes())?;
            let symptom =
                "not confirmed the job in PJL; if it never does, use lpadmin -o confirm=none";
            self.settle(symptom, |port| match port.back.confirmation {
                None if !port.delivery.confirm_by_pjl => Ok(true),
                None if port.peer_has_closed => {
                    Err(io::Error::other("the printer hung up without confirming the job in PJL"))
                }
                _ => Ok(port.back.confirmation.is_some()),
            })?;
        }
        let drained = self.drain();
        // The printer's own word counts for more than the way it hangs up.
        if self.back.confirmation.is_none() {
            drained?;
            // Printers do not always say that they are well again, but nobody clears a jam so fast.
            let unmended =
                self.trouble.as_ref().filter(|(_, since)| since.elapsed() < SHORTEST_REPAIR);
            if let Some((trouble, _)) = unmended.filter(|_| self.peer_has_closed) {
                let trouble = trouble.trim_end_matches('.');
                return Err(io::Error::other(format!("it hung up with a fault: {trouble}")));
            }
        }
        self.is_finished = true;
        Ok(())
    }

    fn drain(&mut self) -> io::Result<()> {
        match self.device.kind {
            Kind::Null => Ok(()),
            Kind::File => self.device.file.sync_data().or_else(|error| match error.kind() {
                io::ErrorKind::InvalidInput => Ok(()),
                _ => Err(error),
            }),
            Kind::Fifo | Kind::Terminal => {
                self.settle("taken no data", |port| Ok(port.backlog() == 0))
            }
            Kind::Character => {
                self.settle("taken no data", |port| Ok(port.poll(true, &[], Duration::ZERO)?.0))
            }
            Kind::Socket => self.await_close(),
        }
    }

    fn close_output(&mut self) -> io::Result<()> {
        let socket = SockRef::from(&self.device.file);
        // A reset that has already come makes this fail for another reason.
        socket
            .shutdown(std::net::Shutdown::Write)
            .map_err(|error| socket.take_error().ok().flatten().unwrap_or(error))?;
        self.has_closed_output = true;
        Ok(())
    }

    /// A printer that closes with data unread resets the connection, which is never a success.
    fn await_close(&mut self) -> io::Result<()> {
        if self.delivery.close != Close::Wait {
            self.close_output()?;
        }
        let mut acknowledged_at = None;
        self.settle(
            "not closed the connection; if it never does, use lpadmin -o close=linger",
            |port| {
                if port.delivery.close != Close::Wait && !port.has_closed_output {
                    port.close_output()?;
                }
                let linger = match port.back.confirmation {
                    Some(_) => Some(STOP_GRACE),
                    None => port.delivery.close_deadline().map(|linger| linger.duration()),
                };
                let has_lingered =
                    |since: &Instant| linger.is_some_and(|linger| since.elapsed() >= linger);
                Ok(port.backlog() == 0
                    && (port.peer_has_closed
                        || has_lingered(acknowledged_at.get_or_insert_with(Instant::now))))
            },
        )
    }

    /// After an unfinished job, what the printer has not taken within a moment is thrown away.
    pub fn close(mut self) {
        let deadline = self.grace_ends.unwrap_or(Instant::now() + STOP_GRACE);
        let has_buffers = matches!(self.device.kind, Kind::Socket | Kind::Terminal);
        while !self.is_finished && has_buffers && self.backlog() > 0 && Instant::now() < deadline {
            if self.poll(false, &[], LONGEST_NAP / 25).is_err() {
                break;
            }
        }
        match (self.device.kind, self.backlog()) {
            (Kind::Socket, 0) => drop(SockRef::from(&self.device.file).set_linger(None)),
            (Kind::Terminal, 1..) => drop(termios::tcflush(&self.device.file, FlushArg::TCOFLUSH)),
            _ => {}
        }
    }
}

fn carrier_lost() -> io::Error {
    io::Error::other("the carrier was lost, or the printer is disconnected")
}

impl Write for Port<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer(Self::check_stop, |mut device| device.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl model::port::Port for Port<'_> {
    fn terminal(&self) -> Option<BorrowedFd<'_>> {
        (self.device.kind == Kind::Terminal).then(|| self.device.file.as_fd())
    }

    fn begin_anew(&mut self) -> io::Result<()> {
        if self.back.pjl_job.is_some() {
            return model::port::send_control(self, EXIT_LANGUAGE.as_bytes());
        } else if self.device.kind != Kind::Socket {
            return Ok(());
        }
        self.finish()?;
        SockRef::from(&self.device.file).set_linger(None)?;
        self.device.reconnect(self.stop)?;
        (self.has_closed_output, self.peer_has_closed, self.is_finished) = (false, false, false);
        Ok(())
    }

    fn send_file(&mut self, file: &mut File) -> io::Result<()> {
        if self.device.kind != Kind::Socket {
            return io::copy(&mut io::BufReader::with_capacity(BLOCK_SIZE, file), self).map(drop);
        }
        let send = |socket: &File| {
            Ok(nix::sys::sendfile::sendfile(socket, &*file, None, 16 * BLOCK_SIZE)?)
        };
        while self.transfer(Self::check_stop, send)? > 0 {}
        Ok(())
    }
}

impl Outlet for Port<'_> {
    fn deliver(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            bytes = &bytes[self.transfer(Self::check_grace, |mut device| device.write(bytes))?..];
        }
        Ok(())
    }

    fn wait(
        &mut self,
        watched: &[(BorrowedFd, PollFlags)],
        timeout: Duration,
        _: &Stop,
    ) -> io::Result<Vec<PollFlags>> {
        let events = self.poll(false, watched, timeout.min(4 * LONGEST_NAP))?.1;
        if self.is_lent {
            let has_room = self.poll(true, &[], Duration::ZERO)?.0;
            self.watch_progress((!has_room).then_some("taken no data"));
        }
        Ok(events)
    }

    fn direct(&self) -> Option<BorrowedFd<'_>> {
        self.is_direct().then(|| self.device.file.as_fd())
    }
}

impl Sink for Port<'_> {
    fn has_sent_data(&self) -> bool {
        self.sent > self.header_length
    }

    fn is_null(&self) -> bool {
        self.device.kind == Kind::Null
    }

    /// A script expects a descriptor that blocks.
    fn set_lent(&mut self, is_lent: bool) -> io::Result<()> {
        if self.is_direct() {
            let blocking = if is_lent { OFlag::empty() } else { OFlag::O_NONBLOCK };
            fcntl(&self.device.file, FcntlArg::F_SETFL(OFlag::O_APPEND | blocking))?;
            self.is_lent = is_lent;
        }
        Ok(())
    }
}
