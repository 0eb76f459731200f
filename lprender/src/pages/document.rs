//! A document as a PDF that Ghostscript can open.

use std::io::{self, Read};
use std::process::Stdio;

use bstr::ByteSlice;
use liblp::Problem;
use lpfilter::detect::Data;

use super::interpreter::{Interpreter, answer};
use super::pictures;
use crate::job::Job;
use crate::measure::Paper;
use crate::streams::{BLOCK_SIZE, ScratchFile, copy};

/// Pictures keep every dot, and pages the way up that they have.
pub const LOSSLESS_PDF: [&str; 6] = [
    "-sDEVICE=pdfwrite",
    "-dAutoRotatePages=/None",
    "-dAutoFilterColorImages=false",
    "-dAutoFilterGrayImages=false",
    "-dColorImageFilter=/FlateEncode",
    "-dGrayImageFilter=/FlateEncode",
];

const MOST_JOINED_FILES: usize = 500;

/// A PDF in a file of our own.
pub struct Document {
    pub file: ScratchFile,
    /// For text, whose pages are sheets of this paper already.
    pub laid_out_on: Option<Paper>,
    /// Its size says nothing of the paper that it was meant for.
    pub is_picture: bool,
}

impl Document {
    fn new(file: ScratchFile) -> Self {
        Self { file, laid_out_on: None, is_picture: false }
    }

    /// A desktop's CUPS sends the files of a job end to end, and an interpreter sees only the last.
    pub fn of_pdf(source: &ScratchFile) -> io::Result<Self> {
        let joints = joints(source)?;
        if joints.is_empty() {
            return Self::of_one_pdf(source);
        }
        let bounds = [&[0], &joints[..], &[u64::MAX]].concat();
        let part =
            |ends: &[u64]| Self::of_one_pdf(&ScratchFile::of(source.part(ends[0]..ends[1]))?);
        let parts = bounds.windows(2).map(part).collect::<io::Result<Vec<_>>>()?;
        let mut arguments: Vec<String> = LOSSLESS_PDF.map(Into::into).into();
        arguments.push("-dPDFSTOPONERROR".into());
        arguments.extend(parts.iter().map(|part| part.file.path()));
        let (ghostscript, mut pdf) =
            (Interpreter::ghostscript(&arguments, Stdio::null())?, ScratchFile::new()?);
        ghostscript.finish("", None, |output| copy(output, &mut pdf))?;
        Ok(Self::new(pdf))
    }

    /// Its offsets count from the header, so what stands before that is left out.
    fn of_one_pdf(source: &ScratchFile) -> io::Result<Self> {
        let mut head = Vec::new();
        source.part(0..2048).read_to_end(&mut head)?;
        // Ghostscript would print what it finds of a file that is cut short. One that is made for
        // the web has an end mark near its start, too.
        let first = if head.contains_str("/Linearized") {
            head.find("%%EOF").map_or(0, |at| at + 1)
        } else {
            0
        };
        let mut tail = Vec::new();
        source
            .part(source.size()?.saturating_sub(1 << 16).max(first as u64)..u64::MAX)
            .read_to_end(&mut tail)?;
        if !tail.contains_str("%%EOF") {
            let cause = "The document is damaged or cut short (it has no end mark).";
            return Err(io::Error::other(Problem::new(cause, "Save or fetch it anew.")));
        }
        ScratchFile::of(source.part(head.find("%PDF-").unwrap_or(0) as u64..u64::MAX))
            .map(Self::new)
    }

    pub fn of_picture(job: &Job, data: Data, source: &ScratchFile) -> io::Result<Self> {
        // A carrier's picture of a label has a dot for each of the printer's.
        let dots = if job.language.is_thermal() { job.thermal_resolution().into() } else { 96.0 };
        let is_picture = !matches!(data, Data::Pwg | Data::Urf);
        Ok(Self { is_picture, ..Self::new(pictures::to_pdf(data, source, dots)?) })
    }

