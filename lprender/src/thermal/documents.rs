//! PDF, PostScript and pictures: cropped, turned and sized for the label or the roll.

use std::collections::BTreeMap;
use std::io::{self, Write};

use liblp::ticket::Scaling;
use liblp::{Problem, Text};

use super::dots::Grey;
use super::media::Area;
use super::output::Output;
use crate::fonts::Bitmap;
use crate::job::Job;
use crate::measure::{Matrix, Paper};
use crate::page::{Page, TOLERANCE};
use crate::pages::{self, Canvas, Document, Drawing};
use crate::streams::ScratchFile;

/// So many labels leave before the ink of the others is looked for.
const FEW_PAGES: usize = 8;
/// Ink is looked for in a picture of at most this many dots a side.
const SEARCH_SIZE: f64 = 3000.0;
const LEAST_SAFE_SHARE: f64 = 0.8;
const LONGEST_RECEIPT: f64 = 65_000.0;

/// Opens the document anew for each pass over it.
type Open<'a> = &'a mut dyn FnMut() -> io::Result<Drawing>;

fn with_ghostscript(pdf: &ScratchFile) -> io::Result<Drawing> {
    // A dot to the point, and grey where a shape covers part of one, so that no bar grows.
    let device = ["-sDEVICE=pgmraw", "-r72", "-dGraphicsAlphaBits=4", "-dTextAlphaBits=4"];
    Drawing::open(pdf, &device.map(String::from), std::iter::empty())
}

fn draw(
    drawing: Drawing,
    canvases: &[Canvas],
    mut take: impl FnMut(&Grey) -> io::Result<()>,
) -> io::Result<()> {
    let mut grey = Grey::default();
    drawing.draw(canvases, |input| {
        canvases.iter().try_for_each(|_| grey.read(input).and_then(|()| take(&grey)))
    })
}

/// Narrows each page's bounds to its ink.
fn crop(drawing: Drawing, pages: &mut [&mut Page]) -> io::Result<()> {
    let scale_of =
        |page: &Page| page.unit * (SEARCH_SIZE / page.size().0.max(page.size().1)).min(1.0);
    let canvas = |page: &&mut Page| {
        let ([left, bottom, right, top], scale) = (page.bounds, scale_of(page));
        let size = Paper {
            width: ((right - left) * scale).ceil(),
            height: ((top - bottom) * scale).ceil(),
        };
        Canvas::of(size, **page, Matrix::shift(-left, -bottom).then(Matrix::scale(scale)))
    };
    let (canvases, mut pages) = (Vec::from_iter(pages.iter().map(canvas)), pages.iter_mut());
    draw(drawing, &canvases, |grey| {
        if let (Some(page), Some([left, top, right, bottom])) = (pages.next(), grey.ink()) {
            let ([x0, y0, x1, y1], scale) = (page.bounds, scale_of(page));
            // A dot more all round, for what was too faint to be seen.
            let x = |dots: usize, more: f64| (x0 + (dots as f64 + more) / scale).clamp(x0, x1);
            let y =
                |dots, more: f64| (y0 + ((grey.height - dots) as f64 + more) / scale).clamp(y0, y1);
            page.bounds = [x(left, -1.0), y(bottom, -1.0), x(right, 1.0), y(top, 1.0)];
        }
        Ok(())
    })
}

fn scaling(job: &Job) -> Scaling {
    job.values().scaling().copied().unwrap_or(Scaling::Auto)
}

fn is_too_large(job: &Job, area: Area, page: &Page) -> bool {
    let paper = area.paper(f64::MAX);
    let fits_turned = area.height.is_some() && page.fits(paper.turned(true));
    scaling(job) != Scaling::None && !page.fits(paper.turned(false)) && !fits_turned
}

/// From points to dots, with the page's corner on a dot so that a picture's dots meet the printer's.
fn in_dots<'a>(area: Area, height: f64, mut pages: Vec<(Page, Matrix)>) -> Canvas<'a> {
    for (page, matrix) in &mut pages {
        let scaled = matrix.then(Matrix::scale(area.scale()));
        let (x, y) = scaled.apply((page.bounds[0], page.bounds[1]));
        *matrix = scaled.then(Matrix::shift(x.round() - x, y.round() - y));
    }
    let height = (height * area.scale()).round().max(1.0);
    Canvas { size: Paper { width: area.width as f64, height }, overlay: None, pages }
}

/// `widest` is the width of the document's widest page, so that all are shrunk alike.
fn on_roll<'a>(job: &Job, area: Area, page: Page, widest: f64) -> Canvas<'a> {
    let ((width, height), room) = (page.size(), area.paper(0.0).width);
    let scale = match scaling(job) {
        Scaling::None => 1.0,
        Scaling::Auto if widest <= room + TOLERANCE / 3.0 => 1.0,
        _ => room / widest,
    };
    let scale = (scale * job.format.magnification).min(LONGEST_RECEIPT / area.scale() / height);
    let sheet = Paper { width: room, height: height * scale };
    let centred = Matrix::scale(scale).then(Matrix::shift((room - width * scale) / 2.0, 0.0));
    let matrix = page.upright().then(centred).then(sheet.flip(job.is_reversed()));
    in_dots(area, sheet.height, vec![(page, matrix)])
}

