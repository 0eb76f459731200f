//! The stock filter programs. Each reads one document and writes to standard output.

mod commands;
mod convert;
mod download;
mod dpost;
mod fonts;
mod forms;
mod job;
mod matrix;
mod measure;
mod page;
mod page_count;
mod pages;
mod pcl;
mod pjl;
mod postio;
mod postprint;
mod postreverse;
mod postscript;
mod printer_state;
mod raster;
mod render;
mod streams;
mod structure;
mod text;
mod textfortran;
mod textpages;
mod textrecode;
mod thermal;

use liblp::cli::Program;

pub use fonts::check_fonts;
pub use page_count::count_pages;
pub use text::Charset;

/// The paper of an office printer, for a job that names none.
pub fn usual_media() -> liblp::ticket::Media {
    measure::Paper::usual().media()
}

pub const PROGRAMS: &[Program] = &[
    Program::helper::<download::Download>("download"),
    Program::helper::<dpost::Dpost>("dpost"),
    Program::helper::<render::Render>("lprender"),
    Program::helper::<postio::Postio>("postio"),
    Program::helper::<postio::Postior>("postior"),
    Program::helper::<postprint::Postprint>("postprint"),
    Program::helper::<postreverse::Postreverse>("postreverse"),
    Program::helper::<textfortran::Textfortran>("textfortran"),
    Program::helper::<textpages::Textpages>("textpages"),
    Program::helper::<textrecode::Textrecode>("textrecode"),
];
