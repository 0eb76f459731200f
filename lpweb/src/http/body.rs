//! A request's body as a stream. One that is cut short gives an error, never an early end.

use std::io::{self, BufRead, Read};

const MAX_LINE_LENGTH: u64 = 1024;
const MOST_TRAILERS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Length(u64),
    Chunked,
}

pub struct Body<'a> {
    input: &'a mut dyn BufRead,
    /// Of the whole, or of the current chunk.
    left: u64,
    has_more_chunks: bool,
    is_within_chunk: bool,
    is_broken: bool,
}

fn malformed() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "its chunks are not valid HTTP")
}

fn cut_short() -> io::Error {
    io::Error::new(io::ErrorKind::ConnectionAborted, "it ended in the middle of a request")
}

impl<'a> Body<'a> {
    pub fn new(input: &'a mut dyn BufRead, framing: Framing) -> Self {
        let (left, has_more_chunks) = match framing {
            Framing::Length(length) => (length, false),
            Framing::Chunked => (0, true),
        };
        Self { input, left, has_more_chunks, is_within_chunk: false, is_broken: false }
    }

    /// Whether the next request starts where reading has stopped.
    pub fn is_finished(&self) -> bool {
        self.left == 0 && !self.has_more_chunks && !self.is_broken
    }

    /// The bytes that are known to be still coming.
    pub fn promised(&self) -> u64 {
        self.left
    }

    fn line(&mut self) -> io::Result<Vec<u8>> {
        let mut line = Vec::new();
        match (&mut *self.input).take(MAX_LINE_LENGTH).read_until(b'\n', &mut line)? {
            0 => Err(cut_short()),
            _ if line.ends_with(b"\r\n") => Ok(line),
            _ => Err(malformed()),
        }
    }

    fn next_chunk(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.is_within_chunk, true) && self.line()? != b"\r\n" {
            return Err(malformed());
        }
        let line = self.line()?;
        self.left = match httparse::parse_chunk_size(&line) {
            Ok(httparse::Status::Complete((_, size))) if line[0].is_ascii_hexdigit() => size,
            _ => return Err(malformed()),
        };
        if self.left > 0 {
            return Ok(());
        }
        for _ in 0..=MOST_TRAILERS {
            if self.line()? == b"\r\n" {
                self.has_more_chunks = false;
                return Ok(());
            }
        }
        Err(malformed())
    }

    fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.is_broken {
            return Err(cut_short());
        }
        if self.left == 0 && self.has_more_chunks {
            self.next_chunk()?;
        }
        if self.left == 0 || buffer.is_empty() {
            return Ok(0);
        }
        let length = (&mut *self.input).take(self.left).read(buffer)?;
        self.left -= length as u64;
        if length == 0 { Err(cut_short()) } else { Ok(length) }
    }
}

impl Read for Body<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_on(buffer).inspect_err(|_| self.is_broken = true)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(mut bytes: &[u8], framing: Framing) -> Option<Vec<u8>> {
        let mut data = Vec::new();
        Body::new(&mut bytes, framing).read_to_end(&mut data).ok().map(|_| data)
    }

    #[test]
    fn bad_framing_is_an_error() {
        for text in ["\r\n\r\n", "1\r\nab\r\n0\r\n\r\n", "x\r\n", "fffffffffffffffff\r\n"] {
            assert_eq!(read(text.as_bytes(), Framing::Chunked), None, "{text:?}");
        }
        assert_eq!(read(b"ab", Framing::Length(3)), None);
        assert_eq!(read(b"abc", Framing::Length(2)).unwrap(), b"ab");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn chunks_read_back_whole_or_not_at_all(
            chunks in prop::collection::vec(prop::collection::vec(any::<u8>(), 1..30), 0..5),
        ) {
            let mut wire = Vec::new();
            for chunk in &chunks {
                wire.extend([format!("{:x};a=b\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat());
            }
            wire.extend(b"0\r\nTrailer: x\r\n\r\n");
            prop_assert_eq!(read(&wire, Framing::Chunked), Some(chunks.concat()));
            prop_assert!((0..wire.len()).all(|end| read(&wire[..end], Framing::Chunked).is_none()));
        }
    }
}
