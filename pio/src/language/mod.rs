//! The `%` language of colon files.
//!
//! One evaluation takes a bounded number of steps and gives bounded output. A name that is not
//! defined is empty, an empty stack gives 0, and so does division by 0.

mod expansion;
mod run;
#[cfg(test)]
mod tests;
mod token;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use liblp::paths::Paths;
use liblp::{Problem, Result, decode};

pub use expansion::{Expansion, Piece};

use self::token::{Name, Token, tokens};
use crate::colon::{Definition, unescape};
use crate::flags::Flags;

const MOST_STEPS: usize = 1_000_000;
const MOST_OUTPUT: usize = 16 << 20;
const MOST_NESTING: usize = 64;
const MOST_COMMANDS: usize = 100;

#[derive(Clone, Copy, Default)]
struct Number {
    value: i32,
    is_from_job: bool,
}

/// Evaluates a definition's attributes with one job's flags.
pub struct Evaluator<'a> {
    pub definition: &'a Definition,
    pub flags: &'a Flags,
    pub paths: &'a Paths,
    /// The attributes `@0` to `@S`, by their second character.
    pub automatic: BTreeMap<u8, Expansion>,
    /// What `%x` copies from.
    pub input: Option<&'a mut dyn Read>,
    /// Set by `%i`.
    pub main_pipeline: Option<u8>,
    /// Whether a failure is put down to the job's flags. Any other is the definition's.
    pub job_is_at_fault: bool,
    /// A command then yields a shell variable that stands for its output, and a file that the job
    /// names is empty.
    pub skips_commands: bool,
    has_skipped: bool,
    variables: [Number; 26],
    uses_defaults: bool,
    /// The attributes being evaluated, outermost first.
    open: Vec<Name>,
    spent: Spent,
}

#[derive(Default)]
struct Spent {
    steps: usize,
    output: usize,
    commands: usize,
    is_too_much: bool,
}

fn shown(name: &[u8]) -> String {
    decode::lossy(name).into_owned()
}

impl<'a> Evaluator<'a> {
    pub fn new(definition: &'a Definition, flags: &'a Flags, paths: &'a Paths) -> Self {
        Self {
            definition,
            flags,
            paths,
            automatic: BTreeMap::new(),
            input: None,
            main_pipeline: None,
            job_is_at_fault: false,
            skips_commands: false,
            has_skipped: false,
            variables: Default::default(),
            uses_defaults: false,
            open: Vec::new(),
            spent: Spent::default(),
        }
    }

    /// The attribute's value, or for `_x` the job's flag if it gave one.
    pub fn attribute(&mut self, name: &Name) -> Result<Expansion> {
        self.with_new_budget(|evaluator| evaluator.include(*name))
    }

    pub fn number(&mut self, name: &Name) -> Result<i32> {
        Ok(self.attribute(name)?.number())
    }

    pub fn bytes(&mut self, name: &Name) -> Result<Vec<u8>> {
        Ok(self.attribute(name)?.bytes())
    }

    /// Evaluates a field as it stands in the file.
    pub fn field(&mut self, text: &[u8]) -> Result<Expansion> {
        self.with_new_budget(|evaluator| evaluator.run(&unescape(text)))
    }

    fn with_new_budget(
        &mut self,
        evaluate: impl FnOnce(&mut Self) -> Result<Expansion>,
    ) -> Result<Expansion> {
        (self.spent, self.uses_defaults) = (Spent::default(), false);
        self.open.clear();
        let expansion = evaluate(self);
        let place = self.open.last().filter(|_| !self.job_is_at_fault).map(|name| shown(name));
        // A loop may count up to a flag's value.
        self.job_is_at_fault |= self.spent.is_too_much && !self.flags.is_empty();
        expansion.map_err(|problem| match place {
            Some(name) => problem.at(format_args!("attribute {name}")),
            None => problem,
        })
    }

    /// Puts a failure down to the job, if it gave one of these flags.
    pub fn blame_flags(&mut self, flags: &[u8]) {
        self.job_is_at_fault |= flags.iter().any(|flag| self.flags.contains_key(flag));
    }

