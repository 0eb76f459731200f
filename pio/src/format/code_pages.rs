//! From the file's code page, through Unicode, to the printer's ring of code pages.

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};

use bstr::ByteSlice;
use liblp::{Problem, Result, decode};
use lprender::Charset;

use crate::language::Evaluator;

const LONGEST_LINE: u64 = 1 << 20;
const NO_EQUIVALENT: u8 = b'_';

/// One column of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub character: char,
    /// The byte that it was in the file, if that was not UTF-8.
    pub byte: Option<u8>,
}

impl From<char> for Symbol {
    fn from(character: char) -> Self {
        Self { character, byte: None }
    }
}

/// AIX calls them `IBM-850`, `ibm.850` and `ISO8859-1`.
fn charset(name: &[u8]) -> Result<Charset> {
    let name = decode::lossy(name.trim_ascii()).to_ascii_lowercase().replace('.', "-");
    name.parse().or_else(|problem| name.replace("ibm-", "cp").parse().map_err(|_| problem))
}

/// The encoding of the file being printed.
pub struct Source {
    charset: Charset,
    /// Without `-X`, what is valid UTF-8 is taken as such.
    is_named: bool,
}

impl Source {
    pub fn new(evaluator: &mut Evaluator) -> Result<Self> {
        let (name, is_named) = (evaluator.bytes(b"_X")?, evaluator.flags.contains_key(&b'X'));
        let charset = if is_named {
            let named = charset(&name).inspect_err(|_| evaluator.blame_flags(b"X"));
            named.map_err(|problem| problem.at("-X"))?
        } else {
            charset(&name).unwrap_or(Charset::Latin1)
        };
        Ok(Self { charset, is_named })
    }

    pub fn for_each(
        &self,
        input: &mut impl BufRead,
        mut take: impl FnMut(Symbol) -> io::Result<()>,
    ) -> io::Result<()> {
        let marked = match input.fill_buf()? {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => "utf-16le".parse().ok(),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => "utf-16be".parse().ok(),
            [0xef, 0xbb, 0xbf, ..] => "utf-8".parse().ok(),
            _ => None,
        };
        let (upper_half, is_multibyte) =
            (self.charset.upper_half(), self.charset.upper_half().is_none());
        let mut decoder = marked
            .or((self.is_named && is_multibyte).then_some(self.charset))
            .map(Charset::decoder);
        let legacy = |byte: u8| {
            let upper = || upper_half?[usize::from(byte - 128)];
            Symbol {
                character: if byte.is_ascii() { Some(byte.into()) } else { upper() }
                    .unwrap_or(char::REPLACEMENT_CHARACTER),
                byte: Some(byte),
            }
        };
        let (mut line, mut text) = (Vec::new(), String::new());
        loop {
            line.clear();
            let is_last = input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? == 0;
            if let Some(decoder) = &mut decoder {
                text.clear();
                decoder.decode(&line, &mut text, is_last);
                text.chars().map(Symbol::from).try_for_each(&mut take)?;
            } else if let Some(valid) = str::from_utf8(&line).ok().filter(|_| !self.is_named) {
                valid.chars().map(Symbol::from).try_for_each(&mut take)?;
            } else {
                line.iter().copied().map(legacy).try_for_each(&mut take)?;
            }
            if is_last {
                return Ok(());
            }
        }
    }
}

struct Table {
    bytes: HashMap<char, u8>,
    select: Vec<u8>,
}

/// The tables that `t0` to `t9` name. The Nth is selected by the attribute `cN`.
#[derive(Default)]
pub struct Ring {
    tables: Vec<Table>,
    current: usize,
    /// The first few characters that no table has.
    lost: Vec<char>,
}

impl Ring {
    /// A table is known by its file's name; AIX's binary tables are not read.
    pub fn new(evaluator: &mut Evaluator) -> Result<Self> {
        let lists = (b'0'..=b'9')
            .map(|digit| evaluator.bytes(&[b't', digit]))
            .collect::<Result<Vec<_>>>()?;
        let names = lists
            .iter()
            .flat_map(|list| list.split_str(","))
            .filter(|name| !name.trim_ascii().is_empty());
        let mut ring = Self::default();
        for (path, digit) in names.zip(b'1'..=b'9') {
            let name = path.rsplit_str("/").next().unwrap_or_default();
            if let Some(upper_half) = charset(name).ok().and_then(Charset::upper_half) {
                let bytes = upper_half
                    .into_iter()
                    .zip(128..=u8::MAX)
                    .filter_map(|(character, byte)| Some((character?, byte)));
                ring.tables.push(Table {
                    bytes: bytes.collect(),
                    select: evaluator.bytes(&[b'c', digit])?,
                });
            }
        }
        Ok(ring)
    }

    pub fn warning(&self) -> Option<Problem> {
        let codes = self.lost.iter().map(|it| format!("U+{:04X}", u32::from(*it)));
        let codes = liblp::name::join(codes, ", ");
        (!self.lost.is_empty()).then(|| {
            Problem::new(
                format!("The printer's code pages lack characters, which show as _: {codes}."),
                "Send a PDF, or use a printer that lpadmin has added.",
            )
        })
    }

    /// With no table, the text keeps the bytes that it had.
    pub fn write(&mut self, symbol: Symbol, output: &mut impl Write) -> io::Result<()> {
        if symbol.character.is_ascii() || self.tables.is_empty() {
            return match symbol.byte {
                Some(byte) => output.write_all(&[byte]),
                None => output.write_all(symbol.character.encode_utf8(&mut [0; 4]).as_bytes()),
            };
        }
        let mut order = (self.current..self.tables.len()).chain(0..self.current);
        let found = order
            .find_map(|index| Some((index, *self.tables[index].bytes.get(&symbol.character)?)));
        if found.is_none() && self.lost.len() < 5 && !self.lost.contains(&symbol.character) {
            self.lost.push(symbol.character);
        }
        let (index, byte) = found.unwrap_or((self.current, NO_EQUIVALENT));
        if index != std::mem::replace(&mut self.current, index) {
            output.write_all(&self.tables[index].select)?;
        }
        output.write_all(&[byte])
    }
}
