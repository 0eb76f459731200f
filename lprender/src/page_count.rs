//! Counts the pages of what a printer was sent, for quotas.

use std::io::{self, BufRead, Read};

use bstr::ByteSlice;
use liblp::language::Language;
use liblp::protocol::HEAD_LENGTH;
use lpfilter::detect::{Data, recognise};

use crate::commands::{Syntax, Token, Tokens};
use crate::measure::USUAL_LINE_COUNT;
use crate::streams::{BLOCK_SIZE, read_block};

/// `language` is the printer's. At least 1, which is also the answer for data that does not show its pages.
pub fn count_pages(mut input: impl BufRead, language: Option<Language>) -> io::Result<u64> {
    let mut head = Vec::new();
    (&mut input).take(HEAD_LENGTH as u64).read_to_end(&mut head)?;
    let number = |at: usize| Some(u32::from_be_bytes(*head.get(at..)?.first_chunk()?).into());
    let whole = head.as_slice().chain(input);
    let count = match recognise(&head) {
        // Their pictures hold any byte, and nothing at their start tells them from PCL.
        _ if language == Some(Language::Escp) => {
            count_fed(whole, Syntax::Escp { has_24_pins: true })?
        }
        _ if language == Some(Language::Proprinter) => count_fed(whole, Syntax::Proprinter)?,
        _ if language == Some(Language::Escpos) => 1,
        Data::PostScript => count_marks(whole, &["\n%%Page:"])?,
        Data::Pdf | Data::Pjl => count_marks(
            whole,
            &[
                "/Type/Page/",
                "/Type /Page ",
                "/Type/Page ",
                "/Type /Page\n",
                "/Type/Page\n",
                "/Type /Page/",
                "/Type /Page\r",
            ],
        )?,
        Data::Zpl => count_marks(whole, &["^XZ"])?,
        Data::Epl => count_marks(whole, &["\nP1"])?,
        Data::Pwg => number(456).unwrap_or(0),
        Data::Urf => number(8).unwrap_or(0),
        Data::Plain | Data::Text | Data::Pcl | Data::PclText => count_fed(whole, Syntax::Pcl)?,
        Data::Escp | Data::EscpText => count_fed(whole, Syntax::Escp { has_24_pins: true })?,
        _ => 0,
    };
    Ok(count.max(1))
}

fn count_marks(mut input: impl Read, marks: &[&str]) -> io::Result<u64> {
    let (mut block, mut count) = (Vec::with_capacity(2 * BLOCK_SIZE), 0);
    let overlap = marks.iter().map(|mark| mark.len()).max().unwrap_or(0);
    loop {
        let has_ended = read_block(&mut input, &mut block)?;
        let end = if has_ended { block.len() } else { block.len() - overlap };
        let starts = marks.iter().flat_map(|mark| block.find_iter(mark));
        count += starts.filter(|at| *at < end).count() as u64;
        if has_ended {
            return Ok(count);
        }
        block.drain(..end);
    }
}

/// Pages end at a form feed, or when they are full.
fn count_fed(input: impl BufRead, syntax: Syntax) -> io::Result<u64> {
    let (mut tokens, mut pages) = (Tokens::new(input, syntax), 0);
    let (mut lines, mut has_ink) = (0u64, false);
    let filled = |lines: u64| lines.div_ceil(USUAL_LINE_COUNT.into()).max(1);
    while let Some(token) = tokens.advance()? {
        if token != Token::Text || tokens.bytes.starts_with(b"@PJL") {
            continue;
        }
        for byte in &tokens.bytes {
            match byte {
                b'\x0c' => (pages, lines, has_ink) = (pages + filled(lines), 0, false),
                b'\n' => lines += 1,
                _ => has_ink |= *byte > b' ',
            }
        }
    }
    Ok(pages + if has_ink { filled(lines) } else { 0 })
}
