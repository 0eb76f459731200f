//! Gives each character a code: in the printer's own font, or in one that goes with the job.
//!
//! Every PostScript printer has the Western European letters. The rest are sent as Type 3 fonts
//! of 256 code points each, which hold only the glyphs in use.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;

use crate::fonts::{CELL, Shape, ShapeId, Step};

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

/// For the shapes that are no character, or one past 16 bits: the surrogates and the private area.
const SPARE_CODES: Range<u16> = 0xd800..0xf900;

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

pub fn resident_code(character: char) -> Option<u8> {
    match character {
        ' '..='~' | '\u{a0}'..='\u{ff}' => Some(character as u8),
        ..'\u{100}' => None,
        _ => (128..).zip(&EXTRA_GLYPHS).find(|(_, (it, _))| *it == character).map(|(code, _)| code),
    }
}

/// Knows which outlines the printer has been sent.
#[derive(Default)]
pub struct Glyphs {
    codes: HashMap<ShapeId, u16>,
    /// In the order of their definition.
    defined: Vec<ShapeId>,
    spares_used: u16,
    /// Definitions that have yet to be written.
    pub definitions: String,
}

impl Glyphs {
    pub fn defined_count(&self) -> usize {
        self.defined.len()
    }

    /// Forgets all but the first `count` outlines, as the printer does at the end of a sheet.
    pub fn forget_after(&mut self, count: usize) {
        for id in self.defined.drain(count..) {
            self.spares_used -=
                u16::from(self.codes.remove(&id).is_some_and(|it| SPARE_CODES.contains(&it)));
        }
    }

    /// `None` once the spare codes are used up.
    pub fn define(&mut self, id: ShapeId, shape: &Shape) -> Option<Glyph> {
        if !self.codes.contains_key(&id) {
            let own = shape.character.and_then(|it| u16::try_from(it).ok());
            let code = own.filter(|code| !SPARE_CODES.contains(code)).or_else(|| {
                let spare = SPARE_CODES.clone().nth(self.spares_used.into())?;
                self.spares_used += 1;
                Some(spare)
            })?;
            let _ =
                writeln!(self.definitions, "{}/uni{code:04X}{{{}}}g", code >> 8, procedure(shape));
            self.codes.insert(id, code);
            self.defined.push(id);
        }
        let [block, code] = self.codes[&id].to_be_bytes();
        Some(Glyph { font: Font::Block(block), code })
    }
}

/// In the prolog's operators.
fn procedure(shape: &Shape) -> String {
    let [left, bottom, right, top] = shape.bounds();
    let mut text = format!("{} 0 {left} {bottom} {right} {top} w\n", shape.columns as f32 * CELL);
    for step in &shape.steps {
        step.points().iter().for_each(|(x, y)| _ = write!(text, "{x} {y} "));
        text.push_str(match step {
            Step::Move(_) => "m\n",
            Step::Line(_) => "d\n",
            Step::Curve(_) => "c\n",
        });
    }
    text + "fill"
}
