//! Which options a printer can honour, by its language and its profile.

use serde::{Deserialize, Serialize};

use crate::language::Language;
use crate::options::Word;
use crate::profile::Profile;
use crate::ticket::{ColorMode, Cut, Drawer, Key, Media, MediaSource, OFFICE_SIZES, Sides, Ticket};

/// The options that arrange pages, which the service does itself where it renders them.
pub const ARRANGING: [Key; 4] = [Key::Orientation, Key::NumberUp, Key::Scaling, Key::PageRanges];
/// The options that set the printer up.
pub const OF_THE_PRINTER: [Key; 17] = [
    Key::Media,
    Key::MediaSource,
    Key::MediaType,
    Key::Sides,
    Key::OutputBin,
    Key::Finishings,
    Key::ColorMode,
    Key::Resolution,
    Key::Collate,
    Key::Darkness,
    Key::Speed,
    Key::Tracking,
    Key::LabelMode,
    Key::LeftOffset,
    Key::TopOffset,
    Key::Cut,
    Key::Drawer,
];
pub const DARKEST: u8 = 30;
const MOST_PCL_TRAYS: u32 = 24;

/// A printer, as far as its options go.
#[derive(Clone, Copy)]
pub struct Abilities<'a> {
    pub language: Language,
    pub profile: Option<&'a Profile>,
}

/// The values of one option that can be offered to users, in IPP's words.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Offer {
    pub option: String,
    pub values: Vec<String>,
    /// What `lpadmin -o` has set.
    pub default: Option<String>,
}

/// Whether a word asks for what every printer does by itself.
pub fn asks_nothing(word: Word) -> bool {
    let ticket = Ticket::parse(word.0);
    let values = ticket.values();
    matches!(word.value(), Some(b"" | b"Default" | b"Saved"))
        || values.sides() == Some(&Sides::One)
        || values.media_source() == Some(&MediaSource::Auto)
        || values.color_mode() == Some(&ColorMode::Auto)
        || values.collate() == Some(&true)
        || values.cut() == Some(&Cut::None)
        || values.drawer() == Some(&Drawer::None)
        || values.finishings().is_some_and(|list| list.is_none())
        || values.number_up().is_some_and(|pages| pages.count() == 1)
        || values.orientation() == Some(&crate::ticket::Orientation::Portrait)
}

/// Callers name A4 or Letter out of habit, and a narrow printer would cut such a page off.
fn is_label(media: Media) -> bool {
    let widest = if media.office().is_some() { 15_000 } else { 22_000 };
    (1000..=widest).contains(&media.width)
        && media.length.is_some_and(|length| (500..=100_000).contains(&length))
}

