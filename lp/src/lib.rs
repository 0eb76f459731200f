//! The users' commands.

mod bsd;
mod cancel;
mod cups;
mod lp;
mod lpstat;
mod server;
pub mod upload;

use liblp::cli::Program;

pub use self::lp::own_terminal;

pub const PROGRAMS: &[Program] = &[
    Program::command::<lp::Lp>("lp"),
    Program::command::<lpstat::Lpstat>("lpstat"),
    Program::command::<cancel::Cancel>("cancel"),
    Program::command::<bsd::Lpr>("lpr"),
    Program::command::<bsd::Lpq>("lpq"),
    Program::command::<bsd::Lprm>("lprm"),
];
