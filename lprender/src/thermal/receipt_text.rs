//! Text in a receipt printer's own font, with its commands as they came.

use std::io::{self, BufReader, Read, Write};

use encoding_rs::Encoding;
use liblp::Problem;
use liblp::ticket::Cut;
use lpfilter::detect::BYTE_ORDER_MARK;

use super::escpos;
use super::media::Area;
use super::text::shapes_of;
use crate::commands::{Syntax, Token, Tokens, sample};
use crate::fonts::{Bitmap, CELL, Piece, Typesetter};
use crate::job::Job;
use crate::streams::{BLOCK_SIZE, ScratchFile, read_block};
use crate::text::{Charset, CodePage, Text, from_sample, printers_byte};

/// Epson's numbers for `ESC t`.
const TABLES: [(&str, u8); 21] = [
    ("cp437", 0),
    ("cp858", 19),
    ("cp1252", 16),
    ("cp852", 18),
    ("cp866", 17),
    ("cp850", 2),
    ("cp860", 3),
    ("cp863", 4),
    ("cp865", 5),
    ("cp857", 13),
    ("cp737", 14),
    ("cp775", 33),
    ("cp855", 34),
    ("cp861", 35),
    ("cp869", 38),
    ("latin2", 39),
    ("latin9", 40),
    ("cp1250", 45),
    ("cp1251", 46),
    ("cp1253", 47),
    ("cp1254", 48),
];
/// So many of them, from the first, have these numbers on other makers' printers too.
const COMMON_TABLES: usize = 5;
/// The sizes of the two fonts' characters, in dots.
const WIDTHS: [usize; 2] = [12, 9];
const HEIGHT: usize = 24;

/// UTF-16 has such bytes in its characters, and is never sent with commands.
pub fn has_commands(text: &Text) -> io::Result<bool> {
    let (mut source, mut block) = (text.source.whole(), Vec::new());
    let mut is_at_end = read_block(&mut source, &mut block)?;
    if Encoding::for_bom(&block).is_some_and(|(_, length)| length == 2) {
        return Ok(false);
    }
    while !block.iter().any(|byte| Syntax::Escpos.starts_command(*byte)) {
        if is_at_end {
            return Ok(false);
        }
        block.clear();
        is_at_end = read_block(&mut source, &mut block)?;
    }
    Ok(true)
}

fn tokens(source: &ScratchFile, start: u64) -> Tokens<BufReader<impl Read>> {
    Tokens::new(BufReader::with_capacity(BLOCK_SIZE, source.part(start..u64::MAX)), Syntax::Escpos)
}

pub fn type_receipt(job: &Job, text: &Text, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    let mut printer = Printer::new(job, output);
    let doubt =
        if has_commands(text)? { printer.pass_on(text)? } else { printer.type_plainly(text)? };
    if !printer.has_opened_drawer {
        printer.output.write_all(escpos::open_drawer(job))?;
    }
    Ok(doubt.into_iter().chain(printer.typesetter.unprintable.warning()).collect())
}

/// The printer's state, as far as characters go.
struct Printer<'a> {
    job: &'a Job,
    output: &'a mut dyn Write,
    typesetter: Typesetter,
    tables: Vec<(Option<u8>, CodePage)>,
    selected: Option<u8>,
    /// The text has chosen a table, which its own bytes keep.
    has_own_table: bool,
    font: usize,
    /// How many times as wide as usual the characters are.
    stretch: usize,
    /// In dots from the left.
    x: usize,
    line: u64,
    /// Something has printed since the last cut.
    is_uncut: bool,
    has_opened_drawer: bool,
}

