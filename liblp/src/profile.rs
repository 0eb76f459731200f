//! What one printer can do, as its PPD or its IPP attributes say.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::options::Word;
use crate::ticket::{ColorMode, Key, Media, MediaSource, Resolution, Sides, Ticket};
use crate::{Problem, Result};

/// In the printer's directory.
pub const FILE_NAME: &str = "profile.json";

/// A printer's options, and how each is asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Profile {
    pub model: String,
    /// In the order in which their code is sent.
    pub features: Vec<Feature>,
    /// Sets of features and choices that cannot all hold. An empty choice is any but off.
    pub conflicts: Vec<Vec<(String, String)>>,
    /// What starts a job, what enters PostScript, and what ends the job.
    pub job_control: Option<[String; 3]>,
    pub takes_any_size: bool,
    /// It is an IPP printer's, and its defaults are the printer's to apply.
    pub is_ipp: bool,
    pub raster: Option<Raster>,
}

/// One option of a printer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Feature {
    pub name: String,
    /// What a dialogue calls it, if that is known.
    #[serde(default)]
    pub label: String,
    pub default: String,
    pub choices: Vec<Choice>,
    /// Its code is PJL.
    pub is_job_control: bool,
    /// It says what is fitted, such as a third tray, and is not sent.
    pub is_equipment: bool,
}

/// One value of a [`Feature`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Choice {
    pub name: String,
    /// What the printer's panel calls it.
    pub label: String,
    pub code: String,
    /// For a paper: its size, and its widest blank edge in points.
    pub size: Option<Media>,
    pub margin: Option<u16>,
}

/// How a printer takes pages of dots.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Raster {
    pub dots_per_inch: u32,
    pub has_colour: bool,
    pub has_grey: bool,
    /// As `pwg-raster-document-sheet-back`.
    pub back_side: String,
}

/// A choice that is in force.
#[derive(Clone, Copy)]
pub struct Chosen<'a> {
    pub feature: &'a Feature,
    pub choice: &'a Choice,
    /// By a word of the ticket, and not by default.
    pub is_asked_for: bool,
}

/// What PPDs call the options. IPP's names are the ticket's own.
fn feature_names(key: Key) -> &'static [&'static str] {
    match key {
        Key::Media => &["PageSize"],
        Key::MediaSource => &["InputSlot", "HPPaperSource", "MediaSource", "ManualFeed"],
        Key::MediaType => &["MediaType"],
        Key::Sides => &["Duplex", "JCLDuplex", "EFDuplex", "EFDuplexing", "ARDuplex", "KD03Duplex"],
        Key::OutputBin => &["OutputBin"],
        Key::Finishings => &["StapleLocation", "Staple", "Stapling"],
        Key::ColorMode => &["ColorModel", "ColorMode", "HPColorAsGray"],
        Key::Resolution => &["Resolution", "JCLResolution"],
        Key::Collate => &["Collate"],
        _ => &[],
    }
}

fn letters(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).map(|it| it.to_ascii_lowercase()).collect()
}

impl Choice {
    pub fn is_off(&self) -> bool {
        ["none", "false", "off"].contains(&letters(&self.name).as_str())
    }

    fn is_called(&self, name: &str) -> bool {
        [&self.name, &self.label].iter().any(|own| letters(own) == letters(name))
    }

    fn is_source(&self, source: &MediaSource, feature: &Feature) -> bool {
        let names = [letters(&self.name), letters(&self.label)];
        let has =
            |words: &[&str]| names.iter().any(|it| words.iter().any(|word| it.contains(word)));
        let is_tray = |name: &String, number: u32| {
            let digits: String = name
                .chars()
                .skip_while(|it| !it.is_ascii_digit())
                .take_while(char::is_ascii_digit)
                .collect();
            digits == number.to_string()
                && ["tray", "cassette", "drawer"].iter().any(|it| name.contains(it))
        };
        match source {
            _ if feature.name == "ManualFeed" => *source == MediaSource::Manual && !self.is_off(),
            MediaSource::Auto => has(&["auto", "default"]),
            MediaSource::Manual => has(&["manual", "bypass"]),
            MediaSource::Envelope => has(&["env"]),
            MediaSource::Tray(number) => {
                !has(&["manual"])
                    && [&self.name, &self.label]
                        .iter()
                        .any(|it| is_tray(&it.to_lowercase(), *number))
            }
            MediaSource::Other(_) => false,
        }
    }

    /// Whether it gives what the one word of `ticket` asks.
    fn means(&self, ticket: &Ticket, feature: &Feature) -> bool {
        let (values, name) = (ticket.values(), self.name.as_str());
        if let Some(media) = values.media() {
            self.size.is_some_and(|size| size.is_near(*media))
        } else if let Some(source) = values.media_source() {
            self.is_source(source, feature)
        } else if let Some(&sides) = values.sides() {
            name.parse() == Ok(sides) || (sides == Sides::One && self.is_off())
        } else if let Some(kind) = values.media_type() {
            self.is_called(kind.as_media_type())
        } else if let Some(&mode) = values.color_mode() {
            let is_grey = match feature.name.as_str() {
                "HPColorAsGray" => !self.is_off(),
                _ => ["gray", "grey", "mono", "black"].iter().any(|it| letters(name).contains(it)),
            };
            (mode.is_grey() && is_grey) || (mode == ColorMode::Color && !is_grey && name != "auto")
        } else if let Some(&dots) = values.resolution() {
            name.parse::<Resolution>() == Ok(dots)
        } else if let Some(&collates) = values.collate() {
            collates != self.is_off()
        } else if let Some(list) = values.finishings() {
            list.is_none() == self.is_off()
                && (list.is_none()
                    || (list.staples()
                        && (feature.name != "finishings" || name.starts_with("staple"))))
        } else {
            false
        }
    }
}

