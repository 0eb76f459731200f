//! Opens the user's files with the user's rights, and hands their data to the scheduler.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use liblp::client::Client;
use liblp::console::Console;
use liblp::problem::OnFile;
use liblp::protocol::{Accepted, Envelope, HEAD_LENGTH, Submit, SubmitAtOnce};
use liblp::request::Document;
use liblp::wire::BLOCK_SIZE;
use liblp::{Problem, Result, Text, wire};
use nix::sys::sendfile::sendfile;
use nix::sys::socket::{setsockopt, sockopt::SndBuf};
use serde::Serialize;

const PROGRESS_DELAY: Duration = Duration::from_millis(500);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// An operand that is open and has something in it.
pub struct Input {
    pub document: Document,
    pub head: Vec<u8>,
    path: PathBuf,
    file: File,
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Input {
    /// An operand that cannot be used is reported and skipped; the exit status is then 1, unless
    /// it is just an empty standard input.
    pub fn open(path: &Path, console: &mut Console) -> Option<Self> {
        match Self::try_open(path) {
            Ok(input) if !input.head.is_empty() => return Some(input),
            Ok(_) if is_standard_input(path) => {
                console.warn(&Problem::note("Standard input is empty, and is skipped."))
            }
            outcome => {
                let empty = || {
                    Problem::note(format!(
                        "The file \"{}\" is empty, and is skipped.",
                        path.display()
                    ))
                };
                console.warn(&outcome.err().unwrap_or_else(empty));
                console.set_status(1);
            }
        }
        None
    }

    /// A reader of the whole input, including the head that is already read.
    pub fn into_reader(self) -> impl Read {
        // A head shorter than a block means that the input has ended; do not read again.
        let rest = self.file.take(if self.head.len() < HEAD_LENGTH { 0 } else { u64::MAX });
        io::Cursor::new(self.head).chain(rest)
    }

    fn try_open(path: &Path) -> Result<Self> {
        let (file, name) = match is_standard_input(path) {
            true => {
                (io::stdin().as_fd().try_clone_to_owned().map(File::from), &b"standard input"[..])
            }
            false => (File::open(path), path.as_os_str().as_bytes()),
        };
        let (file, mut head) = (file.on_file("read", path)?, Vec::with_capacity(HEAD_LENGTH));
        (&file).take(HEAD_LENGTH as u64).read_to_end(&mut head).on_file("read", path)?;
        let size = file.metadata().ok().filter(|file| file.is_file()).map_or(0, |file| file.len());
        Ok(Self {
            document: Document { name: Text::cleaned(name, usize::MAX), size },
            head,
            path: path.into(),
            file,
        })
    }
}

/// What went into a request.
#[derive(Default)]
pub struct Sent {
    pub files: Vec<PathBuf>,
    pub has_standard_input: bool,
}

impl Sent {
    pub fn add(&mut self, operand: &Path) {
        match is_standard_input(operand) {
            true => self.has_standard_input = true,
            false => self.files.push(operand.into()),
        }
    }

    pub fn remove_files(&self, console: &mut Console) {
        for path in &self.files {
            console.warn_all(std::fs::remove_file(path).on_file("remove", path).err().as_slice());
        }
    }
}

/// Submits the operands, or standard input if there are none.
pub fn submit(
    client: &mut Client,
    call: Submit,
    operands: &[PathBuf],
    console: &mut Console,
) -> Result<(Accepted, Sent)> {
    let mut sender = Sender { client, frames: Vec::new(), progress: Progress::default() };
    // Pipes and terminals are not read until the scheduler has agreed to take the request.
    if or_standard_input(operands).all(|path| !is_standard_input(path) && path.is_file()) {
        sender.queue(&Envelope::around(SubmitAtOnce(call)))?;
    } else {
        sender.client.ask(call)?;
    }
    let mut sent = Sent::default();
    for path in or_standard_input(operands) {
        let Some(input) = Input::open(path, console) else { continue };
        sender.send_document(input)?;
        sent.add(path);
    }
    sender.queue(&None::<Document>)?;
    sender.flush()?;
    Ok((sender.client.answer()?, sent))
}

pub fn or_standard_input(operands: &[PathBuf]) -> impl Iterator<Item = &Path> {
    operands.iter().map(PathBuf::as_path).chain(operands.is_empty().then_some(Path::new("-")))
}

/// Gathers frames, so that a small job takes one write.
struct Sender<'a> {
    client: &'a mut Client,
    frames: Vec<u8>,
    progress: Progress,
}

