//! Chooses a glyph for each character: the printer's own, or an outline that goes with the job.
//!
//! Every PostScript printer has the Western European letters. The rest come from DejaVu Sans
//! Mono, as Type 3 fonts of 256 code points each that hold only the glyphs in use.

use std::fmt::Write;

use ttf_parser::{Face, GlyphId, OutlineBuilder};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::compose;

/// Glyphs of Adobe's standard text fonts that Latin-1 lacks. They take the codes from 128 up.
pub const EXTRA_GLYPHS: [(char, &str); 27] = [
    ('‚', "quotesinglbase"),
    ('ƒ', "florin"),
    ('„', "quotedblbase"),
    ('…', "ellipsis"),
    ('†', "dagger"),
    ('‡', "daggerdbl"),
    ('‰', "perthousand"),
    ('Š', "Scaron"),
    ('‹', "guilsinglleft"),
    ('Œ', "OE"),
    ('Ž', "Zcaron"),
    ('‘', "quoteleft"),
    ('’', "quoteright"),
    ('“', "quotedblleft"),
    ('”', "quotedblright"),
    ('•', "bullet"),
    ('–', "endash"),
    ('—', "emdash"),
    ('™', "trademark"),
    ('š', "scaron"),
    ('›', "guilsinglright"),
    ('œ', "oe"),
    ('ž', "zcaron"),
    ('Ÿ', "Ydieresis"),
    ('Ł', "Lslash"),
    ('ł', "lslash"),
    ('ı', "dotlessi"),
];

/// Stands in for a character that can't be printed.
const MARK: u16 = 0xfffd;
const CELL_WIDTH: f32 = 600.0;
/// In the font's units.
const ACCENT_GAP: i16 = 60;

/// The printer's own font, or one that is sent with the job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Font {
    Resident,
    /// The outlines whose code points have this high byte.
    Block(u8),
}

/// A character code in a font.
#[derive(Clone, Copy)]
pub struct Glyph {
    pub font: Font,
    pub code: u8,
}

/// Knows which outlines the printer has been sent.
pub struct Glyphs {
    face: Face<'static>,
    /// By code point; only defined outlines are true.
    is_defined: Vec<bool>,
    /// In the order of their definition.
    defined: Vec<u16>,
    /// Definitions that have yet to be written.
    pub definitions: String,
}

impl Glyphs {
    pub fn new() -> Self {
        Self {
            face: Face::parse(dejavu::sans_mono::regular(), 0).expect("the built-in font is valid"),
            is_defined: vec![false; 1 << 16],
            defined: Vec::new(),
            definitions: String::new(),
        }
    }

    pub fn find(&mut self, character: char) -> Option<Glyph> {
        let resident = |code| Some(Glyph { font: Font::Resident, code });
        match character {
            ' '..='~' | '\u{a0}'..='\u{ff}' => resident(character as u8),
            '\u{2000}'..='\u{200a}' | '\u{202f}' => resident(b' '),
            ..'\u{a0}' | char::REPLACEMENT_CHARACTER => None,
            // Set left to right and unjoined, these scripts would look printed and be wrong.
            '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fefc}' => None,
            _ => {
                let code_point = u16::try_from(character).ok()?;
                let is_outline = self.is_defined[usize::from(code_point)];
                let mut extras = (128..).zip(&EXTRA_GLYPHS).take_while(|_| !is_outline);
                match extras.find(|(_, (extra, _))| *extra == character) {
                    Some((code, _)) => resident(code),
                    None => self.outline(code_point),
                }
            }
        }
    }

    pub fn mark(&mut self) -> Glyph {
        self.outline(MARK).unwrap_or(Glyph { font: Font::Resident, code: b'?' })
    }

    pub fn defined_count(&self) -> usize {
        self.defined.len()
    }

    /// Forgets all but the first `count` outlines, as the printer does at the end of a sheet.
    pub fn forget_after(&mut self, count: usize) {
        for code_point in self.defined.drain(count..) {
            self.is_defined[usize::from(code_point)] = false;
        }
    }

