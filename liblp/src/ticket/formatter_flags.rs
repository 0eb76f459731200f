//! AIX's formatter flags, such as `-Y1`, as other spellings of the ticket's options.

use super::{Key, Orientation, Sides, Ticket};
use crate::options::Word;

/// The flags that have an option.
pub const LETTERS: &[u8] = b"QuYzpvlwg";
/// From `-Q1` on.
const PAPERS: [&str; 5] = ["Letter", "Legal", "B5", "A4", "Executive"];
const SIDES: [Sides; 3] = [Sides::One, Sides::TwoLongEdge, Sides::TwoShortEdge];
const TURNS: [Orientation; 4] = [
    Orientation::Portrait,
    Orientation::Landscape,
    Orientation::ReversePortrait,
    Orientation::ReverseLandscape,
];

fn option(letter: u8, value: &[u8]) -> Option<String> {
    let number: usize = match value {
        b"+" => 1,
        b"!" => 0,
        _ => str::from_utf8(value).ok()?.parse().ok()?,
    };
    let (key, value) = match (letter, number) {
        (b'Q', 1..) => (Key::Media, PAPERS.get(number - 1)?.to_string()),
        (b'u', 0) => (Key::MediaSource, "manual".into()),
        (b'u', _) => (Key::MediaSource, format!("tray-{number}")),
        (b'Y', _) => (Key::Sides, SIDES.get(number)?.keyword().into()),
        (b'z', _) => (Key::Orientation, TURNS.get(number)?.keyword().into()),
        (b'p', 1..) => (Key::Cpi, number.to_string()),
        (b'v', 1..) => (Key::Lpi, number.to_string()),
        (b'l', 1..) => (Key::Length, number.to_string()),
        (b'w', 1..) => (Key::Width, number.to_string()),
        (b'g', 1..) => (Key::PageRanges, format!("{number}-")),
        _ => return None,
    };
    Some(format!("{}={value}", key.name()))
}

/// The flag and value for a word. Trays have none, since each virtual printer numbers its own.
pub fn flag_for(word: Word) -> Option<(u8, String)> {
    let ticket = Ticket::parse(word.0);
    let values = ticket.values();
    let numbered = |letter, number: Option<usize>| Some((letter, number?.to_string()));
    let typed = |letter| Some((letter, word.text().into_owned()));
    match Key::of(word)? {
        Key::Media => {
            let name = values.media()?.office()?.name;
            numbered(b'Q', PAPERS.iter().position(|it| *it == name).map(|at| at + 1))
        }
        Key::Sides => numbered(b'Y', SIDES.iter().position(|it| Some(it) == values.sides())),
        Key::Orientation => {
            numbered(b'z', TURNS.iter().position(|it| Some(it) == values.orientation()))
        }
        Key::Cpi => typed(b'p'),
        Key::Lpi => typed(b'v'),
        Key::Length => typed(b'l'),
        Key::Width => typed(b'w'),
        _ => None,
    }
}

impl Ticket {
    /// With options in place of those flags that have one.
    pub fn with_flags_as_options(&self) -> Self {
        if !self.words().any(|word| word.0.starts_with(b"-")) {
            return self.clone();
        }
        let (mut words, mut translated) = (self.words().peekable(), Vec::<Vec<u8>>::new());
        while let Some(word) = words.next() {
            let found = match word.0 {
                [b'-', letter] => words
                    .peek()
                    .and_then(|value| option(*letter, value.0))
                    .inspect(|_| _ = words.next()),
                [b'-', letter, value @ ..] => option(*letter, value),
                _ => None,
            };
            translated.push(found.map_or(word.0.into(), String::into_bytes));
        }
        Self::of_words(translated)
    }
}
