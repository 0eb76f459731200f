//! The launcher process. It has one thread, reads no file and no network, and waits for nobody.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;

use liblp::wire;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::prctl;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal, kill, killpg};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::{self, Pid};

use super::start::{self, Inheritance};
use super::{Instruction, Order, Task};
use crate::launcher::Exit;

/// A child and all that it starts.
struct Group {
    leader: Pid,
    leader_lives: bool,
    control: Option<UnixStream>,
    /// Closing this kills the group.
    _fuse: (PipeReader, PipeWriter),
}

struct Supervisor {
    inheritance: Inheritance,
    groups: Vec<Group>,
    lock: Option<OwnedFd>,
}

pub fn run(scheduler: UnixStream, changes_identity: bool) -> ! {
    lpos::close_other_descriptors(scheduler.as_fd());
    let files = getrlimit(Resource::RLIMIT_NOFILE).unwrap_or((1024, 1024));
    let _ = setrlimit(Resource::RLIMIT_NOFILE, files.1, files.1);
    let inheritance = Inheritance { launcher: unistd::getpid(), changes_identity, files };
    let mut supervisor = Supervisor { inheritance, groups: Vec::new(), lock: None };
    let served = supervisor.serve(&scheduler);
    supervisor.groups.clear();
    kill_descendants();
    drop(supervisor.lock);
    std::process::exit(served.is_err().into())
}

impl Supervisor {
    fn serve(&mut self, scheduler: &UnixStream) -> io::Result<()> {
        prctl::set_name(c"lp-launcher")?;
        prctl::set_child_subreaper(true)?;
        // Signals from a terminal are the scheduler's business; this process leaves after it.
        SigSet::all().thread_block()?;
        let exits = SignalFd::with_flags(&Signal::SIGCHLD.into(), SfdFlags::SFD_CLOEXEC)?;
        let null = std::fs::File::options().read(true).write(true).open("/dev/null")?;
        start::set_standard_descriptors([null.as_fd(); 3])?;
        loop {
            let controls =
                self.groups.iter().filter_map(|group| Some(group.control.as_ref()?.as_fd()));
            let watched = [scheduler.as_fd(), exits.as_fd()].into_iter().chain(controls);
            let mut polled: Vec<_> = watched.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
            poll(&mut polled, PollTimeout::NONE)?;
            let ready: Vec<_> = polled.iter().map(|fd| fd.any().unwrap_or(true)).collect();
            let mut controls_ready = ready[2..].iter();
            self.groups.retain_mut(|group| {
                group.control.is_none()
                    || controls_ready.next() != Some(&true)
                    || group.follow_instruction()
            });
            if ready[1] {
                exits.read_signal()?;
                self.reap();
            }
            if ready[0] && !self.take_order(scheduler)? {
                return Ok(());
            }
        }
    }

    /// Returns false once the scheduler has gone.
    fn take_order(&mut self, scheduler: &UnixStream) -> io::Result<bool> {
        let mut start = [0; 4];
        let (length, descriptors) = lpos::receive_with_descriptors(scheduler.as_fd(), &mut start)?;
        if length == 0 {
            return Ok(false);
        }
        let order = wire::receive(start[..length].chain(scheduler), wire::MAX_CALL_SIZE)?;
        let mut descriptors = descriptors.into_iter();
        match (order, descriptors.next()) {
            (Order::HoldLock, lock) => self.lock = lock,
            (Order::Start(task), Some(control)) => {
                let control = UnixStream::from(control);
                if let Err(error) = self.start(task, &control, descriptors.collect()) {
                    let _ =
                        wire::send(&control, &Exit::NotStarted(liblp::problem::describe(&error)));
                }
            }
            // Out of descriptors; the scheduler sees its control socket close.
            (Order::Start(_), None) => {}
        }
        Ok(true)
    }

    /// It does not wait for the `exec`, which a user could put off by stopping the child.
    fn start(
        &mut self,
        task: Task,
        control: &UnixStream,
        standard: Vec<OwnedFd>,
    ) -> io::Result<()> {
        let (fuse, kept_control) = (io::pipe()?, control.try_clone()?);
        let Some(leader) = lpos::fork_without_threads()? else {
            start::become_child(task, control, &standard, &self.inheritance);
        };
        for end in [fuse.0.as_fd(), fuse.1.as_fd()] {
            lpos::kill_group_on_close(end, leader)
                .inspect_err(|_| _ = kill(leader, Signal::SIGKILL))?;
        }
        self.groups.push(Group {
            leader,
            leader_lives: true,
            control: Some(kept_control),
            _fuse: fuse,
        });
        Ok(())
    }

    fn reap(&mut self) {
        loop {
            let (pid, exit) = match waitpid(None, Some(WaitPidFlag::WNOHANG)) {
                Ok(WaitStatus::Exited(pid, code)) => (pid, Exit::Code(code)),
                Ok(WaitStatus::Signaled(pid, signal, _)) => (pid, Exit::Signal(signal as i32)),
                // A real-time signal ended some child, which has been reaped all the same.
                Err(nix::Error::EINVAL) => {
                    let gone = self
                        .groups
                        .iter()
                        .find(|group| group.leader_lives && kill(group.leader, None).is_err());
                    (
                        gone.map_or(Pid::from_raw(0), |group| group.leader),
                        Exit::Signal(nix::libc::SIGRTMIN()),
                    )
                }
                _ => break,
            };
            if let Some(group) =
                self.groups.iter_mut().find(|group| group.leader_lives && group.leader == pid)
            {
                group.leader_lives = false;
                let _ = group.control.as_ref().map(|control| wire::send(control, &exit));
            }
        }
        self.groups.retain(Group::needs_watching);
    }
}

impl Group {
    fn needs_watching(&self) -> bool {
        self.control.is_some() || killpg(self.leader, None).is_ok()
    }

    /// Returns false if the group is to be dropped, and so killed.
    fn follow_instruction(&mut self) -> bool {
        let mut byte = [0];
        let read = self.control.as_ref().map(|mut control| control.read(&mut byte));
        let signal = match byte[0] {
            _ if !matches!(read, Some(Ok(1))) => Signal::SIGKILL,
            byte if byte == Instruction::Terminate as u8 => Signal::SIGTERM,
            byte if byte == Instruction::HangUp as u8 => Signal::SIGHUP,
            _ => {
                self.control = None;
                return self.needs_watching();
            }
        };
        // Until its first steps are done, the child has no group of its own.
        if self.leader_lives && killpg(self.leader, signal).is_err() {
            let _ = kill(self.leader, signal);
        }
        signal != Signal::SIGKILL
    }
}

/// Processes that left their group become ours as their parents die.
fn kill_descendants() {
    let own = unistd::getpid().to_string();
    let is_child = |pid: &i32| {
        let stat = std::fs::read(format!("/proc/{pid}/stat")).unwrap_or_default();
        let after_name = stat.rsplit(|&byte| byte == b')').next().unwrap_or_default();
        after_name.split(|&byte| byte == b' ').nth(2) == Some(own.as_bytes())
    };
    // A process that is stuck in a driver is not waited for long.
    for _ in 0..500 {
        loop {
            match waitpid(None, Some(WaitPidFlag::WNOHANG)) {
                Err(nix::Error::ECHILD) => return,
                Ok(WaitStatus::StillAlive) => break,
                _ => {}
            }
        }
        let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let pids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        pids.filter(is_child).for_each(|pid| _ = kill(Pid::from_raw(pid), Signal::SIGKILL));
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}
