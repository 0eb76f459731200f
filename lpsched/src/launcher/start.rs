//! The one place where a child gets its descriptors, session, signals and identity.

use std::fs::OpenOptions;
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use liblp::problem::describe;
use liblp::wire;
use nix::libc::{O_NOCTTY, O_NOFOLLOW, O_NONBLOCK};
use nix::sys::prctl;
use nix::sys::resource::{Resource, rlim_t, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use nix::unistd::{self, Pid};

use super::Task;
use crate::launcher::Exit;

/// What every child gets from the launcher.
pub struct Inheritance {
    pub launcher: Pid,
    pub changes_identity: bool,
    /// The limit on open files from before the launcher raised its own.
    pub files: (rlim_t, rlim_t),
}

pub fn set_standard_descriptors([input, output, errors]: [BorrowedFd; 3]) -> io::Result<()> {
    unistd::dup2_stdin(input)?;
    unistd::dup2_stdout(output)?;
    Ok(unistd::dup2_stderr(errors)?)
}

pub fn become_child(
    task: Task,
    control: &UnixStream,
    standard: &[OwnedFd],
    inheritance: &Inheritance,
) -> ! {
    let Err(error) = perform(task, control, standard, inheritance) else { std::process::exit(0) };
    let _ = wire::send(control, &Exit::NotStarted(describe(&error)));
    std::process::exit(127)
}

fn perform(
    task: Task,
    control: &UnixStream,
    standard: &[OwnedFd],
    inheritance: &Inheritance,
) -> io::Result<()> {
    unistd::setsid()?;
    match (standard, &task) {
        ([input, output, errors], _) => {
            set_standard_descriptors([input.as_fd(), output.as_fd(), errors.as_fd()])?
        }
        (_, Task::Run { .. } | Task::Doors { .. } | Task::ReservePort) => {
            return Err(nix::Error::EMFILE.into());
        }
        _ => {}
    }
    lpos::close_other_descriptors(control.as_fd());
    let is_doors = matches!(task, Task::Doors { .. });
    let (account, command, environment, directory) = match task {
        Task::Doors { account, environment } => {
            // No set-uid program gives it rights again.
            prctl::set_no_new_privs()?;
            (account, vec![liblp::door::PROGRAM.into()], environment, "/".into())
        }
        Task::WriteToTerminal { terminal, uid, text } => {
            return write_to_terminal(&terminal, uid, &text);
        }
        Task::ReservePort => return lpsystem::net::bind_reserved_port(io::stdin().as_fd()),
        Task::Run { account, command, environment, directory } => {
            (account, command, environment, directory)
        }
    };
    setrlimit(Resource::RLIMIT_NOFILE, inheritance.files.0, inheritance.files.1)?;
    if inheritance.changes_identity {
        account.assume()?;
    }
    // A change of identity clears this, so it comes after.
    prctl::set_pdeathsig(Signal::SIGKILL)?;
    if unistd::getppid() != inheritance.launcher {
        return Err(io::Error::other("the launcher has gone"));
    }
    let _ = std::env::set_current_dir(directory);
    lpos::restore_default_signals();
    SigSet::empty().thread_set_mask()?;
    let (program, arguments) = command.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    // The file that is running, even if an upgrade has replaced it.
    let file = if is_doors { "/proc/self/exe".as_ref() } else { program.as_os_str() };
    Err(Command::new(file).arg0(program).args(arguments).env_clear().envs(environment).exec())
}

fn write_to_terminal(path: &Path, uid: u32, text: &str) -> io::Result<()> {
    let is_theirs =
        |file: &std::fs::Metadata| file.file_type().is_char_device() && file.uid() == uid;
    let is_named = |start: &str, is_allowed: fn(&u8) -> bool| {
        let rest = path.to_str().and_then(|path| path.strip_prefix(start));
        rest.is_some_and(|rest| !rest.is_empty() && rest.as_bytes().iter().all(is_allowed))
    };
    // Not /dev/pts/ptmx, which passes for root's terminal and which nobody reads.
    let looks_right = is_named("/dev/pts/", u8::is_ascii_digit)
        || is_named("/dev/tty", u8::is_ascii_alphanumeric);
    // Merely opening some devices has effects, so it is looked at before as well as after.
    if looks_right && is_theirs(&path.symlink_metadata()?) {
        let mut terminal = OpenOptions::new()
            .write(true)
            .custom_flags(O_NOCTTY | O_NOFOLLOW | O_NONBLOCK)
            .open(path)?;
        if terminal.is_terminal() && is_theirs(&terminal.metadata()?) {
            let text = liblp::text::printable_lines(text.as_bytes()).replace('\n', "\r\n");
            return terminal.write_all(format!("\r\n{text}\r\n").as_bytes());
        }
    }
    Err(io::Error::other("it is not that user's terminal"))
}
