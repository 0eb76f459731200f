//! Chooses how a kind of data gets into the printer's language.

use std::io::{self, Write};

use liblp::Problem;
use liblp::language::Language;
use liblp::layout::PageList;
use lpfilter::detect::Data;

use crate::job::Job;
use crate::pages::{self, Document};
use crate::streams::{ScratchFile, copy};
use crate::text::{Fallback, Geometry, Survey, Text, printers_byte};
use crate::{matrix, pcl, postscript, thermal};

fn refusal(cause: String, remedy: &str) -> io::Result<Vec<Problem>> {
    Err(io::Error::other(Problem::new(cause, remedy)))
}

pub fn convert(
    job: &Job,
    data: Data,
    source: ScratchFile,
    output: &mut dyn Write,
) -> io::Result<Vec<Problem>> {
    let keeps_pages = job.pages.is_none()
        && !pages::is_rearranged(job)
        && !job.is_preview
        && job.sheets.is_plain()
        && !job.has_fixed_source();
    let print = if job.language.is_thermal() { thermal::print_document } else { pages::print };
    match data {
        Data::PostScript if job.language == Language::PostScript && keeps_pages => {
            let paper = job.format.paper;
            postscript::Setup::new(job, paper).add_to(source.whole(), output).map(|()| Vec::new())
        }
        Data::PostScript | Data::Eps => print(job, &Document::of_postscript(job, &source)?, output),
        Data::Pdf => print(job, &Document::of_pdf(&source)?, output),
        Data::Png | Data::Jpeg | Data::Tiff => {
            print(job, &Document::of_picture(job, data, &source)?, output)
        }
        Data::Pwg | Data::Urf if !data.is_ready_for(job.language) => {
            print(job, &Document::of_picture(job, data, &source)?, output)
        }
        _ if data.is_text_for(job.language) && job.language.is_thermal() => {
            print_thermal_text(job, source, output)
        }
        _ if data.is_text_for(job.language) => print_text(job, source, output),
        _ if data.is_ready_for(job.language) && job.is_preview => no_preview(),
        _ if data.is_ready_for(job.language)
            && job.language != Language::Pcl
            && !job.sheets.is_plain() =>
        {
            no_form()
        }
        _ if data.is_ready_for(job.language) => match job.language {
            // They were to be the printer's own, when the data seemed to be text.
            Language::Zpl | Language::Epl => {
                (0..job.copies()).try_for_each(|_| copy(source.whole(), output))
            }
            Language::Pcl | Language::Pdf => pcl::pass_on(job, &source, output),
            _ => copy(source.whole(), output),
        }
        .map(|()| Vec::new()),
        _ => refusal(
            format!("The file seems to be {}, which this printer can't print.", data.description()),
            "Convert it to PDF, or send it unchanged with lp -o raw.",
        ),
    }
}

fn no_preview() -> io::Result<Vec<Problem>> {
    refusal(
        "The file holds printer commands, so only the printer knows its sheets.".into(),
        "See its bytes with lp --output.",
    )
}

fn no_form() -> io::Result<Vec<Problem>> {
    refusal(
        "The file holds printer commands, so the form's overlays and parts can't be added.".into(),
        "Leave the form out, or send plain text or PDF.",
    )
}

pub fn holds_commands(job: &Job, text: &Text) -> io::Result<bool> {
    Ok(job.values().keep_setup().is_some() || text.has_escapes()?)
}

