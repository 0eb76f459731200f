//! Hands a text to a printer piece by piece, and keeps count of its lines and pages.
//!
//! Paper is moved only when there is something more to print, so a job ends in no blank sheet.

use std::io::{self, BufReader, Read, Write};

use liblp::Problem;
use liblp::layout::PageList;
use lpfilter::detect::BYTE_ORDER_MARK;

use super::tokens::{Syntax, Token, Tokens};
use crate::streams::{BLOCK_SIZE, ScratchFile, no_page_selected};
use crate::text::{Charset, Decoder, Text, carriage_returns_end_lines, from_sample};

/// A printer that prints text as it comes.
pub trait Typewriter {
    fn syntax(&self) -> Syntax;

    /// Bytes that need no thought.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// A command or control character of the text's own, which is sent on. Returns whether it
    /// changes how many lines a page holds.
    fn command(&mut self, bytes: &[u8]) -> io::Result<bool>;

    /// Characters without controls, of which some are above ASCII.
    fn characters(&mut self, text: &str, source_line: u64) -> io::Result<()>;
}

/// What is left to do once the text has ended.
pub struct Typed {
    /// Whether the last page is still in the printer.
    pub is_page_open: bool,
    pub warnings: Vec<Problem>,
}

/// With `runs_on`, the blank lines at the end are kept.
pub fn type_text(
    text: &Text,
    (rows, pages, runs_on): (usize, Option<&PageList>, bool),
    printer: &mut impl Typewriter,
) -> io::Result<Typed> {
    let reader = text.reader()?;
    let start = if reader.head().starts_with(BYTE_ORDER_MARK) { 3 } else { 0 };
    let mut recoded = None;
    if reader.is_marked_unicode() && start == 0 {
        let file = recoded.insert(ScratchFile::new()?);
        reader.for_each_piece(|piece| file.write_all(piece.as_bytes()))?;
    }
    let (source, syntax) = (recoded.as_ref().unwrap_or(&text.source), printer.syntax());
    let tokens =
        || Tokens::new(BufReader::with_capacity(BLOCK_SIZE, source.part(start..u64::MAX)), syntax);
    let (sample, returns_end_lines) = sample(tokens())?;
    let (charset, doubt) =
        from_sample(&sample, sample.len() < BLOCK_SIZE, text.named(), text.fallback);
    let mut typing = Typing {
        printer,
        decoder: Charset::decoder(charset),
        returns_end_lines,
        rows: Some(rows),
        pages,
        page: 1,
        row: 0,
        source_line: 1,
        is_fresh: true,
        held: Vec::new(),
        open_page: None,
        has_printed: false,
    };
    let mut tokens = tokens();
    while let Some(token) = tokens.advance()? {
        typing.take(token, &tokens.bytes)?;
    }
    if let Some(pages) = pages.filter(|_| !typing.has_printed) {
        return Err(no_page_selected(pages, typing.page - u64::from(typing.row == 0)));
    }
    // Where a PCL printer ends its pages is not known for sure.
    let stays_on_page = typing.open_page == Some(typing.page) && syntax != Syntax::Pcl;
    if runs_on || stays_on_page {
        typing.move_paper()?;
    }
    Ok(Typed { is_page_open: typing.open_page.is_some(), warnings: Vec::from_iter(doubt) })
}

/// The lines that are not ASCII, and whether a lone CR ends a line.
pub fn sample(mut tokens: Tokens<BufReader<impl Read>>) -> io::Result<(Vec<u8>, bool)> {
    let (mut foreign, mut start) = (Vec::new(), Vec::new());
    while let Some(token) = tokens.advance()?.filter(|_| foreign.len() < BLOCK_SIZE) {
        match token {
            Token::Text if start.len() < BLOCK_SIZE => start.extend(&tokens.bytes),
            // Pictures and plots move the paper by commands, and return the head by CR.
            Token::Data => start.resize(BLOCK_SIZE.max(start.len()), b'\n'),
            _ => {}
        }
        if token == Token::Text && !tokens.bytes.is_ascii() {
            foreign.extend(&tokens.bytes);
        }
    }
    Ok((foreign, carriage_returns_end_lines(&start)))
}

