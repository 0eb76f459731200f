//! How clients reach a queue's network entities.

use std::fmt::{self, Display};
use std::str::FromStr;

use liblp::{Problem, Result};

/// The protocol by which jobs are sent to a shared queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Protocol {
    /// LPD, to a print server.
    #[default]
    Bsd,
    /// A raw stream, to a printer.
    Hpnp,
}

impl Protocol {
    pub fn port(self) -> u16 {
        match self {
            Self::Bsd => liblp::device::LPD_PORT,
            Self::Hpnp => 9100,
        }
    }
}

impl FromStr for Protocol {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "bsd" => Ok(Self::Bsd),
            "hpnp" => Ok(Self::Hpnp),
            _ => Err(Problem::bad_value("protocol", text, "Use bsd or hpnp.")),
        }
    }
}

impl Display for Protocol {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if *self == Self::Bsd { "bsd" } else { "hpnp" })
    }
}

/// `None`, written `n`, is never.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Minutes(pub Option<u16>);

impl FromStr for Minutes {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "n" | "N" => Ok(Self(None)),
            _ => text.parse().map(|minutes| Self(Some(minutes))).map_err(|_| {
                Problem::bad_value("number of minutes", text, "Give 0 to 65535, or n for never.")
            }),
        }
    }
}

impl Display for Minutes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(minutes) => minutes.fmt(out),
            None => out.write_str("n"),
        }
    }
}

/// Stored as `bsd:10:2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transport {
    pub protocol: Protocol,
    pub timeout: Minutes,
    pub retry: Minutes,
}

impl Transport {
    pub fn usual(protocol: Protocol) -> Self {
        Self { protocol, timeout: Minutes(Some(10)), retry: Minutes(Some(2)) }
    }
}

impl FromStr for Transport {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let mut fields = text.split(':');
        let usual = Self::usual(fields.next().unwrap_or_default().parse()?);
        let mut minutes = |usual| fields.next().map_or(Ok(usual), str::parse);
        Ok(Self { timeout: minutes(usual.timeout)?, retry: minutes(usual.retry)?, ..usual })
    }
}

impl Display for Transport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.protocol, self.timeout, self.retry)
    }
}
