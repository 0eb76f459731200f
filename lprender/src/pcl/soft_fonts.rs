//! Bitmaps that are sent once, as the characters of fonts that last until the next reset.

use std::collections::HashMap;
use std::hash::Hash;
use std::io::{self, Write};

use crate::fonts::Bitmap;

/// Clear of the numbers that sites give their own fonts.
const FIRST_FONT: usize = 30_000;
/// The lower codes are controls, and the blank.
const FIRST_CODE: usize = 33;
const CODES: usize = 256 - FIRST_CODE;
/// Well within the memory of any printer.
const MOST_BYTES: usize = 1 << 20;
const MOST_FONTS: usize = 24;
const LONGEST_BLOCK: usize = 32_000;

/// A font's number, and a code in it.
#[derive(Clone, Copy)]
pub struct Character {
    pub font: usize,
    pub code: u8,
}

/// The bitmaps that the printer has, by what they stand for.
pub struct SoftFonts<K> {
    dots_per_inch: u32,
    known: HashMap<K, Character>,
    bytes: usize,
}

impl<K: Hash + Eq> SoftFonts<K> {
    pub fn new(dots_per_inch: u32) -> Self {
        Self { dots_per_inch, known: HashMap::new(), bytes: 0 }
    }

    pub fn get(&self, key: &K) -> Option<Character> {
        self.known.get(key).copied()
    }

    pub fn is_full(&self) -> bool {
        self.bytes > MOST_BYTES || self.known.len() >= MOST_FONTS * CODES
    }

    /// The printer has been reset.
    pub fn forget(&mut self) {
        *self = Self::new(self.dots_per_inch);
    }

    /// Only between pages, since the printer ends a page whose font is deleted.
    pub fn make_room(&mut self, output: &mut dyn Write) -> io::Result<()> {
        if self.is_full() {
            for font in 0..self.known.len().div_ceil(CODES) {
                write!(output, "\x1b*c{}d2F", FIRST_FONT + font)?;
            }
            self.forget();
        }
        Ok(())
    }

    /// `advance` is in dots.
    pub fn add(
        &mut self,
        key: K,
        bitmap: &Bitmap,
        advance: f64,
        output: &mut dyn Write,
    ) -> io::Result<Character> {
        let count = self.known.len();
        let character = Character {
            font: FIRST_FONT + count / CODES,
            code: (FIRST_CODE + count % CODES) as u8,
        };
        write!(output, "\x1b*c{}D", character.font)?;
        if count.is_multiple_of(CODES) {
            let header = self.header();
            write!(output, "\x1b)s{}W", header.len())?;
            output.write_all(&header)?;
        }
        write!(output, "\x1b*c{}E", character.code)?;
        let sizes = [
            bitmap.left,
            bitmap.top,
            bitmap.width as i32,
            bitmap.height as i32,
            (advance * 4.0).round() as i32,
        ];
        let sizes = sizes.map(|size| (size as i16).to_be_bytes()).concat();
        let mut descriptor = [&[4, 0, 14, 1, 0, 0][..], &sizes].concat();
        for block in bitmap.rows.chunks(LONGEST_BLOCK) {
            write!(output, "\x1b(s{}W", descriptor.len() + block.len())?;
            output.write_all(&[&descriptor[..], block].concat())?;
            descriptor = vec![4, 1];
        }
        self.bytes += bitmap.rows.len();
        self.known.insert(key, character);
        Ok(character)
    }

    /// A proportional font of 256 codes. Every printer knows format 0, which is for 300 dpi.
    fn header(&self) -> Vec<u8> {
        let dots = self.dots_per_inch as u16;
        let (size, format) = if dots == 300 { (64, 0) } else { (68, 20) };
        let mut header = vec![0; size.into()];
        let (baseline, cell, quarter_dots) = (dots, 2 * dots, 4 * dots);
        // Size, baseline, cell, symbol set 0Y, pitch, height, last code and resolution.
        let words = [
            (0, size),
            (6, baseline),
            (8, cell),
            (10, cell),
            (14, 25),
            (16, quarter_dots / 10),
            (18, quarter_dots / 6),
            (38, 255),
            (64, dots),
            (66, dots),
        ];
        for (at, word) in words.into_iter().filter(|(at, _)| *at < size) {
            header[at.into()..][..2].copy_from_slice(&word.to_be_bytes());
        }
        (header[2], header[3], header[13]) = (format, 2, 1);
        header
    }
}
