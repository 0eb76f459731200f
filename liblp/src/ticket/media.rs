//! Paper sizes, by name or by measure.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::values::{POINT, UNITS, UnknownValue};
use crate::language::Language;

/// A paper that office printers know by name.
pub struct OfficeSize {
    /// As PPDs have it.
    pub name: &'static str,
    /// As PWG 5101.1 has it.
    pub standard: &'static str,
    pub pjl: &'static str,
    pub pcl: u32,
}

const fn size(
    name: &'static str,
    standard: &'static str,
    pjl: &'static str,
    pcl: u32,
) -> OfficeSize {
    OfficeSize { name, standard, pjl, pcl }
}

pub static OFFICE_SIZES: [OfficeSize; 15] = [
    size("A3", "iso_a3_297x420mm", "A3", 27),
    size("A4", "iso_a4_210x297mm", "A4", 26),
    size("A5", "iso_a5_148x210mm", "A5", 25),
    size("Letter", "na_letter_8.5x11in", "LETTER", 2),
    size("Legal", "na_legal_8.5x14in", "LEGAL", 3),
    size("A6", "iso_a6_105x148mm", "A6", 24),
    size("B5", "jis_b5_182x257mm", "JISB5", 45),
    size("Executive", "na_executive_7.25x10.5in", "EXECUTIVE", 1),
    size("Statement", "na_invoice_5.5x8.5in", "STATEMENT", 15),
    size("Tabloid", "na_ledger_11x17in", "LEDGER", 6),
    size("Env10", "na_number-10_4.125x9.5in", "COM10", 81),
    size("EnvMonarch", "na_monarch_3.875x7.5in", "MONARCH", 80),
    size("EnvDL", "iso_dl_110x220mm", "DL", 90),
    size("EnvC5", "iso_c5_162x229mm", "C5", 91),
    size("EnvC6", "iso_c6_114x162mm", "C6", 92),
];

/// 100 metres.
const LONGEST: f64 = 1e7;

/// The size of the paper, in hundredths of a millimetre as IPP has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Media {
    pub width: u32,
    /// None for a roll.
    pub length: Option<u32>,
}

pub(super) fn standard_name(short: &str) -> Option<&'static str> {
    let is_it =
        |size: &&OfficeSize| [size.name, size.pjl].iter().any(|it| it.eq_ignore_ascii_case(short));
    OFFICE_SIZES.iter().find(is_it).map(|size| size.standard)
}

fn distance(number: &str, unit: f64) -> Option<u32> {
    let is_decimal = number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let distance = (number.parse::<f64>().ok()? * unit).round();
    (is_decimal && (1.0..=LONGEST).contains(&distance)).then_some(distance as u32)
}

impl Media {
    /// In hundredths of a millimetre.
    pub const POINT: f64 = POINT;

    /// What a label or receipt printer has, unless it is told otherwise.
    pub fn usual_for(language: Language) -> Option<Self> {
        match language {
            Language::Zpl | Language::Epl => Some(Self { width: 10_160, length: Some(15_240) }),
            Language::Escpos => Some(Self { width: 8000, length: None }),
            _ => None,
        }
    }

    pub fn in_points(width: f64, length: f64) -> Self {
        Self {
            width: (width * POINT).round() as u32,
            length: Some((length * POINT).round() as u32),
        }
    }

    /// Within a millimetre, since sizes are rounded on their way.
    pub fn is_near(self, other: Self) -> bool {
        let lengths = (self.length.unwrap_or(0), other.length.unwrap_or(0));
        self.width.abs_diff(other.width) <= 100 && lengths.0.abs_diff(lengths.1) <= 100
    }

    pub fn office(self) -> Option<&'static OfficeSize> {
        OFFICE_SIZES
            .iter()
            .find(|size| Self::read(size.standard).is_some_and(|it| it.is_near(self)))
    }

    fn sheet((width, length): (&str, &str), unit: f64) -> Option<Self> {
        Some(Self { width: distance(width, unit)?, length: Some(distance(length, unit)?) })
    }

    /// `4x6in`, or `80mm` for a roll.
    fn measured(size: &str) -> Option<Self> {
        let (numbers, unit) =
            UNITS.iter().find_map(|(name, unit)| Some((size.strip_suffix(name)?, *unit)))?;
        match numbers.split_once('x') {
            // PWG 5101.1 gives a roll the length 0.
            Some((width, "0")) => Some(Self { width: distance(width, unit)?, length: None }),
            Some(sides) => Self::sheet(sides, unit),
            None => Some(Self { width: distance(numbers, unit)?, length: None }),
        }
    }

    fn read(name: &str) -> Option<Self> {
        if let Some(size) = name.strip_prefix("custom.") {
            return Self::measured(size).or_else(|| Self::sheet(size.split_once('x')?, POINT));
        }
        // A PWG name ends in its size.
        Self::measured(name.rsplit('_').next()?)
            .or_else(|| Self::sheet(name.strip_prefix('w')?.split_once('h')?, POINT))
    }
}

impl FromStr for Media {
    type Err = UnknownValue;

    fn from_str(text: &str) -> Result<Self, UnknownValue> {
        let name = standard_name(text).unwrap_or(text);
        Self::read(&name.to_ascii_lowercase()).ok_or(UnknownValue)
    }
}
