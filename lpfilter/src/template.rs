//! Templates, `KEYWORD pattern = replacement`, which turn a request's values into arguments.

use liblp::{Problem, Result, Text, decode, name};

use crate::pattern::Pattern;
use crate::shell_text::ShellText;

/// Which of a request's values a template applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Input,
    Output,
    Term,
    Printer,
    Cpi,
    Lpi,
    Length,
    Width,
    Pages,
    Charset,
    Form,
    Copies,
    Modes,
    Options,
}

const KEYWORDS: [(&str, Keyword); 14] = [
    ("INPUT", Keyword::Input),
    ("OUTPUT", Keyword::Output),
    ("TERM", Keyword::Term),
    ("PRINTER", Keyword::Printer),
    ("CPI", Keyword::Cpi),
    ("LPI", Keyword::Lpi),
    ("LENGTH", Keyword::Length),
    ("WIDTH", Keyword::Width),
    ("PAGES", Keyword::Pages),
    ("CHARSET", Keyword::Charset),
    ("FORM", Keyword::Form),
    ("COPIES", Keyword::Copies),
    ("MODES", Keyword::Modes),
    ("OPTIONS", Keyword::Options),
];

const SHAPE: &str =
    r"Write KEYWORD pattern = replacement, with \= and \, for a literal = and comma.";

/// One template from a filter's `Options:` line.
#[derive(Clone, Debug)]
pub struct Template {
    keyword: Keyword,
    pattern: Pattern,
    replacement: Vec<Part>,
    /// As written, with its escapes, so that a listing reads back in.
    text: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
enum Part {
    Byte(u8),
    /// Group 0 is the whole value.
    Group(usize),
}

impl Template {
    /// Parses templates separated by commas.
    pub fn parse_list(mut list: &[u8]) -> Result<Vec<Self>> {
        let mut templates = Vec::new();
        while !list.is_empty() {
            let (item, rest) = split_unescaped(list, b',').unwrap_or((list, b""));
            if !item.trim_ascii().is_empty() {
                templates.push(Self::parse(item.trim_ascii())?);
            }
            list = rest;
        }
        Ok(templates)
    }

    fn parse(text: &[u8]) -> Result<Self> {
        Text::new(text)?;
        let bad = |remedy: &str| Problem::bad_value("template", decode::lossy(text), remedy);
        let (left, replacement) = split_unescaped(text, b'=').ok_or_else(|| bad(SHAPE))?;
        let blank = left.iter().position(u8::is_ascii_whitespace).ok_or_else(|| bad(SHAPE))?;
        let (word, pattern) = (&left[..blank], left[blank..].trim_ascii());
        let replacement = replacement.trim_ascii();
        let known = KEYWORDS.iter().find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()));
        let &(word, keyword) = known.ok_or_else(|| {
            let names = name::join(KEYWORDS.map(|(name, _)| name), ", ");
            bad(&format!("Start it with one of {names}."))
        })?;
        if pattern.is_empty() || replacement.is_empty() {
            return Err(bad(SHAPE));
        }
        let text = [word.as_bytes(), b" ", pattern, b" = ", replacement].concat();
        let pattern = Pattern::parse(&unescape_separators(pattern))?;
        let replacement = parse_replacement(replacement, pattern.group_count()).map_err(bad)?;
        Ok(Self { keyword, pattern, replacement, text })
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn keyword(&self) -> Keyword {
        self.keyword
    }

    pub fn matches(&self, keyword: Keyword, value: &[u8]) -> bool {
        self.keyword == keyword && self.pattern.matches(value)
    }

    /// Appends a blank and the replacement for a value that matches.
    pub fn expand(&self, value: &[u8], command: &mut ShellText) -> Result<()> {
        command.push_syntax(b" ");
        for part in &self.replacement {
            match *part {
                Part::Byte(byte) => command.push_syntax(&[byte]),
                Part::Group(number) => command.push_value(self.pattern.group(number, value))?,
            }
        }
        Ok(())
    }
}

/// Splits at the first `separator` that no backslash protects.
pub fn split_unescaped(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let mut escaped = false;
    let index = text.iter().position(|&byte| {
        let found = byte == separator && !escaped;
        escaped = byte == b'\\' && !escaped;
        found
    })?;
    Some((&text[..index], &text[index + 1..]))
}

/// `\=` and `\,` belong to the template's syntax, also inside brackets and repeat counts.
fn unescape_separators(mut pattern: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    loop {
        let (skipped, kept) = match pattern {
            [] => return plain,
            [b'\\', b'=' | b',', ..] => (1, 1),
            [b'\\', _, ..] => (0, 2),
            _ => (0, 1),
        };
        plain.extend(&pattern[skipped..skipped + kept]);
        pattern = &pattern[skipped + kept..];
    }
}

/// Parses the text after `=`. An error holds the advice to show.
fn parse_replacement(text: &[u8], group_count: usize) -> Result<Vec<Part>, &'static str> {
    let (mut parts, mut bytes) = (Vec::new(), text.iter().copied());
    while let Some(byte) = bytes.next() {
        parts.push(match byte {
            b'*' | b'&' => Part::Group(0),
            b'\\' => match bytes.next().ok_or(r"Write \\ for a backslash at its end.")? {
                digit @ b'1'..=b'9' if usize::from(digit - b'0') > group_count => {
                    return Err(r"Give the pattern a \(...\) for each group that is used.");
                }
                digit @ b'1'..=b'9' => Part::Group((digit - b'0').into()),
                literal => Part::Byte(literal),
            },
            _ => Part::Byte(byte),
        });
    }
    Ok(parts)
}
