//! A printer's options under the names that PPDs give them, for `lpoptions -l` and dialogues.

use liblp::abilities::{Abilities, DARKEST, asks_nothing};
use liblp::description::Description;
use liblp::language::Language;
use liblp::options::Word;
use liblp::profile::{Feature, Profile};
use liblp::ticket::{Key, Media, OFFICE_SIZES, Ticket};

pub const PAGE_SIZE: &str = "PageSize";
/// The blank edge of an office printer, in points.
pub const USUAL_MARGIN: u16 = 18;
const LABEL_SIZES: &str = "w144h72 w162h90 w216h144 w288h144 w288h216 w288h288 w288h360 w288h432";

/// Key, label and choices. The first choice is the default unless one is set.
const USUAL: [(&str, &str, &str); 10] = [
    ("InputSlot", "Media Source", "Default Tray1 Tray2 Tray3 Tray4 Manual Envelope"),
    ("Duplex", "2-Sided Printing", "None DuplexNoTumble DuplexTumble"),
    (
        "MediaType",
        "Media Type",
        "Default Plain Letterhead Preprinted Heavy Labels Envelope Cardstock",
    ),
    ("OutputBin", "Output Bin", "Default face-down face-up"),
    ("ColorModel", "Color Mode", "Default Gray RGB"),
    ("Resolution", "Resolution", "Default 120x216dpi 180dpi 203dpi 300dpi 360dpi 600dpi"),
    ("zeMediaTracking", "Media Tracking", "Default Web Mark Continuous"),
    ("zePrintMode", "Print Mode", "Default Tear Peel Cutter"),
    ("zePrintRate", "Print Rate", "Default 1 2 3 4 5 6 7 8 9 10 11 12 13 14"),
    ("Darkness", "Darkness", "Default"),
];

/// One option.
pub struct Menu {
    pub key: String,
    pub label: String,
    pub default: String,
    pub items: Vec<Item>,
}

/// One value of an option.
pub struct Item {
    pub name: String,
    pub label: String,
    /// For a paper: its size, and its blank edge in points.
    pub size: Option<Media>,
    pub margin: u16,
}

impl Item {
    fn named(name: &str) -> Self {
        Self { name: name.into(), label: name.into(), size: None, margin: 0 }
    }
}

/// None for a queue that passes data on as it is.
pub fn of(queue: &Description) -> Vec<Menu> {
    let menus = |abilities| for_printer(abilities, &queue.default_ticket(), queue.default_media());
    let mut menus = queue.abilities().map(menus).unwrap_or_default();
    if let Some(language) = queue.language.filter(|_| queue.has_driver) {
        add_those_of_driver(&mut menus, language, &queue.default_ticket());
    }
    menus
}

/// What CUPS's sample drivers have beside the usual, and provisioning scripts set.
pub fn add_those_of_driver(menus: &mut Vec<Menu>, language: Language, defaults: &Ticket) {
    let set = |key: &str| {
        defaults
            .words()
            .filter(|word| word.key() == key)
            .last()
            .map(|word| word.text().into_owned())
    };
    if let Some(slots) =
        menus.iter_mut().find(|it| it.key == "InputSlot" && language == Language::PostScript)
    {
        slots.items.push(Item::named("Upper"));
        slots.default =
            set("InputSlot").filter(|it| it == "Upper").unwrap_or(slots.default.clone());
    }
    if matches!(language, Language::Pcl | Language::PostScript) {
        let default = if set("Option1").is_some_and(|it| it.eq_ignore_ascii_case("true")) {
            "True"
        } else {
            "False"
        };
        let items = ["False", "True"].map(Item::named).into();
        menus.push(Menu {
            key: "Option1".into(),
            label: "Duplexer".into(),
            default: default.into(),
            items,
        });
    }
}

pub fn for_printer(abilities: Abilities, defaults: &Ticket, media: Media) -> Vec<Menu> {
    if let Some(profile) = abilities.profile.filter(|profile| !profile.is_ipp) {
        return profile.features.iter().map(|it| of_feature(it, profile, defaults)).collect();
    }
    let usual = USUAL.iter().filter_map(|row| usual_menu(*row, abilities, defaults));
    [sizes(abilities, media)].into_iter().chain(usual).collect()
}

fn of_feature(feature: &Feature, profile: &Profile, defaults: &Ticket) -> Menu {
    let chosen = defaults.words().filter_map(|word| profile.find(word));
    let set = chosen.filter(|it| it.feature.name == feature.name).last();
    let item = |choice: &liblp::profile::Choice| Item {
        label: if choice.label.is_empty() { choice.name.clone() } else { choice.label.clone() },
        size: choice.size,
        margin: choice.margin.unwrap_or(USUAL_MARGIN),
        ..Item::named(&choice.name)
    };
    Menu {
        key: feature.name.clone(),
        label: if feature.label.is_empty() { &feature.name } else { &feature.label }.clone(),
        default: set.map_or(&feature.default, |it| &it.choice.name).clone(),
        items: feature.choices.iter().map(item).collect(),
    }
}

fn size_name(size: Media) -> String {
    let points = |length: u32| (f64::from(length) / Media::POINT).round();
    let custom = || format!("w{}h{}", points(size.width), points(size.length.unwrap_or(29_700)));
    size.office().map_or_else(custom, |office| office.name.into())
}

fn sizes(abilities: Abilities, usual: Media) -> Menu {
    let (language, default) = (abilities.language, size_name(usual));
    let names: Vec<&str> = match language {
        _ if language.is_for_labels() => LABEL_SIZES.split(' ').collect(),
        _ if language.is_thermal() => Vec::new(),
        _ => OFFICE_SIZES.iter().map(|size| size.name).collect(),
    };
    let is_offered = |name: &&str| {
        *name != default && abilities.honours(Word(format!("media={name}").as_bytes()))
    };
    let margin = if language.is_thermal() { 0 } else { USUAL_MARGIN };
    let item = |name: &str| Item { size: name.parse().ok(), margin, ..Item::named(name) };
    let items =
        [default.as_str()].into_iter().chain(names.into_iter().filter(is_offered)).map(item);
    Menu { key: PAGE_SIZE.into(), label: "Media Size".into(), items: items.collect(), default }
}

fn usual_menu(
    (key, label, names): (&str, &str, &str),
    abilities: Abilities,
    defaults: &Ticket,
) -> Option<Menu> {
    let known = Key::of(Word(key.as_bytes()))?;
    let mut names: Vec<String> = names.split(' ').map(Into::into).collect();
    names.extend((0..=DARKEST).filter(|_| known == Key::Darkness).map(|it| it.to_string()));
    let word = |name: &String| format!("{key}={name}");
    names.retain(|it| {
        asks_nothing(Word(word(it).as_bytes())) || abilities.honours(Word(word(it).as_bytes()))
    });
    let set =
        defaults.words_for(known).last().filter(|it| !asks_nothing(*it) && abilities.honours(*it));
    let default = match set {
        Some(set) => {
            let is_it = |name: &&String| {
                Ticket::parse(word(name)).values() == Ticket::parse(set.0).values()
            };
            names.iter().find(is_it).cloned().unwrap_or(set.text().into())
        }
        None => names.first()?.clone(),
    };
    if !names.contains(&default) {
        names.push(default.clone());
    }
    let items: Vec<_> = names.iter().map(|name| Item::named(name)).collect();
    (items.len() > 1).then(|| Menu { key: key.into(), label: label.into(), default, items })
}
