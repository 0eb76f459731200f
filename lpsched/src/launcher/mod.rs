//! The scheduler's end of the launcher: the one small process that keeps root, starts every
//! child, and kills them all when the scheduler is gone.

pub mod descriptors;
mod process;
mod start;

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Mutex;

use liblp::paths::Paths;
use liblp::wire;
use liblp::workers::lock;
use serde::{Deserialize, Serialize};

use crate::accounts::Account;

pub use start::set_standard_descriptors;

/// Sent with descriptors: for `Run` a control socket and the three standard ones.
#[derive(Serialize, Deserialize)]
enum Order {
    /// Keep `SCHEDLOCK` too, so that no new scheduler starts while old children live.
    HoldLock,
    Start(Task),
}

/// What a child is to do.
#[derive(Serialize, Deserialize)]
pub enum Task {
    Run {
        account: Account,
        command: Vec<OsString>,
        environment: Vec<(OsString, OsString)>,
        /// It stays in `/` if the account cannot enter this.
        directory: OsString,
    },
    /// This executable, as the network doors.
    Doors { account: Account, environment: Vec<(OsString, OsString)> },
    /// Only to a terminal that belongs to `uid`.
    WriteToTerminal { terminal: PathBuf, uid: u32, text: String },
    /// Binds the socket that is its standard input to a port below 1024.
    ReservePort,
}

/// What the scheduler may send on a child's control socket. Closing it kills the child's group.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Instruction {
    Terminate = b'T',
    HangUp = b'H',
    /// Leave alone what the child has started in the background.
    Release = b'R',
}

/// The first thing that the scheduler reads from a child's control socket.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exit {
    Code(i32),
    Signal(i32),
    NotStarted(String),
}

/// Starts children for the scheduler.
pub struct Launcher {
    /// The tree that their environment names.
    pub paths: Paths,
    socket: UnixStream,
    sending: Mutex<()>,
}

impl Launcher {
    /// Forks the launcher off. There must be no threads yet.
    pub fn start(paths: Paths, changes_identity: bool) -> io::Result<Self> {
        let (ours, theirs) = UnixStream::pair()?;
        if lpos::fork_without_threads()?.is_none() {
            process::run(theirs, changes_identity);
        }
        Ok(Self { paths, socket: ours, sending: Mutex::new(()) })
    }

    fn send(&self, order: &Order, descriptors: &[BorrowedFd]) -> io::Result<()> {
        let frame = wire::encode(order)?;

        let _turn = lock(&self.sending);
        let (length, body) = frame.split_at(4);
        descriptors::send(&self.socket, length, descriptors)?;
        (&self.socket).write_all(body)
    }

    pub fn hold_lock(&self, lock: BorrowedFd) -> io::Result<()> {
        self.send(&Order::HoldLock, &[lock])
    }

    pub fn launch(&self, task: Task, standard: &[BorrowedFd]) -> io::Result<Child> {
        let (ours, theirs) = UnixStream::pair()?;
        self.send(&Order::Start(task), &[&[theirs.as_fd()], standard].concat())?;
        Ok(Child { control: ours })
    }

    /// Binds a socket to a port below 1024.
    pub fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()> {
        match self.launch(Task::ReservePort, &[socket; 3])?.exit() {
            Exit::Code(0) => Ok(()),
            Exit::NotStarted(why) => Err(io::Error::other(why)),
            _ => Err(io::Error::other("no reserved source port could be had")),
        }
    }

    /// Returns when the launcher has gone.
    pub fn wait(&self) {
        let _ = io::copy(&mut &self.socket, &mut io::sink());
    }

    /// Has the launcher kill what is left and exit.
    pub fn dismiss(&self) {
        let _ = self.socket.shutdown(std::net::Shutdown::Write);
        self.wait();
    }
}

/// A process group. Dropping it kills the group, unless it was released.
pub struct Child {
    control: UnixStream,
}

impl Child {
    pub fn instruct(&self, instruction: Instruction) {
        // If the launcher is gone, so is the child.
        let _ = (&self.control).write_all(&[instruction as u8]);
    }

    /// Readable once [`Self::exit`] will not wait.
    pub fn as_fd(&self) -> BorrowedFd<'_> {
        self.control.as_fd()
    }

    pub fn exit(&self) -> Exit {
        wire::receive(&self.control, 1 << 16)
            .unwrap_or_else(|_| Exit::NotStarted("the launcher dropped it".into()))
    }
}
