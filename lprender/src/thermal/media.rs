//! The part of the label or roll that can be printed on.

use liblp::language::Language;
use liblp::ticket::Media;

use crate::job::Job;
use crate::measure::{POINTS_PER_INCH, Paper};

/// In dots.
#[derive(Clone, Copy)]
pub struct Area {
    pub width: usize,
    /// `None` for a roll.
    pub height: Option<usize>,
    pub dots_per_inch: u32,
}

impl Area {
    pub fn of(job: &Job) -> Self {
        let dots_per_inch = job.thermal_resolution();
        let asked = job.values().media().copied().or(job.format.paper.map(Paper::media));
        let media = asked.or(Media::usual_for(job.language)).expect("the printer is thermal");
        let dots =
            |length: u32| (f64::from(length) / 2540.0 * f64::from(dots_per_inch)).round() as usize;
        if job.language != Language::Escpos {
            let height = Some(dots(media.length.unwrap_or(media.width)).max(1));
            return Self { width: dots(media.width).max(1), height, dots_per_inch };
        }
        // Heads are 48 mm wide for the narrow roll, and 72 mm for the wide one.
        let margins = if media.width < 6500 { 1000 } else { 800 };
        let width = (dots(media.width.saturating_sub(margins)) + 4) / 8 * 8;
        Self { width: width.max(8), height: None, dots_per_inch }
    }

    /// Dots to a point.
    pub fn scale(self) -> f64 {
        f64::from(self.dots_per_inch) / POINTS_PER_INCH
    }

    /// In points. A roll gets this length.
    pub fn paper(self, roll_length: f64) -> Paper {
        let height = self.height.map_or(roll_length, |height| height as f64 / self.scale());
        Paper { width: self.width as f64 / self.scale(), height }
    }
}
