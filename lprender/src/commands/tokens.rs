//! Tells a printer's commands and their arguments from the text between them.

use std::io::{self, BufRead, Read};

pub const ESCAPE: u8 = 0x1b;
const DLE: u8 = 0x10;
const FS: u8 = 0x1c;
const GS: u8 = 0x1d;
const LONGEST_COMMAND: usize = 1024;
const LONGEST_TEXT: usize = 1 << 16;

/// The rules by which commands end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    Pcl,
    Escp { has_24_pins: bool },
    Proprinter,
    Escpos,
}

impl Syntax {
    pub fn starts_command(self, byte: u8) -> bool {
        byte == ESCAPE || (self == Self::Escpos && [DLE, FS, GS].contains(&byte))
    }
}

/// What the bytes of one step are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    /// Up to a line feed, which is part of it.
    Text,
    Command,
    /// Part of a picture, a font or a plot.
    Data,
}

/// Splits a stream without changing it.
pub struct Tokens<R> {
    input: R,
    syntax: Syntax,
    data_left: u64,
    /// The first bytes of a PCL command that goes on after its data.
    open_command: Option<Vec<u8>>,
    /// HP-GL/2, which only an escape ends.
    is_plotting: bool,
    pub bytes: Vec<u8>,
}

impl<R: BufRead> Tokens<R> {
    pub fn new(input: R, syntax: Syntax) -> Self {
        Self {
            input,
            syntax,
            data_left: 0,
            open_command: None,
            is_plotting: false,
            bytes: Vec::new(),
        }
    }

    /// Leaves the token in [`Self::bytes`].
    pub fn advance(&mut self) -> io::Result<Option<Token>> {
        self.bytes.clear();
        let Some(&first) = self.input.fill_buf()?.first() else { return Ok(None) };
        if self.data_left > 0 {
            let length = self.data_left.min(LONGEST_TEXT as u64);
            self.data_left -= length;
            return self.take(length).map(|_| Some(Token::Data));
        }
        if let Some(start) = self.open_command.take() {
            return self.pcl_parameters(start).map(|()| Some(Token::Command));
        }
        if !self.syntax.starts_command(first) {
            self.text()?;
            return Ok(Some(if self.is_plotting { Token::Data } else { Token::Text }));
        }
        let [_, code] = self.arguments()?;
        match self.syntax {
            Syntax::Pcl => self.pcl(code),
            Syntax::Escpos => self.receipt(first, code),
            syntax => self.dot_matrix(code, syntax),
        }
        .map(|()| Some(Token::Command))
    }

    fn text(&mut self) -> io::Result<()> {
        while self.bytes.len() < LONGEST_TEXT {
            let buffer = self.input.fill_buf()?;
            let end = match self.syntax {
                Syntax::Escpos => {
                    buffer.iter().position(|it| *it == b'\n' || self.syntax.starts_command(*it))
                }
                _ => memchr::memchr2(ESCAPE, b'\n', buffer),
            };
            let end = end.map(|at| at + usize::from(buffer[at] == b'\n'));
            let length = end.unwrap_or(buffer.len());
            self.bytes.extend(&buffer[..length]);
            self.input.consume(length);
            if end.is_some() || length == 0 {
                break;
            }
        }
        Ok(())
    }

    fn take(&mut self, length: u64) -> io::Result<usize> {
        (&mut self.input).take(length).read_to_end(&mut self.bytes)
    }

