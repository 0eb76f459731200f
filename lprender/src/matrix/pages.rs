//! Pages as bit images.

use std::io::{self, Write};

use super::head::{Head, choose_bin};
use crate::fonts::Bitmap;
use crate::job::Job;

/// The rows that one pass of 24 pins prints, or three passes of 8.
const BAND: usize = 24;

/// Writes one page after another.
pub struct PageWriter<'a> {
    head: Head,
    output: &'a mut dyn Write,
}

impl<'a> PageWriter<'a> {
    pub fn new(job: &Job, output: &'a mut dyn Write) -> io::Result<Self> {
        output.write_all(&choose_bin(job))?;
        Ok(Self { head: Head::of(job), output })
    }

    pub fn page(&mut self, page: &Bitmap) -> io::Result<()> {
        let width_of =
            |y: usize| page.row(y).iter().rposition(|byte| *byte != 0).map_or(0, |at| 8 * at + 8);
        let (passes, mut at, mut y) = (BAND / self.head.pins(), 0, 0);
        while let Some(top) = (y..page.height).find(|y| width_of(*y) > 0) {
            for first in top..top + passes {
                let rows = (first..page.height.min(top + BAND)).step_by(passes);
                let width = rows.map(width_of).max().unwrap_or(0).min(page.width);
                if width > 0 {
                    self.feed(first - std::mem::replace(&mut at, first))?;
                    self.head.fire(
                        page,
                        (width, first, passes),
                        self.head.resolution().0,
                        self.output,
                    )?;
                    self.output.write_all(b"\r")?;
                }
            }
            y = top + BAND;
        }
        self.output.write_all(b"\x0c")
    }

    fn feed(&mut self, mut rows: usize) -> io::Result<()> {
        while rows > 0 {
            let step = rows.min(255);
            self.output.write_all(&[0x1b, b'J', step as u8])?;
            rows -= step;
        }
        Ok(())
    }
}
