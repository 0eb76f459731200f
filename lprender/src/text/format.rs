//! How text is to be laid out.

use std::str::FromStr;

use clap::{Args, value_parser};
use liblp::layout::{Pitch, Scaled};
use liblp::{Name, Problem, Result};

use crate::measure::Paper;

const USUAL_FONT: &str = "Courier";

/// The paper, the type, and the rows and columns that are asked for.
#[derive(Args, Clone)]
#[command(about = None)]
pub struct Format {
    /// A3, A4, A5, Legal, Letter or a size such as 4x6in [default: the machine's]
    #[arg(long)]
    pub paper: Option<Paper>,
    /// portrait or landscape
    #[arg(short = 'p', default_value = "portrait")]
    pub orientation: Orientation,
    /// Pages on each sheet
    #[arg(short = 'n', value_name = "COUNT", default_value_t = 1, value_parser = value_parser!(u8).range(1..=16))]
    pub group: u8,
    /// A font that the printer has or that download supplies
    #[arg(short = 'f', default_value = USUAL_FONT)]
    pub font: Name,
    /// Columns from one tab stop to the next
    #[arg(short = 't', value_name = "COLUMNS", default_value_t = 8, value_parser = value_parser!(u8).range(1..))]
    pub tab_width: u8,
    /// The type size [default: 10, or less to fit the page]
    #[arg(short = 's', value_name = "POINTS", value_parser = positive)]
    pub size: Option<f64>,
    /// Enlarge or reduce the type by this factor
    #[arg(short = 'm', value_name = "FACTOR", default_value_t = 1.0, value_parser = positive)]
    pub magnification: f64,
    /// Move the text right
    #[arg(short = 'x', value_name = "INCHES", default_value_t = 0.0, value_parser = number)]
    pub right: f64,
    /// Move the text down
    #[arg(short = 'y', value_name = "INCHES", default_value_t = 0.0, value_parser = number)]
    pub down: f64,
    /// The page length in lines, or with i or c [default: 66]
    #[arg(short = 'l')]
    pub length: Option<Scaled>,
    /// The page width in columns, or with i or c [default: what fits]
    #[arg(long)]
    pub width: Option<Scaled>,
    /// Characters per inch, or pica, elite or compressed
    #[arg(long)]
    pub cpi: Option<Pitch>,
    /// Lines per inch
    #[arg(long)]
    pub lpi: Option<Scaled>,
    /// Rows and columns must meet what is preprinted.
    #[arg(skip)]
    pub is_form: bool,
    /// They must meet an overlay, and so stand in one place on every printer.
    #[arg(skip)]
    pub has_overlay: bool,
    /// The sheet is turned upside down.
    #[arg(skip)]
    pub is_reversed: bool,
    /// What is not asked for is as a PCL printer has it: 10 characters and 6 lines to the inch.
    #[arg(skip)]
    pub is_for_pcl: bool,
}

impl Default for Format {
    fn default() -> Self {
        Self {
            paper: None,
            orientation: Orientation::Portrait,
            group: 1,
            font: Name::fixed(USUAL_FONT),
            tab_width: 8,
            size: None,
            magnification: 1.0,
            right: 0.0,
            down: 0.0,
            length: None,
            width: None,
            cpi: None,
            lpi: None,
            is_form: false,
            has_overlay: false,
            is_reversed: false,
            is_for_pcl: false,
        }
    }
}

impl Format {
    pub fn has_usual_font(&self) -> bool {
        self.font == *USUAL_FONT
    }

    pub fn is_landscape(&self) -> bool {
        self.orientation == Orientation::Landscape
    }

    /// Whether the page is moved or enlarged.
    pub fn is_adjusted(&self) -> bool {
        (self.magnification, self.right, self.down) != (1.0, 0.0, 0.0)
    }

    /// Whether a typewriter could do it.
    pub fn is_typed(&self) -> bool {
        !self.is_landscape() && !self.is_adjusted() && self.size.is_none() && self.tab_width == 8
    }
}

pub fn number(text: &str) -> Result<f64> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| Problem::bad_value("number", text, "Write it like 2 or 0.75."))
}

pub fn positive(text: &str) -> Result<f64> {
    Some(number(text)?)
        .filter(|number| *number > 0.0)
        .ok_or_else(|| Problem::bad_value("number", text, "Give one above 0."))
}

/// Which way up the text is on the page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Orientation {
    Portrait,
    Landscape,
}

impl FromStr for Orientation {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let abbreviates = |word: &str| !text.is_empty() && word.starts_with(&text.to_lowercase());
        match (abbreviates("portrait"), abbreviates("landscape")) {
            (true, _) => Ok(Self::Portrait),
            (_, true) => Ok(Self::Landscape),
            _ => Err(Problem::bad_value("orientation", text, "Use portrait or landscape.")),
        }
    }
}
