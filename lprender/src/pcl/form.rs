//! Adds a form to finished PCL: overlays as macros, parts, backs, and the one tray that it may use.
//!
//! The macros are temporary, so that the job's last reset leaves no cheque in the printer.

use std::collections::HashMap;
use std::io::{self, BufReader, Write};
use std::ops::RangeInclusive;

use liblp::sheets::Place;
use liblp::{Problem, Text};

use super::frame::{self, RESET, parameter};
use super::pages::raster;
use crate::commands::{Syntax, Token, Tokens};
use crate::fonts::Bitmap;
use crate::job::{Job, Overlay, Side};
use crate::measure::Paper;
use crate::pjl;
use crate::streams::{BLOCK_SIZE, ScratchFile};

/// Above the numbers that programs give their own.
const FIRST_MACRO: usize = 32_000;

/// Draws an overlay for an upright or a landscape page, at [`frame::resolution`].
type Draw<'a> = &'a dyn Fn(&Overlay, bool) -> io::Result<Bitmap>;

/// Only our own pages stand alone, so a document `with_commands` is sent whole for each part.
pub fn add_form(
    job: &Job,
    (document, with_commands): (&ScratchFile, bool),
    draw: Draw,
    output: &mut dyn Write,
) -> io::Result<()> {
    let all = 1..=job.sheets.parts;
    let passes = if with_commands { all.map(|part| part..=part).collect() } else { vec![all] };
    for parts in passes {
        let mut pass = Pass {
            job,
            draw,
            output,
            part: *parts.start(),
            parts,
            page: 0,
            held: Vec::new(),
            printer: Printer::default(),
            line: 0,
            has_just_overflowed: false,
        };
        let input = BufReader::with_capacity(BLOCK_SIZE, document.whole());
        let mut tokens = Tokens::new(input, Syntax::Pcl);
        while let Some(token) = tokens.advance()? {
            pass.take(token, &tokens.bytes)?;
        }
        pass.end_open_page()?;
        if !pass.printer.macros.is_empty() {
            output.write_all(RESET)?;
        }
    }
    Ok(())
}

/// What a reset makes the printer forget.
#[derive(Default)]
struct Printer<'a> {
    /// By overlay and orientation.
    macros: HashMap<(&'a Text, bool), usize>,
    overlay: Option<usize>,
    source: Option<u32>,
    is_landscape: bool,
    is_page_open: bool,
    /// The number that the document has last named for a macro of its own.
    own_macro: u32,
    is_in_macro: bool,
    is_in_pjl: bool,
    /// How many lines end a page, once the document has changed that. 0 if it is not known.
    lines: Option<usize>,
}

struct Pass<'a, 'b> {
    job: &'a Job,
    draw: Draw<'a>,
    output: &'b mut dyn Write,
    parts: RangeInclusive<u8>,
    part: u8,
    /// From 0.
    page: usize,
    /// The page so far, for the parts after the first.
    held: Vec<u8>,
    printer: Printer<'a>,
    line: usize,
    /// The page has ended by being full, so a form feed after it is spare.
    has_just_overflowed: bool,
}

/// A command such as `ESC & l 1 o 4 H` without the parameters that `is_unwanted` picks.
fn without(command: &[u8], is_unwanted: impl Fn(&[u8], u8) -> bool) -> Vec<u8> {
    let is_kept = |part: &&[u8]| {
        part.split_last().is_some_and(|(letter, it)| !is_unwanted(it, letter.to_ascii_uppercase()))
    };
    let parts = command[3..].split_inclusive(u8::is_ascii_alphabetic).filter(is_kept);
    let mut kept: Vec<u8> = parts.flatten().copied().collect();
    match kept.last_mut() {
        Some(last) => last.make_ascii_uppercase(),
        None => return kept,
    }
    [&command[..3], &kept].concat()
}

