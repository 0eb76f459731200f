//! Runs a program to its end: relays its output, keeps its standard error, and stops it on time.

use std::ffi::OsString;
use std::fs::{File, Permissions};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::{Duration, Instant};

use liblp::aix::Surroundings;
use liblp::problem::OnFile;
use liblp::text::printable_lines;
use liblp::{Text, progress};
use lpsystem::stop::{self, Stop};
use lpsystem::transport::Outlet;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::PollFlags;

use crate::accounts::Account;
use crate::launcher::{Child, Exit, Instruction, Launcher, Task};

/// From SIGTERM to SIGKILL.
const TERMINATION_GRACE: Duration = Duration::from_secs(3);
/// How long a background process may keep the output open in silence after its script has ended.
const STRAGGLER_PATIENCE: Duration = Duration::from_secs(2);
const MAX_ERROR_TEXT: usize = 16 << 10;

/// A command, and all that it is to run with.
pub struct Program {
    pub account: Account,
    pub command: Vec<OsString>,
    /// Beyond what every child gets.
    pub environment: Vec<(&'static str, OsString)>,
    /// The submitter's variables, which [`Self::environment`] overrides, and directory.
    pub surroundings: Surroundings,
    /// `/dev/null` if none.
    pub input: Option<File>,
    /// Whether a device that it writes to itself is its input too.
    pub reads_device: bool,
    pub time_limit: Option<Duration>,
}

/// Why a program's run is over.
#[derive(Debug)]
pub enum Ended {
    ByItself(Exit),
    Stopped,
    TimedOut,
    OutletFailed(io::Error),
}

impl Program {
    pub fn new(account: Account, command: Vec<OsString>) -> Self {
        Self {
            account,
            command,
            environment: Vec::new(),
            surroundings: Surroundings::default(),
            input: None,
            reads_device: false,
            time_limit: None,
        }
    }

    pub fn with_input_text(mut self, text: &[u8]) -> io::Result<Self> {
        let mut file = File::from(nix::sys::memfd::memfd_create(
            "message",
            nix::sys::memfd::MFdFlags::MFD_CLOEXEC,
        )?);
        file.write_all(text)?;
        io::Seek::rewind(&mut file)?;
        self.input = Some(file);
        Ok(self)
    }

    /// Returns how it ended and what it wrote to standard error.
    pub fn run(self, launcher: &Launcher, outlet: &mut dyn Outlet, stop: &Stop) -> (Ended, String) {
        match self.start(launcher, outlet.direct()) {
            Ok(mut running) => (running.follow(outlet, stop), printable_lines(&running.error_text)),
            Err(error) => {
                (Ended::ByItself(Exit::NotStarted(liblp::problem::describe(&error))), String::new())
            }
        }
    }

