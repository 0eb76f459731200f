//! AIX virtual printers: colon files with their `%` language, and `piobe` with its pipeline.

mod backend;
mod burst;
pub mod colon;
mod commands;
mod dry_run;
mod environment;
mod flags;
mod format;
pub mod language;
mod limits;
mod options;
mod output;
mod plan;
mod shell;
mod store;

use liblp::cli::Program;

pub use backend::{JOB_FAILED, heads_for_check};
pub use commands::read_colon_file;
pub use dry_run::Flaws;
pub use environment::{ARGUMENT_COUNTS, OPTIONS};
pub use store::{CUSTOM, VirtualPrinter};

pub const PROGRAMS: &[Program] = &[
    Program::command::<commands::Mkvirprt>("mkvirprt"),
    Program::command::<commands::Lsvirprt>("lsvirprt"),
    Program::command::<commands::Chvirprt>("chvirprt"),
    Program::command::<commands::Rmvirprt>("rmvirprt"),
    Program::helper::<commands::Piodigest>("piodigest"),
    Program::helper::<backend::Piobe>("piobe"),
    Program::helper::<burst::Pioburst>("pioburst"),
    Program::helper::<format::Pioformat>("pioformat"),
    Program::helper::<output::Pioout>("pioout"),
];
