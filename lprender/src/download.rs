//! `download`: adds the host fonts that a PostScript document needs and the printer lacks.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::{Name, Problem, Result, decode};

use crate::postreverse::start_of;
use crate::streams::{InputFile, ScratchFile, copy, read_block, run_filter};
use crate::structure::Lines;
use lpfilter::detect::BYTE_ORDER_MARK;

/// Add the host fonts that a PostScript document needs and the printer lacks
#[derive(Parser)]
#[command(after_help = "Example:\n  download -p laser report.ps")]
pub struct Download {
    /// Leave out the fonts in this printer's residentfonts file
    #[arg(short = 'p')]
    printer: Option<Name>,
    /// The font map, from the font directory unless absolute [default: map]
    #[arg(short = 'm')]
    map: Option<PathBuf>,
    /// The font directory [default: /usr/share/lib/hostfontdir]
    #[arg(short = 'H')]
    directory: Option<PathBuf>,
    /// Also add the fonts that included figures ask for
    #[arg(short = 'f')]
    with_figures: bool,
    #[command(flatten)]
    input: InputFile,
}

/// Font files by font name.
type FontMap = BTreeMap<Vec<u8>, PathBuf>;

impl Run for Download {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let available = self.fonts_to_offer()?;
        run_filter(console, |output| {
            let mut input = self.input.open()?;
            if available.is_empty() {
                let mut head = Vec::new();
                read_block(&mut input, &mut head)?;
                copy(head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head).chain(input), output)?;
                return Ok(Vec::new());
            }
            let document = ScratchFile::of(input)?;
            let (needed, end_of_header) = needed_fonts(&document, &available, self.with_figures)?;
            // A missing font must stop the job before any of it reaches the printer.
            let fonts: Result<Vec<_>> =
                needed.iter().map(|name| font_resource(name, &available[name])).collect();
            let fonts = fonts.map_err(io::Error::other)?;
            copy(document.part(start_of(&document)?..end_of_header), output)?;
            output.write_all(&fonts.concat())?;
            copy(document.part(end_of_header..u64::MAX), output)?;
            Ok(Vec::new())
        })
    }
}

impl Download {
    /// The mapped fonts that the printer does not hold.
    fn fonts_to_offer(&self) -> Result<FontMap> {
        let paths = Paths::from_environment()?;
        let usual_directory = || paths.join("usr/share/lib/hostfontdir");
        let directory = self.directory.clone().unwrap_or_else(usual_directory);
        let map = directory.join(self.map.as_deref().unwrap_or(Path::new("map")));
        let mut fonts = FontMap::new();
        if self.map.is_none() && !map.exists() {
            return Ok(fonts);
        }
        for (number, line) in entries(&map)? {
            let blank = line.find_byteset(b" \t").ok_or_else(|| {
                Problem::bad_value("line", decode::lossy(&line), "Give a font's name and its file.")
                    .at(format_args!("{}, line {number}", map.display()))
            })?;
            let file = OsStr::from_bytes(line[blank..].trim_ascii());
            fonts.insert(line[..blank].to_vec(), directory.join(file));
        }
        let resident = self.printer.as_ref().map(|name| paths.printer(name).join("residentfonts"));
        if let Some(resident) = resident.filter(|file| file.exists()) {
            for (_, line) in entries(&resident)? {
                for name in line.split(u8::is_ascii_whitespace) {
                    fonts.remove(name.strip_prefix(b"/").unwrap_or(name));
                }
            }
        }
        Ok(fonts)
    }
}

/// The numbered lines of a hand-kept list, without its `%` comments.
fn entries(path: &Path) -> Result<Vec<(usize, Vec<u8>)>> {
    let text = decode::normalise(&decode::read_limited(path)?);
    let entry = |(number, line): (usize, &[u8])| {
        let line = line.split_str("%").next()?.trim_ascii();
        (!line.is_empty()).then(|| (number, line.to_vec()))
    };
    Ok(decode::content_lines(&text).filter_map(entry).collect())
}

