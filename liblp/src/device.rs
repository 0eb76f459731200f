//! Where a printer's bytes go.

use std::fmt::{self, Display};
use std::net::Ipv6Addr;
use std::path::Path;

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};

use crate::{Problem, Result, Text, decode, device_query};

const RAW_TCP_PORT: u16 = 9100;
pub const LPD_PORT: u16 = 515;
pub const IPP_PORT: u16 = 631;
const SMB_PORT: u16 = 445;
/// For an address that names no queue.
const USUAL_LPD_QUEUE: &str = "lp";

/// The kinds of device.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Endpoint {
    /// A file, FIFO, serial line or other character device.
    Path(Text),
    Socket {
        host: String,
        port: u16,
    },
    Lpd(RemoteQueue),
    Ipp(IppAddress),
    Smb(SmbShare),
}

/// A printer that Windows or Samba shares.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SmbShare {
    pub domain: Option<String>,
    pub host: String,
    pub port: u16,
    pub name: String,
}

impl SmbShare {
    /// `address` is `[DOMAIN/]HOST[:PORT]/SHARE`.
    fn new(address: &str) -> Option<Self> {
        let decoded = |part| percent_decode_str(part).decode_utf8().ok().map(String::from);
        let is_name = |it: &String| {
            !it.is_empty() && !it.contains(|c: char| c.is_control() || "/\\".contains(c))
        };
        let parts = address.trim_end_matches('/').split('/').map(|it| decoded(it).filter(is_name));
        let mut parts = parts.collect::<Option<Vec<_>>>()?;
        let (name, (host, port)) = (parts.pop()?, host_and_port(&parts.pop()?, SMB_PORT)?);
        let domain = parts.pop();
        parts.is_empty().then_some(Self { domain, host, port, name })
    }
}

/// A queue on an LPD server.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RemoteQueue {
    pub host: String,
    pub port: u16,
    pub name: String,
}

impl RemoteQueue {
    /// `address` is `HOST[:PORT]`.
    pub fn new(address: &str, name: &str) -> Option<Self> {
        let (host, port) = host_and_port(address, LPD_PORT)?;
        (is_one_word(name) && !name.contains(['?', '!'])).then(|| Self {
            host,
            port,
            name: name.into(),
        })
    }
}

/// An `ipp://` or `ipps://` printer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct IppAddress {
    pub host: String,
    pub port: u16,
    pub path: String,
    pub is_secure: bool,
}

impl IppAddress {
    /// `address` is `HOST[:PORT]`, and `path` has no leading slash.
    pub fn new(address: &str, path: &str, is_secure: bool) -> Option<Self> {
        let (host, port) = host_and_port(address, IPP_PORT)?;
        let path = format!("/{}", if path.is_empty() { "ipp/print" } else { path });
        is_one_word(&path).then_some(Self { host, port, path, is_secure })
    }

    /// `address` is `HOST[:PORT]/PATH`. A query that is not for CUPS is the printer's.
    fn of_uri(scheme: &str, address: &str, query: &str) -> Option<Self> {
        let (authority, path) = address.split_once('/').unwrap_or((address, ""));
        let settings = || device_query::settings(query);
        let is_for_cups = settings().any(|(key, _)| device_query::is_for_cups(key));
        let path =
            if query.is_empty() || is_for_cups { path.into() } else { format!("{path}?{query}") };
        let demands_tls = settings().any(|it| matches!(it, ("encryption", "always" | "required")));
        let usual = match scheme {
            "http" => 80,
            "https" => 443,
            _ => IPP_PORT,
        };
        let port = host_and_port(authority, usual)?.1;
        Some(Self { port, ..Self::new(authority, &path, scheme.ends_with('s') || demands_tls)? })
    }

    pub fn authority(&self) -> String {
        let Self { host, port, .. } = self;
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }
}

/// Whether it can stand in a line of a protocol as it is.
fn is_one_word(text: &str) -> bool {
    (1..=255).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic())
}

/// The argument of `lpadmin -v`: as typed, and what it means.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Text", into = "Text")]
pub struct Device {
    typed: Text,
    endpoint: Endpoint,
}

impl Device {
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    pub fn as_text(&self) -> &Text {
        &self.typed
    }

    pub fn path(&self) -> Option<&Path> {
        match &self.endpoint {
            Endpoint::Path(path) => Some(Path::new(path.as_os_str())),
            _ => None,
        }
    }

