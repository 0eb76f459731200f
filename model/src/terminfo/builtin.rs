//! Entries for today's printer languages, which ncurses lacks.

use super::compiled;

struct Entry {
    /// Names, then a description, separated by `|`.
    title: &'static str,
    columns: i16,
    lines: i16,
    strings: &'static [(&'static str, &'static str)],
}

const COMMON: [(&str, &str); 4] = [("cr", "\r"), ("cud1", "\n"), ("ff", "\x0c"), ("ht", "\t")];

const PCL: &[(&str, &str)] = &[
    ("is2", "\x1bE"),
    ("cpi", "%?%p1%{17}%=%t\x1b(s16.67H%e%p1%{21}%<%t\x1b(s%p1%dH%;"),
    ("lpi", "%?%{48}%p1%m%!%t\x1b&l%p1%dD%;"),
    ("slines", "\x1b&l%p1%dF"),
    ("mgc", "\x1b9"),
    ("smglp", "\x1b&a%p1%dL"),
    ("smgrp", "\x1b&a%p1%dM"),
    (
        "csnm",
        "%?%p1%{0}%=%tdefault%e%p1%{1}%=%tusascii%e%p1%{2}%=%troman8%e%p1%{3}%=%tlatin1\
         %e%p1%{4}%=%tlatin2%e%p1%{5}%=%tlatin9%e%p1%{6}%=%tcp437%e%p1%{7}%=%tcp850\
         %e%p1%{8}%=%tcp852%e%p1%{9}%=%tcp858%e%p1%{10}%=%tcp1252%;",
    ),
    (
        "scs",
        "%?%p1%{1}%=%t\x1b(0U%e%p1%{2}%=%t\x1b(8U%e%p1%{3}%=%t\x1b(0N%e%p1%{4}%=%t\x1b(2N\
         %e%p1%{5}%=%t\x1b(9N%e%p1%{6}%=%t\x1b(10U%e%p1%{7}%=%t\x1b(12U%e%p1%{8}%=%t\x1b(17U\
         %e%p1%{9}%=%t\x1b(13U%e%p1%{10}%=%t\x1b(19U%;",
    ),
];

const FORM_LENGTH: (&str, &str) = ("slines", "%?%p1%{128}%<%t\x1bC%p1%c%;");

const ESC_P: &[(&str, &str)] = &[
    ("is2", "\x1b@"),
    (
        "cpi",
        "%?%p1%{10}%=%t\x12\x1bP%e%p1%{12}%=%t\x12\x1bM%e%p1%{15}%=%t\x12\x1bg\
         %e%p1%{17}%=%t\x1bP\x0f%e%p1%{20}%=%t\x1bM\x0f%;",
    ),
    // Other spacings are counted in units that differ between 9-pin and 24-pin printers.
    ("lpi", "%?%p1%{6}%=%t\x1b2%e%p1%{8}%=%t\x1b0%;"),
    FORM_LENGTH,
    ("smglp", "\x1bl%p1%c"),
    ("smgrp", "%?%p1%{255}%<%t\x1bQ%p1%{1}%+%c%;"),
    ("swidm", "\x1bW1"),
    ("rwidm", "\x1bW0"),
    (
        "csnm",
        "%?%p1%{0}%=%tusa%e%p1%{1}%=%tfrance%e%p1%{2}%=%tgermany%e%p1%{3}%=%tuk\
         %e%p1%{4}%=%tdenmark%e%p1%{5}%=%tsweden%e%p1%{6}%=%titaly%e%p1%{7}%=%tspain\
         %e%p1%{8}%=%tjapan%e%p1%{9}%=%tnorway%e%p1%{10}%=%tdenmark2%e%p1%{11}%=%tspain2\
         %e%p1%{12}%=%tlatinamerica%;",
    ),
    ("scs", "%?%p1%{13}%<%t\x1bR%p1%c%;"),
];

const PROPRINTER: &[(&str, &str)] = &[
    // The language has no reset: 10 cpi, single width, 6 lpi.
    ("is2", "\x12\x1bW0\x1bA\x0c\x1b2"),
    ("cpi", "%?%p1%{10}%=%t\x12%e%p1%{12}%=%t\x1b:%e%p1%{17}%=%t\x12\x0f%e%p1%{20}%=%t\x1b:\x0f%;"),
    ("lpi", "%?%{72}%p1%m%!%t\x1bA%{72}%p1%/%c\x1b2%;"),
    FORM_LENGTH,
    ("smglr", "%?%p2%{255}%<%t\x1bX%p1%{1}%+%c%p2%{1}%+%c%;"),
    ("swidm", "\x1bW1"),
    ("rwidm", "\x1bW0"),
    ("csnm", "%?%p1%{0}%=%tdefault%e%p1%{1}%=%tset1%e%p1%{2}%=%tset2%;"),
    ("scs", "%?%p1%{1}%=%t\x1b7%e%p1%{2}%=%t\x1b6%;"),
];

const ENTRIES: [Entry; 8] = [
    Entry { title: "pcl|hplaser|hplaserjet|PCL 5 printer", columns: 80, lines: 60, strings: PCL },
    Entry { title: "escp|epson|ESC/P printer", columns: 80, lines: 66, strings: ESC_P },
    Entry { title: "escp-w|wide ESC/P printer", columns: 136, lines: 66, strings: ESC_P },
    Entry { title: "proprinter|IBM Proprinter", columns: 80, lines: 66, strings: PROPRINTER },
    Entry { title: "proprinter-w|IBM Proprinter XL", columns: 136, lines: 66, strings: PROPRINTER },
    Entry {
        title: "PS|PS-b|PS-r|PS-br|PSR|PostScript printer",
        columns: 80,
        lines: 66,
        strings: &[],
    },
    Entry {
        title: "pdf|ipp-pdf|ipp-pwg|ipp-urf|printer of whole pages",
        columns: 80,
        lines: 66,
        strings: &[],
    },
    Entry {
        title: "zpl|epl|escpos|label or receipt printer",
        columns: 48,
        lines: 36,
        strings: &[],
    },
];

impl Entry {
    fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.title.rsplit('|').skip(1)
    }
}

pub fn names() -> impl Iterator<Item = &'static str> {
    ENTRIES.iter().flat_map(Entry::names)
}

pub fn compiled(name: &str) -> Option<Vec<u8>> {
    let entry = ENTRIES.iter().find(|entry| entry.names().any(|own| own == name))?;
    // 10 characters and 6 lines to the inch.
    let resolution = [("orc", 12), ("orhi", 120), ("orl", 12), ("orvi", 72)];
    let size = [("cols", entry.columns), ("lines", entry.lines), ("it", 8)];
    let common = if entry.strings.is_empty() { &[][..] } else { &COMMON };
    let numbers = [&size[..], &resolution].concat();
    Some(compiled::write(entry.title, &numbers, &[common, entry.strings].concat()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn no_truncated_entry_is_accepted() {
        let file = compiled("escp").unwrap();
        assert_eq!(compiled::read(&file).unwrap().name(), "escp");
        assert!((0..file.len()).all(|length| compiled::read(&file[..length]).is_none()));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_damaged_entry_is_refused_or_usable(damage: Vec<(prop::sample::Index, u8)>) {
            let mut file = compiled("pcl").unwrap();
            for (place, byte) in damage.iter().take(4) {
                *place.get_mut(&mut file) = *byte;
            }
            prop_assert!(compiled::read(&file).is_none_or(|entry| entry.name().len() < file.len()));
        }
    }
}
