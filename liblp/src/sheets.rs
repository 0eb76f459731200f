//! What a form adds to each page: overlays, and further parts as carbon paper once made them.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::Text;

/// Names the file of [`SheetFiles`] in the renderer's environment.
pub const VARIABLE: &str = "LP_FORM_SHEETS";
pub const MOST_PARTS: u8 = 9;
/// Of all of one form's overlays.
pub const MOST_BYTES: usize = 16 << 20;

/// Where an overlay goes. Parts count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Place {
    EveryPage(u8),
    FirstPage(u8),
    Back,
}

/// As the heading of a definition.
impl Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EveryPage(1) => out.write_str("Overlay"),
            Self::FirstPage(1) => out.write_str("First page overlay"),
            Self::EveryPage(part) => write!(out, "Part {part} overlay"),
            Self::FirstPage(part) => write!(out, "Part {part} first page overlay"),
            Self::Back => out.write_str("Back overlay"),
        }
    }
}

/// The sheets that one page of a job becomes.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sheets {
    /// At least 1.
    pub parts: u8,
    /// The names of PDFs. The service's own copies are in the form's directory.
    pub overlays: BTreeMap<Place, Text>,
    /// For the parts that have one of their own.
    pub trays: BTreeMap<u8, u32>,
}

impl Default for Sheets {
    fn default() -> Self {
        Self { parts: 1, overlays: BTreeMap::new(), trays: BTreeMap::new() }
    }
}

/// Tells apart what differs, within one release.
pub fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

impl Sheets {
    /// Whether each page is one sheet, as it is.
    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    pub fn back(&self) -> Option<&Text> {
        self.overlays.get(&Place::Back)
    }

    /// A part without overlays of its own has those of the first.
    pub fn overlay(&self, part: u8, is_first_page: bool) -> Option<&Text> {
        let of = |part| {
            let first = self.overlays.get(&Place::FirstPage(part)).filter(|_| is_first_page);
            first.or(self.overlays.get(&Place::EveryPage(part)))
        };
        of(part).or(of(1))
    }

    /// Drops what the parts above `parts` had.
    pub fn set_parts(&mut self, parts: u8) {
        self.parts = parts;
        self.trays.retain(|part, _| *part <= parts);
        self.overlays.retain(|place, _| match place {
            Place::EveryPage(part) | Place::FirstPage(part) => *part <= parts,
            Place::Back => true,
        });
    }

    /// Headings and values, as in a definition.
    pub fn description(&self) -> impl Iterator<Item = (String, String)> {
        let parts = (self.parts > 1).then(|| ("Number of parts".into(), self.parts.to_string()));
        let overlays = self.overlays.iter().map(|(it, name)| (it.to_string(), name.to_string()));
        let trays =
            self.trays.iter().map(|(it, tray)| (format!("Part {it} tray"), tray.to_string()));
        parts.into_iter().chain(overlays).chain(trays)
    }
}

/// The contents of overlays, by their names.
pub type Overlays = BTreeMap<Text, Vec<u8>>;

/// All that the renderer needs of a form. Users cannot read the form's own files.
#[derive(Serialize, Deserialize)]
pub struct SheetFiles {
    pub sheets: Sheets,
    pub overlays: Overlays,
}
