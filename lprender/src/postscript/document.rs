//! Writes rows of text as a conforming PostScript document in 7-bit lines.

use std::io::{self, Write};

use liblp::layout::PageList;
use liblp::{Name, Problem, name};

use super::glyphs::{EXTRA_GLYPHS, Font, Glyph, Glyphs, resident_code};
use crate::fonts::{CELL, Piece, ShapeId, Typesetter};
use crate::streams::BLOCK_SIZE;
use crate::text::{ADVANCE, Geometry, Place, Rows, Survey, Text, set_rows};

const PROLOG: &str = include_str!("prolog.ps");

/// This much of the body waits for the header, so that the outlines it uses are defined once.
/// An outline that first appears later is defined on each sheet that uses it, which keeps
/// sheets independent.
const HELD_BODY_SIZE: usize = 1 << 20;

/// Keeps lines under the 255 bytes that the conventions allow.
const LONG_LINE: usize = 200;

/// What is asked for beside the geometry.
pub struct Style<'a> {
    pub font: &'a Name,
    pub pages: Option<&'a PageList>,
    pub copies: u32,
}

/// Returns what the submitter should know.
pub fn set_text(
    text: &Text,
    survey: &Survey,
    geometry: &Geometry,
    style: &Style,
    output: &mut dyn Write,
) -> io::Result<Vec<Problem>> {
    let is_foreign = |letter: &char| resident_code(*letter).is_none() && *letter < '\u{590}';
    let mut document = Document {
        style,
        geometry,
        output,
        body: Vec::new(),
        typesetter: Typesetter::new(),
        glyphs: Glyphs::default(),
        draws_all: style.font == "Courier" && survey.letters.iter().any(is_foreign),
        shared_outlines: None,
        printed_pages: 0,
        row: None,
        font: Font::Resident,
        is_in_string: false,
        line_length: 0,
    };
    let mut warnings = set_rows(text, geometry, style.pages, &mut document)?;
    document.end_sheet();
    let sheets = document.printed_pages.div_ceil(geometry.slots.len());
    writeln!(document.body, "%%Trailer\nend\n%%Pages: {sheets}\n%%EOF")?;
    document.write_body()?;
    warnings.extend(document.typesetter.unprintable.warning());
    Ok(warnings)
}

struct Document<'a> {
    style: &'a Style<'a>,
    geometry: &'a Geometry,
    output: &'a mut dyn Write,
    body: Vec<u8>,
    typesetter: Typesetter,
    glyphs: Glyphs,
    /// The printer's font lacks some letters of the text's alphabet, so none of it is used.
    draws_all: bool,
    /// How many outlines the header defines, once it is written.
    shared_outlines: Option<usize>,
    printed_pages: usize,
    /// The row and font that the printer is at.
    row: Option<usize>,
    font: Font,
    is_in_string: bool,
    /// How much of the output line is used.
    line_length: usize,
}

