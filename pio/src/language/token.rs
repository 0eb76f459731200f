//! Splits an attribute's value into the escapes of the `%` language.

use bstr::ByteSlice;
use liblp::{Problem, Result, Text};

pub type Name = [u8; 2];

/// One literal byte or `%` escape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token {
    Literal(u8),
    Decimal {
        width: Option<usize>,
    },
    Byte,
    TwoBytes {
        high_first: bool,
    },
    Include(Vec<Name>),
    Download(Name),
    RunAttribute(Name),
    Run(Vec<u8>),
    Extract {
        from: Name,
        prefix: Vec<u8>,
        suffix: Vec<u8>,
    },
    PushNumberOf(Name),
    PushNumber(i32),
    PushText(Vec<u8>),
    PushTextOf(Name),
    PushLength(Name),
    Store(usize),
    Load(usize),
    Zero(usize),
    Binary(u8),
    Not,
    Complement,
    If,
    Then,
    Else,
    While(usize),
    End,
    UseDefaults(bool),
    CopyInput,
    PushGiven(u8),
    /// Pairs of the letter to write, or `!` for none, and the job's flag.
    Flags {
        pairs: Vec<(u8, u8)>,
        style: FlagStyle,
    },
    Uses(Vec<u8>),
    PrefixPlace,
    OutputPlace,
    /// `!` for none.
    MainPipeline(u8),
}

/// How an escape writes a flag and its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlagStyle {
    Spaced,
    Attached,
    /// Attached, from the automatic attributes.
    Automatic,
}

struct Scanner<'a>(&'a [u8]);

pub fn tokens(value: &[u8]) -> Result<Vec<Token>> {
    let (mut scanner, mut tokens) = (Scanner(value), Vec::new());
    while let Some(byte) = scanner.byte() {
        let start = scanner.0;
        let token = if byte == b'%' { scanner.escape() } else { Some(Token::Literal(byte)) };
        tokens.push(token.ok_or_else(|| {
            Problem::bad_value(
                "escape",
                format_args!("%{}", Text::cleaned(start, 12)),
                "Correct it, or write %% for a percent sign.",
            )
        })?);
    }
    Ok(tokens)
}

impl<'a> Scanner<'a> {
    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn take_if(&mut self, wanted: u8) -> bool {
        self.0.first() == Some(&wanted) && self.byte().is_some()
    }

    fn name(&mut self) -> Option<Name> {
        Some([self.byte()?, self.byte()?])
    }

    fn variable(&mut self) -> Option<usize> {
        self.byte().filter(u8::is_ascii_lowercase).map(|letter| usize::from(letter - b'a'))
    }

