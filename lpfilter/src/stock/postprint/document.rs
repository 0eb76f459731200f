//! Writes rows of text as a conforming PostScript document in 7-bit lines.

use std::io::{self, Write};

use liblp::{Problem, name};

use super::Postprint;
use super::geometry::{ADVANCE, Geometry};
use super::glyphs::{EXTRA_GLYPHS, Font, Glyph, Glyphs};
use crate::stock::streams::{BLOCK_SIZE, Output, no_page_selected};
use crate::stock::text::Unprintable;

const PROLOG: &str = include_str!("prolog.ps");

/// This much of the body waits for the header, so that the outlines it uses are defined once.
/// An outline that first appears later is defined on each sheet that uses it, which keeps
/// sheets independent.
const HELD_BODY_SIZE: usize = 1 << 20;

/// Keeps lines under the 255 bytes that the conventions allow.
const LONG_LINE: usize = 200;

/// A row's position in the output, and the input line that it comes from.
#[derive(Clone, Copy)]
pub struct Place {
    /// From 1.
    pub page: u64,
    /// From 0.
    pub row: usize,
    pub source_line: u64,
}

/// The PostScript document being written.
pub struct Document<'a> {
    options: &'a Postprint,
    geometry: &'a Geometry,
    output: &'a mut Output,
    body: Vec<u8>,
    glyphs: Glyphs,
    /// How many outlines the header defines, once it is written.
    shared_outlines: Option<usize>,
    unprintable: Unprintable,
    /// The current page of the text, and whether it is selected for printing.
    page: u64,
    is_selected: bool,
    printed_pages: usize,
    /// The row and font that the printer is at.
    row: Option<usize>,
    font: Font,
    is_in_string: bool,
    /// How much of the output line is used.
    line_length: usize,
}

impl<'a> Document<'a> {
    pub fn new(options: &'a Postprint, geometry: &'a Geometry, output: &'a mut Output) -> Self {
        Self {
            options,
            geometry,
            output,
            body: Vec::new(),
            glyphs: Glyphs::new(),
            shared_outlines: None,
            unprintable: Unprintable::default(),
            page: 0,
            is_selected: false,
            printed_pages: 0,
            row: None,
            font: Font::Resident,
            is_in_string: false,
            line_length: 0,
        }
    }

    /// A row of printable ASCII.
    pub fn plain_row(&mut self, place: Place, text: &[u8]) -> io::Result<()> {
        if text.is_empty() || !self.move_to(place)? {
            return Ok(());
        }
        let needs_escapes =
            text.iter().fold(false, |any, byte| any | matches!(byte, b'(' | b')' | b'\\'));
        if needs_escapes || text.len() > LONG_LINE {
            text.iter().for_each(|&code| self.show(Glyph { font: Font::Resident, code }));
        } else {
            self.open_string(Font::Resident);
            self.body.extend_from_slice(text);
        }
        self.end_row(place)
    }

    /// `strikes` are further characters over the cells, in column order.
    pub fn row(
        &mut self,
        place: Place,
        cells: &[char],
        strikes: impl Iterator<Item = (usize, char)>,
    ) -> io::Result<()> {
        if !self.move_to(place)? {
            return Ok(());
        }
        let mut strikes = strikes.peekable();
        for (column, &cell) in cells.iter().enumerate() {
            while let Some((_, strike)) = strikes.next_if(|(at, _)| *at == column) {
                let glyph = self.glyph(strike, place);
                self.close_string(b's');
                self.show(glyph);
                self.close_string(if strike == cell { b'b' } else { b'o' });
            }
            let glyph = self.glyph(cell, place);
            self.show(glyph);
        }
        self.end_row(place)
    }

    /// Returns what the submitter should know.
    pub fn finish(mut self) -> io::Result<Option<Problem>> {
        if let Some(pages) = self.options.pages.as_ref().filter(|_| self.printed_pages == 0) {
            return Err(no_page_selected(pages, self.page));
        }
        self.end_sheet();
        let sheets = self.printed_pages.div_ceil(self.geometry.slots.len());
        writeln!(self.body, "%%Trailer\nend\n%%Pages: {sheets}\n%%EOF")?;
        self.write_body()?;
        let blank =
            (sheets == 0).then(|| Problem::note("The text is blank, so it makes no pages."));
        Ok(blank.or(self.unprintable.warning()))
    }

    fn glyph(&mut self, character: char, place: Place) -> Glyph {
        let glyph = self.glyphs.find(character).unwrap_or_else(|| {
            self.unprintable.note(character, place.source_line);
            self.glyphs.mark()
        });
        if self.shared_outlines.is_some() && !self.glyphs.definitions.is_empty() {
            self.close_string(b's');
            self.body.push(b'\n');
            self.body.extend(self.glyphs.definitions.as_bytes());
            self.glyphs.definitions.clear();
        }
        glyph
    }

    fn show(&mut self, glyph: Glyph) {
        if glyph.font != self.font || self.line_length > LONG_LINE {
            self.close_string(b's');
        }
        self.open_string(glyph.font);
        let before = self.body.len();
        match glyph.code {
            code @ (b'(' | b')' | b'\\') => self.body.extend([b'\\', code]),
            code @ b' '..=b'~' => self.body.push(code),
            code => {
                self.body.extend([b'\\', b'0' + code / 64, b'0' + code / 8 % 8, b'0' + code % 8])
            }
        }
        self.line_length += self.body.len() - before;
    }

