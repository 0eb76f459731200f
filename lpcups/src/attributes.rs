//! IPP attributes as the words of `-o`.

use liblp::abilities::{ARRANGING, OF_THE_PRINTER};
use liblp::ticket::Key;
use lpsystem::ipp::message::{
    Attribute, BOOLEAN, ENUM, INTEGER, MEMBER_NAME, RANGE, RESOLUTION, text_of,
};

fn value((tag, bytes): &(u8, Vec<u8>)) -> Option<String> {
    let (numbers, rest) = bytes.as_chunks();
    let numbers: Vec<_> = numbers.iter().copied().map(i32::from_be_bytes).collect();
    Some(match (*tag, &numbers[..], rest) {
        (BOOLEAN, [], [value]) => (*value != 0).to_string(),
        (INTEGER | ENUM, [number], []) => number.to_string(),
        (RANGE, [first, i32::MAX], []) => format!("{first}-"),
        (RANGE, [first, last], []) => format!("{first}-{last}"),
        (RESOLUTION, [across, down], [3]) if across == down => format!("{across}dpi"),
        (RESOLUTION, [across, down], [3]) => format!("{across}x{down}dpi"),
        _ => text_of(*tag, bytes)?,
    })
}

/// As it would be typed after `NAME=`. `None` for a collection, or a value of an unknown kind.
pub fn as_typed(attribute: &Attribute) -> Option<String> {
    Some(attribute.values.iter().map(value).collect::<Option<Vec<_>>>()?.join(","))
}

/// The options that `media-col` stands for. It is read flat: each name is followed by its value.
fn media_options(attribute: &Attribute) -> Vec<(String, String)> {
    let member = |name: &str| {
        let is_it =
            |pair: &&[(u8, Vec<u8>)]| pair[0].0 == MEMBER_NAME && pair[0].1 == name.as_bytes();
        value(&attribute.values.windows(2).find(is_it)?[1])
    };
    let millimetres = |name| Some(member(name)?.parse::<f64>().ok()? / 100.0);
    let size = millimetres("x-dimension").zip(millimetres("y-dimension"));
    let size = size.map(|(x, y)| format!("{x}x{y}mm")).or_else(|| member("media-size-name"));
    let members = [
        ("media", size),
        ("media-source", member("media-source")),
        ("media-type", member("media-type")),
    ];
    members.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect()
}

/// The keys and values that one attribute of a job comes to; `None` if it cannot be typed.
pub fn as_options(attribute: &Attribute) -> Option<Vec<(String, String)>> {
    let name = attribute.name.to_string();
    if name == "media-col" {
        return Some(media_options(attribute));
    }
    let value = as_typed(attribute)?;
    Some(vec![match (name.as_str(), value.as_str()) {
        ("multiple-document-handling", "separate-documents-uncollated-copies") => {
            ("collate".into(), "false".into())
        }
        ("multiple-document-handling", "separate-documents-collated-copies") => {
            ("collate".into(), "true".into())
        }
        // libcups sends `nobanner` as `banner` with the value false.
        ("banner" | "filebreak", "false") => (format!("no{name}"), "true".into()),
        _ => (name, value),
    }])
}

/// Whether it is a name that IPP and CUPS use among themselves, and that no script expects.
pub fn is_reserved(name: &str) -> bool {
    let starts = "job- document- notify- print- printer- marker- time-at- date-time-at- number-of- original- compression com.apple.";
    starts.split(' ').any(|start| name.starts_with(start))
}

/// Whether a job's attribute may set it. The others are the service's own, or have a flag.
pub fn is_for_callers(key: Key) -> bool {
    use Key::*;
    ARRANGING.contains(&key)
        || OF_THE_PRINTER.contains(&key)
        || [Cpi, Lpi, Width, Length, Raw, Strict, NoBanner, NoFilebreak].contains(&key)
}

/// Whether it asks for nothing on paper.
pub fn is_bookkeeping(name: &str) -> bool {
    is_reserved(name) && !name.starts_with("print-") && name != Key::Resolution.name()
}
