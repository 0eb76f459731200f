//! The `lpoptions` files: the default destination and the options that users have saved.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use bstr::ByteSlice;
use liblp::client::Client;
use liblp::dialect::Dialect;
use liblp::options::{self, Word};
use liblp::paths::Paths;
use liblp::request::Choices;
use liblp::{Name, Problem, Result, Text, decode};

/// Outside the CUPS dialect, a file that CUPS has left behind does not count until it has this line.
const MARK: &[u8] = b"# Saved by the lpoptions of sysvlp.";

/// `DEST`, or `DEST/INSTANCE` for one set of its saved options.
#[derive(Clone, Debug)]
pub struct Instance {
    pub destination: Name,
    pub name: Option<Name>,
}

impl FromStr for Instance {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.split_once('/').and_then(|(destination, name)| {
            Some(Self { destination: destination.parse().ok()?, name: Some(name.parse().ok()?) })
        });
        parts.map_or_else(|| text.parse::<Name>().map(Self::from), Ok)
    }
}

impl From<Name> for Instance {
    fn from(destination: Name) -> Self {
        Self { destination, name: None }
    }
}

impl Display for Instance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.destination.fmt(out)?;
        self.name.iter().try_for_each(|name| write!(out, "/{name}"))
    }
}

impl PartialEq for Instance {
    fn eq(&self, other: &Self) -> bool {
        self.to_string().eq_ignore_ascii_case(&other.to_string())
    }
}

/// One `Dest` or `Default` line.
#[derive(Clone)]
pub struct Entry {
    pub instance: Instance,
    pub is_default: bool,
    pub options: Vec<Vec<u8>>,
}

impl Entry {
    pub fn remove(&mut self, key: &str) {
        self.options.retain(|word| !Word(word).key().eq_ignore_ascii_case(key));
    }

    pub fn set(&mut self, word: Word) {
        self.remove(&word.key());
        self.options.push(word.0.into());
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let mut words = options::words(line).map(|word| word.0);
        let verb = words.next()?.to_ascii_lowercase();
        let instance = words.next()?.to_str().ok()?.parse().ok()?;
        let (is_default, options) = (verb == b"default", words.map(Into::into).collect());
        (is_default || verb == b"dest").then_some(Self { instance, is_default, options })
    }

    fn line(&self) -> Vec<u8> {
        let start =
            format!("{} {}", if self.is_default { "Default" } else { "Dest" }, self.instance);
        bstr::join(
            " ",
            [start.as_bytes()].into_iter().chain(self.options.iter().map(Vec::as_slice)),
        )
    }
}

/// One file, or several of which the later win.
#[derive(Default)]
pub struct Saved {
    pub entries: Vec<Entry>,
    /// Comments, and lines for names that only CUPS has.
    other_lines: Vec<Vec<u8>>,
}

fn of_the_machine() -> Result<PathBuf> {
    Ok(Paths::from_environment()?.join("etc/cups/lpoptions"))
}

/// Root's is the machine's.
pub fn own_file() -> Result<Option<PathBuf>> {
    if nix::unistd::Uid::effective().is_root() {
        return of_the_machine().map(Some);
    }
    let home = std::env::var_os("HOME").filter(|home| !home.is_empty());
    Ok(home.map(|home| Path::new(&home).join(".cups/lpoptions")))
}

impl Saved {
    pub fn parse(file: &[u8]) -> Self {
        let mut saved = Self::default();
        for line in decode::normalise(file).lines().filter(|line| !line.trim_ascii().is_empty()) {
            match Entry::parse(line) {
                Some(entry) => saved.entries.push(entry),
                None => saved.other_lines.push(line.into()),
            }
        }
        saved
    }

    /// A file that is out of the caller's reach is not the caller's.
    pub fn read(path: &Path) -> Result<Self> {
        if path.is_file() {
            Ok(Self::parse(&decode::read_limited(path)?))
        } else {
            Ok(Self::default())
        }
    }

