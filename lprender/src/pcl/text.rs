//! Text without commands, laid out row by row.

use std::io::{self, Write};

use liblp::Problem;

use super::characters::Characters;
use super::frame;
use crate::job::Job;
use crate::measure::{EDGE, POINTS_PER_INCH, Paper};
use crate::text::{Geometry, Place, Rows, Survey, Text, set_rows};

/// Where the paper is not known: what fits on both A4 and Letter.
const EITHER_PAPER: Paper = Paper { width: Paper::A4.width, height: Paper::LETTER.height };

pub fn geometry(job: &Job, survey: &Survey) -> io::Result<Geometry> {
    let usual = || if job.format.is_form { Paper::usual() } else { EITHER_PAPER };
    Geometry::new(&job.format, job.paper().unwrap_or_else(usual), survey).map_err(io::Error::other)
}

pub fn set_text(job: &Job, text: &Text, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    let geometry = geometry(job, &Survey::of(text, job.format.tab_width)?)?;
    let characters = Characters::new(job, frame::resolution(job), geometry.column_width);
    let mut printer = Printer { job, geometry: &geometry, output, characters, has_begun: false };
    let mut warnings = set_rows(text, &geometry, job.pages.as_ref(), &mut printer)?;
    if printer.has_begun {
        printer.output.write_all(&[b"\x0c", &frame::end()[..]].concat())?;
    }
    warnings.extend(printer.characters.typesetter.unprintable.warning());
    Ok(warnings)
}

struct Printer<'a> {
    job: &'a Job,
    geometry: &'a Geometry,
    output: &'a mut dyn Write,
    characters: Characters,
    has_begun: bool,
}

/// In 7,200ths of an inch, to which the printer also rounds the width of a column.
fn units(points: f64) -> i64 {
    (points * 100.0).round() as i64
}

impl Printer<'_> {
    fn set_pitch(&mut self, column_width: f64) -> io::Result<()> {
        self.characters.column_width = column_width;
        write!(self.output, "\x1b(s0p{:.2}h0s0b4099T", POINTS_PER_INCH / column_width)
    }

    fn move_to(&mut self, row: usize, column: usize) -> io::Result<()> {
        let Geometry { left, top, row_height, baseline, paper, .. } = *self.geometry;
        let format = &self.job.format;
        let is_exact = format.is_landscape() || format.has_overlay;
        let edge = if is_exact { frame::left_edge(paper, format.is_landscape()) } else { EDGE };
        let x = left - edge + column as f64 * self.characters.column_width;
        let y = top + row as f64 * row_height + baseline;
        write!(self.output, "\x1b*p{}x{}Y", units(x.max(0.0)), units(y))
    }
}

impl Rows for Printer<'_> {
    fn begin_page(&mut self, _: u64) -> io::Result<()> {
        if std::mem::replace(&mut self.has_begun, true) {
            self.output.write_all(b"\x0c")?;
            return self.characters.between_pages(self.output);
        }
        self.output.write_all(&frame::start(self.job, self.job.paper()))?;
        // No top margin, and no skip over the perforation.
        write!(self.output, "\x1b&l{}o0e0L\x1b&u7200D", u8::from(self.job.format.is_landscape()))?;
        self.set_pitch(self.geometry.column_width)
    }

    fn plain_row(&mut self, place: Place, text: &str) -> io::Result<()> {
        self.move_to(place.row, 0)?;
        self.output.write_all(text.as_bytes())
    }

    fn row(&mut self, place: Place, text: &str, strikes: &[(usize, char)]) -> io::Result<()> {
        if place.squeeze < 1.0 {
            self.set_pitch(self.geometry.column_width * place.squeeze)?;
        }
        self.move_to(place.row, 0)?;
        self.characters.print(text, place.source_line, self.output)?;
        for &(column, strike) in strikes {
            self.move_to(place.row, column)?;
            // A little to the right, so that a character over itself is bold.
            self.output.write_all(b"\x1b*p+24X")?;
            self.characters.print(
                strike.encode_utf8(&mut [0; 4]),
                place.source_line,
                self.output,
            )?;
        }
        if place.squeeze < 1.0 { self.set_pitch(self.geometry.column_width) } else { Ok(()) }
    }
}
