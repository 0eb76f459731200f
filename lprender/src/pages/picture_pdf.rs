//! Writes a PDF with a picture on each page.

use std::io::{self, BufWriter, Write};

use crate::measure::{Matrix, POINTS_PER_INCH};

/// The dots of a picture, and how to read them.
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub dots_per_inch: Option<(f64, f64)>,
    /// As Exif numbers it.
    pub orientation: u32,
    pub colours: usize,
    pub bits: u8,
    /// More entries for the image's dictionary.
    pub coding: &'static str,
    pub data: Vec<u8>,
}

/// Objects 1 and 2 are the catalogue and the list of pages; each page has the next three.
pub struct Pdf<'a> {
    output: BufWriter<&'a mut dyn Write>,
    /// For a picture that does not say.
    usual_dots_per_inch: f64,
    length: usize,
    offsets: Vec<usize>,
}

impl<'a> Pdf<'a> {
    pub fn new(output: &'a mut dyn Write, usual_dots_per_inch: f64) -> io::Result<Self> {
        let output = BufWriter::new(output);
        let mut pdf = Self { output, usual_dots_per_inch, length: 0, offsets: vec![0; 2] };
        pdf.write(b"%PDF-1.4\n").map(|()| pdf)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.length += bytes.len();
        self.output.write_all(bytes)
    }

    fn object(&mut self, number: usize, entries: &str, stream: Option<&[u8]>) -> io::Result<()> {
        self.offsets.resize(self.offsets.len().max(number), 0);
        self.offsets[number - 1] = self.length;
        let Some(data) = stream else {
            return self.write(format!("{number} 0 obj\n<< {entries} >>\nendobj\n").as_bytes());
        };
        self.write(
            format!("{number} 0 obj\n<< {entries} /Length {} >>\nstream\n", data.len()).as_bytes(),
        )?;
        self.write(data)?;
        self.write(b"\nendstream\nendobj\n")
    }

    pub fn page(&mut self, picture: &Picture) -> io::Result<()> {
        let Picture { width, height, bits, coding, .. } = *picture;
        let is_likely =
            |dots: &(f64, f64)| [dots.0, dots.1].iter().all(|it| (10.0..1e5).contains(it));
        let dots = picture
            .dots_per_inch
            .filter(is_likely)
            .unwrap_or((self.usual_dots_per_inch, self.usual_dots_per_inch));
        let (across, down) = (
            f64::from(width) / dots.0 * POINTS_PER_INCH,
            f64::from(height) / dots.1 * POINTS_PER_INCH,
        );
        let degrees =
            [0, 0, 0, 180, 180, 270, 90, 90, 270].get(picture.orientation as usize).unwrap_or(&0);
        let is_mirrored = matches!(picture.orientation, 2 | 4 | 5 | 7);
        let matrix = Matrix(if is_mirrored {
            [-across, 0.0, 0.0, down, across, 0.0]
        } else {
            [across, 0.0, 0.0, down, 0.0, 0.0]
        });
        let (page, space) =
            (self.offsets.len() + 1, ["", "Gray", "", "RGB", "CMYK"][picture.colours]);
        let resources = format!(
            "/Contents {} 0 R /Resources << /XObject << /I {} 0 R >> >>",
            page + 1,
            page + 2
        );
        let bounds = format!("[0 0 {:.3} {:.3}]", across.max(1.0), down.max(1.0));
        self.object(
            page,
            &format!("/Type /Page /Parent 2 0 R /MediaBox {bounds} /Rotate {degrees} {resources}"),
            None,
        )?;
        self.object(
            page + 1,
            "",
            Some(format!("{} cm /I Do", matrix.to_string().trim_matches(['[', ']'])).as_bytes()),
        )?;
        let image = format!(
            "/Subtype /Image /Width {width} /Height {height} /ColorSpace /Device{space} /BitsPerComponent {bits} {coding}"
        );
        self.object(page + 2, &image, Some(&picture.data))
    }

    pub fn finish(mut self) -> io::Result<()> {
        let pages: Vec<_> =
            (3..self.offsets.len()).step_by(3).map(|page| format!("{page} 0 R")).collect();
        self.object(1, "/Type /Catalog /Pages 2 0 R", None)?;
        self.object(
            2,
            &format!("/Type /Pages /Count {} /Kids [{}]", pages.len(), pages.join(" ")),
            None,
        )?;
        let size = self.offsets.len() + 1;
        write!(self.output, "xref\n0 {size}\n0000000000 65535 f \n")?;
        self.offsets
            .iter()
            .try_for_each(|offset| writeln!(self.output, "{offset:010} 00000 n "))?;
        writeln!(
            self.output,
            "trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{}\n%%EOF",
            self.length
        )?;
        self.output.flush()
    }
}
