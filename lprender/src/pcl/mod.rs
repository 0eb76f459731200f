//! PCL 5.

mod characters;
mod form;
mod frame;
mod pages;
mod shapes;
mod soft_fonts;
mod text;
mod typing;

pub use form::add_form;
pub use frame::{left_edge, pass_on, resolution};
pub use pages::PageWriter;
pub use text::set_text;
pub use typing::type_text;
