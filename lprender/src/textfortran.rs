//! `textfortran`: FORTRAN carriage control to line feeds, form feeds and overprinting.

use std::io::Write;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::{Problem, Result};

use crate::streams::run_filter;
use crate::text::TextInput;

/// Obey the carriage control in the first column of a FORTRAN listing
#[derive(Parser)]
#[command(after_help = "Example:\n  textfortran results.lst")]
pub struct Textfortran {
    #[command(flatten)]
    input: TextInput,
}

/// How the paper moves before a record. The first record starts at the top of a page.
fn movement(control: char, is_first: bool) -> Option<&'static str> {
    Some(match (control, is_first) {
        (' ' | '\n' | '1' | '+', true) => "",
        (' ' | '\n', false) | ('0', true) => "\n",
        ('0', false) | ('-', true) => "\n\n",
        ('-', false) => "\n\n\n",
        ('1', false) => "\n\x0c",
        ('+', false) => "\r",
        _ => return None,
    })
}

impl Run for Textfortran {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        run_filter(console, |output| {
            let (mut line, mut is_at_start, mut first_stray) = (0_u64, true, None);
            let doubt = self.input.open()?.for_each_piece(|text| {
                for part in text.split_inclusive('\n') {
                    let mut characters = part.chars();
                    if is_at_start && let Some(control) = characters.next() {
                        line += 1;
                        let known = movement(control, line == 1);
                        if known.is_none() {
                            first_stray.get_or_insert((control, line));
                        }
                        let moved = known.or(movement(' ', line == 1)).unwrap_or_default();
                        output.write_all(moved.as_bytes())?;
                    }
                    output.write_all(characters.as_str().trim_end_matches('\n').as_bytes())?;
                    is_at_start = part.ends_with('\n');
                }
                Ok(())
            })?;
            if line > 0 {
                output.write_all(b"\n")?;
            }
            let stray = first_stray.map(|(control, line)| {
                Problem::new(
                    format!("Line {line} starts with {control:?}, which is no carriage control and was not printed."),
                    "If this is plain text, print it without -T fortran.",
                )
            });
            Ok(doubt.into_iter().chain(stray).collect())
        })
    }
}
