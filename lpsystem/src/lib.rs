//! Other machines: which of them may print here, and LPD and IPP for talking to them.
//!
//! Nothing here needs a scheduler. The clients block, and a [`net::Watch`] says for how long.

mod command;
pub mod hosts;
pub mod ipp;
pub mod lpd;
pub mod net;
pub mod plain;
pub mod systems;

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

    /// Sends exactly the size that was announced.
    fn copy_to(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut file = File::open(&self.path)?;
        let mut block = vec![0; self.size.min(BLOCK_SIZE as u64) as usize];
        let mut left = self.size;
        while left > 0 {
            let block = &mut block[..left.min(BLOCK_SIZE as u64) as usize];
            file.read_exact(block).map_err(|_| io::Error::other("the file can't be read whole"))?;
            out.write_all(block)?;
            left -= block.len() as u64;
        }
        Ok(())
    }
}

/// How far a job had come when sending failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// No data left, or the other side said that it did not take it.
    Nothing,
    /// It was cut short. A spooler drops such a job; a printer may have printed its start.
    Part,
    /// The other side may have it, or has some of its files. Sending again may print twice.
    MaybeTaken,
}

#[derive(Debug)]
pub struct SendError {
    pub reach: Reach,
    pub cause: io::Error,
}

impl SendError {
    /// If not, the job can go to another server, or to this one again, without printing twice.
    pub fn may_be_taken(&self) -> bool {
        self.reach == Reach::MaybeTaken
    }
}

impl From<io::Error> for SendError {
    fn from(cause: io::Error) -> Self {
        Self { reach: Reach::Nothing, cause }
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
