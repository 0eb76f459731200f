//! A first reading of a text, to learn how large its pages are.

use std::collections::BTreeSet;
use std::io;

use unicode_width::UnicodeWidthChar;

use super::reader::Text;
use super::unprintable::Unprintable;

/// What the layout of a text depends on.
#[derive(Default)]
pub struct Survey {
    /// In columns, without the blanks at its end.
    pub longest_line: usize,
    /// The most lines between two form feeds, without the blank ones at the end.
    pub longest_page: usize,
    /// A form feed stands between two pages.
    pub has_page_breaks: bool,
    pub has_ink: bool,
    /// Those above Latin-1.
    pub letters: BTreeSet<char>,
}

/// How many columns a character takes: none for an accent, and two for Chinese.
pub fn columns_of(character: char) -> usize {
    match character {
        ..'\u{300}' => 1,
        _ if Unprintable::is_invisible(character) => 0,
        _ => character.width().unwrap_or(1).min(2),
    }
}

/// Whether it takes one column and has nothing to do with its neighbours, as in most of Europe.
pub fn is_simple(character: char) -> bool {
    matches!(character, ' '..='~' | '¡'..='¬' | '®'..='ɏ' | 'Ѐ'..='ҁ' | '‐'..='‧' | '₠'..='₿' | '─'..='▟')
}

impl Survey {
    pub fn of(text: &Text, tab_width: u8) -> io::Result<Self> {
        let mut reading = Reading { tab_width: tab_width.into(), ..Reading::default() };
        text.reader()?.for_each_piece(|piece| {
            piece.split_inclusive('\n').for_each(|part| reading.take(part));
            Ok(())
        })?;
        if text.rest.borrow().is_some() {
            reading.survey.longest_page = usize::MAX;
        }
        Ok(reading.survey)
    }
}

#[derive(Default)]
struct Reading {
    survey: Survey,
    tab_width: usize,
    column: usize,
    row: usize,
    has_had_form_feed: bool,
}

impl Reading {
    fn take(&mut self, part: &str) {
        let line = part.strip_suffix('\n').unwrap_or(part).as_bytes();
        // Without an early exit, the compiler checks many bytes at a time.
        if !line.iter().fold(true, |all, byte| all & (b' '..=b'~').contains(byte)) {
            let words = part.trim_end_matches('\n');
            if !words.chars().all(is_simple) {
                return part.chars().for_each(|character| self.take_character(character));
            }
            let inked = words.trim_end_matches(' ');
            self.survey
                .letters
                .extend(inked.chars().filter(|it| *it > '\u{ff}' && it.is_alphabetic()));
            self.column += inked.chars().count();
            self.note_ink(self.column);
            return part[inked.len()..]
                .chars()
                .for_each(|character| self.take_character(character));
        }
        if let inked @ 1.. = line.trim_ascii_end().len() {
            self.note_ink(self.column + inked);
        }
        self.column += line.len();
        if line.len() < part.len() {
            self.take_character('\n');
        }
    }

    fn take_character(&mut self, character: char) {
        match character {
            ' ' => self.column += 1,
            '\t' => self.column += self.tab_width - self.column % self.tab_width,
            '\x08' => self.column = self.column.saturating_sub(1),
            '\r' => self.column = 0,
            '\n' | '\x0b' | '\u{2028}' | '\u{2029}' => (self.column, self.row) = (0, self.row + 1),
            '\x0c' => (self.column, self.row, self.has_had_form_feed) = (0, 0, self.survey.has_ink),
            _ if Unprintable::is_invisible(character) => {}
            _ => {
                self.column += columns_of(character);
                self.note_ink(self.column);
                if character > '\u{ff}' && character.is_alphabetic() {
                    self.survey.letters.insert(character);
                }
            }
        }
    }

    fn note_ink(&mut self, end_column: usize) {
        let survey = &mut self.survey;
        survey.longest_line = survey.longest_line.max(end_column);
        survey.longest_page = survey.longest_page.max(self.row + 1);
        survey.has_page_breaks |= self.has_had_form_feed;
        survey.has_ink = true;
    }
}

#[cfg(test)]
mod tests {
    use unicode_normalization::char::canonical_combining_class;

    use super::*;

    #[test]
    fn a_simple_character_is_visible_in_one_column_and_joins_no_other() {
        for character in ('\0'..='\u{ffff}').filter(|it| is_simple(*it)) {
            let is_alone = canonical_combining_class(character) == 0;
            let is_visible = !Unprintable::is_invisible(character);
            assert!(columns_of(character) == 1 && is_visible && is_alone, "{character:?}");
        }
    }
}
