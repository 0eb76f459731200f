//! A template's pattern: `*`, or a POSIX basic regular expression for the whole value.

use std::fmt::Write;

use bstr::ByteSlice;
use liblp::{Problem, Result, decode};
use regex::bytes::{Regex, RegexBuilder};

const MAX_COMPILED_SIZE: usize = 1 << 18;

/// A compiled template pattern.
#[derive(Clone, Debug)]
pub enum Pattern {
    Anything,
    Literal(Vec<u8>),
    /// `prefix` turns most values away without running the expression.
    Expression {
        prefix: Vec<u8>,
        regex: Regex,
    },
}

enum Piece {
    Byte(u8),
    /// A repetition of the piece before, in the regex crate's syntax.
    Repeat(String),
    Syntax(String),
}

fn regex_syntax(pieces: &[Piece]) -> String {
    let mut source = String::new();
    for piece in pieces {
        match piece {
            Piece::Byte(byte) => push_byte(&mut source, *byte),
            Piece::Repeat(syntax) | Piece::Syntax(syntax) => source.push_str(syntax),
        }
    }
    source
}

/// A basic regular expression in the regex crate's syntax, for searching bytes.
pub fn translate_basic_regex(text: &[u8]) -> Result<String> {
    let pieces =
        split(text).map_err(|remedy| Problem::bad_value("pattern", decode::lossy(text), remedy))?;
    // Templates match whole values, so `split` drops the anchors.
    let start = if text.starts_with(b"^") { "^" } else { "" };
    let end = if text.ends_with(b"$") && !text.ends_with(b"\\$") { "$" } else { "" };
    Ok(format!("{start}{}{end}", regex_syntax(&pieces)))
}

impl Pattern {
    pub fn parse(text: &[u8]) -> Result<Self> {
        if text == b"*" {
            return Ok(Self::Anything);
        }
        let bad = |remedy: &str| Problem::bad_value("pattern", decode::lossy(text), remedy);
        let pieces = split(text).map_err(bad)?;
        let byte = |piece: &Piece| if let Piece::Byte(byte) = piece { Some(*byte) } else { None };
        let mut prefix: Vec<u8> = pieces.iter().map_while(byte).collect();
        match pieces.get(prefix.len()) {
            None => return Ok(Self::Literal(prefix)),
            Some(Piece::Repeat(_)) => prefix.truncate(prefix.len().saturating_sub(1)),
            Some(_) => {}
        }
        let source = format!("^(?:{})$", regex_syntax(&pieces));
        let regex = RegexBuilder::new(&source).unicode(false).size_limit(MAX_COMPILED_SIZE).build();
        let regex =
            regex.map_err(|_| bad("Check its ranges, and keep its repeat counts small."))?;
        Ok(Self::Expression { prefix, regex })
    }

    pub fn matches(&self, value: &[u8]) -> bool {
        match self {
            Self::Anything => true,
            Self::Literal(literal) => literal == value,
            Self::Expression { prefix, regex } => {
                value.starts_with(prefix) && regex.is_match(value)
            }
        }
    }

    pub fn group_count(&self) -> usize {
        match self {
            Self::Expression { regex, .. } => regex.captures_len() - 1,
            _ => 0,
        }
    }

    /// What group `number` matched in `value`; group 0 is all of it.
    pub fn group<'a>(&self, number: usize, value: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Expression { regex, .. } => {
                let group = regex.captures(value).and_then(|groups| groups.get(number));
                group.map_or(&[], |group| group.as_bytes())
            }
            _ => value,
        }
    }
}

fn push_byte(source: &mut String, byte: u8) {
    let _ = write!(source, "\\x{byte:02x}");
}

