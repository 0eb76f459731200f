//! Text in the printer's code page, with the characters that it lacks as bit images.

use std::io::{self, Write};

use encoding_rs::{ISO_8859_2, ISO_8859_15, SHIFT_JIS, UTF_8};
use liblp::Problem;
use liblp::language::Language;
use liblp::layout::Pitch;

use super::head::{Head, choose_bin};
use crate::commands::{self, Syntax, Typewriter};
use crate::fonts::{Bitmap, CELL, Piece, Placed, Typesetter};
use crate::job::Job;
use crate::measure::{self, POINTS_PER_INCH, USUAL_LINE_COUNT};
use crate::text::{Charset, CodePage, Text, printers_byte};

/// Each pitch is a whole number of these dots.
const DOTS_PER_INCH: u32 = 120;
/// What printers have as they come.
const USUAL_CODE_PAGE: Charset = Charset::Dos(437);

/// The interface has set the pitch and the page length.
pub fn type_text(job: &Job, text: &Text, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    let format = &job.format;
    let cpi = format.cpi.map_or(10.0, |cpi| match cpi {
        Pitch::Exactly(cpi) => measure::per_inch(cpi),
        Pitch::Compressed => 20.0,
    });
    output.write_all(&choose_bin(job))?;
    let mut rows = format.length.map_or(USUAL_LINE_COUNT, |it| measure::line_count(it, format.lpi));
    let lpi = format.lpi.map_or(6.0, measure::per_inch);
    match format.paper {
        _ if format.length.is_some() => {}
        Some(paper) => {
            rows = ((paper.height / POINTS_PER_INCH * lpi) as u32).clamp(1, 127);
            output.write_all(&[0x1b, b'C', rows as u8])?;
        }
        None => rows = (f64::from(rows) * lpi / 6.0) as u32,
    }
    let charset = job.code_page().unwrap_or(USUAL_CODE_PAGE);
    let mut printer = Printer {
        job,
        output,
        head: Head::of(job),
        code_page: CodePage::new(charset),
        is_code_page_selected: false,
        pitch: if cpi > 16.0 { [10, 12][usize::from(cpi > 18.0)] } else { cpi as u32 },
        is_condensed: cpi > 16.0,
        is_doubled: false,
        has_drawn_wide: false,
        typesetter: Typesetter::new(),
    };
    let paging = (rows.max(1) as usize, job.pages.as_ref(), job.runs_on());
    let mut typed = commands::type_text(text, paging, &mut printer)?;
    if typed.is_page_open && !job.runs_on() {
        printer.output.write_all(b"\r\x0c")?;
    }
    typed.warnings.extend(printer.typesetter.unprintable.warning());
    typed.warnings.extend((printer.has_drawn_wide && printer.head == Head::Pins9).then(|| {
        Problem::new(
            "Chinese, Japanese and Korean are hard to read from 9 pins.",
            "Name the printer's code page with lpadmin -I, or its 24 pins with -o printer-resolution=180dpi.",
        )
    }));
    Ok(typed.warnings)
}

struct Printer<'a> {
    job: &'a Job,
    output: &'a mut dyn Write,
    head: Head,
    code_page: Option<CodePage>,
    is_code_page_selected: bool,
    /// Characters to the inch, before condensing.
    pitch: u32,
    is_condensed: bool,
    is_doubled: bool,
    has_drawn_wide: bool,
    typesetter: Typesetter,
}

/// The two numbers of Epson's `ESC ( t`.
fn epson_table(charset: Charset) -> Option<[u8; 2]> {
    const DOS: [(u16, u8); 12] = [
        (437, 1),
        (850, 3),
        (855, 6),
        (860, 7),
        (863, 8),
        (865, 9),
        (852, 10),
        (857, 11),
        (866, 14),
        (869, 15),
        (861, 24),
        (858, 44),
    ];
    match charset {
        Charset::Dos(page) => DOS.iter().find(|(known, _)| *known == page).map(|(_, it)| [*it, 0]),
        Charset::Latin1 => Some([29, 16]),
        Charset::Standard(it) if it == ISO_8859_15 => Some([29, 15]),
        Charset::Standard(it) if it == ISO_8859_2 => Some([127, 2]),
        _ => None,
    }
}

