//! The device URIs of CUPS and Solaris.

use liblp::device::Device;
use liblp::{Problem, Result, Text};

use super::plan::{Notes, Printer, dropped};

/// These tune how CUPS waits for a printer and asks for its status.
const NEEDLESS: [&str; 8] = [
    "snmp",
    "contimeout",
    "timeout",
    "waiteof",
    "waitjob",
    "waitprinter",
    "version",
    "compression",
];

pub fn device(text: &str) -> Result<Device> {
    Text::new(text)?.try_into()
}

/// A raw printer on this device. No message quotes a whole URI, since it may hold a password.
pub fn printer(uri: &str, notes: &mut Notes) -> Result<Printer> {
    // The backend that retries another is `beh:/DISABLE/TRIES/DELAY/URI`.
    let uri = uri.strip_prefix("beh:/").and_then(|rest| rest.splitn(4, '/').nth(3)).unwrap_or(uri);
    let (scheme, rest) =
        uri.split_once(':').filter(|_| !uri.starts_with('/')).unwrap_or(("file", uri));
    let (scheme, address) = (scheme.to_ascii_lowercase(), rest.strip_prefix("//").unwrap_or(rest));
    let (address, query) = address.split_once('?').unwrap_or((address, ""));
    let (authority, path) = address.split_at(address.find('/').unwrap_or(address.len()));
    let host = authority.rsplit('@').next().unwrap_or_default();
    let mut settings: Vec<_> = query.split(['+', '&']).filter(|word| !word.is_empty()).collect();
    let demands_tls = |word: &mut &str| ["encryption=always", "encryption=required"].contains(word);
    let is_secure = settings.extract_if(.., demands_tls).count() > 0 || scheme.ends_with('s');
    let ipp = if is_secure { "ipps" } else { "ipp" };
    let has_port = host.rsplit(']').next().is_some_and(|end| end.contains(':'));
    let typed = match scheme.as_str() {
        "file" | "parallel" | "serial" | "usb" if host.is_empty() => path.into(),
        "socket" => format!("socket://{host}"),
        "lpd" => format!("lpd://{host}{path}"),
        "http" if !has_port => format!("{ipp}://{host}:80{path}"),
        "https" if !has_port => format!("{ipp}://{host}:443{path}"),
        "ipp" | "ipps" | "http" | "https" => format!("{ipp}://{host}{path}"),
        _ => return Err(unsupported(&scheme)),
    };
    if host.contains("._tcp") {
        return Err(unsupported("dnssd"));
    }
    if host != authority {
        notes.push(dropped(
            "the login in its device URI",
            "Let the printer admit this host instead.",
        ));
    }
    let mut printer = Printer::raw(device(&typed)?);
    let mut stty = Vec::new();
    for setting in settings {
        let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
        match (scheme.as_str(), key, value) {
            _ if NEEDLESS.contains(&key) => {}
            ("lpd", "format", letter) => printer.set("lpd-format", letter),
            ("lpd", "order", "data,control") => printer.set("lpd-first", "data"),
            ("lpd", "order", _) | ("lpd", "reserve", "none" | "no" | "off" | "false") => {}
            ("lpd", "reserve", _) => printer.set("lpd-source", "reserved"),
            ("serial", ..) if line_setting(key, value).is_some() => {
                stty.extend(line_setting(key, value))
            }
            _ => notes
                .push(dropped(format_args!("{key} in its device URI"), "It has no counterpart.")),
        }
    }
    if !stty.is_empty() {
        printer.set("stty", &stty.join(" "));
    }
    Ok(printer)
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

fn unsupported(scheme: &str) -> Problem {
    let remedy = match scheme {
        "usb" | "hp" => "Add it with lpadmin -v /dev/usb/lp0, or whichever port it has.",
        "dnssd" | "implicitclass" => "Look up its address, and add it with lpadmin -v ipp://HOST.",
        "smb" => "Add it with an interface script that calls smbclient.",
        _ => "Add it with an interface script that does that backend's work.",
    };
    Problem::new(
        format!("Its device needs the {scheme} backend, which has no counterpart."),
        remedy,
    )
}