impl<'a> Pass<'a, '_> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.parts.start() != self.parts.end() {
            self.held.extend(bytes);
        }
        self.output.write_all(bytes)
    }

    fn take(&mut self, token: Token, bytes: &[u8]) -> io::Result<()> {
        self.printer.is_in_pjl &= bytes.starts_with(b"@PJL") || bytes.trim_ascii().is_empty();
        match token {
            _ if bytes == RESET || bytes == pjl::END => {
                self.end_open_page()?;
                self.printer = Printer { is_in_pjl: bytes == pjl::END, ..Printer::default() };
                self.line = 0;
                self.output.write_all(bytes)
            }
            _ if self.printer.is_in_pjl => self.output.write_all(bytes),
            Token::Command => self.command(bytes),
            Token::Text if !self.printer.is_in_macro => {
                bytes.split_inclusive(|byte| *byte == 0x0c).try_for_each(|part| self.text(part))
            }
            _ => self.send(bytes),
        }
    }

    fn command(&mut self, bytes: &[u8]) -> io::Result<()> {
        let number = |letter| parameter(bytes, letter).map(|number| number as u32);
        let draws = match bytes {
            [0x1b, b'&', b'l', ..] => return self.page_setup(bytes),
            [0x1b, b'&', b'f', ..] => {
                let printer = &mut self.printer;
                printer.own_macro = number(b'Y').unwrap_or(printer.own_macro);
                match number(b'X') {
                    Some(step @ (0 | 1)) => printer.is_in_macro = step == 0,
                    Some(4) if !self.job.overlays.is_empty() => {
                        let cause = "The document has an overlay of its own, and PCL allows one.";
                        return Err(io::Error::other(Problem::new(cause, "Leave the form out.")));
                    }
                    Some(5) => printer.overlay = None,
                    Some(6 | 7) => (printer.overlay, printer.macros) = <_>::default(),
                    _ => {}
                }
                matches!(number(b'X'), Some(2 | 3))
            }
            [0x1b, b'*', b'b', ..] | [0x1b, b'&', b'p', ..] | [0x1b, b'%', .., b'B'] => true,
            [0x1b, b'*', b'r', ..] => bytes.ends_with(b"A"),
            [0x1b, b'*', b'c', ..] => number(b'P').is_some() || bytes.ends_with(b"cP"),
            _ => false,
        };
        if draws && !self.printer.is_in_macro {
            self.open_page()?;
        }
        self.send(bytes)
    }

    /// It is not held, since it would end a page that is repeated.
    fn page_setup(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (job, sheets) = (self.job, &self.job.sheets);
        let has_own_source = job.has_fixed_source() || !sheets.trays.is_empty();
        let has_own_sides = sheets.parts > 1 || sheets.back().is_some();
        let is_two_sided = |number: &[u8]| number != b"0";
        let kept = without(bytes, |number, letter| match letter {
            // Source 0 only ends the page.
            b'H' => has_own_source && !matches!(number, b"" | b"0"),
            b'S' => has_own_sides && is_two_sided(number) != sheets.back().is_some(),
            _ => false,
        });
        let number = |letter| parameter(&kept, letter);
        let ends_page = b"AHOPS".iter().any(|it| parameter(bytes, *it).is_some());
        if ends_page && !self.printer.is_in_macro {
            self.end_open_page()?;
            (self.printer.overlay, self.line) = (None, 0);
        }
        if let Some(orientation) = number(b'O') {
            self.printer.is_landscape = orientation % 2.0 == 1.0;
        }
        if b"CDEFOP".iter().any(|it| number(*it).is_some()) {
            self.printer.lines = Some(number(b'F').map_or(0, |lines| lines as usize));
        }
        self.output.write_all(&kept)
    }

    /// `bytes` has a line feed or form feed only at its end.
    fn text(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.iter().any(|byte| *byte > b' ') {
            self.open_page()?;
        }
        match bytes.split_last() {
            Some((0x0c, before)) if std::mem::take(&mut self.has_just_overflowed) => {
                self.send(before)
            }
            Some((0x0c, before)) => self.send(before).and_then(|()| self.end_page()),
            Some((b'\n', before)) if self.ends_page_after_line() => {
                self.send(before).and_then(|()| self.end_page())?;
                self.has_just_overflowed = true;
                self.output.write_all(b"\r")
            }
            _ => self.send(bytes),
        }
    }

    /// The printer would end a full page unseen, and the form may have to change there.
    fn ends_page_after_line(&mut self) -> bool {
        let overlays = &self.job.sheets.overlays;
        let changes = overlays.keys().any(|place| !matches!(place, Place::EveryPage(_)));
        // Half an inch at the top and at the bottom, and six lines to the inch.
        let usual = || ((self.job.paper().unwrap_or(Paper::LETTER).height - 72.0) / 12.0) as usize;
        self.line += 1;
        changes && self.line == self.printer.lines.unwrap_or_else(usual)
    }

    fn side(&self, is_back: bool) -> Option<Side<'a>> {
        self.job.sides_of_part(self.part, self.page).find(|side| side.is_back == is_back)
    }

    fn open_page(&mut self) -> io::Result<()> {
        self.has_just_overflowed = false;
        if std::mem::replace(&mut self.printer.is_page_open, true) {
            return Ok(());
        }
        let is_ours = self.job.has_fixed_source() || !self.job.sheets.trays.is_empty();
        let source = self.job.source_of(self.part).as_ref().and_then(frame::source_number);
        if let Some(source) = source.filter(|it| is_ours && self.printer.source != Some(*it)) {
            // The command moves the cursor.
            write!(self.output, "\x1b&f0S\x1b&l{source}H\x1b&f1S")?;
            (self.printer.source, self.printer.overlay) = (Some(source), None);
        }
        self.enable(self.side(false).and_then(|side| side.overlay))
    }

    fn enable(&mut self, overlay: Option<&'a Text>) -> io::Result<()> {
        let number = overlay.map(|name| self.define(name)).transpose()?;
        if std::mem::replace(&mut self.printer.overlay, number) == number {
            return Ok(());
        }
        match number {
            Some(number) => write!(self.output, "\x1b&f{number}y4x{}Y", self.printer.own_macro),
            None => self.output.write_all(b"\x1b&f5X"),
        }
    }

    fn define(&mut self, name: &'a Text) -> io::Result<usize> {
        let (key, number) =
            ((name, self.printer.is_landscape), FIRST_MACRO + self.printer.macros.len());
        if let Some(known) = self.printer.macros.get(&key) {
            return Ok(*known);
        }
        let (bitmap, dots) =
            ((self.draw)(&self.job.overlays[name], key.1)?, frame::resolution(self.job));
        write!(self.output, "\x1b&f{number}y0X\x1b&l0e0u0Z\x1b*t{dots}R\x1b*r0F\x1b&u{dots}D")?;
        raster(&bitmap, self.output)?;
        self.output.write_all(b"\x1b&f1X")?;
        self.printer.macros.insert(key, number);
        Ok(number)
    }

    fn end_open_page(&mut self) -> io::Result<()> {
        if self.printer.is_page_open && !self.job.runs_on() { self.end_page() } else { Ok(()) }
    }

    fn end_page(&mut self) -> io::Result<()> {
        let held = std::mem::take(&mut self.held);
        for part in self.parts.clone() {
            self.part = part;
            self.open_page()?;
            if part != *self.parts.start() {
                self.output.write_all(&held)?;
            }
            self.output.write_all(b"\x0c")?;
            if let Some(back) = self.side(true) {
                self.enable(back.overlay)?;
                self.output.write_all(b"\x0c")?;
            }
            self.printer.is_page_open = false;
        }
        (self.part, self.page, self.line) = (*self.parts.start(), self.page + 1, 0);
        Ok(())
    }
}
