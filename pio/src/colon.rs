//! The colon file: one attribute a line, as `catalog:number:name:limits:value`.

use std::fmt::{self, Display};

use bstr::ByteSlice;
use liblp::{Problem, Result, Text, decode};

pub const MAX_VALUE_LENGTH: usize = 1000;
const MOST_ATTRIBUTES: usize = 5000;

/// Two characters, such as `_w`, or a group header such as `__FLG`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AttributeName(String);

impl AttributeName {
    pub fn parse(name: &[u8]) -> Result<Self> {
        let allowed = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        let is_valid = match name {
            // The output bin's flag is -=.
            b"_=" => true,
            [first, _] => !first.is_ascii_digit() && name.iter().all(allowed),
            [b'_', b'_', _, _, _] => name.iter().all(allowed),
            _ => false,
        };
        is_valid.then(|| Self(decode::lossy(name).into_owned())).ok_or_else(|| {
            Problem::bad_value(
                "attribute name",
                Text::cleaned(name, 40),
                "Use two letters, digits or _, such as _w.",
            )
        })
    }

    /// As people type it: one letter stands for that flag's default.
    pub fn typed(name: &[u8]) -> Result<Self> {
        if name.len() == 1 { Self::parse(&[b'_', name[0]]) } else { Self::parse(name) }
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// The flag whose default this is.
    pub fn flag(&self) -> Option<u8> {
        match self.as_bytes() {
            [b'_', flag] => Some(*flag),
            _ => None,
        }
    }

    pub fn is_group(&self) -> bool {
        self.0.len() > 2
    }
}

impl Display for AttributeName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

/// The fields are kept as written, with their backslash escapes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    pub catalog: Vec<u8>,
    pub number: Vec<u8>,
    pub name: AttributeName,
    pub limits: Vec<u8>,
    pub value: Vec<u8>,
}

/// A virtual printer's attributes, in the order of its colon file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Definition {
    pub attributes: Vec<Attribute>,
}

fn check_length(name: &AttributeName, value: &[u8]) -> Result<()> {
    if unescape(value).len() <= MAX_VALUE_LENGTH {
        return Ok(());
    }
    Err(Problem::new(
        format!("The attribute {name} has a field of more than {MAX_VALUE_LENGTH} characters."),
        "Move a part to another attribute, and include it with %I.",
    ))
}

impl Definition {
    pub fn parse(file: &[u8], source: impl Display) -> Result<Self> {
        let mut definition = Self::default();
        for (number, line) in (1..).zip(decode::normalise(file).lines()) {
            if !line.trim_ascii().is_empty() && !line.trim_ascii().starts_with(b"#") {
                definition
                    .add_line(line)
                    .map_err(|problem| problem.at(format_args!("{source}, line {number}")))?;
            }
        }
        Ok(definition)
    }

    fn add_line(&mut self, line: &[u8]) -> Result<()> {
        let [catalog, number, name, limits, value] =
            line.splitn_str(5, ":").collect::<Vec<_>>()[..]
        else {
            return Err(Problem::bad_value(
                "line",
                Text::cleaned(line, 60),
                "Write catalog:number:name:limits:value, such as ::_w::80.",
            ));
        };
        let name = AttributeName::parse(name.trim_ascii())?;
        if self.get(name.as_bytes()).is_some() && !name.is_group() {
            return Err(Problem::new(
                format!("The attribute {name} is defined twice."),
                "Remove one of the lines.",
            ));
        }
        if self.attributes.len() == MOST_ATTRIBUTES {
            return Err(Problem::new(
                format!("There are more than {MOST_ATTRIBUTES} attributes."),
                "Check that it is a colon file.",
            ));
        }
        [limits, value].iter().try_for_each(|field| check_length(&name, field))?;
        let [catalog, number, limits] =
            [catalog, number, limits].map(|field| field.trim_ascii().to_vec());
        self.attributes.push(Attribute { catalog, number, name, limits, value: value.to_vec() });
        Ok(())
    }

    pub fn render(&self) -> Vec<u8> {
        let line = |one: &Attribute| {
            [
                bstr::join(
                    ":",
                    [&one.catalog[..], &one.number, one.name.as_bytes(), &one.limits, &one.value],
                ),
                b"\n".to_vec(),
            ]
            .concat()
        };
        self.attributes.iter().flat_map(line).collect()
    }

