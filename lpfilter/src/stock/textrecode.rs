//! `textrecode`: text in any encoding to a printer's code page.

use std::collections::HashMap;
use std::io::Write;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::{Problem, Result};

use super::streams::run_filter;
use super::text::{Charset, TextInput, Unprintable};

/// Recode text for a printer, and end its lines with LF
#[derive(Parser)]
#[command(after_help = "Example:\n  textrecode --to cp850 letter.txt")]
pub struct Textrecode {
    /// The printer's encoding
    #[arg(long, value_name = "NAME", default_value = "utf-8")]
    to: Charset,
    #[command(flatten)]
    input: TextInput,
}

/// The bytes for the characters above ASCII; none for UTF-8.
fn code_page(charset: Charset) -> Result<Option<HashMap<char, u8>>> {
    match charset.upper_half() {
        Some(upper_half) => {
            let assigned = upper_half.into_iter().zip(128..=u8::MAX);
            Ok(Some(assigned.filter_map(|(character, byte)| Some((character?, byte))).collect()))
        }
        None if charset == Charset::Standard(encoding_rs::UTF_8) => Ok(None),
        None => Err(Problem::new(
            "Can't write that encoding.",
            "Use utf-8, or a single-byte code page such as cp850 or latin1.",
        )),
    }
}

/// What a typist would put for a word processor's punctuation. Each keeps its one column.
fn ascii_substitute(character: char) -> Option<u8> {
    match character {
        '‘' | '’' | '‚' | '′' => Some(b'\''),
        '“' | '”' | '„' | '″' => Some(b'"'),
        '\u{2010}'..='\u{2015}' | '−' => Some(b'-'),
        '•' => Some(b'*'),
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' => Some(b' '),
        _ => None,
    }
}

impl Run for Textrecode {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let code_page = code_page(self.to)?;
        run_filter(console, |output| {
            let (mut unprintable, mut line, mut bytes) = (Unprintable::default(), 1, Vec::new());
            let doubt = self.input.open()?.for_each_piece(|text| {
                bytes.clear();
                for character in text.chars() {
                    line += u64::from(character == '\n');
                    match &code_page {
                        _ if character.is_ascii() => bytes.push(character as u8),
                        None if character != char::REPLACEMENT_CHARACTER => {
                            bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
                        }
                        _ if Unprintable::is_invisible(character) => {}
                        _ => {
                            let exact = code_page.as_ref().and_then(|page| page.get(&character));
                            let byte = exact.copied().or_else(|| ascii_substitute(character));
                            bytes.push(byte.unwrap_or_else(|| {
                                unprintable.note(character, line);
                                b'?'
                            }));
                        }
                    }
                }
                output.write_all(&bytes)
            })?;
            Ok(doubt.into_iter().chain(unprintable.warning()).collect())
        })
    }
}
