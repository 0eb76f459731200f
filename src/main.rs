//! The one executable: it is the command that `argv[0]` or its first argument names.

use std::env;
use std::ffi::OsStr;
use std::path::Path;
use std::process::ExitCode;

use liblp::cli::Program;

fn programs() -> impl Iterator<Item = &'static Program> {
    [lpfilter::PROGRAMS].into_iter().flatten()
}

fn find(name: &OsStr) -> Option<&'static Program> {
    programs().find(|program| Path::new(name).file_name() == Some(program.name.as_ref()))
}

fn main() -> ExitCode {
    let mut arguments = env::args_os();
    let program = arguments.by_ref().take(2).find_map(|name| find(&name));
    program.map_or(1, |program| program.main(arguments)).into()
}
