//! As much of an HTTP/1.1 server (RFC 9112) as the page and IPP need, with every length bounded.

pub mod tls;

use std::io::{self, BufRead, Read, Write};

use liblp::Problem;
pub use lpsystem::http::{Body, Framing};
use percent_encoding::percent_decode_str;

const MAX_HEAD_SIZE: u64 = 16 << 10;
const MOST_HEADERS: usize = 100;

/// A status code and its reason phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(u16, &'static str);

impl Status {
    pub const OK: Self = Self(200, "OK");
    pub const SEE_OTHER: Self = Self(303, "See Other");
    pub const BAD_REQUEST: Self = Self(400, "Bad Request");
    pub const UNAUTHORIZED: Self = Self(401, "Unauthorized");
    pub const FORBIDDEN: Self = Self(403, "Forbidden");
    pub const NOT_FOUND: Self = Self(404, "Not Found");
    pub const WRONG_METHOD: Self = Self(405, "Method Not Allowed");
    pub const TOO_LARGE: Self = Self(413, "Content Too Large");
    pub const MISDIRECTED: Self = Self(421, "Misdirected Request");
    pub const UPGRADE_REQUIRED: Self = Self(426, "Upgrade Required");
    pub const HEAD_TOO_LARGE: Self = Self(431, "Request Header Fields Too Large");
    pub const UNAVAILABLE: Self = Self(503, "Service Unavailable");
}

/// The fields of a query or a form.
#[derive(Debug, Default)]
pub struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn parse(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    /// Without blanks around it; empty if it is missing.
    pub fn get(&self, name: &str) -> &str {
        self.0.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value.trim())
    }

    /// As a query, with one field replaced.
    pub fn with(&self, name: &str, value: &str) -> String {
        let others = self.0.iter().filter(|(key, value)| key != name && !value.is_empty());
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(others).append_pair(name, value).finish()
    }
}

/// A request's first line and headers, checked.
#[derive(Debug)]
pub struct Head {
    pub method: String,
    /// The path and the query.
    pub target: String,
    /// `NAME[:PORT]`, fit to stand in a URI.
    pub authority: String,
    pub framing: Framing,
    pub keeps_alive: bool,
    headers: Vec<(String, String)>,
}

fn bad(what: &str) -> Response {
    let problem = Problem::new(format!("The request {what}."), "Send valid HTTP/1.1.");
    Response::refusal(Status::BAD_REQUEST, &problem)
}

impl Head {
    /// `None` at the end of the connection. After a refusal the connection is of no more use.
    pub fn read(input: &mut impl BufRead) -> io::Result<Option<Result<Self, Response>>> {
        let (mut input, mut bytes) = (input.take(MAX_HEAD_SIZE), Vec::new());
        loop {
            // Refuse binary data at once: a TLS greeting may hold no line end to wait for.
            let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
            if bytes.is_empty() && !input.fill_buf()?.first().is_none_or(is_text) {
                return Ok(Some(Err(bad("is not HTTP; TLS needs a certificate in lpsched.toml"))));
            }
            if input.read_until(b'\n', &mut bytes)? == 0 {
                let problem = Problem::new("The headers are over 16 KiB.", "Send fewer.");
                let refusal = Response::refusal(Status::HEAD_TOO_LARGE, &problem);
                return Ok((input.limit() == 0).then_some(Err(refusal)));
            }
            if bytes.trim_ascii().is_empty() {
                bytes.clear();
            } else if bytes.ends_with(b"\n\r\n") || bytes.ends_with(b"\n\n") {
                return Ok(Some(Self::parse(&bytes)));
            }
        }
    }

    fn parse(bytes: &[u8]) -> Result<Self, Response> {
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        request.parse(bytes).map_err(|error| bad(&format!("can't be read: {error}")))?;
        let text = |header: &httparse::Header| {
            (header.name.to_ascii_lowercase(), String::from_utf8_lossy(header.value).trim().into())
        };
        let mut head = Self {
            method: request.method.unwrap_or_default().into(),
            target: request.path.unwrap_or_default().into(),
            authority: String::new(),
            framing: Framing::Length(0),
            keeps_alive: request.version == Some(1),
            headers: request.headers.iter().map(text).collect(),
        };
        let count = |name: &str| head.headers.iter().filter(|(key, _)| key == name).count();
        // RFC 9112 section 6.3: two lengths are how one request is hidden in another.
        if count("content-length") + count("transfer-encoding") > 1 || count("host") > 1 {
            return Err(bad("gives its length or its host twice"));
        }
        head.framing = match (head.header("transfer-encoding"), head.header("content-length")) {
            (Some(coding), _) if coding.eq_ignore_ascii_case("chunked") => Framing::Chunked,
            (Some(_), _) => return Err(bad("has a transfer coding other than chunked")),
            (None, None) => Framing::Length(0),
            (None, Some(digits)) => match digits.parse() {
                Ok(length) if !digits.starts_with('+') => Framing::Length(length),
                _ => return Err(bad("has a length that is no number")),
            },
        };
        let fallback = (!head.keeps_alive).then_some("localhost");
        let authority = head.header("host").or(fallback).unwrap_or_default().to_ascii_lowercase();
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_:[]%+".contains(&byte);
        if !(1..=262).contains(&authority.len()) || !authority.bytes().all(is_plain) {
            return Err(bad("has no valid Host header"));
        }
        head.authority = authority;
        head.keeps_alive &= !head.has("connection", "close");
        Ok(head)
    }

