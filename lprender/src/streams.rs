//! A filter's input, output and scratch files.
//!
//! Filters pass `io::Error` around. One that holds a [`Problem`] is already worded; any other
//! came from writing the output.

use std::env;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use clap::Args;
use liblp::console::Console;
use liblp::problem::{OnFile, describe};
use liblp::{Problem, Result};

pub const BLOCK_SIZE: usize = 1 << 16;

/// What a shell reports for a program that SIGPIPE ended.
const READER_LEFT_STATUS: u8 = 141;

pub type Output = BufWriter<File>;

/// The file operand that the stock filters share.
#[derive(Args)]
pub struct InputFile {
    /// The document; standard input if left out
    file: Option<PathBuf>,
}

impl InputFile {
    pub fn open(&self) -> io::Result<Input> {
        let (path, file) = match self.file.as_deref().filter(|path| *path != "-") {
            Some(path) => (path, File::open(path)),
            None => (Path::new("standard input"), duplicate(io::stdin())),
        };
        let file = file.on_file("read", path).map_err(io::Error::other)?;
        Ok(Input { path: path.into(), file })
    }
}

/// An input stream whose errors include its name.
pub struct Input {
    path: PathBuf,
    file: File,
}

impl Input {
    /// For a document that is read more than once. Only a pipe needs to be copied.
    pub fn into_scratch_file(self) -> io::Result<ScratchFile> {
        self.keep_start(u64::MAX).map(|(whole, _)| whole)
    }

    /// Also returns what is left of a pipe that is longer.
    pub fn keep_start(mut self, length: u64) -> io::Result<(ScratchFile, Option<Self>)> {
        let is_whole_file = self.file.metadata().is_ok_and(|it| it.is_file())
            && self.file.stream_position().is_ok_and(|position| position == 0);
        if is_whole_file {
            return Ok((ScratchFile(self.file), None));
        }
        let start = ScratchFile::of((&mut self).take(length))?;
        let has_more = start.size()? == length;
        Ok((start, has_more.then_some(self)))
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).on_file("read", &self.path).map_err(io::Error::other)
    }
}

/// The stream without the standard library's line buffer and lock.
pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Appends a block, or less at the end of the input. Returns whether the end came.
pub fn read_block(input: &mut impl Read, buffer: &mut Vec<u8>) -> io::Result<bool> {
    Ok(input.take(BLOCK_SIZE as u64).read_to_end(buffer)? < BLOCK_SIZE)
}

/// Runs a filter's work, and reports the warnings that it returns or its failure.
pub fn run_filter(
    console: &mut Console,
    work: impl FnOnce(&mut Output) -> io::Result<Vec<Problem>>,
) -> Result<()> {
    let outcome = duplicate(io::stdout()).and_then(|stdout| {
        let mut output = BufWriter::with_capacity(BLOCK_SIZE, stdout);
        let warnings = work(&mut output)?;
        output.flush().map(|()| warnings)
    });
    match outcome.map_err(io::Error::downcast::<Problem>) {
        Ok(warnings) => console.warn_all(&warnings),
        Err(Ok(problem)) => return Err(problem),
        // The next stage of the pipeline has exited, and reports its own error.
        Err(Err(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
            console.set_status(READER_LEFT_STATUS);
        }
        Err(Err(error)) => {
            let cause = format!("Can't write to standard output: {}.", describe(&error));
            return Err(Problem::new(cause, "Check the disk or device that it goes to."));
        }
    }
    Ok(())
}

pub fn no_page_selected(pages: &liblp::layout::PageList, page_count: u64) -> io::Error {
    io::Error::other(Problem::new(
        format!("The page list {pages} selects nothing: the document has {page_count} page(s)."),
        "Give pages that it has.",
    ))
}

/// A nameless temporary file, for a document that must be read more than once.
pub struct ScratchFile(File);

impl ScratchFile {
    pub fn new() -> io::Result<Self> {
        tempfile::tempfile().map(Self).map_err(Self::failure)
    }

    pub fn of(mut input: impl Read) -> io::Result<Self> {
        let mut spill = Self::new()?;
        copy(&mut input, &mut spill)?;
        Ok(spill)
    }

    fn failure(error: io::Error) -> io::Error {
        io::Error::other(Problem::file("use a temporary file in", &env::temp_dir(), &error))
    }

    pub fn size(&self) -> io::Result<u64> {
        Ok(self.0.metadata().map_err(Self::failure)?.len())
    }

    pub fn part(&self, range: Range<u64>) -> impl Read + '_ {
        Part { spill: self, range }
    }

    pub fn whole(&self) -> impl Read + '_ {
        self.part(0..u64::MAX)
    }

    /// Where a child process can open a file that this one has made.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }

    /// The file from its start, for a child process to read or write.
    pub fn for_child(&self) -> io::Result<File> {
        let mut file = self.0.try_clone().map_err(Self::failure)?;
        file.rewind().map_err(Self::failure)?;
        Ok(file)
    }
}

impl Write for ScratchFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(Self::failure)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Part<'a> {
    spill: &'a ScratchFile,
    range: Range<u64>,
}

impl Read for Part<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = self.range.end.saturating_sub(self.range.start).min(buffer.len() as u64);
        let read = self.spill.0.read_at(&mut buffer[..room as usize], self.range.start);
        read.inspect(|count| self.range.start += *count as u64).map_err(ScratchFile::failure)
    }
}

/// `io::copy` in large blocks.
pub fn copy(input: impl Read, output: &mut (impl Write + ?Sized)) -> io::Result<()> {
    io::copy(&mut io::BufReader::with_capacity(BLOCK_SIZE, input), output).map(drop)
}

/// In zlib's format.
pub fn deflate(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).and_then(|()| encoder.finish())
}
