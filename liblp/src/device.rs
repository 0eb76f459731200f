//! Where a printer's bytes go.

use std::fmt::{self, Display};
use std::net::Ipv6Addr;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::{Problem, Result, Text, decode};

const RAW_TCP_PORT: u16 = 9100;
pub const LPD_PORT: u16 = 515;
pub const IPP_PORT: u16 = 631;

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
        let bad = |remedy: &str| Problem::bad_value("device", &typed, remedy);
        let text = decode::lossy(typed.as_bytes());
        let uri = text.split_once("://").map(|(scheme, rest)| (scheme.to_ascii_lowercase(), rest));
        let endpoint = match uri.as_ref().map(|(scheme, rest)| (scheme.as_str(), *rest)) {
            _ if text.starts_with('/') => Endpoint::Path(typed.clone()),
            Some(("file", path)) if path.starts_with('/') => {
                Endpoint::Path(Text::new(&typed.as_bytes()["file://".len()..])?)
            }
            Some(("socket", address)) => host_and_port(address.trim_end_matches('/'), RAW_TCP_PORT)
                .map(|(host, port)| Endpoint::Socket { host, port })
                .ok_or_else(|| {
                    bad("Write socket://HOST or socket://HOST:PORT, with IPv6 in [ ].")
                })?,
            Some(("lpd", rest)) => rest
                .trim_end_matches('/')
                .split_once('/')
                .and_then(|(address, name)| RemoteQueue::new(address, name))
                .map(Endpoint::Lpd)
                .ok_or_else(|| bad("Write lpd://HOST[:PORT]/QUEUE; settings go in lpadmin -o."))?,
            Some((scheme @ ("ipp" | "ipps"), rest)) => {
                let (address, path) = rest.split_once('/').unwrap_or((rest, ""));
                IppAddress::new(address, path, scheme == "ipps")
                    .map(Endpoint::Ipp)
                    .ok_or_else(|| bad("Write ipp://HOST[:PORT]/PATH, without blanks or a user."))?
            }
            _ => text
                .split_once('!')
                .and_then(|(system, name)| RemoteQueue::new(system, name))
                .map(Endpoint::Lpd)
                .ok_or_else(|| {
                    bad("Give an absolute path, or socket://, lpd://, ipp:// or ipps://.")
                })?,
        };
        Ok(Self { typed, endpoint })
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
            "lpd://a",
            "lpd://a/b c",
            "ipp://u:p@a/b",
            "a!",
        ] {
            assert_eq!(endpoint(bad), None, "{bad}");
        }
    }
}
