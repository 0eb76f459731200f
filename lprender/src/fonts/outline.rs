//! A glyph's outline, in thousandths of the type size.

use ttf_parser::{Face, GlyphId, OutlineBuilder};

pub type Point = (f32, f32);

/// One step of the pen. Every subpath is closed.
#[derive(Clone, Copy)]
pub enum Step {
    Move(Point),
    Line(Point),
    Curve([Point; 3]),
}

impl Step {
    pub fn points(&self) -> &[Point] {
        match self {
            Self::Move(point) | Self::Line(point) => std::slice::from_ref(point),
            Self::Curve(points) => points,
        }
    }
}

/// Collects the outlines of glyphs.
#[derive(Default)]
pub struct Pen {
    /// On top of the font's own scale.
    pub scale: Point,
    pub offset: Point,
    pub steps: Vec<Step>,
    unit: f32,
    at: Point,
}

impl Pen {
    pub fn new(scale: Point, offset: Point) -> Self {
        Self { scale, offset, ..Self::default() }
    }

    /// Returns its top, in the font's units.
    pub fn draw(&mut self, face: &Face, glyph: GlyphId) -> i16 {
        self.unit = unit_of(face);
        face.outline_glyph(glyph, self).map_or(0, |bounds| bounds.y_max)
    }

    fn scaled(&mut self, point: Point) -> Point {
        self.at = point;
        let (x, y) = (point.0 * self.unit * self.scale.0, point.1 * self.unit * self.scale.1);
        ((x + self.offset.0).round(), (y + self.offset.1).round())
    }
}

/// One of the font's units, in thousandths of the type size.
pub fn unit_of(face: &Face) -> f32 {
    1000.0 / f32::from(face.units_per_em())
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let point = self.scaled((x, y));
        self.steps.push(Step::Move(point));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let point = self.scaled((x, y));
        self.steps.push(Step::Line(point));
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        let near = |end: Point| ((end.0 + 2.0 * control_x) / 3.0, (end.1 + 2.0 * control_y) / 3.0);
        let (first, second) = (near(self.at), near((x, y)));
        self.curve_to(first.0, first.1, second.0, second.1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let points = [(x1, y1), (x2, y2), (x, y)].map(|point| self.scaled(point));
        self.steps.push(Step::Curve(points));
    }

    fn close(&mut self) {}
}
