//! The users' commands.

mod cancel;
mod lp;
mod lpstat;
pub mod upload;

use liblp::cli::Program;

pub use self::lp::own_terminal;

pub const PROGRAMS: &[Program] = &[
    Program::command::<lp::Lp>("lp"),
    Program::command::<lpstat::Lpstat>("lpstat"),
    Program::command::<cancel::Cancel>("cancel"),
];
