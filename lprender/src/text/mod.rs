//! Reading text however it was saved, and putting it in rows and pages.

mod charset;
mod format;
mod geometry;
mod guess;
mod line_breaker;
mod reader;
mod survey;
mod unprintable;

pub use charset::{Charset, CodePage, Decoder, printers_byte};
pub use format::{Format, Orientation, number, positive};
pub use geometry::{ADVANCE, FORM_MARGINS, Geometry, PCL_TOP_MARGIN, ROLL_LENGTH};
pub use guess::{Fallback, from_sample};
pub use line_breaker::{Place, Rows, set_rows};
pub use reader::{Text, TextInput, carriage_returns_end_lines};
pub use survey::{Survey, columns_of, is_simple};
pub use unprintable::Unprintable;
