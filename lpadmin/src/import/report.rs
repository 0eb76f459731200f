//! What became of each object, and how far the import has come.

use std::io::{IsTerminal, Write};

use liblp::Problem;
use liblp::console::Console;
use serde_json::{Value, json};

use super::plan::{Kind, Notes};

const PROGRESS_STEP: usize = 500;

/// What the import did with one item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Disposition {
    Added,
    Replaced,
    Kept,
    LeftOut,
    Remark,
}

const COUNTED: [Disposition; 4] =
    [Disposition::Added, Disposition::Replaced, Disposition::Kept, Disposition::LeftOut];

impl Disposition {
    pub fn of(exists: bool, replaces: bool) -> Self {
        match (exists, replaces) {
            (false, _) => Self::Added,
            (true, true) => Self::Replaced,
            (true, false) => Self::Kept,
        }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Replaced => "replaced",
            Self::Kept => "kept",
            Self::LeftOut => "left out",
            Self::Remark => "read",
        }
    }
}

pub fn differs(how: impl std::fmt::Display) -> Problem {
    Problem::new(format!("It differs from the old one: {how}."), "To overwrite it, add --replace.")
}

/// Writes each item's outcome and the totals, as text or JSON.
pub struct Report<'a> {
    console: &'a mut Console,
    json: Option<Vec<Value>>,
    is_dry_run: bool,
    pub expected: usize,
    dispositions: Vec<Disposition>,
    notes: usize,
}

impl<'a> Report<'a> {
    pub fn new(console: &'a mut Console, json: bool, is_dry_run: bool) -> Self {
        Self {
            console,
            json: json.then(Vec::new),
            is_dry_run,
            expected: 0,
            dispositions: Vec::new(),
            notes: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.dispositions.iter().all(|disposition| *disposition == Disposition::Remark)
    }

    pub fn add(
        &mut self,
        kind: Kind,
        name: &str,
        disposition: Result<Disposition, Problem>,
        mut notes: Notes,
    ) {
        let disposition = disposition.unwrap_or_else(|why| {
            notes.insert(0, why);
            Disposition::LeftOut
        });
        self.dispositions.push(disposition);
        self.notes += notes.len();
        if let Some(objects) = &mut self.json {
            let note = |note: &Problem| json!({"cause": note.cause, "remedy": note.remedy});
            let notes: Value = notes.iter().map(note).collect();
            objects.push(
                json!({"kind": kind.noun(), "name": name, "result": disposition.word(), "notes": notes}),
            );
        } else {
            let name = liblp::text::printable(name);
            self.console.line(format_args!("{} {name}: {}", kind.noun(), disposition.word()));
            let lines =
                notes.iter().map(|note| liblp::text::printable(&note.to_string()).to_string());
            lines.for_each(|note| self.console.line(format_args!("\t{note}")));
        }
        if self.dispositions.len().is_multiple_of(PROGRESS_STEP) {
            self.show_progress();
        }
    }

    fn show_progress(&mut self) {
        let progress = format!("{} of {} done", self.dispositions.len(), self.expected);
        // If only standard error is a terminal, each count overwrites the one before.
        if std::io::stderr().is_terminal() && !std::io::stdout().is_terminal() {
            let _ = write!(std::io::stderr(), "{progress}\r");
        } else {
            self.console.remark(progress);
        }
    }

    pub fn finish(self) {
        let counts = COUNTED.map(|disposition| {
            (disposition.word(), self.dispositions.iter().filter(|it| **it == disposition).count())
        });
        if self.dispositions.contains(&Disposition::LeftOut) {
            self.console.set_status(1);
        }
        if let Some(objects) = self.json {
            let totals: Value = counts.into_iter().collect();
            return self
                .console
                .line(json!({"dry_run": self.is_dry_run, "objects": objects, "totals": totals}));
        }
        let counts = counts.map(|(word, count)| format!("{count} {word}")).join(", ");
        let caveat = if self.is_dry_run { " This was a dry run: nothing has changed." } else { "" };
        self.console.line(format_args!("{counts}; notes: {}.{caveat}", self.notes));
    }
}
