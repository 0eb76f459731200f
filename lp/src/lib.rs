//! The users' commands.

mod bsd;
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
    Program::command::<bsd::Lpr>("lpr"),
    Program::command::<bsd::Lpq>("lpq"),
    Program::command::<bsd::Lprm>("lprm"),
];

/// As the scheduler knows the caller.
fn own_login() -> String {
    let uid = nix::unistd::Uid::effective();
    nix::unistd::User::from_uid(uid).ok().flatten().map_or(uid.to_string(), |user| user.name)
}
