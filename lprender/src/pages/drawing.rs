//! Opens a PDF in an interpreter, and has its pages drawn on sheets.

use std::fmt::Write as _;
use std::io::{self, BufRead, BufReader};
use std::process::{ChildStdout, Stdio};
use std::sync::mpsc;

use liblp::Problem;

use super::interpreter::{Interpreter, MOST_PAGES, answer};
use crate::fonts::Bitmap;
use crate::job::Overlay;
use crate::measure::{Matrix, Paper};
use crate::page::Page;
use crate::streams::ScratchFile;

/// Ghostscript would gather megabytes before it collects any.
const GARBAGE_BYTES: u32 = 500_000;

/// What goes on one side of a sheet, with the matrices that take it there.
#[derive(Clone)]
pub struct Canvas<'a> {
    pub size: Paper,
    pub overlay: Option<(&'a Overlay, Matrix)>,
    pub pages: Vec<(Page, Matrix)>,
}

impl Canvas<'_> {
    pub fn of(size: Paper, page: Page, matrix: Matrix) -> Self {
        Self { size, overlay: None, pages: vec![(page, matrix)] }
    }

    pub fn transform(&mut self, by: Matrix) {
        self.overlay.iter_mut().for_each(|(_, matrix)| *matrix = matrix.then(by));
        self.pages.iter_mut().for_each(|(_, matrix)| *matrix = matrix.then(by));
    }
}

/// An open PDF.
pub struct Drawing {
    interpreter: Interpreter,
    is_quick: bool,
    pub pages: Vec<Page>,
}

impl Drawing {
    /// `device` has Ghostscript's arguments for its output. Only these `overlays` can be drawn.
    pub fn open<'a>(
        pdf: &ScratchFile,
        device: &[String],
        overlays: impl Iterator<Item = &'a Overlay>,
    ) -> io::Result<Self> {
        let files = overlays.map(|overlay| overlay.file.path()).chain([pdf.path()]);
        let mut arguments = device.to_vec();
        arguments.extend(files.map(|path| format!("--permit-file-read={path}")));
        // Without PDFSTOPONERROR, a damaged file would print as blank pages.
        arguments.extend(["-dPDFSTOPONERROR", "-c", &opening(pdf), "-f", "-_"].map(String::from));
        let mut interpreter = Interpreter::ghostscript(&arguments, Stdio::piped())?;
        Ok(Self { pages: read_pages(&mut interpreter)?, interpreter, is_quick: false })
    }

    /// It draws PGM pictures with a dot to the point, and no overlays.
    pub fn open_quickly(pdf: &ScratchFile) -> io::Result<Self> {
        let mut interpreter = Interpreter::quick(pdf)?;
        Ok(Self { pages: read_pages(&mut interpreter)?, interpreter, is_quick: true })
    }

    pub fn draw(
        self,
        canvases: &[Canvas],
        take: impl FnOnce(&mut BufReader<ChildStdout>) -> io::Result<()>,
    ) -> io::Result<()> {
        let program = if self.is_quick { quick_program(canvases) } else { program(canvases) };
        self.interpreter.finish(&program, Some(canvases.len()), take).map(drop)
    }
}

/// Opens the document, and answers with the number of its pages and then with each.
fn opening(pdf: &ScratchFile) -> String {
    let entry =
        |key: &str, usual: &str| format!("dup /{key} known {{dup /{key} get}} {{{usual}}} ifelse");
    let describe = [
        entry("CropBox", "dup /MediaBox get") + " {=only ( ) print} forall",
        entry("Rotate", "0") + " =only ( ) print",
        entry("UserUnit", "1") + " =only ( ) print",
        entry("UsesTransparency", "false") + " {1} {0} ifelse =only pop",
    ];
    let open = format!("({}) (r) file runpdfbegin", pdf.path());
    // Ghostscript would keep each page that it reads a second time, so a long file is opened anew.
    format!(
        "{GARBAGE_BYTES} setvmthreshold /Reopen {{{{runpdfend {open}}} if}} def\n\
         {open} /Count pdfpagecount def {}\n\
         Count {MOST_PAGES} le {{1 1 Count {{pdfgetpage {}}} for}} if\n\
         Count 100 gt Reopen",
        answer("Count =only"),
        answer(&describe.join(" ")),
    )
}

