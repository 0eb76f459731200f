//! How the renderer is asked for a picture of the sheets, in place of the printer's language.

/// In the filter's environment, with one of the values below.
pub const VARIABLE: &str = "LP_PREVIEW";
/// As a PDF.
pub const ALL_SHEETS: &str = "yes";
/// As a PNG.
pub const FIRST_SHEET: &str = "png";
