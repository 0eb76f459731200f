//! Which options a printer can honour, by its language and its profile.

use serde::{Deserialize, Serialize};

use crate::language::Language;
use crate::options::Word;
use crate::profile::Profile;
use crate::ticket::{ColorMode, Key, MediaSource, OFFICE_SIZES, Sides, Ticket};

/// The options that arrange pages, which the service does itself where it renders them.
pub const ARRANGING: [Key; 4] = [Key::Orientation, Key::NumberUp, Key::Scaling, Key::PageRanges];
/// The options that set the printer up.
pub const OF_THE_PRINTER: [Key; 9] = [
    Key::Media,
    Key::MediaSource,
    Key::MediaType,
    Key::Sides,
    Key::OutputBin,
    Key::Finishings,
    Key::ColorMode,
    Key::Resolution,
    Key::Collate,
];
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
    word.value() == Some(b"")
        || values.sides() == Some(&Sides::One)
        || values.media_source() == Some(&MediaSource::Auto)
        || values.color_mode() == Some(&ColorMode::Auto)
        || values.collate() == Some(&true)
        || values.finishings().is_some_and(|list| list.is_none())
        || values.number_up().is_some_and(|pages| pages.count() == 1)
        || values.orientation() == Some(&crate::ticket::Orientation::Portrait)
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
        }
    }

    pub fn offers(self, defaults: &Ticket) -> Vec<Offer> {
        let words = |list: &str| list.split(' ').map(String::from).collect::<Vec<_>>();
        let candidates = [
            (Key::Media, OFFICE_SIZES.iter().map(|size| size.standard.into()).collect()),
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
