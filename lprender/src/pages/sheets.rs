//! Has Ghostscript draw the sheets, and writes them in the printer's language.

use std::io::{self, Write};

use liblp::Problem;
use liblp::language::Language;

use super::document::{Document, LOSSLESS_PDF};
use super::drawing::{Canvas, Drawing, each_bitmap, read_size};
use super::imposition::impose;
use crate::job::Job;
use crate::measure::{self, EDGE, Matrix, POINTS_PER_INCH, Paper};
use crate::page::Page;
use crate::streams::{copy, no_page_selected};
use crate::{matrix, pcl, pjl, postscript, raster};

/// For a job that names none.
pub fn usual_paper(job: &Job) -> Paper {
    if !job.language.is_dot_matrix() {
        return Paper::usual();
    }
    let (format, fanfold) = (&job.format, Paper::LETTER);
    let lpi = format.lpi.map_or(6.0, measure::per_inch);
    let rows = format.length.map(|length| f64::from(measure::line_count(length, format.lpi)));
    Paper {
        width: if job.printer_type.ends_with("-w") { 1015.0 } else { fanfold.width },
        height: rows.map_or(fanfold.height, |rows| rows / lpi * POINTS_PER_INCH),
    }
}

fn language(job: &Job) -> Language {
    if job.is_preview { Language::BarePdf } else { job.language }
}

fn device(job: &Job) -> Vec<String> {
    let dots = |device: &str, (across, down)| {
        vec![format!("-sDEVICE={device}"), format!("-r{across}x{down}")]
    };
    let mut arguments = match language(job) {
        _ if job.is_thumbnail => {
            let device = if job.language.prints_text() { "pnggray" } else { "png16m" };
            [dots(device, (288, 288)), vec!["-dDownScaleFactor=3".into()]].concat()
        }
        Language::Pcl => dots("pbmraw", (pcl::resolution(job), pcl::resolution(job))),
        Language::Escp | Language::Proprinter => dots("pbmraw", matrix::Head::of(job).resolution()),
        Language::Pwg | Language::Urf => {
            let device = if raster::is_in_colour(job) { "ppmraw" } else { "pgmraw" };
            dots(device, (raster::resolution(job), raster::resolution(job)))
        }
        Language::PostScript => vec!["-sDEVICE=ps2write".into(), "-r600".into()],
        _ => LOSSLESS_PDF.map(Into::into).into(),
    };
    let is_grey =
        job.values().color_mode().is_some_and(|mode| mode.is_grey()) || job.language.prints_text();
    arguments.extend(
        (is_grey && language(job) == Language::BarePdf && !job.is_thumbnail)
            .then(|| "-sColorConversionStrategy=Gray".into()),
    );
    arguments
}

/// The part of the sheet that the printer's dots start at and cover: its left edge, and its size.
fn window(job: &Job, paper: Paper) -> (f64, Paper) {
    let left = match language(job) {
        Language::Pcl => pcl::left_edge(paper, false),
        Language::Escp | Language::Proprinter => EDGE,
        _ => return (0.0, paper),
    };
    let carriage = if job.language.is_dot_matrix() { usual_paper(job).width } else { f64::MAX };
    (left, Paper { width: (paper.width.min(carriage) - 2.0 * left).max(1.0), ..paper })
}

fn write_pdf(
    job: &Job,
    paper: Option<Paper>,
    pdf: impl io::Read,
    output: &mut dyn Write,
) -> io::Result<()> {
    if language(job) == Language::BarePdf {
        return copy(pdf, output);
    }
    output.write_all(&pjl::start(&pjl::settings(job, paper), "PDF"))?;
    copy(pdf, output).and_then(|()| output.write_all(pjl::END))
}