    fn start(self, launcher: &Launcher, direct: Option<BorrowedFd>) -> io::Result<Running> {
        let input = self.input.map_or_else(|| File::open("/dev/null"), Ok)?;
        let ((output, output_end), (errors, errors_end)) = (pipe()?, pipe()?);
        let mut environment = common_environment(launcher, &self.account);
        let Surroundings { directory, variables } = self.surroundings;
        environment.extend(variables);
        environment.extend(self.environment.into_iter().map(|(name, value)| (name.into(), value)));
        let task =
            Task::Run { account: self.account, command: self.command, environment, directory };
        let input = direct.filter(|_| self.reads_device).unwrap_or(input.as_fd());
        let standard = [input, direct.unwrap_or(output_end.as_fd()), errors_end.as_fd()];
        Ok(Running {
            child: launcher.launch(task, &standard)?,
            output: Some(output),
            errors: Some(errors),
            error_text: Vec::new(),
            exit: None,
            cut_short: None,
            deadline: self.time_limit.map(|limit| Instant::now() + limit),
        })
    }
}

/// Our end does not block. Theirs can be opened again as `/dev/stdout` by another user.
fn pipe() -> io::Result<(File, File)> {
    let (ours, theirs) = io::pipe()?;
    let (ours, theirs) = (File::from(OwnedFd::from(ours)), File::from(OwnedFd::from(theirs)));
    fcntl(&ours, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
    theirs.set_permissions(Permissions::from_mode(0o622))?;
    Ok((ours, theirs))
}

pub fn common_environment(launcher: &Launcher, account: &Account) -> Vec<(OsString, OsString)> {
    let paths = &launcher.paths;
    let terminfo = std::env::join_paths(model::terminfo::directories(paths)).unwrap_or_default();
    let own = [
        ("PATH", paths.search_path()),
        ("HOME", account.home.clone()),
        ("LOGNAME", account.login.clone()),
        ("USER", account.login.clone()),
        ("TERMINFO_DIRS", terminfo),
        ("LP_DIALECT", "sysv".into()),
    ];
    let root = paths.prefix().map(|root| ("LP_ROOT", root.into()));
    let passed_on = std::env::vars_os().filter(|(name, _)| {
        name.to_str().is_some_and(|name| name == "TZ" || name == "LANG" || name.starts_with("LC_"))
    });
    own.into_iter().chain(root).map(|(name, value)| (name.into(), value)).chain(passed_on).collect()
}

struct Running {
    child: Child,
    output: Option<File>,
    errors: Option<File>,
    error_text: Vec<u8>,
    exit: Option<Exit>,
    /// Set once it has been told to end, with the reason.
    cut_short: Option<Ended>,
    /// The time limit, or the end of the grace or patience.
    deadline: Option<Instant>,
}

impl Running {
    fn follow(&mut self, outlet: &mut dyn Outlet, stop: &Stop) -> Ended {
        let mut block = vec![0; 64 << 10];
        let mut outlet_works = true;
        while self.exit.is_none() || self.output.is_some() {
            if self.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                if self.cut_short.is_some() || self.exit.is_some() {
                    break;
                }
                self.cut(Ended::TimedOut);
            }
            if stop.is_requested() && self.exit.is_none() {
                self.cut(Ended::Stopped);
            }
            let sink = &mut io::sink();
            if let Err(error) =
                self.step(if outlet_works { &mut *outlet } else { sink }, stop, &mut block)
            {
                outlet_works = false;
                self.cut(if stop::is_stop(&error) {
                    Ended::Stopped
                } else {
                    Ended::OutletFailed(error)
                });
            }
        }
        self.keep_error_text(&mut block);
        self.take_progress();
        self.cut_short.take().unwrap_or_else(|| {
            self.child.instruct(Instruction::Release);
            Ended::ByItself(self.exit.take().unwrap_or(Exit::Code(0)))
        })
    }

    fn cut(&mut self, reason: Ended) {
        if self.cut_short.is_none() {
            let is_hangup = matches!(reason, Ended::OutletFailed(_));
            self.child.instruct(if is_hangup {
                Instruction::HangUp
            } else {
                Instruction::Terminate
            });
            self.cut_short = Some(reason);
            self.deadline = Some(Instant::now() + TERMINATION_GRACE);
        }
    }

    fn step(&mut self, outlet: &mut dyn Outlet, stop: &Stop, block: &mut [u8]) -> io::Result<()> {
        let control = self.exit.is_none().then(|| self.child.as_fd());
        let pipes = [&self.output, &self.errors].into_iter().flatten().map(AsFd::as_fd);
        let watched: Vec<_> =
            control.into_iter().chain(pipes).map(|fd| (fd, PollFlags::POLLIN)).collect();
        let timeout = self
            .deadline
            .map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
        let events = outlet.wait(&watched, timeout, stop)?;
        let has_just_exited = self.exit.is_none() && !events[0].is_empty();
        if has_just_exited {
            self.exit = Some(self.child.exit());
        }
        self.keep_error_text(block);
        self.take_progress().into_iter().for_each(|words| outlet.note_progress(words));
        let length = read_available(&mut self.output, block);
        outlet.deliver(&block[..length])?;
        if self.exit.is_some() && self.cut_short.is_none() && (has_just_exited || length > 0) {
            self.deadline = Some(Instant::now() + STRAGGLER_PATIENCE);
        }
        Ok(())
    }

    /// Takes the whole lines of progress out of the error text, and returns the last.
    fn take_progress(&mut self) -> Option<String> {
        let is_progress =
            |line: &&[u8]| line.starts_with(progress::PREFIX.as_bytes()) && line.ends_with(b"\n");
        let lines = || self.error_text.split_inclusive(|byte| *byte == b'\n');
        let last =
            Text::cleaned(lines().rfind(is_progress)?[progress::PREFIX.len()..].trim_ascii(), 80);
        self.error_text = lines().filter(|line| !is_progress(line)).flatten().copied().collect();
        Some(last.to_string())
    }

    fn keep_error_text(&mut self, block: &mut [u8]) {
        let length = read_available(&mut self.errors, block);
        let room = MAX_ERROR_TEXT - self.error_text.len();
        self.error_text.extend(&block[..length.min(room)]);
    }
}

/// Forgets the pipe at its end.
fn read_available(pipe: &mut Option<File>, block: &mut [u8]) -> usize {
    match pipe.as_mut().map(|pipe| pipe.read(block)) {
        Some(Ok(length @ 1..)) => length,
        Some(Err(error)) if error.kind() == io::ErrorKind::WouldBlock => 0,
        _ => {
            *pipe = None;
            0
        }
    }
}

/// More than any stock script.
const HEAD_LENGTH: u64 = 16 << 10;

pub fn read_script_start(path: &Path) -> liblp::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(HEAD_LENGTH as usize);
    File::open(path)
        .and_then(|file| file.take(HEAD_LENGTH).read_to_end(&mut bytes))
        .on_file("read", path)?;
    // A shell would run it, print nothing, and report success.
    if bytes.trim_ascii().is_empty() {
        let cause = format!("The program \"{}\" is empty.", path.display());
        return Err(liblp::Problem::new(
            cause,
            "Put it back, or install one with lpadmin -m or -i.",
        ));
    }
    Ok(bytes)
}
