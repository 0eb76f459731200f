//! Where a document's pages go on the sheets. Lengths are in points.

use liblp::ticket::Scaling;

use crate::job::Job;
use crate::measure::{EDGE, Grid, Matrix, POINTS_PER_INCH, Paper};
use crate::page::{Page, TOLERANCE};

/// Keeps a barcode on a page that is shrunk off the label's edge.
const LABEL_MARGIN: f64 = 6.0;

/// Whether the job asks for more than each page on a sheet as it is.
pub fn is_rearranged(job: &Job) -> bool {
    let format = &job.format;
    let is_scaled = job.values().scaling().is_some_and(|scaling| *scaling != Scaling::None);
    format.group > 1
        || format.is_landscape()
        || format.is_reversed
        || format.is_adjusted()
        || is_scaled
}

/// The pages of each sheet, with what takes them there.
pub fn impose(job: &Job, paper: Paper, pages: &[Page]) -> Vec<Vec<(Page, Matrix)>> {
    let (format, flip) = (&job.format, paper.flip(job.format.is_reversed));
    let sheet = |pages: &[Page]| {
        let grid = Grid::best(paper, pages[0].size(), format.group.into());
        let place = |(slot, page): (u32, &Page)| {
            let onto_sheet = match format.group {
                1 => alone(job, paper, page.size()),
                _ => adjustment(job, page.size()).then(grid.place(slot, page.size())),
            };
            (*page, page.upright().then(onto_sheet).then(flip))
        };
        (0..).zip(pages).map(place).collect()
    };
    pages.chunks(format.group.into()).map(sheet).collect()
}

/// Magnifies from the top left corner, and moves.
fn adjustment(job: &Job, (_, height): (f64, f64)) -> Matrix {
    let format = &job.format;
    let up = height * (1.0 - format.magnification) - format.down * POINTS_PER_INCH;
    Matrix::scale(format.magnification).then(Matrix::shift(format.right * POINTS_PER_INCH, up))
}

fn alone(job: &Job, paper: Paper, page: (f64, f64)) -> Matrix {
    let scaling = job.values().scaling().copied().unwrap_or(Scaling::Auto);
    let fits =
        |(width, height): (f64, f64)| page.0 <= width + TOLERANCE && page.1 <= height + TOLERANCE;
    let lies_across = (page.0 > page.1) != (paper.width > paper.height);
    let keeps_size = matches!(scaling, Scaling::Auto | Scaling::None);
    let is_turned =
        job.format.is_landscape() || (lies_across && !(keeps_size && fits(paper.turned(false))));
    let sheet = paper.turned(is_turned);
    let known = job.profile.as_ref().and_then(|profile| profile.paper(paper.media())?.margin);
    let margin = known
        .map_or(if job.language.is_thermal() { LABEL_MARGIN } else { EDGE }, f64::from)
        .min(sheet.0.min(sheet.1) / 8.0);
    let scale = match scaling {
        Scaling::None => 1.0,
        Scaling::Auto if fits(sheet) => 1.0,
        Scaling::Auto | Scaling::Fit => {
            ((sheet.0 - 2.0 * margin) / page.0).min((sheet.1 - 2.0 * margin) / page.1)
        }
        Scaling::Fill => (sheet.0 / page.0).max(sheet.1 / page.1),
    };
    let (spare_across, spare_down) = (sheet.0 - page.0 * scale, sheet.1 - page.1 * scale);
    // A page that keeps its size and is too long loses its foot, not its heading.
    let bottom = if scaling == Scaling::None { spare_down } else { spare_down / 2.0 };
    let left = if scaling == Scaling::None { 0.0 } else { spare_across / 2.0 };
    let placed = Matrix::scale(scale).then(Matrix::shift(left, bottom));
    placed.then(adjustment(job, sheet)).then(paper.turn(is_turned))
}
