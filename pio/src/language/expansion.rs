//! What evaluation yields. It remembers which bytes came from the job, so that they stay text
//! when the result goes to a shell.

use liblp::Result;
use lpfilter::ShellText;

/// A run of output bytes with its origin, or the place that `%p` or `%z` marks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// From the definition, which the administrator wrote.
    Own(Vec<u8>),
    FromJob(Vec<u8>),
    PrefixPlace,
    OutputPlace,
}

/// The output of evaluating an attribute.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Expansion {
    pub pieces: Vec<Piece>,
}

impl Piece {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Own(bytes) | Self::FromJob(bytes) => bytes,
            Self::PrefixPlace | Self::OutputPlace => &[],
        }
    }
}

impl Expansion {
    pub fn own(bytes: &[u8]) -> Self {
        Self { pieces: vec![Piece::Own(bytes.into())] }
    }

    pub fn from_job(bytes: &[u8]) -> Self {
        Self { pieces: vec![Piece::FromJob(bytes.into())] }
    }

    pub fn push(&mut self, bytes: &[u8], is_from_job: bool) {
        match self.pieces.last_mut() {
            _ if is_from_job => self.pieces.push(Piece::FromJob(bytes.into())),
            Some(Piece::Own(own)) => own.extend(bytes),
            _ => self.pieces.push(Piece::Own(bytes.into())),
        }
    }

    pub fn append(&mut self, other: Self) {
        for piece in other.pieces {
            match piece {
                Piece::Own(bytes) => self.push(&bytes, false),
                piece => self.pieces.push(piece),
            }
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        bstr::concat(self.pieces.iter().map(Piece::bytes))
    }

    pub fn length(&self) -> usize {
        self.pieces.iter().map(|piece| piece.bytes().len()).sum()
    }

    pub fn is_from_job(&self) -> bool {
        self.pieces.iter().any(|piece| matches!(piece, Piece::FromJob(_)))
    }

    pub fn is_blank(&self) -> bool {
        self.bytes().trim_ascii().is_empty()
    }

    /// As C's `atoi`, with `+` for 1.
    pub fn number(&self) -> i32 {
        let bytes = self.bytes();
        let (sign, digits) = match bytes.trim_ascii() {
            b"+" => return 1,
            [b'-', digits @ ..] => (-1, digits),
            [b'+', digits @ ..] | digits => (1, digits),
        };
        let digits = digits.iter().take_while(|digit| digit.is_ascii_digit());
        digits.fold(0i32, |sum, digit| {
            sum.saturating_mul(10).saturating_add(sign * i32::from(digit - b'0'))
        })
    }

    /// Shell text that is one stage of a pipeline, with each of the job's values quoted.
    pub fn shell_text(&self) -> Result<Vec<u8>> {
        let mut text = ShellText::default();
        for piece in &self.pieces {
            match piece {
                Piece::FromJob(value) => text.push_value(value)?,
                piece => text.push_syntax(piece.bytes()),
            }
        }
        text.finish()
    }
}
