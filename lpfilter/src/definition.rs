//! The definition format: what `lpfilter -F` reads and `lpfilter -l` writes.

use bstr::ByteSlice;
use liblp::{Name, Problem, Result, Text, decode};

use crate::filter::{Filter, NameList, Speed, parse_command};
use crate::template::Template;

/// The headings that one definition gives.
#[derive(Default)]
pub struct Definition {
    /// From the `(Filter "name")` line above it, in a listing of all filters.
    pub title: Option<Name>,
    input_types: Option<NameList>,
    output_types: Option<NameList>,
    printer_types: Option<NameList>,
    printers: Option<NameList>,
    speed: Option<Speed>,
    command: Option<Text>,
    templates: Option<Vec<Template>>,
}

impl Definition {
    /// One definition, or one for each title line.
    pub fn parse_all(content: &[u8], file_name: &str) -> Result<Vec<Self>> {
        let mut definitions: Vec<Self> = Vec::new();
        for (number, line) in
            decode::content_lines(&without_pasted_spaces(&decode::normalise(content)))
        {
            read_line(&mut definitions, line)
                .map_err(|problem| problem.at(format_args!("{file_name}, line {number}")))?;
        }
        if definitions.is_empty() {
            let remedy = "Give at least one heading, such as Command:.";
            return Err(Problem::new("The definition is empty.", remedy).at(file_name));
        }
        Ok(definitions)
    }

    fn set(&mut self, line: &[u8]) -> Result<()> {
        let unknown = || {
            Problem::bad_value(
                "line",
                decode::lossy(line),
                "Start it with Input types:, Output types:, Printer types:, Printers:, \
                 Filter type:, Command: or Options:.",
            )
        };
        let (heading, value) = line.split_once_str(":").ok_or_else(unknown)?;
        let heading = decode::lossy(heading).to_lowercase().replace(char::is_whitespace, "");
        match heading.strip_suffix('s').unwrap_or(&heading) {
            "inputtype" => self.input_types = Some(NameList::parse(value)?),
            "outputtype" => self.output_types = Some(NameList::parse(value)?),
            "printertype" => self.printer_types = Some(NameList::parse(value)?),
            "printer" => self.printers = Some(NameList::parse(value)?),
            "filtertype" => self.speed = Some(Speed::parse(value.trim_ascii())?),
            "command" => self.command = Some(parse_command(value)?),
            "option" => self.templates.get_or_insert_default().extend(Template::parse_list(value)?),
            _ => return Err(unknown()),
        }
        Ok(())
    }

    /// The filter with these headings, and the rest from `old` or the defaults.
    pub fn applied_to(&self, name: &Name, old: Option<&Filter>) -> Result<Filter> {
        fn pick<T: Clone + Default>(given: &Option<T>, old: Option<&T>) -> T {
            given.as_ref().or(old).cloned().unwrap_or_default()
        }
        if old.is_none() && self.command.is_none() {
            return Err(Problem::new(
                format!("The new filter \"{name}\" has no command."),
                "Add a Command: line.",
            ));
        }
        Ok(Filter {
            name: name.clone(),
            input_types: pick(&self.input_types, old.map(|old| &old.input_types)),
            output_types: pick(&self.output_types, old.map(|old| &old.output_types)),
            printer_types: pick(&self.printer_types, old.map(|old| &old.printer_types)),
            printers: pick(&self.printers, old.map(|old| &old.printers)),
            speed: pick(&self.speed, old.map(|old| &old.speed)),
            command: pick(&self.command, old.map(|old| &old.command)),
            templates: pick(&self.templates, old.map(|old| &old.templates)),
        })
    }
}

/// Text copied from a web page has no-break spaces for blanks. In quotes, they may be meant.
fn without_pasted_spaces(text: &[u8]) -> Vec<u8> {
    let (mut plain, mut open_quote) = (Vec::with_capacity(text.len()), None);
    for (start, end, character) in text.char_indices() {
        match character {
            '\n' => open_quote = None,
            '\'' | '"' if open_quote.is_none() => open_quote = Some(character),
            _ if open_quote == Some(character) => open_quote = None,
            _ => {}
        }
        let is_pasted = character == '\u{a0}' && open_quote.is_none();
        plain.extend(if is_pasted { b" " } else { &text[start..end] });
    }
    plain
}

fn read_line(definitions: &mut Vec<Definition>, line: &[u8]) -> Result<()> {
    let is_title = line.get(..9).is_some_and(|start| start.eq_ignore_ascii_case(b"(Filter \""));
    if let Some(title) = line.get(9..).filter(|_| is_title).and_then(|t| t.strip_suffix(b"\")")) {
        let title = Some(decode::lossy(title).parse()?);
        definitions.push(Definition { title, ..Definition::default() });
        return Ok(());
    }
    let mut current = definitions.pop().unwrap_or_default();
    current.set(line)?;
    definitions.push(current);
    Ok(())
}

pub fn listing(filter: &Filter) -> Vec<u8> {
    let Filter { input_types, output_types, printer_types, printers, speed, .. } = filter;
    let mut text = format!(
        "Input types: {input_types}\nOutput types: {output_types}\n\
         Printer types: {printer_types}\nPrinters: {printers}\nFilter type: {speed}\n"
    )
    .into_bytes();
    text.extend([b"Command: ", filter.command.as_bytes(), b"\n"].concat());
    for template in &filter.templates {
        text.extend([b"Options: ", template.text(), b"\n"].concat());
    }
    text
}
