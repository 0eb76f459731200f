//! Where rows, columns and pages go on the paper. Lengths are in points.

use liblp::layout::Pitch;
use liblp::{Problem, Result};

use super::{Format, Orientation};
use crate::stock::measure::{self, POINTS_PER_INCH, Paper, USUAL_LINE_COUNT};

/// The width of a Courier character, as a share of the type size.
pub const ADVANCE: f64 = 0.6;
/// The distance between rows, as a share of the type size.
const SPACING: f64 = 1.1;
const USUAL_SIZE: f64 = 10.0;
const SMALLEST_SIZE: f64 = 2.0;
const COMPRESSED_CPI: f64 = 17.0;

const LEFT_MARGIN: f64 = 36.0;
const TOP_MARGIN: f64 = 30.0;
/// Printers leave about this much of each edge blank.
const EDGE: f64 = 18.0;

/// A PostScript transformation.
pub type Matrix = [f64; 6];

/// The rows and columns of a page, and the positions of pages on a sheet.
pub struct Geometry {
    pub paper: Paper,
    pub rows: usize,
    pub columns: usize,
    pub row_height: f64,
    pub column_width: f64,
    pub type_height: f64,
    /// The sheet is read with its long edge across.
    pub is_turned: bool,
    /// For each page of a sheet, puts the origin at the top left of its text.
    pub slots: Vec<Matrix>,
}

impl Geometry {
    /// A page length or width shrinks the type until it fits. A type size or magnification is
    /// obeyed instead, and the page holds what it can.
    pub(super) fn new(format: &Format) -> Result<Self> {
        let paper = format.paper.unwrap_or_else(Paper::usual);
        let page = turned(paper, format.orientation == Orientation::Landscape);
        let left = LEFT_MARGIN + format.right * POINTS_PER_INCH;
        let top = TOP_MARGIN + format.down * POINTS_PER_INCH;
        let (room_across, room_down) = (page.0 - left - EDGE, page.1 - top - EDGE);
        if left.min(top).min(room_across).min(room_down) < 0.0 {
            return Err(Problem::new("The offset moves the text off the paper.", "Reduce x or y."));
        }

        let size = format.size.unwrap_or(USUAL_SIZE);
        let cpi = format.cpi.map(|cpi| match cpi {
            Pitch::Exactly(cpi) => measure::per_inch(cpi),
            Pitch::Compressed => COMPRESSED_CPI,
        });
        let spaced = |per_inch: Option<f64>, usual: f64| match (format.size, per_inch) {
            (None, Some(per_inch)) => POINTS_PER_INCH / per_inch,
            _ => usual,
        };
        let mut row_height = spaced(format.lpi.map(measure::per_inch), size * SPACING);
        let mut column_width = spaced(cpi, size * ADVANCE);
        let is_spaced = format.size.is_some() || format.lpi.is_some();
        let rows = format.length.map(|length| measure::line_count(length, format.lpi));
        let rows = rows.or((!is_spaced).then_some(USUAL_LINE_COUNT));
        let columns =
            format.width.map(|width| measure::count(width, POINTS_PER_INCH / column_width));
        if format.size.is_none() {
            row_height = row_height.min(rows.map_or(f64::MAX, |rows| room_down / f64::from(rows)));
        }
        let type_height = size.min(row_height / SPACING);
        if format.size.is_none() {
            let widest = columns.map_or(f64::MAX, |columns| room_across / f64::from(columns));
            column_width =
                if cpi.is_some() { column_width } else { type_height * ADVANCE }.min(widest);
        }

        let [row_height, column_width, type_height] =
            [row_height, column_width, type_height].map(|length| length * format.magnification);
        if type_height.min(column_width / ADVANCE) < SMALLEST_SIZE {
            return Err(Problem::new(
                format!("The type would be smaller than {SMALLEST_SIZE} points."),
                "Ask for fewer lines or columns, or for larger type.",
            ));
        }
        let (rows, columns) =
            (fitting(rows, room_down, row_height), fitting(columns, room_across, column_width));
        if rows == 0 || columns == 0 {
            return Err(Problem::new("Not one character fits the page.", "Ask for smaller type."));
        }
        let grid = Grid::best(paper, page, format.group.into());
        let slots = (0..format.group.into()).map(|slot| grid.place(slot, left, top)).collect();
        let is_turned = grid.is_turned;
        Ok(Self { paper, rows, columns, row_height, column_width, type_height, is_turned, slots })
    }
}

fn turned(paper: Paper, is_turned: bool) -> (f64, f64) {
    if is_turned { (paper.height, paper.width) } else { (paper.width, paper.height) }
}

fn fitting(wanted: Option<u32>, room: f64, step: f64) -> usize {
    // What was shrunk to fit exactly must not lose a row to rounding.
    let most = (room / step + 1e-6) as usize;
    wanted.map_or(most, |wanted| most.min(wanted as usize))
}

/// An arrangement of pages on a sheet.
#[derive(Clone, Copy)]
struct Grid {
    paper: Paper,
    page: (f64, f64),
    is_turned: bool,
    across: u32,
    down: u32,
    border: f64,
}

impl Grid {
    /// The one that leaves the pages largest.
    fn best(paper: Paper, page: (f64, f64), count: u32) -> Self {
        // Reduced margins alone would not clear the printer's blank edge.
        let border = if count > 1 { EDGE * 0.75 } else { 0.0 };
        let grid = |is_turned, across| Self {
            paper,
            page,
            is_turned,
            across,
            down: count.div_ceil(across),
            border,
        };
        let grids = (1..=count).flat_map(|across| [grid(false, across), grid(true, across)]);
        grids.fold(
            grid(false, 1),
            |best, next| if next.scale() > best.scale() { next } else { best },
        )
    }

    fn cell(self) -> (f64, f64) {
        let (width, height) = turned(self.paper, self.is_turned);
        let inside = |length: f64, count: u32| (length - 2.0 * self.border) / f64::from(count);
        (inside(width, self.across), inside(height, self.down))
    }

    fn scale(self) -> f64 {
        (self.cell().0 / self.page.0).min(self.cell().1 / self.page.1)
    }

    fn place(self, slot: u32, left: f64, top: f64) -> Matrix {
        let (scale, cell) = (self.scale(), self.cell());
        let start = |index: u32, cell: f64, page: f64, margin: f64| {
            self.border + f64::from(index) * cell + (cell - page * scale) / 2.0 + margin * scale
        };
        let from_left = start(slot % self.across, cell.0, self.page.0, left);
        let from_top = start(slot / self.across, cell.1, self.page.1, top);
        if self.is_turned {
            [0.0, scale, -scale, 0.0, from_top, from_left]
        } else {
            [scale, 0.0, 0.0, scale, from_left, self.paper.height - from_top]
        }
    }
}
