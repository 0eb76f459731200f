//! Lays text out in lines and pages.

use std::io::{self, Write};

use liblp::{Problem, Result};

use super::code_pages::{Ring, Symbol};

const TAB_WIDTH: u32 = 8;
const MOST_MARGIN: u32 = 9999;

/// The page size, margins and line handling that the flags ask for.
#[derive(Clone, Debug)]
pub struct Layout {
    /// With the margins; 0 is no paging.
    pub length: u32,
    /// With the indent; 0 is no limit.
    pub width: u32,
    pub top: u32,
    pub bottom: u32,
    pub indent: u32,
    pub first_page: u32,
    pub wraps: bool,
    /// 0 leaves CR and LF alone, 1 adds LF to CR, 2 adds CR to LF.
    pub line_ends: u32,
    pub ejects: bool,
    pub form_feed: Vec<u8>,
}

impl Layout {
    pub fn check(&self) -> Result<()> {
        let fits =
            |margins: u32, size: u32| margins <= MOST_MARGIN && (size == 0 || margins < size);
        if !fits(self.top.saturating_add(self.bottom), self.length) {
            return Err(Problem::new(
                "The margins (-t and -b) leave no line on the page.",
                "Make them less than the length (-l).",
            ));
        }
        if !fits(self.indent, self.width) {
            return Err(Problem::new(
                "The indent (-i) leaves no column on the line.",
                "Make it less than the width (-w).",
            ));
        }
        Ok(())
    }
}

/// Writes text to the printer according to a [`Layout`].
pub struct Pages<W> {
    layout: Layout,
    ring: Ring,
    output: W,
    /// From 1.
    page: u32,
    printed_pages: u32,
    page_is_open: bool,
    /// The last page ended by itself, so a form feed in the text has nothing left to do.
    page_has_filled: bool,
    line: u32,
    column: u32,
    is_indented: bool,
    previous: char,
}

impl<W: Write> Pages<W> {
    pub fn new(layout: Layout, ring: Ring, output: W) -> Self {
        Self {
            layout,
            ring,
            output,
            page: 1,
            printed_pages: 0,
            page_is_open: false,
            page_has_filled: false,
            line: 0,
            column: 0,
            is_indented: false,
            previous: '\n',
        }
    }

    fn is_wanted(&self) -> bool {
        self.page >= self.layout.first_page
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.is_wanted() { self.output.write_all(bytes) } else { Ok(()) }
    }

