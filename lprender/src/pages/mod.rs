//! Documents that have pages of their own: PDF, PostScript and pictures. Each becomes a PDF, whose
//! pages an interpreter draws where [`imposition`] puts them.

mod document;
mod drawing;
mod imposition;
mod interpreter;
mod overlays;
mod picture_pdf;
mod pictures;
mod rasters;
mod sheets;
mod tiff_tags;

pub use document::Document;
pub use drawing::{Canvas, Drawing, read_size};
pub use imposition::{impose, is_rearranged};
pub use overlays::{overlay_as_bitmap, overlay_as_eps, read_overlay};
pub use picture_pdf::{Pdf, Picture};
pub use sheets::{chosen_pages, print, usual_paper};
