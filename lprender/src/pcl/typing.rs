//! Text that holds commands of its own, or that runs on from the file before.

use std::io::{self, Write};

use liblp::Problem;

use super::characters::Characters;
use super::frame::{self, parameter};
use super::text;
use crate::commands::{self, Syntax, Typewriter};
use crate::job::Job;
use crate::measure::POINTS_PER_INCH;
use crate::pjl;
use crate::text::{Geometry, Survey, Text};

/// The printer's resolution is not ours to set here, and every printer takes fonts of this one.
const DOTS_PER_INCH: u32 = 300;

pub fn type_text(job: &Job, text: &Text, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    let format = &job.format;
    // With commands in it, the text's size is not known: the page is taken to be full.
    let longest_line = if format.width.is_some() { usize::MAX } else { 0 };
    let longest_page = if format.is_form { 0 } else { usize::MAX };
    let full = Survey { longest_line, longest_page, ..Survey::default() };
    let geometry = text::geometry(job, &full)?;
    let settings = if job.runs_on() { String::new() } else { pjl::settings(job, job.paper()) };
    let mut setup = layout(job, &geometry);
    if !job.runs_on() {
        let orientation = if format.is_landscape() { "\x1b&l1O" } else { "" };
        setup = frame::commands(job, job.paper()) + orientation + &setup;
    }
    if !settings.is_empty() {
        output.write_all(&pjl::start(&settings, "PCL"))?;
    }
    output.write_all(setup.as_bytes())?;
    let characters = Characters::new(job, DOTS_PER_INCH, geometry.column_width);
    let mut printer = Printer { output, characters, has_ink: false };
    // The printer's own page length is not known, so a form feed is never taken to be spare.
    let is_counted = format.length.is_some() || job.pages.is_some();
    let rows = if is_counted { geometry.rows } else { usize::MAX };
    let mut typed =
        commands::type_text(text, (rows, job.pages.as_ref(), job.runs_on()), &mut printer)?;
    // No reset, since a file of commands may be meant for the next.
    if !job.runs_on() && printer.has_ink {
        printer.output.write_all(b"\r\x0c")?;
    }
    if !settings.is_empty() {
        printer.output.write_all(pjl::END)?;
    }
    typed.warnings.extend(printer.characters.typesetter.unprintable.warning());
    Ok(typed.warnings)
}

/// The commands for what was asked for. The rest stays as the printer has it.
fn layout(job: &Job, geometry: &Geometry) -> String {
    let (format, mut commands) = (&job.format, String::new());
    if format.cpi.is_some() || format.width.is_some() || format.is_landscape() {
        commands += &format!("\x1b9\x1b(s{:.2}H", POINTS_PER_INCH / geometry.column_width);
    }
    if format.length.is_some()
        || format.lpi.is_some()
        || format.is_landscape()
        || job.pages.is_some()
    {
        // The top margin counts in rows, and rows in 48ths of an inch.
        let (top, row) = (geometry.top / 1.5, geometry.row_height / 1.5);
        commands += &format!("\x1b&l1c{top:.0}e{:.4}c{}F", row - 0.00005, geometry.rows);
        commands += if job.runs_on() { "" } else { "\x1b&a0R" };
    }
    commands
}

struct Printer<'a> {
    output: &'a mut dyn Write,
    characters: Characters,
    /// On the page that is in the printer.
    has_ink: bool,
}

impl Typewriter for Printer<'_> {
    fn syntax(&self) -> Syntax {
        Syntax::Pcl
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let last = bytes.iter().rfind(|byte| !b" \t\r\n".contains(byte));
        self.has_ink = last.map_or(self.has_ink, |byte| *byte != 0x0c);
        self.output.write_all(bytes)
    }

    fn command(&mut self, bytes: &[u8]) -> io::Result<bool> {
        let characters = &mut self.characters;
        let is_reset = bytes == frame::RESET || bytes == pjl::END;
        let ends_page = bytes.starts_with(b"\x1b&l")
            && b"AHOS".iter().any(|it| parameter(bytes, *it).is_some());
        self.has_ink = (self.has_ink || bytes.starts_with(b"\x1b*b") || bytes.ends_with(b"P"))
            && !is_reset
            && !ends_page;
        let pitch = match bytes {
            _ if is_reset => {
                characters.reset();
                None
            }
            [_, b'(', b's', ..] => parameter(bytes, b'H').inspect(|_| characters.spacing.clear()),
            [_, b'(' | b')', b'0'..=b'9', ..] => {
                characters.forget_selection();
                None
            }
            [_, b'&', b'k', ..] => match (parameter(bytes, b'H'), parameter(bytes, b'S')) {
                (Some(width), _) => {
                    characters.spacing = format!("\x1b&k{width}H").into();
                    Some(120.0 / width)
                }
                (_, mode) => mode.map(|mode| [10.0, 16.67, 12.0][(mode as usize / 2).min(2)]),
            },
            _ => None,
        };
        if let Some(pitch) = pitch.filter(|pitch| (1.0..=40.0).contains(pitch)) {
            characters.column_width = POINTS_PER_INCH / pitch;
        }
        self.output.write_all(bytes)?;
        Ok(is_reset || [b"\x1b&l", b"\x1b&a", b"\x1b*p"].iter().any(|it| bytes.starts_with(*it)))
    }

    fn characters(&mut self, text: &str, source_line: u64) -> io::Result<()> {
        self.has_ink = true;
        self.characters.print(text, source_line, self.output)
    }
}
