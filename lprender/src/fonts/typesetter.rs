//! Turns a line of text into what the printer has and what must be drawn, from left to right.
//!
//! Every character keeps the columns that it has on a terminal. Two blanks end a field, and each
//! field has a direction of its own, so the columns of a report stay where they are.

use std::collections::HashMap;

use harfrust::{Buffer, Direction, ShapeOptions, ShaperFont};
use ttf_parser::GlyphId;
use unicode_bidi::ParagraphBidiInfo;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::compose;

use super::faces::{BUILT_IN, Faces};
use super::outline::{Pen, Step, unit_of};
use crate::text::{Unprintable, columns_of, is_simple};

/// The width of a column, in thousandths of the type size.
pub const CELL: f32 = 600.0;
/// In the built-in font's units.
const ACCENT_GAP: i16 = 60;
/// Brings other fonts' letters down to the height of Courier's.
const SYSTEM_SCALE: f32 = 0.9;
/// Words are narrowed in this many steps, so that their glyphs can be used again.
const SQUEEZE_STEPS: f32 = 20.0;

/// Stands for a [`Shape`] of one [`Typesetter`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ShapeId(pub usize);

/// Something to draw.
pub struct Shape {
    pub steps: Vec<Step>,
    /// How far it moves the pen. One that is part of a joined word does not.
    pub columns: usize,
    pub character: Option<char>,
}

impl Shape {
    /// Left, bottom, right and top, with the origin inside.
    pub fn bounds(&self) -> [f32; 4] {
        let points = self.steps.iter().flat_map(Step::points);
        points.fold([0.0; 4], |[l, b, r, t], &(x, y)| [l.min(x), b.min(y), r.max(x), t.max(y)])
    }
}

/// A shape, and its distance from the start of its word in thousandths of the type size.
#[derive(Clone, Copy)]
pub struct Placed {
    pub shape: ShapeId,
    pub x: f32,
    pub y: f32,
}

/// A part of a line.
pub enum Piece {
    /// The printer has it.
    Resident(char),
    Drawn(ShapeId),
    /// Words in a script whose letters change their form or order.
    Joined {
        columns: usize,
        glyphs: Vec<Placed>,
    },
}

#[derive(PartialEq, Eq, Hash)]
enum Source {
    Character(char),
    Glyph { face: usize, glyph: u16, squeeze: u8 },
}

/// Keeps the shapes of one document.
pub struct Typesetter {
    faces: Faces,
    shapes: Vec<Shape>,
    known: HashMap<Source, Option<ShapeId>>,
    pub unprintable: Unprintable,
}

fn needs_shaping(character: char) -> bool {
    matches!(character, '\u{590}'..='\u{109f}' | '\u{1780}'..='\u{18af}' | '\u{1900}'..='\u{1c4f}'
        | '\u{200c}' | '\u{200d}' | '\u{a800}'..='\u{abff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}')
}

fn mirrored(character: char) -> char {
    let pairs = [('(', ')'), ('[', ']'), ('{', '}'), ('<', '>'), ('«', '»'), ('‹', '›')];
    let mut both_ways = pairs.into_iter().flat_map(|(left, right)| [(left, right), (right, left)]);
    both_ways.find(|(one, _)| *one == character).map_or(character, |(_, other)| other)
}

/// The line that is being set.
struct Line<'a> {
    text: &'a str,
    number: u64,
    is_resident: &'a dyn Fn(char) -> bool,
    pieces: Vec<Piece>,
}

impl Typesetter {
    pub fn new() -> Self {
        let (shapes, known, unprintable) = Default::default();
        Self { faces: Faces::new(), shapes, known, unprintable }
    }

