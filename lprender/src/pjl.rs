//! HP's Printer Job Language, which sets a printer up for one document.

use std::fmt::Write;

use liblp::ticket::{ColorMode, MediaSource, Sides};

use crate::job::Job;
use crate::measure::Paper;

pub const END: &[u8] = lpfilter::detect::EXIT_LANGUAGE;

/// The lines that ask for what the job's ticket says. Their values are keywords, without blanks.
pub fn settings(job: &Job, paper: Option<Paper>) -> String {
    let (values, mut lines) = (job.values(), String::new());
    let mut set = |name: &str, value: &str| {
        let plain: String = value.chars().filter(char::is_ascii_alphanumeric).collect();
        let _ = write!(lines, "@PJL SET {name}={}\r\n", plain.to_ascii_uppercase());
    };
    paper.and_then(Paper::office).into_iter().for_each(|size| set("PAPER", size.pjl));
    match values.media_source() {
        Some(MediaSource::Auto) => set("MEDIASOURCE", "AUTO"),
        Some(MediaSource::Manual) => set("MANUALFEED", "ON"),
        Some(MediaSource::Envelope) => set("MEDIASOURCE", "ENVFEED"),
        Some(MediaSource::Tray(number)) => set("MEDIASOURCE", &format!("TRAY{number}")),
        Some(MediaSource::Other(_)) | None => {}
    }
    values.media_type().into_iter().for_each(|it| set("MEDIATYPE", it.as_media_type()));
    if let Some(&sides) = values.sides() {
        set("DUPLEX", if sides == Sides::One { "OFF" } else { "ON" });
        set("BINDING", if sides == Sides::TwoShortEdge { "SHORTEDGE" } else { "LONGEDGE" });
    }
    match values.output_bin().and_then(|bin| bin.as_bin_number()) {
        Some(1) => set("OUTBIN", "UPPER"),
        Some(2) => set("OUTBIN", "LOWER"),
        Some(number) => set("OUTBIN", &format!("OPTIONALOUTBIN{}", number - 2)),
        None => {}
    }
    if values.finishings().is_some_and(|list| list.staples()) {
        set("FINISH", "STAPLE");
    }
    match values.color_mode() {
        Some(ColorMode::Color) => set("RENDERMODE", "COLOR"),
        Some(mode) if mode.is_grey() => set("RENDERMODE", "GRAYSCALE"),
        _ => {}
    }
    job.dots_per_inch().into_iter().for_each(|dots| set("RESOLUTION", &dots.to_string()));
    if job.copies() > 1 {
        set(if job.collates() { "QTY" } else { "COPIES" }, &job.copies().to_string());
    }
    lines
}

pub fn start(settings: &str, language: &str) -> Vec<u8> {
    [END, format!("@PJL\r\n{settings}@PJL ENTER LANGUAGE={language}\r\n").as_bytes()].concat()
}
