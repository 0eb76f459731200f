//! `textrecode`: text in any encoding to a printer's code page.

use std::io::Write;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::{Problem, Result};

use crate::streams::run_filter;
use crate::text::{Charset, CodePage, TextInput, Unprintable};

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
        let code_page = CodePage::new(self.to).ok_or_else(|| {
            Problem::new(
                "Can't write that encoding.",
                "Use utf-8, or a single-byte code page such as cp850.",
            )
        })?;
        run_filter(console, |output| {
            let (mut unprintable, mut line, mut bytes) = (Unprintable::default(), 1, Vec::new());
            let doubt = self.input.open()?.for_each_piece(|text| {
                bytes.clear();
                for character in text.chars() {
                    line += u64::from(character == '\n');
                    if character.is_ascii() {
                        bytes.push(character as u8);
                    } else if let Some(encoded) = code_page.encode(character) {
                        bytes.extend(encoded);
                    } else if !Unprintable::is_invisible(character) {
                        bytes.push(ascii_substitute(character).unwrap_or_else(|| {
                            unprintable.note(character, line);
                            b'?'
                        }));
                    }
                }
                output.write_all(&bytes)
            })?;
            Ok(doubt.into_iter().chain(unprintable.warning()).collect())
        })
    }
}
