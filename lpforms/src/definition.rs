//! The definition format of `lpforms -F`, which `lpforms -l` writes.

use bstr::ByteSlice;
use liblp::form::Form;
use liblp::name::Keyword;
use liblp::printer::parse_tray;
use liblp::protocol::{AlignmentPattern, Warnings};
use liblp::sheets::{MOST_PARTS, Place, Sheets};
use liblp::{Name, Problem, Result, Text, decode};

const MOST_BAD_LINES: usize = 5;
const MOST_COMMENT_LINES: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Heading {
    Length,
    Width,
    Pages,
    LinePitch,
    CharacterPitch,
    Charset,
    Ribbon,
    Comment,
    Pattern,
    Paper,
    Parts,
    Overlay(Place),
    /// Of this part.
    Tray(u8),
    /// `lpforms -l` puts the name before each form.
    Ignored,
}

fn heading(line: &[u8]) -> Option<(Heading, &[u8])> {
    let (name, value) = line.split_once_str(":")?;
    let words: Vec<_> = name.fields_with(char::is_whitespace).collect();
    let heading = match bstr::join(" ", words).to_ascii_lowercase().as_slice() {
        b"page length" => Heading::Length,
        b"page width" => Heading::Width,
        b"number of pages" => Heading::Pages,
        b"line pitch" => Heading::LinePitch,
        b"character pitch" => Heading::CharacterPitch,
        b"character set choice" => Heading::Charset,
        b"ribbon color" | b"ribbon colour" => Heading::Ribbon,
        b"comment" => Heading::Comment,
        b"alignment pattern" => Heading::Pattern,
        b"paper" => Heading::Paper,
        b"number of parts" | b"parts" => Heading::Parts,
        b"back overlay" => Heading::Overlay(Place::Back),
        b"form name" => Heading::Ignored,
        [b'p', b'a', b'r', b't', b' ', part @ b'1'..=b'9', b' ', rest @ ..] => match rest {
            b"tray" => Heading::Tray(part - b'0'),
            _ => overlay_heading(rest, part - b'0')?,
        },
        other => overlay_heading(other, 1)?,
    };
    Some((heading, value.trim_ascii()))
}

fn overlay_heading(words: &[u8], part: u8) -> Option<Heading> {
    match words {
        b"overlay" => Some(Heading::Overlay(Place::EveryPage(part))),
        b"first page overlay" | b"first overlay" => Some(Heading::Overlay(Place::FirstPage(part))),
        _ => None,
    }
}

fn is_none(value: &str) -> bool {
    value.is_empty() || Keyword::None.is(value.to_ascii_lowercase())
}

fn set_overlay(sheets: &mut Sheets, place: Place, value: &[u8]) -> Result<()> {
    if is_none(&decode::lossy(value)) {
        sheets.overlays.remove(&place);
        return Ok(());
    }
    let unquoted = value.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
    sheets.overlays.insert(place, Text::new(unquoted.unwrap_or(value))?);
    if let Place::EveryPage(part) | Place::FirstPage(part) = place {
        sheets.parts = sheets.parts.max(part);
    }
    Ok(())
}

/// What reading a definition yields apart from the form itself.
pub struct Parsed {
    /// `None` if the definition has no such heading; an empty pattern removes the old one.
    pub pattern: Option<AlignmentPattern>,
    pub warnings: Warnings,
}

