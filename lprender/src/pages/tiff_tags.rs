//! The directories of TIFF files and of Exif data, and palettes.

use super::interpreter::MOST_PAGES;

pub const MOST_BYTES: usize = 512 << 20;
const PHOTOMETRIC: usize = 262;
const ORIENTATION: usize = 274;
const PALETTE: u8 = 3;
const BLACK_IS_ZERO: u8 = 1;

fn number(file: &[u8], at: usize, length: usize) -> Option<usize> {
    let mut bytes = file.get(at..at + length)?.to_vec();
    if file.starts_with(b"II") {
        bytes.reverse();
    }
    Some(bytes.iter().fold(0, |number, byte| number << 8 | usize::from(*byte)))
}

fn directories(file: &[u8]) -> impl Iterator<Item = usize> {
    let next = |at: &usize| number(file, at + 2 + 12 * number(file, *at, 2)?, 4);
    std::iter::successors(number(file, 4, 4), next).take_while(|at| *at > 0).take(MOST_PAGES)
}

/// Where a tag's value is.
fn find(file: &[u8], directory: usize, tag: usize) -> Option<usize> {
    let mut entries = (0..number(file, directory, 2)?.min(200)).map(|at| directory + 2 + 12 * at);
    entries.find(|at| number(file, *at, 2) == Some(tag)).map(|at| at + 8)
}

pub fn orientation(exif: &[u8]) -> Option<u32> {
    let at = find(exif, directories(exif).next()?, ORIENTATION)?;
    number(exif, at, 2).map(|it| it as u32)
}

/// The tiff crate reads a picture that has a palette only if it claims to be grey.
pub fn mark_palettes_as_grey(file: &mut [u8]) {
    let low_byte = usize::from(file.starts_with(b"MM"));
    let values: Vec<_> = directories(file)
        .filter_map(|directory| Some(find(file, directory, PHOTOMETRIC)? + low_byte))
        .filter(|at| file.get(*at) == Some(&PALETTE))
        .collect();
    values.into_iter().for_each(|at| file[at] = BLACK_IS_ZERO);
}

/// `palette` has all the reds, then the greens, then the blues. Rows start on whole bytes.
pub fn look_up(rows: &[u8], (width, bits): (usize, usize), palette: &[u16]) -> Option<Vec<u8>> {
    let count = palette.len() / 3;
    if ![1, 2, 4, 8].contains(&bits) || count < 1 << bits || rows.len() * 24 / bits > MOST_BYTES {
        return None;
    }
    let dots = rows.chunks((width * bits).div_ceil(8).max(1)).flat_map(|row| {
        let index = move |x: usize| {
            let byte = row.get(x * bits / 8).copied().unwrap_or(0);
            usize::from(byte >> (8 - bits - x * bits % 8)) % (1 << bits)
        };
        (0..width).map(index)
    });
    Some(dots.flat_map(|at| [0, 1, 2].map(|ink| (palette[ink * count + at] >> 8) as u8)).collect())
}
