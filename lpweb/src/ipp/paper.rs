//! The paper, trays and sides that a destination offers (RFC 8011 section 5.2, PWG 5100.7).

use liblp::ticket::{Key, Resolution};
use lpcups::state;
use lpsystem::ipp::message::NO_VALUE;
use lpsystem::ipp::profile::FINISHINGS;

use super::queue::{Paper, Queue, usual_resolution};
use super::values::*;

pub const SIDES: &str = "one-sided two-sided-long-edge two-sided-short-edge";
const SOURCES: &str = "auto tray-1 tray-2 tray-3 tray-4 manual envelope";
const TYPES: &str = "auto stationery stationery-letterhead stationery-preprinted stationery-heavyweight labels envelope cardstock";
const BINS: &str = "auto face-down face-up";
const COLOUR_MODES: &str = "auto monochrome color";
const SCALINGS: [&str; 4] = ["auto", "none", "fit", "fill"];
const COLLATED: &str = "separate-documents-collated-copies";
const NO_FINISHING: i32 = 3;
const NORMAL_QUALITY: i32 = 4;

/// For every destination.
pub const COMMON: &[Row<Queue>] = &[
    ("sides-default", |it| keyword(it.default_choice(Key::Sides, SIDES))),
    ("sides-supported", |it| keywords(it.choices(Key::Sides, SIDES))),
    ("finishings-supported", |it| enums(finishings(it))),
    ("number-up-supported", |it| {
        integers([1, 2, 4, 6, 9, 16].into_iter().take(if it.renders() { 6 } else { 1 }))
    }),
    ("multiple-document-handling-default", |_| keyword(COLLATED)),
    ("multiple-document-handling-supported", |it| {
        let uncollated = state::honours(&it.of, "collate=false")
            .then_some("separate-documents-uncollated-copies");
        keywords([COLLATED].into_iter().chain(uncollated))
    }),
];

/// For those that jobs are rendered for.
pub const TEMPLATE: &[Row<Queue>] = &[
    ("media-default", |it| keywords(usual(it).map(Paper::name))),
    ("media-ready", |it| keywords(usual(it).map(Paper::name))),
    ("media-supported", |it| keywords(all(it).map(Paper::name))),
    ("media-col-default", |it| usual(it).flat_map(media_col).collect()),
    ("media-col-ready", |it| usual(it).flat_map(media_col).collect()),
    ("media-col-supported", |_| {
        let margins = MARGINS.into_iter();
        keywords(
            ["media-size", "media-size-name", "media-source", "media-type"]
                .into_iter()
                .chain(margins),
        )
    }),
    ("media-size-supported", |it| all(it).flat_map(media_size).collect()),
    ("media-bottom-margin-supported", margins),
    ("media-left-margin-supported", margins),
    ("media-right-margin-supported", margins),
    ("media-top-margin-supported", margins),
    ("media-source-default", |it| keyword(it.default_choice(Key::MediaSource, SOURCES))),
    ("media-source-supported", |it| keywords(it.choices(Key::MediaSource, SOURCES))),
    ("media-type-supported", |it| keywords(it.choices(Key::MediaType, TYPES))),
    ("output-bin-default", |it| keyword(it.default_choice(Key::OutputBin, BINS))),
    ("output-bin-supported", |it| keywords(it.choices(Key::OutputBin, BINS))),
    ("print-color-mode-default", |it| keyword(it.default_choice(Key::ColorMode, COLOUR_MODES))),
    ("print-color-mode-supported", |it| keywords(it.choices(Key::ColorMode, COLOUR_MODES))),
    ("orientation-requested-default", |it| {
        it.defaults.values().orientation().map_or(absent(NO_VALUE), |set| enums([3 + *set as i32]))
    }),
    ("orientation-requested-supported", |_| enums([3, 4, 5, 6])),
    ("print-scaling-default", |it| {
        keyword(it.defaults.values().scaling().map_or(SCALINGS[0], |set| set.keyword()))
    }),
    ("print-scaling-supported", |_| keywords(SCALINGS)),
    ("printer-resolution-default", |it| resolutions([usual_resolution(&it.of)])),
    ("printer-resolution-supported", |it| resolutions(offered_resolutions(it))),
    ("print-quality-default", |_| enums([NORMAL_QUALITY])),
    ("print-quality-supported", |_| enums([NORMAL_QUALITY])),
    ("print-content-optimize-default", |_| keyword("auto")),
    ("print-content-optimize-supported", |_| keyword("auto")),
    ("print-rendering-intent-default", |_| keyword("auto")),
    ("print-rendering-intent-supported", |_| keyword("auto")),
];

/// It is long, so `all` does not include it (PWG 5100.7 section 6.9.36).
pub const DATABASE: Row<Queue> = ("media-col-database", |it| all(it).flat_map(media_col).collect());

const MARGINS: [&str; 4] =
    ["media-bottom-margin", "media-left-margin", "media-right-margin", "media-top-margin"];

fn all(queue: &Queue) -> impl Iterator<Item = Paper> {
    queue.papers().iter().copied()
}

fn usual(queue: &Queue) -> impl Iterator<Item = Paper> {
    all(queue).take(1)
}

fn media_size(paper: Paper) -> Values {
    collection([("x-dimension", integer(paper.width)), ("y-dimension", integer(paper.length))])
}

fn media_col(paper: Paper) -> Values {
    let margins = MARGINS.map(|name| (name, integer(paper.margin)));
    collection([("media-size", media_size(paper))].into_iter().chain(margins))
}

fn margins(queue: &Queue) -> Values {
    integers(all(queue).map(|paper| paper.margin).collect::<std::collections::BTreeSet<_>>())
}

fn finishings(queue: &Queue) -> impl Iterator<Item = i32> {
    let can_do = |(name, number): &(&str, i32)| {
        *number == NO_FINISHING || state::honours(&queue.of, &format!("finishings={name}"))
    };
    FINISHINGS.into_iter().filter(can_do).map(|(_, number)| number)
}

pub fn default_finishings(queue: &Queue) -> Vec<i32> {
    let set = queue.defaults.ipp_value(Key::Finishings).unwrap_or_default();
    let number =
        |name: &str| FINISHINGS.iter().find(|it| it.0 == name).map(|it| it.1).or(name.parse().ok());
    let numbers: Vec<_> = set.split(',').filter_map(number).collect();
    if numbers.is_empty() { vec![NO_FINISHING] } else { numbers }
}

/// A label printer's head has just one.
fn offered_resolutions(queue: &Queue) -> impl Iterator<Item = Resolution> {
    let usual = usual_resolution(&queue.of);
    let others = [300, 600].map(|dots| Resolution { across: dots, down: dots }).into_iter();
    let is_offered = move |it: &Resolution| {
        *it != usual
            && !queue.is_thermal()
            && state::honours(&queue.of, &format!("printer-resolution={}dpi", it.across))
    };
    [usual].into_iter().chain(others.filter(is_offered))
}
