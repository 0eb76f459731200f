//! As much HTTP/1.1 as one IPP request needs, with every length bounded.

use std::io::{self, BufRead, Read};

use liblp::device::IppAddress;

use crate::http::{Body, Framing, FramingError};

const MAX_RESPONSE_SIZE: u64 = 1 << 20;
const MOST_HEADERS: usize = 64;

pub(super) fn heading(address: &IppAddress, length: u64) -> String {
    format!(
        "POST {} HTTP/1.1\r\nHost: {}\r\nUser-Agent: sysvlp\r\nContent-Type: application/ipp\r\n\
         Content-Length: {length}\r\nConnection: close\r\n\r\n",
        address.path,
        address.authority()
    )
}

pub(super) fn refusal(status: u16) -> io::Error {
    let advice = match status {
        401 | 403 => "; let this machine print there without a password",
        404 => "; check the path, which is often /ipp/print",
        413 => ", which means that the job is too large",
        426 => "; use ipps://",
        _ => "",
    };
    io::Error::other(format!("it answers with HTTP status {status}{advice}"))
}

fn malformed() -> io::Error {
    io::Error::other("its answer is not valid HTTP, is cut short, or is over 1 MiB")
}

fn read_line(input: &mut impl BufRead, lines: &mut Vec<u8>) -> io::Result<()> {
    match input.read_until(b'\n', lines)? {
        0 if lines.is_empty() => Err(io::Error::other("it hung up")),
        0 => Err(malformed()),
        _ => Ok(()),
    }
}

/// The body, or the status if that is not 200.
pub fn read_response(input: &mut impl BufRead) -> io::Result<Result<Vec<u8>, u16>> {
    let input = &mut input.take(MAX_RESPONSE_SIZE);
    loop {
        let mut head = Vec::new();
        while !head.ends_with(b"\n\r\n") && !head.ends_with(b"\n\n") {
            read_line(input, &mut head)?;
        }
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut response = httparse::Response::new(&mut headers);
        response.parse(&head).map_err(|_| malformed())?;
        match response.code.ok_or_else(malformed)? {
            100..=199 => {}
            200 => return read_body(input, response.headers).map(Ok),
            status => return Ok(Err(status)),
        }
    }
}

fn read_body(input: &mut impl BufRead, headers: &[httparse::Header]) -> io::Result<Vec<u8>> {
    let header = |name: &str| headers.iter().find(|header| header.name.eq_ignore_ascii_case(name));
    let mut body = Vec::new();
    let framing = match (header("Transfer-Encoding"), header("Content-Length")) {
        (Some(_), _) => Framing::Chunked,
        (None, Some(header)) => {
            let length = str::from_utf8(header.value).ok().and_then(|digits| digits.parse().ok());
            Framing::Length(length.filter(|it| *it <= MAX_RESPONSE_SIZE).ok_or_else(malformed)?)
        }
        (None, None) => {
            // However the connection ends, the IPP message shows whether it is whole.
            _ = input.read_to_end(&mut body);
            return Ok(body);
        }
    };
    let reworded = |error| if FramingError::of(&error).is_some() { malformed() } else { error };
    Body::lenient(input, framing).read_to_end(&mut body).map_err(reworded)?;
    Ok(body)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_way_of_framing_gives_the_same_body() {
        let read = |text: &str| super::read_response(&mut text.as_bytes()).ok();
        for answer in [
            "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\ncontent-length: 3\r\n\r\nabcd",
            "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n2;x\r\nbc\r\n0\r\n\r\n",
            "HTTP/1.0 200 OK\n\nabc",
        ] {
            assert_eq!(read(answer), Some(Ok(b"abc".into())), "{answer}");
        }
        assert_eq!(read("HTTP/1.1 426 Upgrade Required\r\n\r\n"), Some(Err(426)));
        assert_eq!(read("HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\nabc"), None);
        let chunks = format!("1000\r\n{}\r\n", "a".repeat(0x1000)).repeat(256);
        assert_eq!(
            read(&format!(
                "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n{chunks}0\r\n\r\n"
            )),
            None
        );
    }
}
