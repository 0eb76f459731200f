//! The values that options take. Each reads IPP's keywords and the usual ones of PPDs.

use std::str::FromStr;

/// The text is none of the values that the service knows for the option.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnknownValue;

/// Makes an enum that is read from the given words, in any case.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $($word:literal)|+,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($variant,)*
        }

        impl FromStr for $name {
            type Err = UnknownValue;

            fn from_str(text: &str) -> Result<Self, UnknownValue> {
                match text.to_ascii_lowercase().as_str() {
                    $($($word)|+ => Ok(Self::$variant),)*
                    _ => Err(UnknownValue),
                }
            }
        }
    };
}

choice! {
    /// Whether to print on the back of a sheet, and on which edge it is turned.
    Sides {
        One = "one-sided" | "none",
        TwoLongEdge = "two-sided-long-edge" | "duplexnotumble",
        TwoShortEdge = "two-sided-short-edge" | "duplextumble",
    }
}

choice! {
    /// Which way up the pages are on the sheet.
    Orientation {
        Portrait = "3" | "portrait",
        Landscape = "4" | "landscape",
        ReverseLandscape = "5" | "reverse-landscape",
        ReversePortrait = "6" | "reverse-portrait",
    }
}

choice! {
    /// How a page is sized for the sheet. `Auto` shrinks only a page that does not fit.
    Scaling {
        Auto = "auto",
        None = "none",
        Fit = "fit",
        Fill = "fill",
    }
}

choice! {
    /// Whether to print in colour.
    ColorMode {
        Auto = "auto",
        AutoMonochrome = "auto-monochrome",
        BiLevel = "bi-level",
        Color = "color" | "rgb" | "cmyk",
        Highlight = "highlight",
        Monochrome = "monochrome" | "gray",
        ProcessBiLevel = "process-bi-level",
        ProcessMonochrome = "process-monochrome",
    }
}

/// Which step of aligning a form a job is. The steps run on as if they were one job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alignment {
    First,
    Again,
    End,
}

/// A value that is the printer's to name, such as `face-up`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Keyword(Box<str>);

impl Keyword {
    /// RFC 8011, section 5.1.4.
    const MAX_LENGTH: usize = 255;

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Keyword {
    type Err = UnknownValue;

    fn from_str(text: &str) -> Result<Self, UnknownValue> {
        let is_word = (1..=Self::MAX_LENGTH).contains(&text.len())
            && text.bytes().all(|byte| byte.is_ascii_graphic());
        is_word.then(|| Self(text.into())).ok_or(UnknownValue)
    }
}

/// What is done to the printed sheets: a list such as `staple,punch`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finishings(Keyword);

impl Finishings {
    /// IPP's keywords or numbers.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.as_str().split(',')
    }
}

impl FromStr for Finishings {
    type Err = UnknownValue;

    fn from_str(text: &str) -> Result<Self, UnknownValue> {
        let list = Self(text.parse()?);
        let has_gap = list.iter().any(str::is_empty);
        if has_gap { Err(UnknownValue) } else { Ok(list) }
    }
}

/// Where the paper comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MediaSource {
    Auto,
    Manual,
    Envelope,
    /// Counted from 1.
    Tray(u32),
    /// A printer's own name, such as `Upper`. Boxed to keep the type small.
    Other(Box<Keyword>),
}

impl FromStr for MediaSource {
    type Err = UnknownValue;

    fn from_str(text: &str) -> Result<Self, UnknownValue> {
        let lower = text.to_ascii_lowercase();
        let tray = lower.strip_prefix("tray").map(|rest| rest.strip_prefix('-').unwrap_or(rest));
        Ok(match (lower.as_str(), tray.and_then(count)) {
            (_, Some(number)) => Self::Tray(number),
            ("auto", _) => Self::Auto,
            ("manual", _) => Self::Manual,
            ("envelope", _) => Self::Envelope,
            _ => Self::Other(Box::new(text.parse()?)),
        })
    }
}

/// A whole number above 0, in digits alone.
fn count(digits: &str) -> Option<u32> {
    digits.parse().ok().filter(|number| *number > 0 && !digits.starts_with('+'))
}

/// How many pages go on one side of a sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NumberUp(u32);

impl NumberUp {
    pub fn count(self) -> u32 {
        self.0
    }
}

impl FromStr for NumberUp {
    type Err = UnknownValue;

    fn from_str(text: &str) -> Result<Self, UnknownValue> {
        let pages = count(text).filter(|pages| [1, 2, 4, 6, 9, 16].contains(pages));
        pages.map(Self).ok_or(UnknownValue)
    }
}

/// Dots per inch, from `203dpi` or `600x1200dpi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resolution {
    pub across: u32,
    pub down: u32,
}

impl FromStr for Resolution {
    type Err = UnknownValue;

    fn from_str(text: &str) -> Result<Self, UnknownValue> {
        let lower = text.to_ascii_lowercase();
        let dots = lower.strip_suffix("dpi").ok_or(UnknownValue)?;
        let (across, down) = dots.split_once('x').unwrap_or((dots, dots));
        let (across, down) = count(across).zip(count(down)).ok_or(UnknownValue)?;
        Ok(Self { across, down })
    }
}
