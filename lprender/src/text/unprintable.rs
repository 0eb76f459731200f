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
        matches!(character, '\0' | '\x07' | '\x11'..='\x14' | '\x1a' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}')
    }

    /// The Debian package with a font for a letter that the built-in one lacks.
    pub fn package_for(letter: char) -> Option<&'static str> {
        match letter {
            _ if !letter.is_alphabetic() => None,
            '\u{1100}'..='\u{11ff}'
            | '\u{2e80}'..='\u{9fff}'
            | '\u{ac00}'..='\u{faff}'
            | '\u{ff00}'..='\u{ffef}'
            | '\u{20000}'.. => Some("fonts-noto-cjk"),
            '\u{530}'.. => Some("fonts-noto-core"),
            _ => None,
        }
    }

    pub fn warning(&self) -> Option<Problem> {
        let describe = |&(character, line): &(char, u64)| match character {
            char::REPLACEMENT_CHARACTER => format!("invalid bytes on line {line}"),
            _ => format!("U+{:04X} on line {line}", u32::from(character)),
        };
        let examples = name::join(self.examples.iter().map(describe), ", ");
        let package = self.examples.iter().find_map(|(character, _)| Self::package_for(*character));
        let remedy = match package {
            Some(package) => format!("Have the package {package} installed on the print server."),
            None => {
                "If the text was misread, name its encoding, as in lp -y encoding=cp850.".into()
            }
        };
        (self.count > 0).then(|| {
            Problem::new(
                format!(
                    "{} character(s) can't be printed and show as a mark: {examples}.",
                    self.count
                ),
                remedy,
            )
        })
    }
}
