//! Recognises a document by its first bytes.

use bstr::ByteSlice;
use liblp::Name;
use liblp::language::Language;
use liblp::protocol::HEAD_LENGTH;

use crate::labels;

pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// PJL's Universal Exit Language command, which starts and ends a job.
pub const EXIT_LANGUAGE: &[u8] = b"\x1b%-12345X";
const ESCAPE: u8 = 0x1b;

/// What a document seems to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Data {
    /// A few short lines of ASCII, which any text printer takes as they are.
    Plain,
    Text,
    /// Text that starts with commands of this language.
    PclText,
    EscpText,
    PostScript,
    /// Encapsulated PostScript, which need not end its page.
    Eps,
    Pdf,
    Png,
    Jpeg,
    Tiff,
    Pcl,
    /// A PJL job in a language other than PCL 5 and PostScript.
    Pjl,
    Escp,
    Zpl,
    Epl,
    /// ESC/POS that would otherwise pass for binary data.
    Escpos,
    Pwg,
    Urf,
    Archive,
    Office,
    Picture,
    Binary,
    /// Files of several kinds, each of which can be rendered.
    Mixed,
}

/// With its name in a request's file, and in words.
const KINDS: [(Data, &str, &str); 23] = [
    (Data::Plain, "plain", "text"),
    (Data::Text, "text", "text"),
    (Data::PclText, "pcl-text", "text with PCL commands"),
    (Data::EscpText, "escp-text", "text with ESC/P commands"),
    (Data::PostScript, "postscript", "PostScript"),
    (Data::Eps, "eps", "an EPS picture"),
    (Data::Pdf, "pdf", "PDF"),
    (Data::Png, "png", "a PNG picture"),
    (Data::Jpeg, "jpeg", "a JPEG picture"),
    (Data::Tiff, "tiff", "a TIFF picture"),
    (Data::Pcl, "pcl", "PCL"),
    (Data::Pjl, "pjl", "a PJL job"),
    (Data::Escp, "escp", "ESC/P"),
    (Data::Zpl, "zpl", "ZPL, for a Zebra printer"),
    (Data::Epl, "epl", "EPL, for a Zebra printer"),
    (Data::Escpos, "escpos", "ESC/POS, for a receipt printer"),
    (Data::Pwg, "pwg", "PWG raster"),
    (Data::Urf, "urf", "Apple raster"),
    (Data::Archive, "archive", "an archive or a compressed file"),
    (Data::Office, "office", "an office document"),
    (Data::Picture, "picture", "a GIF, BMP, WebP or HEIF picture"),
    (Data::Binary, "binary", "binary data"),
    (Data::Mixed, "mixed", "of several kinds"),
];

/// The bytes that a kind of file has at an offset.
const SIGNATURES: [(usize, &[u8], Data); 24] = [
    (0, b"\x89PNG\r\n\x1a\n", Data::Png),
    (0, b"\xff\xd8\xff", Data::Jpeg),
    (0, b"II*\0", Data::Tiff),
    (0, b"MM\0*", Data::Tiff),
    (0, b"RaS2PwgRaster", Data::Pwg),
    (0, b"UNIRAST\0", Data::Urf),
    (0, b"\xd0\xcf\x11\xe0", Data::Office),
    (0, b"{\\rtf", Data::Office),
    (30, b"[Content_Types].xml", Data::Office),
    (30, b"mimetypeapplication/vnd.oasis", Data::Office),
    (0, b"PK\x03\x04", Data::Archive),
    (0, b"\x1f\x8b", Data::Archive),
    (0, b"\x1f\x9d", Data::Archive),
    (4, b"1AY&SY", Data::Archive),
    (0, b"\xfd7zXZ", Data::Archive),
    (0, b"\x28\xb5\x2f\xfd", Data::Archive),
    (0, b"7z\xbc\xaf", Data::Archive),
    (257, b"ustar\0", Data::Archive),
    (257, b"ustar  \0", Data::Archive),
    (0, b"GIF87a", Data::Picture),
    (0, b"GIF89a", Data::Picture),
    (8, b"WEBPVP8", Data::Picture),
    (4, b"ftyphei", Data::Picture),
    (0, b"\x7fELF", Data::Binary),
];

