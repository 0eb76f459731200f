//! A command's standard output, diagnostics and exit status.

use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};

use crate::Problem;
use crate::problem::describe;

/// Never panics on a closed pipe, and keeps output and diagnostics in order.
pub struct Console {
    command: &'static str,
    out: BufWriter<Stdout>,
    write_error: Option<io::Error>,
    output_is_excused: bool,
    status: u8,
}

impl Console {
    pub fn new(command: &'static str) -> Self {
        let out = BufWriter::with_capacity(1 << 16, io::stdout());
        Self { command, out, write_error: None, output_is_excused: false, status: 0 }
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        let written = self.out.write_all(bytes);
        self.remember(written);
    }

    pub fn line(&mut self, line: impl Display) {
        let written = writeln!(self.out, "{line}");
        self.remember(written);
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
