//! PostScript: text as a document, and the code that sets a printer up for one.

mod document;
mod form;
mod glyphs;
mod setup;

pub use document::{Style, set_text};
pub use form::add_form;
pub use setup::Setup;