impl Data {
    pub fn name(self) -> &'static str {
        KINDS[self as usize].1
    }

    pub fn description(self) -> &'static str {
        KINDS[self as usize].2
    }

    pub fn named(name: &str) -> Option<Self> {
        KINDS.iter().find(|(_, own, _)| *own == name).map(|row| row.0)
    }

    pub fn is_text_for(self, language: Language) -> bool {
        match self {
            Self::PclText => language == Language::Pcl,
            Self::EscpText | Self::Escp | Self::Escpos if language == Language::Escpos => true,
            Self::EscpText => language.is_dot_matrix(),
            _ => matches!(self, Self::Plain | Self::Text),
        }
    }

    /// Whether it is in the printer's own language. PostScript and PDF can be rendered as well.
    pub fn is_ready_for(self, language: Language) -> bool {
        match self {
            Self::Pcl => language == Language::Pcl,
            Self::Pjl => matches!(language, Language::Pcl | Language::Pdf),
            Self::Escp => language.is_dot_matrix(),
            Self::Zpl => language == Language::Zpl,
            Self::Epl => language == Language::Epl,
            Self::Pwg => language == Language::Pwg,
            Self::Urf => language == Language::Urf,
            _ => false,
        }
    }

    /// Whether it has pages of its own, which can be rendered for any printer.
    pub fn has_pages(self) -> bool {
        matches!(
            self,
            Self::PostScript
                | Self::Eps
                | Self::Pdf
                | Self::Png
                | Self::Jpeg
                | Self::Tiff
                | Self::Pwg
                | Self::Urf
                | Self::Mixed
        )
    }

    /// What two files of one request come to.
    fn and(self, other: Self) -> Self {
        let is_text = |it| matches!(it, Self::Plain | Self::Text);
        let is_never_printed = |it| {
            matches!(
                it,
                Self::Archive | Self::Office | Self::Picture | Self::Binary | Self::Zpl | Self::Epl
            )
        };
        match (self, other) {
            _ if self == other || is_never_printed(self) => self,
            _ if is_never_printed(other) => other,
            _ if is_text(self) && is_text(other) => Self::Text,
            (Self::PostScript, Self::Eps) | (Self::Eps, Self::PostScript) => Self::Eps,
            (text, with @ (Self::PclText | Self::EscpText))
            | (with @ (Self::PclText | Self::EscpText), text)
                if is_text(text) =>
            {
                with
            }
            _ => Self::Mixed,
        }
    }
}

/// What a request's documents are recognised as. `None` is [`Data::Plain`].
pub fn detect<'a>(heads: impl IntoIterator<Item = &'a [u8]>) -> Option<Name> {
    let data = heads.into_iter().map(recognise).reduce(Data::and)?;
    (data != Data::Plain).then(|| Name::fixed(data.name()))
}

pub fn recognise(head: &[u8]) -> Data {
    let head = &head[..head.len().min(HEAD_LENGTH)];
    let (length, language) = job_prefix(head);
    let (is_job, body) = (head[..length].contains_str(EXIT_LANGUAGE), &head[length..]);
    let is_in = |name: &[u8]| language.map(|it| it.eq_ignore_ascii_case(name));
    let mut signatures = SIGNATURES.iter();
    if is_in(b"postscript").unwrap_or(body.starts_with(b"%!")) {
        let is_picture = body[..body.len().min(32)].contains_str(" EPSF-");
        if is_picture { Data::Eps } else { Data::PostScript }
    } else if is_job {
        // A PDF inside a PJL job is ready for one printer, and no converter reads it.
        if is_in(b"pcl").unwrap_or(!body.starts_with(b"%PDF-")) { Data::Pcl } else { Data::Pjl }
    } else if let Some((.., data)) =
        signatures.find(|(at, bytes, _)| head.get(*at..).is_some_and(|it| it.starts_with(bytes)))
    {
        *data
    } else if body.starts_with(b"%PDF-") || has_pdf_header(head) {
        Data::Pdf
    } else if labels::is_surely_zpl(body) {
        Data::Zpl
    } else if labels::is_surely_epl(body) {
        Data::Epl
    } else {
        with_commands(head).unwrap_or_else(|| without_commands(head))
    }
}

