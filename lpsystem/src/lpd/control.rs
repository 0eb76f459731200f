//! What a control file asks for. All of its text has lost its shell syntax.

use std::collections::HashMap;
use std::str::FromStr;

use bstr::ByteSlice;
use liblp::aix::Extras;
use liblp::request::{Choices, Notify};
use liblp::{Name, Problem, Result, Text, decode};

use crate::plain;

const MOST_HOPS: u8 = 16;
const MOST_FILES: usize = 1000;
const MOST_BACKEND_OPTIONS: usize = 200;

/// The letter of a print line, which `lpr`'s flags mostly share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format(pub u8);

const CONTENT_TYPES: [(u8, &str); 9] = [
    (b'c', "cif"),
    (b'd', "dvi"),
    (b'g', "plot"),
    (b'n', "troff"),
    (b'o', "postscript"),
    (b'p', "pr"),
    (b'r', "fortran"),
    (b't', "otroff"),
    (b'v', "raster"),
];

impl Format {
    /// Also for whatever the server should recognise by itself.
    pub const TEXT: Self = Self(b'f');
    pub const RAW: Self = Self(b'l');
    pub const PAGINATED: Self = Self(b'p');

    pub fn of(content_type: &str) -> Option<Self> {
        CONTENT_TYPES
            .iter()
            .find(|(_, name)| *name == content_type)
            .map(|(letter, _)| Self(*letter))
    }

    pub fn content_type(self) -> Option<Name> {
        CONTENT_TYPES
            .iter()
            .find(|(letter, _)| *letter == self.0)
            .map(|(_, name)| Name::fixed(name))
    }

    /// The modes of the `pr` filter.
    pub fn page_modes(heading: &Text, width: Option<u16>, indent: Option<u16>) -> Vec<Text> {
        let numbers = [("width", width.filter(|&width| width > 0)), ("indent", indent)];
        let numbers = numbers
            .into_iter()
            .filter_map(|(key, value)| Some(format!("{key}={}", value?).into_bytes()));
        let heading =
            if heading.is_empty() { b" ".into() } else { heading.as_bytes().replace("'", "_") };
        let title = [b"prtitle='", &heading[..], b"'"].concat();
        numbers.chain([title]).map(|mode| Text::cleaned(mode, usize::MAX)).collect()
    }
}

/// One data file of a job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wanted {
    /// Its name on the wire, which is never used as a path.
    pub label: Vec<u8>,
    pub name: Text,
}

/// What the control file of a received job asks for.
#[derive(Clone, Debug)]
pub struct Ticket {
    /// The sender's own number for the job.
    pub number: Option<u32>,
    /// How many servers have received it, this one included.
    pub hops: u8,
    pub login: Text,
    /// Without a destination.
    pub choices: Choices,
    pub files: Vec<Wanted>,
    /// One copy, as places in `files`.
    pub order: Vec<usize>,
}

/// The lines of a control file, sorted by what they say.
#[derive(Default)]
struct Lines<'a> {
    values: HashMap<&'a [u8], &'a [u8]>,
    options: Vec<&'a [u8]>,
    /// Those of `options` that AIX has sent, each one argument for a backend.
    backend_options: Vec<&'a [u8]>,
    names: Vec<&'a [u8]>,
    prints: Vec<(u8, &'a [u8])>,
}

impl<'a> Lines<'a> {
    fn read(file: &'a [u8]) -> Self {
        let mut lines = Self::default();
        let line_end = if file.contains(&b'\n') { b'\n' } else { b'\r' };
        let unpadded = file.trim_end_with(|c| c == '\0').split(|byte| *byte == line_end);
        for line in
            unpadded.map(|line| line.trim_start_with(|c| c == '\0')).filter(|line| !line.is_empty())
        {
            // Solaris's extensions start with 5, and AIX's with a hyphen.
            let (key, value) =
                line.split_at(if matches!(line, [b'5' | b'-', _, ..]) { 2 } else { 1 });
            let value = value.trim_ascii();
            match key {
                b"O" | b"Z" => lines.options.push(value),
                b"-o" => {
                    lines.options.push(value);
                    lines.backend_options.push(value);
                }
                b"N" => lines.names.push(value),
                [letter @ b'a'..=b'z'] if is_print_line(*letter, value) => {
                    lines.prints.push((*letter, value))
                }
                _ => _ = lines.values.insert(key, value),
            }
        }
        // The rest of a title with a line break in it must not pass for a file that is yet to come.
        if lines.prints.iter().any(|(_, label)| label.starts_with(b"df")) {
            lines.prints.retain(|(_, label)| label.starts_with(b"df"));
        }
        lines
    }

