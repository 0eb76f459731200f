//! The letters of the `banner` command.

const HEIGHT: usize = 7;
const GLYPH_WIDTH: usize = 5;

/// A line for each character: itself, then its seven rows.
const GLYPHS: &str = include_str!("big_letters.txt");

fn row_of(character: char, row: usize) -> &'static str {
    let find = |wanted: char| GLYPHS.lines().find(|line| line.starts_with(wanted));
    if character.is_whitespace() {
        return ".....";
    }
    let glyph = find(character.to_ascii_uppercase()).or(find('?')).unwrap_or_default();
    let start = 2 + row * (GLYPH_WIDTH + 1);
    glyph.get(start..start + GLYPH_WIDTH).unwrap_or_default()
}

/// Up to ten characters, eight columns each, as seven lines and a blank one.
pub fn render(word: &str) -> String {
    let line = |row| {
        let cells = word.chars().take(10).map(|character| format!(".{}..", row_of(character, row)));
        cells.collect::<String>().replace('.', " ").trim_end().to_owned() + "\n"
    };
    (0..HEIGHT).map(line).collect::<String>() + "\n"
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_printable_character_has_a_whole_glyph() {
        for character in ('!'..='~').filter(|character| !character.is_ascii_lowercase()) {
            let glyph = super::GLYPHS.lines().find(|line| line.starts_with(character));
            assert_eq!(glyph.map(str::len), Some(43), "{character}");
        }
    }
}