/// In the first KiB, at the end of a line, and with an object after it.
fn has_pdf_header(head: &[u8]) -> bool {
    let at = head.find("%PDF-").filter(|at| *at <= 1024);
    matches!(at.map(|at| &head[at + 5..]), Some([b'1' | b'2', b'.', _, b'\r' | b'\n', rest @ ..]) if rest.contains_str(" 0 obj"))
}

fn has_pcl_command(bytes: &[u8]) -> bool {
    matches!(bytes, [ESCAPE, b'&' | b'(' | b')' | b'*', b'a'..=b'z', b'0'..=b'9' | b'+' | b'-' | b'A'..=b'Z', ..]
        | [ESCAPE, b'(', b'0'..=b'9', b'0'..=b'9' | b'A'..=b'Z', ..]
        | [ESCAPE, b'%', b'0' | b'1' | b'-', b'B' | b'1', ..])
}

/// A driver's output starts with a reset, and leaves no line end or character for others to mend.
fn with_commands(head: &[u8]) -> Option<Data> {
    let start =
        head.trim_start_with(|it| matches!(it, '\0' | '\r' | '\n' | '\x0f' | '\x12' | '\x18'));
    let has = |commands: &[&str]| commands.iter().any(|it| start.contains_str(format!("\x1b{it}")));
    let is_unicode = || start.utf8_chunks().next().is_some_and(|it| !it.valid().is_ascii());
    let is_finished = || (!start.contains(&b'\n') || start.contains(&b'\r')) && !is_unicode();
    Some(match start {
        [ESCAPE, b'E', rest @ ..] if rest.windows(4).take(200).any(has_pcl_command) => {
            let is_ready = has(&["*b", "*r", "%0B", "%1B", ")s"])
                || (has(&["&k2G", "&k3G", "*p"]) && !is_unicode());
            if is_ready || is_finished() { Data::Pcl } else { Data::PclText }
        }
        [ESCAPE, b'@', rest @ ..] if rest.starts_with(b"\x1b&l") => Data::PclText,
        [ESCAPE, b'@', ..] | [ESCAPE, 1, b'@', b'E', b'J', b'L', ..] => {
            let is_ready = has(&["*", "K", "L", "Y", "Z", "(G", "."]) && start.contains(&b'\r');
            let ends_its_page = head.len() == HEAD_LENGTH || start.contains(&b'\x0c');
            if is_ready || (is_finished() && ends_its_page) { Data::Escp } else { Data::EscpText }
        }
        _ if has_pcl_command(start) => Data::PclText,
        [ESCAPE, ..] => Data::Text,
        _ => return None,
    })
}

/// Whether the first control that text does not have is one of ESC/POS.
fn has_receipt_command(head: &[u8]) -> bool {
    let Some(at) = head.find_byteset(b"\x1d\x1c\x10\x1b\0") else { return false };
    let is_known = match head[at..] {
        [0x1d, code, ..] => b"!(8BHLVWfhkvw".contains(&code),
        [0x1c, code, ..] => b"&.p".contains(&code),
        [ESCAPE, code, ..] => b"!@Eapt".contains(&code),
        [0x10, 0x14, ..] => true,
        _ => false,
    };
    is_known && head[..at].iter().all(|byte| *byte >= b' ' || byte.is_ascii_whitespace())
}

