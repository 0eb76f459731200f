//! Finds the comments that give a PostScript document its structure (Adobe's DSC 3.0).

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use bstr::ByteSlice;

use crate::streams::{BLOCK_SIZE, ScratchFile, read_block};
use lpfilter::detect::{EXIT_LANGUAGE, job_prefix};

/// The conventions allow 255 bytes; font lists in the wild run longer.
const MAX_KEPT_LENGTH: usize = 4096;

/// A line of the document. Its text is cut short if it is very long.
#[derive(Default)]
pub struct Line {
    pub text: Vec<u8>,
    /// Where it is in the file, with its line end.
    pub range: Range<u64>,
    /// It belongs to a document inside this one, such as a figure.
    pub is_nested: bool,
}

impl Line {
    /// What follows `keyword`, if the line starts with it.
    pub fn after(&self, keyword: &str) -> Option<&[u8]> {
        self.text.strip_prefix(keyword.as_bytes()).map(<[u8]>::trim_ascii)
    }

    /// Whether it ends the job for the printer, and so must stay last.
    pub fn ends_job(&self) -> bool {
        self.text.starts_with(EXIT_LANGUAGE) || self.text.starts_with(b"\x04")
    }
}

/// The lines of a document after any job prefix, leaving out counted binary data.
pub struct Lines<'a> {
    reader: BufReader<Box<dyn Read + 'a>>,
    line: Line,
    depth: u32,
}

impl<'a> Lines<'a> {
    pub fn new(document: &'a ScratchFile) -> io::Result<Self> {
        let mut head = Vec::new();
        read_block(&mut document.whole(), &mut head)?;
        let start = job_prefix(&head).0 as u64;
        Ok(Self {
            reader: BufReader::with_capacity(BLOCK_SIZE, Box::new(document.part(start..u64::MAX))),
            line: Line { range: start..start, ..Line::default() },
            depth: 0,
        })
    }

    pub fn next(&mut self) -> io::Result<Option<&Line>> {
        self.skip_data()?;
        if !self.read_line()? {
            return Ok(None);
        }
        if self.line.after("%%BeginDocument").is_some() {
            self.depth = self.depth.saturating_add(1);
        }
        self.line.is_nested = self.depth > 0;
        if self.line.after("%%EndDocument").is_some() {
            self.depth = self.depth.saturating_sub(1);
        }
        Ok(Some(&self.line))
    }

    /// Passes over the data that the current line announces, which may look like comments.
    fn skip_data(&mut self) -> io::Result<()> {
        let Some(arguments) = self.line.after("%%BeginData:").or(self.line.after("%%BeginBinary:"))
        else {
            return Ok(());
        };
        let count = arguments.split(u8::is_ascii_whitespace).next();
        let count: u64 = count.and_then(|count| count.to_str().ok()?.parse().ok()).unwrap_or(0);
        if arguments.ends_with(b"Lines") {
            for _ in 0..count {
                if !self.read_line()? {
                    break;
                }
            }
        } else {
            self.line.range.end +=
                io::copy(&mut self.reader.by_ref().take(count), &mut io::sink())?;
        }
        Ok(())
    }

    /// Lines end with LF, CR or both. Returns false at the end of the document.
    fn read_line(&mut self) -> io::Result<bool> {
        let Line { text, range, .. } = &mut self.line;
        text.clear();
        range.start = range.end;
        loop {
            let buffer = self.reader.fill_buf()?;
            let end = buffer.find_byteset(b"\r\n");
            let content = &buffer[..end.unwrap_or(buffer.len())];
            text.extend(&content[..content.len().min(MAX_KEPT_LENGTH - text.len())]);
            let ends_in_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            range.end += used as u64;
            if ends_in_return && self.reader.fill_buf()?.starts_with(b"\n") {
                self.reader.consume(1);
                range.end += 1;
            }
            if end.is_some() || used == 0 {
                return Ok(!range.is_empty());
            }
        }
    }
}
