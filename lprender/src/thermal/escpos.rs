//! The commands of a receipt printer for pictures, the cutter and the cash drawer.

use std::io::{self, Write};

use liblp::ticket::{Cut, Drawer};

use crate::fonts::Bitmap;
use crate::job::Job;

pub const RESET: &[u8] = b"\x1b@";
/// The smallest receive buffers hold 4 KiB.
const MOST_BAND_BYTES: usize = 3500;

/// Without a cut, the last line is fed past the tear bar.
pub fn cut(job: &Job) -> &'static [u8] {
    match job.values().cut() {
        Some(Cut::Partial | Cut::EachPage) => b"\x1dVB\0",
        Some(Cut::Full) => b"\x1dVA\0",
        Some(Cut::None) | None => b"\x1bd\x05",
    }
}

/// A pulse of 50 ms.
pub fn open_drawer(job: &Job) -> &'static [u8] {
    match job.values().drawer() {
        Some(Drawer::First) => b"\x1bp\0\x19\xfa",
        Some(Drawer::Second) => b"\x1bp\x01\x19\xfa",
        Some(Drawer::None) | None => b"",
    }
}

pub fn write_raster(page: &Bitmap, output: &mut dyn Write) -> io::Result<()> {
    let length = page.width.div_ceil(8);
    for band in page.rows.chunks(MOST_BAND_BYTES / length * length) {
        // A blank band is sent too, since printers differ in the unit by which they feed.
        let width = if band.iter().any(|dots| *dots != 0) { length } else { 1 };
        let size = [width, band.len() / length].map(|count| (count as u16).to_le_bytes());
        output.write_all(&[b"\x1dv0\0", size.as_flattened()].concat())?;
        band.chunks(length).try_for_each(|row| output.write_all(&row[..width]))?;
    }
    Ok(())
}
