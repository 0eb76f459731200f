//! The print head's pins, and the commands that fire them.

use std::io::{self, Write};

use liblp::language::Language;
use liblp::ticket::MediaSource;

use crate::fonts::Bitmap;
use crate::job::Job;

/// Every printer takes the commands for 9 pins, though one with 24 prints them a fifth too tall.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Head {
    Pins9,
    Pins24,
}

impl Head {
    pub fn of(job: &Job) -> Self {
        match job.dots_per_inch() {
            Some(180 | 360) if job.language == Language::Escp => Self::Pins24,
            _ => Self::Pins9,
        }
    }

    /// How many print pictures.
    pub fn pins(self) -> usize {
        if self == Self::Pins9 { 8 } else { 24 }
    }

    /// For pages: dots to the inch, across and down. `ESC J` counts in the second.
    pub fn resolution(self) -> (u32, u32) {
        if self == Self::Pins9 { (120, 216) } else { (180, 180) }
    }

    /// Prints `width` columns of dots. Pin N takes the row `top + N * step`.
    pub fn fire(
        self,
        bitmap: &Bitmap,
        (width, top, step): (usize, usize, usize),
        dots_per_inch: u32,
        output: &mut dyn Write,
    ) -> io::Result<()> {
        output.write_all(match (self, dots_per_inch) {
            (Self::Pins9, _) => b"\x1bL",
            (Self::Pins24, 120) => b"\x1b*\x21",
            (Self::Pins24, _) => b"\x1b*\x27",
        })?;
        output.write_all(&(width as u16).to_le_bytes())?;
        let eight_pins = |x, first: usize| {
            (first..first + 8)
                .fold(0, |byte, pin| byte << 1 | u8::from(bitmap.is_set(x, top + pin * step)))
        };
        let columns = (0..width)
            .flat_map(|x| (0..self.pins()).step_by(8).map(move |first| eight_pins(x, first)));
        output.write_all(&columns.collect::<Vec<_>>())
    }
}

/// The command for a bin of the sheet feeder.
pub fn choose_bin(job: &Job) -> Vec<u8> {
    match job.values().media_source() {
        Some(MediaSource::Tray(bin @ 1..=2)) => vec![0x1b, 0x19, b'0' + *bin as u8],
        _ => Vec::new(),
    }
}
