//! A printer's profile, from its attributes.

use liblp::language::Language;
use liblp::profile::{Choice, Feature, Profile, Raster};
use liblp::ticket::Key;

use super::message::{ENUM, RESOLUTION, Response};

/// The numbers of RFC 8011, section 5.2.6, and of PWG 5100.1.
pub const FINISHINGS: [(&str, i32); 16] = [
    ("none", 3),
    ("staple", 4),
    ("punch", 5),
    ("cover", 6),
    ("bind", 7),
    ("saddle-stitch", 8),
    ("edge-stitch", 9),
    ("fold", 10),
    ("trim", 11),
    ("staple-top-left", 20),
    ("staple-bottom-left", 21),
    ("staple-top-right", 22),
    ("staple-bottom-right", 23),
    ("staple-dual-left", 28),
    ("staple-dual-top", 29),
    ("punch-dual-left", 74),
];
const FORMATS: [(&str, Language); 3] = [
    ("application/pdf", Language::BarePdf),
    ("image/pwg-raster", Language::Pwg),
    ("image/urf", Language::Urf),
];

/// Those that are the same in both directions, in dots to the inch.
fn resolutions(response: &Response, name: &str) -> Vec<u32> {
    let square = |(tag, value): (u8, &[u8])| match (tag, value.as_chunks()) {
        (RESOLUTION, ([across, down], [3])) if across == down => Some(u32::from_be_bytes(*across)),
        _ => None,
    };
    response.values(name).filter_map(square).filter(|dots| (50..=2400).contains(dots)).collect()
}

fn raster(response: &Response, language: Language) -> Option<Raster> {
    let apple: Vec<_> = response.texts("urf-supported").collect();
    let (dots, kinds, back_side): (Vec<u32>, Vec<_>, _) = match language {
        Language::Pwg => (
            resolutions(response, "pwg-raster-document-resolution-supported"),
            response.texts("pwg-raster-document-type-supported").collect(),
            response.texts("pwg-raster-document-sheet-back").next(),
        ),
        Language::Urf => {
            let dots =
                apple.iter().filter_map(|it| it.strip_prefix("RS")).flat_map(|it| it.split('-'));
            let backs = [("DM2", "flipped"), ("DM3", "rotated"), ("DM4", "manual-tumble")];
            let back = backs.iter().find(|(code, _)| apple.iter().any(|it| it == code));
            (
                dots.filter_map(|it| it.parse().ok()).collect(),
                apple.clone(),
                back.map(|it| it.1.into()),
            )
        }
        _ => return None,
    };
    let has = |names: [&str; 2]| kinds.iter().any(|kind| names.contains(&kind.as_str()));
    Some(Raster {
        dots_per_inch: dots
            .into_iter()
            .min_by_key(|dots| (*dots < 300, dots.abs_diff(300)))
            .unwrap_or(300),
        has_colour: has(["srgb_8", "SRGB24"]),
        has_grey: has(["sgray_8", "W8"]),
        back_side: back_side.unwrap_or_default(),
    })
}

fn feature(response: &Response, key: Key) -> Feature {
    let supported = format!("{}-supported", key.name());
    let finishing = |(tag, value): (u8, &[u8])| {
        FINISHINGS
            .iter()
            .find(|(_, number)| tag == ENUM && value == number.to_be_bytes())
            .map(|it| it.0.into())
    };
    let names: Vec<String> = match key {
        Key::Finishings => response.values(&supported).filter_map(finishing).collect(),
        Key::Resolution => {
            resolutions(response, &supported).iter().map(|it| format!("{it}dpi")).collect()
        }
        _ => response.texts(&supported).collect(),
    };
    let is_range = |name: &String| name.starts_with("custom_min") || name.starts_with("custom_max");
    let choice = |name: String| Choice {
        size: name.parse().ok().filter(|_| key == Key::Media),
        name,
        ..Choice::default()
    };
    Feature {
        name: key.name().into(),
        default: response.texts(&format!("{}-default", key.name())).next().unwrap_or_default(),
        choices: names.into_iter().filter(|name| !is_range(name)).take(1000).map(choice).collect(),
        ..Feature::default()
    }
}

pub fn of(response: &Response) -> (Profile, Option<Language>) {
    let formats: Vec<_> = response.texts("document-format-supported").collect();
    let language =
        FORMATS.iter().find(|(name, _)| formats.iter().any(|it| it == name)).map(|it| it.1);
    let features = liblp::abilities::OF_THE_PRINTER.map(|key| feature(response, key));
    let profile = Profile {
        model: response.texts("printer-make-and-model").next().unwrap_or_default(),
        features: features.into_iter().filter(|feature| !feature.choices.is_empty()).collect(),
        takes_any_size: response
            .texts("media-supported")
            .any(|name| name.starts_with("custom_max")),
        is_ipp: true,
        raster: language.and_then(|language| raster(response, language)),
        ..Profile::default()
    };
    (profile, language)
}