impl Profile {
    /// `None` for a printer that has none.
    pub fn read(printer_directory: &Path) -> Result<Option<Self>> {
        let path = printer_directory.join(FILE_NAME);
        let file = match std::fs::read(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| Problem::file("read", &path, &error))?,
        };
        serde_json::from_slice(&file).map(Some).map_err(|error| {
            let cause = format!("The file \"{}\" is damaged: {error}.", path.display());
            Problem::new(cause, "Remove it, and give lpadmin -P or -m everywhere again.")
        })
    }

    pub fn to_file(&self) -> Vec<u8> {
        serde_json::to_vec_pretty(self).expect("it has only strings and numbers")
    }

    pub fn feature(&self, name: &str) -> Option<&Feature> {
        self.features.iter().find(|feature| feature.name.eq_ignore_ascii_case(name))
    }

    /// Those that can give one of the ticket's options.
    pub fn features_for(&self, key: Key) -> impl Iterator<Item = &Feature> {
        [key.name()]
            .into_iter()
            .chain(feature_names(key).iter().copied())
            .filter_map(|it| self.feature(it))
    }

    pub fn paper(&self, media: Media) -> Option<&Choice> {
        let mut choices = self.features_for(Key::Media).flat_map(|feature| &feature.choices);
        choices.find(|choice| choice.size.is_some_and(|size| size.is_near(media)))
    }

    pub fn default_media(&self) -> Option<Media> {
        let feature = self.features_for(Key::Media).next()?;
        feature.choices.iter().find(|choice| choice.name == feature.default)?.size
    }

    /// What one word asks for: in the printer's own names, or in those of the ticket.
    pub fn find(&self, word: Word) -> Option<Chosen<'_>> {
        let (key, value, ticket) = (Key::of(word), word.text(), Ticket::parse(word.0));
        let features = || {
            self.feature(&word.key())
                .into_iter()
                .chain(key.into_iter().flat_map(|it| self.features_for(it)))
        };
        let choices =
            || features().flat_map(|it| it.choices.iter().map(move |choice| (it, choice)));
        let named = choices().find(|(_, choice)| choice.name.eq_ignore_ascii_case(&value));
        let (feature, choice) = named
            .or_else(|| choices().find(|(_, choice)| !value.is_empty() && choice.is_called(&value)))
            .or_else(|| choices().find(|(feature, choice)| choice.means(&ticket, feature)))?;
        Some(Chosen { feature, choice, is_asked_for: true })
    }

    /// The choices of the ticket, and the defaults that go with them.
    pub fn selection(&self, ticket: &Ticket) -> Vec<Chosen<'_>> {
        let asked: Vec<_> = ticket.words().filter_map(|word| self.find(word)).collect();
        let mut all = self.with_equipment(&asked);
        for feature in self.features.iter().filter(|it| !self.is_ipp && it.name != "PageSize") {
            let choice = feature.choices.iter().find(|choice| choice.name == feature.default);
            if let Some(choice) =
                choice.filter(|_| all.iter().all(|it| it.feature.name != feature.name))
            {
                let usual = Chosen { feature, choice, is_asked_for: false };
                all.extend(self.conflict(usual, &all).is_none().then_some(usual));
            }
        }
        let in_order = self.features.iter().filter(|feature| !feature.is_equipment);
        in_order
            .filter_map(|it| all.iter().rfind(|chosen| chosen.feature.name == it.name).copied())
            .collect()
    }

    /// Adds what is fitted, unless `asked` says otherwise.
    pub fn with_equipment<'a>(&'a self, asked: &[Chosen<'a>]) -> Vec<Chosen<'a>> {
        let usual = |feature: &'a Feature| {
            let choice = feature.choices.iter().find(|choice| choice.name == feature.default)?;
            Some(Chosen { feature, choice, is_asked_for: false })
        };
        let fitted = self.features.iter().filter(|feature| feature.is_equipment).filter_map(usual);
        fitted.chain(asked.iter().copied()).collect()
    }

    /// One of `others` that rules a choice out. Of two choices for a feature, the later counts.
    pub fn conflict<'a>(&self, chosen: Chosen<'a>, others: &[Chosen<'a>]) -> Option<Chosen<'a>> {
        let holds = |(feature, choice): &(String, String)| {
            let found = others.iter().chain([&chosen]).rfind(|it| it.feature.name == *feature)?;
            let is_met = if choice.is_empty() {
                !found.choice.is_off()
            } else {
                found.choice.name == *choice
            };
            is_met.then_some(*found)
        };
        let own = self
            .conflicts
            .iter()
            .filter(|set| set.iter().any(|(it, _)| *it == chosen.feature.name));
        let mut met = own.filter_map(|set| set.iter().map(holds).collect::<Option<Vec<_>>>());
        met.find_map(|set| set.into_iter().find(|other| other.feature.name != chosen.feature.name))
    }
}
