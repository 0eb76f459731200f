//! The users' commands.

mod cancel;
mod lp;
mod lpstat;
mod upload;

use liblp::cli::Program;

pub const PROGRAMS: &[Program] = &[
    Program::command::<lp::Lp>("lp"),
    Program::command::<lpstat::Lpstat>("lpstat"),
    Program::command::<cancel::Cancel>("cancel"),
];
