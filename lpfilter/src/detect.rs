//! Recognises PostScript and PDF by their first bytes.

use bstr::ByteSlice;
use liblp::Name;

pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// PJL's Universal Exit Language command, which starts and ends a job.
pub const EXIT_LANGUAGE: &[u8] = b"\x1b%-12345X";

/// `postscript` or `pdf`, if a document that starts with `head` is one.
pub fn detect(head: &[u8]) -> Option<Name> {
    let (length, language) = job_prefix(head);
    let body = &head[length..];
    let is_postscript = match language {
        Some(language) => language.eq_ignore_ascii_case(b"postscript"),
        None => body.starts_with(b"%!"),
    };
    if is_postscript {
        return Some(Name::fixed("postscript"));
    }
    // A PDF inside a PJL job is ready for one printer, and no converter reads it.
    (body.starts_with(b"%PDF-") && !head[..length].contains_str(EXIT_LANGUAGE))
        .then(|| Name::fixed("pdf"))
}

/// How many bytes editors and drivers put before the document, and the language PJL selects.
pub fn job_prefix(head: &[u8]) -> (usize, Option<&[u8]>) {
    let (mut rest, mut language) = (head, None);
    loop {
        rest = rest.trim_ascii_start();
        let marks = [BYTE_ORDER_MARK, EXIT_LANGUAGE, b"\x04"];
        if let Some(after) = marks.iter().find_map(|mark| rest.strip_prefix(*mark)) {
            rest = after;
        } else if rest.starts_with(b"@PJL") {
            let (line, after) = rest.split_at(rest.find_byteset(b"\r\n").unwrap_or(rest.len()));
            language = entered_language(line).or(language);
            rest = after;
        } else {
            return (head.len() - rest.len(), language);
        }
    }
}

fn entered_language(line: &[u8]) -> Option<&[u8]> {
    let (command, language) = line.split_once_str("=")?;
    let words = command.to_ascii_uppercase();
    let words = words.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.eq([&b"@PJL"[..], b"ENTER", b"LANGUAGE"]).then(|| language.trim_ascii())
}

#[cfg(test)]
mod tests {
    #[test]
    fn documents_are_recognised_behind_what_drivers_add() {
        for (head, expected) in [
            (&b"%!PS-Adobe-3.0\n"[..], Some("postscript")),
            (b"\x04%!\n", Some("postscript")),
            (b"\xef\xbb\xbf\r\n%!PS", Some("postscript")),
            (b"\x1b%-12345X@PJL JOB\r\n@PJL SET DUPLEX=ON\r\n\x04%!PS", Some("postscript")),
            (b"\x1b%-12345X@PJL enter language = PostScript \n/a 1 def", Some("postscript")),
            (b"\x1b%-12345X@PJL ENTER LANGUAGE=PCL\n%!", None),
            (b"\x1b%-12345X@PJL ENTER LANGUAGE=PDF\n%PDF-1.4", None),
            (b"%PDF-1.7\n", Some("pdf")),
            (b"Files start with %!PS or %PDF-1.4\n", None),
            (b"% a TeX comment", None),
            (b"", None),
        ] {
            assert_eq!(super::detect(head).as_deref(), expected, "{}", head.escape_ascii());
        }
    }
}
