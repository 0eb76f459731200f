//! What programs written for CUPS expect, for the commands and the IPP server alike.

pub mod attributes;
pub mod copies;
pub mod devices;
pub mod drivers;
pub mod flags;
mod lpinfo;
mod lpoptions;
pub mod menus;
pub mod ppd;
pub mod saved;
pub mod setup;
pub mod state;

use liblp::cli::Program;

pub const PROGRAMS: &[Program] = &[
    Program::command::<lpoptions::Lpoptions>("lpoptions"),
    Program::command::<lpinfo::Lpinfo>("lpinfo"),
];
