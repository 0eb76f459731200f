//! A job on a form that has overlays or parts, or on a printer with forms in its trays.
//!
//! PCL and PostScript printers keep an overlay for the whole job, so there the form is added to the
//! finished document. For the others it is drawn with each page.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use liblp::language::Language;
use liblp::problem::OnFile;
use liblp::sheets::{self, SheetFiles};
use liblp::ticket::Media;
use liblp::{Problem, wire};
use lpfilter::detect::Data;

use crate::convert::{convert, holds_commands};
use crate::job::{Job, Overlay};
use crate::measure::Paper;
use crate::streams::ScratchFile;
use crate::text::{FORM_MARGINS, Fallback, Orientation, PCL_TOP_MARGIN, Text};
use crate::{pages, pcl, postscript};

/// Reads the form's files, and lets its overlay decide the paper and the direction of the text.
pub fn take_up(job: &mut Job, data: Data) -> io::Result<Option<Problem>> {
    if job.values().form_sheets().is_none() {
        return Ok(None);
    }
    let path = std::env::var_os(sheets::VARIABLE).unwrap_or_default();
    let files = File::open(&path).and_then(|file| wire::receive(file, usize::MAX));
    let SheetFiles { sheets, overlays } =
        files.on_file("read the form in", Path::new(&path)).map_err(io::Error::other)?;
    for (name, content) in overlays {
        job.overlays.insert(name, pages::read_overlay(&content)?);
    }
    job.sheets = sheets;
    let front = job.sheets.overlay(1, false).or(job.sheets.overlays.values().next());
    let Some(page) = front.map(|name| job.overlays[name].page) else { return Ok(None) };
    let (width, height) = page.size();
    let own = Paper { width: width.min(height), height: width.max(height) }.office();
    let has_trays = !job.language.is_dot_matrix() && !job.language.is_thermal();
    if let Some(size) = own.filter(|_| has_trays) {
        job.format.paper = size.name.parse().ok();
    }
    let media = job.values().media().copied().or(Media::usual_for(job.language));
    let paper =
        job.paper().or(media.and_then(Paper::of)).unwrap_or_else(|| pages::usual_paper(job));
    let is_turned = page.lies_across(paper) && data.is_text_for(job.language);
    // Tractor paper stands at line 1, so the margin that a sheet has above it is left out.
    let has_margin = height >= paper.height + FORM_MARGINS && job.format.paper.is_none();
    if job.language.is_dot_matrix() && has_margin && data.is_text_for(job.language) {
        job.overlays.values_mut().for_each(|overlay| overlay.page.cut_top(PCL_TOP_MARGIN));
    }
    let format = &mut job.format;
    format.orientation = if is_turned { Orientation::Landscape } else { Orientation::Portrait };
    format.paper = format.paper.or(has_trays.then_some(paper));
    (format.has_overlay, format.is_for_pcl, format.is_reversed) = (true, true, false);
    let cause = "Pages on a form with an overlay are not grouped.";
    Ok((std::mem::replace(&mut format.group, 1) > 1).then(|| Problem::note(cause)))
}

pub fn print(
    job: &Job,
    data: Data,
    source: ScratchFile,
    output: &mut dyn Write,
) -> io::Result<Vec<Problem>> {
    let is_pcl = job.language == Language::Pcl;
    let is_added_afterwards = match job.language {
        _ if job.is_preview => false,
        Language::Pcl => !job.sheets.is_plain() || job.has_fixed_source(),
        language => language == Language::PostScript && !job.sheets.is_plain(),
    };
    if !is_added_afterwards {
        return convert(job, data, source, output);
    }
    let text = Text { source, rest: None.into(), named: job.encoding, fallback: Fallback::Guess };
    let with_commands =
        is_pcl && !data.has_pages() && (job.runs_on() || holds_commands(job, &text)?);
    let mut document = ScratchFile::new()?;
    let mut writer = BufWriter::new(&mut document);
    let warnings = convert(job, data, text.source, &mut writer)?;
    writer.flush()?;
    drop(writer);
    let paper = job.paper().unwrap_or_else(Paper::usual);
    let as_bitmap = |overlay: &Overlay, is_landscape| {
        let edge = pcl::left_edge(paper, is_landscape);
        pages::overlay_as_bitmap(overlay, (paper, is_landscape), edge, pcl::resolution(job))
    };
    match is_pcl {
        true => pcl::add_form(job, (&document, with_commands), &as_bitmap, output)?,
        false => postscript::add_form(
            job,
            (&document, data.has_pages()),
            &|it| pages::overlay_as_eps(it, paper),
            output,
        )?,
    }
    Ok(warnings)
}