    pub fn get(&self, name: &[u8]) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.name.as_bytes() == name)
    }

    /// Adds the attribute if it is new. Colons and control characters become escapes.
    pub fn set(&mut self, name: AttributeName, value: &[u8]) -> Result<()> {
        let value = escape_where(value, |byte| byte == b':' || byte.is_ascii_control());
        check_length(&name, &value)?;
        let old = self.get(name.as_bytes()).cloned();
        let blank = || Attribute {
            catalog: Vec::new(),
            number: Vec::new(),
            name,
            limits: Vec::new(),
            value: Vec::new(),
        };
        self.put(Attribute { value, ..old.unwrap_or_else(blank) });
        Ok(())
    }

    /// A new one goes after the last whose name starts alike, so that it is in its group.
    pub fn put(&mut self, attribute: Attribute) {
        let is_kin = |other: &Attribute| {
            !other.name.is_group() && other.name.as_bytes()[0] == attribute.name.as_bytes()[0]
        };
        match self.attributes.iter().position(|other| other.name == attribute.name) {
            Some(index) => self.attributes[index] = attribute,
            None => {
                let place = self
                    .attributes
                    .iter()
                    .rposition(is_kin)
                    .map_or(self.attributes.len(), |index| index + 1);
                self.attributes.insert(place, attribute);
            }
        }
    }
}

pub fn escape_where(value: &[u8], needs_escape: impl Fn(u8) -> bool) -> Vec<u8> {
    let written = |&byte: &u8| {
        if needs_escape(byte) { format!("\\{byte:03o}").into_bytes() } else { vec![byte] }
    };
    value.iter().flat_map(written).collect()
}

/// `\` and up to three octal digits, `\xHH` and `\\`. Any other backslash stays.
pub fn unescape(mut text: &[u8]) -> Vec<u8> {
    fn number(digits: &[u8], radix: u32, most: usize) -> Option<(u8, &[u8])> {
        let length = digits
            .iter()
            .take(most)
            .take_while(|&&digit| char::from(digit).is_digit(radix))
            .count();
        let value = u32::from_str_radix(str::from_utf8(&digits[..length]).ok()?, radix).ok()?;
        Some((value as u8, &digits[length..]))
    }
    let mut bytes = Vec::with_capacity(text.len());
    while let [first, rest @ ..] = text {
        let escaped = match (first, rest) {
            (b'\\', [b'\\', rest @ ..]) => Some((b'\\', rest)),
            (b'\\', [b'x', digits @ ..]) => number(digits, 16, 2),
            (b'\\', digits) => number(digits, 8, 3),
            _ => None,
        };
        let (byte, rest) = escaped.unwrap_or((*first, rest));
        bytes.push(byte);
        text = rest;
    }
    bytes
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn values_are_byte_strings() {
        assert_eq!(unescape(br"\33\0\072\x1bE\\\134\q\"), b"\x1b\0:\x1bE\\\\\\q\\");
    }

    #[test]
    fn a_file_reads_the_same_however_it_was_saved() {
        let clean = ":023:_w:G[1..]:80\n::__FLG::\npioattr1.cat::ci::a b \n";
        let saved = format!("\u{feff}\r\n# note\r\n{}\x1a", clean.replace('\n', "\r\n"));
        assert_eq!(Definition::parse(saved.as_bytes(), "f").unwrap().render(), clean.as_bytes());
    }

    #[test]
    fn a_mistake_names_its_line() {
        let long = format!("::aa::{}", "x".repeat(1001));
        for (line, cause) in [
            ("_w=80", "Bad line"),
            ("::1a::", "Bad attribute name"),
            ("::_w::2", "twice"),
            (&long, "1000"),
        ] {
            let problem =
                Definition::parse(format!("::_w::1\n{line}").as_bytes(), "f").unwrap_err();
            assert!(
                problem.cause.starts_with("f, line 2: ") && problem.cause.contains(cause),
                "{problem}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_value_survives_being_set_and_stored(value in prop::collection::vec(any::<u8>().prop_filter("", |byte| *byte != b'\\'), 0..99)) {
            let mut definition = Definition::default();
            definition.set(AttributeName::parse(b"ci").unwrap(), &value).unwrap();
            let stored = Definition::parse(&definition.render(), "f").unwrap();
            prop_assert_eq!(unescape(&stored.get(b"ci").unwrap().value), value);
        }
    }
}
