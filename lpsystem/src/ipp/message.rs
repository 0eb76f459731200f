//! IPP messages as bytes (RFC 8010 section 3). Collections are read flat, so nesting costs nothing.

use std::io::{self, Read};

use liblp::Text;

pub const OPERATION_GROUP: u8 = 0x01;
pub const JOB_GROUP: u8 = 0x02;
const END: u8 = 0x03;
pub const PRINTER_GROUP: u8 = 0x04;
pub const UNSUPPORTED_GROUP: u8 = 0x05;
const LAST_DELIMITER: u8 = 0x0f;

pub const UNSUPPORTED: u8 = 0x10;
pub const UNKNOWN: u8 = 0x12;
pub const NO_VALUE: u8 = 0x13;
pub const DELETE: u8 = 0x16;
pub const INTEGER: u8 = 0x21;
pub const BOOLEAN: u8 = 0x22;
pub const ENUM: u8 = 0x23;
pub const OCTETS: u8 = 0x30;
pub const DATE_TIME: u8 = 0x31;
pub const RESOLUTION: u8 = 0x32;
pub const RANGE: u8 = 0x33;
pub const BEGIN_COLLECTION: u8 = 0x34;
pub const END_COLLECTION: u8 = 0x37;
pub const MEMBER_NAME: u8 = 0x4a;
const TEXT_WITH_LANGUAGE: u8 = 0x35;
const NAME_WITH_LANGUAGE: u8 = 0x36;
pub const TEXT: u8 = 0x41;
pub const NAME: u8 = 0x42;
pub const KEYWORD: u8 = 0x44;
pub const URI: u8 = 0x45;
pub const CHARSET: u8 = 0x47;
pub const LANGUAGE: u8 = 0x48;
pub const MEDIA_TYPE: u8 = 0x49;

const MAX_NAME_LENGTH: usize = 255;
const MAX_URI_LENGTH: usize = 1023;

/// A client writes requests and reads responses. A server does the opposite, in the same encoding.
pub type Request = Writer;
pub type Response = Message;

/// The default one has no heading: it is for groups that are appended to another.
#[derive(Default)]
pub struct Writer(Vec<u8>);

impl Writer {
    /// Every printer speaks version 1.1, and each request has a connection of its own.
    pub fn new(operation: u16) -> Self {
        Self::headed([1, 1], operation, 1)
    }

    pub fn headed(version: [u8; 2], code: u16, id: u32) -> Self {
        let mut writer = Self([&version[..], &code.to_be_bytes(), &id.to_be_bytes()].concat());
        writer.begin(OPERATION_GROUP);
        writer.text(CHARSET, "attributes-charset", "utf-8");
        writer.text(LANGUAGE, "attributes-natural-language", "en");
        writer
    }

    /// An empty name adds a value to the attribute before.
    pub fn add(&mut self, tag: u8, name: &str, value: &[u8]) {
        self.0.push(tag);
        for field in [name.as_bytes(), value] {
            self.0.extend((field.len() as u16).to_be_bytes());
            self.0.extend(field);
        }
    }

    pub fn text(&mut self, tag: u8, name: &str, value: &str) {
        let limit = if tag == URI { MAX_URI_LENGTH } else { MAX_NAME_LENGTH };
        match value.len() <= limit && value.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            true => self.add(tag, name, value.as_bytes()),
            false => self.add(tag, name, Text::cleaned(value.replace('\t', " "), limit).as_bytes()),
        }
    }

    pub fn keywords(&mut self, name: &str, values: &[&str]) {
        for (index, value) in values.iter().enumerate() {
            self.text(KEYWORD, if index == 0 { name } else { "" }, value);
        }
    }

    pub fn integer(&mut self, name: &str, value: i32) {
        self.add(INTEGER, name, &value.to_be_bytes());
    }

    pub fn begin(&mut self, group: u8) {
        self.0.push(group);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn append(&mut self, groups: Self) {
        self.0.extend(groups.0);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.push(END);
        self.0
    }
}

/// An IPP attribute, with the tag of its group.
#[derive(Debug)]
pub struct Attribute {
    pub group: u8,
    pub name: Text,
    /// Each with its tag; never empty.
    pub values: Vec<(u8, Vec<u8>)>,
}

/// An IPP request or response, without its document (RFC 8010).
#[derive(Debug)]
pub struct Message {
    pub version: [u8; 2],
    /// The operation of a request, or the status of a response.
    pub code: u16,
    pub id: u32,
    pub attributes: Vec<Attribute>,
}

/// Whether reading failed on the message itself, and not on the way that it came.
pub fn is_malformed(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData)
}

fn read_array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

/// Reads a length of two bytes and that many more.
fn read_field(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut field = vec![0; u16::from_be_bytes(read_array(input)?).into()];
    input.read_exact(&mut field).map(|()| field)
}