impl Rows for Document<'_> {
    fn begin_page(&mut self, number: u64) -> io::Result<()> {
        let slots = &self.geometry.slots;
        let (sheet, slot) =
            (self.printed_pages / slots.len() + 1, self.printed_pages % slots.len());
        if slot == 0 {
            self.end_sheet();
            writeln!(self.body, "%%Page: {number} {sheet}")?;
            self.body.extend(b"%%BeginPageSetup\n/Sheet save def\n%%EndPageSetup\n");
        } else {
            self.body.extend(b"grestore\n");
        }
        writeln!(self.body, "gsave Slots {slot} get concat f")?;
        self.printed_pages += 1;
        (self.row, self.font) = (None, Font::Resident);
        self.write_body_if_large()
    }

    fn plain_row(&mut self, place: Place, text: &str) -> io::Result<()> {
        let escaped = || memchr::memchr3_iter(b'(', b')', b'\\', text.as_bytes());
        if text.len() + escaped().count() > LONG_LINE || self.draws_all {
            return self.row(place, text, &[]);
        }
        self.move_to(place)?;
        self.open_string(Font::Resident);
        let mut done = 0;
        for at in escaped() {
            self.body.extend_from_slice(&text.as_bytes()[std::mem::replace(&mut done, at)..at]);
            self.body.push(b'\\');
        }
        self.body.extend_from_slice(&text.as_bytes()[done..]);
        self.end_row(place)
    }

    fn row(&mut self, place: Place, text: &str, strikes: &[(usize, char)]) -> io::Result<()> {
        self.move_to(place)?;
        let font = self.font;
        if place.squeeze < 1.0 {
            self.command(format_args!("gsave {:.4} 1 scale", place.squeeze));
        }
        let (mut strikes, mut column) = (strikes.iter().peekable(), 0);
        for piece in self.pieces(text, place) {
            column += self.typesetter.columns(&piece);
            while let Some((_, strike)) = strikes.next_if(|(at, _)| *at < column) {
                for over in self.pieces(strike.encode_utf8(&mut [0; 4]), place) {
                    let is_bold = match (&over, &piece) {
                        (Piece::Resident(one), Piece::Resident(other)) => one == other,
                        (Piece::Drawn(one), Piece::Drawn(other)) => one == other,
                        _ => false,
                    };
                    let Some(glyph) = self.glyph(&over) else { continue };
                    self.close_string(b's');
                    self.show(glyph);
                    self.close_string(if is_bold { b'b' } else { b'o' });
                }
            }
            self.put(&piece);
        }
        if place.squeeze < 1.0 {
            self.command(format_args!("grestore"));
            self.font = font;
        }
        self.open_string(self.font);
        self.end_row(place)
    }
}

impl Document<'_> {
    fn pieces(&mut self, text: &str, place: Place) -> Vec<Piece> {
        let draws_all = self.draws_all;
        self.typesetter
            .set(text, place.source_line, &|it| !draws_all && resident_code(it).is_some())
    }

    fn put(&mut self, piece: &Piece) {
        let Piece::Joined { columns, glyphs } = piece else {
            return self.glyph(piece).into_iter().for_each(|glyph| self.show(glyph));
        };
        let mut at = (0.0, 0.0);
        for placed in glyphs {
            let to = (placed.x.round(), placed.y.round());
            self.command(format_args!("{} {} v", to.0 - at.0, to.1 - at.1));
            self.outline(placed.shape).into_iter().for_each(|glyph| self.show(glyph));
            at = to;
        }
        self.command(format_args!("{} {} v", *columns as f32 * CELL - at.0, 0.0 - at.1));
    }

    fn glyph(&mut self, piece: &Piece) -> Option<Glyph> {
        match *piece {
            Piece::Resident(it) => Some(Glyph { font: Font::Resident, code: resident_code(it)? }),
            Piece::Drawn(shape) => self.outline(shape),
            Piece::Joined { .. } => None,
        }
    }

    fn outline(&mut self, id: ShapeId) -> Option<Glyph> {
        let glyph = self.glyphs.define(id, self.typesetter.shape(id));
        if self.shared_outlines.is_some() && !self.glyphs.definitions.is_empty() {
            self.close_string(b's');
            self.body.push(b'\n');
            self.body.extend(self.glyphs.definitions.as_bytes());
            self.glyphs.definitions.clear();
        }
        glyph
    }

    fn command(&mut self, text: std::fmt::Arguments) {
        self.close_string(b's');
        let _ = writeln!(self.body, " {text}");
        self.line_length = 0;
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

    fn move_to(&mut self, place: Place) -> io::Result<()> {
        match self.row == Some(place.row) {
            true => Ok(()),
            false => write!(self.body, "{} r", place.row),
        }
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
        let (font, paper) = (&self.style.font, self.geometry.paper);
        let (media, size) = (paper.name(), format!("{} {}", paper.width, paper.height));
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
        let Style { font, copies, .. } = self.style;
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
            self.geometry.baseline,
            column_width / ADVANCE,
        )?;
        for matrix in slots {
            writeln!(output, "{matrix}")?;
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