impl<'a> Printer<'a> {
    fn new(job: &'a Job, output: &'a mut dyn Write) -> Self {
        let charset = |name: &str| name.parse::<Charset>().ok();
        let known =
            |named| TABLES.iter().find(|(name, _)| charset(name) == Some(named)).map(|it| it.1);
        let tables = match job.code_page() {
            // Latin-1 is part of Windows-1252.
            Some(Charset::Latin1) => vec![(Some(16), Some(Charset::Latin1))],
            Some(named) => vec![(known(named), Some(named))],
            None => TABLES[..COMMON_TABLES]
                .iter()
                .map(|(name, it)| (Some(*it), charset(name)))
                .collect(),
        };
        Self {
            job,
            output,
            typesetter: Typesetter::new(),
            tables: tables
                .into_iter()
                .filter_map(|(number, it)| Some((number, CodePage::new(it?)?)))
                .collect(),
            selected: None,
            has_own_table: false,
            font: 0,
            stretch: 1,
            x: 0,
            line: 1,
            is_uncut: false,
            has_opened_drawer: false,
        }
    }

    /// A form feed ends a receipt, and blank lines at the end of one are left out.
    fn type_plainly(&mut self, text: &Text) -> io::Result<Option<Problem>> {
        let mut blank = String::new();
        let doubt = text.reader()?.for_each_piece(|piece| {
            for part in piece.split_inclusive(['\n', '\x0c']) {
                let words = part.trim_end_matches([' ', '\t', '\r', '\n', '\x0c']);
                if !words.is_empty() {
                    if !self.is_uncut {
                        self.command(escpos::RESET)?;
                    }
                    self.characters(&(std::mem::take(&mut blank) + words))?;
                }
                blank += &part[words.len()..];
                if blank.ends_with('\x0c') {
                    blank.clear();
                    self.end_receipt()?;
                }
            }
            Ok(())
        })?;
        self.end_receipt().map(|()| doubt)
    }

    /// Its line ends stay, and it is fed and cut only if the job asks and the text has not.
    fn pass_on(&mut self, text: &Text) -> io::Result<Option<Problem>> {
        let mut head = Vec::new();
        text.source.part(0..3).read_to_end(&mut head)?;
        let start = if head == BYTE_ORDER_MARK { 3 } else { 0 };
        let (foreign, _) = sample(tokens(&text.source, start))?;
        let (charset, doubt) =
            from_sample(&foreign, foreign.len() < BLOCK_SIZE, text.named(), text.fallback);
        let (mut tokens, mut decoder) = (tokens(&text.source, start), charset.decoder());
        while let Some(token) = tokens.advance()? {
            match token {
                Token::Command => self.command(&tokens.bytes)?,
                Token::Data => {
                    self.is_uncut = true;
                    self.output.write_all(&tokens.bytes)?
                }
                Token::Text => {
                    let mut words = String::new();
                    decoder.decode(&tokens.bytes, &mut words, false);
                    self.characters(&words)?
                }
            }
        }
        if self.job.values().cut().is_some_and(|cut| *cut != Cut::None) {
            self.end_receipt()?;
        }
        Ok(doubt)
    }

