//! Decodes what label and receipt printers are sent, and scans it.

use std::io::Read;

use base64::Engine;

use crate::support::Service;

/// A label or a receipt. `true` is black.
#[derive(Clone, Default, PartialEq)]
pub struct Dots(pub Vec<Vec<bool>>);

impl Dots {
    fn put(&mut self, (left, top): (usize, usize), length: usize, bytes: &[u8]) {
        for (y, row) in (top..).zip(bytes.chunks(length)) {
            self.0.resize(self.0.len().max(y + 1), Vec::new());
            self.0[y].resize(left, false);
            self.0[y]
                .extend(row.iter().flat_map(|byte| (0..8).map(move |at| byte << at & 0x80 != 0)));
        }
    }

    pub fn is_black(&self, x: usize, y: usize) -> bool {
        self.0.get(y).and_then(|row| row.get(x)) == Some(&true)
    }

    /// Left, top, width and height.
    pub fn ink(&self) -> [usize; 4] {
        let rows = self.0.iter().enumerate();
        let dots =
            rows.flat_map(|(y, row)| (0..row.len()).filter(|x| row[*x]).map(move |x| (x, y)));
        let (xs, ys): (Vec<_>, Vec<_>) = dots.unzip();
        let (left, top) = (*xs.iter().min().unwrap(), ys[0]);
        [left, top, xs.iter().max().unwrap() + 1 - left, ys[ys.len() - 1] + 1 - top]
    }

    /// The share of black in a square of 16 dots a side.
    pub fn shade(&self, left: usize, top: usize) -> f64 {
        (0..256).filter(|at| self.is_black(left + at % 16, top + at / 16)).count() as f64 / 256.0
    }

    /// What `zbarimg` reads, in alphabetical order.
    pub fn scan(&self, service: &Service) -> Vec<String> {
        let (width, height) = (self.0.iter().map(Vec::len).max().unwrap() + 40, self.0.len() + 40);
        let dots = (0..width * height)
            .map(|at| if self.is_black(at % width, at / width) { 0 } else { 255 });
        service.write(
            "scan.pgm",
            Vec::from_iter(format!("P5\n{width} {height}\n255\n").bytes().chain(dots)),
        );
        service.ok("zbarimg -q --nodbus scan.pgm | sort").lines().map(Into::into).collect()
    }
}

pub fn of_zpl(bytes: &[u8]) -> Vec<Dots> {
    let label = |text: &str| {
        let mut dots = Dots::default();
        for field in text.split("^FO0,").skip(1) {
            let parts: Vec<_> = field.split(['^', ',', ':']).collect();
            assert_eq!((parts[1], parts[6]), ("GFA", "Z64"));
            let (coded, mut rows) =
                (base64::engine::general_purpose::STANDARD.decode(parts[7]).unwrap(), Vec::new());
            flate2::read::ZlibDecoder::new(&coded[..]).read_to_end(&mut rows).unwrap();
            assert!(rows.len() == parts[2].parse::<usize>().unwrap() && rows.len() <= 25_000);
            dots.put((0, parts[0].parse().unwrap()), parts[4].parse().unwrap(), &rows);
        }
        dots
    };
    str::from_utf8(bytes).unwrap().split_terminator("^XZ\n").map(label).collect()
}

pub fn of_epl(mut bytes: &[u8]) -> Vec<Dots> {
    let (mut labels, mut dots) = (Vec::new(), Dots::default());
    while !bytes.is_empty() {
        if let Some(rest) = bytes.strip_prefix(b"GW") {
            let parts: Vec<_> = rest.splitn(5, |byte| *byte == b',').collect();
            let [x, y, length, rows] =
                std::array::from_fn(|at| str::from_utf8(parts[at]).unwrap().parse().unwrap());
            dots.put(
                (x, y),
                length,
                &Vec::from_iter(parts[4][..length * rows].iter().map(|it| !it)),
            );
            bytes = &parts[4][length * rows..];
        } else if bytes.starts_with(b"P") {
            labels.push(std::mem::take(&mut dots));
        }
        bytes = &bytes[bytes.iter().position(|byte| *byte == b'\n').unwrap() + 1..];
    }
    labels
}

/// The raster after the reset, and what follows it.
pub fn of_escpos(bytes: &[u8]) -> (Dots, &[u8]) {
    let (mut dots, mut bytes) = (Dots::default(), bytes.strip_prefix(b"\x1b@").unwrap());
    while let [0x1d, b'v', b'0', 0, length, 0, low, high, rest @ ..] = bytes {
        let size = usize::from(*length) * usize::from(u16::from_le_bytes([*low, *high]));
        assert!(size < 4000, "a band of {size} bytes");
        dots.put((0, dots.0.len()), (*length).into(), &rest[..size]);
        bytes = &rest[size..];
    }
    (dots, bytes)
}

impl Service {
    /// Writes `NAME.pdf`, with one page.
    pub fn draw(&self, name: &str, (width, height): (u32, u32), drawing: &str) {
        let size =
            format!("<< /PageSize [{width} {height}] >> setpagedevice /Helvetica 12 selectfont");
        self.write(&format!("{name}.ps"), format!("%!PS\n{size}\n{drawing}\nshowpage\n"));
        self.ok(&format!(
            "gs -q -dSAFER -sDEVICE=pdfwrite -dAutoRotatePages=/None -o {name}.pdf {name}.ps"
        ));
    }

    /// PostScript for one of zint's symbols, with modules of so many points.
    pub fn barcode(&self, (kind, data): (&str, &str), (x, y): (u32, u32), module: f64) -> String {
        let rows = self.ok(&format!("zint -b {kind} -d {data} --dump"));
        let height = if rows.lines().count() == 1 { 50.0 } else { module };
        let mut path = String::new();
        for (row, line) in rows.lines().rev().enumerate() {
            let digits = line.chars().filter_map(|digit| digit.to_digit(16));
            let bits: Vec<_> =
                digits.flat_map(|it| (0..4).map(move |at| it << at & 8 != 0)).collect();
            let mut column = 0;
            for run in bits.chunk_by(|a, b| a == b) {
                let (left, bottom) =
                    (f64::from(x) + column as f64 * module, f64::from(y) + row as f64 * height);
                if run[0] {
                    path += &format!(
                        "{left} {bottom} {} {height} rectfill\n",
                        run.len() as f64 * module
                    );
                }
                column += run.len();
            }
        }
        path
    }
}
