//! The administrators' commands.

mod check;
mod cups_switches;
mod import;
mod lpadmin;
mod lpc;
mod lpmove;
mod lpshut;
mod lpusers;
mod mount;
mod profiles;
mod switches;
mod token;

use liblp::cli::Program;

pub const CHECK: Program = check::PROGRAM;
pub const IMPORT: Program = Program::command::<import::Import>("import");

pub const TOKEN: Program = Program::command::<token::Tokens>("token");
pub const PROGRAMS: &[Program] = &[
    Program::command::<lpadmin::Lpadmin>("lpadmin"),
    Program::command::<switches::Accept>("accept"),
    Program::command::<switches::Reject>("reject"),
    Program::command::<switches::Enable>("enable"),
    Program::command::<switches::Disable>("disable"),
    // In bash, `enable` is a builtin.
    Program::command::<switches::Enable>("lpenable"),
    Program::command::<switches::Disable>("lpdisable"),
    Program::command::<cups_switches::CupsAccept>("cupsaccept"),
    Program::command::<cups_switches::CupsReject>("cupsreject"),
    Program::command::<cups_switches::CupsEnable>("cupsenable"),
    Program::command::<cups_switches::CupsDisable>("cupsdisable"),
    Program::command::<lpmove::Lpmove>("lpmove"),
    Program::command::<lpusers::Lpusers>("lpusers"),
    Program::command::<lpshut::Lpshut>("lpshut"),
    Program::command::<lpc::Lpc>("lpc"),
];