impl Abilities<'_> {
    /// For a word of [`OF_THE_PRINTER`], or one of the profile's own.
    pub fn honours(self, word: Word) -> bool {
        let ticket = Ticket::parse(word.0);
        let values = ticket.values();
        let is_sheet = values.media().is_some_and(|media| media.length.is_some());
        if let Some(profile) = self.profile {
            // A printer without the choice has no colour.
            let is_grey = values.color_mode().is_some_and(|mode| mode.is_grey())
                && profile.features_for(Key::ColorMode).next().is_none();
            let makes_copies = values.collate().is_some() && !profile.is_ipp;
            return profile.find(word).is_some()
                || (is_sheet && profile.takes_any_size)
                || is_grey
                || makes_copies;
        }
        let dots = values.resolution().map(|it| (it.across, it.down));
        let is_grey = values.color_mode().is_some_and(|mode| mode.is_grey());
        let has_trays = |most| match values.media_source() {
            Some(MediaSource::Tray(tray)) => *tray <= most,
            Some(MediaSource::Manual) => !self.language.is_dot_matrix(),
            _ => false,
        };
        let is_laser_option =
            values.sides().is_some() || values.media_type().is_some() || values.collate().is_some();
        match self.language {
            Language::Pcl | Language::Pdf => {
                let is_pcl = self.language == Language::Pcl;
                let is_named = matches!(values.media_source(), Some(MediaSource::Other(it)) if it.as_pcl_source().is_some());
                values.media().is_some_and(|media| media.office().is_some())
                    || (is_sheet && !is_pcl)
                    || has_trays(MOST_PCL_TRAYS)
                    || values.media_source() == Some(&MediaSource::Envelope)
                    || (is_named && is_pcl)
                    || is_laser_option
                    || values.output_bin().is_some_and(|bin| bin.as_bin_number().is_some())
                    || values.finishings().is_some_and(|list| list.staples())
                    || is_grey
                    || (values.color_mode() == Some(&ColorMode::Color) && !is_pcl)
                    || matches!(dots, Some((300, 300) | (600, 600)))
            }
            Language::PostScript => {
                is_sheet
                    || has_trays(u32::MAX)
                    || is_laser_option
                    || dots.is_some()
                    || values.color_mode().is_some()
            }
            Language::Escp => {
                is_sheet
                    || is_grey
                    || has_trays(2)
                    || matches!(dots, Some((120, 216) | (180, 180) | (360, 360)))
            }
            Language::Proprinter => is_sheet || is_grey || dots == Some((120, 216)),
            Language::BarePdf | Language::Pwg | Language::Urf => {
                is_sheet || is_grey || values.sides().is_some()
            }
            Language::Zpl | Language::Epl => {
                values.media().is_some_and(|media| is_label(*media))
                    || is_grey
                    || matches!(dots, Some((203, 203) | (300, 300) | (600, 600)))
                    || values.collate().is_some()
                    || values.darkness().is_some_and(|it| *it <= DARKEST)
                    || values.speed().is_some_and(|it| (1..=self.fastest()).contains(it))
                    || values.tracking().is_some()
                    || values.label_mode().is_some()
                    || values.left_offset().or(values.top_offset()).is_some()
            }
            Language::Escpos => {
                values.media().is_some_and(|media| (3000..=12_000).contains(&media.width))
                    || is_grey
                    || matches!(dots, Some((203, 203) | (180, 180)))
                    || values.cut().is_some()
                    || values.drawer().is_some()
            }
        }
    }

    fn fastest(self) -> u8 {
        if self.language == Language::Epl { 6 } else { 14 }
    }

    /// What a label or receipt printer takes for an option, for a message.
    pub fn thermal_values(self, key: Key) -> Option<String> {
        let is_for_labels = self.language.is_for_labels();
        Some(match key {
            _ if !self.language.is_thermal() => return None,
            Key::Media if is_for_labels => "labels such as 4x6in and 100x150mm".into(),
            Key::Media => "rolls such as 80mm and 58mm".into(),
            Key::Resolution if is_for_labels => "203dpi, 300dpi, 600dpi".into(),
            Key::Resolution => "203dpi, 180dpi".into(),
            Key::Cut if !is_for_labels => "partial, full, page, none".into(),
            Key::Drawer if !is_for_labels => "1, 2, none".into(),
            _ if !is_for_labels => return None,
            Key::Darkness => format!("0 to {DARKEST}"),
            Key::Speed => format!("1 to {}", self.fastest()),
            Key::Tracking => "gap, mark, continuous".into(),
            Key::LabelMode => "tear, peel, cut".into(),
            Key::Cut => "label-mode=cut".into(),
            Key::LeftOffset | Key::TopOffset => "distances such as 2mm and -0.1in".into(),
            _ => return None,
        })
    }

    /// By PWG 5101.1's names. A label or receipt printer has only the one that is loaded.
    fn sizes(self, defaults: &Ticket) -> Vec<String> {
        let millimetres = |length: u32| f64::from(length) / 100.0;
        let loaded = defaults.values().media().copied();
        match loaded.or(Media::usual_for(self.language)).filter(|_| self.language.is_thermal()) {
            Some(Media { width, length }) => {
                let (class, length) = length.map_or(("roll", 0), |length| ("custom", length));
                let size = format!("{}x{}mm", millimetres(width), millimetres(length));
                vec![format!("{class}_{size}_{size}")]
            }
            None => OFFICE_SIZES.iter().map(|size| size.standard.into()).collect(),
        }
    }

    pub fn offers(self, defaults: &Ticket) -> Vec<Offer> {
        let words = |list: &str| list.split(' ').map(String::from).collect::<Vec<_>>();
        let candidates = [
            (Key::Media, self.sizes(defaults)),
            (Key::MediaSource, words("auto tray-1 tray-2 tray-3 tray-4 manual envelope")),
            (Key::Sides, words("one-sided two-sided-long-edge two-sided-short-edge")),
            (Key::OutputBin, words("face-down face-up")),
            (Key::ColorMode, words("auto monochrome color")),
        ];
        let offer = |(key, mut values): (Key, Vec<String>)| {
            let word = |value: &String| format!("{}={value}", key.name());
            values.retain(|it| {
                asks_nothing(Word(word(it).as_bytes())) || self.honours(Word(word(it).as_bytes()))
            });
            let set = defaults.words_for(key).last().map(|word| Ticket::parse(word.0));
            let media = set
                .as_ref()
                .and_then(|it| it.values().media().copied())
                .or_else(|| self.profile?.default_media());
            let default = match key {
                Key::Media if self.language.is_thermal() => values.first().cloned(),
                Key::Media => {
                    media.and_then(|media| media.office()).map(|size| size.standard.into())
                }
                _ => values
                    .iter()
                    .find(|it| {
                        set.as_ref()
                            .is_some_and(|set| set.values() == Ticket::parse(word(it)).values())
                    })
                    .cloned(),
            };
            Offer { option: key.name().into(), values, default }
        };
        candidates.into_iter().map(offer).filter(|offer| !offer.values.is_empty()).collect()
    }
}
