//! Paper sizes, by name or by measure.

use std::str::FromStr;

use super::values::UnknownValue;

/// The short names that an IPP printer gets in their PWG 5101.1 form.
const COMMON_NAMES: [(&str, &str); 5] = [
    ("a3", "iso_a3_297x420mm"),
    ("a4", "iso_a4_210x297mm"),
    ("a5", "iso_a5_148x210mm"),
    ("letter", "na_letter_8.5x11in"),
    ("legal", "na_legal_8.5x14in"),
];

const OTHER_NAMES: [(&str, &str); 14] = [
    ("a6", "iso_a6_105x148mm"),
    ("executive", "na_executive_7.25x10.5in"),
    ("statement", "na_invoice_5.5x8.5in"),
    ("tabloid", "na_ledger_11x17in"),
    ("env10", "na_number-10_4.125x9.5in"),
    ("com10", "na_number-10_4.125x9.5in"),
    ("envmonarch", "na_monarch_3.875x7.5in"),
    ("monarch", "na_monarch_3.875x7.5in"),
    ("envdl", "iso_dl_110x220mm"),
    ("dl", "iso_dl_110x220mm"),
    ("envc5", "iso_c5_162x229mm"),
    ("c5", "iso_c5_162x229mm"),
    ("envc6", "iso_c6_114x162mm"),
    ("c6", "iso_c6_114x162mm"),
];

/// Each unit in hundredths of a millimetre.
const UNITS: [(&str, f64); 4] = [("mm", 100.0), ("cm", 1000.0), ("in", 2540.0), ("pt", POINT)];
const POINT: f64 = 2540.0 / 72.0;
/// 100 metres.
const LONGEST: f64 = 1e7;

/// The size of the paper, in hundredths of a millimetre as IPP has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Media {
    pub width: u32,
    /// None for a roll.
    pub length: Option<u32>,
}

fn look_up(names: &[(&str, &'static str)], short: &str) -> Option<&'static str> {
    names.iter().find(|(name, _)| name.eq_ignore_ascii_case(short)).map(|(_, standard)| *standard)
}

pub(super) fn standard_name(short: &str) -> Option<&'static str> {
    look_up(&COMMON_NAMES, short)
}

fn distance(number: &str, unit: f64) -> Option<u32> {
    let is_decimal = number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let distance = (number.parse::<f64>().ok()? * unit).round();
    (is_decimal && (1.0..=LONGEST).contains(&distance)).then_some(distance as u32)
}

impl Media {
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
        let name = standard_name(text).or_else(|| look_up(&OTHER_NAMES, text)).unwrap_or(text);
        Self::read(&name.to_ascii_lowercase()).ok_or(UnknownValue)
    }
}
