//! Where rows and columns go on the paper. Lengths are in points.

use liblp::layout::{Pitch, Scaled};
use liblp::{Problem, Result};

use super::format::Format;
use super::survey::Survey;
use crate::measure::{self, EDGE, Grid, Matrix, POINTS_PER_INCH, Paper, USUAL_LINE_COUNT};

/// The width of a Courier character, as a share of the type size.
pub const ADVANCE: f64 = 0.6;
/// The distance between rows, as a share of the type size.
const SPACING: f64 = 1.1;
/// Where a PCL printer puts a baseline by itself, as a share of the row.
const PCL_BASELINE: f64 = 0.75;
pub const PCL_TOP_MARGIN: f64 = 36.0;
/// With less than this above and below its lines, a form starts at the sheet's edge.
pub const FORM_MARGINS: f64 = PCL_TOP_MARGIN + EDGE - EDGE / 3.0;
const USUAL_SIZE: f64 = 10.0;
const SMALLEST_SIZE: f64 = 2.0;
const COMPRESSED_CPI: f64 = 17.0;

/// A line printer's carriage and page, in inches.
const CARRIAGE: f64 = 8.0;
const PAGE: f64 = 11.0;
/// A roll is taken for pages of this length, whose blank ends are left out.
pub const ROLL_LENGTH: f64 = 7200.0;
/// Text up to these sizes is taken for a report, and is kept whole.
const WIDEST_REPORT: usize = 136;
const LONGEST_REPORT: usize = 72;

/// The rows and columns of a page, and the positions of pages on a sheet.
pub struct Geometry {
    pub paper: Paper,
    pub rows: usize,
    /// A longer line is squeezed, or from `wrap_after` on wrapped.
    pub columns: usize,
    pub wrap_after: usize,
    pub tab_width: usize,
    pub row_height: f64,
    pub column_width: f64,
    pub type_height: f64,
    /// From the top of a row.
    pub baseline: f64,
    /// From the page's corner to the text's.
    pub left: f64,
    pub top: f64,
    /// The sheet is read with its long edge across.
    pub is_turned: bool,
    /// For each page of a sheet, puts the origin at the top left of its text.
    pub slots: Vec<Matrix>,
}

/// One direction of the page.
#[derive(Clone, Copy)]
struct Axis {
    margin: f64,
    step: f64,
    count: usize,
}

impl Geometry {
    /// A page length or width shrinks the type until it fits. A type size or magnification is
    /// obeyed instead, and the page holds what it can.
    pub fn new(format: &Format, paper: Paper, survey: &Survey) -> Result<Self> {
        let page = paper.turned(format.is_landscape());
        let mut down = down(format, page.1, survey)?;
        let type_height = match format.size {
            Some(size) => size,
            None if format.is_for_pcl && !format.is_landscape() => 12.0,
            None => USUAL_SIZE.min(down.step / SPACING),
        };
        let mut across = across(format, page.0, type_height, survey)?;
        let type_height = match format.is_for_pcl {
            true => across.step / ADVANCE,
            false => type_height,
        } * format.magnification;
        let room = page.0 - across.margin - if format.is_form { 0.0 } else { EDGE };
        across.step *= format.magnification;
        down.step *= format.magnification;
        if type_height.min(across.step / ADVANCE) < SMALLEST_SIZE {
            return Err(Problem::new(
                format!("The type would be smaller than {SMALLEST_SIZE} points."),
                "Ask for fewer lines or columns, or for larger type.",
            ));
        }
        let columns = fitting(room, across.step);
        let rows = match format.size.is_some() || format.magnification != 1.0 {
            true => down.count.min(fitting(page.1 - down.margin - EDGE, down.step)),
            false => down.count,
        };
        if rows == 0 || columns == 0 {
            return Err(Problem::new("Not one character fits the page.", "Ask for smaller type."));
        }
        let grid = Grid::best(paper, page, format.group.into());
        let corner = Matrix::shift(across.margin, page.1 - down.margin);
        let flip = paper.flip(format.is_reversed);
        let slot = |slot| corner.then(grid.place(slot, page)).then(flip);
        Ok(Self {
            paper,
            rows,
            columns,
            wrap_after: if format.width.is_some() { 4 * columns } else { columns },
            tab_width: format.tab_width.into(),
            row_height: down.step,
            column_width: across.step,
            type_height,
            baseline: if format.is_for_pcl { down.step * PCL_BASELINE } else { type_height * 0.85 },
            left: across.margin,
            top: down.margin,
            is_turned: grid.is_turned,
            slots: (0..format.group.into()).map(slot).collect(),
        })
    }
}

