//! One line of a user's text, in whatever encoding the user has.

use std::ffi::OsStr;
use std::fmt::{self, Display};
use std::os::unix::ffi::OsStrExt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::escape::is_hidden;
pub use crate::escape::printable;
use crate::{Problem, Result, decode};

pub const MAX_TEXT_LENGTH: usize = 8192;

/// Bytes without control characters other than tab, so they cannot forge a line in a file.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "Vec<u8>")]
pub struct Text(Box<[u8]>);

fn is_control(byte: u8) -> bool {
    byte.is_ascii_control() && byte != b'\t'
}

impl Text {
    pub fn new(bytes: impl AsRef<[u8]>) -> Result<Self> {
        let bytes = bytes.as_ref();
        let remedy = if bytes.len() > MAX_TEXT_LENGTH {
            format!("Shorten it to {MAX_TEXT_LENGTH} bytes.")
        } else if bytes.iter().copied().any(is_control) {
            "Remove its line breaks and other control characters.".to_owned()
        } else {
            return Ok(Self(bytes.into()));
        };
        Err(Problem::bad_value("text", decode::lossy(bytes), remedy))
    }

    /// For text that is only shown: blanks out control characters and cuts it at `limit` bytes.
    pub fn cleaned(bytes: impl AsRef<[u8]>, limit: usize) -> Self {
        let bytes = bytes.as_ref();
        let mut end = bytes.len().min(limit).min(MAX_TEXT_LENGTH);
        if let Ok(text) = str::from_utf8(bytes) {
            end = text.floor_char_boundary(end);
            return Self(text[..end].replace(is_hidden, " ").into_bytes().into());
        }
        // In another encoding, the bytes from 0x80 are letters or parts of them.
        Self(bytes[..end].iter().map(|&byte| if is_control(byte) { b' ' } else { byte }).collect())
    }

    /// A title is not worth refusing a job for: it is cleaned, and loses a line end that it kept.
    pub fn label(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > MAX_TEXT_LENGTH {
            return Self::new(bytes);
        }
        let end = bytes.iter().rposition(|&byte| !is_control(byte)).map_or(0, |last| last + 1);
        Ok(Self::cleaned(&bytes[..end], MAX_TEXT_LENGTH))
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn as_os_str(&self) -> &OsStr {
        OsStr::from_bytes(&self.0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl AsRef<[u8]> for Text {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl TryFrom<Vec<u8>> for Text {
    type Error = Problem;

    fn try_from(bytes: Vec<u8>) -> Result<Self> {
        Self::new(bytes)
    }
}

impl From<&crate::Name> for Text {
    fn from(name: &crate::Name) -> Self {
        Self(name.as_bytes().into())
    }
}

impl FromStr for Text {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text)
    }
}

impl Display for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&printable(&decode::lossy(&self.0)))
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(bstr::BStr::new(&self.0), out)
    }
}

/// A program's output as lines that are safe on a terminal and in mail.
pub fn printable_lines(output: &[u8]) -> String {
    let text = decode::lossy(output);
    let visible = |c: &char| !c.is_control() || matches!(c, '\n' | '\t');
    text.chars().filter(visible).collect::<String>().trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_keeps_any_encoding_but_no_line_break() {
        assert_eq!(Text::new(b"caf\xe9").unwrap().as_bytes(), b"caf\xe9");
        assert_eq!(Text::new(b"caf\xe9").unwrap().to_string(), "café");
        assert!(Text::new("a\nU root").is_err());
        assert!(Text::new(vec![b'a'; MAX_TEXT_LENGTH + 1]).is_err());
    }

    #[test]
    fn cleaning_cuts_between_characters() {
        assert_eq!(Text::cleaned("a\néé", 5).to_string(), "a é");
    }

    #[test]
    fn escapes_never_reach_a_terminal() {
        assert_eq!(printable("a\x1b[2J\n"), "a\\u{1b}[2J\\n");
        assert_eq!(printable_lines(b"a\x1b\x07\r\nb\n"), "a\nb");
    }
}