    pub fn of_postscript(job: &Job, source: &ScratchFile) -> io::Result<Self> {
        // Landscape pages come turned already, which matters only where they are arranged anew.
        let stands_pages_up = job.format.group > 1 || job.format.is_landscape();
        let turning = stands_pages_up.then_some("-dAutoRotatePages=/PageByPage");
        // Java asks for its copies in the document. They would upset the counting of pages.
        let copying = (job.pages.is_none() && job.format.group == 1).then_some("-dDoNumCopies");
        let flags: Vec<_> = turning.into_iter().chain(copying).collect();
        distil(source, job.paper().unwrap_or_else(Paper::usual), &flags).map(Self::new)
    }

    pub fn of_typeset_text(source: &ScratchFile, paper: Paper) -> io::Result<Self> {
        Ok(Self { laid_out_on: Some(paper), ..Self::new(distil(source, paper, &[])?) })
    }
}

/// Where a PDF's header directly follows the end mark of another.
fn joints(source: &ScratchFile) -> io::Result<Vec<u64>> {
    const OVERLAP: usize = 32;
    let (mut found, mut block) = (Vec::new(), Vec::new());
    for start in (0..source.size()?).step_by(BLOCK_SIZE) {
        block.clear();
        source.part(start..start + (BLOCK_SIZE + OVERLAP) as u64).read_to_end(&mut block)?;
        for end in
            block.find_iter("%%EOF").filter(|at| *at < BLOCK_SIZE).map(|at| at + "%%EOF".len())
        {
            let rest = block[end..].trim_ascii_start();
            found.extend(
                rest.starts_with(b"%PDF-").then_some(start + (block.len() - rest.len()) as u64),
            );
        }
        if found.len() >= MOST_JOINED_FILES {
            let cause =
                format!("The document is over {MOST_JOINED_FILES} PDFs, joined end to end.");
            return Err(io::Error::other(Problem::new(
                cause,
                "Submit them as files of their own.",
            )));
        }
    }
    Ok(found)
}

/// `paper` is for a document that names none.
fn distil(postscript: &ScratchFile, paper: Paper, flags: &[&str]) -> io::Result<ScratchFile> {
    let mut arguments: Vec<String> = LOSSLESS_PDF.map(Into::into).into();
    arguments.extend(flags.iter().map(|flag| flag.to_string()));
    let count_pages = format!("{{exch pop 2 ne dup {{{}}} if}}", answer(""));
    arguments.extend([
        format!("-dDEVICEWIDTHPOINTS={}", paper.width),
        format!("-dDEVICEHEIGHTPOINTS={}", paper.height),
        "-dEPSCrop".into(),
        "-c".into(),
        // The name is a byte-order mark, which is then harmless.
        format!("<efbbbf> cvn {{}} def << /EndPage {count_pages} bind >> setpagedevice"),
        "-f".into(),
        "-".into(),
    ]);
    let (ghostscript, mut pdf) = (
        Interpreter::ghostscript(&arguments, postscript.for_child()?.into())?,
        ScratchFile::new()?,
    );
    let pages = ghostscript.finish("", None, |output| copy(output, &mut pdf))?;
    let mut head = Vec::new();
    postscript.part(0..1 << 16).read_to_end(&mut head)?;
    if pages == 0 && !head.contains_str("/EndPage") {
        let remedy = "Check that it is whole, and that it ends each page with showpage.";
        return Err(io::Error::other(Problem::new("The document has no pages.", remedy)));
    }
    let mut tail = Vec::new();
    postscript.part(postscript.size()?.saturating_sub(1 << 16)..u64::MAX).read_to_end(&mut tail)?;
    let has_end = tail.contains_str("%%EOF") || tail.contains_str("%%Trailer");
    let promised = [page_count(&head, "%%Pages:"), page_count(&tail, "%%Page:")].into_iter().max();
    if let Some(promised) = promised.flatten().filter(|count| !has_end && *count > pages) {
        let cause = format!("The document is cut short (it has {pages} of {promised} pages).");
        return Err(io::Error::other(Problem::new(cause, "Save or fetch it anew.")));
    }
    Ok(pdf)
}

/// The highest number that ends a comment of this kind.
fn page_count(text: &[u8], comment: &str) -> Option<usize> {
    let values = text.lines().filter_map(|line| line.strip_prefix(comment.as_bytes()));
    values.filter_map(|value| value.to_str().ok()?.split_whitespace().last()?.parse().ok()).max()
}