/// Changes the parts of `form` that the definition gives. `source` names it in messages.
pub fn apply(form: &mut Form, definition: &[u8], source: &str) -> Result<Parsed> {
    let text = decode::to_ascii_compatible(definition);
    // A pattern is the printer's data and stays as it is, unless CR alone ends the file's lines.
    let text = if text.contains(&b'\n') { text } else { text.replace("\r", "\n").into() };
    let mut parsed = Parsed { pattern: None, warnings: Warnings::new() };
    let (mut in_comment, mut offset) = (false, 0);
    for (index, whole_line) in text.lines_with_terminator().enumerate() {
        let place = |problem: Problem| problem.at(format_args!("{source}, line {}", index + 1));
        let line = whole_line.trim_ascii_end();
        offset += whole_line.len();
        match heading(line) {
            Some((Heading::Pattern, content_type)) => {
                let content_type =
                    optional_name(content_type).map_err(place)?.unwrap_or(Name::fixed("simple"));
                parsed.pattern =
                    Some(AlignmentPattern { content_type, data: text[offset..].to_vec() });
                break;
            }
            // System V does not know these, so an old definition may have them in its comment.
            Some((Heading::Parts | Heading::Overlay(_) | Heading::Tray(_), _)) if in_comment => {
                add_comment(form, line).map_err(place)?;
                parsed.warnings.push(place(Problem::new(
                    format!("\"{}\" is taken as part of the comment.", Text::cleaned(line, 80)),
                    "If it is a heading, put it before \"Comment:\".",
                )));
            }
            Some((heading, value)) => {
                in_comment = heading == Heading::Comment;
                set(form, heading, value).map_err(place)?;
            }
            None if line == b"\x1a" => {}
            None if in_comment => add_comment(form, line).map_err(place)?,
            None if line.is_empty() || line.trim_ascii().starts_with(b"#") => {}
            None if parsed.warnings.len() < MOST_BAD_LINES => {
                parsed.warnings.push(place(Problem::new(
                    format!("\"{}\" is not understood, and is left out.", Text::cleaned(line, 80)),
                    "Start it with a heading, such as \"Page length:\".",
                )))
            }
            None => {
                return Err(place(Problem::new(
                    "Too many bad input lines.",
                    "Check that it is a form definition.",
                )));
            }
        }
    }
    while form.comment.pop_if(|line| line.is_empty()).is_some() {}
    Ok(parsed)
}

fn optional_name(value: &[u8]) -> Result<Option<Name>> {
    let value = decode::lossy(value.trim_ascii());
    (!value.is_empty() && !value.eq_ignore_ascii_case("any")).then(|| value.parse()).transpose()
}

fn set(form: &mut Form, heading: Heading, value: &[u8]) -> Result<()> {
    let text = decode::lossy(value);
    match heading {
        Heading::Length => form.length = text.parse()?,
        Heading::Width => form.width = text.parse()?,
        Heading::LinePitch => form.lpi = text.parse()?,
        Heading::CharacterPitch => form.cpi = text.parse()?,
        Heading::Pages => {
            form.pages = text.parse().ok().filter(|&pages| pages > 0).ok_or_else(|| {
                Problem::bad_value("number of pages", &text, "Give a whole number from 1.")
            })?;
        }
        Heading::Charset => {
            let mut words = liblp::name::list_items(&text);
            form.charset = optional_name(words.next().unwrap_or_default().as_bytes())?;
            form.charset_is_mandatory = match (words.next(), words.next()) {
                (None, _) => false,
                (Some(word), None) if word.eq_ignore_ascii_case("mandatory") => {
                    form.charset.is_some()
                }
                _ => {
                    return Err(Problem::bad_value(
                        "character set choice",
                        &text,
                        "Write NAME or NAME,mandatory.",
                    ));
                }
            };
        }
        Heading::Ribbon if text.is_empty() || text.eq_ignore_ascii_case("any") => {
            form.ribbon = None
        }
        Heading::Ribbon => form.ribbon = Some(text.parse()?),
        Heading::Comment => {
            form.comment.clear();
            add_comment(form, value)?;
        }
        Heading::Paper if is_none(&text) || text.eq_ignore_ascii_case("any") => form.paper = None,
        Heading::Paper => form.paper = Some(text.parse()?),
        Heading::Parts => {
            let parts = text.parse().ok().filter(|parts| (1..=MOST_PARTS).contains(parts));
            form.sheets.set_parts(parts.ok_or_else(|| {
                Problem::bad_value("number of parts", &text, format!("Give 1 to {MOST_PARTS}."))
            })?);
        }
        Heading::Overlay(place) => set_overlay(&mut form.sheets, place, value)?,
        Heading::Tray(part) if is_none(&text) => _ = form.sheets.trays.remove(&part),
        Heading::Tray(part) => {
            form.sheets.trays.insert(part, parse_tray(text.trim_start_matches("tray-"))?);
            form.sheets.parts = form.sheets.parts.max(part);
        }
        Heading::Pattern | Heading::Ignored => {}
    }
    Ok(())
}

