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
mod stock;
mod table;
mod template;
mod wanted;

use liblp::cli::Program;

pub use detect::detect;
pub use pattern::translate_basic_regex;
pub use plan::Chain;
pub use shell_text::ShellText;
pub use stock::text::Charset;
pub use table::FilterTable;
pub use wanted::{MAX_MODES, Wanted};

pub const PROGRAMS: &[Program] = &[
    Program::command::<command::Lpfilter>("lpfilter"),
    Program::helper::<stock::download::Download>("download"),
    Program::helper::<stock::dpost::Dpost>("dpost"),
    Program::helper::<stock::postio::Postio>("postio"),
    Program::helper::<stock::postio::Postior>("postior"),
    Program::helper::<stock::postprint::Postprint>("postprint"),
    Program::helper::<stock::postreverse::Postreverse>("postreverse"),
    Program::helper::<stock::textfortran::Textfortran>("textfortran"),
    Program::helper::<stock::textpages::Textpages>("textpages"),
    Program::helper::<stock::textrecode::Textrecode>("textrecode"),
];
