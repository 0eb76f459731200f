//! The shapes of the characters that a printer lacks: from DejaVu Sans Mono, which is built in, and
//! from the system's fonts.

mod bitmap;
mod faces;
mod outline;
mod typesetter;

pub use bitmap::Bitmap;
pub use faces::check_fonts;
pub use outline::Step;
pub use typesetter::{CELL, Piece, Placed, Shape, ShapeId, Typesetter};