fn without_commands(head: &[u8]) -> Data {
    let is_plain =
        |line: &[u8]| line.len() <= 77 && line.iter().all(|byte| (b' '..=b'~').contains(byte));
    if head.len() < HEAD_LENGTH && head.lines().count() <= 55 && head.lines().all(is_plain) {
        return Data::Plain;
    }
    // What follows a command for graphics may be any bytes.
    let end = head.windows(2).position(|it| it[0] == ESCAPE && b"*KLYZ()".contains(&it[1]));
    let text = &head[..end.filter(|end| *end < HEAD_LENGTH / 2).unwrap_or(head.len())];
    let is_argument = |at: usize| text[at.saturating_sub(3)..at].contains(&ESCAPE);
    let is_odd = |(at, byte): &(usize, &u8)| {
        matches!(byte, 1..=6 | 0x10 | 0x15..=0x17 | 0x19 | 0x1c..=0x1f) && !is_argument(*at)
    };
    let odd = text.iter().enumerate().filter(is_odd).count();
    // In UTF-16 of a European script, every other byte is small.
    let is_small = |start| {
        text.iter().skip(start).step_by(2).filter(|byte| **byte < 7).count() * 4 > text.len()
    };
    let is_utf16 = text.starts_with(b"\xff\xfe")
        || text.starts_with(b"\xfe\xff")
        || is_small(0) != is_small(1);
    let zeros = text.iter().filter(|byte| **byte == 0).count();
    let is_binary =
        (odd > 7 && odd * 50 > text.len()) || (zeros * 2 > text.len() && !text.contains(&b'\n'));
    match text {
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => Data::Picture,
        _ if is_binary && !is_utf16 && has_receipt_command(head) => Data::Escpos,
        _ if is_binary && !is_utf16 => Data::Binary,
        _ => Data::Text,
    }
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
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::Data::*;
    use super::*;

    #[test]
    fn documents_are_recognised_behind_what_drivers_add() {
        for (head, expected) in [
            (&b"%!PS-Adobe-3.0\n"[..], PostScript),
            (b"\x04%!\n", PostScript),
            (b"\xef\xbb\xbf\r\n%!PS", PostScript),
            (b"\x1b%-12345X@PJL JOB\r\n@PJL SET DUPLEX=ON\r\n\x04%!PS", PostScript),
            (b"\x1b%-12345X@PJL enter language = PostScript \n/a 1 def", PostScript),
            (b"\x1b%-12345X@PJL ENTER LANGUAGE=PCL\n%!", Pcl),
            (b"\x1b%-12345X@PJL ENTER LANGUAGE=PDF\n%PDF-1.4", Pjl),
            (b"%PDF-1.7\n", Pdf),
            (b"Content-Type: application/pdf\n\n%PDF-1.7\n1 0 obj", Pdf),
            (b"Files start with %!PS or %PDF-1.4\n", Plain),
            (b"\x1bE\x1b&l1Oone\r\ntwo\r\n", Pcl),
            (b"\x1bE\x1b&l1Oone\ntwo\n", PclText),
            (b"\x1bE\x1b&l1OM\xc3\xbcller\r\n", PclText),
            (b"\x1bEbold\x1bF\n", Text),
            (b"\x1b@one\r\n\x0c", Escp),
            (b"\x1b@one\r\n", EscpText),
            (b"Total \x1bW\x01 12 \x1bW\0\n", Text),
            (b"\x1f\x04\x40\x04\x38\x04\x32\x04", Text),
            (b"page\x0c", Text),
            (b"\x1f\x8b\x08", Archive),
            (b"^XA^FO50,50^FDx^FS^XZ", Zpl),
            (b"\x10CT~~CD,~CC^~CT~\n^XA~TA000^XZ\n^XA^FT5,5^FDx^FS^XZ", Zpl),
            (b"\r\nN\r\nq812\r\nA50,0,0,1,1,1,N,\"x\"\r\nP1\r\n", Epl),
            (b"N\nA1,2,3\n", Plain),
            (b"\x1dv0\0\x01\0\x08\0\x01\x02\x03\x04\x05\x06\x01\x02", Escpos),
            (b"", Plain),
        ] {
            assert_eq!(recognise(head), expected, "{}", head.escape_ascii());
        }
        assert!(KINDS.iter().all(|(data, name, _)| data.name() == *name));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_unicode_text_is_text(text in "[a-z]\\PC{0,300}") {
            prop_assert!(matches!(recognise(text.as_bytes()), Plain | Text));
        }

        #[test]
        fn random_bytes_are_binary(bytes in prop::collection::vec(any::<u8>(), 4096)) {
            prop_assume!(!bytes[..200].windows(2).any(|it| it[0] == ESCAPE && b"*KLYZ()".contains(&it[1])) && bytes[0] != ESCAPE);
            prop_assert!(matches!(recognise(&bytes), Binary | Escpos));
        }
    }
}
