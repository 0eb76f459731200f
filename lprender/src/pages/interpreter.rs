//! Runs Ghostscript, or `sysvlp-render`, which answers as it does, within limits of time and memory.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use liblp::Problem;
use liblp::problem::describe;
use liblp::progress::ANSWER;
use liblp::text::printable_lines;
use nix::fcntl::{FcntlArg, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::streams::ScratchFile;

const MOST_MEMORY: u64 = 2 << 30;
const PAGE_PATIENCE: Duration = Duration::from_secs(30);
pub const MOST_PAGES: usize = 100_000;

/// PostScript that prints one answer, given the code that prints its words.
pub fn answer(words: &str) -> String {
    format!("(\\n{ANSWER}) print {words} (\\n) print flush")
}

/// A running program that draws pages.
pub struct Interpreter {
    child: Child,
    lines: Receiver<String>,
    /// Its output, to see whether that is being read.
    output: Option<OwnedFd>,
    /// The first of what else it has said.
    complaints: Vec<String>,
}

impl Drop for Interpreter {
    fn drop(&mut self) {
        // It has ended already, unless the filter is failing.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn failure(cause: impl Into<String>, remedy: &str) -> io::Error {
    io::Error::other(Problem::new(cause, remedy))
}

impl Interpreter {
    /// It starts in a fraction of Ghostscript's time, and need not be installed.
    pub fn quick(pdf: &ScratchFile) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?.with_file_name("sysvlp-render"));
        command.arg(pdf.path()).stdin(Stdio::piped());
        Self::start(command)
    }

    pub fn ghostscript(arguments: &[String], input: Stdio) -> io::Result<Self> {
        let mut command = Command::new("gs");
        command.args([
            "-q",
            "-dSAFER",
            "-dBATCH",
            "-dNOPAUSE",
            "-sstdout=%stderr",
            "-sOutputFile=-",
        ]);
        command.args(arguments).stdin(input);
        Self::start(command)
    }

    fn start(mut command: Command) -> io::Result<Self> {
        let (soft, hard) = getrlimit(Resource::RLIMIT_AS)?;
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        setrlimit(Resource::RLIMIT_AS, soft.min(MOST_MEMORY), hard)?;
        let mut child = command.spawn().map_err(|error| {
            failure(
                format!("Can't run gs: {}.", describe(&error)),
                "Install the package ghostscript.",
            )
        })?;
        let (sender, lines) = mpsc::sync_channel(1024);
        let mut errors =
            child.stderr.take().map(BufReader::new).ok_or(io::ErrorKind::BrokenPipe)?;
        std::thread::Builder::new().spawn(move || {
            let mut line = Vec::new();
            while (&mut errors)
                .take(1000)
                .read_until(b'\n', &mut line)
                .is_ok_and(|length| length > 0)
            {
                let _ = sender.send(printable_lines(std::mem::take(&mut line).trim_ascii()));
            }
        })?;
        Ok(Self { child, lines, output: None, complaints: Vec::new() })
    }

    /// `None` once it has ended well.
    pub fn next_answer(&mut self) -> io::Result<Option<String>> {
        self.answer_within(PAGE_PATIENCE)
    }

    fn answer_within(&mut self, patience: Duration) -> io::Result<Option<String>> {
        let mut deadline = Instant::now() + patience;
        loop {
            let is_late = Instant::now() > deadline;
            let next = || self.lines.recv_timeout(Duration::from_secs(1));
            match if is_late { Err(RecvTimeoutError::Timeout) } else { next() } {
                Ok(ref line) if let Some(words) = line.strip_prefix(ANSWER) => {
                    return Ok(Some(words.into()));
                }
                Ok(line) if self.complaints.len() < 20 && !line.is_empty() => {
                    self.complaints.push(line)
                }
                Ok(_) => {}
                // A printer that is out of labels is not the document's fault.
                Err(RecvTimeoutError::Timeout) if !is_late => {
                    if self.has_unread_output() {
                        deadline = Instant::now() + patience;
                    }
                }
                Err(RecvTimeoutError::Timeout) => {
                    self.child.kill()?;
                    let cause = format!(
                        "A page of the document took more than {} seconds.",
                        patience.as_secs()
                    );
                    return Err(failure(cause, "Save it anew, with simpler pages."));
                }
                Err(RecvTimeoutError::Disconnected) if self.child.wait()?.success() => {
                    return Ok(None);
                }
                Err(RecvTimeoutError::Disconnected) => return Err(self.complaint()),
            }
        }
    }

    fn has_unread_output(&self) -> bool {
        self.output.as_ref().is_some_and(|output| {
            poll(&mut [PollFd::new(output.as_fd(), PollFlags::POLLIN)], PollTimeout::ZERO) == Ok(1)
        })
    }

    pub fn complaint(&self) -> io::Error {
        let said =
            |words: &str| self.complaints.iter().any(|line| line.to_lowercase().contains(words));
        if said("password") {
            return failure("The document is locked with a password.", "Save a copy without one.");
        } else if said("vmerror") {
            let cause =
                format!("The document needs more than {} GiB of memory.", MOST_MEMORY >> 30);
            return failure(cause, "Save it anew, with simpler pages.");
        } else if said("undefined in .pdf") {
            return failure("This Ghostscript is too old.", "Install version 9.56 or later.");
        }
        let error = self.complaints.iter().find(|line| line.starts_with("Error"));
        let words = error
            .or(self.complaints.first())
            .map_or("it has no pages", |line| line.trim_matches(['*', ' ', '.']));
        failure(
            format!("The document is damaged or cut short ({words})."),
            "Save or fetch it anew.",
        )
    }

    /// Sends the rest of its input, and has `take` read all its output. It is to answer for each
    /// page, of which there are `count` if that is known. Returns how many there were.
    pub fn finish(
        mut self,
        program: &str,
        count: Option<usize>,
        take: impl FnOnce(&mut BufReader<ChildStdout>) -> io::Result<()>,
    ) -> io::Result<usize> {
        let (input, pid) = (self.child.stdin.take(), Pid::from_raw(self.child.id() as i32));
        let output = self.child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        // Fewer, larger reads of a page of dots; any size works.
        let _ = fcntl(&output, FcntlArg::F_SETPIPE_SZ(1 << 20));
        self.output = Some(output.as_fd().try_clone_to_owned()?);
        let mut output = BufReader::new(output);
        std::thread::scope(|scope| {
            scope.spawn(move || input.map(|mut input| input.write_all(program.as_bytes())));
            let watcher = scope.spawn(move || self.follow(count));
            let taken = take(&mut output);
            let is_ours = taken.as_ref().is_err_and(|it| it.kind() != io::ErrorKind::UnexpectedEof);
            if is_ours && !watcher.is_finished() {
                let _ = kill(pid, Signal::SIGKILL);
            }
            match (watcher.join().expect("it does not panic"), taken) {
                (_, Err(error)) if is_ours => Err(error),
                (pages, taken) => pages.and_then(|pages| taken.map(|()| pages)),
            }
        })
    }

    fn follow(&mut self, count: Option<usize>) -> io::Result<usize> {
        let (mut pages, mut shown) = (0, Instant::now());
        let shows_progress = std::env::var_os(liblp::progress::VARIABLE).is_some();
        // After the last page, some devices write the whole document.
        while self
            .answer_within(PAGE_PATIENCE + Duration::from_millis(10) * pages as u32)?
            .is_some()
        {
            pages += 1;
            if pages > MOST_PAGES {
                return Err(failure(
                    format!("The document has more than {MOST_PAGES} pages."),
                    "Split it.",
                ));
            }
            if shows_progress && shown.elapsed() > Duration::from_millis(250) {
                shown = Instant::now();
                let total = count.map(|count| format!(" of {count}")).unwrap_or_default();
                eprintln!("{}page {pages}{total}", liblp::progress::PREFIX);
            }
        }
        Ok(pages)
    }
}
