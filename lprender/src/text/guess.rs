//! Works out an encoding from a sample of the text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use liblp::Problem;

use super::charset::Charset;

/// Fewer bytes above ASCII than this say too little about a code page.
const ENOUGH_EVIDENCE: usize = 8;

/// How to read text that is not Unicode, and whose encoding nobody has named.
#[derive(Clone, Copy)]
pub enum Fallback {
    Guess,
    /// It is in the code page of a printer that prints text, and if `keeps_bytes` goes there as it is.
    Printer {
        code_page: Option<Charset>,
        keeps_bytes: bool,
    },
}

/// The encoding that a byte-order mark shows, or UTF-16 if every other byte looks like it.
pub fn from_head(head: &[u8], named: Option<Charset>) -> Option<Charset> {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return Some(Charset::Standard(encoding));
    }
    let may_be_utf16 = || head.contains(&0) || str::from_utf8(head).is_err();
    if let Some(named) = named.filter(|named| named.is_utf16() && may_be_utf16()) {
        return Some(named);
    }
    // In European scripts, the high byte of most UTF-16 units is a rare control character.
    let low_count = |start| head.iter().skip(start).step_by(2).filter(|&&byte| byte < 7).count();
    let units = head.len() / 2;
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, high)| low_count(high) * 2 > units && low_count(1 - high) * 4 < units)
        .map(|(encoding, _)| Charset::Standard(encoding))
}

/// The encoding of a sample that is not all ASCII, with a warning if it is in doubt.
///
/// Valid UTF-8 beats `named`, because every filter of a chain is given the same name, and only
/// the first sees the user's bytes.
pub fn from_sample(
    sample: &[u8],
    is_last: bool,
    named: Option<Charset>,
    fallback: Fallback,
) -> (Charset, Option<Problem>) {
    let is_valid = match str::from_utf8(sample) {
        Ok(_) => true,
        Err(error) => error.error_len().is_none() && !is_last,
    };
    match named.filter(|named| !named.is_utf16()) {
        Some(named) if !is_valid => (named, None),
        _ if is_valid || is_damaged_utf8(sample) => (Charset::Standard(UTF_8), None),
        _ => match fallback {
            Fallback::Printer { code_page: Some(own), .. }
                if reads_better_as_windows(sample, own) =>
            {
                (Charset::Standard(WINDOWS_1252), None)
            }
            Fallback::Printer { code_page, keeps_bytes: true }
                if code_page != Some(Charset::Standard(UTF_8)) =>
            {
                (Charset::Printers, None)
            }
            Fallback::Printer { code_page: Some(own), keeps_bytes: false } => (own, None),
            _ => code_page(sample, is_last),
        },
    }
}

/// Counts, for both readings, the accented letters that stand where a word could have them.
fn reads_better_as_windows(sample: &[u8], own: Charset) -> bool {
    let score = |charset: Charset| {
        let upper_half = charset.upper_half()?;
        let of_place = |three: &[u8]| {
            let letter = upper_half[usize::from(three[1].checked_sub(128)?)]?;
            let is_in_word = three[0].is_ascii_alphabetic() || three[2].is_ascii_alphabetic();
            let is_misplaced = letter.is_uppercase() && three[0].is_ascii_lowercase();
            (letter.is_alphabetic() && is_in_word && !is_misplaced).then(|| match letter {
                'õ' | 'Õ' | 'Ð' | 'þ' | 'Þ' | 'Í' | 'Σ' | 'Θ' | 'ⁿ' => 0,
                _ if "äöüßÄÖÜéèàçñáíóúêâôîûåøæ".contains(letter) => 2,
                _ => 1,
            })
        };
        Some([b" ", sample, b" "].concat().windows(3).filter_map(of_place).sum::<usize>())
    };
    score(own).is_some_and(|own| score(Charset::Standard(WINDOWS_1252)) > Some(2 * own))
}

fn is_damaged_utf8(sample: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in sample.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += usize::from(!chunk.invalid().is_empty());
    }
    good > 2 * bad
}

/// Windows-1252, unless the words are clearly of another script. Latin code pages look too much
/// alike to switch on a guess.
fn code_page(sample: &[u8], is_last: bool) -> (Charset, Option<Problem>) {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, is_last);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let is_letter = |byte: &u8| *byte >= 0x80;
    let high_count = sample.iter().filter(|byte| is_letter(byte)).count();
    let in_runs = sample.windows(2).filter(|pair| pair.iter().all(is_letter) && pair[0] != pair[1]);
    let is_other_script = high_count >= ENOUGH_EVIDENCE && in_runs.count() * 2 > high_count;
    let encoding = if is_other_script { guess } else { WINDOWS_1252 };
    let suspect = if !is_other_script && looks_like_dos(sample) {
        Some("cp850".to_owned())
    } else {
        let differs = || guess.decode(sample).0 != WINDOWS_1252.decode(sample).0;
        differs().then(|| guess.name().to_ascii_lowercase())
    };
    let warning = suspect.map(|suspect| {
        let example = if is_other_script { "cp437" } else { &suspect };
        Problem::new(
            format!("The text does not say its encoding, and was read as {}.", encoding.name()),
            format!("If it came out wrong, name the encoding, as in lp -y encoding={example}."),
        )
    });
    (Charset::Standard(encoding), warning)
}

/// DOS keeps accented letters where Windows has marks that never stand inside a word, and draws
/// rules with what Windows reads as one capital over and over.
fn looks_like_dos(sample: &[u8]) -> bool {
    sample.windows(3).any(|three| match *three {
        [before, 0x81..=0x84 | 0x86..=0x89 | 0x8d | 0x94 | 0xa1..=0xa4, after] => {
            before.is_ascii_alphabetic() && after.is_ascii_alphabetic()
        }
        [0xc4, 0xc4, 0xc4] | [0xcd, 0xcd, 0xcd] => true,
        _ => false,
    })
}
