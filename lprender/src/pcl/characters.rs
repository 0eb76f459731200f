//! Prints characters: from the printer's fonts where a symbol set has them, else from soft fonts.
//!
//! The printer's font stays the primary one, and soft fonts are shifted to as the secondary.

use std::io::{self, Write};

use encoding_rs::{WINDOWS_1250, WINDOWS_1252, WINDOWS_1254};

use super::soft_fonts::SoftFonts;
use crate::fonts::{Bitmap, CELL, Piece, ShapeId, Typesetter};
use crate::job::Job;
use crate::measure::POINTS_PER_INCH;
use crate::text::{Charset, CodePage, is_simple, printers_byte};

const SYMBOL_SETS: [(&str, &str); 22] = [
    ("usascii", "0U"),
    ("ascii", "0U"),
    ("roman8", "8U"),
    ("latin1", "0N"),
    ("latin2", "2N"),
    ("latin9", "9N"),
    ("cp437", "10U"),
    ("cp737", "14G"),
    ("cp775", "26U"),
    ("cp850", "12U"),
    ("cp852", "17U"),
    ("cp855", "10R"),
    ("cp857", "16U"),
    ("cp858", "13U"),
    ("cp860", "20U"),
    ("cp865", "25U"),
    ("cp866", "3R"),
    ("cp1250", "9E"),
    ("cp1251", "9R"),
    ("cp1252", "19U"),
    ("cp1254", "5T"),
    ("cp1257", "19L"),
];

/// The printer's state, as far as characters go.
pub struct Characters {
    pub typesetter: Typesetter,
    /// The printer's named code page, and those that every PCL 5 printer has.
    symbol_sets: Vec<(&'static str, CodePage)>,
    /// For bytes that are the printer's own.
    named: Option<&'static str>,
    selected: Option<&'static str>,
    /// By shape, and by the width of a column in hundredths of a point.
    fonts: SoftFonts<(ShapeId, u32)>,
    dots_per_inch: u32,
    secondary: Option<usize>,
    is_shifted: bool,
    /// In points.
    pub column_width: f64,
    /// The text's own command for the width of a column, which a change of font undoes.
    pub spacing: Vec<u8>,
}

impl Characters {
    pub fn new(job: &Job, dots_per_inch: u32, column_width: f64) -> Self {
        let known = SYMBOL_SETS.iter().find(|(name, _)| Some(*name) == job.code_page_name());
        let named = known.map(|(_, code)| *code);
        let usual = [
            ("19U", Charset::Standard(WINDOWS_1252)),
            ("9E", Charset::Standard(WINDOWS_1250)),
            ("5T", Charset::Standard(WINDOWS_1254)),
            ("10U", Charset::Dos(437)),
        ];
        let sets = named.zip(job.code_page()).into_iter().chain(usual);
        Self {
            typesetter: Typesetter::new(),
            symbol_sets: sets.filter_map(|(code, it)| Some((code, CodePage::new(it)?))).collect(),
            named,
            selected: None,
            fonts: SoftFonts::new(dots_per_inch),
            dots_per_inch,
            secondary: None,
            is_shifted: false,
            column_width,
            spacing: Vec::new(),
        }
    }

    /// The text has chosen a symbol set or font of its own, which its own bytes keep.
    pub fn forget_selection(&mut self) {
        (self.selected, self.secondary, self.named) = (None, None, None);
    }

    pub fn reset(&mut self) {
        (self.selected, self.secondary, self.column_width) = (None, None, POINTS_PER_INCH / 10.0);
        self.spacing.clear();
        self.fonts.forget();
    }

    pub fn between_pages(&mut self, output: &mut dyn Write) -> io::Result<()> {
        // A page must stand alone, since a form may repeat it.
        (self.selected, self.secondary) = (None, None);
        self.fonts.make_room(output)
    }

