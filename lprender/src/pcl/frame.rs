//! What goes around a document: its paper, tray and sides, in PJL and again in PCL.

use std::fmt::Write as _;
use std::io::{self, Write};

use bstr::ByteSlice;
use liblp::ticket::{MediaSource, Sides};

use crate::job::Job;
use crate::measure::Paper;
use crate::pjl;
use crate::streams::{ScratchFile, copy, read_block};

pub const RESET: &[u8] = b"\x1bE";

pub fn resolution(job: &Job) -> u32 {
    job.dots_per_inch().unwrap_or(600)
}

/// How far in the printer puts the origin of a page, in points.
pub fn left_edge(paper: Paper, is_landscape: bool) -> f64 {
    let is_in_inches = paper.width % 4.5 == 0.0;
    [[17.04, 18.0], [14.16, 14.4]][usize::from(is_landscape)][usize::from(is_in_inches)]
}

/// For `ESC & l # H`.
pub fn source_number(source: &MediaSource) -> Option<u32> {
    Some(match *source {
        MediaSource::Auto => 7,
        MediaSource::Manual => 2,
        MediaSource::Envelope => 6,
        // As LaserJets number them.
        MediaSource::Tray(tray @ ..=4) => [4, 1, 5, 8][tray as usize - 1],
        MediaSource::Tray(tray) => 15 + tray,
        MediaSource::Other(ref name) => name.as_pcl_source()?,
    })
}

/// Older printers know only the commands, and a document's own reset keeps only the PJL.
pub fn commands(job: &Job, paper: Option<Paper>) -> String {
    let (values, mut text) = (job.values(), String::new());
    let mut send = |number: u32, letter: char| _ = write!(text, "\x1b&l{number}{letter}");
    paper.and_then(Paper::office).into_iter().for_each(|size| send(size.pcl, 'A'));
    values.media_source().and_then(source_number).into_iter().for_each(|it| send(it, 'H'));
    match values.sides() {
        Some(Sides::One) => send(0, 'S'),
        Some(Sides::TwoLongEdge) => send(1, 'S'),
        Some(Sides::TwoShortEdge) => send(2, 'S'),
        None => {}
    }
    let bin = values.output_bin().and_then(|bin| bin.as_bin_number());
    bin.into_iter().for_each(|bin| send(bin + u32::from(bin > 2), 'G'));
    if job.copies() > 1 && !job.collates() {
        send(job.copies(), 'X');
    }
    if let Some(kind) = values.media_type().map(|kind| kind.as_media_type()) {
        let _ = write!(text, "\x1b&n{}Wd{kind}", kind.len() + 1);
    }
    text
}

/// For a document that is made here, at [`resolution`].
pub fn start(job: &Job, paper: Option<Paper>) -> Vec<u8> {
    let mut settings = pjl::settings(job, paper);
    if job.dots_per_inch().is_none() {
        let _ = write!(settings, "@PJL SET RESOLUTION={}\r\n", resolution(job));
    }
    [&pjl::start(&settings, "PCL"), RESET, commands(job, paper).as_bytes()].concat()
}

pub fn end() -> Vec<u8> {
    [RESET, pjl::END].concat()
}

/// A document that is ready for the printer gets only the PJL, inside its own if it has one.
pub fn pass_on(job: &Job, document: &ScratchFile, output: &mut dyn Write) -> io::Result<()> {
    let (settings, mut head) = (pjl::settings(job, job.paper()), Vec::new());
    if settings.is_empty() {
        return copy(document.whole(), output);
    }
    read_block(&mut document.whole(), &mut head)?;
    let own_job = lpfilter::detect::job_prefix(&head).0;
    let entry = head[..own_job].to_ascii_uppercase().rfind("@PJL ENTER");
    let place = entry.or(head[..own_job].rfind(pjl::END).map(|at| at + pjl::END.len()));
    match place {
        Some(place) => output.write_all(&[&head[..place], settings.as_bytes()].concat())?,
        None => output.write_all(&pjl::start(&settings, "PCL"))?,
    }
    copy(document.part(place.unwrap_or(0) as u64..u64::MAX), output)?;
    output.write_all(if place.is_some() { b"" } else { pjl::END })
}

/// The number before this letter of a command.
pub fn parameter(command: &[u8], letter: u8) -> Option<f64> {
    let mut parts = command.get(3..)?.split_inclusive(u8::is_ascii_alphabetic);
    let part =
        parts.rfind(|part| part.last().is_some_and(|it| it.eq_ignore_ascii_case(&letter)))?;
    part[..part.len() - 1].to_str().ok()?.parse().ok()
}