impl Geometry {
    /// For a label or a roll, which has `margin` all round and this pitch unless another is asked
    /// for. Lines are narrowed to half before they wrap, and so are pages that end in form feeds.
    pub fn thermal(
        format: &Format,
        (paper, margin): (Paper, f64),
        pitch: (f64, f64),
        survey: &Survey,
    ) -> Result<Self> {
        let page = paper.turned(format.is_landscape());
        let sized = format.size.map(|size| (size * ADVANCE, size * 1.2));
        let cpi = format.cpi.map(characters_per_inch).map(|cpi| POINTS_PER_INCH / cpi);
        let lpi = format.lpi.map(|lpi| POINTS_PER_INCH / measure::per_inch(lpi));
        let steps = sized.unwrap_or((cpi.unwrap_or(pitch.0), lpi.unwrap_or(pitch.1)));
        let top = if format.length.is_some() { 0.0 } else { margin };
        let (left, top) =
            (margin + format.right * POINTS_PER_INCH, top + format.down * POINTS_PER_INCH);
        let axis = |room: f64, step: f64, asked: Option<Scaled>, needed: usize| {
            let (step, is_free) = (step * format.magnification, !format.is_form && sized.is_none());
            let (held, asked) = (
                fitting(room, step),
                asked.map(|it| measure::count(it, POINTS_PER_INCH / step) as usize),
            );
            let count = match asked {
                Some(count) if is_free => count,
                Some(count) => count.min(held),
                None if is_free => needed.clamp(held, 2 * held + 2),
                None => held,
            };
            (step.min(room / count as f64), count)
        };
        let has_own_width = cpi.is_none() && paper.height < ROLL_LENGTH;
        let widest = if has_own_width { survey.longest_line } else { 0 };
        let across = axis(page.0 - left - margin, steps.0, format.width, widest);
        let room = page.1 - top - if format.length.is_some() { 0.0 } else { margin };
        let is_whole = survey.has_page_breaks && survey.longest_page <= 2 * fitting(room, steps.1);
        let down =
            axis(room, steps.1, format.length, if is_whole { survey.longest_page } else { 0 });
        if across.1.min(down.1) == 0 || across.0.min(down.0) < SMALLEST_SIZE * ADVANCE {
            return Err(Problem::new("The text does not fit the paper.", "Ask for another size."));
        }
        let type_height =
            down.0.min(across.0 / ADVANCE * 1.5).min(steps.0 / ADVANCE * format.magnification);
        Ok(Self {
            paper,
            rows: down.1,
            columns: across.1,
            wrap_after: if format.width.is_some() { 4 * across.1 } else { across.1 },
            tab_width: format.tab_width.into(),
            row_height: down.0,
            column_width: across.0,
            type_height,
            baseline: down.0 * PCL_BASELINE,
            left,
            top,
            is_turned: format.is_landscape(),
            slots: Vec::new(),
        })
    }
}

fn characters_per_inch(pitch: Pitch) -> f64 {
    match pitch {
        Pitch::Exactly(cpi) => measure::per_inch(cpi),
        Pitch::Compressed => COMPRESSED_CPI,
    }
}

fn off_the_paper() -> Problem {
    Problem::new("The offset moves the text off the paper.", "Reduce x or y.")
}