    pub fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.0]
    }

    pub fn columns(&self, piece: &Piece) -> usize {
        match piece {
            Piece::Resident(character) => columns_of(*character),
            Piece::Drawn(id) => self.shape(*id).columns,
            Piece::Joined { columns, .. } => *columns,
        }
    }

    /// `number` is the line's in the file, for the warning about characters that no font has.
    pub fn set(
        &mut self,
        text: &str,
        number: u64,
        is_resident: &dyn Fn(char) -> bool,
    ) -> Vec<Piece> {
        let mut line = Line { text, number, is_resident, pieces: Vec::with_capacity(text.len()) };
        if text.chars().all(|character| character < '\u{300}' || is_simple(character)) {
            text.chars().for_each(|character| self.set_character(&mut line, character));
            return line.pieces;
        }
        let composed: String = text.nfc().collect();
        for field in composed.split_inclusive("  ") {
            let words = field.trim_matches(' ');
            let (before, after) = field.split_once(words).unwrap_or_default();
            line.pieces.extend(before.chars().map(Piece::Resident));
            match words.chars().any(|it| needs_shaping(it) && !is_resident(it)) {
                true => self.set_field(&mut line, words),
                false => words.chars().for_each(|it| self.set_character(&mut line, it)),
            }
            line.pieces.extend(after.chars().map(Piece::Resident));
        }
        line.pieces
    }

    fn set_character(&mut self, line: &mut Line, character: char) {
        let piece = match character {
            _ if character == ' ' || (line.is_resident)(character) => Piece::Resident(character),
            '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' => Piece::Resident(' '),
            _ if Unprintable::is_invisible(character) => return,
            _ => match self.of_character(character, line.text) {
                Some(shape) => Piece::Drawn(shape),
                None => {
                    self.unprintable.note(character, line.number);
                    let mark = self.intern(Source::Character(char::REPLACEMENT_CHARACTER), |it| {
                        it.built_in(char::REPLACEMENT_CHARACTER)
                    });
                    let mark = || mark.map_or(Piece::Resident('?'), Piece::Drawn);
                    return line.pieces.extend((0..columns_of(character)).map(|_| mark()));
                }
            },
        };
        line.pieces.push(piece);
    }

    fn set_field(&mut self, line: &mut Line, field: &str) {
        let paragraph = ParagraphBidiInfo::new(field, None);
        let (levels, runs) = paragraph.visual_runs(0..field.len());
        for run in runs {
            let is_reversed = levels[run.start].is_rtl();
            let characters: Vec<_> = field[run].chars().collect();
            // A blank or joiner between two words of one font is set with them.
            let mut faces: Vec<_> =
                characters.iter().map(|it| self.face_to_shape(*it, line.text)).collect();
            for at in (1..characters.len())
                .filter(|at| matches!(characters[*at], ' ' | '\u{200c}' | '\u{200d}'))
            {
                let is_inside = characters[at] != ' ' || faces.get(at + 1) == Some(&faces[at - 1]);
                faces[at] = faces[at - 1].filter(|_| is_inside);
            }
            let both: Vec<_> = characters.into_iter().zip(faces).collect();
            let mut parts: Vec<_> =
                both.chunk_by(|one, next| one.1.is_some() && one.1 == next.1).collect();
            if is_reversed {
                parts.reverse();
            }
            for part in parts {
                match part[0] {
                    (_, Some(face)) => {
                        let words: String = part.iter().map(|(character, _)| character).collect();
                        line.pieces.push(self.join(&words, face, is_reversed));
                    }
                    (character, None) if is_reversed => {
                        self.set_character(line, mirrored(character))
                    }
                    (character, None) => self.set_character(line, character),
                }
            }
        }
    }

    fn face_to_shape(&mut self, character: char, context: &str) -> Option<usize> {
        let is_letter = needs_shaping(character) && !Unprintable::is_invisible(character);
        let face = is_letter.then(|| self.faces.find(character, context))??;
        self.faces.loaded[face].rules.as_ref().map(|_| face)
    }

    fn join(&mut self, words: &str, face: usize, is_reversed: bool) -> Piece {
        let (font, mut buffer) = (&self.faces.loaded[face], Buffer::new());
        buffer.push_str(words);
        buffer.set_direction(if is_reversed {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        });
        buffer.guess_segment_properties();
        if let Some(rules) = &font.rules {
            // It fails only on a buffer that has been shaped before.
            let _ = harfrust::shape(&ShaperFont::new(rules), &mut buffer, ShapeOptions::new());
        }
        let columns = words.chars().map(columns_of).sum::<usize>();
        let (room, unit) = (columns as f32 * CELL, unit_of(&font.face) * SYSTEM_SCALE);
        let width =
            buffer.glyph_positions().iter().map(|it| it.x_advance as f32 * unit).sum::<f32>();
        let squeeze = (room / width.max(1.0) * SQUEEZE_STEPS).clamp(1.0, SQUEEZE_STEPS) as u8;
        let narrowing = f32::from(squeeze) / SQUEEZE_STEPS;
        let mut x = if is_reversed { (room - width * narrowing).max(0.0) } else { 0.0 };
        let mut glyphs = Vec::new();
        for (info, position) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            let glyph = info.glyph_id as u16;
            let shape = self.intern(Source::Glyph { face, glyph, squeeze }, |it| {
                let mut pen = Pen::new((SYSTEM_SCALE * narrowing, SYSTEM_SCALE), (0.0, 0.0));
                pen.draw(&it.faces.loaded[face].face, GlyphId(glyph));
                (!pen.steps.is_empty()).then_some(Shape {
                    steps: pen.steps,
                    columns: 0,
                    character: None,
                })
            });
            let offset =
                (position.x_offset as f32 * unit * narrowing, position.y_offset as f32 * unit);
            glyphs.extend(shape.map(|shape| Placed { shape, x: x + offset.0, y: offset.1 }));
            x += position.x_advance as f32 * unit * narrowing;
        }
        Piece::Joined { columns, glyphs }
    }

    fn intern(
        &mut self,
        source: Source,
        make: impl FnOnce(&mut Self) -> Option<Shape>,
    ) -> Option<ShapeId> {
        if let Some(known) = self.known.get(&source) {
            return *known;
        }
        let id = make(self).map(|shape| {
            self.shapes.push(shape);
            ShapeId(self.shapes.len() - 1)
        });
        self.known.insert(source, id);
        id
    }

    fn of_character(&mut self, character: char, context: &str) -> Option<ShapeId> {
        if character.is_control() || character == char::REPLACEMENT_CHARACTER {
            return None;
        }
        self.intern(Source::Character(character), |it| {
            it.built_in(character).or_else(|| it.of_system(character, context))
        })
    }

    fn built_in(&self, character: char) -> Option<Shape> {
        let (face, columns) = (&self.faces.loaded[BUILT_IN].face, columns_of(character));
        let (base, accents) = self.parts(character)?;
        // Letters are brought down to Courier's height; rules must still meet their neighbours.
        let is_rule = matches!(character, '\u{2500}'..='\u{259f}');
        let scale = if is_rule { (1.0, 1.0) } else { (0.9, 0.8) };
        let left = if columns == 0 { -CELL } else { (columns - 1) as f32 * CELL / 2.0 };
        let mut pen = Pen::new(scale, (left + CELL * (1.0 - scale.0) / 2.0, 0.0));
        let mut top = pen.draw(face, base);
        for accent in accents {
            // An accent above is drawn for a short letter, and must clear what is already there.
            let bounds = face.glyph_bounding_box(accent)?;
            let lift = if bounds.y_min > 0 { (top + ACCENT_GAP - bounds.y_min).max(0) } else { 0 };
            pen.offset.1 = f32::from(lift) * unit_of(face) * scale.1;
            top = top.max(pen.draw(face, accent) + lift);
        }
        Some(Shape { steps: pen.steps, columns, character: Some(character) })
    }

    /// The character's own glyph, or a letter and the accents that make it up.
    fn parts(&self, character: char) -> Option<(GlyphId, Vec<GlyphId>)> {
        let face = &self.faces.loaded[BUILT_IN].face;
        if let Some(glyph) = face.glyph_index(character) {
            return Some((glyph, Vec::new()));
        }
        let mut pieces = character.nfd();
        let (mut base, mut accents) = (pieces.next()?, Vec::new());
        for accent in pieces {
            match compose(base, accent).filter(|both| face.glyph_index(*both).is_some()) {
                Some(both) => base = both,
                None => accents.push(face.glyph_index(accent)?),
            }
        }
        Some((face.glyph_index(base)?, accents))
    }

    fn of_system(&mut self, character: char, context: &str) -> Option<Shape> {
        let found = self.faces.find(character, context)?;
        let (face, columns) = (&self.faces.loaded[found].face, columns_of(character));
        let glyph = face.glyph_index(character)?;
        let (room, down) = (columns as f32 * CELL, if columns == 2 { 1.0 } else { SYSTEM_SCALE });
        let width = f32::from(face.glyph_hor_advance(glyph)?) * unit_of(face);
        let across = if columns == 0 { down } else { down.min(room / width.max(1.0)) };
        let mut pen = Pen::new((across, down), ((room - width * across) / 2.0, 0.0));
        pen.draw(face, glyph);
        Some(Shape { steps: pen.steps, columns, character: Some(character) })
    }
}
