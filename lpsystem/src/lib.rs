//! Printers and other machines: the transports that reach them, and which of them may print here.
//!
//! Nothing here needs a scheduler. The clients block, and a [`net::Watch`] says for how long.

mod command;
mod host_pattern;
pub mod hosts;
pub mod http;
pub mod ipp;
pub mod lpd;
pub mod net;
pub mod plain;
pub mod stop;
pub mod systems;
pub mod transport;

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use liblp::Text;
use liblp::cli::Program;
use liblp::problem::describe;

pub const PROGRAMS: &[Program] = &[Program::command::<command::Lpsystem>("lpsystem")];

const BLOCK_SIZE: usize = 256 << 10;

/// A file to send.
#[derive(Clone, Debug)]
pub struct Document {
    /// For display only.
    pub name: Text,
    pub path: PathBuf,
    pub size: u64,
}

impl Document {
    pub fn at(path: PathBuf, name: Text) -> io::Result<Self> {
        Ok(Self { name, size: path.metadata()?.len(), path })
    }

    /// Whether it starts like text rather than like data that is ready for a printer.
    pub fn looks_like_text(&self) -> bool {
        let mut head = Vec::new();
        let read = File::open(&self.path).and_then(|file| file.take(4096).read_to_end(&mut head));
        read.is_ok() && !head.contains(&0) && !head.contains(&0x1b)
    }

    /// Comes before the file is announced, so that a failure leaves the other side with nothing.
    fn open(&self) -> io::Result<OpenDocument<'_>> {
        let mut open = OpenDocument {
            document: self,
            file: File::open(&self.path).map_err(|error| self.unreadable(&error))?,
            block: Vec::new(),
            unread: self.size,
        };
        open.read_block().map(|()| open)
    }

    fn unreadable(&self, error: &io::Error) -> io::Error {
        io::Error::other(format!("\"{}\" can't be read: {}", self.path.display(), describe(error)))
    }
}

struct OpenDocument<'a> {
    document: &'a Document,
    file: File,
    /// What is to be sent next.
    block: Vec<u8>,
    unread: u64,
}

impl OpenDocument<'_> {
    fn read_block(&mut self) -> io::Result<()> {
        self.block.resize(self.unread.min(BLOCK_SIZE as u64) as usize, 0);
        self.unread -= self.block.len() as u64;
        self.file.read_exact(&mut self.block).map_err(|error| self.document.unreadable(&error))
    }

    /// Sends exactly the size that was announced.
    fn copy_to(mut self, out: &mut dyn Write) -> io::Result<()> {
        while !self.block.is_empty() {
            out.write_all(&self.block)?;
            self.read_block()?;
        }
        Ok(())
    }
}

/// Whose trouble a failure is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    /// No later try would help.
    Job,
    /// No job would fare better.
    Printer,
    /// The answer does not say.
    Unknown,
}

/// How far a job had come when sending failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// No data left, or the other side said that it made no job of it.
    Nothing,
    /// An LPD server had data, and refused it. A printer may have printed it as it came.
    Refused,
    /// It was cut short. A spooler drops such a job; a printer may have printed its start.
    Part,
    /// The other side may have it, or has some of its files. Sending again may print twice.
    MaybeTaken,
}

/// Why a job was not sent, whose fault that is, and how far it came.
#[derive(Debug)]
pub struct SendError {
    pub blame: Blame,
    pub reach: Reach,
    pub cause: io::Error,
}

impl SendError {
    /// Nothing has left, and the job may be the reason.
    fn unexplained(cause: io::Error) -> Self {
        Self { blame: Blame::Unknown, reach: Reach::Nothing, cause }
    }

    /// If not, the job can go to another server, or to this one again, without printing twice.
    pub fn may_be_taken(&self) -> bool {
        self.reach == Reach::MaybeTaken
    }
}

impl From<io::Error> for SendError {
    fn from(cause: io::Error) -> Self {
        Self { blame: Blame::Printer, reach: Reach::Nothing, cause }
    }
}

impl Display for SendError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&describe(&self.cause))
    }
}

pub fn host_name() -> Text {
    let name = nix::unistd::gethostname().unwrap_or("localhost".into());
    plain::word(name.as_encoded_bytes())
}

/// As the scheduler knows the caller.
pub fn own_login() -> String {
    let uid = nix::unistd::Uid::effective();
    nix::unistd::User::from_uid(uid).ok().flatten().map_or(uid.to_string(), |user| user.name)
}
