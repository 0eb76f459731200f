//! Sends a job's data, giving each line of text exactly one carriage return.

use std::fs::File;
use std::io::{self, Read};

use nix::sys::termios::{self, OutputFlags};

use crate::port::{Port, unprocessed};

const BLOCK_SIZE: usize = 64 << 10;
const HEAD_LENGTH: u64 = 4096;

/// What may be changed in a job's data on its way to the port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    /// Lines end in CR LF, unless the data turns out not to be text.
    Text,
    /// Nothing changes, whatever the line's settings.
    Binary,
    /// Only a terminal line's own settings apply.
    AsIs,
}

impl Treatment {
    pub fn for_content(content_type: &str) -> Self {
        let content_type = content_type.to_ascii_lowercase();
        let code_page =
            ["cp", "latin", "iso-8859", "iso8859", "windows-", "koi8"].iter().any(|family| {
                let rest = content_type.strip_prefix(family);
                rest.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
            });
        let text = matches!(content_type.as_str(), "simple" | "text" | "ascii" | "utf-8" | "utf8");
        if text || code_page { Self::Text } else { Self::Binary }
    }

    /// What the last word about line ends among these settings asks for.
    pub fn for_line(stty: &str) -> Option<Self> {
        stty.split_whitespace().rev().find_map(|word| match word {
            "opost" | "onlcr" | "-nl" => Some(Self::Text),
            "-opost" | "-onlcr" | "nl" | "raw" | "litout" => Some(Self::AsIs),
            _ => None,
        })
    }

    /// The helpers' flag for it.
    pub fn flag(self) -> &'static str {
        match self {
            Self::Text => "--text",
            Self::Binary => "--binary",
            Self::AsIs => "--as-is",
        }
    }
}

pub fn send_file(port: &mut dyn Port, file: &mut File, treatment: Treatment) -> io::Result<()> {
    match treatment {
        Treatment::AsIs => port.send_file(file),
        Treatment::Binary => unprocessed(port, |port| port.send_file(file)),
        Treatment::Text => {
            let mut head = Vec::new();
            Read::take(&mut *file, HEAD_LENGTH).read_to_end(&mut head)?;
            if looks_binary(&head) {
                unprocessed(port, |port| port.write_all(&head).and_then(|()| port.send_file(file)))
            } else {
                send_text(port, head.as_slice().chain(file))
            }
        }
    }
}

/// Graphics and page descriptions are often submitted without a content type.
fn looks_binary(head: &[u8]) -> bool {
    head.contains(&0)
        || [&b"\x1b%-12345X"[..], b"%PDF-"].iter().any(|magic| head.starts_with(magic))
}

pub fn send_text(port: &mut dyn Port, mut text: impl Read) -> io::Result<()> {
    let line_flags =
        port.terminal().map(termios::tcgetattr).transpose()?.map(|line| line.output_flags);
    let line_end: &[u8] = match line_flags {
        None => b"\r\n",
        Some(flags) if flags.contains(OutputFlags::OPOST | OutputFlags::ONLCR) => b"\n",
        Some(_) => return io::copy(&mut text, port).map(drop),
    };
    let mut lines = LineEnds { line_end, holds_return: false };
    let (mut block, mut converted) = (vec![0; BLOCK_SIZE], Vec::new());
    loop {
        let length = text.read(&mut block)?;
        if length == 0 {
            return port.write_all(if lines.holds_return { b"\r" } else { b"" });
        }
        converted.clear();
        lines.convert(&block[..length], &mut converted);
        port.write_all(&converted)?;
    }
}

struct LineEnds<'a> {
    line_end: &'a [u8],
    /// A CR ended the last block; the next byte decides whether it ends a line.
    holds_return: bool,
}

impl LineEnds<'_> {
    fn convert(&mut self, mut block: &[u8], out: &mut Vec<u8>) {
        if std::mem::take(&mut self.holds_return) && !block.starts_with(b"\n") {
            out.push(b'\r');
        }
        while let Some(end) = memchr::memchr(b'\n', block) {
            out.extend_from_slice(block[..end].strip_suffix(b"\r").unwrap_or(&block[..end]));
            out.extend_from_slice(self.line_end);
            block = &block[end + 1..];
        }
        self.holds_return = block.ends_with(b"\r");
        out.extend_from_slice(&block[..block.len() - usize::from(self.holds_return)]);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::LineEnds;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn block_boundaries_make_no_difference(text in "[a\r\n]{0,30}z", block in 1usize..8) {
            let (mut lines, mut out) = (LineEnds { line_end: b"\r\n", holds_return: false }, vec![]);
            text.as_bytes().chunks(block).for_each(|block| lines.convert(block, &mut out));
            prop_assert_eq!(out, text.replace("\r\n", "\n").replace('\n', "\r\n").into_bytes());
        }
    }
}
