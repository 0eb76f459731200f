//! Adds a form to PostScript of our own making, whose pages stand alone: overlays, parts and backs.

use std::io::{self, BufRead, BufReader, Write};

use bstr::ByteSlice;

use super::setup::Setup;
use crate::job::{Job, Overlay, Side};
use crate::streams::{BLOCK_SIZE, ScratchFile, deflate};

const PROCEDURE: &str = include_str!("overlay.ps");
const END_OF_SETUP: &[u8] = b"%%EndPageSetup\n";

/// `draw` makes an overlay into EPS. A document that `has_parts` has each page once for each.
pub fn add_form(
    job: &Job,
    (document, has_parts): (&ScratchFile, bool),
    draw: &dyn Fn(&Overlay) -> io::Result<Vec<u8>>,
    output: &mut dyn Write,
) -> io::Result<()> {
    let mut input = BufReader::with_capacity(BLOCK_SIZE, document.whole());
    let (mut line, mut page, mut index) = (Vec::new(), None::<Vec<u8>>, 0);
    let repeats = if has_parts { job.sheets.parts.into() } else { 1 };
    let (mut has_defined, sides) = (job.overlays.is_empty(), job.sides(0).count() / repeats);
    while input.read_until(b'\n', &mut line)? > 0 {
        let starts_page = line.starts_with(b"%%Page:");
        if !has_defined && (starts_page || line.starts_with(b"%%EndSetup")) {
            has_defined = true;
            define(job, draw, output)?;
        }
        if let Some(body) = page.take_if(|_| starts_page || line.starts_with(b"%%Trailer")) {
            let own = job.sides(index / repeats).skip(index % repeats * sides).take(sides);
            for (ordinal, side) in (index * sides + 1..).zip(own) {
                writeln!(output, "%%Page: {} {ordinal}", index / repeats + 1)?;
                write_side(job, side, &body, output)?;
            }
            index += 1;
        }
        let count =
            line.strip_prefix(b"%%Pages:").and_then(|it| it.to_str().ok()?.trim().parse().ok());
        match (&mut page, count) {
            _ if starts_page => page = Some(Vec::new()),
            (Some(body), _) => body.extend(&line),
            (None, Some::<usize>(count)) => writeln!(output, "%%Pages: {}", count * sides)?,
            (None, None) => output.write_all(&line)?,
        }
        line.clear();
    }
    Ok(())
}

fn define(
    job: &Job,
    draw: &dyn Fn(&Overlay) -> io::Result<Vec<u8>>,
    output: &mut dyn Write,
) -> io::Result<()> {
    output.write_all(PROCEDURE.as_bytes())?;
    for (number, overlay) in job.overlays.values().enumerate() {
        let filters = "/ASCII85Decode filter /ReusableStreamDecode filter";
        writeln!(output, "userdict /Overlay{number} currentfile {filters}")?;
        // The blank keeps a line from passing for a comment.
        for line in deflate(&draw(overlay)?)?.chunks(160) {
            output.write_all(&[b" ", &ascii85(line)[..], b"\n"].concat())?;
        }
        writeln!(output, "~> put")?;
    }
    Ok(())
}

fn ascii85(bytes: &[u8]) -> Vec<u8> {
    let group = |bytes: &[u8]| {
        let number = u32::from_be_bytes(std::array::from_fn(|at| *bytes.get(at).unwrap_or(&0)));
        let digit = move |place| b'!' + (number / 85u32.pow(place) % 85) as u8;
        (0..5).rev().map(digit).take(bytes.len() + 1)
    };
    bytes.chunks(4).flat_map(group).collect()
}

fn write_side(job: &Job, side: Side, body: &[u8], output: &mut dyn Write) -> io::Result<()> {
    let (setup, content) = match side.is_back {
        true => (&b""[..], &b"systemdict /showpage get exec\n"[..]),
        false => body.split_at(body.find(END_OF_SETUP).map_or(0, |at| at + END_OF_SETUP.len())),
    };
    let source = job.source_of(side.part).filter(|_| !side.is_back && !job.sheets.trays.is_empty());
    source.iter().try_for_each(|it| Setup::of_source(job, it).write_features(output))?;
    output.write_all(setup)?;
    if let Some(number) = job.overlays.keys().position(|name| Some(name) == side.overlay) {
        writeln!(output, "userdict /Overlay{number} get userdict /DrawOverlay get exec")?;
    }
    output.write_all(content)
}
