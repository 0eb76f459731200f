//! Sorts the words of `-o` into those that a printer will honour and those that it cannot.

use liblp::abilities::{ARRANGING, Abilities, OF_THE_PRINTER, asks_nothing};
use liblp::device::Endpoint;
use liblp::language::Language;
use liblp::options::Word;
use liblp::printer::Banner;
use liblp::profile::{Chosen, Profile};
use liblp::rules::plain_key;
use liblp::ticket::{Key, Ticket};
use liblp::{Name, Problem, decode};

use crate::printer::Setup;

/// Why an option has no effect.
#[derive(Clone, Debug)]
pub(crate) enum Obstacle {
    Unknown,
    /// The printer lacks it, and has these values instead.
    Lacking(Vec<String>),
    /// With this other choice.
    Conflict(String),
    NoLanguage,
    /// The data goes out as it is.
    NotRendered,
}

/// What becomes of a list of words, in which later ones win.
#[derive(Default)]
pub(crate) struct Sorted<'a> {
    /// For the renderer.
    pub kept: Vec<Word<'a>>,
    pub unmet: Vec<(Word<'a>, Obstacle)>,
}

fn is_about_paper(word: Word) -> bool {
    Key::of(word).is_some_and(|key| ARRANGING.contains(&key) || OF_THE_PRINTER.contains(&key))
}

impl Obstacle {
    pub fn problem(&self, word: Word, printer: &Name) -> Problem {
        let option = liblp::Text::cleaned(decode::lossy(word.0).as_bytes(), 100);
        let cannot = format!("Printer \"{printer}\" can't do the option \"{option}\".");
        match self {
            Self::Unknown => Problem::new(
                format!("The option \"{option}\" means nothing to printer \"{printer}\"."),
                "See lp --help.",
            ),
            Self::Lacking(values) if values.is_empty() => Problem::new(cannot, "Leave it out."),
            Self::Lacking(values) => Problem::new(cannot, format!("It has {}.", values.join(", "))),
            Self::Conflict(other) => Problem::new(
                format!(
                    "On printer \"{printer}\", the option \"{option}\" does not go with {other}."
                ),
                "Leave one out, or have the other changed with lpadmin -o.",
            ),
            Self::NoLanguage => Problem::new(
                cannot,
                "It needs the model standard and a type such as pcl or PS; see lpadmin -T.",
            ),
            Self::NotRendered => Problem::new(
                format!(
                    "The option \"{option}\" has no effect on data that goes to printer \"{printer}\" as it is."
                ),
                "Leave it out, or send text or PDF.",
            ),
        }
    }
}

