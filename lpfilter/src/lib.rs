//! Filter definitions, templates, the chain search and the stock filters.

mod command;
mod definition;
mod detect;
mod edit;
mod factory;
mod filter;
mod pattern;
mod plan;
mod refusal;
mod search;
mod shell_text;
mod table;
mod template;

use liblp::cli::Program;

pub use detect::detect;
pub use plan::{Chain, MAX_MODES, Wanted};
pub use table::FilterTable;

pub const PROGRAMS: &[Program] = &[Program::command::<command::Lpfilter>("lpfilter")];