/// The available fonts that the document asks for and does not bring, and where they belong.
fn needed_fonts(
    document: &ScratchFile,
    available: &FontMap,
    with_figures: bool,
) -> io::Result<(BTreeSet<Vec<u8>>, u64)> {
    const NEEDS: [&str; 3] =
        ["%%DocumentFonts:", "%%DocumentNeededFonts:", "%%DocumentNeededResources:"];
    const BRINGS: [&str; 2] = ["%%DocumentSuppliedFonts:", "%%DocumentSuppliedResources:"];
    let (mut needed, mut brought) = (BTreeSet::new(), BTreeSet::new());
    let (mut lines, mut end_of_header, mut is_past_header) = (Lines::new(document)?, 0, false);
    // Whether the list that a `%%+` line would continue is one of needs.
    let mut listing_needs = None;
    while let Some(line) = lines.next()? {
        if !is_past_header {
            let is_header = line.text.starts_with(b"%") && line.after("%%Begin").is_none();
            let is_header = is_header && line.after("%%Page:").is_none();
            end_of_header = if is_header { line.range.end } else { line.range.start };
            is_past_header = !is_header || line.after("%%EndComments").is_some();
        }
        let list = |keywords: &[&str]| keywords.iter().find_map(|keyword| line.after(keyword));
        let names;
        (listing_needs, names) = match (list(&NEEDS), list(&BRINGS), line.after("%%+")) {
            _ if line.is_nested && !with_figures => (None, None),
            (Some(names), ..) => (Some(true), Some(names)),
            (_, Some(names), _) if !line.is_nested => (Some(false), Some(names)),
            (.., Some(names)) if listing_needs.is_some() => (listing_needs, Some(names)),
            _ => (None, None),
        };
        let names = names.into_iter().flat_map(|names| names.split(u8::is_ascii_whitespace));
        let set = if listing_needs == Some(true) { &mut needed } else { &mut brought };
        set.extend(names.filter(|name| available.contains_key(*name)).map(<[u8]>::to_vec));
    }
    Ok((&needed - &brought, end_of_header))
}

fn font_resource(name: &[u8], path: &Path) -> Result<Vec<u8>> {
    let place = format!("Font \"{}\"", decode::lossy(name));
    let file = decode::read_limited(path).map_err(|problem| problem.at(&place))?;
    let program = match file.first() {
        Some(0x80) => binary_font_as_text(&file),
        _ => Some(file).filter(|file| file.starts_with(b"%") || file.is_ascii()),
    };
    let program = program.ok_or_else(|| {
        let cause = format!("\"{}\" is not a whole PostScript font.", path.display());
        Problem::new(cause, "Name a .pfa or .pfb file in the font map.").at(&place)
    })?;
    Ok([b"%%BeginResource: font ", name, b"\n", &program, b"\n%%EndResource\n"].concat())
}

/// Turns a PFB file's segments into the text that a printer reads.
fn binary_font_as_text(mut file: &[u8]) -> Option<Vec<u8>> {
    const TEXT: u8 = 1;
    const BINARY: u8 = 2;
    const END: u8 = 3;
    let mut program = Vec::new();
    while !matches!(file, [] | [0x80, END, ..]) {
        let (&[0x80, kind @ (TEXT | BINARY), length @ ..], rest) = file.split_first_chunk::<6>()?
        else {
            return None;
        };
        let segment;
        (segment, file) = rest.split_at_checked(u32::from_le_bytes(length) as usize)?;
        if kind == TEXT {
            program.extend(segment.replace("\r\n", "\n").replace("\r", "\n"));
            continue;
        }
        for line in segment.chunks(32) {
            line.iter().try_for_each(|byte| write!(program, "{byte:02x}")).ok()?;
            program.push(b'\n');
        }
    }
    Some(program)
}
