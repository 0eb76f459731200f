//! Keeps outside text on its line and off the terminal.

use std::borrow::Cow;

pub(crate) fn is_hidden(c: char) -> bool {
    c.is_control() && c != '\t'
}

/// Escapes control characters other than tab.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hidden) {
        return text.into();
    }
    let show = |c: char| if is_hidden(c) { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(show).collect::<String>().into()
}
