//! Text as dots, in the built-in typeface and the system's.

use std::collections::HashMap;
use std::io::{self, Write};

use liblp::Problem;

use super::documents::overlays;
use super::media::Area;
use super::output::Output;
use crate::fonts::{Bitmap, CELL, Piece, Placed, ShapeId, Typesetter};
use crate::job::Job;
use crate::text::{Geometry, Place, ROLL_LENGTH, Rows, Survey, Text, set_rows};

/// In points. Labels are never placed quite exactly.
const LABEL_MARGIN: f64 = 4.5;
/// 10 characters and 6 lines to the inch.
const LABEL_PITCH: (f64, f64) = (7.2, 12.0);
/// In dots, as a receipt printer's own font and line spacing.
const RECEIPT_PITCH: (f64, f64) = (12.0, 30.0);

pub fn set_text(job: &Job, text: &Text, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    let (area, format) = (Area::of(job), &job.format);
    let (margin, pitch) = match area.height {
        Some(_) => (LABEL_MARGIN, LABEL_PITCH),
        None => (0.0, (RECEIPT_PITCH.0 / area.scale(), RECEIPT_PITCH.1 / area.scale())),
    };
    let (paper, survey) = (area.paper(ROLL_LENGTH), Survey::of(text, format.tab_width)?);
    let geometry =
        Geometry::thermal(format, (paper, margin), pitch, &survey).map_err(io::Error::other)?;
    let mut printer = Printer {
        job,
        area,
        geometry: &geometry,
        output: Output::new(job, overlays(job)?, output)?,
        typesetter: Typesetter::new(),
        glyphs: HashMap::new(),
        page: None,
    };
    let mut warnings = set_rows(text, &geometry, job.pages.as_ref(), &mut printer)?;
    printer.end_page()?;
    printer.output.finish()?;
    warnings.extend(printer.typesetter.unprintable.warning());
    let cause = "On labels and receipts, text has one typeface, and its pages are not grouped.";
    warnings.extend((format.group > 1 || !format.has_usual_font()).then(|| Problem::note(cause)));
    Ok(warnings)
}

/// The shapes of a piece, from its left edge.
pub fn shapes_of(piece: Piece) -> Vec<Placed> {
    match piece {
        Piece::Resident(_) => Vec::new(),
        Piece::Drawn(shape) => vec![Placed { shape, x: 0.0, y: 0.0 }],
        Piece::Joined { glyphs, .. } => glyphs,
    }
}

struct Printer<'a> {
    job: &'a Job,
    area: Area,
    geometry: &'a Geometry,
    output: Output<'a>,
    typesetter: Typesetter,
    /// By shape, and by the width of a column in hundredths of a dot.
    glyphs: HashMap<(ShapeId, u32), Bitmap>,
    /// As it is read.
    page: Option<Bitmap>,
}

impl Printer<'_> {
    fn end_page(&mut self) -> io::Result<()> {
        let Some(mut page) = self.page.take() else { return Ok(()) };
        for _ in 0..u8::from(self.geometry.is_turned) + 2 * u8::from(self.job.is_reversed()) {
            page = page.turned();
        }
        if self.area.height.is_none() && (self.geometry.is_turned || self.job.is_reversed()) {
            let blank = page.inked_rows().start;
            page.rows.drain(..blank * page.width.div_ceil(8));
            page.height -= blank;
        }
        self.output.page(page)
    }

    /// `more` moves it right by so many dots.
    fn put(&mut self, place: Place, text: &str, first_column: usize, more: f64) {
        let (geometry, scale) = (self.geometry, self.area.scale());
        let width = geometry.column_width * place.squeeze * scale;
        let size = (width as f32 * 1000.0 / CELL, (geometry.type_height * scale) as f32);
        let y = (geometry.top + place.row as f64 * geometry.row_height + geometry.baseline) * scale;
        let mut column = first_column;
        for piece in self.typesetter.set(text, place.source_line, &|_| false) {
            let x = geometry.left * scale + column as f64 * width + more;
            column += self.typesetter.columns(&piece);
            for Placed { shape, x: right, y: up } in shapes_of(piece) {
                let draw = || Bitmap::of(self.typesetter.shape(shape), size);
                let glyph = self.glyphs.entry((shape, (width * 100.0) as u32)).or_insert_with(draw);
                let origin = (x as f32 + right * size.0 / 1000.0, y as f32 - up * size.1 / 1000.0);
                let origin = (origin.0.round() as i32, origin.1.round() as i32);
                self.page.iter_mut().for_each(|page| page.stamp(glyph, origin));
            }
        }
    }
}

impl Rows for Printer<'_> {
    fn begin_page(&mut self, _: u64) -> io::Result<()> {
        self.end_page()?;
        let (width, height) = self.geometry.paper.turned(self.geometry.is_turned);
        let dots = |length: f64| (length * self.area.scale()).round() as usize;
        self.page = Some(Bitmap::blank(dots(width), dots(height)));
        Ok(())
    }

    fn plain_row(&mut self, place: Place, text: &str) -> io::Result<()> {
        self.row(place, text, &[])
    }

    fn row(&mut self, place: Place, text: &str, strikes: &[(usize, char)]) -> io::Result<()> {
        self.put(place, text, 0, 0.0);
        // A dot to the right, so that a character over itself is bold.
        strikes
            .iter()
            .for_each(|(column, it)| self.put(place, it.encode_utf8(&mut [0; 4]), *column, 1.0));
        Ok(())
    }
}
