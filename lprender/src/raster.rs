//! PWG Raster (PWG 5102.4) and Apple's raster, which share their compression.

use std::io::{self, Read, Write};

use liblp::language::Language;
use liblp::ticket::Sides;

use crate::job::Job;
use crate::measure::Paper;

pub const PWG_HEADER_LENGTH: usize = 1796;

pub fn resolution(job: &Job) -> u32 {
    let usual = || job.profile.as_ref()?.raster.as_ref().map(|raster| raster.dots_per_inch);
    job.dots_per_inch().or_else(usual).unwrap_or(300)
}

pub fn is_in_colour(job: &Job) -> bool {
    let raster = job.profile.as_ref().and_then(|profile| profile.raster.as_ref());
    let is_grey = job.values().color_mode().is_some_and(|mode| mode.is_grey());
    raster.is_some_and(|raster| raster.has_colour && !(is_grey && raster.has_grey))
}

/// How the printer wants the back of a sheet mirrored: across, and down.
pub fn back_side(job: &Job) -> (bool, bool) {
    let raster = job.profile.as_ref().and_then(|profile| profile.raster.as_ref());
    match (raster.map(|raster| raster.back_side.as_str()), job.values().sides()) {
        (Some("flipped"), Some(Sides::TwoLongEdge)) => (false, true),
        (Some("flipped"), Some(Sides::TwoShortEdge)) => (true, false),
        (Some("rotated"), Some(Sides::TwoLongEdge)) => (true, true),
        (Some("manual-tumble"), Some(Sides::TwoShortEdge)) => (true, true),
        _ => (false, false),
    }
}

/// Writes one page after another.
pub struct PageWriter<'a> {
    job: &'a Job,
    paper: Paper,
    count: u32,
    written: u32,
    output: &'a mut dyn Write,
}

impl<'a> PageWriter<'a> {
    pub fn new(
        job: &'a Job,
        paper: Paper,
        count: u32,
        output: &'a mut dyn Write,
    ) -> io::Result<Self> {
        match job.language {
            Language::Urf => {
                output.write_all(&[&b"UNIRAST\0"[..], &count.to_be_bytes()].concat())?
            }
            _ => output.write_all(b"RaS2")?,
        }
        Ok(Self { job, paper, count, written: 0, output })
    }

    /// `rows` has a byte for each colour of each dot.
    pub fn page(&mut self, (width, height): (usize, usize), rows: &mut dyn Read) -> io::Result<()> {
        let depth = if is_in_colour(self.job) { 3 } else { 1 };
        let header = match self.job.language {
            Language::Urf => self.apple_header(width as u32, height as u32, depth as u8),
            _ => self.pwg_header(width as u32, height as u32, depth as u32),
        };
        self.output.write_all(&header)?;
        self.written += 1;
        let (mut held, mut row, mut repeats) = (vec![0; width * depth], vec![0; width * depth], 0);
        rows.read_exact(&mut held)?;
        for _ in 1..height {
            rows.read_exact(&mut row)?;
            if row == held && repeats < u8::MAX {
                repeats += 1;
            } else {
                self.output.write_all(&coded(&held, depth, std::mem::take(&mut repeats)))?;
                std::mem::swap(&mut held, &mut row);
            }
        }
        self.output.write_all(&coded(&held, depth, repeats))
    }

    fn apple_header(&self, width: u32, height: u32, depth: u8) -> Vec<u8> {
        let sides = match self.job.values().sides() {
            Some(Sides::TwoLongEdge) => 3,
            Some(Sides::TwoShortEdge) => 2,
            _ => 1,
        };
        let numbers = [0, 0, width, height, resolution(self.job), 0, 0].map(u32::to_be_bytes);
        [&[8 * depth, u8::from(depth == 3), sides, 0][..], &numbers.concat()].concat()
    }

    fn pwg_header(&self, width: u32, height: u32, depth: u32) -> Vec<u8> {
        let (sides, dots) = (self.job.values().sides().copied(), resolution(self.job));
        let mirrored = if self.written % 2 == 1 { back_side(self.job) } else { (false, false) };
        let transform = |is_mirrored| if is_mirrored { u32::MAX } else { 1 };
        let mut header = vec![0; PWG_HEADER_LENGTH];
        for (at, number) in [
            (272, sides.is_some_and(|sides| sides != Sides::One).into()),
            (276, dots),
            (280, dots),
            (352, self.paper.width as u32),
            (356, self.paper.height as u32),
            (368, (sides == Some(Sides::TwoShortEdge)).into()),
            (372, width),
            (376, height),
            (384, 8),
            (388, 8 * depth),
            (392, width * depth),
            // sRGB, or its grey.
            (400, if depth == 3 { 19 } else { 18 }),
            (420, depth),
            (452, self.count),
            (456, transform(mirrored.0)),
            (460, transform(mirrored.1)),
            (480, 0xff_ffff),
        ] {
            header[at..at + 4].copy_from_slice(&number.to_be_bytes());
        }
        let size = self.paper.office().map_or("", |size| size.standard);
        for (at, text) in [(0, "PwgRaster"), (1732, size)] {
            header[at..at + text.len()].copy_from_slice(text.as_bytes());
        }
        header
    }
}

/// Runs of up to 128 dots, which are all the same or are given one by one.
fn coded(row: &[u8], depth: usize, repeats: u8) -> Vec<u8> {
    let (mut coded, mut at, count) = (vec![repeats], 0, row.len() / depth);
    let dot = |at: usize| &row[at * depth..][..depth];
    while at < count {
        let same = (at..count).take(128).take_while(|next| dot(*next) == dot(at)).count();
        let differing = (at..count)
            .take(128)
            .take_while(|it| it + 1 == count || dot(*it) != dot(it + 1))
            .count();
        let (length, stored) = if differing > 1 { (differing, differing) } else { (same, 1) };
        coded.push(if differing > 1 { (257 - length) as u8 } else { (length - 1) as u8 });
        coded.extend(&row[at * depth..][..stored * depth]);
        at += length;
    }
    coded
}
