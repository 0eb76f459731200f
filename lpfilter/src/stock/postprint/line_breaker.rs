//! Follows tabs, backspaces, returns and form feeds, and wraps long lines.

use std::collections::BTreeSet;
use std::io;

use unicode_normalization::char::is_combining_mark;

use super::document::{Document, Place};
use super::geometry::Geometry;
use crate::stock::text::Unprintable;

/// A line is held until it ends, for overprinting, but only up to these sizes.
const MAX_HELD_ROWS: usize = 16;
const MAX_HELD_STRIKES: usize = 1 << 14;

/// Breaks text into rows and pages, and hands them to a [`Document`].
pub struct LineBreaker<'a, 'b> {
    document: &'a mut Document<'b>,
    rows: usize,
    columns: usize,
    tab_width: usize,
    /// Where the held line starts.
    place: Place,
    /// Nothing has come since the start or a full page, so a form feed adds no blank page.
    is_fresh: bool,
    column: usize,
    /// The first character struck in each column of the held line.
    cells: Vec<char>,
    /// The later ones, with their columns.
    strikes: BTreeSet<(usize, char)>,
}

impl<'a, 'b> LineBreaker<'a, 'b> {
    pub fn new(geometry: &Geometry, tab_width: usize, document: &'a mut Document<'b>) -> Self {
        Self {
            document,
            rows: geometry.rows,
            columns: geometry.columns,
            tab_width,
            place: Place { page: 1, row: 0, source_line: 1 },
            is_fresh: true,
            column: 0,
            cells: Vec::new(),
            strikes: BTreeSet::new(),
        }
    }

    pub fn type_text(&mut self, text: &str) -> io::Result<()> {
        for part in text.split_inclusive('\n') {
            match part.strip_suffix('\n').map(str::as_bytes).filter(|line| self.is_plain(line)) {
                Some(line) => {
                    self.document.plain_row(self.place, line.trim_ascii_end())?;
                    self.end_line();
                }
                None => part.chars().try_for_each(|character| self.type_character(character))?,
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.release_line()
    }

    /// Whether a whole line can go out as it is, which most can.
    fn is_plain(&self, line: &[u8]) -> bool {
        // Without an early exit, the compiler checks many bytes at a time.
        let is_printable =
            || line.iter().fold(true, |all, byte| all & (b' '..=b'~').contains(byte));
        self.column == 0 && self.cells.is_empty() && line.len() <= self.columns && is_printable()
    }

    fn type_character(&mut self, character: char) -> io::Result<()> {
        match character {
            ' ' => self.column += 1,
            '\t' => self.column += self.tab_width - self.column % self.tab_width,
            '\x08' => self.column = self.column.saturating_sub(1),
            '\r' => self.column = 0,
            '\n' | '\x0b' | '\u{2028}' | '\u{2029}' => {
                self.release_line()?;
                self.end_line();
            }
            '\x0c' => {
                let adds_no_page = self.is_fresh && self.cells.is_empty();
                self.release_line()?;
                self.place.page += u64::from(!adds_no_page);
                (self.place.row, self.column, self.is_fresh) = (0, 0, false);
            }
            ..'\u{300}' => self.strike(character)?,
            _ if Unprintable::is_invisible(character) => {}
            _ => {
                self.column -= usize::from(self.column > 0 && is_combining_mark(character));
                self.strike(character)?;
            }
        }
        Ok(())
    }

    fn strike(&mut self, character: char) -> io::Result<()> {
        if self.column >= MAX_HELD_ROWS * self.columns || self.strikes.len() >= MAX_HELD_STRIKES {
            let start = self.place;
            self.release_line()?;
            self.place = start;
            (0..self.column / self.columns).for_each(|_| self.next_row());
            self.column %= self.columns;
        }
        match self.cells.get_mut(self.column) {
            Some(cell @ ' ') => *cell = character,
            Some(_) => drop(self.strikes.insert((self.column, character))),
            None => {
                self.cells.resize(self.column, ' ');
                self.cells.push(character);
            }
        }
        self.column += 1;
        Ok(())
    }

    /// Writes the held line, and stays on its last row.
    fn release_line(&mut self) -> io::Result<()> {
        for start in (0..self.cells.len()).step_by(self.columns) {
            if start > 0 {
                self.next_row();
            }
            let end = self.cells.len().min(start + self.columns);
            let strikes = self.strikes.range((start, '\0')..(end, '\0'));
            let strikes = strikes.map(|&(column, character)| (column - start, character));
            self.document.row(self.place, &self.cells[start..end], strikes)?;
        }
        self.cells.clear();
        self.strikes.clear();
        Ok(())
    }

    fn end_line(&mut self) {
        self.next_row();
        self.column = 0;
        self.place.source_line += 1;
    }

    fn next_row(&mut self) {
        self.place.row = (self.place.row + 1) % self.rows;
        self.is_fresh = self.place.row == 0;
        self.place.page += u64::from(self.is_fresh);
    }
}