/// A value as text that is safe to show, if it is text.
pub fn text_of(tag: u8, mut value: &[u8]) -> Option<String> {
    let text = match tag {
        TEXT_WITH_LANGUAGE | NAME_WITH_LANGUAGE => {
            read_field(&mut value).and(read_field(&mut value)).ok()?
        }
        0x40.. => value.to_vec(),
        _ => return None,
    };
    let limit = if tag == URI { MAX_URI_LENGTH } else { MAX_NAME_LENGTH };
    Some(Text::cleaned(text, limit).to_string())
}

impl Message {
    /// For a response.
    pub fn parse(mut body: &[u8]) -> io::Result<Self> {
        let read = Self::read_from(&mut body).ok().filter(|it| matches!(it.version, [1 | 2, _]));
        read.ok_or_else(|| io::Error::other("its answer is not valid IPP"))
    }

    /// Stops where the document starts. The caller limits the input.
    pub fn read_from(input: &mut impl Read) -> io::Result<Self> {
        let version = read_array(input)?;
        let code = u16::from_be_bytes(read_array(input)?);
        let id = u32::from_be_bytes(read_array(input)?);
        let (mut attributes, mut group) = (Vec::<Attribute>::new(), 0);
        loop {
            match read_array(input)? {
                [END] => return Ok(Self { version, code, id, attributes }),
                [tag @ ..=LAST_DELIMITER] => group = tag,
                [tag] => {
                    let (name, value) = (read_field(input)?, read_field(input)?);
                    if !name.is_empty() {
                        let name = Text::cleaned(name, MAX_NAME_LENGTH);
                        attributes.push(Attribute { group, name, values: Vec::new() });
                    }
                    let attribute = attributes.last_mut().ok_or(io::ErrorKind::InvalidData)?;
                    attribute.values.push((tag, value));
                }
            }
        }
    }

    pub fn is_success(&self) -> bool {
        self.code < 0x0100
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = (u8, &[u8])> + use<'_> {
        let is_it = |found: &&Attribute| {
            found.group != UNSUPPORTED_GROUP && found.name.as_bytes() == name.as_bytes()
        };
        let values = self.attributes.iter().find(is_it).into_iter().flat_map(|found| &found.values);
        values.map(|(tag, value)| (*tag, value.as_slice()))
    }

    /// Of a range, its upper end; of a boolean, 0 or 1.
    pub fn integer(&self, name: &str) -> Option<i32> {
        match self.values(name).next()? {
            (BOOLEAN, [value]) => Some((*value).into()),
            (INTEGER | ENUM | RANGE, value) => value.last_chunk().copied().map(i32::from_be_bytes),
            _ => None,
        }
    }

    pub fn integers(&self, name: &str) -> impl Iterator<Item = i32> + use<'_> {
        self.values(name).filter_map(|(_, value)| Some(i32::from_be_bytes(value.try_into().ok()?)))
    }

    /// Safe to show, and none of them empty.
    pub fn texts(&self, name: &str) -> impl Iterator<Item = String> + use<'_> {
        self.values(name).filter_map(|(tag, value)| text_of(tag, value)).filter(|it| !it.is_empty())
    }

    /// The attributes of our request that the printer did not accept.
    pub fn unsupported(&self) -> Vec<String> {
        let refused = self.attributes.iter().filter(|found| found.group == UNSUPPORTED_GROUP);
        refused.take(10).map(|found| found.name.to_string()).collect()
    }

    /// Why the request failed.
    pub fn complaint(&self) -> String {
        let meaning = match self.code {
            0x0401..=0x0403 => "not allowed",
            0x0404 => "not possible",
            0x0406 => "not found",
            0x0408 => "too large",
            0x040a => "document format not supported",
            0x040b => "option not supported",
            0x0411 => "error in the document",
            0x0501 => "operation not supported",
            0x0506 => "not accepting jobs",
            0x0507 => "busy",
            0x0508 => "job canceled",
            _ => "error",
        };
        let details = self.texts("status-message").take(1).chain(self.unsupported());
        let details: String =
            details.map(|text| format!(", {}", text.trim_end_matches('.'))).collect();
        format!("it answers {meaning} (IPP status {:#06x}){details}", self.code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_reads_back_and_every_truncation_is_noticed() {
        let mut request = Request::new(0x0507);
        request.keywords("reasons", &["media-jam", "door\x1bopen"]);
        request.integer("job-id", 7);
        request.add(TEXT_WITH_LANGUAGE, "status-message", b"\0\x02en\0\x04Wait");
        let bytes = request.finish();
        let response = Response::parse(&bytes).unwrap();
        assert_eq!(response.texts("reasons").collect::<Vec<_>>(), ["media-jam", "door open"]);
        assert_eq!(response.integer("job-id"), Some(7));
        assert_eq!(response.complaint(), "it answers busy (IPP status 0x0507), Wait");
        assert!((0..bytes.len()).all(|length| Response::parse(&bytes[..length]).is_err()));
    }
}
