//! Pages of dots: their letters as soft fonts, and the rest as raster graphics.

use std::io::{self, Write};

use super::soft_fonts::SoftFonts;
use super::{frame, shapes};
use crate::fonts::Bitmap;
use crate::job::Job;
use crate::measure::Paper;

/// In bytes of a row.
const WORTH_PACKING: usize = 40;

/// Writes one page after another. Each is as wide as the printer's logical page.
pub struct PageWriter<'a> {
    output: &'a mut dyn Write,
    dots_per_inch: u32,
    fonts: SoftFonts<Bitmap>,
}

impl<'a> PageWriter<'a> {
    pub fn new(job: &Job, paper: Option<Paper>, output: &'a mut dyn Write) -> io::Result<Self> {
        let dots_per_inch = frame::resolution(job);
        output.write_all(&frame::start(job, paper))?;
        write!(output, "\x1b&l0o0e0L\x1b&u{dots_per_inch}D\x1b*t{dots_per_inch}R\x1b*r0F")?;
        Ok(Self { output, dots_per_inch, fonts: SoftFonts::new(dots_per_inch) })
    }

    pub fn page(&mut self, page: &mut Bitmap) -> io::Result<()> {
        self.fonts.make_room(self.output)?;
        // Smaller shapes are the dots of a halftone, which raster graphics send in fewer bytes.
        let mut found = shapes::find(page, self.dots_per_inch / 75..self.dots_per_inch / 3);
        found.sort_by_key(|shape| (shape.y, shape.x));
        let (mut font, mut y) = (None, None);
        for shape in found {
            let character = match self.fonts.get(&shape.bitmap) {
                Some(known) => known,
                None if self.fonts.is_full() => continue,
                None => self.fonts.add(shape.bitmap.clone(), &shape.bitmap, 0.0, self.output)?,
            };
            if font.replace(character.font) != Some(character.font) {
                write!(self.output, "\x1b({}X", character.font)?;
            }
            match y.replace(shape.y) == Some(shape.y) {
                true => write!(self.output, "\x1b*p{}X", shape.x)?,
                false => write!(self.output, "\x1b*p{}x{}Y", shape.x, shape.y)?,
            }
            self.output.write_all(&[character.code])?;
            shape.erase_from(page);
        }
        raster(page, self.output)?;
        self.output.write_all(b"\x0c")
    }

    pub fn finish(self) -> io::Result<()> {
        self.output.write_all(&frame::end())
    }
}

/// From the top left corner.
pub fn raster(page: &Bitmap, output: &mut dyn Write) -> io::Result<()> {
    output.write_all(b"\x1b*p0x0Y\x1b*r1A\x1b*b3M")?;
    let blank = vec![0; page.width.div_ceil(8)];
    let (mut before, mut skipped, mut coded) = (&blank[..], 0, Vec::new());
    let (mut packed, mut mode) = (Vec::new(), 3);
    for row in (0..page.height).map(|y| page.row(y)) {
        if row == blank {
            skipped += 1;
            continue;
        }
        if skipped > 0 {
            write!(output, "\x1b*b{}Y", std::mem::take(&mut skipped))?;
            before = &blank;
        }
        code_changes(before, row, &mut coded);
        let mut best = 3;
        // A tint changes with each row, but is the same all along one.
        if coded.len() > WORTH_PACKING {
            code_runs(row, &mut packed);
            if packed.len() < coded.len() {
                (coded, packed, best) = (packed, coded, 2);
            }
        }
        match std::mem::replace(&mut mode, best) == best {
            true => write!(output, "\x1b*b{}W", coded.len())?,
            false => write!(output, "\x1b*b{best}m{}W", coded.len())?,
        }
        output.write_all(&coded)?;
        before = row;
    }
    output.write_all(b"\x1b*rC")
}

/// Compression mode 3: up to 8 bytes that differ from the row before, after the distance to them.
fn code_changes(before: &[u8], row: &[u8], coded: &mut Vec<u8>) {
    coded.clear();
    let mut at = if row == before { row.len() } else { 0 };
    while let Some(distance) = (at..row.len()).position(|at| row[at] != before[at]) {
        let start = at + distance;
        at = start + (start..row.len()).take(8).take_while(|at| row[*at] != before[*at]).count();
        coded.push(((at - start - 1) << 5 | distance.min(31)) as u8);
        if let Some(rest) = distance.checked_sub(31) {
            coded.extend(std::iter::repeat_n(255, rest / 255).chain([(rest % 255) as u8]));
        }
        coded.extend(&row[start..at]);
    }
}

/// Compression mode 2: runs of up to 128 bytes, which are all the same or are given one by one.
fn code_runs(row: &[u8], coded: &mut Vec<u8>) {
    coded.clear();
    let mut rest = &row[..row.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1)];
    while let Some(first) = rest.first() {
        let most = &rest[..rest.len().min(128)];
        let mut length = most.iter().take_while(|byte| *byte == first).count();
        if length > 2 {
            coded.extend([(257 - length) as u8, *first]);
        } else {
            let next_run = most.windows(3).position(|it| it[0] == it[1] && it[1] == it[2]);
            length = next_run.unwrap_or(most.len());
            coded.push((length - 1) as u8);
            coded.extend(&rest[..length]);
        }
        rest = &rest[length..];
    }
}