    /// Those that are missing at the end of the input count as 0.
    fn arguments<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let start = self.bytes.len();
        self.take(N as u64)?;
        Ok(std::array::from_fn(|at| self.bytes.get(start + at).copied().unwrap_or(0)))
    }

    fn count(&mut self) -> io::Result<u64> {
        Ok(u16::from_le_bytes(self.arguments()?).into())
    }

    fn pcl(&mut self, code: u8) -> io::Result<()> {
        self.is_plotting = false;
        if !(b'!'..=b'/').contains(&code) {
            return Ok(());
        }
        if self.input.fill_buf()?.first().is_some_and(|group| (b'`'..=b'~').contains(group)) {
            self.take(1)?;
        }
        self.pcl_parameters(self.bytes.clone())
    }

    /// Each is a number and a letter, and a capital ends the command.
    fn pcl_parameters(&mut self, start: Vec<u8>) -> io::Result<()> {
        let mut number = 0u64;
        while let Some(&byte) =
            self.input.fill_buf()?.first().filter(|_| self.bytes.len() < LONGEST_COMMAND)
        {
            if !matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'@'..=b'^' | b'`'..=b'~') {
                break;
            }
            self.take(1)?;
            let (letter, is_last) = (byte.to_ascii_uppercase(), (b'@'..=b'^').contains(&byte));
            match (&start[1..], letter) {
                (_, b'0'..=b'9') => {
                    number = number.saturating_mul(10).saturating_add((byte - b'0').into())
                }
                (b"&k" | b"&d" | b"&s", b'W') => number = 0,
                (_, b'W') | (b"&p", b'X') | (b"*b", b'V') => {
                    (self.data_left, self.open_command) = (number, (!is_last).then_some(start));
                    break;
                }
                (b"%", b'B') => self.is_plotting = true,
                _ => number = 0,
            }
            if is_last {
                break;
            }
        }
        Ok(())
    }

    fn dot_matrix(&mut self, code: u8, syntax: Syntax) -> io::Result<()> {
        let is_ibm = syntax == Syntax::Proprinter;
        let length = match code {
            b'K' | b'L' | b'Y' | b'Z' => return self.count().map(|dots| self.data_left = dots),
            b'*' => {
                let [mode] = self.arguments()?;
                let depth = [1, 3, 6][usize::from(mode / 32).min(2)];
                return self.count().map(|dots| self.data_left = dots * depth);
            }
            b'\\' | b'=' if is_ibm => return self.count().map(|count| self.data_left = count),
            b'(' | b'[' => {
                // A terminal's commands start alike, and have text where the count would be.
                let is_text =
                    |next: &[u8]| matches!(next, [b'0'..=b'9' | b'm', ..] | [_, _, 2..=255, ..]);
                if is_text(self.input.fill_buf()?) {
                    return Ok(());
                }
                self.take(1)?;
                self.count()?
            }
            b'5' | b'P' | b'^' | b'_' if is_ibm => 1,
            b'X' | b'd' if is_ibm => 2,
            b':' | b'R' | b'j' if is_ibm => 0,
            b'^' => {
                self.take(1)?;
                return self.count().map(|dots| self.data_left = dots * 2);
            }
            b'.' => return self.raster(),
            b'&' => return self.own_characters(syntax),
            b'C' => (self.arguments()? == [0]).into(),
            b'B' | b'D' | b'b' => {
                self.take((code == b'b').into())?;
                return self.until_zero(65);
            }
            b':' | b'X' => 3,
            _ if b"$\\?cef".contains(&code) => 2,
            _ => b"\x19 !%+-/3AIJNQRSUWaijklmpqrstwx".contains(&code).into(),
        };
        self.take(length).map(drop)
    }

    fn until_zero(&mut self, most: u64) -> io::Result<()> {
        (&mut self.input).take(most).read_until(0, &mut self.bytes).map(drop)
    }

    fn receipt(&mut self, first: u8, code: u8) -> io::Result<()> {
        let is_in = |codes: &[u8]| codes.contains(&code);
        self.data_left = match (first, code) {
            (ESCAPE | FS | GS, b'(') => self.take(1).and_then(|_| self.count())?,
            (GS, b'8') => {
                self.take(1).and_then(|_| self.arguments()).map(u32::from_le_bytes)?.into()
            }
            (GS, b'v' | b'Q') => self.take(2).and_then(|_| Ok(self.count()? * self.count()?))?,
            (GS, b'*') => self.arguments::<2>()?.map(u64::from).iter().product::<u64>() * 8,
            (ESCAPE, b'*') => {
                [1, 3][usize::from(self.arguments::<1>()?[0] >= 32)] * self.count()?
            }
            (FS, b'g') => self.take(6).and_then(|_| self.count())?,
            (ESCAPE, b'D') => return self.until_zero(33),
            (GS, b'k') => match self.arguments()? {
                [..65] => return self.until_zero(256),
                _ => self.arguments::<1>()?[0].into(),
            },
            (ESCAPE, b'&') => {
                let [depth, first, last] = self.arguments()?;
                return (first..=last).try_for_each(|_| {
                    let [width] = self.arguments()?;
                    self.take(u64::from(depth) * u64::from(width)).map(drop)
                });
            }
            (FS, b'q') => {
                return (0..self.arguments::<1>()?[0]).try_for_each(|_| {
                    let length = self.count()? * self.count()? * 8;
                    self.take(length).map(drop)
                });
            }
            _ => 0,
        };
        let length = match (first, code) {
            (GS, b'V') => (self.arguments::<1>()?[0] >= 65).into(),
            (DLE, 0x14) => [3, 2, 2, 5, 0, 0, 0, 1, 7]
                .get(usize::from(self.arguments::<1>()?[0]))
                .copied()
                .unwrap_or(0),
            (DLE, 4 | 5) => 1,
            (FS, b'2') => 74,
            (ESCAPE, b'W') => 8,
            (GS, b'g') => 4,
            (ESCAPE, b'p') | (GS, b'^' | b'z') => 3,
            (ESCAPE, _) if is_in(b"$\\cBf") => 2,
            (GS, _) if is_in(b"$\\LPW") => 2,
            (FS, _) if is_in(b"?Sp") => 2,
            (ESCAPE, _) => is_in(b" !%-3=?EGJKMRTUVadertu{").into(),
            (GS, _) => is_in(b"!/BEHITabfhjrw").into(),
            _ => (first == FS && is_in(b"!-CW")).into(),
        };
        self.take(length).map(drop)
    }

    /// ESC/P 2's raster graphics, which may be run-length coded.
    fn raster(&mut self) -> io::Result<()> {
        let [is_coded, _, _, rows] = self.arguments()?;
        let mut left = u64::from(rows) * self.count()?.div_ceil(8);
        if is_coded == 0 {
            self.data_left = left;
            return Ok(());
        }
        while left > 0 && !self.input.fill_buf()?.is_empty() {
            let [counter] = self.arguments()?.map(u64::from);
            let (stored, meant) =
                if counter < 128 { (counter + 1, counter + 1) } else { (1, 257 - counter) };
            self.take(stored)?;
            left = left.saturating_sub(meant);
        }
        Ok(())
    }

    fn own_characters(&mut self, syntax: Syntax) -> io::Result<()> {
        let [_, first, last] = self.arguments()?;
        for _ in first..=last {
            let length = match syntax {
                Syntax::Escp { has_24_pins: true } => 3 * u64::from(self.arguments::<3>()?[1]),
                _ => 12,
            };
            self.take(length)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const ESCP: Syntax = Syntax::Escp { has_24_pins: false };

    fn bytes_where(input: &[u8], syntax: Syntax, is_wanted: fn(Token) -> bool) -> Vec<u8> {
        let (mut tokens, mut bytes) = (Tokens::new(input, syntax), Vec::new());
        while let Some(token) = tokens.advance().unwrap() {
            bytes.extend(tokens.bytes.iter().filter(|_| is_wanted(token)));
        }
        bytes
    }

    #[test]
    fn arguments_and_data_are_not_text() {
        for (syntax, input) in [
            (Syntax::Pcl, &b"a\x1b(s0p16.67h3Bb\x1b*b2m3W\n\xfc\x1bc"[..]),
            (Syntax::Pcl, b"\x1bEa\x1b*b1w\n2W\n\nb\x1b%0BIN;\n\x1b%0Ac"),
            (ESCP, b"\x1b[abc"),
            (ESCP, b"a\x1b!\x88b\x1bC\0\n\x1b3\n\x1b*\x27\x01\0\n\n\nc"),
            (ESCP, b"\x1bD\n\x14\0a\x1b(t\x03\0\x01\n\0b\x1b.\x01\n\n\x01\x20\0\xfd\nc"),
            (Syntax::Escpos, b"a\x1bp\0\x19\xfab\x1b!\x88\x1dVB\n\x10\x14\x01\0\nc\x1dkI\x02\n\n"),
            (
                Syntax::Escpos,
                b"\x1dv0\0\x02\0\x01\0\n\xfca\x1d(k\x01\0\nb\x1dk\x04AB\0\x1cp\x01\nc",
            ),
            (Syntax::Proprinter, b"a\x1b:b\x1bX\n\n\x1b[T\x02\0\n\nc"),
        ] {
            assert_eq!(
                bytes_where(input, syntax, |it| it == Token::Text),
                b"abc",
                "{}",
                input.escape_ascii()
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_tokens_add_up_to_the_input(input in "[\x1b\x1b\x1b\x1d\x1c*&(.bW%BC019wkqv\0\n\u{fc}]{0,60}") {
            for syntax in [Syntax::Pcl, ESCP, Syntax::Proprinter, Syntax::Escpos] {
                prop_assert_eq!(bytes_where(input.as_bytes(), syntax, |_| true), input.as_bytes());
            }
        }
    }
}
