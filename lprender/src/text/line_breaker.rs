//! Follows tabs, backspaces, returns and form feeds, and wraps long lines.

use std::collections::BTreeSet;
use std::io;

use liblp::Problem;
use liblp::layout::PageList;

use super::geometry::Geometry;
use super::reader::Text;
use super::survey::{columns_of, is_simple};
use super::unprintable::Unprintable;
use crate::streams::no_page_selected;

/// A line is held until it ends, for overprinting, but only up to these sizes.
const MAX_HELD_ROWS: usize = 16;
const MAX_HELD_STRIKES: usize = 1 << 14;
/// Fills the second column of a wide character.
const SECOND_HALF: char = '\u{ffff}';

/// A row's position on its page, and the input line that it comes from.
#[derive(Clone, Copy)]
pub struct Place {
    /// From 0.
    pub row: usize,
    pub source_line: u64,
    /// Below 1 for a row that must be narrowed to fit.
    pub squeeze: f64,
}

/// A printer language that takes text row by row.
pub trait Rows {
    /// Pages count from 1. Blank ones at the end of the text are never begun.
    fn begin_page(&mut self, number: u64) -> io::Result<()>;

    /// Printable ASCII, which most rows are.
    fn plain_row(&mut self, place: Place, text: &str) -> io::Result<()>;

    /// `strikes` are further characters over those of `text`, with their columns.
    fn row(&mut self, place: Place, text: &str, strikes: &[(usize, char)]) -> io::Result<()>;
}

/// Hands over the chosen pages, and returns what the submitter should know.
pub fn set_rows(
    text: &Text,
    geometry: &Geometry,
    pages: Option<&PageList>,
    output: &mut impl Rows,
) -> io::Result<Vec<Problem>> {
    let mut breaker = LineBreaker {
        output,
        geometry,
        pages,
        page: 1,
        last_page_begun: 0,
        has_printed: false,
        place: Place { row: 0, source_line: 1, squeeze: 1.0 },
        is_fresh: true,
        column: 0,
        cells: Vec::new(),
        accents: Vec::new(),
        strikes: BTreeSet::new(),
    };
    let doubt = text.last_reader()?.for_each_piece(|text| breaker.type_text(text))?;
    breaker.release_line()?;
    let blank = match pages {
        _ if breaker.has_printed => None,
        Some(pages) => return Err(no_page_selected(pages, breaker.last_page_begun)),
        None => Some(Problem::note("The text is blank, so it makes no pages.")),
    };
    Ok(doubt.into_iter().chain(blank).collect())
}

struct LineBreaker<'a, R> {
    output: &'a mut R,
    geometry: &'a Geometry,
    pages: Option<&'a PageList>,
    page: u64,
    last_page_begun: u64,
    has_printed: bool,
    /// Where the held line starts.
    place: Place,
    /// Nothing has come since the start or a full page, so a form feed adds no blank page.
    is_fresh: bool,
    column: usize,
    /// The first character struck in each column of the held line.
    cells: Vec<char>,
    /// The characters that take no room, with the columns that they follow.
    accents: Vec<(usize, char)>,
    /// The later ones, with their columns.
    strikes: BTreeSet<(usize, char)>,
}