    /// What ends a line that the formatter itself adds.
    fn own_line_end(&self) -> &'static [u8] {
        if self.layout.line_ends == 0 { b"\n" } else { b"\r\n" }
    }

    /// The form feed for a full page waits until more comes, in case `-Z!` leaves it out.
    fn open_page(&mut self) -> io::Result<()> {
        if self.page_is_open {
            return Ok(());
        }
        if std::mem::take(&mut self.page_has_filled) {
            self.eject()?;
        }
        self.page_is_open = true;
        self.printed_pages += u32::from(self.is_wanted());
        self.send(&self.own_line_end().repeat(self.layout.top as usize))
    }

    fn eject(&mut self) -> io::Result<()> {
        if self.column > 0 && self.layout.line_ends != 0 {
            self.send(b"\r")?;
        }
        self.send(&self.layout.form_feed.clone())?;
        self.page = self.page.saturating_add(1);
        (self.page_is_open, self.line, self.column, self.is_indented) = (false, 0, 0, false);
        Ok(())
    }

    fn end_line(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.open_page()?;
        self.send(bytes)?;
        (self.line, self.column, self.is_indented) = (self.line.saturating_add(1), 0, false);
        let Layout { length, top, bottom, .. } = self.layout;
        if length > 0 && self.line >= length - top - bottom {
            (self.page_is_open, self.page_has_filled) = (false, true);
        }
        Ok(())
    }

    fn print(&mut self, symbol: Symbol, advance: u32) -> io::Result<()> {
        let Layout { width, indent, wraps, .. } = self.layout;
        if advance > 0 && width > 0 && self.column >= width - indent {
            if !wraps {
                return Ok(());
            }
            self.end_line(self.own_line_end())?;
        }
        self.open_page()?;
        if !std::mem::replace(&mut self.is_indented, true) {
            self.send(&b" ".repeat(indent as usize))?;
        }
        self.column = self.column.saturating_add(advance);
        if self.is_wanted() { self.ring.write(symbol, &mut self.output) } else { Ok(()) }
    }

    pub fn put(&mut self, symbol: Symbol) -> io::Result<()> {
        let previous = std::mem::replace(&mut self.previous, symbol.character);
        match (symbol.character, self.layout.line_ends) {
            // The character after an escape is the printer's, and takes no room.
            _ if previous == '\x1b' => self.print(symbol, 0),
            ('\r', 1) => self.end_line(b"\r\n"),
            ('\n', 1) if previous == '\r' => Ok(()),
            ('\n' | '\x0b', 2) if previous != '\r' => {
                self.end_line(&[b'\r', symbol.character as u8])
            }
            ('\n' | '\x0b', _) => self.end_line(&[symbol.character as u8]),
            ('\r', _) => {
                (self.column, self.is_indented) = (0, false);
                self.open_page().and_then(|()| self.send(b"\r"))
            }
            ('\x0c', _) if std::mem::take(&mut self.page_has_filled) => self.eject(),
            ('\x0c', _) => self.open_page().and_then(|()| self.eject()),
            ('\t', _) => {
                (self.column % TAB_WIDTH..TAB_WIDTH).try_for_each(|_| self.print(' '.into(), 1))
            }
            ('\x08', _) if self.column == 0 => Ok(()),
            ('\x08', _) => self.print(symbol, 0).map(|()| self.column -= 1),
            (character, _) => self.print(symbol, (!character.is_control()).into()),
        }
    }

    /// Returns how many pages were printed, and what the submitter should know.
    pub fn finish(mut self) -> io::Result<(u32, Option<Problem>)> {
        if self.layout.ejects && (self.page_is_open || self.page_has_filled) {
            self.eject()?;
        }
        Ok((self.printed_pages, self.ring.warning()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn laid_out(text: &str, edit: impl FnOnce(&mut Layout)) -> (String, u32) {
        let mut layout = Layout {
            length: 3,
            width: 10,
            top: 0,
            bottom: 0,
            indent: 0,
            first_page: 1,
            wraps: true,
            line_ends: 2,
            ejects: true,
            form_feed: b"|".to_vec(),
        };
        edit(&mut layout);
        let mut output = Vec::new();
        let mut pages = Pages::new(layout, Ring::default(), &mut output);
        text.chars().for_each(|character| pages.put(character.into()).unwrap());
        let count = pages.finish().unwrap().0;
        (String::from_utf8(output).unwrap().replace("\r\n", "/"), count)
    }

    #[test]
    fn pages_end_at_their_length_or_a_form_feed_but_never_twice() {
        assert_eq!(laid_out("a\nb\r\nc\nd\n", |_| {}), ("a/b/c/|d/|".into(), 2));
        assert_eq!(laid_out("a\nb\nc\n\x0cd\x0c\x0c", |_| {}), ("a/b/c/|d\r||".into(), 3));
        assert_eq!(laid_out("a\nb\nc\nd\n", |layout| layout.length = 0), ("a/b/c/d/|".into(), 1));
        assert_eq!(laid_out("a\nb\nc\n", |layout| layout.ejects = false), ("a/b/c/".into(), 1));
        assert_eq!(laid_out("", |_| {}), (String::new(), 0));
    }

    #[test]
    fn margins_and_the_first_page() {
        assert_eq!(
            laid_out("a\nb\n", |layout| (layout.top, layout.bottom) = (1, 1)),
            ("/a/|/b/|".into(), 2)
        );
        assert_eq!(laid_out("a\nb\nc\nd\n", |layout| layout.first_page = 2), ("d/|".into(), 1));
    }

    #[test]
    fn long_lines_wrap_or_are_cut_and_the_indent_counts() {
        assert_eq!(
            laid_out("0123456789\né\tbcd\n", |layout| layout.length = 0).0,
            "0123456789/é       bc/d/|"
        );
        assert_eq!(laid_out("0123456789\n", |layout| layout.indent = 2).0, "  01234567/  89/|");
        assert_eq!(
            laid_out("0123456789ab\nc\n", |layout| layout.wraps = false).0,
            "0123456789/c/|"
        );
        assert_eq!(laid_out("\x1bE_\x08012345678\r_\n", |_| {}).0, "\x1bE_\x08012345678\r_/|");
    }

    #[test]
    fn line_ends_follow_x() {
        assert_eq!(laid_out("a\nb\r", |layout| layout.line_ends = 0).0, "a\nb\r|");
        assert_eq!(laid_out("a\rb\r\n", |layout| layout.line_ends = 1).0, "a/b/|");
    }
}
