//! Filter definitions, templates and the chain search.

mod command;
mod definition;
pub mod detect;
mod edit;
mod factory;
mod filter;
pub mod labels;
mod pattern;
mod plan;
mod refusal;
mod search;
mod shell_text;
mod table;
mod template;
mod wanted;

use liblp::cli::Program;

pub use pattern::translate_basic_regex;
pub use plan::Chain;
pub use shell_text::ShellText;
pub use table::FilterTable;
pub use wanted::{MAX_MODES, Rendering, Wanted};

pub const PROGRAMS: &[Program] = &[Program::command::<command::Lpfilter>("lpfilter")];
