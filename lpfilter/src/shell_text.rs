//! Builds one stage of a pipeline from an administrator's shell text and a user's values.
//!
//! It follows the quoting of the shell text, so that a value is data wherever it lands.

use bstr::ByteSlice;
use liblp::{Problem, Result, decode, shell};

#[derive(Clone, Copy, PartialEq)]
enum Context {
    SingleQuotes,
    DoubleQuotes,
    /// `(...)` or `$(...)`, where quoting starts afresh.
    Parentheses,
    /// Backquotes, `${...}`, `$[...]`, `((...))` or `$'...'`, with the byte that ends it. Their
    /// quoting rules vary, so only values that need no quoting may stand there.
    Expansion(u8),
}

/// A shell command being built, which quotes each value for the place where it is added.
#[derive(Default)]
pub struct ShellText {
    text: Vec<u8>,
    open: Vec<Context>,
    /// The last byte is a backslash that applies to the next.
    escaping: bool,
    /// The last byte, if it was neither escaped nor part of a value.
    previous: Option<u8>,
    is_compound: bool,
    has_comment: bool,
}

impl ShellText {
    pub fn push_syntax(&mut self, syntax: &[u8]) {
        for &byte in syntax {
            self.text.push(byte);
            let previous = self.previous.take();
            if !std::mem::take(&mut self.escaping) && !self.has_comment {
                self.follow(previous, byte);
                self.previous = Some(byte);
            }
        }
    }

    fn follow(&mut self, previous: Option<u8>, byte: u8) {
        use Context::{DoubleQuotes, Expansion, Parentheses, SingleQuotes};
        let after_dollar = previous == Some(b'$');
        match (self.open.last().copied(), byte) {
            (Some(SingleQuotes), b'\'')
            | (Some(DoubleQuotes), b'"')
            | (Some(Parentheses), b')') => {
                self.open.pop();
            }
            (Some(Expansion(end)), _) if byte == end => {
                self.open.pop();
            }
            (Some(SingleQuotes), _) => {}
            (_, b'\\') => self.escaping = true,
            (Some(Expansion(b'`' | b'\'')), _) => {}
            (_, b'`') => self.open.push(Expansion(b'`')),
            (_, b'{') if after_dollar => self.open.push(Expansion(b'}')),
            (_, b'[') if after_dollar => self.open.push(Expansion(b']')),
            (_, b'(') if after_dollar => self.open.push(Parentheses),
            (Some(DoubleQuotes), _) => {}
            (_, b'(') if previous == Some(b'(') => self.open.push(Expansion(b')')),
            (_, b'(') => self.open.push(Parentheses),
            (_, b'\'') => {
                self.open.push(if after_dollar { Expansion(b'\'') } else { SingleQuotes })
            }
            (_, b'"') => self.open.push(DoubleQuotes),
            (None, b'#') => {
                self.has_comment = previous.is_some_and(|before| b" \t;&|".contains(&before));
            }
            (None, b';' | b'&') => self.is_compound = true,
            (None, b'!') if previous.is_none_or(|before| before.is_ascii_whitespace()) => {
                self.is_compound = true
            }
            (None, b'|') if previous == Some(b'|') => self.is_compound = true,
            _ => {}
        }
    }

    pub fn push_value(&mut self, value: &[u8]) -> Result<()> {
        if self.escaping {
            self.push_syntax(b"\\");
        }
        let quoted = shell::quote(value);
        let is_plain = quoted == value;
        let word = if self.open.iter().any(|context| matches!(context, Context::Expansion(_))) {
            if !is_plain {
                return Err(Problem::new(
                    format!(
                        "Can't put \"{}\" inside a template's backquotes or $ expansion.",
                        decode::lossy(value)
                    ),
                    "Use only letters, digits and _-+=.,/:@% or have the template use $(...).",
                ));
            }
            quoted
        } else {
            match self.open.last() {
                Some(Context::SingleQuotes) => value.replace("'", r"'\''"),
                _ if is_plain && !self.ends_in_a_variable() => quoted,
                Some(Context::DoubleQuotes) => [b"\"", &quoted[..], b"\""].concat(),
                _ if self.ends_in_a_variable() => [b"\"\"", &quoted[..]].concat(),
                _ => quoted,
            }
        };
        self.text.extend(word);
        self.previous = None;
        Ok(())
    }

    /// Whether what comes next would lengthen a `$name`, or pair with a lone `$`.
    fn ends_in_a_variable(&self) -> bool {
        let in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
        self.text.iter().rev().find(|byte| !in_name(byte)) == Some(&b'$')
    }

    /// The text, in a subshell if it would not otherwise be one stage.
    pub fn finish(self) -> Result<Vec<u8>> {
        if self.escaping || !self.open.is_empty() {
            return Err(Problem::new(
                format!("The command \"{}\" leaves a quote open.", decode::lossy(&self.text)),
                "Pair the quotes and brackets of its command and templates, with lpfilter -F.",
            ));
        }
        Ok(match (self.has_comment, self.is_compound) {
            (true, _) => [b"( ", &self.text[..], b"\n)"].concat(),
            (false, true) => [b"( ", &self.text[..], b" )"].concat(),
            (false, false) => self.text,
        })
    }
}
