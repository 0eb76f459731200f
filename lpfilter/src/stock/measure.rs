//! Paper sizes, and sizes and pitches in the units that filters work in.

use std::str::FromStr;
use std::{env, fs};

use liblp::layout::{Scaled, Unit};
use liblp::{Problem, Result, decode, name};

pub const POINTS_PER_INCH: f64 = 72.0;
const CENTIMETRES_PER_INCH: f64 = 2.54;

/// A line printer's page.
pub const USUAL_LINE_COUNT: u32 = 66;
const USUAL_LINES_PER_INCH: f64 = 6.0;

/// Where Letter is the usual paper.
const LETTER_COUNTRIES: [&str; 13] =
    ["BZ", "CA", "CL", "CO", "CR", "GT", "MX", "NI", "PA", "PH", "PR", "US", "VE"];

/// Sizes are in points.
#[derive(Clone, Copy, Debug)]
pub struct Paper {
    pub name: &'static str,
    pub width: f64,
    pub height: f64,
}

const A4: Paper = Paper { name: "A4", width: 595.0, height: 842.0 };
const LETTER: Paper = Paper { name: "Letter", width: 612.0, height: 792.0 };
const PAPERS: [Paper; 5] = [
    Paper { name: "A3", width: 842.0, height: 1191.0 },
    A4,
    Paper { name: "A5", width: 420.0, height: 595.0 },
    Paper { name: "Legal", width: 612.0, height: 1008.0 },
    LETTER,
];

impl Paper {
    /// From `PAPERSIZE`, `/etc/papersize` or the locale's country; failing those, Letter.
    pub fn usual() -> Self {
        let configured = || {
            let file = fs::read("/etc/papersize").ok()?;
            decode::lossy(decode::content_lines(&file).next()?.1).parse().ok()
        };
        let by_country = || {
            let locale =
                ["LC_ALL", "LC_PAPER", "LANG"].iter().find_map(|key| env::var(key).ok())?;
            let country = locale.split_once('_')?.1.get(..2)?;
            (!LETTER_COUNTRIES.contains(&country)).then_some(A4)
        };
        let named = env::var("PAPERSIZE").ok().and_then(|name| name.parse().ok());
        named.or_else(configured).or_else(by_country).unwrap_or(LETTER)
    }
}

impl FromStr for Paper {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        PAPERS.into_iter().find(|paper| paper.name.eq_ignore_ascii_case(text)).ok_or_else(|| {
            let names = name::join(PAPERS.map(|paper| paper.name), ", ");
            Problem::bad_value("paper size", text, format!("Use one of {names}."))
        })
    }
}

pub fn per_inch(pitch: Scaled) -> f64 {
    pitch.value() * if pitch.unit == Unit::Centimetre { CENTIMETRES_PER_INCH } else { 1.0 }
}

/// How many lines or columns a size is at a pitch; at least one.
pub fn count(size: Scaled, per_inch: f64) -> u32 {
    let scale = match size.unit {
        Unit::Plain => 1.0,
        Unit::Inch => per_inch,
        Unit::Centimetre => per_inch / CENTIMETRES_PER_INCH,
    };
    ((size.value() * scale).round() as u32).max(1)
}

pub fn line_count(length: Scaled, lpi: Option<Scaled>) -> u32 {
    count(length, lpi.map_or(USUAL_LINES_PER_INCH, per_inch))
}
