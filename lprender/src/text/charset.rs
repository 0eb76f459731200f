//! Encodings by name.

use std::collections::HashMap;
use std::str::FromStr;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use liblp::{Problem, Result};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

/// What the bytes from 128 up stand for in a single-byte encoding.
pub type UpperHalf = [Option<char>; 128];

/// A text encoding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charset {
    /// The web's standard reads these two as Windows-1252, which a printer does not.
    Ascii,
    Latin1,
    Standard(&'static Encoding),
    Dos(u16),
    /// Whatever the printer makes of it: each byte above ASCII becomes a character of its own, which
    /// [`printers_byte`] turns back.
    Printers,
}

/// In the supplementary private use area, which no text that is read this way can hold.
const PRINTERS_BYTES: u32 = 0x10_ff00;

pub fn printers_byte(character: char) -> Option<u8> {
    u8::try_from(u32::from(character).checked_sub(PRINTERS_BYTES)?).ok()
}

/// The characters above ASCII that a printer has, with their bytes.
pub enum CodePage {
    Table(HashMap<char, u8>),
    Multibyte(&'static Encoding),
}

impl CodePage {
    /// `None` for UTF-16.
    pub fn new(charset: Charset) -> Option<Self> {
        match (charset.upper_half(), charset) {
            (Some(upper_half), _) => {
                let assigned = upper_half.into_iter().zip(128..=u8::MAX);
                Some(Self::Table(assigned.filter_map(|(it, byte)| Some((it?, byte))).collect()))
            }
            (None, Charset::Standard(encoding)) if !charset.is_utf16() => {
                Some(Self::Multibyte(encoding))
            }
            _ => None,
        }
    }

    pub fn encode(&self, character: char) -> Option<Vec<u8>> {
        match self {
            _ if character == char::REPLACEMENT_CHARACTER => None,
            Self::Table(bytes) => bytes.get(&character).map(|byte| vec![*byte]),
            Self::Multibyte(encoding) => {
                let text = character.to_string();
                let (bytes, _, has_failed) = encoding.encode(&text);
                (!has_failed).then(|| bytes.into_owned())
            }
        }
    }
}

impl Charset {
    pub fn is_utf16(self) -> bool {
        [UTF_16LE, UTF_16BE].map(Self::Standard).contains(&self)
    }

    /// None for an encoding with several bytes to a character.
    pub fn upper_half(self) -> Option<UpperHalf> {
        if matches!(self, Self::Standard(encoding) if !encoding.is_single_byte()) {
            return None;
        }
        let decode = |byte: u8| match self {
            Self::Ascii => None,
            Self::Latin1 => Some(byte.into()),
            Self::Printers => char::from_u32(PRINTERS_BYTES + u32::from(byte)),
            Self::Standard(encoding) => {
                encoding.decode_without_bom_handling(&[byte]).0.chars().next()
            }
            Self::Dos(page) => DECODING_TABLE_CP_MAP.get(&page)?.decode_char_checked(byte),
        };
        let is_assigned = |c: &char| !c.is_control() && *c != char::REPLACEMENT_CHARACTER;
        Some(std::array::from_fn(|offset| decode(128 + offset as u8).filter(is_assigned)))
    }

    pub fn decoder(self) -> Decoder {
        let standard = |encoding: &'static Encoding| {
            Decoder::Standard(encoding.new_decoder_with_bom_removal())
        };
        match (self, self.upper_half()) {
            (Self::Dos(_) | Self::Printers, Some(upper_half)) => {
                Decoder::Table(Box::new(upper_half))
            }
            (Self::Standard(encoding), _) => standard(encoding),
            _ => standard(WINDOWS_1252),
        }
    }
}

impl FromStr for Charset {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let label = text.to_ascii_lowercase();
        let bare = label.replace(['-', '_'], "");
        let dos_page = || {
            let digits = ["cp", "ibm", ""].iter().find_map(|prefix| bare.strip_prefix(prefix))?;
            digits.parse().ok().filter(|page| DECODING_TABLE_CP_MAP.contains_key(page))
        };
        let standard = || {
            let encoding = match bare.as_str() {
                "latin9" => Some(encoding_rs::ISO_8859_15),
                "utf8" => Some(UTF_8),
                "shiftjis" => Some(encoding_rs::SHIFT_JIS),
                "euckr" => Some(encoding_rs::EUC_KR),
                _ => [&label, &bare].iter().find_map(|one| Encoding::for_label(one.as_bytes())),
            }?;
            let charset = Self::Standard(encoding);
            (encoding.is_ascii_compatible() || charset.is_utf16()).then_some(charset)
        };
        match bare.as_str() {
            "ascii" | "usascii" => Ok(Self::Ascii),
            "latin1" | "iso88591" => Ok(Self::Latin1),
            _ => dos_page().map(Self::Dos).or_else(standard).ok_or_else(|| {
                let remedy = "Use a name such as utf-8, cp1252, cp850, latin2 or koi8-r.";
                Problem::bad_value("encoding", text, remedy)
            }),
        }
    }
}

/// Turns a stream of bytes in one encoding into Unicode.
pub enum Decoder {
    Standard(encoding_rs::Decoder),
    Table(Box<UpperHalf>),
}

impl Decoder {
    /// Appends to `text`. Bytes that mean nothing become U+FFFD.
    pub fn decode(&mut self, bytes: &[u8], text: &mut String, is_last: bool) {
        match self {
            Self::Standard(decoder) => {
                text.reserve(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
                // With that much room it takes every byte.
                let _ = decoder.decode_to_string(bytes, text, is_last);
            }
            Self::Table(upper_half) => text.extend(bytes.iter().map(|&byte| match byte {
                ..128 => byte.into(),
                _ => upper_half[usize::from(byte - 128)].unwrap_or(char::REPLACEMENT_CHARACTER),
            })),
        }
    }
}
