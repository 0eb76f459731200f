//! The body of an HTTP/1.1 message as a stream (RFC 9112 sections 6 and 7), for the web server and
//! the IPP client. A body that is cut short gives an error, never an early end.
//!
//! httparse reads the chunk sizes. The decoder of ureq-proto 0.7 is not used, since it bounds
//! neither lines nor trailers, takes `+5` for a size, and refuses a size line of over 20 bytes.

use std::error::Error;
use std::fmt::{self, Display};
use std::io::{self, BufRead, ErrorKind, Read};

const MAX_LINE_LENGTH: u64 = 1024;
const MOST_TRAILERS: usize = 32;

/// How the end of a body is marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Length(u64),
    Chunked,
}

/// What an `io::Error` from a [`Body`] holds when the message is at fault, not the connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FramingError {
    Malformed,
    CutShort,
}

impl FramingError {
    pub fn of(error: &io::Error) -> Option<Self> {
        error.get_ref()?.downcast_ref().copied()
    }
}

impl Display for FramingError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Malformed => "its chunks are not valid HTTP",
            Self::CutShort => "it ended in the middle of a request",
        })
    }
}

impl Error for FramingError {}

fn malformed() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, FramingError::Malformed)
}

fn cut_short() -> io::Error {
    io::Error::new(ErrorKind::ConnectionAborted, FramingError::CutShort)
}

/// Reads one message's body from a connection, and nothing past it.
pub struct Body<'a> {
    input: &'a mut dyn BufRead,
    /// Unread bytes of the body, or of the current chunk.
    left: u64,
    has_more_chunks: bool,
    is_within_chunk: bool,
    is_broken: bool,
    is_strict: bool,
}

impl<'a> Body<'a> {
    /// For a request. Its framing must be exact, or a second request could be hidden in it.
    pub fn new(input: &'a mut dyn BufRead, framing: Framing) -> Self {
        let (left, has_more_chunks) = match framing {
            Framing::Length(length) => (length, false),
            Framing::Chunked => (0, true),
        };
        Self {
            input,
            left,
            has_more_chunks,
            is_within_chunk: false,
            is_broken: false,
            is_strict: true,
        }
    }

    /// For the last response on a connection. It ends at the last chunk, without waiting for
    /// trailers, and ignores what stands between a chunk and its line end: to refuse a printer's
    /// sloppy answer would have the job sent again.
    pub fn lenient(input: &'a mut dyn BufRead, framing: Framing) -> Self {
        Self { is_strict: false, ..Self::new(input, framing) }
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
            _ if line.ends_with(if self.is_strict { b"\r\n" } else { b"\n" }) => Ok(line),
            _ => Err(malformed()),
        }
    }

    fn next_chunk(&mut self) -> io::Result<()> {
        let follows_chunk = std::mem::replace(&mut self.is_within_chunk, true);
        if follows_chunk && self.line()? != b"\r\n" && self.is_strict {
            return Err(malformed());
        }
        let line = self.line()?;
        if self.is_strict && !line[0].is_ascii_hexdigit() {
            return Err(malformed());
        }
        let Ok(httparse::Status::Complete((_, size))) = httparse::parse_chunk_size(&line) else {
            return Err(malformed());
        };
        if size == 0 && self.is_strict {
            self.skip_trailers()?;
        }
        (self.left, self.has_more_chunks) = (size, size > 0);
        Ok(())
    }

    fn skip_trailers(&mut self) -> io::Result<()> {
        for _ in 0..=MOST_TRAILERS {
            if self.line()? == b"\r\n" {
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
        self.read_on(buffer)
            .inspect_err(|error| self.is_broken |= error.kind() != ErrorKind::Interrupted)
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

    #[test]
    fn lines_and_trailers_are_bounded() {
        let is_read = |text: String| read(text.as_bytes(), Framing::Chunked).is_some();
        let with_trailers = |count| format!("0\r\n{}\r\n", "A: b\r\n".repeat(count));
        assert!(
            is_read(with_trailers(MOST_TRAILERS)) && !is_read(with_trailers(MOST_TRAILERS + 1))
        );
        let with_extension = |length| format!("1;{}\r\na\r\n0\r\n\r\n", "x".repeat(length));
        assert!(is_read(with_extension(1020)) && !is_read(with_extension(1021)));
        assert!(!is_read("+1\r\na\r\n0\r\n\r\n".into()));
    }

    #[test]
    fn a_lenient_body_forgives_line_ends_but_not_missing_data() {
        let lenient = |text: &str| {
            let body = io::read_to_string(Body::lenient(&mut text.as_bytes(), Framing::Chunked));
            body.map_err(|error| FramingError::of(&error))
        };
        for text in ["2\r\nab\n0\r\n\r\n", "2\r\nab\r\n0\r\n"] {
            assert_eq!(lenient(text), Ok("ab".into()));
            assert_eq!(read(text.as_bytes(), Framing::Chunked), None);
        }
        assert_eq!(lenient("2\r\na"), Err(Some(FramingError::CutShort)));
        assert_eq!(lenient("2\r\nab\r\n"), Err(Some(FramingError::CutShort)));
        assert_eq!(lenient("x\r\n"), Err(Some(FramingError::Malformed)));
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