    /// The machine's, and over them the caller's. As with CUPS, one that cannot be read is passed over.
    pub fn in_force() -> Result<Self> {
        let mut files = Vec::from_iter([of_the_machine()?].into_iter().chain(own_file()?));
        files.dedup();
        let read = files.iter().filter_map(|path| Self::read(path).ok());
        let entries =
            read.filter(|it| it.is_marked() || Dialect::is_cups()).flat_map(|it| it.entries);
        Ok(Self { entries: entries.collect(), other_lines: Vec::new() })
    }

    fn is_marked(&self) -> bool {
        self.other_lines.iter().any(|line| line == MARK)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let entries = self
            .entries
            .iter()
            .filter(|it| it.is_default || it.instance.name.is_some() || !it.options.is_empty());
        let mark = (!self.is_marked()).then(|| MARK.to_vec());
        let lines = mark
            .into_iter()
            .chain(self.other_lines.iter().cloned())
            .chain(entries.map(Entry::line));
        liblp::files::replace(
            path,
            &Vec::from_iter(lines.flat_map(|line| [line, b"\n".into()]).flatten()),
        )
    }

    pub fn has(&self, instance: &Instance) -> bool {
        self.entries.iter().any(|entry| entry.instance == *instance)
    }

    /// Those of its destination, then its own.
    pub fn options(&self, instance: &Instance) -> impl Iterator<Item = Word<'_>> {
        let whole = Instance::from(instance.destination.clone());
        let own = instance.name.is_some().then(|| instance.clone());
        let of =
            move |wanted: Instance| self.entries.iter().filter(move |it| it.instance == wanted);
        [whole].into_iter().chain(own).flat_map(of).flat_map(|it| &it.options).map(|it| Word(it))
    }

    /// A default that is no destination here is some other print system's.
    pub fn default_instance(&self, client: &mut Client) -> Result<Option<Instance>> {
        for entry in self.entries.iter().rev().filter(|entry| entry.is_default) {
            if let Some(found) = client.describe(Some(&entry.instance.destination))? {
                return Ok(Some(Instance { destination: found.name, ..entry.instance.clone() }));
            }
        }
        Ok(None)
    }

    /// Gives a new request the saved default, and the saved options ahead of its own.
    pub fn apply(
        &self,
        named: Option<Instance>,
        choices: &mut Choices,
        client: &mut Client,
    ) -> Result<()> {
        if let Some(instance) = named.as_ref().filter(|it| it.name.is_some() && !self.has(it)) {
            let remedy = format!("Make it with lpoptions -p {instance} -o KEY=VALUE.");
            return Err(Problem::new(format!("There is no instance \"{instance}\"."), remedy));
        }
        if self.entries.is_empty() {
            return Ok(());
        }
        let instance = match named.or(choices.destination.clone().map(Into::into)) {
            Some(instance) => Some(instance),
            None if let Some(instance) = self.default_instance(client)? => Some(instance),
            None => client.describe(None)?.map(|found| found.name.into()),
        };
        let Some(instance) = instance else { return Ok(()) };
        let mut words: Vec<_> = self.options(&instance).map(|word| word.0).collect();
        if !words.is_empty() {
            words.extend(choices.options.as_ref().map(Text::as_bytes));
            choices.options = Some(Text::new(bstr::join(" ", words).trim_ascii())?);
        }
        choices.destination = Some(instance.destination);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..<_>::default() })]

        #[test]
        fn a_line_that_is_written_again_means_the_same(line in "(Dest|default|#|x) [a-c/]{1,4}( [a-c='é]{1,5}){0,3}") {
            let saved = Saved::parse(line.as_bytes());
            prop_assert_eq!(saved.entries.len() + saved.other_lines.len(), 1);
            for entry in &saved.entries {
                let again = Entry::parse(&entry.line()).unwrap();
                prop_assert_eq!((again.instance, again.is_default, &again.options), (entry.instance.clone(), entry.is_default, &entry.options));
            }
        }
    }
}
