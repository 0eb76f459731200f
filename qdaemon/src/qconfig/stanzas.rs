//! The text of a qconfig file, kept line by line so that an edit changes nothing else.

use std::ops::Range;

use bstr::ByteSlice;
use liblp::{Problem, Result, Text, decode};

/// A `key = value` line.
#[derive(Clone, Debug)]
pub struct Entry {
    /// In lower case.
    pub key: String,
    pub value: Text,
    /// Counted from 0.
    pub line: usize,
}

impl Entry {
    pub fn parse(text: &[u8], line: usize) -> Result<Self> {
        let (key, value) = text.split_once_str("=").ok_or_else(|| {
            let remedy =
                "Write NAME: to begin a stanza, KEY = VALUE within it, or * for a comment.";
            Problem::bad_value("line", decode::lossy(text), remedy)
        })?;
        let value = match value.trim_ascii() {
            [b'"', inner @ .., b'"'] if !inner.contains(&b'"') => inner.trim_ascii(),
            bare => bare,
        };
        let key = decode::lossy(key.trim_ascii()).to_ascii_lowercase();
        Ok(Self { key, value: Text::new(value)?, line })
    }

    pub fn render(&self) -> Vec<u8> {
        [b"\t", self.key.as_bytes(), b" = ", self.value.as_bytes()].concat()
    }
}

/// A `name:` line and the entries below it.
#[derive(Clone, Debug)]
pub struct Stanza {
    pub name: String,
    /// Counted from 0.
    pub line: usize,
    pub entries: Vec<Entry>,
}

impl Stanza {
    pub fn get(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    /// From its name to its last entry.
    pub fn lines(&self) -> Range<usize> {
        self.line..self.entries.last().map_or(self.line, |entry| entry.line) + 1
    }

    pub fn device_names(&self) -> Vec<String> {
        let list = self.get("device").map(|entry| entry.value.to_string()).unwrap_or_default();
        liblp::name::list_items(&list).map(Into::into).collect()
    }

    pub fn render(&self) -> Vec<Vec<u8>> {
        let heading = format!("{}:", self.name).into_bytes();
        [heading].into_iter().chain(self.entries.iter().map(Entry::render)).collect()
    }
}

/// A queue's stanza and those of its devices, in the order of the file.
#[derive(Clone, Debug)]
pub struct Group {
    pub queue: Stanza,
    pub devices: Vec<Stanza>,
}

impl Group {
    pub fn end(&self) -> usize {
        self.devices.last().unwrap_or(&self.queue).lines().end
    }
}

pub fn on_line(line: usize, problem: Problem) -> Problem {
    problem.at(format_args!("line {}", line + 1))
}

/// The lines of a qconfig file, as written.
#[derive(Clone, Debug, Default)]
pub struct Document {
    pub lines: Vec<Vec<u8>>,
}

impl Document {
    pub fn new(file: &[u8]) -> Self {
        Self { lines: decode::normalise(file).lines().map(Into::into).collect() }
    }

    pub fn render(&self) -> Vec<u8> {
        self.lines.iter().flat_map(|line| [&line[..], b"\n"].concat()).collect()
    }

    fn stanzas(&self) -> Result<Vec<Stanza>> {
        let mut stanzas = Vec::<Stanza>::new();
        for (line, text) in self.lines.iter().enumerate() {
            // Word processors and web pages indent with no-break spaces.
            let text = text.replace("\u{a0}", " ");
            match text.trim_ascii() {
                [] | [b'*' | b'#', ..] => {}
                [name @ .., b':'] if !name.contains(&b'=') => {
                    let name = decode::lossy(name.trim_ascii()).into_owned();
                    stanzas.push(Stanza { name, line, entries: Vec::new() });
                }
                text => {
                    add_entry(stanzas.last_mut(), text, line).map_err(|it| on_line(line, it))?
                }
            }
        }
        Ok(stanzas)
    }

    /// Groups the stanzas by queue. Only its position tells a device's stanza from a queue's.
    pub fn groups(&self) -> Result<Vec<Group>> {
        let (mut groups, mut awaited) = (Vec::<Group>::new(), Vec::new());
        for stanza in self.stanzas()? {
            match (awaited.iter().position(|name| *name == stanza.name), groups.last_mut()) {
                (Some(index), Some(group)) => {
                    awaited.swap_remove(index);
                    group.devices.push(stanza);
                }
                _ if !awaited.is_empty() => break,
                _ => {
                    awaited = stanza.device_names();
                    groups.push(Group { queue: stanza, devices: Vec::new() });
                }
            }
        }
        let (Some(device), Some(Group { queue, .. })) = (awaited.first(), groups.last()) else {
            return Ok(groups);
        };
        let problem = Problem::new(
            format!("Queue \"{}\" has no stanza for its device \"{device}\".", queue.name),
            "Name each device once, and put its stanza straight after the queue's.",
        );
        Err(on_line(queue.get("device").map_or(queue.line, |entry| entry.line), problem))
    }
}

fn add_entry(stanza: Option<&mut Stanza>, text: &[u8], line: usize) -> Result<()> {
    let entry = Entry::parse(text, line)?;
    let stanza = stanza.ok_or_else(|| {
        Problem::new(format!("\"{}\" is in no stanza.", entry.key), "Put a line QUEUE: above it.")
    })?;
    if let Some(first) = stanza.get(&entry.key) {
        let cause = format!("\"{}\" has \"{}\" twice.", stanza.name, entry.key);
        return Err(Problem::new(cause, format!("Remove this line or line {}.", first.line + 1)));
    }
    if stanza.entries.len() > super::QUEUE_KEYS.len() {
        let cause = format!("\"{}\" has more lines than there are keys.", stanza.name);
        return Err(Problem::new(cause, "Remove those that docs/aix.md does not list."));
    }
    stanza.entries.push(entry);
    Ok(())
}