fn read_pages(interpreter: &mut Interpreter) -> io::Result<Vec<Page>> {
    let count = interpreter.next_answer()?.and_then(|count| count.parse().ok());
    let count: usize = count.filter(|count| *count > 0).ok_or_else(|| interpreter.complaint())?;
    if count > MOST_PAGES {
        return Err(io::Error::other(Problem::new(
            format!("The document has more than {MOST_PAGES} pages."),
            "Split it.",
        )));
    }
    let page = |index| {
        let words = interpreter.next_answer()?.unwrap_or_default();
        let numbers: Vec<f64> = words.split_whitespace().filter_map(|it| it.parse().ok()).collect();
        let [x0, y0, x1, y1, degrees, unit, transparency] = numbers[..] else {
            return Err(interpreter.complaint());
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

fn program(canvases: &[Canvas]) -> String {
    let (mut program, mut device, mut opened) = (String::new(), None, Vec::new());
    for Canvas { size, overlay, pages } in canvases {
        // An overlay's context is named after its file.
        let overlay = overlay.map(|(it, matrix)| (it.file.path(), it.page, matrix));
        if let Some((path, ..)) = overlay.as_ref().filter(|it| !opened.contains(&it.0)) {
            let context = "<< /Printed true >> .PDFInit";
            let open = format!("({path}) (r) file 1 index .PDFStream dup .PDFInfo pop");
            let _ = writeln!(program, "userdict ({path}) {context} {open} put");
            opened.push(path.clone());
        }
        let overlay = overlay.map(|(path, page, it)| (format!("userdict ({path}) get"), page, it));
        let own = pages.iter().map(|(page, matrix)| ("PDFFile".to_owned(), *page, *matrix));
        let all: Vec<_> = overlay.into_iter().chain(own).collect();
        let is_transparent = all.iter().any(|(_, page, _)| page.has_transparency);
        if device.replace((*size, is_transparent)) != Some((*size, is_transparent)) {
            let Paper { width, height } = size;
            let entries =
                format!("/PageSize [{width} {height}] /PageUsesTransparency {is_transparent}");
            let _ = writeln!(program, "<< {entries} >> setpagedevice");
        }
        for (file, Page { index, bounds: [x0, y0, x1, y1], .. }, matrix) in all {
            let clip = format!("{x0} {y0} {} {} rectclip", x1 - x0, y1 - y0);
            let _ = writeln!(
                program,
                "gsave {matrix} concat {clip} {file} {index} .PDFDrawPage grestore"
            );
        }
        let _ = writeln!(program, "showpage {}", answer(""));
    }
    program + "runpdfend\n"
}

/// A line for each canvas: its size, and then each page's index and matrix.
fn quick_program(canvases: &[Canvas]) -> String {
    let line = |canvas: &Canvas| {
        let pages =
            canvas.pages.iter().flat_map(|(page, it)| [page.index as f64].into_iter().chain(it.0));
        let numbers = [canvas.size.width, canvas.size.height].into_iter().chain(pages);
        liblp::name::join(numbers, " ") + "\n"
    };
    canvases.iter().map(line).collect()
}

/// The width and height from the header of a PBM, PGM or PPM picture, which has so many numbers.
pub fn read_size(input: &mut impl BufRead, count: usize) -> io::Result<(usize, usize)> {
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

fn read_bitmap(input: &mut impl BufRead, mut page: Bitmap) -> io::Result<Bitmap> {
    (page.width, page.height) = read_size(input, 2)?;
    page.rows.resize(page.width.div_ceil(8) * page.height, 0);
    input.read_exact(&mut page.rows)?;
    // The bits that fill up each row's last byte are not always blank.
    let (length, mask) = (page.width.div_ceil(8), 0xffu8 << (7 - (page.width + 7) % 8));
    page.rows.iter_mut().skip(length - 1).step_by(length).for_each(|last| *last &= mask);
    Ok(page)
}

/// A page is larger than a pipe, so the next is read meanwhile, or the interpreter would wait.
pub fn each_bitmap(
    input: &mut (impl BufRead + Send),
    count: usize,
    mut take: impl FnMut(&mut Bitmap) -> io::Result<()>,
) -> io::Result<()> {
    std::thread::scope(|scope| {
        let ((fill, filled), (give_back, spare)) = (mpsc::sync_channel(0), mpsc::channel());
        scope.spawn(move || {
            let mut pages =
                (0..count).map(|_| read_bitmap(input, spare.try_recv().unwrap_or_default()));
            // It ends early when `take` has failed.
            let _ = pages.try_for_each(|page| fill.send(page));
        });
        filled.into_iter().try_for_each(|page| {
            let mut page = page?;
            take(&mut page).map(|()| _ = give_back.send(page))
        })
    })
}
