//! Where a printer's bytes go.

use std::fmt::{self, Display};
use std::net::Ipv6Addr;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::{Problem, Result, Text, decode};

const RAW_TCP_PORT: u16 = 9100;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Endpoint {
    /// A file, FIFO, serial line or other character device.
    Path(Text),
    Socket {
        host: String,
        port: u16,
    },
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
            Endpoint::Socket { .. } => None,
        }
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
            Some((scheme @ ("lpd" | "ipp" | "ipps"), _)) => {
                return Err(Problem::new(
                    format!(
                        "This release cannot print to {scheme}:// devices such as \"{typed}\"."
                    ),
                    "Use the printer's raw port: socket://HOST:9100.",
                ));
            }
            _ => return Err(bad("Give an absolute path or socket://HOST[:PORT].")),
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
        assert_eq!(endpoint("file:///dev/lp0"), endpoint("/dev/lp0"));
    }

    #[test]
    fn malformed_devices_are_refused() {
        for bad in
            ["", "lp0", "socket://", "socket://a:0", "socket://a:70000", "socket://::1", "x://a"]
        {
            assert_eq!(endpoint(bad), None, "{bad}");
        }
    }
}