fn print_thermal_text(
    job: &Job,
    source: ScratchFile,
    output: &mut dyn Write,
) -> io::Result<Vec<Problem>> {
    let (format, code_page) = (&job.format, job.code_page());
    let fallback = Fallback::Printer { code_page, keeps_bytes: true };
    let mut text = Text { source, rest: None.into(), named: job.encoding, fallback };
    let is_laid_out =
        format.cpi.is_some() || format.lpi.or(format.width).or(format.length).is_some();
    let is_plain = format.is_typed() && !is_laid_out && !format.is_reversed && job.pages.is_none();
    if job.language == Language::Escpos {
        match thermal::has_commands(&text)? {
            true if job.is_preview => return no_preview(),
            true if !job.sheets.is_plain() => return no_form(),
            false if job.is_preview || !is_plain => {}
            _ => {
                let mut warnings = thermal::type_receipt(job, &text, output)?;
                let cause = "The text holds printer commands, so it keeps its own layout.";
                warnings.extend((!is_plain).then(|| Problem::note(cause)));
                return Ok(warnings);
            }
        }
    }
    text.fallback = Fallback::Printer { code_page, keeps_bytes: false };
    thermal::set_text(job, &text, output)
}

fn print_text(job: &Job, source: ScratchFile, output: &mut dyn Write) -> io::Result<Vec<Problem>> {
    let format = &job.format;
    let is_plain = format.group == 1 && !format.is_reversed && format.has_usual_font();
    let text_for = |keeps_bytes| match job.language.prints_text() {
        true => Fallback::Printer { code_page: job.code_page(), keeps_bytes },
        false => Fallback::Guess,
    };
    let mut text =
        Text { source, rest: None.into(), named: job.encoding, fallback: text_for(true) };
    let has_commands = job.language.prints_text() && holds_commands(job, &text)?;
    if has_commands && job.language != Language::Pcl && !job.sheets.is_plain() {
        return no_form();
    }
    if has_commands && job.is_preview {
        return no_preview();
    }
    let is_possible = is_plain && (job.language == Language::Pcl || format.is_typed());
    let with_note = |mut warnings: Vec<Problem>| {
        let cause = "The text holds printer commands, so its pages are not turned or grouped.";
        warnings.extend((!is_possible).then(|| Problem::note(cause)));
        warnings
    };
    match job.language {
        _ if job.is_preview => {}
        Language::Pcl if has_commands || (job.runs_on() && is_plain) => {
            return pcl::type_text(job, &text, output).map(with_note);
        }
        Language::Pcl if is_plain => return pcl::set_text(job, &text, output),
        Language::Escp | Language::Proprinter
            if has_commands || (is_plain && format.is_typed() && job.sheets.is_plain()) =>
        {
            return matrix::type_text(job, &text, output).map(with_note);
        }
        _ => {}
    }
    let mut has_own_bytes = false;
    if job.is_preview && job.language.prints_text() && is_possible && job.code_page().is_none() {
        text.reader()?.for_each_piece(|piece| {
            has_own_bytes |= piece.chars().any(|it| printers_byte(it).is_some());
            Ok(())
        })?;
    }
    text.fallback = text_for(false);
    let survey = Survey::of(&text, format.tab_width)?;
    let paper = job.paper().unwrap_or_else(|| pages::usual_paper(job));
    let geometry = Geometry::new(format, paper, &survey).map_err(io::Error::other)?;
    let first_sheet =
        job.is_thumbnail.then(|| PageList::start_of(job.pages.as_ref(), format.group.into()));
    let pages = first_sheet.as_ref().or(job.pages.as_ref());
    let style = postscript::Style { font: &format.font, pages, copies: 1 };
    let mut typeset = ScratchFile::new()?;
    let mut warnings = postscript::set_text(&text, &survey, &geometry, &style, &mut typeset)?;
    warnings.extend(has_own_bytes.then(|| {
        Problem::new(
            "The text is not UTF-8, so the printer will read it in its own code page, and may differ from this preview.",
            "Name the text's encoding, as in -y encoding=cp1252, or the printer's with lpadmin -I.",
        )
    }));
    if job.language == Language::PostScript && !job.is_preview {
        postscript::Setup::new(job, Some(paper)).add_to(typeset.whole(), output)?;
    } else if survey.has_ink {
        let document = Document::of_typeset_text(&typeset, paper)?;
        warnings.append(&mut pages::print(job, &document, output)?);
    }
    Ok(warnings)
}
