//! The values that options take. Each reads IPP's keywords and the usual ones of PPDs.

use std::fmt::{self, Display};
use std::str::FromStr;

/// Each unit in hundredths of a millimetre.
pub const UNITS: [(&str, f64); 4] = [("mm", 100.0), ("cm", 1000.0), ("in", 2540.0), ("pt", POINT)];
pub const POINT: f64 = 2540.0 / 72.0;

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

        impl $name {
            /// As IPP has it.
            pub fn keyword(self) -> &'static str {
                match self {
                    $(Self::$variant => [$($word),+][0],)*
                }
            }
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

choice! {
    /// How a label printer finds the start of a label.
    Tracking {
        Gap = "gap" | "web",
        Mark = "mark",
        Continuous = "continuous",
    }
}

choice! {
    /// What a label printer does with a finished label.
    LabelMode {
        Tear = "tear" | "tear-off",
        Peel = "peel" | "peel-off",
        Cut = "cut" | "cutter",
    }
}

choice! {
    /// How a receipt is cut off. `EachPage` is a partial cut after each page.
    Cut {
        Partial = "partial" | "yes" | "true",
        Full = "full",
        EachPage = "page",
        None = "none" | "no" | "false",
    }
}

choice! {
    /// The cash drawer that a receipt opens.
    Drawer {
        First = "1" | "yes" | "true",
        Second = "2",
        None = "none" | "no" | "false",
    }
}

impl ColorMode {
    pub fn is_grey(self) -> bool {
        !matches!(self, Self::Auto | Self::Color | Self::Highlight)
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

    /// As a kind of paper: in the words of printers, where IPP has others.
    pub fn as_media_type(&self) -> &str {
        match self.as_str() {
            "stationery" | "plain" => "Plain",
            "stationery-letterhead" | "letterhead" => "Letterhead",
            "stationery-preprinted" | "preprinted" => "Preprinted",
            "stationery-heavyweight" => "Heavy",
            "labels" => "Labels",
            "envelope" => "Envelope",
            "cardstock" => "Cardstock",
            "transparency" => "Transparency",
            other => other,
        }
    }

    /// As an output bin: 1 for the usual one, 2 for the one at the back, and so on.
    pub fn as_bin_number(&self) -> Option<u32> {
        let name = self.0.to_ascii_lowercase();
        match name.as_str() {
            "face-down" | "top" | "upper" => Some(1),
            "face-up" | "rear" | "lower" => Some(2),
            _ => {
                let number = ["mailbox-", "stacker-"].iter().find_map(|it| name.strip_prefix(it));
                count(number?).filter(|number| *number < 50).map(|number| number + 2)
            }
        }
    }

    /// As a paper source: the number for PCL's `ESC & l # H`.
    pub fn as_pcl_source(&self) -> Option<u32> {
        match self.0.to_ascii_lowercase().as_str() {
            "main" | "upper" | "top" => Some(1),
            "lower" | "bottom" | "alternate" | "by-pass-tray" => Some(4),
            "large-capacity" | "largecapacity" => Some(5),
            number => count(number).filter(|number| *number < 100),
        }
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

    pub fn is_none(&self) -> bool {
        self.iter().all(|it| matches!(it, "none" | "3"))
    }

    /// Whether it asks for a staple in the usual corner, and no more.
    pub fn staples(&self) -> bool {
        self.iter().all(|it| matches!(it, "staple" | "staple-top-left" | "4" | "20"))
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
            ("auto" | "default", _) => Self::Auto,
            ("manual", _) => Self::Manual,
            ("envelope", _) => Self::Envelope,
            _ => Self::Other(Box::new(text.parse()?)),
        })
    }
}

impl Display for MediaSource {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => out.write_str("auto"),
            Self::Manual => out.write_str("manual"),
            Self::Envelope => out.write_str("envelope"),
            Self::Tray(number) => write!(out, "tray-{number}"),
            Self::Other(name) => out.write_str(name.as_str()),
        }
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

/// A short distance either way, such as `-1.5mm` or `0.1in`, in hundredths of a millimetre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offset(pub i32);

impl FromStr for Offset {
    type Err = UnknownValue;

    fn from_str(text: &str) -> Result<Self, UnknownValue> {
        const LONGEST: f64 = 5000.0;
        let lower = text.to_ascii_lowercase();
        let measured =
            UNITS.iter().find_map(|(name, unit)| Some((lower.strip_suffix(name)?, *unit)));
        let (number, unit) =
            measured.or((text == "0").then_some(("0", 0.0))).ok_or(UnknownValue)?;
        let distance = number.parse::<f64>().map_err(|_| UnknownValue)? * unit;
        (distance.abs() <= LONGEST).then(|| Self(distance.round() as i32)).ok_or(UnknownValue)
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
