//! Carries out the escapes of one value, on a stack of its own.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Stdio;

use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};
use regex::bytes::RegexBuilder;

use super::token::{FlagStyle, Token, tokens};
use super::{Evaluator, Expansion, MOST_OUTPUT, Number, Piece};
use crate::store;

enum Value {
    Number(Number),
    Text(Expansion),
}

#[derive(Default)]
struct Frame {
    stack: Vec<Value>,
    output: Expansion,
    /// For each open `%?` nothing, and for each open `%w` its variable and where its body starts.
    blocks: Vec<Option<(usize, usize)>>,
}

impl Frame {
    fn push(&mut self, value: i32, is_from_job: bool) {
        self.stack.push(Value::Number(Number { value, is_from_job }));
    }

    fn pop(&mut self) -> Result<Number> {
        match self.stack.pop() {
            Some(Value::Text(_)) => Err(Problem::new(
                "A string is used as a number.",
                "Only %= takes strings; use %G for a number.",
            )),
            Some(Value::Number(number)) => Ok(number),
            None => Ok(Number::default()),
        }
    }

    fn operate(&mut self, operator: u8) -> Result<()> {
        if let ([.., Value::Text(left), Value::Text(right)], b'=') = (&self.stack[..], operator) {
            let (is_equal, is_from_job) =
                (left.bytes() == right.bytes(), left.is_from_job() || right.is_from_job());
            self.stack.truncate(self.stack.len() - 2);
            self.push(is_equal.into(), is_from_job);
            return Ok(());
        }
        let (right, left) = (self.pop()?, self.pop()?);
        self.push(
            liblp::arithmetic::binary(operator, left.value, right.value),
            left.is_from_job || right.is_from_job,
        );
        Ok(())
    }
}

/// The index of the `%;` that ends this block, or just past its next `%e` if that is wanted.
fn skip(tokens: &[Token], from: usize, stop_at_else: bool) -> usize {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate().skip(from) {
        match token {
            Token::If | Token::While(_) => depth += 1,
            Token::End if depth == 0 => return index,
            Token::End => depth -= 1,
            Token::Else if depth == 0 && stop_at_else => return index + 1,
            _ => {}
        }
    }
    tokens.len()
}

/// Exactly `width` characters, the sign among them.
fn fixed_width(value: i32, width: usize) -> String {
    let sign = if value < 0 { "-" } else { "" };
    let digits = format!("{:09}", value.unsigned_abs());
    format!("{sign}{}", &digits[digits.len() + sign.len() - width..])
}

fn has_bare_quote(value: &[u8]) -> bool {
    let is_escaped = |index: usize| {
        value[..index].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1
    };
    value.iter().enumerate().any(|(index, byte)| b"'\"".contains(byte) && !is_escaped(index))
}

