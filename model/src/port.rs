//! The way to a printer, as the steps of printing see it.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, BorrowedFd};

use nix::sys::termios::{self, OutputFlags, SetArg};

/// Where a job's bytes go: a device, a connection or a file.
pub trait Port: Write {
    /// The line, if the port is a terminal.
    fn terminal(&self) -> Option<BorrowedFd<'_>>;

    /// Makes what follows a job of its own for the printer, where that takes no bytes.
    fn begin_anew(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Sends the rest of a file unchanged.
    fn send_file(&mut self, file: &mut File) -> io::Result<()> {
        io::copy(file, self).map(drop)
    }
}

/// Runs `send` with the terminal driver's output processing switched off.
pub fn unprocessed<P: Port + ?Sized>(
    port: &mut P,
    send: impl FnOnce(&mut P) -> io::Result<()>,
) -> io::Result<()> {
    let saved = port.terminal().map(termios::tcgetattr).transpose()?;
    let Some(saved) = saved.filter(|line| line.output_flags.contains(OutputFlags::OPOST)) else {
        return send(port);
    };
    // Linux processes output as it is written, so the change need not wait for the line to drain.
    let set = |port: &P, line| {
        port.terminal().map_or(Ok(()), |fd| termios::tcsetattr(fd, SetArg::TCSANOW, line))
    };
    let mut plain = saved.clone();
    plain.output_flags.remove(OutputFlags::OPOST);
    set(port, &plain)?;
    let sent = send(port);
    let restored = set(port, &saved);
    sent.and(restored.map_err(Into::into))
}

pub fn send_control(port: &mut dyn Port, bytes: &[u8]) -> io::Result<()> {
    if bytes.is_empty() {
        return Ok(());
    }
    unprocessed(port, |port| port.write_all(bytes))
}

/// A helper program's standard output, without a buffer.
pub struct StandardOutput(File);

impl StandardOutput {
    pub fn open() -> io::Result<Self> {
        Ok(Self(io::stdout().as_fd().try_clone_to_owned()?.into()))
    }
}

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Port for StandardOutput {
    fn terminal(&self) -> Option<BorrowedFd<'_>> {
        self.0.is_terminal().then(|| self.0.as_fd())
    }
}