impl Setup {
    pub fn abilities(&self) -> Option<Abilities<'_>> {
        Some(Abilities { language: self.language()?, profile: self.printer.profile.as_deref() })
    }

    /// Whether the service knows what becomes of options here. A script or a server may know any.
    pub(crate) fn answers_for_options(&self) -> bool {
        match self.model {
            _ if self.is_edited => false,
            Some("raw") => !self.printer.device.is_remote(),
            model => matches!(model, Some("standard" | "PS" | "everywhere")),
        }
    }

    /// Without `can_arrange`, the data has no pages that the renderer could turn or choose.
    pub(crate) fn sort_options<'a>(
        &self,
        words: impl Iterator<Item = Word<'a>>,
        can_arrange: bool,
    ) -> Sorted<'a> {
        let (mut sorted, profile) = (Sorted::default(), self.printer.profile.as_deref());
        for word in words {
            let (key, is_profiles) =
                (Key::of(word), profile.is_some_and(|it| it.feature(&word.key()).is_some()));
            let is_arranging = key.is_some_and(|key| ARRANGING.contains(&key));
            let obstacle = match self.abilities() {
                _ if !is_about_paper(word) && !is_profiles => {
                    let is_known = key.is_some() || self.model == Some("raw");
                    sorted.unmet.extend((!is_known).then_some((word, Obstacle::Unknown)));
                    continue;
                }
                None => Some(Obstacle::NoLanguage),
                Some(_) if word.value() == Some(b"") => None,
                // The word by which our own PPDs leave a setting to the printer.
                Some(_) if word.value() == Some(b"Default") && !is_profiles => {
                    Some(Obstacle::Lacking(Vec::new()))
                }
                Some(it) if key == Some(Key::NumberUp) && it.language == Language::Escpos => {
                    Some(Obstacle::Lacking(Vec::new()))
                }
                Some(_) if is_arranging && !can_arrange => Some(Obstacle::NotRendered),
                Some(_) if is_arranging => (*Ticket::parse(word.0).values()
                    == *Ticket::default().values())
                .then(|| Obstacle::Lacking(values_of(key))),
                Some(it) => (!it.honours(word)).then(|| Obstacle::Lacking(offered(it, word))),
            };
            match obstacle {
                Some(obstacle) => sorted.unmet.push((word, obstacle)),
                None => sorted.kept.push(word),
            }
        }
        profile.into_iter().for_each(|profile| sorted.resolve_conflicts(profile));
        sorted
    }

    /// Those of `sorted` that somebody should hear of.
    pub(crate) fn complaints(
        &self,
        sorted: Sorted,
        is_rendered: bool,
        among: &Ticket,
    ) -> Vec<Problem> {
        let takes_attributes = matches!(self.printer.device.endpoint(), Endpoint::Ipp(_));
        let left_out =
            sorted.kept.into_iter().filter(|_| !is_rendered).map(|it| (it, Obstacle::NotRendered));
        let matters = |(word, obstacle): &(Word, Obstacle)| {
            let is_passed_on = takes_attributes
                && matches!(obstacle, Obstacle::NoLanguage | Obstacle::NotRendered);
            among.words().any(|own| own == *word) && !asks_nothing(*word) && !is_passed_on
        };
        let unmet = sorted.unmet.into_iter().chain(left_out).filter(matters);
        unmet.take(20).map(|(word, obstacle)| obstacle.problem(word, &self.printer.name)).collect()
    }

    /// A warning for `job-sheets=`, where it does not get all that it names.
    pub fn banner_shortfall(&self, options: &Ticket) -> Option<Problem> {
        let (printer, name) = (&self.printer, &self.printer.name);
        if options.asks_for_banner() != Some(true) || printer.device.is_remote() {
            return None;
        }
        let (cause, remedy) = if matches!(self.model, Some("raw")) || options.is_raw() {
            (
                "gets no banner with raw data",
                "Leave job-sheets out, or give it a type with lpadmin -m standard -T.",
            )
        } else if printer.banner == Banner::Never {
            ("prints no banners", "Allow them with lpadmin -o banner=on-request.")
        } else if options.asks_for_other_sheets() {
            ("prints only its usual banner, once", "Use job-sheets=standard.")
        } else {
            return None;
        };
        Some(Problem::new(format!("Printer \"{name}\" {cause}."), remedy))
    }

    /// For `lpadmin`: those of the printer's defaults that are among `given`, and cannot work.
    pub fn useless_defaults(&self, given: Option<&Ticket>) -> Vec<Problem> {
        let all = self.defaults();
        let is_given = |word: Word| {
            given.is_none_or(|it| {
                it.words().any(|own| {
                    plain_key(&own.key()) == word.key()
                        || (Key::of(own).is_some() && Key::of(own) == Key::of(word))
                })
            })
        };
        let mut sorted =
            self.sort_options(all.words().filter(|word| word.key() != "publish"), true);
        sorted.unmet.retain(|_| self.answers_for_options());
        let given = all.without(|word| !is_given(word));
        let mut problems = self.complaints(sorted, true, &given);
        problems.extend(self.banner_shortfall(&given));
        problems
    }
}

fn values_of(key: Option<Key>) -> Vec<String> {
    let values = match key {
        Some(Key::NumberUp) => "1 2 4 6 9 16",
        Some(Key::Scaling) => "auto none fit fill",
        Some(Key::Orientation) => "3 4 5 6",
        _ => "",
    };
    values.split_whitespace().map(Into::into).collect()
}

fn offered(abilities: Abilities, word: Word) -> Vec<String> {
    let key = Key::of(word);
    if let Some(values) = key.and_then(|key| abilities.thermal_values(key)) {
        return vec![values];
    }
    let own = abilities
        .profile
        .and_then(|it| it.feature(&word.key()).or_else(|| it.features_for(key?).next()));
    let names: Vec<_> = match own {
        Some(feature) => feature.choices.iter().map(|choice| choice.name.clone()).collect(),
        None if key == Some(Key::Media) && abilities.profile.is_none() => {
            liblp::ticket::OFFICE_SIZES.iter().map(|size| size.name.into()).collect()
        }
        None => {
            let offers = abilities.offers(&Ticket::default()).into_iter();
            offers
                .filter(|offer| Some(&*offer.option) == key.map(Key::name))
                .flat_map(|it| it.values)
                .collect()
        }
    };
    names.into_iter().take(16).collect()
}

impl Sorted<'_> {
    /// Of two choices that rule each other out, the later stays, unless the other is equipment.
    fn resolve_conflicts(&mut self, profile: &Profile) {
        let all: Vec<_> = self.kept.iter().map(|word| profile.find(*word)).collect();
        let fitted: Vec<_> =
            all.iter().flatten().copied().filter(|it| it.feature.is_equipment).collect();
        let mut in_force = profile.with_equipment(&fitted);
        for (at, chosen) in all.into_iter().enumerate().rev() {
            let is_settled =
                |it: &Chosen| in_force.iter().any(|other| other.feature.name == it.feature.name);
            let Some(chosen) = chosen.filter(|it| !is_settled(it)) else { continue };
            match profile.conflict(chosen, &in_force) {
                None => in_force.push(chosen),
                Some(other) => {
                    let words = format!("{}={}", other.feature.name, other.choice.name);
                    self.unmet.push((self.kept.remove(at), Obstacle::Conflict(words)));
                }
            }
        }
    }
}
