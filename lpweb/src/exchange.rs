//! One HTTP request, as the parts that answer it see it.

use std::net::{IpAddr, Ipv4Addr};

use liblp::door::AdmitLocal;

use crate::http::Head;
use crate::http::tls::Deadline;

/// Where a connection comes from.
#[derive(Clone, PartialEq, Eq)]
pub enum Origin {
    Network(IpAddr),
    /// CUPS's local socket.
    Local(AdmitLocal),
}

impl Origin {
    /// For the log, and for what only other machines are denied.
    pub(crate) fn address(&self) -> IpAddr {
        match self {
            Self::Network(address) => *address,
            Self::Local(_) => Ipv4Addr::LOCALHOST.into(),
        }
    }
}

/// One request, and where it came from.
pub(crate) struct Exchange<'a> {
    pub head: &'a Head,
    pub origin: &'a Origin,
    pub is_secure: bool,
    /// Whether the server has a certificate.
    pub offers_tls: bool,
    pub deadline: &'a Deadline,
}
