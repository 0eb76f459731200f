//! The shell that runs a definition's commands.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use liblp::paths::Paths;

use crate::environment::ARGUMENT_COUNTS;

/// Definitions are written for the Korn shell, so that is used where it is installed.
pub fn command(text: &[u8], paths: &Paths) -> Command {
    let words = match paths.find_program("ksh") {
        Some(ksh) => vec![
            ksh.into(),
            "-o".into(),
            "pipefail".into(),
            "-c".into(),
            OsStr::from_bytes(text).into(),
        ],
        None => liblp::shell::pipeline_command(paths, text),
    };
    let mut shell = Command::new(&words[0]);
    // The submitter's own PATH need not have the helpers.
    shell.args(&words[1..]).env("PATH", paths.search_path()).env("_AST_FEATURES", "UNIVERSE = att");
    shell.env_remove(ARGUMENT_COUNTS);
    shell
}