    /// The argument of `lpadmin -s`: `SYSTEM`, `SYSTEM!QUEUE`, `QUEUE@SYSTEM` or a URI.
    pub fn on_system(argument: &str, printer: &str) -> Result<Self> {
        let typed = match argument.rsplit_once('@') {
            _ if argument.contains('!') || argument.contains("://") => argument.into(),
            Some((queue, system)) => format!("{system}!{queue}"),
            None => format!("{argument}!{printer}"),
        };
        let device = Self::try_from(Text::new(typed)?).ok().filter(Self::is_remote);
        device.ok_or_else(|| {
            Problem::bad_value("system", argument, "Write SYSTEM or SYSTEM!PRINTER.")
        })
    }

    /// The system and its queue, of a device that was made by [`Self::on_system`].
    pub fn system(&self) -> Option<(&str, &str)> {
        let typed = str::from_utf8(self.typed.as_bytes()).ok()?;
        typed.split_once('!').filter(|_| matches!(self.endpoint, Endpoint::Lpd(_)))
    }

    /// Whether the other side takes whole jobs, and makes their copies and banners.
    pub fn is_remote(&self) -> bool {
        matches!(self.endpoint, Endpoint::Lpd(_) | Endpoint::Ipp(_))
    }

    /// The words of `lpadmin -o` that its `?query` stands for, and the keys that stand for none.
    pub fn query_options(&self) -> (Vec<Text>, Vec<String>) {
        let text = decode::lossy(self.typed.as_bytes());
        let is_part_of_path = match &self.endpoint {
            Endpoint::Path(path) => path.as_bytes().contains(&b'?'),
            Endpoint::Ipp(address) => address.path.contains('?'),
            _ => false,
        };
        let (start, query) = text.split_once('?').filter(|_| !is_part_of_path).unwrap_or_default();
        device_query::options(
            &start.split(':').next().unwrap_or_default().to_ascii_lowercase(),
            query,
        )
    }

    pub fn query_warnings(&self) -> impl Iterator<Item = Problem> + use<> {
        let warning = |key| {
            Problem::new(
                format!("The setting \"{key}\" of the device has no effect."),
                "Leave it out.",
            )
        };
        self.query_options().1.into_iter().map(warning)
    }

    /// As CUPS's callers expect it, always with a scheme.
    pub fn uri(&self) -> String {
        match &self.endpoint {
            _ if self.typed.as_bytes().starts_with(b"/") => format!("file://{self}"),
            Endpoint::Lpd(_) if let Some((system, queue)) = self.system() => {
                format!("lpd://{system}/{queue}")
            }
            _ => self.to_string(),
        }
    }

    /// Whether it is on the network, and written without shell syntax.
    pub fn is_plain_address(&self) -> bool {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b".-_:/[]@+%!".contains(byte);
        self.path().is_none() && self.typed.as_bytes().iter().all(is_plain)
    }

    /// Scripts that reach their printer themselves are given `/dev/null`, by the thousand.
    pub fn is_null(&self) -> bool {
        self.path() == Some(Path::new("/dev/null"))
    }
}

impl TryFrom<Text> for Device {
    type Error = Problem;

    fn try_from(typed: Text) -> Result<Self> {
        let text = decode::lossy(typed.as_bytes());
        let (scheme, rest) = text.split_once(':').unwrap_or_default();
        let scheme = scheme.to_ascii_lowercase();
        let bad = |remedy: &str| {
            let shown = without_login(&split_login(&text).1);
            Problem::bad_value("device", shown, remedy)
        };
        let path = |start: usize| Text::new(&typed.as_bytes()[start..]).map(Endpoint::Path);
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let endpoint = match (scheme.as_str(), address.strip_prefix("//")) {
            _ if text.starts_with('/') => path(0)?,
            ("file", Some(file)) if file.starts_with('/') => path("file://".len())?,
            ("file", None) if rest.starts_with('/') => path("file:".len())?,
            ("parallel" | "serial" | "usb", None) if rest.starts_with('/') => {
                Endpoint::Path(Text::new(address)?)
            }
            ("socket", Some(address)) => host_and_port(address.trim_end_matches('/'), RAW_TCP_PORT)
                .map(|(host, port)| Endpoint::Socket { host, port })
                .ok_or_else(|| {
                    bad("Write socket://HOST or socket://HOST:PORT, with IPv6 in [ ].")
                })?,
            ("lpd", Some(address)) => {
                let address = address.trim_end_matches('/');
                let (address, name) = address.split_once('/').unwrap_or((address, USUAL_LPD_QUEUE));
                let queue = RemoteQueue::new(address, name).map(Endpoint::Lpd);
                queue.ok_or_else(|| bad("Write lpd://HOST[:PORT]/QUEUE, without a user."))?
            }
            ("ipp" | "ipps" | "http" | "https", Some(address)) => {
                let printer = IppAddress::of_uri(&scheme, address, query).map(Endpoint::Ipp);
                printer
                    .ok_or_else(|| bad("Write ipp://HOST[:PORT]/PATH, without blanks or a user."))?
            }
            ("smb", Some(_)) if split_login(&text).0.is_some() => {
                return Err(bad("Give it with lpadmin -v, which keeps the password apart."));
            }
            ("smb", Some(address)) => SmbShare::new(address)
                .map(Endpoint::Smb)
                .ok_or_else(|| bad("Write smb://[USER:PASSWORD@][DOMAIN/]HOST[:PORT]/SHARE."))?,
            _ => text
                .split_once('!')
                .and_then(|(system, name)| RemoteQueue::new(system, name))
                .map(Endpoint::Lpd)
                .ok_or_else(|| {
                    bad("Give an absolute path, or socket://, lpd://, ipp://, ipps:// or smb://.")
                })?,
        };
        Ok(Self { typed, endpoint })
    }
}

