//! Finds the terminals that a user is logged in on, and writes to them.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::mem::offset_of;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use liblp::Text;
use lpspool::disk;
use lpsystem::stop::Stop;
use nix::libc::{USER_PROCESS, utmpx};
use nix::poll::PollFlags;

use crate::launcher::{Exit, Launcher, Task};

const WRITE_PATIENCE: Duration = Duration::from_secs(5);
const UTMP_FIELD_LENGTH: usize = 32;
/// What `mesg y` sets.
const GROUP_MAY_WRITE: u32 = 0o020;

/// Returns whether any terminal took the text. `asked_on` is where `lp -w` was typed.
pub fn write(
    launcher: &Launcher,
    utmp: &Path,
    (login, uid): (&Text, u32),
    asked_on: Option<Text>,
    text: &str,
) -> bool {
    let sessions = match std::fs::read(utmp) {
        Ok(records) => logged_in(&records, login.as_bytes()),
        // Newer systems keep no utmp.
        Err(_) => disk::entries(Path::new("/dev/pts")).into_iter().map(|(_, path)| path).collect(),
    };
    let is_open_to_messages = |path: &PathBuf| {
        path.metadata().is_ok_and(|node| node.uid() == uid && node.mode() & GROUP_MAY_WRITE != 0)
    };
    let terminals: BTreeSet<_> = sessions
        .into_iter()
        .filter(is_open_to_messages)
        .chain(asked_on.map(|path| path.as_os_str().into()))
        .collect();
    let write = |terminal: &PathBuf| {
        let task = Task::WriteToTerminal { terminal: terminal.clone(), uid, text: text.into() };
        launcher.launch(task, &[]).is_ok_and(|child| {
            let ended = Stop::default().wait(&[(child.as_fd(), PollFlags::POLLIN)], WRITE_PATIENCE);
            ended.is_ok_and(|events| !events[0].is_empty()) && child.exit() == Exit::Code(0)
        })
    };
    terminals.iter().filter(|terminal| write(terminal)).count() > 0
}

fn logged_in(records: &[u8], login: &[u8]) -> Vec<PathBuf> {
    fn field(record: &[u8], offset: usize) -> &[u8] {
        record[offset..offset + UTMP_FIELD_LENGTH]
            .split(|&byte| byte == 0)
            .next()
            .unwrap_or_default()
    }
    let is_theirs = |record: &&[u8]| {
        record[offset_of!(utmpx, ut_type)..].starts_with(&USER_PROCESS.to_ne_bytes())
            && field(record, offset_of!(utmpx, ut_user)) == login
    };
    let terminal = |record| {
        Path::new("/dev").join(OsStr::from_bytes(field(record, offset_of!(utmpx, ut_line))))
    };
    records.chunks_exact(size_of::<utmpx>()).filter(is_theirs).map(terminal).collect()
}
