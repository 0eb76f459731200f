//! Takes pages of dots, adds the form and the offsets, and writes them for the printer or a preview.

use std::collections::BTreeMap;
use std::io::{self, Write};

use liblp::Text;
use liblp::language::Language;
use liblp::ticket::{Cut, Offset};

use super::media::Area;
use super::{escpos, labels};
use crate::fonts::Bitmap;
use crate::job::Job;
use crate::pages::{Pdf, Picture};
use crate::streams::deflate;

enum Target<'a> {
    Printer(&'a mut dyn Write),
    Preview(Pdf<'a>),
    Thumbnail(&'a mut dyn Write),
}

/// Writes one page after another.
pub struct Output<'a> {
    job: &'a Job,
    area: Area,
    overlays: BTreeMap<&'a Text, Bitmap>,
    target: Target<'a>,
    pages: usize,
    sheets: usize,
}

impl<'a> Output<'a> {
    pub fn new(
        job: &'a Job,
        overlays: BTreeMap<&'a Text, Bitmap>,
        output: &'a mut dyn Write,
    ) -> io::Result<Self> {
        let area = Area::of(job);
        let target = match (job.is_thumbnail, job.is_preview) {
            (true, _) => Target::Thumbnail(output),
            (_, true) => Target::Preview(Pdf::new(output, area.dots_per_inch.into())?),
            _ => Target::Printer(output),
        };
        Ok(Self { job, area, overlays, target, pages: 0, sheets: 0 })
    }

    pub fn page(&mut self, page: Bitmap) -> io::Result<()> {
        for side in self.job.sides(self.pages).filter(|side| !side.is_back) {
            let mut sheet = page.clone();
            if let Some(overlay) = side.overlay.map(|name| &self.overlays[name]) {
                sheet.height = sheet.height.max(overlay.height);
                sheet.rows.resize(sheet.rows.len().max(overlay.rows.len()), 0);
                sheet.rows.iter_mut().zip(&overlay.rows).for_each(|(dots, under)| *dots |= under);
            }
            if self.area.height.is_none() {
                sheet.height = sheet.inked_rows().end;
                sheet.rows.truncate(sheet.height * sheet.width.div_ceil(8));
            }
            if sheet.height > 0 {
                self.sheet(&self.shifted(sheet))?;
                self.sheets += 1;
            }
        }
        self.pages += 1;
        Ok(())
    }

    /// The picture moves, so the printer keeps no offset for the jobs that follow.
    fn shifted(&self, sheet: Bitmap) -> Bitmap {
        let dots = |offset: Option<&Offset>| {
            offset.map_or(0, |it| {
                (f64::from(it.0) / 2540.0 * f64::from(self.area.dots_per_inch)).round() as i32
            })
        };
        let by = (dots(self.job.values().left_offset()), dots(self.job.values().top_offset()));
        if by == (0, 0) {
            return sheet;
        }
        let mut moved = Bitmap::blank(sheet.width, sheet.height);
        moved.stamp(&sheet, by);
        moved
    }

    fn sheet(&mut self, sheet: &Bitmap) -> io::Result<()> {
        let (job, is_first) = (self.job, self.sheets == 0);
        match &mut self.target {
            Target::Thumbnail(output) if is_first => write_png(sheet, output),
            Target::Thumbnail(_) => Ok(()),
            Target::Preview(pdf) => pdf.page(&Picture {
                width: sheet.width as u32,
                height: sheet.height as u32,
                dots_per_inch: None,
                orientation: 1,
                colours: 1,
                bits: 1,
                coding: "/Decode [1 0] /Filter /FlateDecode",
                data: deflate(&sheet.rows)?,
            }),
            Target::Printer(output) => {
                match job.language {
                    Language::Zpl => labels::write_zpl(job, sheet, is_first, output)?,
                    Language::Epl => labels::write_epl(job, sheet, is_first, output)?,
                    _ => {
                        // Each part of a form is a slip of its own.
                        let is_apart =
                            job.values().cut() == Some(&Cut::EachPage) || job.sheets.parts > 1;
                        match (is_first, is_apart) {
                            (true, _) => output.write_all(escpos::RESET)?,
                            (_, true) => output.write_all(escpos::cut(job))?,
                            _ => {}
                        }
                        escpos::write_raster(sheet, output)?
                    }
                }
                // The printer can start on it while the next is drawn.
                output.flush()
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.target {
            Target::Preview(pdf) => pdf.finish(),
            Target::Printer(output) if self.job.language == Language::Escpos => {
                let cut = if self.sheets > 0 { escpos::cut(self.job) } else { b"" };
                output.write_all(&[cut, escpos::open_drawer(self.job)].concat())
            }
            _ => Ok(()),
        }
    }
}

fn write_png(sheet: &Bitmap, output: &mut dyn Write) -> io::Result<()> {
    let mut encoder = png::Encoder::new(output, sheet.width as u32, sheet.height as u32);
    encoder.set_depth(png::BitDepth::One);
    let light: Vec<u8> = sheet.rows.iter().map(|dots| !dots).collect();
    let mut writer = encoder.write_header()?;
    Ok(writer.write_image_data(&light).and_then(|()| writer.finish())?)
}