/// Leaves out the first `done` labels. Returns the smallest size of a page, as a share of its own.
fn draw_pages(
    job: &Job,
    (open, done): (Open, usize),
    take: &mut dyn FnMut(Bitmap) -> io::Result<()>,
) -> io::Result<f64> {
    let (area, first) = (Area::of(job), open()?);
    let mut pages = pages::chosen_pages(job, &first.pages)?;
    let (group, mut first) =
        (if area.height.is_some() { job.format.group.into() } else { 1 }, Some(first));
    let mut open = || first.take().map_or_else(&mut *open, Ok);
    pages.truncate(if job.is_thumbnail { group } else { usize::MAX });
    pages.drain(..pages.len().min(done * group));
    if area.height.is_none() && job.format.is_landscape() {
        pages.iter_mut().for_each(|page| page.quarter_turns = (page.quarter_turns + 1) % 4);
    }
    let is_split = area.height.is_some() && pages.iter().any(|it| is_too_large(job, area, it));
    let count = if is_split { pages.len().min(FEW_PAGES * group) } else { pages.len() };
    let ((start, rest), mut smallest) = (pages.split_at_mut(count), 1.0);
    for pages in [start, rest].into_iter().filter(|pages| !pages.is_empty()) {
        let mut large: Vec<_> = pages.iter_mut().filter(|it| is_too_large(job, area, it)).collect();
        if !large.is_empty() {
            crop(open()?, &mut large)?;
        }
        let (label, widest) =
            (area.paper(0.0), pages.iter().map(|it| it.size().0).fold(0.0, f64::max));
        let canvases: Vec<_> = match area.height {
            Some(_) => pages::impose(job, label, pages)
                .into_iter()
                .map(|it| in_dots(area, label.height, it))
                .collect(),
            None => pages.iter().map(|page| on_roll(job, area, *page, widest)).collect(),
        };
        let share =
            |(page, Matrix([a, b, ..])): &(Page, Matrix)| (a + b).abs() / page.unit / area.scale();
        smallest = canvases.iter().flat_map(|it| &it.pages).map(share).fold(smallest, f64::min);
        draw(open()?, &canvases, |grey| take(grey.to_bitmap()))?;
    }
    Ok(smallest)
}

/// With `sysvlp-render` as far as it is there and is sure of the pages, and then with Ghostscript.
fn draw_document(job: &Job, pdf: &ScratchFile, output: &mut Output) -> io::Result<f64> {
    let (mut done, mut written) = (0, Ok(()));
    let drawn = draw_pages(job, (&mut || Drawing::open_quickly(pdf), 0), &mut |page| {
        // Only Ghostscript tells a blank page from a damaged one.
        if !page.inked_rows().is_empty() {
            (written, done) = (output.page(page), done + 1);
            if written.is_ok() {
                return Ok(());
            }
        }
        Err(io::ErrorKind::Interrupted.into())
    });
    written?;
    drawn.or_else(|_| {
        draw_pages(job, (&mut || with_ghostscript(pdf), done), &mut |it| output.page(it))
    })
}

/// Each at true size, from the top of the label or the roll.
pub fn overlays(job: &Job) -> io::Result<BTreeMap<&Text, Bitmap>> {
    let (area, mut bitmaps) = (Area::of(job), BTreeMap::new());
    for (name, overlay) in &job.overlays {
        let (width, height) = overlay.page.size();
        let paper = area.paper(height);
        let beside = if area.height.is_none() { (paper.width - width).min(0.0) / 2.0 } else { 0.0 };
        let matrix = overlay.page.under(paper).then(Matrix::shift(beside, 0.0));
        let canvas = in_dots(area, paper.height, vec![(overlay.page, matrix)]);
        draw(with_ghostscript(&overlay.file)?, &[canvas], |grey| {
            bitmaps.insert(name, grey.to_bitmap());
            Ok(())
        })?;
    }
    Ok(bitmaps)
}

pub fn print_document(
    job: &Job,
    document: &Document,
    output: &mut dyn Write,
) -> io::Result<Vec<Problem>> {
    let mut output = Output::new(job, overlays(job)?, output)?;
    let smallest = draw_document(job, &document.file, &mut output)?;
    let is_unasked = job.values().scaling().is_none() && !pages::is_rearranged(job);
    let is_risky =
        job.language.is_for_labels() && !document.is_picture && smallest < LEAST_SAFE_SHARE;
    let warning = (is_unasked && is_risky).then(|| {
        Problem::new(
            format!(
                "A page is shrunk to {:.0}% to fit the label, so its barcodes may not scan.",
                100.0 * smallest
            ),
            "Use a larger label, or ask for this with -o fit-to-page.",
        )
    });
    output.finish().map(|()| Vec::from_iter(warning))
}
