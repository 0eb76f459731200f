//! Documents that have pages of their own: PDF, PostScript and pictures. Each becomes a PDF, whose
//! pages Ghostscript draws where [`imposition`] puts them.

mod document;
mod ghostscript;
mod imposition;
mod pictures;
mod sheets;
mod tiff_tags;

pub use document::Document;
pub use imposition::is_rearranged;
pub use sheets::{print, usual_paper};
