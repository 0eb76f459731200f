//! Lists of users and other names, on the command line and in files.
//!
//! Commas and blanks separate items. A blank is part of an item that is quoted, or that as a whole
//! names an account or group of this machine. In a file, `#` starts a comment.

use bstr::ByteSlice;
use nix::unistd::{Group, User};

use crate::{Problem, Result, Text, decode};

/// The name in `@group`.
pub fn group_of(item: &[u8]) -> Option<&[u8]> {
    item.strip_prefix(b"@")
}

/// The system and the login of `system!login` or `login@system`.
pub fn split_pattern(pattern: &[u8]) -> Option<(&[u8], &[u8])> {
    let at_form = || pattern.rsplit_once_str("@").map(|(login, system)| (system, login));
    pattern.split_once_str("!").or_else(at_form).filter(|_| group_of(pattern).is_none())
}

/// The argument of a flag that takes users, or groups as `@NAME`.
pub fn users_and_groups(list: &[u8]) -> Result<Vec<Text>> {
    Ok(Syntax { has_comments: false, allows_open_quote: false }.split(&with_plain_blanks(list))?.0)
}

/// The argument of a flag that takes only users.
pub fn users(list: &[u8]) -> Result<Vec<Text>> {
    let items = users_and_groups(list)?;
    match items.iter().find(|item| group_of(item.as_bytes()).is_some()) {
        Some(group) => Err(Problem::bad_value(
            "user name",
            group,
            "Name the users; only lpadmin -u and lpforms -u take groups.",
        )),
        None => Ok(items),
    }
}

/// The items of one line of a file, and its comment.
pub fn read_line(line: &[u8]) -> Result<(Vec<Text>, &[u8])> {
    let (written, plain) = (line.trim_ascii(), with_plain_blanks(line));
    let line = plain.trim_ascii();
    // Files that the service wrote may have a word to a line without quotes, whatever is in it.
    let is_one_word = !line.iter().any(is_separator);
    let has_comments = line.split_once_str("#").is_some_and(|(before, _)| {
        !is_one_word || before.is_empty() || (exists(before) && !exists(line))
    });
    let (items, comment) = Syntax { has_comments, allows_open_quote: is_one_word }.split(line)?;
    let start = written.rfind_iter("#").take(comment.find_iter("#").count()).last();
    Ok((items, &written[start.unwrap_or(written.len())..]))
}

/// Text that is pasted from a web page has no-break spaces.
fn with_plain_blanks(text: &[u8]) -> Vec<u8> {
    text.replace("\u{a0}", " ")
}

/// An account's name that was saved in Windows-1252 is given the spelling that the account has.
fn respelled(item: Vec<u8>) -> Vec<u8> {
    if !item.is_utf8() && exists(&item) { decode::lossy(&item).as_bytes().into() } else { item }
}

/// Gives each item of a normalised file to `check`, and names the line of a mistake.
pub fn read_file<T>(file: &[u8], check: impl Fn(Text) -> Result<T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for (number, line) in decode::content_lines(file) {
        let items = read_line(line).and_then(|(items, _)| items.into_iter().map(&check).collect());
        all.append(&mut items.map_err(|it: Problem| it.at(format_args!("line {number}")))?);
    }
    Ok(all)
}

/// A file with these items, which keeps the comments and the lines of the `old` one that it can.
pub fn rewrite(old: &[u8], items: &[Text]) -> Vec<u8> {
    let wanted: std::collections::HashSet<_> = items.iter().collect();
    let (mut file, mut written) = (Vec::new(), std::collections::HashSet::new());
    for line in decode::normalise(old).lines() {
        let Ok((listed, comment)) = read_line(line) else { continue };
        let kept: Vec<_> = listed.iter().filter(|item| wanted.contains(item)).collect();
        if kept.len() == listed.len() {
            file.extend([line, b"\n"].concat());
        } else if !kept.is_empty() {
            let kept = bstr::join(", ", kept.iter().map(|item| quoted(item)));
            file.extend([[&kept[..], b"  ", comment].concat().trim_ascii_end(), b"\n"].concat());
        }
        written.extend(listed);
    }
    for item in items.iter().filter(|item| !written.contains(*item)) {
        file.extend([&quoted(item)[..], b"\n"].concat());
    }
    file
}

/// The item as it must be written to be read back whole.
pub fn quoted(item: &Text) -> Vec<u8> {
    let item = item.as_bytes();
    let opens = |at: usize| is_quote(item[at]) && may_open_quote(&item[..at]);
    if (0..item.len()).any(|at| is_separator(&item[at]) || item[at] == b'#' || opens(at)) {
        return [b"\"", &item.replace("\"", "\"\"")[..], b"\""].concat();
    }
    item.to_vec()
}

