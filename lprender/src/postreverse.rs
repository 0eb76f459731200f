//! `postreverse`: reverses and selects the pages of a PostScript document.

use std::io::{self, Read, Write};
use std::ops::Range;

use bstr::ByteSlice;
use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::layout::PageList;
use liblp::{Problem, Result};

use crate::streams::{InputFile, ScratchFile, copy, no_page_selected, run_filter};
use crate::structure::{Line, Lines};
use lpfilter::detect::BYTE_ORDER_MARK;

/// Reverse or select the pages of PostScript that has %%Page: comments
#[derive(Parser)]
#[command(after_help = "Example:\n  postreverse -r -o 2-5 report.ps")]
pub struct Postreverse {
    /// The pages, counted from the start of the file, such as 1,4,6-8,14-
    #[arg(short = 'o', value_name = "LIST")]
    pages: Option<PageList>,
    /// Keep the order of the pages
    #[arg(short = 'r')]
    keep_order: bool,
    /// Reverse them in spite of -r
    #[arg(long)]
    reverse: bool,
    #[command(flatten)]
    input: InputFile,
}

impl Run for Postreverse {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        run_filter(console, |output| {
            let document = ScratchFile::of(self.input.open()?)?;
            let reverse = self.reverse || !self.keep_order;
            Ok(Vec::from_iter(rearrange(&document, self.pages.as_ref(), reverse, output)?))
        })
    }
}

struct Page {
    /// The `%%Page:` line.
    comment: Range<u64>,
    end: u64,
}

/// A comment that stops being true when pages move.
enum PageComment {
    PageCount,
    Order { ascends: bool },
}

/// Where the parts of a document are.
#[derive(Default)]
struct Outline {
    pages: Vec<Page>,
    claims: Vec<(Range<u64>, PageComment)>,
    /// The document says that its pages depend on each other.
    has_fixed_order: bool,
}

impl Outline {
    fn read(document: &ScratchFile) -> io::Result<Self> {
        let (mut outline, mut lines) = (Self::default(), Lines::new(document)?);
        // Use the last trailer and end-of-file comments, since an unmarked figure may contain
        // earlier ones.
        let (mut trailer, mut end_of_file, mut end_of_job) = (None, None, None);
        while let Some(line) = lines.next()? {
            let start = line.range.start;
            if line.is_nested {
                continue;
            } else if line.after("%%Page:").is_some() {
                outline.end_page(start);
                outline.pages.push(Page { comment: line.range.clone(), end: line.range.end });
                (trailer, end_of_file, end_of_job) = (None, None, None);
            } else if line.after("%%Trailer").is_some() {
                trailer = Some(start);
            } else if line.after("%%EOF").is_some() {
                end_of_file = Some(start);
            } else if line.ends_job() {
                end_of_job.get_or_insert(start);
            } else {
                outline.note_page_comment(line);
            }
        }
        outline.end_page(trailer.or(end_of_file).or(end_of_job).unwrap_or(document.size()?));
        Ok(outline)
    }

    fn end_page(&mut self, end: u64) {
        if let Some(page) = self.pages.last_mut() {
            page.end = end;
        }
    }

    fn note_page_comment(&mut self, line: &Line) {
        let claim = match (line.after("%%Pages:"), line.after("%%PageOrder:")) {
            (Some(count), _) if !count.starts_with(b"(atend)") => PageComment::PageCount,
            (_, Some(b"Ascend")) => PageComment::Order { ascends: true },
            (_, Some(b"Descend")) => PageComment::Order { ascends: false },
            (_, order) => return self.has_fixed_order |= order == Some(b"Special"),
        };
        self.claims.push((line.range.clone(), claim));
    }
}

fn bytes_of(document: &ScratchFile, range: Range<u64>) -> io::Result<Vec<u8>> {
    const MAX_LENGTH: u64 = 255;
    let mut bytes = Vec::new();
    document.part(range).take(MAX_LENGTH).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Where the document starts: a printer would take a byte-order mark for a command.
pub fn start_of(document: &ScratchFile) -> io::Result<u64> {
    let length = BYTE_ORDER_MARK.len() as u64;
    Ok(if bytes_of(document, 0..length)? == BYTE_ORDER_MARK { length } else { 0 })
}

/// Writes the chosen pages. Returns a warning if they had to stay in their order.
pub fn rearrange(
    document: &ScratchFile,
    list: Option<&PageList>,
    reverse: bool,
    output: &mut impl Write,
) -> io::Result<Option<Problem>> {
    let outline = Outline::read(document)?;
    let start = start_of(document)?;
    let unmarked = |what: &str| {
        Problem::new(
            format!("The document has no %%Page: comments, so its pages can't be {what}."),
            "Convert it to PDF and print that.",
        )
    };
    let (Some(first), Some(last)) = (outline.pages.first(), outline.pages.last()) else {
        if list.is_some() {
            return Err(io::Error::other(unmarked("selected")));
        }
        copy(document.part(start..u64::MAX), output)?;
        return Ok(reverse.then(|| unmarked("reversed")));
    };
    let numbered = (1..).zip(&outline.pages);
    let mut chosen: Vec<_> =
        numbered.filter(|(number, _)| list.is_none_or(|list| list.contains(*number))).collect();
    if let Some(list) = list.filter(|_| chosen.is_empty()) {
        return Err(no_page_selected(list, outline.pages.len() as u64));
    }
    let is_reversed = reverse && !outline.has_fixed_order;
    if is_reversed {
        chosen.reverse();
    }
    let copy_corrected = |mut part: Range<u64>, output: &mut dyn Write| {
        for (line, claim) in &outline.claims {
            if part.contains(&line.start) {
                copy(document.part(part.start..line.start), output)?;
                match *claim {
                    PageComment::PageCount => writeln!(output, "%%Pages: {}", chosen.len())?,
                    PageComment::Order { ascends } => {
                        let order = if ascends == is_reversed { "Descend" } else { "Ascend" };
                        writeln!(output, "%%PageOrder: {order}")?;
                    }
                }
                part.start = line.end;
            }
        }
        copy(document.part(part), output)
    };
    copy_corrected(start..first.comment.start, output)?;
    for (ordinal, (number, page)) in (1..).zip(&chosen) {
        write_page(document, page, *number, ordinal, output)?;
    }
    copy_corrected(last.end..u64::MAX, output)?;
    Ok((reverse && !is_reversed).then(|| {
        Problem::note("The document says that its pages depend on their order, so it is kept.")
    }))
}

fn write_page(
    document: &ScratchFile,
    page: &Page,
    number: u64,
    ordinal: u64,
    output: &mut impl Write,
) -> io::Result<()> {
    let comment = bytes_of(document, page.comment.clone())?;
    let arguments = comment.strip_prefix(b"%%Page:").unwrap_or_default().trim_ascii();
    match arguments.rfind_byteset(b" \t") {
        Some(blank) => {
            output.write_all(&[b"%%Page: ", arguments[..blank].trim_ascii()].concat())?
        }
        None => write!(output, "%%Page: {number}")?,
    }
    writeln!(output, " {ordinal}")?;
    copy(document.part(page.comment.end..page.end), output)?;
    // Only a file's last page can lack its line end, and another page may now follow.
    if !matches!(bytes_of(document, page.end - 1..page.end)?[..], [b'\r' | b'\n']) {
        output.write_all(b"\n")?;
    }
    Ok(())
}
