//! Tells Zebra's languages from text, which they look like.
//!
//! Other printers refuse only what is surely ZPL or EPL. A Zebra passes whatever may be.

use bstr::ByteSlice;

/// With the label's own commands in it, wherever they start.
pub fn may_be_zpl(head: &[u8]) -> bool {
    let upper = head.to_ascii_uppercase();
    let is_control = matches!(upper.trim_ascii(), [b'~', b'A'..=b'Z', b'A'..=b'Z', rest @ ..] if !rest.contains(&b' '));
    let label = upper.find("^XA").map(|at| &upper[at + 3..]);
    is_control || upper.starts_with(b"! U1 ") || label.is_some_and(|rest| rest.contains(&b'^'))
}

pub fn is_surely_zpl(body: &[u8]) -> bool {
    let start = body.strip_prefix(b"\x10").unwrap_or(body);
    let starts_with = |starts: &[&str]| starts.iter().any(|it| start.starts_with_str(it));
    starts_with(&["~DG", "~DY", "CT~~CD"])
        || (starts_with(&["^", "~"]) && body.contains_str("^XA") && body.contains_str("^F"))
}

/// The lines up to a picture's dots, if each has the look of an EPL command.
fn epl_lines(head: &[u8]) -> Option<Vec<&[u8]>> {
    let mut lines = Vec::new();
    for line in head.lines().map(<[u8]>::trim_ascii).filter(|it| !it.is_empty() && it[0] != b';') {
        let letters = line.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
        let is_command = match &line[letters..] {
            [] => letters <= 3,
            [next, ..] if letters == 0 => b"^?".contains(next),
            [next, ..] => letters <= 3 && (next.is_ascii_digit() || b"\",+-".contains(next)),
        };
        if !is_command {
            return None;
        }
        lines.push(line);
        // A stored form is filled in by lines of any text.
        if line.starts_with(b"GW") || line.starts_with(b"GM") || line == b"?" {
            break;
        }
    }
    Some(lines)
}

pub fn may_be_epl(head: &[u8]) -> bool {
    let does_something = |line: &&[u8]| {
        matches!(
            *line,
            b"N" | [b'P', b'1'..=b'9', ..]
                | [b'F', b'K' | b'R' | b'S', b'"', ..]
                | [b'G', b'K' | b'M' | b'W', ..]
        )
    };
    epl_lines(head).is_some_and(|lines| lines.iter().any(does_something))
}

pub fn is_surely_epl(body: &[u8]) -> bool {
    let draws = |line: &&[u8]| {
        ["A", "B", "b", "GW", "LO"].iter().any(|it| line.starts_with_str(it))
            && line.find_iter(",").count() >= 3
    };
    epl_lines(body).is_some_and(|lines| lines.contains(&&b"N"[..]) && lines.iter().any(draws))
}
