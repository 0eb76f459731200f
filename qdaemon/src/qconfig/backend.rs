//! The `backend` line, and the stock backends that the service stands in for.

use std::path::Path;

use liblp::device::Device;
use liblp::{Problem, Result, Text, decode};

use super::{Queue, absolute, words};
use crate::qprt::formatter_flag;
use crate::remote_flags::{RemoteFlags, bracketed};

const DEFAULT_FILTER: &str = "/usr/lib/lpd/aixshort";

/// Programs that would run a job rather than print it. Version numbers are left off.
const SHELLS: [&str; 22] = [
    "ash", "bash", "bsh", "busybox", "csh", "dash", "dtksh", "env", "fish", "jsh", "ksh", "mksh",
    "perl", "psh", "python", "rbash", "rksh", "Rsh", "sh", "tcsh", "tsh", "zsh",
];

/// What prints a device's jobs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Backend {
    Program {
        path: Text,
        arguments: Vec<Text>,
    },
    /// `piobe`, or `piojetd` with the printer's socket as its port.
    Piobe {
        arguments: Vec<Text>,
    },
    /// `rembak`: the service sends the job itself.
    Remote(RemoteFlags),
}

impl Backend {
    pub fn is_shell(&self) -> bool {
        matches!(self, Self::Program { path, .. } if Self::names_a_shell(path.as_os_str().as_ref()))
    }

    pub fn names_a_shell(program: &Path) -> bool {
        let name = program.file_name().unwrap_or_default().to_string_lossy();
        SHELLS.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'))
    }
}

/// What follows `/usr/lib/lpd/`, or its old name `/usr/lpd/`.
pub fn stock_path(path: &Path) -> Option<&Path> {
    path.strip_prefix("/usr/lib/lpd").or_else(|_| path.strip_prefix("/usr/lpd")).ok()
}

/// Also returns the port, if the line rather than `file` decides it.
pub fn parse(line: &Text, queue: &Queue) -> Result<(Backend, Option<Device>)> {
    let mut words = words(line);
    let path = absolute("backend", words.next().unwrap_or_default())?;
    let arguments = words.map(Text::new).collect::<Result<Vec<_>>>()?;
    match stock_path(path.as_os_str().as_ref()).and_then(Path::to_str) {
        Some("piobe") => Ok((Backend::Piobe { arguments }, None)),
        Some("pio/etc/piojetd") => jet_direct(&arguments),
        Some("rembak") => remote(&arguments, queue).map(|(it, to)| (Backend::Remote(it), Some(to))),
        _ => {
            let arguments = [arguments, remote_flags(queue)].concat();
            Ok((Backend::Program { path, arguments }, None))
        }
    }
}

fn jet_direct(arguments: &[Text]) -> Result<(Backend, Option<Device>)> {
    let bad = || {
        let given = decode::lossy(&bstr::join(" ", arguments)).into_owned();
        Problem::bad_value("piojetd address", given, "Write piojetd HOST, or piojetd HOST PORT.")
    };
    let flags = arguments.iter().position(|word| word.as_bytes().starts_with(b"-"));
    let (address, flags) = arguments.split_at(flags.unwrap_or(arguments.len()));
    let uri = match address {
        [host] => format!("socket://{}", bracketed(host)),
        [host, port] => format!("socket://{}:{port}", bracketed(host)),
        _ => return Err(bad()),
    };
    let port = Text::new(uri)?.try_into().map_err(|_| bad())?;
    Ok((Backend::Piobe { arguments: flags.into() }, Some(port)))
}

/// The flags that the queue's stanza gives its backends, if it names a remote queue.
fn remote_flags(queue: &Queue) -> Vec<Text> {
    let filter = queue.short_filter.clone().unwrap_or(Text::cleaned(DEFAULT_FILTER, usize::MAX));
    let (Some(host), Some(name)) = (&queue.host, &queue.remote_queue) else { return Vec::new() };
    let flags = [('S', host), ('P', name), ('N', &filter)];
    flags.iter().flat_map(|(flag, value)| formatter_flag(*flag, value.as_bytes())).collect()
}

fn remote(arguments: &[Text], queue: &Queue) -> Result<(RemoteFlags, Device)> {
    let flags = RemoteFlags::parse(remote_flags(queue).iter().chain(arguments))?;
    let port = flags.device().unwrap_or_else(|| {
        let cause = format!("Queue \"{}\" uses rembak, but names no remote queue.", queue.name);
        Err(Problem::new(cause, "Give it the lines host = HOST and rq = QUEUE."))
    })?;
    Ok((flags, port))
}