/// Adds the form's overlays, parts and backs, unless the printer is to add them.
fn canvases<'a>(job: &'a Job, paper: Paper, sheets: Vec<Vec<(Page, Matrix)>>) -> Vec<Canvas<'a>> {
    let (left, size) = window(job, paper);
    let plain = |pages| Canvas { size, overlay: None, pages };
    let sides = |(index, pages): (usize, Vec<_>)| {
        job.sides(index).map(move |side| Canvas {
            overlay: side
                .overlay
                .map(|name| &job.overlays[name])
                .map(|it| (it, it.page.under(paper))),
            ..plain(if side.is_back { Vec::new() } else { pages.clone() })
        })
    };
    let mut canvases: Vec<_> = match language(job) {
        Language::Pcl => sheets.into_iter().map(plain).collect(),
        // Ghostscript's PostScript for a page cannot be run twice.
        Language::PostScript => {
            sheets.into_iter().flat_map(|it| vec![plain(it); job.sheets.parts.into()]).collect()
        }
        _ => sheets.into_iter().enumerate().flat_map(sides).collect(),
    };
    let is_raster = matches!(language(job), Language::Pwg | Language::Urf);
    let back = if is_raster { raster::back_side(job) } else { (false, false) };
    for (index, canvas) in canvases.iter_mut().enumerate() {
        let side = if index % 2 == 1 { paper.mirror(back.0, back.1) } else { Matrix::NONE };
        canvas.transform(side.then(Matrix::shift(-left, 0.0)));
    }
    canvases.truncate(if job.is_thumbnail { 1 } else { usize::MAX });
    canvases
}

/// Those that the job's page list names.
pub fn chosen_pages(job: &Job, all: &[Page]) -> io::Result<Vec<Page>> {
    let Some(list) = &job.pages else { return Ok(all.to_vec()) };
    let pages: Vec<_> =
        all.iter().filter(|it| list.contains(it.index as u64 + 1)).copied().collect();
    if pages.is_empty() { Err(no_page_selected(list, all.len() as u64)) } else { Ok(pages) }
}

pub fn print(job: &Job, document: &Document, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    // A second pass would lose which characters the text's shapes stand for.
    let is_pdf = matches!(language(job), Language::Pdf | Language::BarePdf) && !job.is_thumbnail;
    if document.laid_out_on.is_some() && is_pdf && job.sheets.is_plain() {
        return write_pdf(job, job.paper(), document.file.whole(), output).map(|()| Vec::new());
    }
    let drawing = Drawing::open(&document.file, &device(job), job.overlays.values())?;
    let pages = match document.laid_out_on {
        Some(_) => drawing.pages.clone(),
        None => chosen_pages(job, &drawing.pages)?,
    };
    let may_choose =
        !document.is_picture && document.laid_out_on.is_none() && !job.language.is_dot_matrix();
    let asked = job.paper().or_else(|| pages[0].usual_paper().filter(|_| may_choose));
    let paper = document.laid_out_on.or(asked).unwrap_or_else(|| usual_paper(job));
    let sheets: Vec<_> = match document.laid_out_on {
        Some(_) => pages.iter().map(|page| vec![(*page, Matrix::NONE)]).collect(),
        None => impose(job, paper, &pages),
    };
    let canvases = canvases(job, paper, sheets);
    let count = canvases.len();
    drawing.draw(&canvases, |input| match language(job) {
        Language::Pcl => {
            let mut writer = pcl::PageWriter::new(job, asked, output)?;
            each_bitmap(input, count, |page| writer.page(page)).and_then(|()| writer.finish())
        }
        Language::Escp | Language::Proprinter => {
            let mut writer = matrix::PageWriter::new(job, output)?;
            each_bitmap(input, count, |page| writer.page(page))
        }
        Language::Pwg | Language::Urf => {
            let mut writer = raster::PageWriter::new(job, paper, count as u32, output)?;
            (0..count).try_for_each(|_| writer.page(read_size(input, 3)?, input))
        }
        Language::PostScript => postscript::Setup::new(job, Some(paper)).add_to(input, output),
        _ => write_pdf(job, asked, input, output),
    })?;
    Ok(Vec::new())
}