impl<R: Rows> LineBreaker<'_, R> {
    fn type_text(&mut self, text: &str) -> io::Result<()> {
        for part in text.split_inclusive('\n') {
            match part.strip_suffix('\n').filter(|line| self.is_plain(line.as_bytes())) {
                Some(line) => {
                    let line = line.trim_ascii_end();
                    if !line.is_empty() && self.reach_page()? {
                        self.output.plain_row(self.place, line)?;
                    }
                    self.end_line();
                }
                None if let Some(line) =
                    part.strip_suffix('\n').filter(|it| self.is_simple(it)) =>
                {
                    if self.reach_page()? {
                        self.output.row(self.place, line.trim_end_matches(' '), &[])?;
                    }
                    self.end_line();
                }
                None => part.chars().try_for_each(|character| self.type_character(character))?,
            }
        }
        Ok(())
    }

    /// Returns whether the current page is printed.
    fn reach_page(&mut self) -> io::Result<bool> {
        let is_chosen = |page| self.pages.is_none_or(|list| list.contains(page));
        while self.last_page_begun < self.page {
            self.last_page_begun += 1;
            if is_chosen(self.last_page_begun) {
                self.has_printed = true;
                self.output.begin_page(self.last_page_begun)?;
            }
        }
        Ok(is_chosen(self.page))
    }

    /// Whether a whole line can go out as it is, which most can.
    fn is_plain(&self, line: &[u8]) -> bool {
        // Without an early exit, the compiler checks many bytes at a time.
        let is_printable =
            || line.iter().fold(true, |all, byte| all & (b' '..=b'~').contains(byte));
        let fits = line.len() <= self.geometry.columns;
        self.column == 0 && self.cells.is_empty() && fits && is_printable()
    }

    /// The same for a line with other letters than ASCII's.
    fn is_simple(&self, line: &str) -> bool {
        let fits = || !line.is_ascii() && line.chars().count() <= self.geometry.columns;
        self.column == 0 && self.cells.is_empty() && fits() && line.chars().all(is_simple)
    }

    fn type_character(&mut self, character: char) -> io::Result<()> {
        let tab_width = self.geometry.tab_width;
        match character {
            ' ' => self.column += 1,
            '\t' => self.column += tab_width - self.column % tab_width,
            '\x08' => self.column = self.column.saturating_sub(1),
            '\r' => self.column = 0,
            '\n' | '\x0b' | '\u{2028}' | '\u{2029}' => {
                self.release_line()?;
                self.end_line();
            }
            '\x0c' => {
                let adds_no_page = self.is_fresh && self.cells.is_empty();
                self.release_line()?;
                self.page += u64::from(!adds_no_page);
                (self.place.row, self.column, self.is_fresh) = (0, 0, false);
            }
            // The two joiners change the forms of Arabic and Indian letters.
            _ if Unprintable::is_invisible(character)
                && !matches!(character, '\u{200c}' | '\u{200d}') => {}
            _ => match columns_of(character) {
                0 if self.column == 0 || self.accents.len() >= MAX_HELD_STRIKES => {}
                0 => self.accents.push((self.column - 1, character)),
                1 => self.strike(character)?,
                _ => {
                    let wrap_after = self.geometry.wrap_after;
                    self.column += usize::from(self.column % wrap_after == wrap_after - 1);
                    self.strike(character)?;
                    self.strike(SECOND_HALF)?;
                }
            },
        }
        Ok(())
    }

    fn strike(&mut self, character: char) -> io::Result<()> {
        let wrap_after = self.geometry.wrap_after;
        if self.column >= MAX_HELD_ROWS * wrap_after || self.strikes.len() >= MAX_HELD_STRIKES {
            let start = (self.page, self.place);
            self.release_line()?;
            (self.page, self.place) = start;
            (0..self.column / wrap_after).for_each(|_| self.next_row());
            self.column %= wrap_after;
        }
        match self.cells.get_mut(self.column) {
            Some(cell @ ' ') => *cell = character,
            Some(_) if character == SECOND_HALF => {}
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
        self.accents.sort_by_key(|(column, _)| *column);
        let mut accents = std::mem::take(&mut self.accents).into_iter().peekable();
        for start in (0..self.cells.len()).step_by(self.geometry.wrap_after) {
            if start > 0 {
                self.next_row();
            }
            let (end, mut text) =
                (self.cells.len().min(start + self.geometry.wrap_after), String::new());
            for column in start..end {
                text.extend(Some(self.cells[column]).filter(|cell| *cell != SECOND_HALF));
                while let Some((_, accent)) = accents.next_if(|(at, _)| *at == column) {
                    text.push(accent);
                }
            }
            let strikes = self.strikes.range((start, '\0')..(end, '\0'));
            let strikes: Vec<_> = strikes.map(|&(column, it)| (column - start, it)).collect();
            let squeeze = (self.geometry.columns as f64 / (end - start) as f64).min(1.0);
            if self.reach_page()? {
                self.output.row(Place { squeeze, ..self.place }, &text, &strikes)?;
            }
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
        self.place.row = (self.place.row + 1) % self.geometry.rows;
        self.is_fresh = self.place.row == 0;
        self.page += u64::from(self.is_fresh);
    }
}
