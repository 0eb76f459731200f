//! Has Ghostscript draw the sheets, and writes them in the printer's language.

use std::fmt::Write as _;
use std::io::{self, BufRead, Write};
use std::process::Stdio;

use liblp::Problem;
use liblp::language::Language;

use super::document::{Document, LOSSLESS_PDF};
use super::ghostscript::{Ghostscript, MOST_PAGES, answer};
use super::imposition::{Page, impose};
use crate::fonts::Bitmap;
use crate::job::Job;
use crate::measure::{self, EDGE, Matrix, POINTS_PER_INCH, Paper};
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
        Language::Pdf | Language::BarePdf => LOSSLESS_PDF.map(Into::into).into(),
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
        Language::Pcl => pcl::left_edge(paper),
        Language::Escp | Language::Proprinter => EDGE,
        _ => return (0.0, paper),
    };
    let carriage = if job.language.is_dot_matrix() { usual_paper(job).width } else { f64::MAX };
    (left, Paper { width: (paper.width.min(carriage) - 2.0 * left).max(1.0), ..paper })
}

/// Opens the document, and answers with the number of its pages and then with each.
fn opening(document: &Document) -> String {
    let entry =
        |key: &str, usual: &str| format!("dup /{key} known {{dup /{key} get}} {{{usual}}} ifelse");
    let describe = [
        entry("CropBox", "dup /MediaBox get") + " {=only ( ) print} forall",
        entry("Rotate", "0") + " =only ( ) print",
        entry("UserUnit", "1") + " =only ( ) print",
        entry("UsesTransparency", "false") + " {1} {0} ifelse =only pop",
    ];
    format!(
        "({}) (r) file runpdfbegin /Count pdfpagecount def {}\n\
         Count {MOST_PAGES} le {{1 1 Count {{pdfgetpage {}}} for}} if",
        document.file.path(),
        answer("Count =only"),
        answer(&describe.join(" ")),
    )
}

fn read_pages(ghostscript: &mut Ghostscript) -> io::Result<Vec<Page>> {
    let count = ghostscript.next_answer()?.and_then(|count| count.parse().ok());
    let count: usize = count.filter(|count| *count > 0).ok_or_else(|| ghostscript.complaint())?;
    if count > MOST_PAGES {
        return Err(io::Error::other(Problem::new(
            format!("The document has more than {MOST_PAGES} pages."),
            "Split it.",
        )));
    }
    let page = |index| {
        let words = ghostscript.next_answer()?.unwrap_or_default();
        let numbers: Vec<f64> = words.split_whitespace().filter_map(|it| it.parse().ok()).collect();
        let [x0, y0, x1, y1, degrees, unit, transparency] = numbers[..] else {
            return Err(ghostscript.complaint());
        };
        let bounds = [x0.min(x1), y0.min(y1), x0.max(x1), y0.max(y1)];
        let quarter_turns = (degrees as i32 / 90).rem_euclid(4) as u32;
        let page =
            Page { index, bounds, quarter_turns, unit, has_transparency: transparency > 0.0 };
        let cause = || format!("Page {} of the document has no size.", index + 1);
        let is_sound = [page.size().0, page.size().1].iter().all(|it| (1.0..1e9).contains(it));
        is_sound
            .then_some(page)
            .ok_or_else(|| io::Error::other(Problem::new(cause(), "Save it anew.")))
    };
    (0..count).map(page).collect()
}

