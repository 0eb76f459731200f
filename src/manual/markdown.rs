//! Roff for man pages, and the manual's Markdown as roff.

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

/// Makes text plain: nothing in it starts a request or an escape.
pub fn escape(text: &str) -> String {
    let mut roff = String::new();
    for letter in text.chars() {
        match letter {
            '\\' => roff += r"\e",
            '-' => roff += r"\-",
            '\'' => roff += r"\(aq",
            '`' => roff += r"\(ga",
            '.' if roff.is_empty() || roff.ends_with('\n') => roff += r"\&.",
            _ if letter.is_ascii() => roff.push(letter),
            _ => roff += &format!(r"\[u{:04X}]", u32::from(letter)),
        }
    }
    roff
}

pub fn literal(text: &str) -> String {
    format!(".EX\n{}\n.EE\n", escape(text.trim_end()))
}

/// `summary` is roff already.
pub fn heading(name: &str, section: u8, summary: &str) -> String {
    let (title, name) = (escape(&name.to_uppercase()), escape(name));
    let source = concat!("sysvlp ", env!("CARGO_PKG_VERSION"));
    format!(
        ".TH {title} {section} \"\" \"{source}\" \"LP print service\"\n.SH NAME\n{name} \\- {summary}\n"
    )
}

/// A table becomes a list, since its cells are too long for columns: the first cell of a row is
/// the tag, and the others follow under the names of their columns.
#[derive(Default)]
struct Writer {
    roff: String,
    columns: Vec<String>,
    column: usize,
    is_in_table_head: bool,
    /// Where the current cell starts in `roff`.
    cell: usize,
}

impl Writer {
    fn request(&mut self, request: &str) {
        if !self.roff.is_empty() && !self.roff.ends_with('\n') {
            self.roff.push('\n');
        }
        self.roff += request;
    }

    fn is_at_heading(&self) -> bool {
        self.roff.lines().next_back().is_some_and(|line| line.starts_with(".SS"))
    }

    fn end_cell(&mut self) {
        let text = self.roff.split_off(self.cell);
        let name = self.columns.get(self.column).filter(|_| self.columns.len() > 2);
        match (self.column, name) {
            _ if self.is_in_table_head => self.columns.push(text),
            (0, _) => self.request(&format!(".TP\n\\&{text}\n")),
            _ if text.is_empty() => {}
            (_, None) => self.request(&format!("{text}\n")),
            (column, Some(name)) => {
                let separator = if column > 1 { ".br\n" } else { "" };
                self.request(&format!("{separator}{name}: {text}\n"));
            }
        }
        self.column += 1;
    }

    fn add(&mut self, event: Event) {
        match event {
            Event::Start(Tag::Heading { .. }) => self.request(".SS "),
            Event::Start(Tag::Paragraph) if self.is_at_heading() => self.request(""),
            Event::Start(Tag::Paragraph) => self.request(".PP\n"),
            Event::Start(Tag::Item) => self.request(".IP \\(bu 2\n"),
            Event::Start(Tag::CodeBlock(_)) => self.request(".IP\n.EX\n"),
            Event::End(TagEnd::CodeBlock) => self.request(".EE\n"),
            Event::Start(Tag::TableHead) => {
                (self.columns, self.is_in_table_head) = (Vec::new(), true)
            }
            Event::Start(Tag::TableRow) => (self.column, self.is_in_table_head) = (0, false),
            Event::Start(Tag::TableCell) => self.cell = self.roff.len(),
            Event::End(TagEnd::TableCell) => self.end_cell(),
            Event::Text(text) => self.roff += &escape(&text),
            Event::Code(text) => self.roff += &format!(r"\fB{}\fR", escape(&text)),
            Event::SoftBreak | Event::HardBreak => self.roff.push('\n'),
            _ => {}
        }
    }
}

pub fn to_roff(markdown: &str) -> String {
    let mut writer = Writer::default();
    Parser::new_ext(markdown, Options::ENABLE_TABLES).for_each(|event| writer.add(event));
    writer.request("");
    writer.roff
}

/// The section under this heading, up to the next heading of any level.
pub fn section<'a>(document: &'a str, title: &str) -> Option<&'a str> {
    let events = Parser::new(document).into_offset_iter();
    let mut headings =
        events.filter(|(event, _)| matches!(event, Event::Start(Tag::Heading { .. })));
    let (_, own) =
        headings.find(|(_, at)| document[at.clone()].trim_start_matches('#').trim() == title)?;
    Some(&document[own.start..headings.next().map_or(document.len(), |(_, next)| next.start)])
}