    fn until(&mut self, end: u8) -> Option<&'a [u8]> {
        let (inner, rest) = self.0.split_once_str(&[end])?;
        self.0 = rest;
        Some(inner)
    }

    /// Up to the closing quote; `\"` is a quote within.
    fn quoted(&mut self) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        loop {
            match self.byte()? {
                b'"' => return Some(text),
                b'\\' if self.take_if(b'"') => text.push(b'"'),
                byte => text.push(byte),
            }
        }
    }

    /// `"prefix@suffix"`, where `"@"` and `"""` stand for those characters.
    fn extraction(&mut self, from: Name) -> Option<Token> {
        let (mut parts, mut side) = ([Vec::new(), Vec::new()], 0);
        self.take_if(b'"').then_some(())?;
        loop {
            match (self.byte()?, self.0) {
                (b'"', [literal @ (b'@' | b'"'), b'"', rest @ ..]) => {
                    parts[side].push(*literal);
                    self.0 = rest;
                }
                (b'"', _) => break,
                (b'@', _) if side == 0 => side = 1,
                (byte, _) => parts[side].push(byte),
            }
        }
        let [prefix, suffix] = parts;
        Some(Token::Extract { from, prefix, suffix })
    }

    fn flags(&mut self, style: FlagStyle) -> Option<Token> {
        let pairs = match self.take_if(b'[') {
            true => self.until(b']')?.iter().map(|&flag| (flag, flag)).collect(),
            false => vec![(self.byte()?, self.byte()?)],
        };
        Some(Token::Flags { pairs, style })
    }

    fn escape(&mut self) -> Option<Token> {
        Some(match self.byte()? {
            b'%' => Token::Literal(b'%'),
            b'd' => Token::Decimal { width: None },
            digit @ b'1'..=b'9' => self
                .take_if(b'd')
                .then_some(Token::Decimal { width: Some((digit - b'0').into()) })?,
            b'c' => Token::Byte,
            order @ (b'h' | b'a') => Token::TwoBytes { high_first: order == b'h' },
            b'I' if self.take_if(b'[') => Token::Include(
                self.until(b']')?
                    .split_str(",")
                    .map(|name| name.trim_ascii().try_into().ok())
                    .collect::<Option<_>>()?,
            ),
            b'I' => Token::Include(vec![self.name()?]),
            b'D' => Token::Download(self.name()?),
            b'`' if self.take_if(b'"') => Token::Run(self.quoted()?),
            b'`' => Token::RunAttribute(self.name()?),
            b'#' => self.name().and_then(|from| self.extraction(from))?,
            b'G' => Token::PushNumberOf(self.name()?),
            b'{' => Token::PushNumber(str::from_utf8(self.until(b'}')?).ok()?.trim().parse().ok()?),
            b'\'' => (Token::PushNumber(self.byte()?.into()), self.take_if(b'\'').then_some(())?).0,
            b'"' => Token::PushText(self.quoted()?),
            b'S' => Token::PushTextOf(self.name()?),
            b'L' => Token::PushLength(self.name()?),
            b'P' => Token::Store(self.variable()?),
            b'g' => Token::Load(self.variable()?),
            b'Z' => Token::Zero(self.variable()?),
            operator @ (b'+' | b'-' | b'*' | b'/' | b'm' | b'=' | b'>' | b'<' | b'&' | b'|'
            | b'^') => Token::Binary(operator),
            b'!' => Token::Not,
            b'~' => Token::Complement,
            b'?' => Token::If,
            b't' => Token::Then,
            b'e' => Token::Else,
            b'w' => Token::While(self.variable()?),
            b';' => Token::End,
            which @ (b'o' | b'r') => Token::UseDefaults(which == b'o'),
            b'x' => Token::CopyInput,
            b'C' => Token::PushGiven(self.byte()?),
            b'F' => self.flags(FlagStyle::Spaced)?,
            b'f' => self.flags(FlagStyle::Attached)?,
            b'v' => self.flags(FlagStyle::Automatic)?,
            b'U' if self.take_if(b'[') => Token::Uses(self.until(b']')?.to_vec()),
            b'U' => Token::Uses(vec![self.byte()?]),
            b'p' => Token::PrefixPlace,
            b'z' => Token::OutputPlace,
            b'i' => Token::MainPipeline(self.byte()?),
            _ => return None,
        })
    }
}

impl Token {
    /// The attributes that it reads.
    pub fn attributes(&self) -> &[Name] {
        match self {
            Self::Include(names) => names,
            Self::Download(name)
            | Self::RunAttribute(name)
            | Self::Extract { from: name, .. }
            | Self::PushNumberOf(name)
            | Self::PushTextOf(name)
            | Self::PushLength(name) => std::slice::from_ref(name),
            _ => &[],
        }
    }

    /// The job's flags that it refers to.
    pub fn flags(&self) -> Vec<u8> {
        match self {
            Self::Flags { style: FlagStyle::Automatic, .. } => Vec::new(),
            Self::Flags { pairs, .. } => pairs.iter().map(|(_, flag)| *flag).collect(),
            Self::Uses(flags) => flags.clone(),
            Self::PushGiven(flag) => vec![*flag],
            _ => self
                .attributes()
                .iter()
                .filter(|name| name[0] == b'_')
                .map(|name| name[1])
                .collect(),
        }
    }
}
