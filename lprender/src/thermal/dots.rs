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

    fn is_black(&self, x: usize, y: usize) -> bool {
        let around = |at: usize, length: usize| at.saturating_sub(1)..(at + 2).min(length);
        let neighbours = around(y, self.height).flat_map(|y| &self.row(y)[around(x, self.width)]);
        let (dark, light) =
            neighbours.fold((u8::MAX, 0), |(dark, light), it| (dark.min(*it), light.max(*it)));
        let (dot, contrast) = (self.row(y)[x], light - dark);
        if contrast >= if light >= WHITE { EDGE_CONTRAST / 2 } else { EDGE_CONTRAST } {
            return dot <= dark + contrast / 2;
        }
        usize::from(dot - BLACK) * 64 < (dither_rank(x, y) + 1) * usize::from(WHITE - BLACK)
    }

    pub fn to_bitmap(&self) -> Bitmap {
        let mut bitmap = Bitmap::blank(self.width, self.height);
        for (y, bytes) in bitmap.rows.chunks_mut(self.width.div_ceil(8)).enumerate() {
            for ((start, byte), dots) in (0..).step_by(8).zip(bytes).zip(self.row(y).chunks(8)) {
                if dots == [u8::MAX; 8] {
                    continue;
                }
                for (at, dot) in dots.iter().enumerate() {
                    let is_black = *dot <= BLACK || (*dot < WHITE && self.is_black(start + at, y));
                    *byte |= u8::from(is_black) << (7 - at);
                }
            }
        }
        bitmap
    }
}