    fn outline(&mut self, code_point: u16) -> Option<Glyph> {
        let [block, code] = code_point.to_be_bytes();
        if !self.is_defined[usize::from(code_point)] {
            let procedure = self.procedure(char::from_u32(code_point.into())?)?;
            let _ = writeln!(self.definitions, "{block}/uni{code_point:04X}{{{procedure}}}g");
            self.is_defined[usize::from(code_point)] = true;
            self.defined.push(code_point);
        }
        Some(Glyph { font: Font::Block(block), code })
    }

    fn procedure(&self, character: char) -> Option<String> {
        let (base, accents) = self.parts(character)?;
        // Letters are brought down to Courier's height; rules must still meet their neighbours.
        let is_rule = matches!(character, '\u{2500}'..='\u{259f}');
        let (across, up) = if is_rule { (1.0, 1.0) } else { (0.9, 0.8) };
        let unit = 1000.0 / f32::from(self.face.units_per_em());
        let mut pen = PathWriter {
            scale: (across * unit, up * unit),
            indent: CELL_WIDTH * (1.0 - across) / 2.0,
            ..PathWriter::default()
        };
        let mut top = self.face.outline_glyph(base, &mut pen).map_or(0, |bounds| bounds.y_max);
        for accent in accents {
            // An accent above is drawn for a short letter, and must clear what is already there.
            let bounds = self.face.glyph_bounding_box(accent)?;
            let lift = if bounds.y_min > 0 { (top + ACCENT_GAP - bounds.y_min).max(0) } else { 0 };
            pen.lift = lift.into();
            self.face.outline_glyph(accent, &mut pen);
            top = top.max(bounds.y_max + lift);
        }
        let [left, bottom, right, top] = pen.bounds;
        Some(format!("{left} {bottom} {right} {top} w\n{}fill", pen.path))
    }

    /// The character's own glyph, or a letter and the accents that make it up.
    fn parts(&self, character: char) -> Option<(GlyphId, Vec<GlyphId>)> {
        if let Some(glyph) = self.face.glyph_index(character) {
            return Some((glyph, Vec::new()));
        }
        let mut pieces = character.nfd();
        let (mut base, mut accents) = (pieces.next()?, Vec::new());
        for accent in pieces {
            match compose(base, accent).filter(|both| self.face.glyph_index(*both).is_some()) {
                Some(both) => base = both,
                None => accents.push(self.face.glyph_index(accent)?),
            }
        }
        Some((self.face.glyph_index(base)?, accents))
    }
}

type Point = (f32, f32);

/// Writes an outline with the prolog's path operators, in thousandths of the type size.
#[derive(Default)]
struct PathWriter {
    scale: Point,
    indent: f32,
    lift: f32,
    at: Point,
    /// Left, bottom, right and top.
    bounds: [i32; 4],
    path: String,
}

impl PathWriter {
    fn scaled(&self, (x, y): Point) -> (i32, i32) {
        (
            (x * self.scale.0 + self.indent).round() as i32,
            ((y + self.lift) * self.scale.1).round() as i32,
        )
    }

    fn draw(&mut self, points: &[Point], operator: char) {
        for &point in points {
            let (x, y) = self.scaled(point);
            let _ = write!(self.path, "{x} {y} ");
            let [left, bottom, right, top] = self.bounds;
            self.bounds = [left.min(x), bottom.min(y), right.max(x), top.max(y)];
            self.at = point;
        }
        self.path.extend([operator, '\n']);
    }
}

impl OutlineBuilder for PathWriter {
    fn move_to(&mut self, x: f32, y: f32) {
        self.draw(&[(x, y)], 'm');
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.draw(&[(x, y)], 'd');
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        let near = |end: Point| ((end.0 + 2.0 * control_x) / 3.0, (end.1 + 2.0 * control_y) / 3.0);
        self.draw(&[near(self.at), near((x, y)), (x, y)], 'c');
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.draw(&[(x1, y1), (x2, y2), (x, y)], 'c');
    }

    /// `fill` closes every subpath.
    fn close(&mut self) {}
}
