//! Text that goes to the printer as a stream, with whatever commands it holds.

mod tokens;
mod typing;

pub use tokens::Syntax;
pub use typing::{Typewriter, type_text};
