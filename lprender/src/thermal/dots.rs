//! Makes grey into black and white: sharply at edges, so that barcodes scan, and dithered elsewhere.

use std::io::{self, BufRead};

use crate::fonts::Bitmap;
use crate::pages::read_size;

/// Up to here a dot is black, as in bars of dark blue, and from there white, as in scanned paper.
const BLACK: u8 = 56;
const WHITE: u8 = 228;
/// Neighbours that differ by this much lie on an edge; beside white, by half as much.
const EDGE_CONTRAST: u8 = 96;

/// A byte for each dot, from 0 for black.
#[derive(Default)]
pub struct Grey {
    pub width: usize,
    pub height: usize,
    dots: Vec<u8>,
}

/// Bayer's pattern: from 0 to 63.
fn dither_rank(x: usize, y: usize) -> usize {
    (0..3).fold(0, |rank, bit| rank << 2 | ((x ^ y) >> bit & 1) << 1 | y >> bit & 1)
}

impl Grey {
    /// Takes the next PGM picture.
    pub fn read(&mut self, input: &mut impl BufRead) -> io::Result<()> {
        (self.width, self.height) = read_size(input, 3)?;
        self.dots.resize(self.width * self.height, 0);
        input.read_exact(&mut self.dots)
    }

    fn row(&self, y: usize) -> &[u8] {
        &self.dots[y * self.width..][..self.width]
    }

    /// The left, top, right and bottom of what is not white.
    pub fn ink(&self) -> Option<[usize; 4]> {
        let is_ink = |dot: &u8| *dot < WHITE;
        let of_row = |y| {
            let row = self.row(y);
            Some([row.iter().position(is_ink)?, y, row.iter().rposition(is_ink)? + 1, y + 1])
        };
        let union = |a: [usize; 4], b: [usize; 4]| [a[0].min(b[0]), a[1], a[2].max(b[2]), b[3]];
        (0..self.height).filter_map(of_row).reduce(union)
    }

    pub fn to_bitmap(&self) -> Bitmap {
        let mut bitmap = Bitmap::blank(self.width, self.height);
        for (y, bytes) in bitmap.rows.chunks_mut(self.width.div_ceil(8)).enumerate() {
            let rows = [y.saturating_sub(1), y, (y + 1).min(self.height - 1)].map(|y| self.row(y));
            let (whole, rest) = rows[1].as_chunks::<8>();
            let last = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(u8::MAX));
            for (index, (byte, dots)) in
                bytes.iter_mut().zip(whole.iter().chain([&last])).enumerate()
            {
                *byte = match u64::from_ne_bytes(*dots) {
                    u64::MAX => 0,
                    0 => u8::MAX,
                    _ => (0..8).fold(0, |byte, at| {
                        let dot = dots[at];
                        byte << 1
                            | u8::from(
                                dot <= BLACK || (dot < WHITE && is_black(rows, 8 * index + at, y)),
                            )
                    }),
                };
            }
        }
        bitmap
    }
}

/// For a grey dot in the middle one of three rows.
fn is_black(rows: [&[u8]; 3], x: usize, y: usize) -> bool {
    let (left, right) = (x.saturating_sub(1), (x + 1).min(rows[1].len() - 1));
    let (mut dark, mut light) = (u8::MAX, 0);
    for row in rows {
        dark = dark.min(row[left]).min(row[x]).min(row[right]);
        light = light.max(row[left]).max(row[x]).max(row[right]);
    }
    let (dot, contrast) = (rows[1][x], light - dark);
    if contrast >= if light >= WHITE { EDGE_CONTRAST / 2 } else { EDGE_CONTRAST } {
        return dot <= dark + contrast / 2;
    }
    usize::from(dot - BLACK) * 64 < (dither_rank(x, y) + 1) * usize::from(WHITE - BLACK)
}
