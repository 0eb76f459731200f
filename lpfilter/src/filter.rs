//! One filter: what it converts, where it may run, and its command.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::sync::Arc;

use liblp::{Name, Problem, Result, Text, decode, name};

use crate::template::{Keyword, Template};

/// In a list of types, stands for the types of the printer at hand.
pub const TERMINFO: &str = "terminfo";

/// A filter's definition.
#[derive(Clone, Debug)]
pub struct Filter {
    pub name: Name,
    pub input_types: NameList,
    pub output_types: NameList,
    pub printer_types: NameList,
    pub printers: NameList,
    pub speed: Speed,
    pub command: Text,
    pub templates: Vec<Template>,
}

/// Filters in the order of their names.
pub type FiltersByName = BTreeMap<Name, Arc<Filter>>;

impl Filter {
    /// Whether it takes the job's options, and so is only for printers that jobs are rendered for.
    pub fn renders(&self) -> bool {
        self.templates.iter().any(|template| template.keyword() == Keyword::Options)
    }

    pub fn has_template_for(&self, keyword: Keyword, value: &[u8]) -> bool {
        self.templates.iter().any(|template| template.matches(keyword, value))
    }
}

/// The filter type, which says when a filter runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Speed {
    /// Runs ahead of time, without the printer.
    #[default]
    Slow,
    /// Runs inside the interface and writes to the port.
    Fast,
}

impl Speed {
    pub fn parse(text: &[u8]) -> Result<Self> {
        match &text.trim_ascii().to_ascii_lowercase()[..] {
            b"slow" | b"" => Ok(Self::Slow),
            b"fast" => Ok(Self::Fast),
            _ => Err(Problem::bad_value("filter type", decode::lossy(text), "Use slow or fast.")),
        }
    }
}

impl Display for Speed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if *self == Self::Slow { "slow" } else { "fast" })
    }
}

/// Types or printers. No names means `any`.
#[derive(Clone, Debug, Default)]
pub struct NameList(Vec<Name>);

impl NameList {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let names = Name::parse_list(&decode::lossy(text))?;
        let is_any = names.iter().any(|name| name.eq_ignore_ascii_case("any") || name.is_all());
        Ok(Self(if is_any { Vec::new() } else { names }))
    }

    pub fn names(&self) -> &[Name] {
        &self.0
    }

    pub fn is_any(&self) -> bool {
        self.0.is_empty()
    }

    pub fn admits(&self, name: &str) -> bool {
        self.is_any() || self.0.iter().any(|listed| listed == name)
    }
}

impl Display for NameList {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_any() { out.write_str("any") } else { out.write_str(&name::join(&self.0, ",")) }
    }
}

pub fn parse_command(text: &[u8]) -> Result<Text> {
    match text.trim_ascii() {
        [] => Err(Problem::new("The command is empty.", "Give the shell command to run.")),
        command => Text::new(command),
    }
}