fn add_comment(form: &mut Form, line: &[u8]) -> Result<()> {
    if form.comment.len() >= MOST_COMMENT_LINES {
        return Err(Problem::new(
            "The comment is too long.",
            format!("Keep it to {MOST_COMMENT_LINES} lines."),
        ));
    }
    let line = line.strip_prefix(b">").unwrap_or(line);
    if !(line.is_empty() && form.comment.is_empty()) {
        form.comment.push(Text::cleaned(decode::lossy(line).as_bytes(), usize::MAX));
    }
    Ok(())
}

/// The headings up to the comment.
pub fn render_description(form: &Form) -> Vec<u8> {
    let line = |(heading, value): (String, String)| format!("{heading}: {value}\n").into_bytes();
    form.description(",mandatory").into_iter().flat_map(line).collect()
}

pub fn render(form: &Form, pattern: Option<&AlignmentPattern>) -> Vec<u8> {
    let mut text = render_description(form);
    if !form.comment.is_empty() {
        text.extend(b"Comment:\n");
    }
    for line in form.comment.iter().map(Text::as_bytes) {
        let guard: &[u8] =
            if heading(line).is_some() || line.starts_with(b">") { b">" } else { b"" };
        text.extend([guard, line, b"\n"].concat());
    }
    text.extend(pattern.map(render_pattern).unwrap_or_default());
    text
}

pub fn render_pattern(pattern: &AlignmentPattern) -> Vec<u8> {
    [format!("Alignment pattern: {}\n", pattern.content_type).as_bytes(), &pattern.data].concat()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(definition: &[u8]) -> Result<(Form, Parsed)> {
        let mut form = Form::new(Name::fixed("cheque"));
        apply(&mut form, definition, "cheque.fd").map(|parsed| (form, parsed))
    }

    #[test]
    fn headings_come_in_any_order_and_case_and_the_pattern_is_untouched() {
        let (form, parsed) = read(
            b"\xef\xbb\xbfCHARACTER  PITCH : Elite\r\n\r\nComment:\r\nSafe 2\r\n>Page width: ask\r\n\r\n\
              page length: 3.5i\r\nCharacter set choice: ocr, Mandatory\r\n\
              Alignment Pattern: pcl\r\n\x1bE\r\nPage width: 9\0",
        )
        .unwrap();
        assert_eq!(
            render(&form, parsed.pattern.as_ref()).as_bstr(),
            "Page length: 3.5i\nPage width: 80\nNumber of pages: 1\nLine pitch: 6\nCharacter pitch: 12\n\
             Character set choice: ocr,mandatory\nRibbon color: any\nComment:\nSafe 2\n>Page width: ask\n\
             Alignment pattern: pcl\n\x1bE\r\nPage width: 9\0"
        );
    }

    #[test]
    fn a_comment_that_speaks_of_parts_makes_none() {
        let (form, parsed) = read(b"Comment:\nNumber of parts: 3\n").unwrap();
        assert_eq!((form.sheets.parts, form.comment.len(), parsed.warnings.len()), (1, 1, 1));
    }

    #[test]
    fn five_unknown_lines_warn_and_the_sixth_aborts() {
        assert_eq!(read(&b"what\n".repeat(5)).unwrap().1.warnings.len(), 5);
        let problem = read(&b"what\n".repeat(6)).err().unwrap();
        assert_eq!(problem.cause, "cheque.fd, line 6: Too many bad input lines.");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_listing_reads_back_as_the_same_form(
            definition in "((Page length|Line pitch|Ribbon color): [1-9][.]?[0-9][ic]?\n|(Part [1-9] (overlay|tray)|Back overlay|Paper|Parts): [1-9]\n|Comment:\n((>{0,2}(Comment:|x)|)\n){0,3}){0,6}"
        ) {
            let (form, _) = read(definition.as_bytes()).unwrap();
            prop_assert_eq!(&read(&render(&form, None)).unwrap().0, &form);
        }
    }
}
