//! The size and direction of a PDF's page. Lengths are in points.

use crate::measure::{Matrix, Paper};

/// Sizes that were rounded on their way differ by less.
pub const TOLERANCE: f64 = 3.0;

/// One page of a PDF.
#[derive(Clone, Copy)]
pub struct Page {
    /// From 0.
    pub index: usize,
    /// Left, bottom, right and top, in the page's own units.
    pub bounds: [f64; 4],
    /// Clockwise.
    pub quarter_turns: u32,
    pub unit: f64,
    pub has_transparency: bool,
}

impl Page {
    /// As it is read.
    pub fn size(&self) -> (f64, f64) {
        let [left, bottom, right, top] = self.bounds.map(|it| it * self.unit);
        Paper { width: right - left, height: top - bottom }.turned(self.quarter_turns % 2 == 1)
    }

    /// Stands it upright, with its bottom left corner at the origin.
    pub fn upright(&self) -> Matrix {
        let (width, height) = self.size();
        let turn = match self.quarter_turns {
            0 => Matrix::NONE.0,
            1 => [0.0, -1.0, 1.0, 0.0, 0.0, height],
            2 => [-1.0, 0.0, 0.0, -1.0, width, height],
            _ => [0.0, 1.0, -1.0, 0.0, width, 0.0],
        };
        Matrix::shift(-self.bounds[0], -self.bounds[1])
            .then(Matrix::scale(self.unit))
            .then(Matrix(turn))
    }

    pub fn fits(&self, (width, height): (f64, f64)) -> bool {
        self.size().0 <= width + TOLERANCE && self.size().1 <= height + TOLERANCE
    }

    /// Whether it must be turned to go on this paper.
    pub fn lies_across(&self, paper: Paper) -> bool {
        !self.fits(paper.turned(false)) && self.fits(paper.turned(true))
    }

    /// Takes so many points off its top, as it is read.
    pub fn cut_top(&mut self, points: f64) {
        let (edge, inwards) =
            [(3, -1.0), (0, 1.0), (1, 1.0), (2, -1.0)][self.quarter_turns as usize];
        self.bounds[edge] += inwards * points / self.unit;
    }

    /// For an overlay: true size from the top left corner, which is where text is measured from.
    pub fn under(&self, paper: Paper) -> Matrix {
        let is_turned = self.lies_across(paper);
        let to_the_top = Matrix::shift(0.0, paper.turned(is_turned).1 - self.size().1);
        self.upright().then(to_the_top).then(paper.turn(is_turned))
    }

    /// The paper that it was made for, if offices have it in their trays.
    pub fn usual_paper(&self) -> Option<Paper> {
        let (width, height) = self.size();
        let size = Paper { width: width.min(height), height: width.max(height) }.office()?;
        ["A3", "A4", "Legal", "Letter", "Tabloid"]
            .contains(&size.name)
            .then(|| size.name.parse().ok())?
    }
}
