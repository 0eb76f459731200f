//! Finds a font that has a character.

use std::collections::HashMap;

use fontdb::{Database, FaceInfo, ID, Stretch, Style, Weight};
use liblp::Problem;
use ttf_parser::Face;

use crate::text::Unprintable;

/// The position of DejaVu Sans Mono among the faces.
pub const BUILT_IN: usize = 0;

/// A font, as outlines and as rules for shaping.
pub struct Font {
    pub face: Face<'static>,
    pub rules: Option<harfrust::Font>,
}

impl Font {
    fn new(data: &'static [u8], index: u32) -> Option<Self> {
        Some(Self { face: Face::parse(data, index).ok()?, rules: harfrust::Font::new(data, index) })
    }
}

/// The fonts in use. The system's are looked at only when one is needed.
pub struct Faces {
    pub loaded: Vec<Font>,
    /// With those that are not loaded yet, best first.
    system: Option<(Database, Vec<ID>)>,
    found: HashMap<char, Option<usize>>,
}

/// Colour fonts have pictures and no outlines.
fn draws(face: &Face, character: char) -> bool {
    let has_outlines = face.tables().glyf.is_some() || face.tables().cff.is_some();
    has_outlines && face.glyph_index(character).is_some()
}

/// Chinese characters are drawn differently from country to country, which `context` may show.
fn system_fonts(context: &str) -> (Database, Vec<ID>) {
    let mut database = Database::new();
    ["/usr/share/fonts", "/usr/local/share/fonts"]
        .iter()
        .for_each(|it| database.load_fonts_dir(it));
    let has = |range: std::ops::RangeInclusive<char>| context.chars().any(|it| range.contains(&it));
    let country = match (has('\u{3041}'..='\u{30ff}'), has('\u{ac00}'..='\u{d7a3}')) {
        (true, _) => "jp-",
        (_, true) => "kr-",
        _ => "sc-",
    };
    let rank = |face: &&FaceInfo| {
        let name = face.post_script_name.to_ascii_lowercase();
        let is_regular = (face.weight, face.style, face.stretch)
            == (Weight::NORMAL, Style::Normal, Stretch::Normal);
        (
            !is_regular,
            !name.starts_with("notosans"),
            name.contains("cjk"),
            !name.contains(country),
            name,
        )
    };
    let mut faces: Vec<_> = database.faces().collect();
    faces.sort_by_cached_key(rank);
    let order = faces.iter().map(|face| face.id).collect();
    (database, order)
}

fn position_in((database, order): &(Database, Vec<ID>), character: char) -> Option<usize> {
    let has_it =
        |data: &[u8], index| Face::parse(data, index).is_ok_and(|it| draws(&it, character));
    order.iter().position(|id| database.with_face_data(*id, has_it) == Some(true))
}

impl Faces {
    pub fn new() -> Self {
        let built_in =
            Font::new(dejavu::sans_mono::regular(), 0).expect("the built-in font is valid");
        Self { loaded: vec![built_in], system: None, found: HashMap::new() }
    }

    /// One of the system's, or failing that the built-in one. `context` is the text around it.
    pub fn find(&mut self, character: char, context: &str) -> Option<usize> {
        // Each miss costs a look at every font.
        const MOST_LOOKS: usize = 20_000;
        if let Some(found) = self.found.get(&character) {
            return *found;
        }
        let among_loaded =
            (1..self.loaded.len()).find(|at| draws(&self.loaded[*at].face, character));
        let may_look = self.found.len() < MOST_LOOKS;
        let found = among_loaded
            .or_else(|| may_look.then(|| self.load(character, context))?)
            .or(draws(&self.loaded[BUILT_IN].face, character).then_some(BUILT_IN));
        self.found.insert(character, found);
        found
    }

    fn load(&mut self, character: char, context: &str) -> Option<usize> {
        let system = self.system.get_or_insert_with(|| system_fonts(context));
        let position = position_in(system, character)?;
        let id = system.1.remove(position);
        // A filter's fonts last as long as it does.
        let font =
            system.0.with_face_data(id, |data, index| Font::new(data.to_vec().leak(), index));
        self.loaded.push(font??);
        Some(self.loaded.len() - 1)
    }
}

/// Warns if the start of a text has letters for which this machine has no font.
pub fn check_fonts(head: &[u8]) -> Option<Problem> {
    let text = liblp::decode::normalise(head);
    let letters = || text.utf8_chunks().take(1).flat_map(|chunk| chunk.valid().chars());
    let mut foreign: Vec<_> =
        letters().filter(|it| Unprintable::package_for(*it).is_some()).collect();
    let built_in =
        Face::parse(dejavu::sans_mono::regular(), 0).ok().filter(|_| !foreign.is_empty())?;
    foreign.retain(|letter| !draws(&built_in, *letter));
    // One letter stands for its block.
    foreign.sort_unstable();
    foreign.dedup_by_key(|letter| (u32::from(*letter) >> 7).min(0x60));
    let system = (!foreign.is_empty()).then(|| system_fonts(""))?;
    let missing = foreign.into_iter().find(|letter| position_in(&system, *letter).is_none())?;
    Some(Problem::new(
        format!(
            "No font here has the letter U+{:04X}, so it will print as a mark.",
            u32::from(missing)
        ),
        format!(
            "Have the package {} installed on the print server.",
            Unprintable::package_for(missing)?
        ),
    ))
}
