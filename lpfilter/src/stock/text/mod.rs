//! Reading text however it was saved.

mod charset;
mod guess;
mod reader;
mod unprintable;

pub use charset::Charset;
pub use reader::{TextInput, carriage_returns_end_lines};
pub use unprintable::Unprintable;