    fn end_receipt(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_uncut) {
            let line_end: &[u8] = if std::mem::take(&mut self.x) > 0 { b"\n" } else { b"" };
            self.output.write_all(&[line_end, escpos::cut(self.job)].concat())?;
        }
        Ok(())
    }

    fn command(&mut self, bytes: &[u8]) -> io::Result<()> {
        match *bytes {
            [0x1b, b'@'] => {
                (self.selected, self.has_own_table, self.font, self.stretch, self.x) =
                    (None, false, 0, 1, 0)
            }
            [0x1b, b't', table] => (self.selected, self.has_own_table) = (Some(table), true),
            [0x1b, b'!', modes] => {
                (self.font, self.stretch) = ((modes & 1).into(), 1 + usize::from(modes >> 5 & 1))
            }
            [0x1b, b'M', font] => self.font = (font & 1).into(),
            [0x1d, b'!', size] => self.stretch = 1 + usize::from(size >> 4 & 7),
            [0x1b, b'd' | b'J', _] => self.x = 0,
            [0x1d, b'V', ..] | [0x1b, b'i' | b'm'] => (self.is_uncut, self.x) = (false, 0),
            [0x1d, b'k' | b'/', ..] | [0x1c, b'p', ..] => self.is_uncut = true,
            [0x1b, b'p', ..] | [0x10, 0x14, 1, ..] => self.has_opened_drawer = true,
            _ => {}
        }
        self.output.write_all(bytes)
    }

    fn column_width(&self) -> usize {
        WIDTHS[self.font] * self.stretch
    }

    fn characters(&mut self, text: &str) -> io::Result<()> {
        for part in text.split_inclusive(|it: char| it.is_ascii_control()) {
            let words = part.trim_end_matches(|it: char| it.is_ascii_control());
            self.is_uncut |= !words.trim().is_empty();
            let tables = &self.tables;
            // The Greek letters of code page 437 are for formulas, and would not match the others.
            let is_resident = |it: char| {
                let has = |(number, table): &(_, CodePage)| {
                    table.encode(it).is_some() && (*number != Some(0) || !('Ͱ'..='Ͽ').contains(&it))
                };
                it.is_ascii() || printers_byte(it).is_some() || tables.iter().any(has)
            };
            for piece in self.typesetter.set(words, self.line, &is_resident) {
                self.piece(piece)?;
            }
            for control in part[words.len()..].bytes() {
                match control {
                    b'\n' => (self.x, self.line) = (0, self.line + 1),
                    b'\t' => self.x = (self.x + 1).next_multiple_of(8 * self.column_width()),
                    _ => {}
                }
                self.output.write_all(&[control])?;
            }
        }
        Ok(())
    }

    fn piece(&mut self, piece: Piece) -> io::Result<()> {
        let (room, column) = (Area::of(self.job).width, self.column_width());
        let width = self.typesetter.columns(&piece) * column;
        if let Piece::Resident(character) = piece {
            self.x = width + if self.x + width > room { 0 } else { self.x };
            return self.resident(character);
        }
        let mut picture = Bitmap::blank(width.min(u16::MAX.into()), HEIGHT);
        let size = (column as f32 * 1000.0 / CELL, 20.0);
        for placed in shapes_of(piece) {
            let origin =
                ((placed.x * size.0 / 1000.0) as i32, 19 - (placed.y * size.1 / 1000.0) as i32);
            picture.stamp(&Bitmap::of(self.typesetter.shape(placed.shape), size), origin);
        }
        // The printer wraps characters, but drops the dots that pass the margin.
        for left in (0..picture.width).step_by(room) {
            let columns = left..picture.width.min(left + room);
            if self.x + columns.len() > room {
                self.x = 0;
                self.output.write_all(b"\n")?;
            }
            self.x += columns.len();
            self.output
                .write_all(&[&b"\x1b*\x21"[..], &(columns.len() as u16).to_le_bytes()].concat())?;
            let eight = |x, top| {
                (top..top + 8).fold(0, |byte, y| byte << 1 | u8::from(picture.is_set(x, y)))
            };
            self.output.write_all(
                &columns.flat_map(|x| [0, 8, 16].map(|top| eight(x, top))).collect::<Vec<_>>(),
            )?;
        }
        Ok(())
    }

    fn resident(&mut self, character: char) -> io::Result<()> {
        let in_table =
            |(number, table): &(Option<u8>, CodePage)| Some((*number, table.encode(character)?));
        let current = self.tables.iter().filter(|(number, _)| *number == self.selected);
        let (table, bytes) = match printers_byte(character) {
            _ if character.is_ascii() => (None, vec![character as u8]),
            Some(byte) if self.has_own_table || self.job.code_page().is_none() => {
                (None, vec![byte])
            }
            Some(byte) => (self.tables.first().and_then(|it| it.0), vec![byte]),
            None => current.chain(&self.tables).find_map(in_table).unwrap_or_default(),
        };
        if let Some(table) = table.filter(|table| self.selected != Some(*table)) {
            self.selected = Some(table);
            self.output.write_all(&[0x1b, b't', table])?;
        }
        self.output.write_all(&bytes)
    }
}
