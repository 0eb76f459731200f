//! The syntax that BSD's printcap, LPRng's, and the printers.conf of Solaris share:
//! `name|alias:flag:key=text:key#number:flag@`.

use std::collections::{BTreeMap, HashMap, HashSet};

use liblp::{Problem, Result};

const MOST_NESTING: usize = 16;
const MOST_REFERENCES: usize = 256;

/// A field's value: `flag`, `flag@`, or the text after `=` or `#`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    On,
    Off,
    Text(String),
}

/// One entry as it is written, without the fields that it inherits.
#[derive(Debug, Default)]
pub struct Entry {
    /// Never empty.
    pub names: Vec<String>,
    fields: Vec<(String, Value)>,
}

/// The fields of an entry, with those that it inherits. Readers take out what they understand.
#[derive(Default)]
pub struct Fields(pub BTreeMap<String, Value>);

impl Fields {
    pub fn text(&mut self, key: &str) -> Option<String> {
        match self.0.remove(key)? {
            Value::Text(text) if !text.is_empty() => Some(text),
            _ => None,
        }
    }

    pub fn flag(&mut self, key: &str) -> bool {
        self.0
            .remove(key)
            .is_some_and(|value| value != Value::Off && value != Value::Text("0".into()))
    }

    /// What is left, as it would be written.
    pub fn rest(self) -> impl Iterator<Item = (String, String)> {
        self.0.into_iter().filter_map(|(key, value)| match value {
            Value::On => Some((key.clone(), key)),
            Value::Text(text) if !text.is_empty() => Some((key.clone(), format!("{key}={text}"))),
            _ => None,
        })
    }
}

/// One line for each entry. BSD continues with a backslash, and LPRng with `:` or `|`.
fn logical_lines(file: &str) -> Vec<String> {
    let (mut entries, mut continues) = (Vec::<String>::new(), false);
    for line in file.lines().map(str::trim) {
        if line.starts_with('#') {
            continue;
        }
        let (text, is_open) = line.strip_suffix('\\').map_or((line, false), |text| (text, true));
        match entries.last_mut() {
            Some(entry) if continues || text.starts_with([':', '|']) => entry.push_str(text),
            _ if text.is_empty() => {}
            _ => entries.push(text.into()),
        }
        continues = is_open;
    }
    entries
}

/// Splits at colons, and undoes `\:`, `\=`, `\\` and octal escapes.
fn split_fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut rest) = (Vec::new(), String::new(), line.chars());
    while let Some(letter) = rest.next() {
        let after = rest.as_str();
        let octal = after.get(..3).and_then(|digits| u8::from_str_radix(digits, 8).ok());
        match (letter, octal) {
            (':', _) => fields.push(std::mem::take(&mut field)),
            ('\\', Some(byte)) => {
                field.push(byte.into());
                rest.nth(2);
            }
            ('\\', _) if after.starts_with([':', '=', '\\']) => field.extend(rest.next()),
            _ => field.push(letter),
        }
    }
    fields.push(field);
    fields
}

fn field(text: &str) -> (String, Value) {
    let (key, value) = match text.split_once(['=', '#']) {
        Some((key, value)) => (key, Value::Text(value.trim().into())),
        None => text.strip_suffix('@').map_or((text, Value::On), |key| (key, Value::Off)),
    };
    (key.trim().to_ascii_lowercase(), value)
}

/// The entries of a printcap or `printers.conf`.
#[derive(Default)]
pub struct Database {
    pub entries: Vec<Entry>,
    places: HashMap<String, usize>,
}

