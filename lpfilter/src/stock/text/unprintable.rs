//! Keeps count of the characters that were replaced by a mark.

use liblp::{Problem, name};

const MAX_EXAMPLES: usize = 5;

/// How many characters could not be printed, with examples for the warning.
#[derive(Default)]
pub struct Unprintable {
    count: u64,
    /// Different characters, each with the line where it first stood.
    examples: Vec<(char, u64)>,
}

impl Unprintable {
    pub fn note(&mut self, character: char, line: u64) {
        self.count += 1;
        let is_new = self.examples.iter().all(|(seen, _)| *seen != character);
        if is_new && self.examples.len() < MAX_EXAMPLES {
            self.examples.push((character, line));
        }
    }

    /// For characters that take no room and leave no ink.
    pub fn is_invisible(character: char) -> bool {
        matches!(character, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}')
    }

    pub fn warning(&self) -> Option<Problem> {
        let describe = |&(character, line): &(char, u64)| match character {
            char::REPLACEMENT_CHARACTER => format!("invalid bytes on line {line}"),
            _ => format!("U+{:04X} on line {line}", u32::from(character)),
        };
        let examples = name::join(self.examples.iter().map(describe), ", ");
        (self.count > 0).then(|| {
            Problem::new(
                format!(
                    "{} character(s) can't be printed and show as a mark: {examples}.",
                    self.count
                ),
                "If the text was misread, name its encoding, as in lp -y encoding=cp850.",
            )
        })
    }
}
