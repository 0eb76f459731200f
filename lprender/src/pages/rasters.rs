//! Reads PWG Raster (PWG 5102.4) and Apple's raster, as phones and desktops send them.

use std::io::{self, BufRead, Read, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use liblp::Problem;

use super::interpreter::MOST_PAGES;
use super::picture_pdf::Picture;
use super::tiff_tags::MOST_BYTES;
use crate::raster::PWG_HEADER_LENGTH;

const APPLE_HEADER_LENGTH: usize = 32;

fn damaged(why: &str) -> io::Error {
    let cause = format!("The raster is damaged, too large or of a rare kind ({why}).");
    io::Error::other(Problem::new(cause, "Send it again, or as a PDF."))
}

fn fill(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<()> {
    input.read_exact(buffer).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => damaged("it is cut short"),
        _ => error,
    })
}

fn byte(input: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    fill(input, &mut byte).map(|()| byte[0])
}

/// What a page's header says.
struct Header {
    width: u32,
    height: u32,
    dots_per_inch: (u32, u32),
    colours: usize,
    bits: u32,
    /// Its samples count ink, and not light.
    is_ink: bool,
}

impl Header {
    fn read(input: &mut impl Read, is_apple: bool) -> io::Result<Self> {
        let mut bytes = vec![0; if is_apple { APPLE_HEADER_LENGTH } else { PWG_HEADER_LENGTH }];
        fill(input, &mut bytes)?;
        let number = |at: usize| u32::from_be_bytes(bytes.as_chunks().0[at / 4]);
        let (colours, is_ink) =
            match (is_apple, if is_apple { bytes[1].into() } else { number(400) }) {
                (true, 0 | 4) | (false, 0 | 18) => (1, false),
                (false, 3) => (1, true),
                (true, 1 | 3 | 5) | (false, 1 | 19 | 20) => (3, false),
                (_, 6) => (4, true),
                _ => return Err(damaged("its colour space")),
            };
        let [width, height, across, down] =
            if is_apple { [12, 16, 20, 20] } else { [372, 376, 276, 280] }.map(number);
        let bits = if is_apple { u32::from(bytes[0]) / colours as u32 } else { number(384) };
        let header = Self { width, height, dots_per_inch: (across, down), colours, bits, is_ink };
        if !matches!((bits, colours), (1, 1) | (8 | 16, _)) {
            return Err(damaged("its bits for each dot"));
        }
        match header.row_length().checked_mul(height as usize) {
            Some(1..=MOST_BYTES) => Ok(header),
            _ => Err(damaged("a page has no dots, or over 512 MiB")),
        }
    }

    fn row_length(&self) -> usize {
        (self.width as usize * self.colours * self.bits as usize).div_ceil(8)
    }

    /// Runs count in dots, or in bytes where a dot is smaller.
    fn read_row(&self, input: &mut impl Read, row: &mut [u8]) -> io::Result<()> {
        let (unit, mut rest) = ((self.colours * self.bits as usize).div_ceil(8), row);
        while !rest.is_empty() {
            let code = usize::from(byte(input)?);
            if code == 128 {
                rest.fill(if self.is_ink { 0 } else { 0xff });
                break;
            }
            let count = if code < 128 { code + 1 } else { 257 - code };
            let run =
                rest.split_off_mut(..count * unit).ok_or_else(|| damaged("a row is too long"))?;
            let given = if code < 128 { unit } else { run.len() };
            fill(input, &mut run[..given])?;
            (given..run.len()).for_each(|at| run[at] = run[at - unit]);
        }
        Ok(())
    }

    fn read_page(&self, input: &mut impl Read) -> io::Result<Picture> {
        let mut dots = ZlibEncoder::new(Vec::new(), Compression::fast());
        let (mut row, mut left) = (vec![0; self.row_length()], self.height);
        while left > 0 {
            let times = (u32::from(byte(input)?) + 1).min(left);
            self.read_row(input, &mut row)?;
            (0..times).try_for_each(|_| dots.write_all(&row))?;
            left -= times;
        }
        let is_black = self.is_ink && self.colours == 1;
        Ok(Picture {
            width: self.width,
            height: self.height,
            dots_per_inch: Some((self.dots_per_inch.0.into(), self.dots_per_inch.1.into())),
            orientation: 1,
            colours: self.colours,
            bits: self.bits as u8,
            coding: if is_black {
                "/Filter /FlateDecode /Decode [1 0]"
            } else {
                "/Filter /FlateDecode"
            },
            data: dots.finish()?,
        })
    }
}

/// Gives each page to `take`.
pub fn read(
    mut input: impl BufRead,
    mut take: impl FnMut(Picture) -> io::Result<()>,
) -> io::Result<()> {
    let mut start = [0; 4];
    fill(&mut input, &mut start)?;
    let is_apple = match &start {
        b"RaS2" => false,
        b"UNIR" => true,
        _ => return Err(damaged("it has no header")),
    };
    let mut rest = [0; 8];
    fill(&mut input, &mut rest[..if is_apple { 8 } else { 0 }])?;
    let promised = u32::from_be_bytes(rest.as_chunks().0[1]) as usize;
    for count in 1..=MOST_PAGES + 1 {
        take(Header::read(&mut input, is_apple)?.read_page(&mut input)?)?;
        // A sender that does not know its count gives 0, or the highest number.
        if input.fill_buf()?.is_empty() && !(count + 1..=MOST_PAGES).contains(&promised) {
            break;
        }
    }
    Ok(())
}