impl Printer<'_> {
    fn selection(&self) -> Vec<u8> {
        // Without it, the bytes from 128 to 159 are controls.
        const ALL_PRINTABLE: &[u8] = b"\x1b6";
        match (self.job.code_page(), self.job.language) {
            (Some(Charset::Standard(it)), _) if it == SHIFT_JIS || it == UTF_8 => Vec::new(),
            (Some(Charset::Standard(it)), _) if !it.is_single_byte() => b"\x1c&".into(),
            (Some(Charset::Dos(page)), Language::Proprinter) => {
                [b"\x1b[T\x04\0\0\0", &page.to_be_bytes()[..], ALL_PRINTABLE].concat()
            }
            (_, Language::Proprinter) => ALL_PRINTABLE.into(),
            (named, _) => {
                let table =
                    named.and_then(epson_table).map(|it| [&b"\x1b(t\x03\0\x01"[..], &it].concat());
                [&table.unwrap_or_default(), &b"\x1bt\x01"[..], ALL_PRINTABLE].concat()
            }
        }
    }

    fn column_width(&self) -> usize {
        let dots = match (self.pitch, self.is_condensed) {
            (10, true) => 7,
            (12, true) => 6,
            (pitch, _) => DOTS_PER_INCH / pitch.max(1),
        };
        (dots as usize) << usize::from(self.is_doubled)
    }

    fn draw(&mut self, columns: usize, glyphs: &[Placed]) -> io::Result<()> {
        let (column, pins) = (self.column_width(), self.head.pins());
        let mut picture = Bitmap::blank(columns * column, pins);
        // In type sizes and in rows: all that the head covers, down to the baseline.
        let (size, baseline) = match (self.head, columns == 2 && glyphs.len() == 1) {
            (Head::Pins9, false) => (9.0, 7),
            (Head::Pins9, true) => (8.0, 7),
            (Head::Pins24, false) => (26.0, 19),
            (Head::Pins24, true) => (24.0, 21),
        };
        let scale = (column as f32 * 1000.0 / CELL, size);
        for placed in glyphs {
            let origin = (
                (placed.x * scale.0 / 1000.0) as i32,
                baseline - (placed.y * size / 1000.0) as i32,
            );
            picture.stamp(&Bitmap::of(self.typesetter.shape(placed.shape), scale), origin);
        }
        self.head.fire(&picture, (picture.width, 0, 1), DOTS_PER_INCH, self.output)
    }
}

impl Typewriter for Printer<'_> {
    fn syntax(&self) -> Syntax {
        match self.job.language {
            Language::Proprinter => Syntax::Proprinter,
            _ => Syntax::Escp { has_24_pins: self.head == Head::Pins24 },
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.output.write_all(bytes)
    }

    fn command(&mut self, bytes: &[u8]) -> io::Result<bool> {
        let is_ibm = self.job.language == Language::Proprinter;
        match *bytes {
            [0x1b, 0x19, ..] if self.job.has_fixed_source() => return Ok(false),
            [0x1b, b'@'] => {
                (self.pitch, self.is_condensed, self.is_doubled) = (10, false, false);
                self.is_code_page_selected = false;
            }
            [0x1b, b'P'] => self.pitch = 10,
            [0x1b, b'M' | b':'] => self.pitch = 12,
            [0x1b, b'g'] => self.pitch = 15,
            [0x0f] | [0x1b, 0x0f] => self.is_condensed = true,
            [0x12] if is_ibm => (self.pitch, self.is_condensed) = (10, false),
            [0x12] => self.is_condensed = false,
            [0x1b, b'W', on] => self.is_doubled = on & 1 == 1,
            [0x1b, b'!', modes] => {
                (self.pitch, self.is_condensed) =
                    ([10, 12][usize::from(modes & 1)], modes & 4 != 0);
                self.is_doubled = modes & 32 != 0;
            }
            _ => {}
        }
        self.output.write_all(bytes)?;
        Ok(bytes.get(1).is_some_and(|code| b"0123+ABCJNj(.".contains(code)))
    }

    fn characters(&mut self, text: &str, source_line: u64) -> io::Result<()> {
        let code_page = &self.code_page;
        let encode = |it: char| match it {
            ' '..='~' => Some(vec![it as u8]),
            // The few of code page 437 are for formulas, and would not match the others.
            'Ͱ'..='Ͽ' if self.job.code_page().is_none() => None,
            _ => {
                printers_byte(it).map(|byte| vec![byte]).or_else(|| code_page.as_ref()?.encode(it))
            }
        };
        let pieces = self.typesetter.set(text, source_line, &|it| encode(it).is_some());
        let encoded: Vec<_> = pieces
            .iter()
            .map(|piece| match piece {
                Piece::Resident(character) => encode(*character),
                _ => None,
            })
            .collect();
        // Bytes that are the printer's own leave its table alone, unless that has been named.
        let needs_table =
            self.job.code_page().is_some() || !text.chars().any(|it| printers_byte(it).is_some());
        for (piece, bytes) in pieces.iter().zip(encoded) {
            let columns = self.typesetter.columns(piece);
            match (piece, bytes) {
                (_, Some(bytes)) => {
                    if !bytes.is_ascii()
                        && needs_table
                        && !std::mem::replace(&mut self.is_code_page_selected, true)
                    {
                        self.output.write_all(&self.selection())?;
                    }
                    self.output.write_all(&bytes)?;
                }
                (Piece::Drawn(shape), _) if columns == 0 => {
                    self.output.write_all(b"\x08")?;
                    self.draw(1, &[Placed { shape: *shape, x: CELL, y: 0.0 }])?;
                }
                (Piece::Drawn(shape), _) => {
                    self.has_drawn_wide |= columns == 2;
                    self.draw(columns, &[Placed { shape: *shape, x: 0.0, y: 0.0 }])?;
                }
                (Piece::Joined { glyphs, .. }, _) => self.draw(columns.min(1000), glyphs)?,
                (Piece::Resident(_), None) => {}
            }
        }
        Ok(())
    }
}
