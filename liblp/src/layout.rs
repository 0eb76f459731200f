//! Pitch and page size, and page lists.

use std::fmt::{self, Display};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Problem, Result};

/// What a [`Scaled`] number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// Lines or columns for a size; per inch for a pitch.
    Plain,
    Inch,
    Centimetre,
}

/// A positive decimal with an optional unit, kept to three places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scaled {
    thousandths: u32,
    pub unit: Unit,
}

impl Scaled {
    pub const fn plain(whole: u16) -> Self {
        Self { thousandths: whole as u32 * 1000, unit: Unit::Plain }
    }

    pub fn from_value(value: f64, unit: Unit) -> Option<Self> {
        let thousandths = (value * 1000.0).round();
        (1.0..=1e9).contains(&thousandths).then_some(Self { thousandths: thousandths as u32, unit })
    }

    pub fn value(self) -> f64 {
        f64::from(self.thousandths) / 1000.0
    }
}

impl FromStr for Scaled {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let unit = match text[digits.len()..].to_ascii_lowercase().as_str() {
            "" => Some(Unit::Plain),
            "i" | "in" => Some(Unit::Inch),
            "c" | "cm" => Some(Unit::Centimetre),
            _ => None,
        };
        let digits = digits.trim_end();
        let decimal = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        unit.filter(|_| decimal)
            .and_then(|unit| Self::from_value(digits.parse().ok()?, unit))
            .ok_or_else(|| {
                Problem::bad_value(
                    "scaled number",
                    text,
                    "Give a number above 0, with a decimal point if any, and i for inches or c \
                     for centimetres, such as 66, 8.5i or 21c.",
                )
            })
    }
}

impl Display for Scaled {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = match self.unit {
            Unit::Plain => "",
            Unit::Inch => "i",
            Unit::Centimetre => "c",
        };
        write!(out, "{}{suffix}", self.value())
    }
}

crate::serde_as_text!(Scaled);

/// Characters per inch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pitch {
    Exactly(Scaled),
    /// As many as the printer can do.
    Compressed,
}

impl FromStr for Pitch {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "pica" => Self::Exactly(Scaled::plain(10)),
            "elite" => Self::Exactly(Scaled::plain(12)),
            // 9999 is how the classic files store it.
            "compressed" | "9999" => Self::Compressed,
            _ => Self::Exactly(text.parse()?),
        })
    }
}

impl Display for Pitch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exactly(pitch) => pitch.fmt(out),
            Self::Compressed => out.write_str("compressed"),
        }
    }
}

crate::serde_as_text!(Pitch);

/// The four settings that a printer, a form or a user may give.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout {
    pub cpi: Option<Pitch>,
    pub lpi: Option<Scaled>,
    pub width: Option<Scaled>,
    pub length: Option<Scaled>,
}

impl Layout {
    /// Sets one of the four keys; an empty value resets it. Returns false for any other key.
    pub fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        fn parse<T: FromStr<Err = Problem>>(key: &str, value: &str) -> Result<Option<T>> {
            let parsed = (!value.is_empty()).then(|| value.parse()).transpose();
            parsed.map_err(|problem: Problem| problem.at(key))
        }
        match key {
            "cpi" => self.cpi = parse(key, value)?,
            "lpi" => self.lpi = parse(key, value)?,
            "width" => self.width = parse(key, value)?,
            "length" => self.length = parse(key, value)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Fills what is unset from `defaults`.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            cpi: self.cpi.or(defaults.cpi),
            lpi: self.lpi.or(defaults.lpi),
            width: self.width.or(defaults.width),
            length: self.length.or(defaults.length),
        }
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// The settings that are given, as key and value, in the order interfaces get them.
    pub fn entries(self) -> impl Iterator<Item = (&'static str, String)> {
        let text = |value: Option<Scaled>| value.map(|value| value.to_string());
        [
            ("cpi", self.cpi.map(|cpi| cpi.to_string())),
            ("lpi", text(self.lpi)),
            ("width", text(self.width)),
            ("length", text(self.length)),
        ]
        .into_iter()
        .filter_map(|(key, value)| Some((key, value?)))
    }
}

/// Pages to print, such as `1,4,6-8,14-`, kept as typed for the filter that takes them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PageList {
    text: String,
    ranges: Vec<(u64, u64)>,
}

impl PageList {
    /// Pages count from 1.
    pub fn contains(&self, page: u64) -> bool {
        self.ranges.iter().any(|&(first, last)| (first..=last).contains(&page))
    }

    /// The first `count` pages of a list, or of all.
    pub fn start_of(list: Option<&Self>, count: usize) -> Self {
        let ranges = list.map_or(&[(1, u64::MAX)][..], Self::ranges);
        let pages: std::collections::BTreeSet<_> =
            ranges.iter().flat_map(|&(first, last)| (first..=last).take(count)).collect();
        let pages = || pages.iter().take(count);
        Self {
            text: crate::name::join(pages(), ","),
            ranges: pages().map(|&it| (it, it)).collect(),
        }
    }

    /// The first and last page of each.
    pub fn ranges(&self) -> &[(u64, u64)] {
        &self.ranges
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }
}

impl FromStr for PageList {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let bound = |digits: &str, open: u64| match digits {
            "" => Some(open),
            _ if digits.starts_with('+') => None,
            _ => digits.parse().ok().filter(|&page| page > 0),
        };
        let range = |item: &str| {
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            let range = (bound(first, 1)?, bound(last, u64::MAX)?);
            (item != "-" && range.0 <= range.1).then_some(range)
        };
        let items: Vec<_> = crate::name::list_items(text).collect();
        match items.iter().copied().map(range).collect::<Option<Vec<_>>>() {
            Some(ranges) if !ranges.is_empty() && text.len() <= crate::text::MAX_TEXT_LENGTH => {
                Ok(Self { text: items.join(","), ranges })
            }
            _ => Err(Problem::bad_value(
                "page list",
                text,
                "Give pages from 1 and rising ranges, such as 1,4,6-8,14-.",
            )),
        }
    }
}

impl Display for PageList {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

crate::serde_as_text!(PageList);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaled_numbers_show_three_places_at_most() {
        for (typed, shown) in
            [("66", "66"), ("8.50i", "8.5i"), ("2.54321c", "2.543c"), (".5I", "0.5i")]
        {
            assert_eq!(typed.parse::<Scaled>().unwrap().to_string(), shown);
        }
        for bad in ["", "0", "-1", "1e3", "inf", "8,5i", "i", "1x", "99999999999"] {
            assert!(bad.parse::<Scaled>().is_err(), "{bad}");
        }
    }

    #[test]
    fn page_lists_have_open_ends() {
        let pages: PageList = "-2 4,6-7,14-".parse().unwrap();
        let chosen: Vec<_> = (1..=15).filter(|&page| pages.contains(page)).collect();
        assert_eq!(chosen, [1, 2, 4, 6, 7, 14, 15]);
        for bad in ["", "-", "0", "5-3", "1;id", "1-2-3"] {
            assert!(bad.parse::<PageList>().is_err(), "{bad}");
        }
    }
}
