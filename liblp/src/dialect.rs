//! Whose flags and formats the shared command names follow where the systems disagree.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::LazyLock;

use crate::paths::Paths;
use crate::{Problem, Result, decode};

/// A family of print commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Aix,
    Cups,
    SystemV,
}

impl FromStr for Dialect {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_ascii_lowercase().as_str() {
            "aix" => Ok(Self::Aix),
            "cups" => Ok(Self::Cups),
            "sysv" | "systemv" => Ok(Self::SystemV),
            _ => Err(Problem::bad_value("dialect", text.trim(), "Use aix, cups or sysv.")),
        }
    }
}

impl Dialect {
    /// Where the machine's choice is kept.
    pub fn file() -> Result<PathBuf> {
        Ok(Paths::from_environment()?.etc().join("dialect"))
    }

    fn read() -> Result<Self> {
        if let Some(value) = std::env::var_os("LP_DIALECT").filter(|value| !value.is_empty()) {
            return value.to_string_lossy().parse().map_err(|it: Problem| it.at("LP_DIALECT"));
        }
        let path = Self::file()?;
        let Ok(stored) = std::fs::read(&path) else { return Ok(Self::SystemV) };
        let parsed = decode::lossy(&decode::normalise(&stored)).parse();
        parsed.map_err(|problem: Problem| problem.at(path.display()))
    }

    pub fn in_force() -> Result<Self> {
        static IN_FORCE: LazyLock<Result<Dialect>> = LazyLock::new(Dialect::read);
        IN_FORCE.clone()
    }

    pub fn is_cups() -> bool {
        Self::in_force() == Ok(Self::Cups)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Aix => "AIX",
            Self::Cups => "CUPS",
            Self::SystemV => "SystemV",
        }
    }
}
