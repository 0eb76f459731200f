//! The administrators' commands.

mod check;
mod import;
mod lpadmin;
mod lpc;
mod lpmove;
mod lpshut;
mod lpusers;
mod mount;
mod ppd;
mod profiles;
mod switches;

use liblp::cli::Program;

pub const CHECK: Program = check::PROGRAM;
pub const IMPORT: Program = Program::command::<import::Import>("import");

pub const PROGRAMS: &[Program] = &[
    Program::command::<lpadmin::Lpadmin>("lpadmin"),
    Program::command::<switches::Accept>("accept"),
    Program::command::<switches::Reject>("reject"),
    Program::command::<switches::Enable>("enable"),
    Program::command::<switches::Disable>("disable"),
    // In bash, `enable` is a builtin.
    Program::command::<switches::Enable>("lpenable"),
    Program::command::<switches::Disable>("lpdisable"),
    Program::command::<lpmove::Lpmove>("lpmove"),
    Program::command::<lpusers::Lpusers>("lpusers"),
    Program::command::<lpshut::Lpshut>("lpshut"),
    Program::command::<lpc::Lpc>("lpc"),
];
