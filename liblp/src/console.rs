//! A command's standard output, diagnostics and exit status.

use std::fmt::{Display, Write as _};
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use crate::problem::describe;
use crate::{Problem, decode};

/// Never panics on a closed pipe, and keeps output and diagnostics in order.
pub struct Console {
    command: &'static str,
    out: BufWriter<Stdout>,
    /// Kept between lines, for its memory.
    line: String,
    write_error: Option<io::Error>,
    output_is_excused: bool,
    status: u8,
}

impl Console {
    pub fn new(command: &'static str) -> Self {
        let out = BufWriter::with_capacity(1 << 16, io::stdout());
        let line = String::new();
        Self { command, out, line, write_error: None, output_is_excused: false, status: 0 }
    }

    /// Not for outside text that a person is to read.
    pub fn bytes(&mut self, bytes: &[u8]) {
        let written = self.out.write_all(bytes);
        self.remember(written);
    }

    pub fn line(&mut self, line: impl Display) {
        let mut text = std::mem::take(&mut self.line);
        text.clear();
        // Memory takes every write.
        let _ = writeln!(text, "{line}");
        self.text(text.as_bytes());
        self.line = text;
    }

    /// Part of a listing, in any encoding. C1 controls are escaped, in a form that JSON has too.
    pub fn text(&mut self, bytes: &[u8]) {
        if bytes.is_ascii() {
            return self.bytes(bytes);
        }
        match str::from_utf8(bytes) {
            Ok(text) => self.escaping(text, |c| c.is_control() && !c.is_ascii()),
            Err(_) => self.definition(bytes),
        }
    }

    /// Text that can be fed back to a command, so only a terminal gets it escaped.
    pub fn definition(&mut self, bytes: &[u8]) {
        match io::stdout().is_terminal() {
            true => self
                .escaping(&decode::lossy(bytes), |c| c.is_control() && !matches!(c, '\n' | '\t')),
            false => self.bytes(bytes),
        }
    }

    fn escaping(&mut self, text: &str, is_escaped: fn(char) -> bool) {
        let mut done = 0;
        for (at, c) in text.char_indices().filter(|(_, c)| is_escaped(*c)) {
            self.bytes(format!("{}\\u{:04x}", &text[done..at], u32::from(c)).as_bytes());
            done = at + c.len_utf8();
        }
        self.bytes(&text.as_bytes()[done..]);
    }

    pub fn flush(&mut self) {
        let flushed = self.out.flush();
        self.remember(flushed);
    }

    fn remember(&mut self, result: io::Result<()>) {
        self.write_error = self.write_error.take().or(result.err());
    }

    /// For a command whose work is done even if nobody reads its report.
    pub fn excuse_lost_output(&mut self) {
        self.flush();
        if let Some(problem) = self.take_write_problem() {
            self.warn(&problem);
        }
        self.output_is_excused = true;
    }

    /// Writes `command: text` to standard error.
    pub fn remark(&mut self, text: impl Display) {
        self.flush();
        // There is nowhere left to report a failure of standard error.
        let _ = io::stderr().write_all(format!("{}: {text}\n", self.command).as_bytes());
    }

    pub fn warn(&mut self, problem: &Problem) {
        self.remark(format_args!("warning: {problem}"));
    }

    pub fn warn_all(&mut self, problems: &[Problem]) {
        problems.iter().for_each(|problem| self.warn(problem));
    }

    /// Reports an error and makes the exit status 1, unless another is set.
    pub fn fail(&mut self, problem: &Problem) {
        self.remark(problem);
        self.status = self.status.max(1);
    }

    /// The value, or `None` after reporting the error, so that later operands still run.
    pub fn or_fail<T>(&mut self, result: crate::Result<T>) -> Option<T> {
        result.inspect_err(|problem| self.fail(problem)).ok()
    }

    pub fn set_status(&mut self, status: u8) {
        self.status = status;
    }

    /// A reader that left early, as `head` does, is no problem.
    fn take_write_problem(&mut self) -> Option<Problem> {
        let error = self.write_error.take().filter(|e| e.kind() != io::ErrorKind::BrokenPipe)?;
        let cause = format!("Can't write to standard output: {}.", describe(&error));
        Some(Problem::new(cause, "Check where it is redirected."))
    }

    pub fn finish(mut self) -> u8 {
        self.flush();
        if let Some(problem) = self.take_write_problem().filter(|_| !self.output_is_excused) {
            self.fail(&problem);
        }
        self.status
    }
}