    /// `name` is in lower case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// Whether the header lists this word.
    pub fn has(&self, name: &str, word: &str) -> bool {
        let mut words = self.header(name).unwrap_or_default().split([',', ';']);
        words.any(|one| one.trim().eq_ignore_ascii_case(word))
    }

    pub fn cookie(&self, name: &str) -> Option<&str> {
        let mut pairs = self.header("cookie")?.split(';');
        pairs.find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
    }

    pub fn path(&self) -> &str {
        self.target.split_once('?').map_or(&self.target, |(path, _)| path)
    }

    pub fn query(&self) -> Fields {
        Fields::parse(self.target.split_once('?').unwrap_or_default().1.as_bytes())
    }

    /// Without its port, its brackets, or a final dot.
    pub fn host(&self) -> &str {
        let bracketed = self.authority.strip_prefix('[').and_then(|rest| rest.split(']').next());
        bracketed.or(self.authority.split(':').next()).unwrap_or_default().trim_end_matches('.')
    }
}

/// The parts of a path, with their `%` escapes undone.
pub fn segments(path: &str) -> Vec<String> {
    let decode = |part| percent_decode_str(part).decode_utf8_lossy().trim().to_owned();
    path.split('/').filter(|part| !part.is_empty()).map(decode).collect()
}

/// A whole response, ready to send.
#[derive(Debug)]
pub struct Response {
    status: Status,
    headers: Vec<(&'static str, String)>,
    body: Vec<u8>,
}

impl Response {
    pub fn new(status: Status, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: vec![("Content-Type", content_type.into())], body: body.into() }
    }

    pub fn text(status: Status, text: &str) -> Self {
        Self::new(status, "text/plain; charset=utf-8", format!("{text}\n"))
    }

    pub fn refusal(status: Status, problem: &Problem) -> Self {
        Self::text(status, &problem.to_string())
    }

    pub fn redirect(location: &str) -> Self {
        Self::text(Status::SEE_OTHER, location).with("Location", location)
    }

    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, value.chars().filter(|c| !c.is_control()).collect()));
        self
    }

    pub fn send(self, out: &mut impl Write, has_body: bool, is_last: bool) -> io::Result<()> {
        let (Status(code, reason), length) = (self.status, self.body.len());
        let mut bytes = Vec::with_capacity(length + 512);
        write!(bytes, "HTTP/1.1 {code} {reason}\r\nContent-Length: {length}\r\n")?;
        let always = [
            ("Connection", if is_last { "close" } else { "keep-alive" }),
            ("Cache-Control", "no-store"),
            ("X-Content-Type-Options", "nosniff"),
        ];
        for (name, value) in self.headers.iter().map(|(name, it)| (*name, &**it)).chain(always) {
            write!(bytes, "{name}: {value}\r\n")?;
        }
        bytes.extend(b"\r\n");
        if has_body {
            bytes.extend(self.body);
        }
        out.write_all(&bytes).and_then(|()| out.flush())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(text: &[u8]) -> Option<Result<Head, u16>> {
        Head::read(&mut &text[..]).unwrap().map(|head| head.map_err(|refusal| refusal.status.0))
    }

    #[test]
    fn a_request_whose_end_or_host_is_in_doubt_is_refused() {
        for headers in [
            "Host: a\r\nContent-Length: 1\r\nContent-Length: 1",
            "Host: a\r\nContent-Length: 1\r\nTransfer-Encoding: chunked",
            "Host: a\r\nContent-Length: +1",
            "Host: a\r\nContent-Length: 99999999999999999999",
            "Host: a\r\nTransfer-Encoding: gzip, chunked",
            "Host: a\r\nHost: b",
            "Host: a/b",
            "Accept: */*",
        ] {
            let head = read(format!("POST / HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes());
            assert_eq!(head.unwrap().err(), Some(400), "{headers}");
        }
        assert_eq!(read(&[b'a'; 20_000]).unwrap().err(), Some(431));
    }

    #[test]
    fn a_head_is_taken_apart() {
        let text = b"\r\nGET /a%20b/c+d?q=x+y HTTP/1.1\nHOST: [::1]:631\nCookie: ab=1; a=2\n\n";
        let head = read(text).unwrap().unwrap();
        assert_eq!((head.host(), head.cookie("a")), ("::1", Some("2")));
        assert_eq!(segments(head.path()), ["a b", "c+d"]);
        assert_eq!(segments("//a%2Fb&c=%/%20%zz/%ff"), ["a/b&c=%", "%zz", "\u{fffd}"]);
        assert_eq!(head.query().with("page", "2"), "q=x+y&page=2");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_header_gives_a_refusal_or_a_host_without_markup(
            host in "[ -~é]{0,12}",
            line in prop::collection::vec(any::<u8>(), 0..20),
        ) {
            let text = [b"GET / HTTP/1.1\r\nHost: ", host.as_bytes(), b"\r\nX: ", &line, b"\r\n\r\n"];
            if let Some(Ok(head)) = read(&text.concat()) {
                prop_assert!(!head.authority.contains(['/', '@', '<', '"', ' ']));
                prop_assert!(head.authority.contains(head.host()));
            }
        }
    }
}
