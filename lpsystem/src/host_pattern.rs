//! How `hosts.lpd` and `Systems` name machines.

use std::fmt::{self, Display};
use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;
use liblp::device::host_and_port;
use liblp::{Problem, Result};

/// One machine by name or address, a network, or all machines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Host {
    Any,
    Address(IpAddr),
    Network(IpNet),
    Name(String),
}

impl FromStr for Host {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let bare = text.replace(['[', ']'], "");
        let name = || {
            let (name, _) = host_and_port(text.trim_end_matches('.'), 1)?;
            // The resolver would read "10.1" as an address.
            let has_letters = name.contains(|c: char| c.is_ascii_alphabetic());
            (has_letters && !text.contains(':') && !name.starts_with('-')).then_some(name)
        };
        match (bare.parse::<IpAddr>(), bare.parse::<IpNet>()) {
            _ if matches!(text, "*" | "+") => Ok(Self::Any),
            (Ok(address), _) => Ok(Self::Address(address.to_canonical())),
            (_, Ok(network)) => Ok(Self::Network(network.trunc())),
            _ if text.starts_with('@') => Err(Problem::new(
                format!("Netgroups such as \"{text}\" are not supported."),
                "List its hosts, or their network.",
            )),
            _ => name().map(Self::Name).ok_or_else(|| {
                Problem::bad_value(
                    "system name",
                    text,
                    "Give a host name, an address, a network such as 192.0.2.0/24, or * for all.",
                )
            }),
        }
    }
}

impl Display for Host {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => out.write_str("*"),
            Self::Address(IpAddr::V6(address)) => write!(out, "[{address}]"),
            Self::Address(address) => address.fmt(out),
            Self::Network(IpNet::V6(net)) => write!(out, "[{}]/{}", net.addr(), net.prefix_len()),
            Self::Network(network) => network.fmt(out),
            Self::Name(name) => name.fmt(out),
        }
    }
}