    fn get(&self, key: &str) -> Option<&'a [u8]> {
        self.values.get(key.as_bytes()).copied().filter(|value| !value.is_empty())
    }

    fn parsed<T: FromStr>(&self, key: &str) -> Option<T> {
        decode::lossy(self.get(key)?).parse().ok()
    }

    /// For a line that changes what is printed, and so must not be passed over.
    fn checked<T: FromStr<Err = Problem>>(&self, key: &str) -> Result<Option<T>> {
        self.get(key).map(|value| decode::lossy(value).parse()).transpose()
    }

    /// A request has one type, so a mixture is left to recognition unless part of it is raw.
    fn format(&self) -> Format {
        let letters = || self.prints.iter().map(|(letter, _)| Format(*letter));
        match letters().next() {
            Some(first) if letters().all(|other| other == first) => first,
            Some(_) if letters().all(|other| other != Format::RAW) => Format::TEXT,
            _ => Format::RAW,
        }
    }
}

/// LPRng has a few other lines that start with a small letter, in the form `key=value`.
fn is_print_line(letter: u8, value: &[u8]) -> bool {
    !value.is_empty() && letter != b'k' && (value.starts_with(b"df") || !value.contains(&b'='))
}

impl Ticket {
    /// `label` is the control file's name on the wire, such as `cfA012sun`.
    pub fn parse(label: &[u8], file: &[u8]) -> Result<Self> {
        let lines = Lines::read(file);
        let (mut files, mut places) = (Vec::new(), HashMap::new());
        // Without print lines, the one data file that comes is meant.
        let labels = lines.prints.iter().map(|(_, label)| *label);
        let labels = labels.chain(lines.prints.is_empty().then_some(&b""[..]));
        let sequence: Vec<usize> = labels
            .map(|label| {
                *places.entry(label).or_insert_with(|| {
                    let name = plain::phrase(lines.names.get(files.len()).unwrap_or(&&b""[..]));
                    files.push(Wanted { label: label.into(), name });
                    files.len() - 1
                })
            })
            .collect();
        let (order, repeats) = one_copy(&sequence, files.len());
        if order.len() > MOST_FILES {
            let cause = format!("The job has more than the limit of {MOST_FILES} files.");
            return Err(Problem::new(cause, "Send them as several jobs."));
        }
        let hops = lines
            .get("X")
            .and_then(|line| line.strip_prefix(b"hops=")?.to_str().ok()?.parse().ok());
        if hops >= Some(MOST_HOPS) {
            return Err(Problem::new(
                format!(
                    "The job has passed through {MOST_HOPS} servers, and seems to go round in a circle."
                ),
                "End the chain at a real printer.",
            ));
        }
        let login =
            lines.get("P").or(lines.get("L")).map(plain::word).filter(|login| !login.is_empty());
        Ok(Self {
            number: job_number(label, lines.get("H").unwrap_or_default()),
            hops: hops.unwrap_or(0) + 1,
            login: login.unwrap_or_else(|| plain::word(b"unknown")),
            choices: choices(&lines, repeats, &files[0].name)?,
            files,
            order,
        })
    }
}

