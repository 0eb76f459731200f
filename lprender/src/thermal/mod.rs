//! Label and receipt printers, whose dots are black or white and whose paper is small.

mod documents;
mod dots;
mod escpos;
mod labels;
mod media;
mod output;
mod receipt_text;
mod text;

pub use documents::print_document;
pub use receipt_text::{has_commands, type_receipt};
pub use text::set_text;
