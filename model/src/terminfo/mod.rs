//! What terminfo says about a printer type.

pub mod builtin;
mod compiled;
mod expand;

use std::path::{Path, PathBuf};

use liblp::language::Language;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Name, Problem, Result};
use terminfo::{Database, Value};

pub use expand::expand;

/// Selectable character sets are numbered from 0 to this.
pub const LAST_CHARSET: i32 = 63;

/// A printer's terminfo entry, as `lpadmin -T` names it.
#[derive(Debug)]
pub struct PrinterType {
    pub name: Name,
    entry: Database,
}

/// Where entries are looked for. `TERMINFO` and `HOME` belong to whoever started the process,
/// and are not among them.
pub fn directories(paths: &Paths) -> Vec<PathBuf> {
    let system = ["/etc/terminfo", "/lib/terminfo", "/usr/share/terminfo", "/usr/lib/terminfo"];
    let own = paths.prefix().map(|_| paths.join("etc/terminfo"));
    own.into_iter().chain(system.map(PathBuf::from)).chain([paths.terminfo()]).collect()
}

impl PrinterType {
    /// An installed entry wins over one of ours with the same name.
    pub fn load(name: &Name, paths: &Paths) -> Result<Self> {
        if name == "unknown" {
            return Ok(Self::unknown(name.clone()));
        }
        let relative = Path::new(&name[..1]).join(name.as_str());
        let mut files = directories(paths).into_iter().map(|directory| directory.join(&relative));
        let compiled = match files.find(|file| file.is_file()) {
            Some(file) => std::fs::read(&file).on_file("read", &file)?,
            None => builtin::compiled(name).ok_or_else(|| {
                Problem::new(
                    format!("The printer type \"{name}\" is not in the terminfo database."),
                    "Use pcl, PS, pdf, escp or proprinter, install ncurses-term, or add it with tic.",
                )
            })?,
        };
        let entry = compiled::read(&compiled).ok_or_else(|| {
            Problem::new(
                format!("The terminfo entry of the printer type \"{name}\" is damaged."),
                "Compile it again with tic.",
            )
        })?;
        Ok(Self { name: name.clone(), entry })
    }

    /// A type that can do nothing but take data.
    pub fn unknown(name: Name) -> Self {
        let mut entry = Database::new();
        entry.name("unknown");
        Self { name, entry: entry.build().expect("the entry has a name") }
    }

    pub fn is_unknown(&self) -> bool {
        self.entry.name() == "unknown"
    }

    pub fn language(&self) -> Option<Language> {
        Language::of_type(&self.name)
    }

    /// Whether it takes no plain text, so that a filter sets any pitch and size.
    pub fn takes_only_pages(&self) -> bool {
        self.language().is_some_and(|language| !language.prints_text())
    }

    pub fn is_postscript(&self) -> bool {
        self.language() == Some(Language::PostScript)
    }

    /// Face-up PostScript printers, which get the last page first.
    pub fn reverses_pages(&self) -> bool {
        matches!(self.name.as_str(), "PS-r" | "PS-br" | "PSR")
    }

    pub fn reports_status(&self) -> bool {
        matches!(self.name.as_str(), "PS" | "PS-r" | "PSR")
    }

    pub fn has_wheels(&self) -> bool {
        self.entry.raw("daisy").is_some()
    }

    /// A number that is given and above 0.
    pub fn number(&self, capability: &str) -> Option<i32> {
        match self.entry.raw(capability)? {
            Value::Number(number) if *number > 0 => Some(*number),
            _ => None,
        }
    }

    /// A control string with its parameters filled in; `None` if that leaves nothing.
    pub fn control(&self, capability: &str, parameters: &[i32]) -> Option<Vec<u8>> {
        match self.entry.raw(capability)? {
            Value::String(template) => Some(expand(template, parameters)).filter(|s| !s.is_empty()),
            _ => None,
        }
    }

    /// The selectable character sets that have names, with their numbers.
    pub fn charset_names(&self) -> impl Iterator<Item = (i32, Name)> {
        (0..=LAST_CHARSET).filter_map(|number| {
            let name = self.control("csnm", &[number])?;
            Some((number, str::from_utf8(&name).ok()?.parse().ok()?))
        })
    }

    /// The number of `csN` or of a terminfo name.
    pub fn charset_number(&self, name: &str) -> Option<i32> {
        let numbered = name.strip_prefix("cs").and_then(|digits| digits.parse().ok());
        numbered.filter(|number| (0..=LAST_CHARSET).contains(number)).or_else(|| {
            self.charset_names().find(|(_, known)| known == name).map(|(number, _)| number)
        })
    }
}