fn program(job: &Job, paper: Paper, sheets: &[Vec<(Page, Matrix)>]) -> String {
    let (left, Paper { width, height }) = window(job, paper);
    let is_raster = matches!(language(job), Language::Pwg | Language::Urf);
    let back = if is_raster { raster::back_side(job) } else { (false, false) };
    let (mut program, mut was_transparent) = (String::new(), None);
    for (index, sheet) in sheets.iter().enumerate() {
        let is_transparent = sheet.iter().any(|(page, _)| page.has_transparency);
        if was_transparent.replace(is_transparent) != Some(is_transparent) {
            let entries =
                format!("/PageSize [{width} {height}] /PageUsesTransparency {is_transparent}");
            let _ = writeln!(program, "<< {entries} >> setpagedevice");
        }
        let side = if index % 2 == 1 { paper.mirror(back.0, back.1) } else { Matrix::NONE };
        for (page, matrix) in sheet {
            let matrix = matrix.then(side).then(Matrix::shift(-left, 0.0));
            let [x0, y0, x1, y1] = page.bounds;
            let clip = format!("{x0} {y0} {} {} rectclip", x1 - x0, y1 - y0);
            let _ = writeln!(
                program,
                "gsave {matrix} concat {clip} PDFFile {} .PDFDrawPage grestore",
                page.index
            );
        }
        let _ = writeln!(program, "showpage {}", answer(""));
    }
    program + "runpdfend\n"
}

/// The width and height from the header of a PBM, PGM or PPM picture, which has so many numbers.
fn read_size(input: &mut impl BufRead, count: usize) -> io::Result<(usize, usize)> {
    let mut numbers = Vec::new();
    while numbers.len() < count {
        let mut line = String::new();
        if input.read_line(&mut line)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        numbers.extend(line.split_whitespace().map_while(|word| word.parse::<usize>().ok()));
    }
    Ok((numbers[0], numbers[1]))
}

fn each_bitmap(
    input: &mut impl BufRead,
    count: usize,
    mut take: impl FnMut(&mut Bitmap) -> io::Result<()>,
) -> io::Result<()> {
    let mut page = Bitmap::default();
    for _ in 0..count {
        (page.width, page.height) = read_size(input, 2)?;
        page.rows.resize(page.width.div_ceil(8) * page.height, 0);
        input.read_exact(&mut page.rows)?;
        // The bits that fill up each row's last byte are not always blank.
        let (length, mask) = (page.width.div_ceil(8), 0xffu8 << (7 - (page.width + 7) % 8));
        page.rows.iter_mut().skip(length - 1).step_by(length).for_each(|last| *last &= mask);
        take(&mut page)?;
    }
    Ok(())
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

pub fn print(job: &Job, document: &Document, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    // A second pass would lose which characters the text's shapes stand for.
    let is_pdf = matches!(language(job), Language::Pdf | Language::BarePdf) && !job.is_thumbnail;
    if document.laid_out_on.is_some() && is_pdf {
        return write_pdf(job, job.paper(), document.file.whole(), output).map(|()| Vec::new());
    }
    let mut arguments = device(job);
    // Without PDFSTOPONERROR, a damaged file would print as blank pages.
    arguments.extend([
        "-dPDFSTOPONERROR".into(),
        format!("--permit-file-read={}", document.file.path()),
        "-c".into(),
        opening(document),
        "-f".into(),
        "-_".into(),
    ]);
    let mut ghostscript = Ghostscript::start(&arguments, Stdio::piped())?;
    let mut pages = read_pages(&mut ghostscript)?;
    let total = pages.len() as u64;
    if let Some(list) = job.pages.as_ref().filter(|_| document.laid_out_on.is_none()) {
        pages.retain(|page| list.contains(page.index as u64 + 1));
        pages.first().ok_or_else(|| no_page_selected(list, total))?;
    }
    let may_choose =
        !document.is_picture && document.laid_out_on.is_none() && !job.language.is_dot_matrix();
    let asked = job.paper().or_else(|| pages[0].usual_paper().filter(|_| may_choose));
    let paper = document.laid_out_on.or(asked).unwrap_or_else(|| usual_paper(job));
    let mut sheets: Vec<_> = match document.laid_out_on {
        Some(_) => pages.iter().map(|page| vec![(*page, Matrix::NONE)]).collect(),
        None => impose(job, paper, &pages),
    };
    sheets.truncate(if job.is_thumbnail { 1 } else { usize::MAX });
    let count = sheets.len();
    ghostscript.finish(&program(job, paper, &sheets), Some(count), |input| {
        match language(job) {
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
            Language::Pdf | Language::BarePdf => write_pdf(job, asked, input, output),
        }
    })?;
    Ok(Vec::new())
}
