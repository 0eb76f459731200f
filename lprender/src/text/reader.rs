//! Streams a text file as composed Unicode with LF line ends.

use std::cell::RefCell;
use std::{env, io};

use bstr::ByteSlice;
use clap::Args;
use liblp::Problem;
use unicode_normalization::UnicodeNormalization;

use super::charset::{Charset, Decoder};
use super::guess::{self, Fallback};
use crate::streams::{Input, InputFile, ScratchFile, read_block};

/// Of a pipe, so that output starts before the input ends.
const MOST_KEPT: u64 = 1 << 20;
/// How DOS editors end a file.
const CONTROL_Z: char = '\x1a';

/// The arguments that the text filters share.
#[derive(Args)]
pub struct TextInput {
    /// The encoding of text that is neither UTF-8 nor marked as UTF-16
    #[arg(long, value_name = "NAME")]
    encoding: Option<Charset>,
    #[command(flatten)]
    file: InputFile,
}

impl TextInput {
    pub fn open(&self) -> io::Result<TextReader<'static>> {
        TextReader::new(Box::new(self.file.open()?), self.encoding, Fallback::Guess)
    }

    pub fn keep(&self) -> io::Result<Text> {
        let (source, rest) = self.file.open()?.keep_start(MOST_KEPT)?;
        Ok(Text { source, rest: rest.into(), named: self.encoding, fallback: Fallback::Guess })
    }
}

/// A text that can be read more than once.
pub struct Text {
    pub source: ScratchFile,
    /// What a long pipe has after `source`. Only [`Self::last_reader`] reads it.
    pub rest: RefCell<Option<Input>>,
    pub named: Option<Charset>,
    pub fallback: Fallback,
}

impl Text {
    pub fn reader(&self) -> io::Result<TextReader<'_>> {
        TextReader::new(Box::new(self.source.whole()), self.named, self.fallback)
    }

    pub fn last_reader(&self) -> io::Result<TextReader<'_>> {
        let Some(rest) = self.rest.take() else { return self.reader() };
        TextReader::new(
            Box::new(io::Read::chain(self.source.whole(), rest)),
            self.named,
            self.fallback,
        )
    }

    /// The encoding that the submitter has named, in whichever way.
    pub fn named(&self) -> Option<Charset> {
        self.named.or_else(charset_of_requested_locale)
    }

    /// Whether it holds printer commands. Those of one byte set a dot-matrix printer's pitch.
    pub fn has_escapes(&self) -> io::Result<bool> {
        let mut is_found = false;
        self.reader()?.for_each_piece(|text| {
            is_found |= memchr::memchr3(0x1b, 0x0e, 0x0f, text.as_bytes()).is_some();
            Ok(())
        })?;
        Ok(is_found)
    }
}

impl<'a> TextReader<'a> {
    fn new(
        mut input: Box<dyn io::Read + 'a>,
        named: Option<Charset>,
        fallback: Fallback,
    ) -> io::Result<Self> {
        let named = named.or_else(charset_of_requested_locale);
        let mut bytes = Vec::new();
        let is_at_end = read_block(&mut input, &mut bytes)?;
        if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
            return Err(io::Error::other(Problem::new(
                "The text is in UTF-32.",
                "Save it as UTF-8.",
            )));
        }
        Ok(TextReader {
            decoder: guess::from_head(&bytes, named).map(Charset::decoder),
            input,
            bytes,
            is_at_end,
            named,
            fallback,
            warning: None,
        })
    }
}

/// The code set of `lp -L`. The service's own locale says nothing about a user's file.
fn charset_of_requested_locale() -> Option<Charset> {
    env::var_os("LP_LOCALE")?;
    let code_set = |key: &&str| {
        let locale = env::var(key).ok()?;
        locale.split_once('.')?.1.split('@').next()?.parse().ok()
    };
    let charset = ["LP_LOCALE", "LC_CTYPE", "LANG"].iter().find_map(code_set);
    // UTF-8 needs no hint, and a file that is not UTF-8 is better guessed at.
    charset.filter(|charset| *charset != Charset::Standard(encoding_rs::UTF_8))
}

/// Whether a lone CR ends a line, as on an old Mac, or overprints one, as in a report.
pub fn carriage_returns_end_lines(sample: &[u8]) -> bool {
    let count = |needle| sample.find_iter(needle).count();
    count("\r") - count("\r\n") > 4 * count("\n")
}

/// An open text file, decoded block by block.
pub struct TextReader<'a> {
    input: Box<dyn io::Read + 'a>,
    fallback: Fallback,
    /// Read but not yet decoded.
    bytes: Vec<u8>,
    is_at_end: bool,
    named: Option<Charset>,
    /// None while all has been ASCII.
    decoder: Option<Decoder>,
    warning: Option<Problem>,
}

impl TextReader<'_> {
    /// The first block of the file, as stored.
    pub fn head(&self) -> &[u8] {
        &self.bytes
    }

    /// The whole file, as stored.
    pub fn into_bytes(self) -> impl io::Read {
        io::Read::chain(io::Cursor::new(self.bytes), self.input)
    }

    /// Whether the file has a byte-order mark or is UTF-16.
    pub fn is_marked_unicode(&self) -> bool {
        self.decoder.is_some()
    }

    /// Hands over the text in pieces, and returns any doubt about its encoding. A CR that is
    /// left in the text overprints.
    pub fn for_each_piece(
        mut self,
        mut take: impl FnMut(&str) -> io::Result<()>,
    ) -> io::Result<Option<Problem>> {
        let (mut text, mut returns_end_lines) = (String::new(), None);
        loop {
            self.decode_block(&mut text)?;
            if text.contains('\r') {
                text = text.replace("\r\n", "\n");
            }
            // These bytes start the combining accents in UTF-8.
            if text.as_bytes().find_byteset(b"\xcc\xcd").is_some() {
                text = text.nfc().collect();
            }
            // The last character may pair with the first of the next block.
            let held = text.pop();
            if self.is_at_end {
                text.extend(held.filter(|last| *last != CONTROL_Z));
            }
            if *returns_end_lines.get_or_insert_with(|| carriage_returns_end_lines(text.as_bytes()))
            {
                text = text.replace('\r', "\n");
            }
            take(&text)?;
            if self.is_at_end {
                return Ok(self.warning);
            }
            text.clear();
            text.extend(held);
            self.is_at_end = read_block(&mut self.input, &mut self.bytes)?;
        }
    }

    fn decode_block(&mut self, text: &mut String) -> io::Result<()> {
        if self.decoder.is_none() && !self.bytes.is_ascii() {
            // The first non-ASCII byte may be at the very end of this block, so read more before
            // guessing.
            self.is_at_end = self.is_at_end || read_block(&mut self.input, &mut self.bytes)?;
            let (charset, warning) =
                guess::from_sample(&self.bytes, self.is_at_end, self.named, self.fallback);
            (self.decoder, self.warning) = (Some(charset.decoder()), warning);
        }
        match &mut self.decoder {
            Some(decoder) => decoder.decode(&self.bytes, text, self.is_at_end),
            None => text.push_str(&self.bytes.to_str_lossy()),
        }
        self.bytes.clear();
        Ok(())
    }
}
