//! `textpages`: some pages of a text file.
//!
//! The bytes of a page stay as they are, since they may be in the printer's own code page and
//! hold its commands. Only marked Unicode, which no printer takes as it is, becomes plain UTF-8.

use std::io::{self, Write};

use clap::{ArgMatches, Parser};
use liblp::Result;
use liblp::cli::Run;
use liblp::console::Console;
use liblp::layout::{PageList, Scaled};

use crate::measure::{USUAL_LINE_COUNT, line_count};
use crate::streams::{no_page_selected, read_block, run_filter};
use crate::text::{TextInput, carriage_returns_end_lines};

/// Select pages of text; a page ends at a form feed or when it is full
#[derive(Parser)]
#[command(after_help = "Example:\n  textpages -o 60- -l 72 ledger.txt")]
pub struct Textpages {
    /// The pages, such as 1,4,6-8,14-
    #[arg(short = 'o', value_name = "LIST")]
    pages: Option<PageList>,
    /// The page length in lines, or with i or c [default: 66]
    #[arg(short = 'l')]
    length: Option<Scaled>,
    /// Lines per inch, for a length in i or c [default: 6]
    #[arg(long)]
    lpi: Option<Scaled>,
    #[command(flatten)]
    input: TextInput,
}

struct Pager<'a> {
    pages: Option<&'a PageList>,
    line_end: u8,
    lines_per_page: u32,
    page: u64,
    row: u32,
    /// Nothing has come since the start or a full page, so a form feed adds no blank page.
    is_fresh: bool,
    last_inked_page: u64,
    has_selected_ink: bool,
}

impl Pager<'_> {
    fn feed(&mut self, bytes: &[u8], output: &mut impl Write) -> io::Result<()> {
        let line_end = self.line_end;
        for part in bytes.split_inclusive(|&byte| byte == line_end || byte == b'\x0c') {
            let has_ink = !part.trim_ascii_start().is_empty();
            let is_form_feed = part.ends_with(b"\x0c");
            self.is_fresh &= !has_ink;
            let closes_full_page = is_form_feed && self.is_fresh;
            let page = if closes_full_page { (self.page - 1).max(1) } else { self.page };
            if self.pages.is_none_or(|pages| pages.contains(page)) {
                output.write_all(part)?;
                self.has_selected_ink |= has_ink;
            }
            if has_ink {
                self.last_inked_page = page;
            }
            if is_form_feed {
                (self.page, self.row) = (self.page + u64::from(!closes_full_page), 0);
                self.is_fresh = false;
            } else if part.ends_with(&[line_end]) {
                self.row = (self.row + 1) % self.lines_per_page;
                self.is_fresh = self.row == 0;
                self.page += u64::from(self.is_fresh);
            }
        }
        Ok(())
    }
}

impl Run for Textpages {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        run_filter(console, |output| {
            let reader = self.input.open()?;
            let mut pager = Pager {
                pages: self.pages.as_ref(),
                line_end: b'\n',
                lines_per_page: self.length.map_or(USUAL_LINE_COUNT, |l| line_count(l, self.lpi)),
                page: 1,
                row: 0,
                is_fresh: true,
                last_inked_page: 0,
                has_selected_ink: false,
            };
            if reader.is_marked_unicode() {
                reader.for_each_piece(|text| pager.feed(text.as_bytes(), output))?;
            } else {
                if carriage_returns_end_lines(reader.head()) {
                    pager.line_end = b'\r';
                }
                let (mut input, mut block, mut is_at_end) =
                    (reader.into_bytes(), Vec::new(), false);
                while !is_at_end {
                    block.clear();
                    is_at_end = read_block(&mut input, &mut block)?;
                    pager.feed(&block, output)?;
                }
            }
            match pager.pages {
                Some(pages) if !pager.has_selected_ink => {
                    Err(no_page_selected(pages, pager.last_inked_page))
                }
                _ => Ok(Vec::new()),
            }
        })
    }
}