fn is_separator(byte: &u8) -> bool {
    *byte == b',' || byte.is_ascii_whitespace()
}

fn is_quote(byte: u8) -> bool {
    matches!(byte, b'"' | b'\'')
}

/// Anywhere else it is a letter, as in `o'brien`.
fn may_open_quote(before: &[u8]) -> bool {
    matches!(before.last(), None | Some(b'@' | b'!'))
}

/// Whether the name service knows the user or group that an item names.
fn exists(item: &[u8]) -> bool {
    let is_login = |name| User::from_name(&decode::lossy(name)).is_ok_and(|it| it.is_some());
    match group_of(item) {
        Some(name) => Group::from_name(&decode::lossy(name)).is_ok_and(|it| it.is_some()),
        None => {
            let on_system = split_pattern(item).filter(|it| !it.0.iter().any(is_separator));
            is_login(item) || on_system.is_some_and(|(_, login)| is_login(login))
        }
    }
}

/// The text up to the closing quote, in which a doubled quote is one, and what follows it.
fn close_quote(quote: u8, mut rest: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut inside = Vec::new();
    loop {
        let (part, after) = rest.split_once_str(&[quote])?;
        inside.extend(part);
        let Some(more) = after.strip_prefix(&[quote]) else { return Some((inside, after)) };
        inside.push(quote);
        rest = more;
    }
}

struct Syntax {
    has_comments: bool,
    allows_open_quote: bool,
}

impl Syntax {
    fn starts_comment(&self, byte: &u8) -> bool {
        self.has_comments && *byte == b'#'
    }

    fn split<'a>(&self, mut rest: &'a [u8]) -> Result<(Vec<Text>, &'a [u8])> {
        let (mut items, mut follows_comma) = (Vec::new(), true);
        loop {
            rest = rest.trim_ascii_start();
            let end = rest.iter().position(|byte| *byte == b',' || self.starts_comment(byte));
            let (whole, after) = rest.split_at(end.unwrap_or(rest.len()));
            let whole = whole.trim_ascii_end();
            let item;
            (item, rest) = match rest {
                [b',', after @ ..] => {
                    (rest, follows_comma) = (after, true);
                    continue;
                }
                _ if whole.is_empty() => return Ok((items, rest)),
                _ if follows_comma && whole.iter().any(is_separator) && exists(whole) => {
                    (whole.to_vec(), after)
                }
                _ => self.word(rest)?,
            };
            items.extend((!item.is_empty()).then(|| Text::new(respelled(item))).transpose()?);
            follows_comma = false;
        }
    }

    fn word<'a>(&self, text: &'a [u8]) -> Result<(Vec<u8>, &'a [u8])> {
        let (mut word, mut rest) = (Vec::new(), text);
        while let [byte, after @ ..] = rest
            && !is_separator(byte)
            && !self.starts_comment(byte)
        {
            let opens = is_quote(*byte) && may_open_quote(&word);
            let part;
            (part, rest) = match opens.then(|| close_quote(*byte, after)) {
                Some(Some(closed)) => closed,
                Some(None) if !self.allows_open_quote => {
                    return Err(Problem::bad_value("list", text.as_bstr(), "Close the quote."));
                }
                _ => (vec![*byte], after),
            };
            word.extend(part);
        }
        Ok((word, rest))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_line_has_items_and_a_comment() {
        for (line, expected) in [
            ("ann  # handles all cheques", "ann"),
            ("ann# that's all", "ann"),
            ("ann\u{a0}#\u{a0}all", "ann"),
            ("root#boss", "root"),
            ("guest#EXT#@example", "guest#EXT#@example"),
            ("ann bob,cy , o'brien", "ann|bob|cy|o'brien"),
            ("\"A # B\" sun!'C D', @\"e f\" # g", "A # B|sun!C D|@e f"),
            ("\"Mary", "\"Mary"),
        ] {
            assert_eq!(crate::name::join(read_line(line.as_bytes()).unwrap().0, "|"), expected);
        }
        let problem = read_file(b"ann\n\"Mary Jones\n", Ok).unwrap_err();
        assert_eq!(problem.to_string(), "line 2: Bad list \"\"Mary Jones\". Close the quote.");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_items_are_read_back_as_they_were_written(
            items in prop::collection::btree_set("[a #,'\"@!\\\\\t]{1,6}", 0..5),
        ) {
            let items: Vec<Text> = items.iter().map(|item| item.parse().unwrap()).collect();
            let file = rewrite(b"# note\ngone # with it\n", &items);
            prop_assert!(file.starts_with(b"# note\n"));
            prop_assert_eq!(read_file(&file, Ok).unwrap(), items);
        }
    }
}