impl Evaluator<'_> {
    pub(super) fn run(&mut self, value: &[u8]) -> Result<Expansion> {
        let (tokens, mut frame, mut next) = (tokens(value)?, Frame::default(), 0);
        self.spend(tokens.len() / 8, 0)?;
        while let Some(token) = tokens.get(next) {
            let from = next + 1;
            next = match token {
                Token::Then if frame.pop()?.value == 0 => skip(&tokens, from, true),
                Token::Else => skip(&tokens, from, false),
                Token::End => match frame.blocks.pop().flatten() {
                    Some((variable, body)) if self.count_down(variable) => {
                        frame.blocks.push(Some((variable, body)));
                        body
                    }
                    _ => from,
                },
                Token::If | Token::While(_) => {
                    frame.blocks.push(if let Token::While(variable) = token {
                        Some((*variable, from))
                    } else {
                        None
                    });
                    from
                }
                _ => self.perform(token, &mut frame).map(|()| from)?,
            };
            self.spend(1 + next.saturating_sub(from) / 8, 0)?;
        }
        Ok(frame.output)
    }

    fn count_down(&mut self, variable: usize) -> bool {
        let counter = &mut self.variables[variable].value;
        *counter = counter.saturating_sub(1);
        *counter > 0
    }

    fn perform(&mut self, token: &Token, frame: &mut Frame) -> Result<()> {
        match token {
            Token::Literal(byte) => frame.output.push(&[*byte], false),
            Token::Decimal { width } => {
                let value = frame.pop()?.value;
                frame.output.push(
                    width
                        .map_or_else(|| value.to_string(), |width| fixed_width(value, width))
                        .as_bytes(),
                    false,
                );
            }
            Token::Byte | Token::TwoBytes { .. } => {
                let number = frame.pop()?;
                let [low, high, ..] = number.value.to_le_bytes();
                let bytes = match token {
                    Token::TwoBytes { high_first: true } => &[high, low][..],
                    Token::TwoBytes { high_first: false } => &[low, high],
                    _ => &[low],
                };
                frame.output.push(bytes, number.is_from_job);
            }
            Token::Flags { pairs, style } => pairs
                .iter()
                .try_for_each(|pair| self.write_flag(*pair, *style, &mut frame.output))?,
            Token::Include(names) => names
                .iter()
                .try_for_each(|name| self.include(*name).map(|part| frame.output.append(part)))?,
            Token::Download(_)
            | Token::RunAttribute(_)
            | Token::Run(_)
            | Token::Extract { .. }
            | Token::CopyInput => {
                let (bytes, is_from_job) = self.fetch(token)?;
                self.spend(bytes.len() / 64, bytes.len())?;
                frame.output.push(&bytes, is_from_job);
            }
            Token::PrefixPlace => frame.output.pieces.push(Piece::PrefixPlace),
            Token::OutputPlace => frame.output.pieces.push(Piece::OutputPlace),
            Token::MainPipeline(letter) => self.main_pipeline = Some(*letter),
            Token::UseDefaults(on) => self.uses_defaults = *on,
            _ => self.compute(token, frame)?,
        }
        Ok(())
    }

    fn compute(&mut self, token: &Token, frame: &mut Frame) -> Result<()> {
        match token {
            Token::PushNumber(value) => frame.push(*value, false),
            Token::PushGiven(flag) => frame.push(self.given(*flag).is_some().into(), false),
            Token::PushText(text) => frame.stack.push(Value::Text(Expansion::own(text))),
            Token::PushTextOf(name) => frame.stack.push(Value::Text(self.include(*name)?)),
            // Numbers are not traced to their origin, so any attribute's number may come from the
            // job.
            Token::PushNumberOf(name) => frame.push(self.include(*name)?.number(), true),
            Token::PushLength(name) if self.open.last() == Some(name) => {
                self.spend(frame.output.pieces.len(), 0)?;
                frame.push(frame.output.length() as i32, true);
            }
            Token::PushLength(name) => frame.push(self.include(*name)?.length() as i32, true),
            Token::Store(variable) => self.variables[*variable] = frame.pop()?,
            Token::Load(variable) => frame.stack.push(Value::Number(self.variables[*variable])),
            Token::Zero(variable) => self.variables[*variable] = Number::default(),
            Token::Binary(operator) => frame.operate(*operator)?,
            Token::Not | Token::Complement => {
                let Number { value, is_from_job } = frame.pop()?;
                frame.push(
                    if *token == Token::Not { (value == 0).into() } else { !value },
                    is_from_job,
                );
            }
            _ => {}
        }
        Ok(())
    }

    fn write_flag(
        &mut self,
        (letter, flag): (u8, u8),
        style: FlagStyle,
        output: &mut Expansion,
    ) -> Result<()> {
        let value = match style {
            FlagStyle::Automatic => self
                .automatic
                .get(&flag)
                .map(Expansion::bytes)
                .filter(|value| !matches!(&value[..], b"" | b"0")),
            _ => self.given(flag).map(<[u8]>::to_vec),
        };
        let Some(value) = value else { return Ok(()) };
        self.spend(1, value.len())?;
        if style != FlagStyle::Automatic && has_bare_quote(&value) {
            self.job_is_at_fault = true;
            let what = format!("value of the flag -{}", char::from(flag));
            return Err(Problem::bad_value(
                &what,
                decode::lossy(&value),
                "Put a backslash before each quote.",
            ));
        }
        if letter != b'!' {
            output.push(&[b' ', b'-', letter], false);
            if style == FlagStyle::Spaced || value.is_empty() {
                output.push(b" ", false);
            }
        }
        output.push(&value, true);
        Ok(())
    }

    /// The escapes that take their output from elsewhere, and whether the job had a say in it.
    fn fetch(&mut self, token: &Token) -> Result<(Vec<u8>, bool)> {
        match token {
            Token::Download(name) => {
                let path = self.include(*name)?;
                if self.skips_commands && path.is_from_job() {
                    self.has_skipped = true;
                    return Ok((Vec::new(), true));
                }
                let file =
                    store::relocated(Path::new(OsStr::from_bytes(&path.bytes())), self.paths);
                let content = decode::read_limited(&Path::new("/").join(file));
                self.job_is_at_fault |= content.is_err() && path.is_from_job();
                Ok((content?, path.is_from_job()))
            }
            Token::RunAttribute(name) => {
                self.include(*name).and_then(|command| self.command_output(&command))
            }
            Token::Run(command) => self.command_output(&Expansion::own(command)),
            Token::Extract { from, prefix, suffix } => {
                let whole = self.include(*from)?;
                let (prefix, suffix) = (self.pattern(prefix)?, self.pattern(suffix)?);
                let bytes = whole.bytes();
                let rest = prefix
                    .map_or(Some(&bytes[..]), |prefix| Some(&bytes[prefix.find(&bytes)?.end()..]));
                let part = rest.and_then(|rest| {
                    suffix.map_or(Some(rest), |suffix| Some(&rest[..suffix.find(rest)?.start()]))
                });
                Ok((part.unwrap_or_default().to_vec(), whole.is_from_job()))
            }
            _ => {
                let count = self.include(*b"@2")?.number().max(0) as u64;
                let input = self.input.as_mut().ok_or_else(|| {
                    Problem::new("%x is used outside the formatter.", "Remove it.")
                })?;
                let mut bytes = Vec::new();
                input
                    .take(count.min(MOST_OUTPUT as u64 + 1))
                    .read_to_end(&mut bytes)
                    .on_file("read", Path::new("standard input"))?;
                Ok((bytes, true))
            }
        }
    }

    /// A basic regular expression, in which the job's values match only themselves.
    fn pattern(&mut self, text: &[u8]) -> Result<Option<regex::bytes::Regex>> {
        let mut basic = Vec::new();
        for piece in self.run(text)?.pieces {
            match piece {
                Piece::Own(bytes) => basic.extend(bytes),
                Piece::FromJob(bytes) => {
                    basic.extend(bytes.into_iter().flat_map(|byte| {
                        if br".[\*^$".contains(&byte) { vec![b'\\', byte] } else { vec![byte] }
                    }));
                }
                _ => {}
            }
        }
        self.spend(1000, 0)?;
        let compile = || {
            let built = RegexBuilder::new(&lpfilter::translate_basic_regex(&basic)?)
                .unicode(false)
                .size_limit(1 << 20)
                .build();
            built.map_err(|_| {
                Problem::bad_value(
                    "pattern",
                    decode::lossy(&basic),
                    "Write a basic regular expression.",
                )
            })
        };
        (!basic.is_empty()).then(compile).transpose()
    }

    /// Without its last line ends, as in a shell.
    pub fn command_output(&mut self, command: &Expansion) -> Result<(Vec<u8>, bool)> {
        self.spent.commands += 1;
        self.spend(1, 0)?;
        let text =
            command.shell_text().inspect_err(|_| self.job_is_at_fault |= command.is_from_job())?;
        if self.skips_commands {
            self.has_skipped = true;
            return Ok((b"$unknown".into(), command.is_from_job()));
        }
        let (mut shell, mut output) = (crate::shell::command(&text, self.paths), Vec::new());
        let mut run = || {
            let mut child = shell.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
            let read = child
                .stdout
                .take()
                .map(|pipe| pipe.take(MOST_OUTPUT as u64 + 1).read_to_end(&mut output));
            child.wait().and(read.transpose())
        };
        run().on_file("run", Path::new(OsStr::from_bytes(&command.bytes())))?;
        while output.pop_if(|byte| *byte == b'\n').is_some() {}
        Ok((output, command.is_from_job()))
    }
}