fn down(format: &Format, height: f64, survey: &Survey) -> Result<Axis> {
    let is_typed = format.is_for_pcl && !format.is_landscape();
    let offset = format.down * POINTS_PER_INCH;
    let margin = offset + if format.is_for_pcl { PCL_TOP_MARGIN } else { 30.0 };
    let room = height - margin - EDGE;
    if margin.min(room) < 0.0 {
        return Err(off_the_paper());
    }
    let asked = format.length.map(|length| measure::line_count(length, format.lpi) as usize);
    if let Some(size) = format.size {
        return Ok(Axis { margin, step: size * SPACING, count: asked.unwrap_or(usize::MAX) });
    }
    let lpi = format.lpi.map(measure::per_inch).or(is_typed.then_some(6.0));
    let step = lpi.map_or(USUAL_SIZE * SPACING, |lpi| POINTS_PER_INCH / lpi);
    let is_small = height < PAGE * POINTS_PER_INCH * 0.7;
    let usual = match lpi {
        _ if is_small || (lpi.is_some() && format.is_landscape()) => fitting(room, step),
        Some(lpi) => ((PAGE - f64::from(format.is_for_pcl)) * lpi).round() as usize,
        None => USUAL_LINE_COUNT as usize,
    };
    let own =
        Some(survey.longest_page).filter(|rows| survey.has_page_breaks && *rows <= LONGEST_REPORT);
    let count = asked.unwrap_or(usual.max(own.unwrap_or(0)));
    // Sites have lined their forms up with a PCL printer's own margin, so that stays while it can.
    let (used, spare) = match (format.is_for_pcl, format.has_overlay) {
        (true, false) => (survey.longest_page.min(count), EDGE / 3.0),
        (true, true) => (count, EDGE / 3.0),
        (false, _) => (count, 0.0),
    };
    Ok(match format.is_form {
        // Like a line printer's, a form that needs the whole sheet starts at its edge.
        true if used > fitting(room + spare, step) => {
            Axis { margin: offset, step: step.min(height / count as f64), count }
        }
        true => Axis { margin, step, count },
        // The pitch that was asked for is kept if the text at hand fits.
        false if lpi.is_some() && survey.longest_page.min(count) <= fitting(room, step) => {
            Axis { margin, step, count }
        }
        false => Axis { margin, step: step.min(room / count as f64), count },
    })
}

fn across(format: &Format, width: f64, type_height: f64, survey: &Survey) -> Result<Axis> {
    let offset = format.right * POINTS_PER_INCH;
    let cpi = format.cpi.filter(|_| format.size.is_none()).map(characters_per_inch);
    let mut step = cpi.map_or(type_height * ADVANCE, |cpi| POINTS_PER_INCH / cpi);
    let per_inch = POINTS_PER_INCH / step;
    let carriage = (CARRIAGE.min(width / POINTS_PER_INCH) * per_inch + 0.01) as usize;
    let count = match format.width.map(|width| measure::count(width, per_inch) as usize) {
        Some(columns) if format.is_form || cpi.is_none() => columns,
        Some(columns) => columns.min(survey.longest_line),
        None if format.is_for_pcl && width > 500.0 && survey.longest_line <= WIDEST_REPORT => {
            survey.longest_line
        }
        None if cpi.is_some() || format.is_for_pcl => carriage.min(survey.longest_line),
        None => 0,
    };
    let needed = count as f64 * step;
    let margin = match (format.is_for_pcl, cpi.is_some() || format.width.is_some()) {
        (true, _) => EDGE,
        (false, true) => (width - EDGE - needed).clamp(EDGE, 2.0 * EDGE),
        (false, false) => 2.0 * EDGE,
    } + offset;
    let room = width - margin - EDGE;
    if margin.min(room) < 0.0 {
        return Err(off_the_paper());
    }
    let keeps_pitch = format.size.is_some() || (format.is_form && needed <= width - EDGE);
    if !keeps_pitch && needed > room {
        step = room / count as f64;
    }
    Ok(Axis { margin, step, count })
}

fn fitting(room: f64, step: f64) -> usize {
    // What was shrunk to fit exactly must not lose a row to rounding.
    (room / step + 1e-6) as usize
}
