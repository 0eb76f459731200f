//! What became of each object, and how far the import has come.

use std::io::{IsTerminal, Write};

use liblp::Problem;
use liblp::console::Console;
use serde_json::{Value, json};

use super::plan::{Kind, Notes};

const PROGRESS_STEP: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Added,
    Replaced,
    Kept,
    LeftOut,
    Remark,
}

const COUNTED: [Fate; 4] = [Fate::Added, Fate::Replaced, Fate::Kept, Fate::LeftOut];

impl Fate {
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

pub struct Report<'a> {
    console: &'a mut Console,
    json: Option<Vec<Value>>,
    is_dry_run: bool,
    pub expected: usize,
    fates: Vec<Fate>,
    notes: usize,
}

impl<'a> Report<'a> {
    pub fn new(console: &'a mut Console, json: bool, is_dry_run: bool) -> Self {
        Self {
            console,
            json: json.then(Vec::new),
            is_dry_run,
            expected: 0,
            fates: Vec::new(),
            notes: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.fates.iter().all(|fate| *fate == Fate::Remark)
    }

    pub fn add(&mut self, kind: Kind, name: &str, fate: Result<Fate, Problem>, mut notes: Notes) {
        let fate = fate.unwrap_or_else(|why| {
            notes.insert(0, why);
            Fate::LeftOut
        });
        self.fates.push(fate);
        self.notes += notes.len();
        if let Some(objects) = &mut self.json {
            let note = |note: &Problem| json!({"cause": note.cause, "remedy": note.remedy});
            let notes: Value = notes.iter().map(note).collect();
            objects.push(
                json!({"kind": kind.noun(), "name": name, "result": fate.word(), "notes": notes}),
            );
        } else {
            let name = liblp::text::printable(name);
            self.console.line(format_args!("{} {name}: {}", kind.noun(), fate.word()));
            notes.iter().for_each(|note| self.console.line(format_args!("\t{note}")));
        }
        if self.fates.len().is_multiple_of(PROGRESS_STEP) {
            self.show_progress();
        }
    }

    fn show_progress(&mut self) {
        let progress = format!("{} of {} done", self.fates.len(), self.expected);
        // On a screen that the report does not share, each count takes the place of the last.
        if std::io::stderr().is_terminal() && !std::io::stdout().is_terminal() {
            let _ = write!(std::io::stderr(), "{progress}\r");
        } else {
            self.console.remark(progress);
        }
    }

    pub fn finish(self) {
        let counts =
            COUNTED.map(|fate| (fate.word(), self.fates.iter().filter(|it| **it == fate).count()));
        if self.fates.contains(&Fate::LeftOut) {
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
