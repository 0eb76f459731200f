//! Reads hand-written files however they were saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use bstr::ByteSlice;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::problem::OnFile;
use crate::{Problem, Result};

/// The largest definition, script or configuration file that a command reads.
pub const MAX_FILE_SIZE: u64 = 16 << 20;

/// Drops a byte-order mark, turns UTF-16 into UTF-8, and ends lines with LF.
/// Bytes in a legacy code page stay as they are.
pub fn normalise(bytes: &[u8]) -> Vec<u8> {
    let text = to_ascii_compatible(bytes);
    let text = text.strip_suffix(b"\x1a").unwrap_or(&text);
    text.replace("\r\n", "\n").replace("\r", "\n")
}

/// Drops a byte-order mark and turns UTF-16 into UTF-8.
pub fn to_ascii_compatible(bytes: &[u8]) -> Cow<'_, [u8]> {
    if let Some(rest) = bytes.strip_prefix(b"\xef\xbb\xbf") {
        return rest.into();
    }
    match utf16_flavour(bytes) {
        Some(encoding) => encoding.decode_with_bom_removal(bytes).0.as_bytes().to_vec().into(),
        None => bytes.into(),
    }
}

fn utf16_flavour(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 where the bytes are valid as such, else Windows-1252.
pub fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// The trimmed lines of normalised text that are neither blank nor `#` comments, with numbers.
pub fn content_lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    (1..)
        .zip(text.lines().map(<[u8]>::trim_ascii))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with(b"#"))
}

/// Reads a whole file of at most [`MAX_FILE_SIZE`]; `-` is standard input.
pub fn read_limited(path: &Path) -> Result<Vec<u8>> {
    match path.to_str() {
        Some("-") => read_open_file(io::stdin(), path),
        _ => read_open_file(File::open(path).on_file("read", path)?, path),
    }
}

/// [`read_limited`] for a file that is open; `path` names it in a problem.
pub fn read_open_file(source: impl Read, path: &Path) -> Result<Vec<u8>> {
    // Most files then take one read.
    let mut bytes = Vec::with_capacity(1000);
    source.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes).on_file("read", path)?;
    if bytes.len() as u64 > MAX_FILE_SIZE {
        return Err(Problem::new(
            format!("\"{}\" is larger than {} MiB.", path.display(), MAX_FILE_SIZE >> 20),
            "Check that it is the right file.",
        ));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saved_forms_read_like_the_clean_one() {
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(unit).collect()
        };
        for saved in [
            b"ab\r\n\xc3\xa9\r\n\x1a".to_vec(),
            b"\xef\xbb\xbfab\r\xc3\xa9\r".to_vec(),
            utf16("\u{feff}ab\r\né\r\n", u16::to_le_bytes),
            utf16("\u{feff}ab\né\n", u16::to_be_bytes),
            utf16("ab\né\n", u16::to_le_bytes),
        ] {
            assert_eq!(normalise(&saved), "ab\né\n".as_bytes());
        }
        assert_eq!(lossy(b"\x80 caf\xe9"), "€ café");
    }
}