/// The `USER:PASSWORD` of a URI, and the URI without it. A password may hold any character.
pub fn split_login(uri: &str) -> (Option<&str>, String) {
    let parts =
        uri.split_once("://").and_then(|(scheme, rest)| Some((scheme, rest.rsplit_once('@')?)));
    let is_login =
        |login: &str| login.split('/').next().is_some_and(|it| it == login || it.contains(':'));
    match parts.filter(|(scheme, (login, _))| scheme.eq_ignore_ascii_case("smb") || is_login(login))
    {
        Some((scheme, (login, rest))) => (Some(login), format!("{scheme}://{rest}")),
        None => (None, uri.into()),
    }
}

/// For a message that quotes what may be a mistyped `smb://` address.
pub fn without_login(text: &str) -> String {
    let start = text.to_ascii_lowercase().find("smb:").map(|at| at + "smb:".len());
    match start.zip(text.rfind('@')).filter(|(start, end)| start < end) {
        Some((start, end)) => format!("{}...{}", &text[..start], &text[end..]),
        None => text.into(),
    }
}

/// Parses `HOST`, `HOST:PORT` or `[IPV6]:PORT`.
pub fn host_and_port(address: &str, default_port: u16) -> Option<(String, u16)> {
    let (host, port) = match address.strip_prefix('[') {
        Some(bracketed) => {
            let (host, port) = bracketed.split_once(']')?;
            (host.parse::<Ipv6Addr>().ok()?.to_string(), port)
        }
        None => {
            let (host, port) = address.split_at(address.find(':').unwrap_or(address.len()));
            let allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
            let valid = (1..=253).contains(&host.len()) && host.chars().all(allowed);
            (valid.then(|| host.to_ascii_lowercase())?, port)
        }
    };
    let port = match port {
        "" => default_port,
        _ => port.strip_prefix(':')?.parse().ok().filter(|&port| port > 0)?,
    };
    Some((host, port))
}

impl From<Device> for Text {
    fn from(device: Device) -> Self {
        device.typed
    }
}

impl Display for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.typed.fmt(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn endpoint(text: &str) -> Option<Endpoint> {
        Device::try_from(Text::new(text).unwrap()).ok().map(|device| device.endpoint)
    }

    #[test]
    fn spellings_of_one_port_are_one_endpoint() {
        let socket = |host: &str, port| Some(Endpoint::Socket { host: host.into(), port });
        assert_eq!(endpoint("socket://Laser"), socket("laser", 9100));
        assert_eq!(endpoint("SOCKET://laser:9100/"), socket("laser", 9100));
        assert_eq!(endpoint("socket://[0::1]:9101"), socket("::1", 9101));
        assert_eq!(endpoint("lpd://Sun:515/laser").unwrap(), endpoint("sun!laser").unwrap());
        assert_eq!(endpoint("ipp://hp").unwrap(), endpoint("ipp://hp:631/ipp/print").unwrap());
        assert_eq!(endpoint("file:///dev/lp0"), endpoint("/dev/lp0"));
    }

    #[test]
    fn malformed_devices_are_refused() {
        for bad in [
            "",
            "lp0",
            "socket://",
            "socket://a:0",
            "socket://a:70000",
            "socket://::1",
            "x://a",
            "lpd://",
            "lpd://a/b c",
            "ipp://u:p@a/b",
            "a!",
        ] {
            assert_eq!(endpoint(bad), None, "{bad}");
        }
    }
}
