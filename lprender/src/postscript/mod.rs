//! PostScript: text as a document, and the code that sets a printer up for one.

mod document;
mod glyphs;
mod setup;

pub use document::{Style, set_text};
pub use setup::Setup;