fn choices(lines: &Lines, repeats: usize, first_name: &Text) -> Result<Choices> {
    let format = lines.format();
    let phrase = |key| lines.get(key).map(plain::phrase);
    let mut options: Vec<Text> = lines.options.iter().map(|list| plain::phrase(list)).collect();
    let mut add = |word: &str| options.push(plain::phrase(word.as_bytes()));
    if !lines.values.contains_key(&b"L"[..]) {
        add("nobanner");
    }
    if format == Format::RAW {
        add("raw");
    }
    let options = bstr::join(" ", options);
    let modes = phrase("5y").map(|list| liblp::access::parse_items(list.as_bytes())).transpose()?;
    let mut modes = modes.unwrap_or_default();
    if format == Format::PAGINATED {
        let heading = phrase("T").unwrap_or(first_name.clone());
        modes.extend(Format::page_modes(&heading, lines.parsed("W"), lines.parsed("I")));
    }
    // A sender that states the count may repeat its lines as well.
    let copies = lines.parsed("-N").filter(|&stated| repeats == 1 && stated > 0).unwrap_or(repeats);
    Ok(Choices {
        // Every job names a file once, which is no word against a printer's default.
        copies: (copies > 1).then(|| copies.to_string().parse()).transpose()?,
        title: phrase("J").or(phrase("T")).or(Some(first_name.clone())),
        options: Some(Text::cleaned(options.trim_ascii(), usize::MAX)),
        content_type: lines.checked("5T")?.or(format.content_type()),
        modes: Some(modes),
        pages: lines.checked("5P")?,
        form: lines.checked("5f")?,
        charset: lines.checked("5S")?,
        priority: lines.parsed("5q"),
        notify: lines.get("M").map(|_| Notify::Mail),
        aix: (!lines.backend_options.is_empty()).then(|| {
            let options = lines.backend_options.iter().take(MOST_BACKEND_OPTIONS);
            Extras { options: options.map(|it| backend_option(it)).collect(), ..Extras::default() }
                .into()
        }),
        ..Choices::default()
    })
}

/// Unlike other text it may be a flag, since that is what a backend takes.
fn backend_option(text: &[u8]) -> Text {
    let (hyphen, rest) = text.split_at(usize::from(text.starts_with(b"-")));
    Text::cleaned([hyphen, plain::phrase(rest).as_bytes()].concat(), usize::MAX)
}

/// Finds the copies in a sequence of print lines: `a b a b` and `a a b b` are both two of `a b`.
fn one_copy(sequence: &[usize], file_count: usize) -> (Vec<usize>, usize) {
    let mut counts = vec![0; file_count];
    sequence.iter().for_each(|&file| counts[file] += 1);
    match counts.iter().all(|&count| count == counts[0]) {
        true => ((0..file_count).collect(), counts[0]),
        false => (sequence.into(), 1),
    }
}

/// Three digits, or LPRng's six. A host name that follows may itself start with digits.
fn job_number(label: &[u8], host: &[u8]) -> Option<u32> {
    let rest = label.get(3..)?;
    let rest = rest.strip_suffix(host).unwrap_or(rest);
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let length = if digits == rest.len() || digits == 6 { digits } else { digits.min(3) };
    rest[..length].to_str().ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(file: &str) -> (Vec<usize>, u32) {
        let ticket = Ticket::parse(b"cfA001sun", file.as_bytes()).unwrap();
        (ticket.order, ticket.choices.copies.map_or(1, |copies| copies.count()))
    }

    #[test]
    fn repeated_lines_are_copies_and_count_once() {
        assert_eq!(shape("fa\nfa\nfb\nfb\n"), (vec![0, 1], 2));
        assert_eq!(shape("fa\r\nfb\r\nfa\r\nfb\0"), (vec![0, 1], 2));
        assert_eq!(shape("fa\nfa\nfb\n"), (vec![0, 0, 1], 1));
        assert_eq!(shape("-N3\nfa\n"), (vec![0], 3));
        assert_eq!(shape("-N3\nfa\nfa\nfa\n"), (vec![0], 3));
        assert_eq!(shape("Pann\n"), (vec![0], 1));
    }

    #[test]
    fn no_title_can_pass_for_a_print_line() {
        for (title, expected) in
            [(&b"\xff\xfea\0\x71\x5c"[..], "a山"), (b"a\rfb", "a fb"), (b"a\nsecond line", "a")]
        {
            let ticket =
                Ticket::parse(b"cfA001x", &[b"J", title, b"\nfdfA001x\n"].concat()).unwrap();
            assert_eq!(
                (ticket.files.len(), ticket.choices.title.unwrap().to_string()),
                (1, expected.into())
            );
        }
    }

    #[test]
    fn the_number_ends_where_the_host_starts() {
        for (label, host, number) in [
            ("cfA012sun", "sun", Some(12)),
            ("cfA012192.0.2.1", "192.0.2.1", Some(12)),
            ("cfA0123com", "other", Some(12)),
            ("cfA123456sun", "sun", Some(123_456)),
            ("cf", "", None),
        ] {
            assert_eq!(job_number(label.as_bytes(), host.as_bytes()), number, "{label}");
        }
    }
}
