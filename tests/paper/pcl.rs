//! Follows PCL as a printer would, as far as the tests need.

use std::collections::HashMap;

use crate::support::Service;

/// What one sheet has on it.
#[derive(Default)]
pub struct Sheet {
    /// In the printer's own fonts, with a line feed for each move of the cursor.
    pub text: Vec<u8>,
    pub soft_characters: usize,
    /// From soft fonts and raster graphics.
    pub dots: usize,
}

#[derive(Default)]
struct Printer {
    sheets: Vec<Sheet>,
    sheet: Sheet,
    font: i64,
    code: i64,
    dots: HashMap<(i64, i64), usize>,
    /// The primary and the secondary font, if they are soft.
    chosen: [Option<i64>; 2],
    shift: usize,
    row: Vec<u8>,
    compression: i64,
}

fn dots(bytes: &[u8]) -> usize {
    bytes.iter().map(|byte| byte.count_ones() as usize).sum()
}

impl Printer {
    fn eject(&mut self, even_if_blank: bool) {
        let sheet = std::mem::take(&mut self.sheet);
        if even_if_blank || sheet.dots > 0 || !sheet.text.trim_ascii().is_empty() {
            self.sheets.push(sheet);
        }
    }

    /// Compression mode 2.
    fn runs(&mut self, mut data: &[u8]) {
        self.row.clear();
        while let [count, rest @ ..] = data {
            let (stored, times) = if *count < 128 {
                (usize::from(*count) + 1, 1)
            } else {
                (1, 257 - usize::from(*count))
            };
            self.row.extend(rest[..stored].repeat(times));
            data = &rest[stored..];
        }
        self.sheet.dots += dots(&self.row);
    }

    /// Compression mode 3.
    fn raster(&mut self, mut data: &[u8]) {
        let mut at = 0;
        while let [command, rest @ ..] = data {
            let (length, more) = (usize::from(command >> 5) + 1, command & 31 == 31);
            let extra = if more { 1 + rest.iter().take_while(|it| **it == 255).count() } else { 0 };
            at += usize::from(command & 31)
                + rest[..extra].iter().map(|it| usize::from(*it)).sum::<usize>();
            self.row.resize(self.row.len().max(at + length), 0);
            self.row[at..at + length].copy_from_slice(&rest[extra..extra + length]);
            (at, data) = (at + length, &rest[extra + length..]);
        }
        self.sheet.dots += dots(&self.row);
    }

    fn command<'a>(&mut self, input: &'a [u8]) -> &'a [u8] {
        let (group, mut rest) = input.split_at(1 + usize::from(input[1].is_ascii_lowercase()));
        loop {
            let end = rest.iter().position(u8::is_ascii_alphabetic).unwrap();
            let (number, letter) =
                (str::from_utf8(&rest[..end]).unwrap().parse().unwrap_or(0.0) as i64, rest[end]);
            let length = if letter == b'W' { number as usize } else { 0 };
            let data;
            (data, rest) = rest[end + 1..].split_at(length);
            match (group, letter.to_ascii_uppercase()) {
                (b"%", _) => self.eject(false),
                (b"*c", b'D') => self.font = number,
                (b"*c", b'E') => self.code = number,
                (b"(s", b'W') => drop(self.dots.insert((self.font, self.code), dots(&data[16..]))),
                (b"(" | b")", b'X') => self.chosen[usize::from(group == b")")] = Some(number),
                (b"*p", b'Y') => self.sheet.text.push(b'\n'),
                (b"*b", b'M') => self.compression = number,
                (b"*b", b'W') if self.compression == 2 => self.runs(data),
                (b"*b", b'W') => self.raster(data),
                (b"*b", b'Y') | (b"*r", b'A') => self.row.clear(),
                _ => {}
            }
            if letter.is_ascii_uppercase() {
                return rest;
            }
        }
    }
}

impl Service {
    /// Where GhostPCL is installed, it must find as many.
    #[track_caller]
    pub fn pcl_sheets(&self, arguments: &str) -> Vec<Sheet> {
        let (sent, mut printer) = (self.sent(arguments), Printer::default());
        let mut rest = &sent[..];
        while let [byte, after @ ..] = rest {
            let start = std::mem::replace(&mut rest, after);
            match (*byte, printer.chosen[printer.shift]) {
                _ if start.starts_with(b"@PJL") => {
                    rest = start.splitn(2, |it| *it == b'\n').nth(1).unwrap()
                }
                (0x1b, _) if after[0] >= b'0' => {
                    (after[0] == b'E').then(|| printer.eject(false));
                    rest = &after[1..];
                }
                (0x1b, _) => rest = printer.command(after),
                (0x0c, _) => printer.eject(true),
                (0x0e | 0x0f, _) => printer.shift = usize::from(*byte == 0x0e),
                (code, Some(font)) => {
                    printer.sheet.soft_characters += 1;
                    printer.sheet.dots += printer.dots[&(font, code.into())];
                }
                (code, None) => printer.sheet.text.push(code),
            }
        }
        printer.eject(false);
        let path = std::env::var_os("PATH").unwrap_or_default();
        if let Some(judge) =
            std::env::split_paths(&path).map(|it| it.join("gpcl6")).find(|it| it.exists())
        {
            let count = format!(
                "rm -f *.png; {} -q -dNOPAUSE -sDEVICE=pngmono -r75 -sOutputFile=%d.png p.out; ls | grep -c png",
                judge.display()
            );
            assert_eq!(
                self.run(&count).stdout.trim(),
                printer.sheets.len().to_string(),
                "{arguments}"
            );
        }
        printer.sheets
    }
}

impl Sheet {
    pub fn words(&self) -> Vec<String> {
        String::from_utf8_lossy(&self.text).split_whitespace().map(Into::into).collect()
    }
}
