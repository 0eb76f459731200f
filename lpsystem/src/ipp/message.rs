//! IPP messages as bytes (RFC 8010 section 3). Collections are read flat, so nesting costs nothing.

use std::io;

use liblp::Text;

const OPERATION_GROUP: u8 = 0x01;
const JOB_GROUP: u8 = 0x02;
const END: u8 = 0x03;
const UNSUPPORTED_GROUP: u8 = 0x05;
const LAST_DELIMITER: u8 = 0x0f;

const INTEGER: u8 = 0x21;
const BOOLEAN: u8 = 0x22;
const ENUM: u8 = 0x23;
const RANGE: u8 = 0x33;
const TEXT_WITH_LANGUAGE: u8 = 0x35;
const NAME_WITH_LANGUAGE: u8 = 0x36;
pub const NAME: u8 = 0x42;
pub const KEYWORD: u8 = 0x44;
pub const URI: u8 = 0x45;
const CHARSET: u8 = 0x47;
const LANGUAGE: u8 = 0x48;
pub const MEDIA_TYPE: u8 = 0x49;

const MAX_NAME_LENGTH: usize = 255;
const MAX_URI_LENGTH: usize = 1023;

pub struct Request(Vec<u8>);

impl Request {
    /// Every printer speaks version 1.1, and each request has a connection of its own.
    pub fn new(operation: u16) -> Self {
        let mut request =
            Self([&[1, 1], &operation.to_be_bytes()[..], &[0, 0, 0, 1, OPERATION_GROUP]].concat());
        request.text(CHARSET, "attributes-charset", "utf-8");
        request.text(LANGUAGE, "attributes-natural-language", "en");
        request
    }

    fn add(&mut self, tag: u8, name: &str, value: &[u8]) {
        self.0.push(tag);
        for field in [name.as_bytes(), value] {
            self.0.extend((field.len() as u16).to_be_bytes());
            self.0.extend(field);
        }
    }

    pub fn text(&mut self, tag: u8, name: &str, value: &str) {
        let limit = if tag == URI { MAX_URI_LENGTH } else { MAX_NAME_LENGTH };
        self.add(tag, name, Text::cleaned(value.replace('\t', " "), limit).as_bytes());
    }

    pub fn keywords(&mut self, name: &str, values: &[&str]) {
        for (index, value) in values.iter().enumerate() {
            self.text(KEYWORD, if index == 0 { name } else { "" }, value);
        }
    }

    pub fn integer(&mut self, name: &str, value: i32) {
        self.add(INTEGER, name, &value.to_be_bytes());
    }

    pub fn begin_job_attributes(&mut self) {
        self.0.push(JOB_GROUP);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.push(END);
        self.0
    }
}

#[derive(Debug)]
struct Attribute {
    group: u8,
    name: Text,
    values: Vec<(u8, Vec<u8>)>,
}

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    attributes: Vec<Attribute>,
}

/// Takes a length of two bytes and that many more.
fn take_field<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = input.split_first_chunk()?;
    let (field, rest) = rest.split_at_checked(u16::from_be_bytes(*length).into())?;
    *input = rest;
    Some(field)
}

impl Response {
    pub fn parse(body: &[u8]) -> io::Result<Self> {
        Self::read(body).ok_or_else(|| io::Error::other("its answer is not valid IPP"))
    }

    fn read(body: &[u8]) -> Option<Self> {
        let (&[1 | 2, _, high, low, ..], mut rest) = body.split_first_chunk::<8>()? else {
            return None;
        };
        let (mut attributes, mut group) = (Vec::<Attribute>::new(), 0);
        loop {
            match *rest.split_off_first()? {
                END => return Some(Self { status: u16::from_be_bytes([high, low]), attributes }),
                tag @ ..=LAST_DELIMITER => group = tag,
                tag => {
                    let (name, value) = (take_field(&mut rest)?, take_field(&mut rest)?);
                    if !name.is_empty() {
                        let name = Text::cleaned(name, MAX_NAME_LENGTH);
                        attributes.push(Attribute { group, name, values: Vec::new() });
                    }
                    attributes.last_mut()?.values.push((tag, value.into()));
                }
            }
        }
    }

    pub fn is_success(&self) -> bool {
        self.status < 0x0100
    }

    pub fn successful(self) -> io::Result<Self> {
        if self.is_success() { Ok(self) } else { Err(io::Error::other(self.complaint())) }
    }

    fn values(&self, name: &str) -> impl Iterator<Item = (u8, &[u8])> + use<'_> {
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

    /// Safe to show, and none of them empty.
    pub fn texts(&self, name: &str) -> impl Iterator<Item = String> + use<'_> {
        self.values(name).filter_map(|(tag, mut value)| {
            let text = match tag {
                TEXT_WITH_LANGUAGE | NAME_WITH_LANGUAGE => {
                    take_field(&mut value).and(take_field(&mut value))?
                }
                0x40.. => value,
                _ => return None,
            };
            (!text.is_empty()).then(|| Text::cleaned(text, MAX_NAME_LENGTH).to_string())
        })
    }

    /// The attributes of our request that the printer did not accept.
    pub fn unsupported(&self) -> Vec<String> {
        let refused = self.attributes.iter().filter(|found| found.group == UNSUPPORTED_GROUP);
        refused.take(10).map(|found| found.name.to_string()).collect()
    }

    /// Why the request failed.
    pub fn complaint(&self) -> String {
        let meaning = match self.status {
            0x0401..=0x0403 => "not allowed",
            0x0404 => "not possible",
            0x0406 => "not found",
            0x0408 => "too large",
            0x040a => "document format not supported",
            0x040b => "option not supported",
            0x0411 => "error in the document",
            0x0506 => "not accepting jobs",
            0x0507 => "busy",
            _ => "error",
        };
        let details = self.texts("status-message").take(1).chain(self.unsupported());
        let details: String =
            details.map(|text| format!(", {}", text.trim_end_matches('.'))).collect();
        format!("it answers {meaning} (IPP status {:#06x}){details}", self.status)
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