    fn open_string(&mut self, font: Font) {
        if self.is_in_string {
            return;
        }
        let before = self.body.len();
        match font {
            _ if font == self.font => {}
            Font::Resident => self.body.extend(b" f"),
            Font::Block(block) => drop(write!(self.body, " {block} u")),
        }
        self.body.push(b'(');
        self.line_length += self.body.len() - before;
        (self.font, self.is_in_string) = (font, true);
    }

    fn close_string(&mut self, operator: u8) {
        if std::mem::take(&mut self.is_in_string) {
            self.body.extend([b')', operator]);
            self.line_length += 2;
            if operator == b'l' || self.line_length > LONG_LINE {
                self.body.push(b'\n');
                self.line_length = 0;
            }
        }
    }

    fn end_row(&mut self, place: Place) -> io::Result<()> {
        self.close_string(b'l');
        self.row = Some(place.row + 1);
        self.write_body_if_large()
    }

    /// Returns whether that page is printed. Pages start only here, so blank ones at the end of
    /// the text waste no paper.
    fn move_to(&mut self, place: Place) -> io::Result<bool> {
        while self.page < place.page {
            self.page += 1;
            self.is_selected =
                self.options.pages.as_ref().is_none_or(|list| list.contains(self.page));
            if self.is_selected {
                self.start_page()?;
            }
        }
        if self.is_selected && self.row != Some(place.row) {
            write!(self.body, "{} r", place.row)?;
        }
        Ok(self.is_selected)
    }

    fn start_page(&mut self) -> io::Result<()> {
        let slots = &self.geometry.slots;
        let (sheet, slot) =
            (self.printed_pages / slots.len() + 1, self.printed_pages % slots.len());
        if slot == 0 {
            self.end_sheet();
            writeln!(self.body, "%%Page: {} {sheet}", self.page)?;
            self.body.extend(b"%%BeginPageSetup\n/Sheet save def\n%%EndPageSetup\n");
        } else {
            self.body.extend(b"grestore\n");
        }
        writeln!(self.body, "gsave Slots {slot} get concat f")?;
        self.printed_pages += 1;
        (self.row, self.font) = (None, Font::Resident);
        self.write_body_if_large()
    }

    fn end_sheet(&mut self) {
        if self.printed_pages > 0 {
            self.body.extend(b"grestore Sheet restore showpage\n");
        }
        if let Some(count) = self.shared_outlines {
            self.glyphs.forget_after(count);
        }
    }

    fn write_body_if_large(&mut self) -> io::Result<()> {
        let limit = if self.shared_outlines.is_some() { BLOCK_SIZE } else { HELD_BODY_SIZE };
        if self.body.len() < limit { Ok(()) } else { self.write_body() }
    }

    fn write_body(&mut self) -> io::Result<()> {
        if self.shared_outlines.is_none() {
            self.write_header()?;
            self.write_setup()?;
            self.shared_outlines = Some(self.glyphs.defined_count());
        }
        self.output.write_all(&self.body)?;
        self.body.clear();
        Ok(())
    }

    fn write_header(&mut self) -> io::Result<()> {
        let (font, paper) = (&self.options.font, self.geometry.paper);
        let (media, size) = (paper.name, format!("{} {}", paper.width, paper.height));
        let orientation = if self.geometry.is_turned { "Landscape" } else { "Portrait" };
        write!(
            self.output,
            "%!PS-Adobe-3.0\n%%Creator: postprint\n%%LanguageLevel: 2\n%%DocumentData: Clean7Bit\n\
             %%BoundingBox: 0 0 {size}\n%%DocumentMedia: {media} {size} 0 () ()\n\
             %%Orientation: {orientation}\n%%DocumentNeededResources: font {font}\n\
             %%Pages: (atend)\n%%PageOrder: Ascend\n%%EndComments\n\
             %%BeginProlog\n{PROLOG}%%EndProlog\n%%BeginSetup\n\
             mark {{\n%%BeginFeature: *PageSize {media}\n\
             2 dict dup /PageSize [{size}] put setpagedevice\n%%EndFeature\n}} stopped cleartomark\n\
             %%IncludeResource: font {font}\n"
        )
    }

    fn write_setup(&mut self) -> io::Result<()> {
        let Postprint { font, copies, .. } = self.options;
        let Geometry { row_height, column_width, type_height, columns, slots, .. } = self.geometry;
        let output = &mut *self.output;
        if *copies > 1 {
            writeln!(output, "/#copies {copies} def")?;
        }
        writeln!(
            output,
            "postprint begin\n/RowHeight {row_height:.4} def /RowWidth {:.4} def /Baseline {:.4} def\n\
             /TypeMatrix [{:.4} 0 0 {type_height:.4} 0 0] def\n/Slots [",
            column_width * *columns as f64,
            type_height * 0.85,
            column_width / ADVANCE,
        )?;
        for matrix in slots {
            writeln!(output, "[{}]", name::join(matrix.map(|entry| format!("{entry:.4}")), " "))?;
        }
        writeln!(output, "] def\n/{font} [")?;
        for names in EXTRA_GLYPHS.chunks(9) {
            writeln!(output, "/{}", name::join(names.iter().map(|(_, name)| name), " /"))?;
        }
        writeln!(output, "] SetTextFont")?;
        if !font.starts_with("Courier") {
            writeln!(output, "/s /Squeezed load def")?;
        }
        writeln!(output, "{}%%EndSetup", std::mem::take(&mut self.glyphs.definitions))
    }
}
