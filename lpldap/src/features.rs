//! The languages and facilities by which printers are searched for.

use liblp::media_type::MediaType;
use liblp::name::{join, list_items};
use liblp::{Problem, Result};

use crate::entry::{Entry, boolean};
use crate::schema::attribute::{COLOR, FEATURES, FORMATS, SIDES};

const LANGUAGES: [&str; 10] =
    ["AUTOSW", "PCL", "PCLXL", "POSTSCRIPT", "PDF", "TEXT", "ESCP", "PJL", "SIMPLE", "OTHER"];
const FACILITIES: [&str; 4] = ["COLOR", "DUPLEX", "TRAYS", "FINISH"];

/// A printer language or a facility, by its name in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Feature(&'static str);

impl Feature {
    pub fn parse(word: &str) -> Result<Self> {
        let known = || LANGUAGES.into_iter().chain(FACILITIES);
        known().find(|name| name.eq_ignore_ascii_case(word)).map(Self).ok_or_else(|| {
            Problem::bad_value(
                "language or facility",
                word,
                format!("Use {}.", join(known(), ", ")),
            )
        })
    }

    pub fn parse_list(list: &str) -> Result<Vec<Self>> {
        list_items(list).map(Self::parse).collect()
    }

    /// The languages that a content type or printer type stands for.
    pub fn of_type(name: &str) -> Vec<Self> {
        match name {
            "any" => vec![Self("AUTOSW")],
            "simple" => vec![Self("SIMPLE"), Self("TEXT")],
            _ if name.starts_with("PS") => vec![Self("POSTSCRIPT")],
            _ => Self::parse(name).into_iter().collect(),
        }
    }

    pub fn as_str(self) -> &'static str {
        self.0
    }
}

/// Also says them in the standard attributes, as far as those can.
pub fn set_features(entry: &mut Entry, features: &[Feature]) {
    let has = |name| features.contains(&Feature(name));
    let languages = LANGUAGES.into_iter().filter(|name| has(name));
    let formats = languages.filter_map(MediaType::of_language).map(|format| format.name);
    let sides = ["one-sided", "two-sided-long-edge", "two-sided-short-edge"];
    entry.set(FEATURES, features.iter().map(|feature| feature.0));
    entry.set(FORMATS, formats);
    entry.set(COLOR, has("COLOR").then_some(boolean(true)));
    entry.set(SIDES, sides.iter().filter(|_| has("DUPLEX")));
}
