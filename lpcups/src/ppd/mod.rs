//! PostScript Printer Description files, as Adobe's specification 4.3 has them.

mod read;
mod write;

pub use read::{defaults, parse, text_of, value_of};
pub use write::{DEFAULTS_KEYWORD, DRIVER_KEYWORD, write};
