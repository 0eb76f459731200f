//! A shape as dots.

use std::ops::Range;

use ab_glyph_rasterizer::{Rasterizer, point};

use super::outline::{Point, Step};
use super::typesetter::Shape;

/// Dots in rows of whole bytes, the leftmost in the high bit.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Bitmap {
    /// From the origin to the top left dot; `top` counts upwards.
    pub left: i32,
    pub top: i32,
    pub width: usize,
    pub height: usize,
    pub rows: Vec<u8>,
}

impl Bitmap {
    pub fn blank(width: usize, height: usize) -> Self {
        Self { left: 0, top: 0, width, height, rows: vec![0; width.div_ceil(8) * height] }
    }

    /// `scale` is the type size in dots, across and down.
    pub fn of(shape: &Shape, scale: Point) -> Self {
        let (across, down) = (scale.0 / 1000.0, scale.1 / 1000.0);
        let [left, bottom, right, top] = shape.bounds();
        let (left, top) = ((left * across).floor(), (top * down).ceil());
        let width = ((right * across).ceil() - left) as usize + 1;
        let height = (top - (bottom * down).floor()) as usize + 1;
        let place = |(x, y): Point| point(x * across - left, top - y * down);
        let mut canvas = Rasterizer::new(width, height);
        let (mut start, mut at) = (point(0.0, 0.0), point(0.0, 0.0));
        for step in &shape.steps {
            match *step {
                Step::Move(to) => {
                    canvas.draw_line(at, start);
                    start = place(to);
                }
                Step::Line(to) => canvas.draw_line(at, place(to)),
                Step::Curve([a, b, to]) => canvas.draw_cubic(at, place(a), place(b), place(to)),
            }
            at = step.points().last().map_or(at, |end| place(*end));
        }
        canvas.draw_line(at, start);
        // With few dots, a stroke covers less than half of any.
        let threshold = if scale.0.min(scale.1) < 30.0 { 0.35 } else { 0.5 };
        let mut bitmap = Self { left: left as i32, top: top as i32, ..Self::blank(width, height) };
        canvas.for_each_pixel_2d(|x, y, cover| {
            if cover >= threshold {
                bitmap.set(x as usize, y as usize);
            }
        });
        bitmap
    }

    pub fn row(&self, y: usize) -> &[u8] {
        let length = self.width.div_ceil(8);
        &self.rows[y * length..(y + 1) * length]
    }

    pub fn set(&mut self, x: usize, y: usize) {
        self.rows[y * self.width.div_ceil(8) + x / 8] |= 0x80 >> (x % 8);
    }

    pub fn is_set(&self, x: usize, y: usize) -> bool {
        y < self.height && self.rows[y * self.width.div_ceil(8) + x / 8] & (0x80 >> (x % 8)) != 0
    }

    /// The rows from the first to the last with a dot in it.
    pub fn inked_rows(&self) -> Range<usize> {
        let is_inked = |y: &usize| self.row(*y).iter().any(|byte| *byte != 0);
        let first = (0..self.height).find(is_inked).unwrap_or(0);
        first..(0..self.height).rfind(is_inked).map_or(0, |last| last + 1)
    }

    /// A quarter turn against the clock.
    pub fn turned(&self) -> Self {
        let mut turned = Self::blank(self.height, self.width);
        for y in self.inked_rows() {
            (0..self.width)
                .filter(|x| self.is_set(*x, y))
                .for_each(|x| turned.set(y, self.width - 1 - x));
        }
        turned
    }

    /// Draws another with its origin at this dot. What falls outside is lost.
    pub fn stamp(&mut self, other: &Self, (x, y): (i32, i32)) {
        let dots =
            (0..other.height).flat_map(|row| (0..other.width).map(move |column| (column, row)));
        for (column, row) in dots.filter(|(column, row)| other.is_set(*column, *row)) {
            let (x, y) = (x + other.left + column as i32, y - other.top + row as i32);
            if (0..self.width as i32).contains(&x) && (0..self.height as i32).contains(&y) {
                self.set(x as usize, y as usize);
            }
        }
    }
}
