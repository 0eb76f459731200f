//! Form definitions, and the `lpforms` command.

mod command;
pub mod definition;
mod overlays;

use liblp::cli::Program;

pub const PROGRAMS: &[Program] = &[Program::command::<command::Lpforms>("lpforms")];