    /// None in place of a failure that may have come from skipping a command.
    pub fn unless_skipped<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let before = std::mem::take(&mut self.has_skipped);
        let result = step(self);
        if std::mem::replace(&mut self.has_skipped, before) && result.is_err() {
            self.job_is_at_fault = false;
            return Ok(None);
        }
        result.map(Some)
    }

    fn given(&self, flag: u8) -> Option<&'a [u8]> {
        self.flags.get(&flag).map(Vec::as_slice).filter(|_| !self.uses_defaults)
    }

    fn include(&mut self, name: Name) -> Result<Expansion> {
        let known = match name {
            [b'@', which] => Some(self.automatic.get(&which).cloned().unwrap_or_default()),
            [b'_', flag] => self.given(flag).map(Expansion::from_job),
            _ => None,
        };
        if let Some(expansion) = known {
            self.spend(1, expansion.length())?;
            return Ok(expansion);
        }
        if self.open.len() >= MOST_NESTING {
            let mut circle: Vec<_> = self
                .open
                .iter()
                .skip_while(|open| **open != name)
                .map(|open| shown(open))
                .collect();
            circle.truncate(
                circle
                    .iter()
                    .skip(1)
                    .position(|other| *other == shown(&name))
                    .map_or(circle.len(), |end| end + 2),
            );
            return Err(Problem::new(
                format!(
                    "Attributes include each other in a cycle, or more than {MOST_NESTING} deep ({}).",
                    circle.join(" > ")
                ),
                "Remove one of the references.",
            ));
        }
        let value = self
            .definition
            .get(&name)
            .map(|attribute| unescape(&attribute.value))
            .unwrap_or_default();
        self.open.push(name);
        let expansion = self.run(&value)?;
        self.open.pop();
        Ok(expansion)
    }

    fn spend(&mut self, steps: usize, output: usize) -> Result<()> {
        self.spent.steps += steps;
        self.spent.output += output;
        let cause = if self.spent.steps > MOST_STEPS {
            format!("Evaluation has passed its limit of {MOST_STEPS} steps.")
        } else if self.spent.output > MOST_OUTPUT {
            format!("Evaluation has passed its limit of {} MiB of output.", MOST_OUTPUT >> 20)
        } else if self.spent.commands > MOST_COMMANDS {
            format!("Evaluation has passed its limit of {MOST_COMMANDS} commands.")
        } else {
            return Ok(());
        };
        self.spent.is_too_much = true;
        Err(Problem::new(cause, "Look for a %w loop that does not end."))
    }
}

/// The job's flags that these attributes refer to, directly or through others.
pub fn flags_used(definition: &Definition, roots: impl Iterator<Item = Name>) -> BTreeSet<u8> {
    let (mut seen, mut flags, mut pending) =
        (BTreeSet::new(), BTreeSet::new(), roots.collect::<Vec<_>>());
    while let Some(name) = pending.pop() {
        let value = definition
            .get(&name)
            .filter(|_| seen.insert(name))
            .map(|attribute| unescape(&attribute.value));
        let Ok(tokens) = tokens(&value.unwrap_or_default()) else {
            // A value that cannot be read may use any.
            flags.extend((0..=u8::MAX).filter(u8::is_ascii_alphanumeric));
            continue;
        };
        for token in tokens {
            flags.extend(token.flags());
            pending.extend(token.attributes());
        }
    }
    flags
}

/// Finds bad escapes and unpaired `%;` without evaluating anything.
pub fn check_syntax(field: &[u8]) -> Result<()> {
    let mut depth = 0i32;
    for token in tokens(&unescape(field))? {
        match token {
            Token::If | Token::While(_) => depth += 1,
            Token::Then | Token::Else | Token::End if depth == 0 => depth = -1,
            Token::End => depth -= 1,
            _ => {}
        }
        if depth < 0 {
            break;
        }
    }
    match depth {
        0 => Ok(()),
        _ => Err(Problem::new(
            "Its %?, %w and %; do not pair up.",
            "End each %? and %w with one %;.",
        )),
    }
}
