//! Text that goes to the printer as a stream, with whatever commands it holds.

mod tokens;
mod typing;

pub use tokens::{Syntax, Token, Tokens};
pub use typing::{Typewriter, sample, type_text};
