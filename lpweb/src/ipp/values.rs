//! Attributes as tables: each row has a name, and a function that gives its values.

use std::collections::HashSet;

use liblp::Text;
use liblp::request::Handling;
use liblp::time::Epoch;
use lpsystem::ipp::message::{
    BEGIN_COLLECTION, BOOLEAN, DATE_TIME, END_COLLECTION, ENUM, INTEGER, KEYWORD, MEMBER_NAME,
    Message, NAME, NO_VALUE, RANGE, RESOLUTION, TEXT, URI, Writer,
};

const MAX_TEXT_LENGTH: usize = 255;
const MAX_SHORT_TEXT_LENGTH: usize = 127;
const MAX_URI_LENGTH: usize = 1023;

/// Tags and bytes. An attribute without any is left out.
pub type Values = Vec<(u8, Vec<u8>)>;
pub type Row<T> = (&'static str, fn(&T) -> Values);

/// The names of attributes and of their groups that a client has asked for.
pub struct Wanted(HashSet<String>);

impl Wanted {
    pub fn asked(request: &Message, otherwise: &[&str]) -> Self {
        let asked: HashSet<_> = request.texts("requested-attributes").take(1000).collect();
        if asked.is_empty() { Self::these(otherwise) } else { Self(asked) }
    }

    pub fn these(names: &[&str]) -> Self {
        Self(names.iter().map(|name| (*name).into()).collect())
    }

    pub fn names(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// The wanted rows of a table that belongs to these groups.
    pub fn among<T>(&self, groups: &[&str], table: &[Row<T>]) -> Vec<Row<T>> {
        let wants_all = self.names("all") || groups.iter().any(|group| self.names(group));
        table.iter().filter(|(name, _)| wants_all || self.names(name)).copied().collect()
    }
}

pub fn write_group<T>(out: &mut Writer, tag: u8, rows: &[Row<T>], subject: &T) {
    out.begin(tag);
    for (name, values) in rows {
        for (index, (tag, value)) in values(subject).iter().enumerate() {
            out.add(*tag, if index == 0 { name } else { "" }, value);
        }
    }
}

/// In UTF-8, which a strict client insists on.
fn cut(text: impl ToString, limit: usize) -> Vec<u8> {
    let text = text.to_string();
    match text.len() <= limit && text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        true => text.into(),
        false => Text::cleaned(text.replace('\t', " "), limit).as_bytes().into(),
    }
}

pub fn strings(tag: u8, all: impl IntoIterator<Item: ToString>) -> Values {
    let limit = if tag == URI { MAX_URI_LENGTH } else { MAX_TEXT_LENGTH };
    all.into_iter().map(|one| (tag, cut(one, limit))).collect()
}

pub fn string(tag: u8, value: impl ToString) -> Values {
    strings(tag, [value])
}

pub fn keyword(value: impl ToString) -> Values {
    string(KEYWORD, value)
}

pub fn keywords(all: impl IntoIterator<Item: ToString>) -> Values {
    strings(KEYWORD, all)
}

pub fn short_text(value: impl ToString) -> Values {
    vec![(TEXT, cut(value, MAX_SHORT_TEXT_LENGTH))]
}

fn numbers(tag: u8, all: impl IntoIterator<Item: TryInto<i32>>) -> Values {
    all.into_iter()
        .map(|one| (tag, one.try_into().unwrap_or(i32::MAX).to_be_bytes().into()))
        .collect()
}

pub fn integers(all: impl IntoIterator<Item: TryInto<i32>>) -> Values {
    numbers(INTEGER, all)
}

pub fn integer(value: impl TryInto<i32>) -> Values {
    integers([value])
}

pub fn enums(all: impl IntoIterator<Item = i32>) -> Values {
    numbers(ENUM, all)
}

pub fn boolean(value: bool) -> Values {
    vec![(BOOLEAN, vec![value.into()])]
}

pub fn range(first: i32, last: i32) -> Values {
    vec![(RANGE, [first, last].map(i32::to_be_bytes).concat())]
}

pub fn resolutions(all: impl IntoIterator<Item = liblp::ticket::Resolution>) -> Values {
    const PER_INCH: &[u8] = &[3];
    all.into_iter()
        .map(|it| {
            (RESOLUTION, [&it.across.to_be_bytes(), &it.down.to_be_bytes(), PER_INCH].concat())
        })
        .collect()
}

/// One of the tags that stand in place of a value.
pub fn absent(tag: u8) -> Values {
    vec![(tag, Vec::new())]
}

/// In seconds from the epoch, as if the printer had been up since then, so that it means the same
/// after a restart.
pub fn time(time: Option<Epoch>) -> Values {
    time.map_or(absent(NO_VALUE), |Epoch(seconds)| integer(seconds))
}

/// RFC 2579's, in UTC.
pub fn date_time(time: Option<Epoch>) -> Values {
    let Some(stamp) = time.and_then(|it| jiff::Timestamp::from_second(it.0).ok()) else {
        return absent(NO_VALUE);
    };
    let at = jiff::tz::Offset::UTC.to_datetime(stamp);
    let rest = [at.month(), at.day(), at.hour(), at.minute(), at.second()].map(i8::unsigned_abs);
    vec![(DATE_TIME, [&at.year().to_be_bytes()[..], &rest, b"\0+\0\0"].concat())]
}

pub fn collection(members: impl IntoIterator<Item = (&'static str, Values)>) -> Values {
    let named = members.into_iter().flat_map(|(name, values)| [string(MEMBER_NAME, name), values]);
    [absent(BEGIN_COLLECTION)]
        .into_iter()
        .chain(named)
        .chain([absent(END_COLLECTION)])
        .flatten()
        .collect()
}

pub fn only_if(condition: bool, values: Values) -> Values {
    if condition { values } else { Vec::new() }
}

/// A time of day is no keyword.
pub fn hold_until(handling: Handling) -> Values {
    let word = handling.as_hold_until();
    string(if word.contains(':') { NAME } else { KEYWORD }, word)
}
