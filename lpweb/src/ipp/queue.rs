//! A destination as its attributes are made from it.

use std::cell::OnceCell;
use std::rc::Rc;
use std::time::Duration;

use liblp::abilities::asks_nothing;
use liblp::description::Description;
use liblp::language::Language;
use liblp::options::Word;
use liblp::ticket::{Key, Media, Resolution, Ticket};
use lpcups::{menus, state};

/// IPP has no roll that every client knows, so one is offered in lengths of A4.
const ROLL_LENGTH: u32 = 29_700;

/// What the queues of one answer have in common.
pub struct Server {
    /// `ipp://HOST:PORT` or `ipps://HOST:PORT`.
    pub base_uri: String,
    /// How long a job may wait for its next document.
    pub patience: Duration,
}

/// One destination of an answer.
pub struct Queue {
    pub of: Description,
    pub server: Rc<Server>,
    pub defaults: Ticket,
    papers: OnceCell<Vec<Paper>>,
}

/// In hundredths of a millimetre.
#[derive(Clone, Copy)]
pub struct Paper {
    pub width: u32,
    pub length: u32,
    pub margin: u32,
}

impl Paper {
    pub fn new(size: Media, margin_in_points: u16) -> Self {
        let exact = size.office().and_then(|office| office.standard.parse().ok()).unwrap_or(size);
        let margin = (f64::from(margin_in_points) * Media::POINT).round() as u32;
        Self { width: exact.width, length: exact.length.unwrap_or(ROLL_LENGTH), margin }
    }

    pub fn size(self) -> Media {
        Media { width: self.width, length: Some(self.length) }
    }

    /// As PWG 5101.1 has it, where the middle part has no dot.
    pub fn name(self) -> String {
        let [width, length] = [self.width, self.length].map(|it| f64::from(it) / 100.0);
        let custom = || format!("custom_{}x{}mm_{width}x{length}mm", width.round(), length.round());
        self.size().office().map_or_else(custom, |office| office.standard.into())
    }
}

/// What it prints at unless a job asks for another.
pub fn usual_resolution(queue: &Description) -> Resolution {
    let square = |dots| Resolution { across: dots, down: dots };
    queue.default_ticket().values().resolution().copied().unwrap_or(match queue.language {
        Some(language) if language.is_thermal() => square(203),
        Some(Language::Proprinter) => Resolution { across: 120, down: 216 },
        Some(Language::Escp) => square(180),
        _ => square(600),
    })
}

impl Queue {
    pub fn new(of: Description, server: Rc<Server>) -> Self {
        Self { defaults: of.default_ticket(), of, server, papers: OnceCell::new() }
    }

    pub fn renders(&self) -> bool {
        self.of.language.is_some()
    }

    pub fn is_thermal(&self) -> bool {
        self.of.language.is_some_and(Language::is_thermal)
    }

    pub fn is_secure(&self) -> bool {
        self.server.base_uri.starts_with("ipps:")
    }

    pub fn web_uri(&self, path: &str) -> String {
        format!("{}{path}", self.server.base_uri.replacen("ipp", "http", 1))
    }

    /// The default one is first. None for a queue that passes data on as it is.
    pub fn papers(&self) -> &[Paper] {
        self.papers.get_or_init(|| {
            let menu = menus::of(&self.of).into_iter().filter(|menu| menu.key == menus::PAGE_SIZE);
            let items = menu.flat_map(|menu| menu.items);
            let offered: Vec<_> =
                items.filter_map(|it| Some(Paper::new(it.size?, it.margin))).collect();
            let usual = Paper::new(self.of.default_media(), menus::USUAL_MARGIN);
            let margin =
                offered.iter().find(|it| it.size().is_near(usual.size())).map(|it| it.margin);
            let mut papers = Vec::from_iter(
                self.renders().then_some(Paper { margin: margin.unwrap_or(usual.margin), ..usual }),
            );
            for paper in offered {
                if papers.iter().all(|known| !known.size().is_near(paper.size())) {
                    papers.push(paper);
                }
            }
            papers
        })
    }

    /// Those of the values, between blanks, that it can honour. The first asks for nothing.
    pub fn choices(&self, key: Key, values: &'static str) -> Vec<&'static str> {
        let is_offered = |(place, value): &(usize, &str)| {
            let word = format!("{}={value}", key.name());
            let is_passed_on = key == Key::Sides && !self.renders() && self.of.passes_options_on;
            *place == 0
                || is_passed_on
                || asks_nothing(Word(word.as_bytes()))
                || state::honours(&self.of, &word)
        };
        values.split(' ').enumerate().filter(is_offered).map(|(_, value)| value).collect()
    }

    /// The one of the values that its jobs start with.
    pub fn default_choice(&self, key: Key, values: &'static str) -> &'static str {
        let profile = self.of.profile.as_deref();
        let set = self.defaults.words_for(key).last();
        let is_it = |value: &&str| {
            let word = format!("{}={value}", key.name());
            match (profile.and_then(|it| it.find(Word(word.as_bytes()))), set) {
                (Some(meant), None) => meant.choice.name == meant.feature.default,
                (Some(meant), Some(set)) => {
                    profile.and_then(|it| it.find(set)).is_some_and(|it| it.choice == meant.choice)
                }
                (None, set) => set.is_some_and(|set| {
                    Ticket::parse(set.0).values() == Ticket::parse(word).values()
                }),
            }
        };
        let choices = self.choices(key, values);
        choices.iter().copied().find(is_it).unwrap_or(choices[0])
    }
}
