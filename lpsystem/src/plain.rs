//! Takes the shell syntax out of text from other machines, since old scripts `eval` their
//! arguments. Bytes outside ASCII stay, so text in any encoding passes.

use liblp::{Text, decode};

const PHRASE_PUNCTUATION: &[u8] = b" .-+=,/:@%";
const MAX_WORD_LENGTH: usize = 64;
const MAX_PHRASE_LENGTH: usize = 1024;

fn keeping(punctuation: &[u8], text: &[u8], limit: usize) -> Text {
    let is_plain = |byte: u8| !byte.is_ascii() || byte.is_ascii_alphanumeric();
    let keep = |&byte: &u8| if is_plain(byte) || punctuation.contains(&byte) { byte } else { b'_' };
    let mut kept: Vec<u8> = Text::cleaned(decode::to_ascii_compatible(text), limit)
        .as_bytes()
        .trim_ascii()
        .iter()
        .map(keep)
        .collect();
    // It must not pass for a flag either.
    if let Some(first @ b'-') = kept.first_mut() {
        *first = b'_';
    }
    Text::cleaned(kept, limit)
}

/// A login or host name: one word, without the `!` and `@` that access lists give a meaning.
pub fn word(text: &[u8]) -> Text {
    keeping(b".-+", text, MAX_WORD_LENGTH)
}

/// A title, a file name or a list of options.
pub fn phrase(text: &[u8]) -> Text {
    keeping(PHRASE_PUNCTUATION, text, MAX_PHRASE_LENGTH)
}

/// Whether [`phrase`] would find no shell syntax in it.
pub fn is_plain(text: &[u8]) -> bool {
    text.iter().all(|byte| {
        !byte.is_ascii()
            || byte.is_ascii_alphanumeric()
            || *byte == b'_'
            || PHRASE_PUNCTUATION.contains(byte)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn syntax_goes_and_words_stay() {
        assert_eq!(
            phrase(b"-a $(id) `b`; 'c' \"d\" >e|f&\\").to_string(),
            "_a __id_ _b__ _c_ _d_ _e_f__"
        );
        assert_eq!(phrase(b"caf\xe9 12/3: 5%\r").as_bytes(), b"caf\xe9 12/3: 5%");
        assert_eq!(word(b"sun!ann b@c").to_string(), "sun_ann_b_c");
    }
}