impl Database {
    /// Entries of one name are merged, as in LPRng. One that is only for clients is passed over
    /// if the file has another for servers.
    pub fn parse(file: &str) -> Self {
        let mut entries = Vec::new();
        for line in logical_lines(file) {
            let fields = split_fields(&line);
            let names = fields[0].split('|').map(str::trim).filter(|name| !name.is_empty());
            let names: Vec<_> = names.map(String::from).collect();
            let fields = fields[1..]
                .iter()
                .map(|it| it.trim())
                .filter(|it| !it.is_empty() && !it.starts_with(['#', '=']));
            if !names.is_empty() {
                entries.push(Entry { names, fields: fields.map(field).collect() });
            }
        }
        let is_for = |entry: &Entry, side| {
            entry.fields.iter().any(|(key, it)| key == side && *it == Value::On)
        };
        let served = entries.iter().filter(|entry| is_for(entry, "server"));
        let served: HashSet<_> = served.map(|it| it.names[0].clone()).collect();
        entries.retain(|entry| !(is_for(entry, "client") && served.contains(&entry.names[0])));
        let mut database = Self::default();
        entries.into_iter().for_each(|entry| database.merge(entry));
        database
    }

    fn merge(&mut self, entry: Entry) {
        let same = self
            .places
            .get(&entry.names[0])
            .filter(|&&at| self.entries[at].names[0] == entry.names[0]);
        let place = same.copied().unwrap_or_else(|| {
            self.entries.push(Entry { names: vec![entry.names[0].clone()], fields: Vec::new() });
            self.entries.len() - 1
        });
        for (index, name) in entry.names.into_iter().enumerate() {
            if self.places.insert(name.clone(), place) != Some(place) && index > 0 {
                self.entries[place].names.push(name);
            }
        }
        self.entries[place].fields.extend(entry.fields);
    }

    /// `link` is the key that names entries to inherit from. The entry's own fields win.
    pub fn fields(&self, entry: &Entry, link: &str) -> Result<Fields> {
        let mut fields = Fields::default();
        self.gather(entry, link, &mut fields, 0, &mut 0)?;
        Ok(fields)
    }

    fn gather(
        &self,
        entry: &Entry,
        link: &str,
        into: &mut Fields,
        depth: usize,
        visits: &mut usize,
    ) -> Result<()> {
        *visits += 1;
        if depth > MOST_NESTING || *visits > MOST_REFERENCES {
            let cause = format!("Its {link}= references go round in a circle, or are too many.");
            return Err(Problem::new(cause, "Remove one."));
        }
        for (_, value) in entry.fields.iter().filter(|(key, _)| key == link) {
            let Value::Text(parents) = value else { continue };
            for parent in liblp::name::list_items(parents) {
                let place = self.places.get(parent).ok_or_else(|| {
                    Problem::new(format!("There is no entry for its {link}={parent}."), "Add one.")
                })?;
                self.gather(&self.entries[*place], link, into, depth + 1, visits)?;
            }
        }
        into.0.extend(entry.fields.iter().filter(|(key, _)| key != link).cloned());
        Ok(())
    }

    /// The names that other entries inherit from.
    pub fn parents(&self, link: &str) -> HashSet<&str> {
        let links =
            self.entries.iter().flat_map(|entry| &entry.fields).filter(|(key, _)| key == link);
        let lists = links.filter_map(|(_, value)| match value {
            Value::Text(parents) => Some(liblp::name::list_items(parents)),
            _ => None,
        });
        lists.flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9), ..Default::default() })]
        #[test]
        fn both_styles_give_an_escaped_value_back(value in r"[a-zé][a-zé0-7:=#|@\\ ]{0,16}[a-z]") {
            let escaped = value.replace('\\', r"\\").replace(':', r"\072");
            for file in [format!("p|q:\\\n\t:cm={escaped}:\\\n\t:sh:"), format!("p\n |q\n :cm={escaped}\n# x\n :sh")] {
                let database = Database::parse(&file);
                let mut fields = database.fields(&database.entries[0], "tc").unwrap();
                prop_assert_eq!(&database.entries[0].names, &["p", "q"]);
                prop_assert_eq!((fields.text("cm"), fields.flag("sh")), (Some(value.clone()), true));
            }
        }

        #[test]
        fn any_text_gives_entries_with_names(file in r"([ab|:=#@\\\n é07]|tc=a|tc=b){0,40}") {
            let database = Database::parse(&file);
            for entry in &database.entries {
                prop_assert!(!entry.names[0].is_empty());
                let problem = database.fields(entry, "tc").err();
                prop_assert!(problem.is_none_or(|it| it.cause.contains("tc=")));
            }
        }
    }
}
