//! The settings that CUPS takes after the `?` of a device URI.

use crate::{Text, options};

/// These tune how CUPS waits for a printer and asks for its status.
const NEEDLESS: [&str; 9] = [
    "snmp",
    "contimeout",
    "timeout",
    "waiteof",
    "waitjob",
    "waitprinter",
    "version",
    "compression",
    "encryption",
];

pub fn settings(query: &str) -> impl Iterator<Item = (&str, &str)> {
    let words = query.split(['+', '&', ',']).filter(|word| !word.is_empty());
    // The second half of `order=data,control` is no setting.
    let words = words.filter(|word| !matches!(*word, "control" | "data"));
    words.map(|word| word.split_once('=').unwrap_or((word, "")))
}

pub fn is_for_cups(key: &str) -> bool {
    NEEDLESS.contains(&key)
}

/// The words of `lpadmin -o` that a query stands for, and the keys that stand for none.
pub fn options(scheme: &str, query: &str) -> (Vec<Text>, Vec<String>) {
    let (mut words, mut unknown, mut stty) = (Vec::new(), Vec::new(), Vec::new());
    let mut set = |key: &str, value: &str| {
        words.push(Text::cleaned(options::assignment(key, value.as_bytes()), usize::MAX))
    };
    for (key, value) in settings(query) {
        match (scheme, key, value) {
            _ if is_for_cups(key) => {}
            ("lpd", "format", letter) => set("lpd-format", letter),
            ("lpd", "order", first) => set("lpd-first", first),
            ("lpd", "reserve", "none" | "no" | "off" | "false") => set("lpd-source", "any"),
            ("lpd", "reserve", _) => set("lpd-source", "reserved"),
            ("serial", ..) if let Some(setting) = line_setting(key, value) => stty.push(setting),
            _ => unknown.push(key.into()),
        }
    }
    if !stty.is_empty() {
        set("stty", &stty.join(" "));
    }
    (words, unknown)
}

fn line_setting(key: &str, value: &str) -> Option<String> {
    Some(match (key, value) {
        ("baud", speed) => speed.parse::<u32>().ok()?.to_string(),
        ("bits" | "size", "7" | "8") => format!("cs{value}"),
        ("parity", "none") => "-parenb".into(),
        ("parity", "even") => "parenb -parodd".into(),
        ("parity", "odd") => "parenb parodd".into(),
        ("stop", "1") => "-cstopb".into(),
        ("stop", "2") => "cstopb".into(),
        ("flow", "none") => "-ixon -crtscts".into(),
        ("flow", "soft") => "ixon -crtscts".into(),
        ("flow", "hard" | "rtscts") => "-ixon crtscts".into(),
        _ => return None,
    })
}
