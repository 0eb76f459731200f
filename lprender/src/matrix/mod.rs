//! Dot-matrix printers: Epson's ESC/P and IBM's Proprinter.

mod head;
mod pages;
mod text;

pub use head::Head;
pub use pages::PageWriter;
pub use text::type_text;