struct Typing<'a, T> {
    printer: &'a mut T,
    decoder: Decoder,
    returns_end_lines: bool,
    /// `None` once the text has set a spacing or length of its own.
    rows: Option<usize>,
    pages: Option<&'a PageList>,
    page: u64,
    row: usize,
    source_line: u64,
    /// Nothing has come since the start or a full page, so a form feed adds no blank page.
    is_fresh: bool,
    /// Blanks, line ends and form feeds that wait for something to print.
    held: Vec<u8>,
    /// The page in the printer that has ink on it.
    open_page: Option<u64>,
    has_printed: bool,
}

impl<T: Typewriter> Typing<'_, T> {
    fn is_chosen(&self) -> bool {
        self.pages.is_none_or(|list| list.contains(self.page))
    }

    fn take(&mut self, token: Token, bytes: &[u8]) -> io::Result<()> {
        match token {
            Token::Command => self.command(bytes),
            Token::Data if self.is_chosen() || self.printer.syntax() == Syntax::Pcl => {
                self.note_ink()?;
                self.printer.send(bytes)
            }
            // The command before it has gone out, and needs as many bytes.
            Token::Data => self.printer.send(&vec![0; bytes.len()]),
            Token::Text => {
                let mut text = String::new();
                self.decoder.decode(bytes, &mut text, false);
                let text = text.replace("\r\n", "\n");
                for part in text.split_inclusive(|it: char| it.is_ascii_control()) {
                    let words = part.trim_end_matches(|it: char| it.is_ascii_control());
                    self.words(words)?;
                    part[words.len()..].bytes().try_for_each(|control| self.control(control))?;
                }
                Ok(())
            }
        }
    }

    fn command(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.move_paper()?;
        if self.printer.command(bytes)? {
            self.rows = None;
        }
        Ok(())
    }

    fn words(&mut self, words: &str) -> io::Result<()> {
        if words.bytes().all(|byte| byte == b' ') {
            return self.hold(words.as_bytes());
        }
        self.is_fresh = false;
        if !self.is_chosen() {
            return Ok(());
        }
        self.note_ink()?;
        match words.is_ascii() {
            true => self.printer.send(words.as_bytes()),
            false => self.printer.characters(words, self.source_line),
        }
    }

    fn control(&mut self, control: u8) -> io::Result<()> {
        match control {
            b'\r' if !self.returns_end_lines => self.hold(b"\r"),
            b'\r' | b'\n' => {
                self.hold(b"\r\n")?;
                self.source_line += 1;
                self.row = self.rows.map_or(1, |rows| (self.row + 1) % rows);
                self.is_fresh = self.row == 0;
                self.page += u64::from(self.is_fresh);
                Ok(())
            }
            b'\x0c' if std::mem::take(&mut self.is_fresh) => Ok(()),
            b'\x0c' => {
                // Only some printers return the head by themselves.
                self.hold(if self.held.ends_with(b"\n") { b"\x0c" } else { b"\r\x0c" })?;
                (self.page, self.row) = (self.page + 1, 0);
                Ok(())
            }
            b'\t' => self.hold(b"\t"),
            // How DOS editors end a file.
            b'\x1a' => Ok(()),
            _ => self.command(&[control]),
        }
    }

    fn hold(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.is_chosen() {
            self.held.extend(bytes);
        }
        if self.held.len() > BLOCK_SIZE { self.move_paper() } else { Ok(()) }
    }

    fn move_paper(&mut self) -> io::Result<()> {
        self.open_page.take_if(|page| *page != self.page);
        let held = std::mem::take(&mut self.held);
        self.printer.send(&held)
    }

    fn note_ink(&mut self) -> io::Result<()> {
        self.move_paper()?;
        (self.open_page, self.has_printed, self.is_fresh) = (Some(self.page), true, false);
        Ok(())
    }
}