impl Sender<'_> {
    fn queue(&mut self, message: &impl Serialize) -> Result<()> {
        self.frames
            .extend(wire::encode(message).map_err(|error| Problem::note(error.to_string()))?);
        Ok(())
    }

    fn queue_data(&mut self, data: &[u8]) {
        self.frames.extend((data.len() as u32).to_le_bytes());
        self.frames.extend(data);
    }

    fn flush(&mut self) -> Result<()> {
        self.client.send_frames(&self.frames)?;
        self.frames.clear();
        Ok(())
    }

    fn send_without_copy(&mut self, input: &mut Input, mut length: usize) -> Result<()> {
        self.frames.extend((length as u32).to_le_bytes());
        self.flush()?;
        while length > 0
            && let Ok(sent @ 1..) = sendfile(self.client.socket(), &input.file, None, length)
        {
            length -= sent;
        }
        // Fall back to read and write, whose errors tell the file's failure from the socket's.
        self.frames.resize(length, 0);
        match input.file.read_exact(&mut self.frames) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(Problem::new(
                format!("The file \"{}\" shrank while it was being read.", input.path.display()),
                "Nothing is queued; submit it again once it is complete.",
            )),
            read => read.on_file("read", &input.path),
        }
    }

    /// Sends what follows the head of a large file, up to its last block. Returns how far it came.
    fn send_whole_blocks(&mut self, input: &mut Input) -> Result<u64> {
        let (mut done, size) = (input.head.len() as u64, input.document.size);
        if size <= BLOCK_SIZE as u64 || input.head.len() < HEAD_LENGTH {
            return Ok(done);
        }
        // A larger socket buffer means fewer switches between this process and the scheduler.
        let _ = setsockopt(self.client.socket(), SndBuf, &(16 * BLOCK_SIZE));
        // A redirected standard input need not start at the start of its file.
        let end = done + input.file.stream_position().map_or(0, |at| size.saturating_sub(at));
        while end - done >= BLOCK_SIZE as u64 {
            let length = BLOCK_SIZE - (done % BLOCK_SIZE as u64) as usize;
            self.send_without_copy(input, length)?;
            done += length as u64;
            self.progress.show(&input.document, done);
        }
        Ok(done)
    }

    fn send_document(&mut self, mut input: Input) -> Result<()> {
        self.queue(&Some(input.document.clone()))?;
        self.queue_data(&input.head);
        let mut done = self.send_whole_blocks(&mut input)?;
        // A short head means that the input has ended. Reading again would make a terminal wait for
        // a second Ctrl-D.
        let mut block = vec![0; if input.head.len() < HEAD_LENGTH { 0 } else { BLOCK_SIZE }];
        while !block.is_empty() {
            let length = input.file.read(&mut block).on_file("read", &input.path)?;
            if length == 0 {
                break;
            }
            self.queue_data(&block[..length]);
            self.flush()?;
            done += length as u64;
            self.progress.show(&input.document, done);
        }
        self.queue_data(&[]);
        Ok(())
    }
}

/// A line on a terminal, for a job that takes long to spool.
#[derive(Default)]
struct Progress {
    next_at: Option<Instant>,
    is_shown: bool,
}

impl Progress {
    fn show(&mut self, document: &Document, done: u64) {
        if Instant::now() < *self.next_at.get_or_insert_with(|| Instant::now() + PROGRESS_DELAY) {
            return;
        }
        self.next_at = Some(Instant::now() + PROGRESS_INTERVAL);
        if io::stderr().is_terminal() {
            let share = (done * 100)
                .checked_div(document.size)
                .map(|percent| format!(" ({}%)", percent.min(100)));
            let mebibytes = done as f64 / f64::from(1 << 20);
            let line = format!(
                "\rSpooling {:.40}: {mebibytes:.1} MiB{}\x1b[K",
                document.name,
                share.unwrap_or_default()
            );
            self.is_shown = io::stderr().write_all(line.as_bytes()).is_ok();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_shown {
            let _ = io::stderr().write_all(b"\r\x1b[K");
        }
    }
}