/// Splits a pattern into pieces. An error holds the advice to show.
fn split(text: &[u8]) -> Result<Vec<Piece>, &'static str> {
    const UNPAIRED: &str = r"Pair each \( with a \).";
    let mut rest = text.strip_prefix(b"^").unwrap_or(text);
    let (mut pieces, mut depth) = (Vec::new(), 0_usize);
    let syntax = |text: &str| Piece::Syntax(text.into());
    loop {
        let can_repeat = match pieces.last() {
            Some(Piece::Syntax(last)) => last != "(",
            last => last.is_some(),
        };
        let (piece, after) = match rest {
            [] | [b'$'] => return if depth == 0 { Ok(pieces) } else { Err(UNPAIRED) },
            [b'\\', b'(', after @ ..] => {
                depth += 1;
                (syntax("("), after)
            }
            [b'\\', b')', after @ ..] => {
                depth = depth.checked_sub(1).ok_or(UNPAIRED)?;
                (syntax(")"), after)
            }
            [b'\\', b'{', after @ ..] => {
                let is_count = |(count, _): &(&[u8], _)| {
                    can_repeat && count.iter().all(|&byte| byte.is_ascii_digit() || byte == b',')
                };
                let (count, after) = (after.split_once_str(r"\}").filter(is_count))
                    .ok_or(r"Write a repeat count after what it repeats, as in a\{1\,3\}.")?;
                (Piece::Repeat(format!("{{{}}}", count.as_bstr())), after)
            }
            [b'\\', b'1'..=b'9', ..] => {
                return Err(r"Use \1 to \9 in the replacement only; a pattern can't refer back.");
            }
            [b'\\', byte, after @ ..] => (Piece::Byte(*byte), after),
            [b'*', after @ ..] if can_repeat => (Piece::Repeat("*".into()), after),
            [b'.', after @ ..] => (syntax("."), after),
            [b'[', after @ ..] => bracket(after).ok_or("Close each [ with a ].")?,
            [byte, after @ ..] => (Piece::Byte(*byte), after),
        };
        pieces.push(piece);
        rest = after;
    }
}

/// Translates the bracket expression whose `[` came just before `rest`.
fn bracket(mut rest: &[u8]) -> Option<(Piece, &[u8])> {
    let mut source = String::from("[");
    if let Some(after) = rest.strip_prefix(b"^") {
        source.push('^');
        rest = after;
    }
    let empty = source.len();
    loop {
        rest = match rest {
            [] => return None,
            [b']', after @ ..] if source.len() > empty => {
                return Some((Piece::Syntax(source + "]"), after));
            }
            [b'[', b':', after @ ..] => {
                let (class, after) = after.split_once_str(":]")?;
                let _ = write!(source, "[:{}:]", class.as_bstr());
                after
            }
            [first, b'-', last, after @ ..] if *last != b']' => {
                push_byte(&mut source, *first);
                source.push('-');
                push_byte(&mut source, *last);
                after
            }
            [byte, after @ ..] => {
                push_byte(&mut source, *byte);
                after
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use super::Pattern;

    #[test]
    fn patterns_are_basic_expressions_for_the_whole_value() {
        for (pattern, yes, no) in [
            ("land", "land", "landscape"),
            ("^land$", "land", "^land$"),
            ("ab*", "a", "b"),
            ("a+(b|c)?{1}", "a+(b|c)?{1}", "ab"),
            (r"x\{2,3\}", "xxx", "x"),
            (r"\(ab\)*c", "ababc", "abac"),
            ("*a.", "*ab", "ab"),
            (r"a\.b", "a.b", "axb"),
            ("[]a-c-]*", "]b-", "d"),
            (r"[^\&~]", "a", "\\"),
            ("[[:digit:]x]*", "1x2", "y"),
            ("é.*", "été", "ete"),
        ] {
            let parsed = Pattern::parse(pattern.as_bytes()).unwrap();
            assert!(parsed.matches(yes.as_bytes()), "{pattern} {yes}");
            assert!(!parsed.matches(no.as_bytes()), "{pattern} {no}");
        }
    }

    #[test]
    fn broken_and_enormous_patterns_are_refused() {
        for bad in [r"\(a", r"a\)", "[a", "[z-a]", r"a\{x\}", r"\{2\}", r"\(a\)\1", r".\{999999\}"]
        {
            assert!(Pattern::parse(bad.as_bytes()).is_err(), "{bad}");
        }
    }
}
