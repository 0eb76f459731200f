//! A label in Zebra's languages. The picture goes straight to the head, and is not stored.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use liblp::abilities::DARKEST;
use liblp::ticket::{LabelMode, Tracking};

use crate::fonts::Bitmap;
use crate::job::Job;
use crate::streams::deflate;

/// For one `^GF`. Zebra allows 99,999, and some other interpreters only this.
const MOST_FIELD_BYTES: usize = 25_000;
const EPL_BAND: usize = 32;
const EPL_DARKEST: u32 = 15;

/// CRC-16/XMODEM, of a field's Base64.
fn checksum(bytes: &[u8]) -> u16 {
    let step = |crc: u16, _| crc << 1 ^ if crc & 0x8000 == 0 { 0 } else { 0x1021 };
    bytes.iter().fold(0, |crc, byte| (0..8).fold(crc ^ u16::from(*byte) << 8, step))
}

pub fn write_zpl(
    job: &Job,
    label: &Bitmap,
    is_first: bool,
    output: &mut dyn Write,
) -> io::Result<()> {
    let values = job.values();
    output.write_all(b"^XA")?;
    if is_first {
        values.darkness().into_iter().try_for_each(|it| write!(output, "~SD{it:02}"))?;
        values.speed().into_iter().try_for_each(|it| write!(output, "^PR{it}"))?;
        output.write_all(match values.tracking() {
            Some(Tracking::Gap) => b"^MNY",
            Some(Tracking::Mark) => b"^MNM",
            Some(Tracking::Continuous) => b"^MNN",
            None => b"",
        })?;
        output.write_all(match values.label_mode() {
            Some(LabelMode::Tear) => b"^MMT",
            Some(LabelMode::Peel) => b"^MMP",
            Some(LabelMode::Cut) => b"^MMC",
            None => b"",
        })?;
    }
    writeln!(output, "^PW{}^LL{}", label.width, label.height)?;
    let (length, inked) = (label.width.div_ceil(8), label.inked_rows());
    // A label without a field is not fed.
    let (rows, band) = (inked.start..inked.end.max(1), MOST_FIELD_BYTES / length);
    for top in rows.clone().step_by(band) {
        let dots = &label.rows[top * length..rows.end.min(top + band) * length];
        let (size, coded) = (dots.len(), STANDARD.encode(deflate(dots)?));
        let sum = checksum(coded.as_bytes());
        writeln!(output, "^FO0,{top}^GFA,{size},{size},{length},:Z64:{coded}:{sum:04X}^FS")?;
    }
    if job.copies() > 1 {
        write!(output, "^PQ{}", job.copies())?;
    }
    output.write_all(b"^XZ\n")
}

pub fn write_epl(
    job: &Job,
    label: &Bitmap,
    is_first: bool,
    output: &mut dyn Write,
) -> io::Result<()> {
    let values = job.values();
    if is_first {
        // The blank line ends whatever the job before has left unfinished.
        writeln!(output, "\nq{}", label.width)?;
        let density = values.darkness().map(|it| u32::from(*it) * EPL_DARKEST / u32::from(DARKEST));
        density.into_iter().try_for_each(|it| writeln!(output, "D{it}"))?;
        values.speed().into_iter().try_for_each(|it| writeln!(output, "S{it}"))?;
        // The usual gap and mark are an eighth of an inch.
        let (height, gap) = (label.height, job.thermal_resolution() / 8);
        match values.tracking() {
            Some(Tracking::Gap) => writeln!(output, "Q{height},{gap}")?,
            Some(Tracking::Mark) => writeln!(output, "Q{height},B{gap}+0")?,
            Some(Tracking::Continuous) => writeln!(output, "Q{height},0")?,
            None => {}
        }
        output.write_all(match values.label_mode() {
            Some(LabelMode::Tear) => b"O\n",
            Some(LabelMode::Peel) => b"OP\n",
            Some(LabelMode::Cut) => b"OC\n",
            None => b"",
        })?;
    }
    output.write_all(b"N\n")?;
    for top in (0..label.height).step_by(EPL_BAND) {
        let rows = || (top..label.height.min(top + EPL_BAND)).map(|y| label.row(y));
        let is_inked = |at: &usize| rows().any(|row| row[*at] != 0);
        let columns = 0..label.width.div_ceil(8);
        let Some((left, right)) =
            columns.clone().find(is_inked).zip(columns.clone().rfind(is_inked))
        else {
            continue;
        };
        write!(output, "GW{},{top},{},{},", 8 * left, right + 1 - left, rows().count())?;
        // Here a set bit is white.
        let light: Vec<u8> = rows().flat_map(|row| &row[left..=right]).map(|dots| !dots).collect();
        output.write_all(&light).and_then(|()| output.write_all(b"\n"))?;
    }
    writeln!(output, "P{}", job.copies())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_is_xmodems() {
        assert_eq!(super::checksum(b"123456789"), 0x31c3);
    }
}
