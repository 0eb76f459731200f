//! Paper sizes, pitches, and the arrangement of pages on a sheet. Lengths are in points.

use std::fmt::{self, Display};
use std::str::FromStr;
use std::{env, fs};

use liblp::layout::{Scaled, Unit};
use liblp::ticket::{Media, OfficeSize};
use liblp::{Problem, Result, decode, name};

pub const POINTS_PER_INCH: f64 = 72.0;
const CENTIMETRES_PER_INCH: f64 = 2.54;
/// Printers leave about this much of each edge blank.
pub const EDGE: f64 = 18.0;

/// A line printer's page.
pub const USUAL_LINE_COUNT: u32 = 66;
const USUAL_LINES_PER_INCH: f64 = 6.0;

/// Where Letter is the usual paper.
const LETTER_COUNTRIES: [&str; 13] =
    ["BZ", "CA", "CL", "CO", "CR", "GT", "MX", "NI", "PA", "PH", "PR", "US", "VE"];

/// The size of a sheet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Paper {
    pub width: f64,
    pub height: f64,
}

impl Paper {
    pub const A4: Self = Self { width: 595.0, height: 842.0 };
    pub const LETTER: Self = Self { width: 612.0, height: 792.0 };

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
            (!LETTER_COUNTRIES.contains(&country)).then_some(Self::A4)
        };
        let named = env::var("PAPERSIZE").ok().and_then(|name| name.parse().ok());
        named.or_else(configured).or_else(by_country).unwrap_or(Self::LETTER)
    }

    /// `None` for a roll.
    pub fn of(media: Media) -> Option<Self> {
        let points = |length: u32| (f64::from(length) / Media::POINT).round();
        Some(Self { width: points(media.width), height: points(media.length?) })
    }

    pub fn media(self) -> Media {
        Media::in_points(self.width, self.height)
    }

    pub fn office(self) -> Option<&'static OfficeSize> {
        self.media().office()
    }

    /// As PPDs have it.
    pub fn name(self) -> &'static str {
        self.office().map_or("Custom", |size| size.name)
    }

    pub fn turned(self, is_turned: bool) -> (f64, f64) {
        if is_turned { (self.height, self.width) } else { (self.width, self.height) }
    }

    /// From the sheet as it is read to the sheet as it is fed.
    pub fn turn(self, is_turned: bool) -> Matrix {
        Matrix(if is_turned { [0.0, 1.0, -1.0, 0.0, self.width, 0.0] } else { Matrix::NONE.0 })
    }

    /// Turns the sheet upside down.
    pub fn flip(self, is_flipped: bool) -> Matrix {
        self.mirror(is_flipped, is_flipped)
    }

    pub fn mirror(self, across: bool, down: bool) -> Matrix {
        let axis = |is_mirrored, length| if is_mirrored { (-1.0, length) } else { (1.0, 0.0) };
        let (x, y) = (axis(across, self.width), axis(down, self.height));
        Matrix([x.0, 0.0, 0.0, y.0, x.1, y.1])
    }
}

impl FromStr for Paper {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().ok().and_then(Self::of).ok_or_else(|| {
            let remedy = "Use one of A3, A4, A5, Legal, Letter, or a size such as 4x6in.";
            Problem::bad_value("paper size", text, remedy)
        })
    }
}

/// A PostScript transformation.
#[derive(Clone, Copy, Debug)]
pub struct Matrix(pub [f64; 6]);

impl Matrix {
    pub const NONE: Self = Self::shift(0.0, 0.0);

    pub const fn shift(right: f64, up: f64) -> Self {
        Self([1.0, 0.0, 0.0, 1.0, right, up])
    }

    pub fn scale(factor: f64) -> Self {
        Self([factor, 0.0, 0.0, factor, 0.0, 0.0])
    }

    pub fn apply(self, (x, y): (f64, f64)) -> (f64, f64) {
        let [a, b, c, d, e, f] = self.0;
        (a * x + c * y + e, b * x + d * y + f)
    }

    pub fn then(self, Self([p, q, r, s, t, u]): Self) -> Self {
        let [a, b, c, d, e, f] = self.0;
        Self([
            a * p + b * r,
            a * q + b * s,
            c * p + d * r,
            c * q + d * s,
            e * p + f * r + t,
            e * q + f * s + u,
        ])
    }
}

impl Display for Matrix {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "[{}]", name::join(self.0.map(|entry| format!("{entry:.6}")), " "))
    }
}

/// An arrangement of pages on a sheet.
#[derive(Clone, Copy)]
pub struct Grid {
    paper: Paper,
    pub is_turned: bool,
    across: u32,
    down: u32,
    border: f64,
}

impl Grid {
    /// The one that leaves pages of this size largest.
    pub fn best(paper: Paper, page: (f64, f64), count: u32) -> Self {
        // Reduced margins alone would not clear the printer's blank edge.
        let border = if count > 1 { EDGE * 0.75 } else { 0.0 };
        let grid = |is_turned, across| Self {
            paper,
            is_turned,
            across,
            down: count.div_ceil(across),
            border,
        };
        let grids = (1..=count).flat_map(|across| [grid(false, across), grid(true, across)]);
        let better =
            |best: Self, next: Self| if next.scale(page) > best.scale(page) { next } else { best };
        grids.fold(grid(false, 1), better)
    }

    fn cell(self) -> (f64, f64) {
        let (width, height) = self.paper.turned(self.is_turned);
        let inside = |length: f64, count: u32| (length - 2.0 * self.border) / f64::from(count);
        (inside(width, self.across), inside(height, self.down))
    }

    fn scale(self, page: (f64, f64)) -> f64 {
        (self.cell().0 / page.0).min(self.cell().1 / page.1)
    }

    /// Puts a page in the middle of its cell. Slots count from the top left.
    pub fn place(self, slot: u32, page: (f64, f64)) -> Matrix {
        let (scale, cell) = (self.scale(page).min(1.0), self.cell());
        let start = |index: u32, cell: f64, page: f64| {
            self.border + f64::from(index) * cell + (cell - page * scale) / 2.0
        };
        let left = start(slot % self.across, cell.0, page.0);
        let bottom = start(self.down - 1 - slot / self.across, cell.1, page.1);
        Matrix::scale(scale).then(Matrix::shift(left, bottom)).then(self.paper.turn(self.is_turned))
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
