//! How to start an interface that was written for another Unix.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::{Problem, Result, decode};

/// How to start one interface.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Interpreter {
    /// The words that go before the interface's path; none for a compiled program.
    pub command: Vec<OsString>,
    /// What makes this shell's `echo` take `\c` and `\014`.
    pub environment: Option<(&'static str, &'static str)>,
}

fn is_compiled(script: &[u8]) -> bool {
    script.starts_with(b"\x7fELF")
}

/// How an editor on another system has made the script unusable, if it has.
pub fn damage(script: &[u8]) -> Option<&'static str> {
    let first_line = script.lines_with_terminator().next().unwrap_or_default();
    if is_compiled(script) {
        None
    } else if script.starts_with(b"\xef\xbb\xbf") && !first_line.ends_with(b"\r\n") {
        Some("a byte-order mark")
    } else if first_line.ends_with(b"\r\n") {
        Some("CRLF (DOS) line ends")
    } else if decode::to_ascii_compatible(script) != script {
        Some("the UTF-16 encoding")
    } else {
        (!script.contains(&b'\n') && script.contains(&b'\r')).then_some("CR line ends")
    }
}

/// Undoes [`damage`]. A carriage return within a line may be meant for the printer, and stays.
pub fn repaired(script: &[u8]) -> Vec<u8> {
    let script = decode::to_ascii_compatible(script);
    let line_end = if script.contains(&b'\n') { "\r\n" } else { "\r" };
    script.replace(line_end, "\n")
}

/// `head` is the start of the interface at `path`.
pub fn interpreter(head: &[u8], path: &Path, paths: &Paths) -> Result<Interpreter> {
    if let Some(damage) = damage(head) {
        return Err(Problem::new(
            format!("The interface \"{}\" was saved with {damage}.", path.display()),
            "Convert it with dos2unix, or install it again with lpadmin -i.",
        ));
    }
    if is_compiled(head) {
        return Ok(Interpreter::default());
    }
    let line = head.strip_prefix(b"#!").and_then(|rest| rest.lines().next()).unwrap_or_default();
    let line = Some(line.trim_ascii()).filter(|line| !line.is_empty()).unwrap_or(b"/bin/sh");
    let (named, argument) = line.split_at(line.find_byteset(" \t").unwrap_or(line.len()));
    let named = Path::new(OsStr::from_bytes(named));
    let argument = Some(OsStr::from_bytes(argument.trim_ascii())).filter(|word| !word.is_empty());
    let program = locate(named, paths).ok_or_else(|| {
        Problem::new(
            format!(
                "The interface \"{}\" needs {}, which is not installed.",
                path.display(),
                named.display()
            ),
            "Install it, or change the script's #! line.",
        )
    })?;
    let shell = if named.ends_with("env") { argument } else { named.file_name() };
    let runs_bash = || program.canonicalize().is_ok_and(|real| real.ends_with("bash"));
    let environment = match shell.and_then(OsStr::to_str) {
        Some("bash") => None,
        _ if runs_bash() => Some(("BASHOPTS", "xpg_echo")),
        _ => Some(("_AST_FEATURES", "UNIVERSE = att")),
    };
    let command = [program.into()].into_iter().chain(argument.map(Into::into)).collect();
    Ok(Interpreter { command, environment })
}

/// Finds the same program where Linux keeps it, for `/sbin/sh`, `/usr/xpg4/bin/sh` and the like.
fn locate(named: &Path, paths: &Paths) -> Option<PathBuf> {
    if named.is_absolute() && named.is_file() {
        return Some(named.into());
    }
    let name = named.file_name()?.to_str()?;
    let candidates: &[&str] = match name {
        "bsh" | "jsh" | "psh" => &["sh"],
        "ksh" | "ksh88" | "ksh93" | "dtksh" => &["ksh", "ksh93", "mksh"],
        _ => &[name],
    };
    candidates.iter().find_map(|name| paths.find_program(name))
}