    /// Ends with the primary font in use.
    pub fn print(
        &mut self,
        text: &str,
        source_line: u64,
        output: &mut dyn Write,
    ) -> io::Result<()> {
        if let Some(bytes) = self.in_selected_set(text) {
            return output.write_all(&bytes);
        }
        let sets = &self.symbol_sets;
        // The Greek letters of code page 437 are for formulas, and would not match the others.
        let is_resident = |it: char| {
            let has = |(code, set): &(&str, CodePage)| {
                set.encode(it).is_some() && (*code != "10U" || !it.is_alphabetic())
            };
            (' '..='~').contains(&it) || printers_byte(it).is_some() || sets.iter().any(has)
        };
        for piece in self.typesetter.set(text, source_line, &is_resident) {
            match piece {
                Piece::Resident(character) => self.resident(character, output)?,
                Piece::Drawn(shape) => self.draw(shape, output)?,
                Piece::Joined { columns, glyphs } => {
                    let decipoints = self.column_width * 10.0 / f64::from(CELL);
                    for placed in glyphs {
                        let (right, down) =
                            (f64::from(placed.x) * decipoints, f64::from(-placed.y) * decipoints);
                        write!(output, "\x1b&f0S\x1b&a{right:+.1}h{down:+.1}V")?;
                        self.draw(placed.shape, output)?;
                        output.write_all(b"\x1b&f1S")?;
                    }
                    (0..columns).try_for_each(|_| self.resident(' ', output))?;
                }
            }
        }
        self.shift(false, output)
    }

    /// Most lines need no other symbol set than the line before.
    fn in_selected_set(&self, text: &str) -> Option<Vec<u8>> {
        let selected = self.symbol_sets.iter().find(|(code, _)| Some(*code) == self.selected);
        let (code, CodePage::Table(bytes)) = selected? else { return None };
        let byte = |it: char| match it {
            ' '..='~' => Some(it as u8),
            _ => bytes.get(&it).copied().filter(|_| is_simple(it) && *code != "10U"),
        };
        let mut line = Vec::with_capacity(text.len());
        text.chars().try_for_each(|it| byte(it).map(|byte| line.push(byte))).map(|()| line)
    }

    fn shift(&mut self, to_secondary: bool, output: &mut dyn Write) -> io::Result<()> {
        match (std::mem::replace(&mut self.is_shifted, to_secondary), to_secondary) {
            (false, true) => output.write_all(b"\x0e"),
            (true, false) => output.write_all(&[b"\x0f", &self.spacing[..]].concat()),
            _ => Ok(()),
        }
    }

    fn resident(&mut self, character: char, output: &mut dyn Write) -> io::Result<()> {
        self.shift(false, output)?;
        let in_set =
            |(code, set): &(&'static str, CodePage)| Some((Some(*code), set.encode(character)?));
        let current = self.symbol_sets.iter().filter(|(code, _)| Some(*code) == self.selected);
        let (code, bytes) = match printers_byte(character) {
            _ if character.is_ascii() => return output.write_all(&[character as u8]),
            Some(byte) => (self.named, vec![byte]),
            None => current.chain(&self.symbol_sets).find_map(in_set).unwrap_or_default(),
        };
        if let Some(code) = code.filter(|code| self.selected != Some(code)) {
            self.selected = Some(code);
            output.write_all(&[b"\x1b(", code.as_bytes(), &self.spacing].concat())?;
        }
        output.write_all(&bytes)
    }

    fn draw(&mut self, id: ShapeId, output: &mut dyn Write) -> io::Result<()> {
        let key = (id, (self.column_width * 100.0) as u32);
        let character = match self.fonts.get(&key) {
            Some(known) => known,
            None => {
                let column = self.column_width * f64::from(self.dots_per_inch) / POINTS_PER_INCH;
                let (shape, size) = (self.typesetter.shape(id), column as f32 * 1000.0 / CELL);
                let bitmap = Bitmap::of(shape, (size, size));
                self.fonts.add(key, &bitmap, column * shape.columns as f64, output)?
            }
        };
        if self.secondary.replace(character.font) != Some(character.font) {
            write!(output, "\x1b){}X", character.font)?;
        }
        self.shift(true, output)?;
        output.write_all(&[character.code])
    }
}
