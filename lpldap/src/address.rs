//! The addresses of directory servers and of print servers.

use std::fmt::{self, Display};
use std::net::Ipv6Addr;
use std::str::FromStr;

use liblp::device::host_and_port;
use liblp::{Problem, Result};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

pub const LDAP_PORT: u16 = 389;
const LDAPS_PORT: u16 = 636;
/// Where Debian's slapd listens for `ldapi:///`.
pub const LOCAL_SOCKET: &str = "/var/run/slapd/ldapi";
/// The bytes of a socket's path that are escaped in an `ldapi://` URL.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// A host name or IP address, which can hold nothing else, and a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub host: String,
    pub port: u16,
}

impl Address {
    /// `HOST`, `HOST:PORT`, `IPV6` or `[IPV6]:PORT`.
    pub fn parse(text: &str, default_port: u16) -> Result<Self> {
        let bare = text.parse::<Ipv6Addr>().ok().map(|ip| (ip.to_string(), default_port));
        let parsed = bare.or_else(|| host_and_port(text, default_port));
        let parsed = parsed.filter(|(host, _)| !host.starts_with('-'));
        parsed.map(|(host, port)| Self { host, port }).ok_or_else(|| {
            Problem::bad_value("address", text, "Write HOST or HOST:PORT, with IPv6 in [ ].")
        })
    }
}

impl Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            true => write!(out, "[{}]:{}", self.host, self.port),
            false => write!(out, "{}:{}", self.host, self.port),
        }
    }
}

/// One replica of the directory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Server {
    Plain(Address),
    Tls(Address),
    Socket(String),
}

impl Server {
    /// Servers separated by commas or blanks.
    pub fn parse_list(list: &str, plain_port: u16) -> Result<Vec<Self>> {
        liblp::name::list_items(list).map(|item| Self::parse(item, plain_port)).collect()
    }

    fn parse(text: &str, plain_port: u16) -> Result<Self> {
        let (scheme, rest) = text.split_once("://").unwrap_or(("", text));
        let address = |port| Address::parse(rest.trim_end_matches('/'), port).ok();
        let server = match scheme.to_ascii_lowercase().as_str() {
            "" => address(plain_port).map(Self::Plain),
            "ldap" => address(LDAP_PORT).map(Self::Plain),
            "ldaps" => address(LDAPS_PORT).map(Self::Tls),
            "ldapi" => socket_path(rest.trim_end_matches('/')).map(Self::Socket),
            _ => None,
        };
        // What stands before an @ may be a password.
        let shown = text.rsplit_once('@').map_or(text.into(), |(_, host)| format!("...@{host}"));
        server.ok_or_else(|| {
            let remedy = "Write HOST[:PORT], or an ldap://, ldaps:// or ldapi:// URL without a DN.";
            Problem::bad_value("directory server", shown, remedy)
        })
    }
}

fn socket_path(encoded: &str) -> Option<String> {
    // The decoder would let a broken escape stand as text.
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    if !encoded.split('%').skip(1).all(is_escape) {
        return None;
    }
    let decoded = percent_decode_str(encoded).decode_utf8().ok()?;
    let path = if decoded.is_empty() { LOCAL_SOCKET } else { &decoded };
    path.starts_with('/').then(|| path.into())
}

impl FromStr for Server {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text, LDAP_PORT)
    }
}

impl Display for Server {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(address) => write!(out, "ldap://{address}"),
            Self::Tls(address) => write!(out, "ldaps://{address}"),
            Self::Socket(path) => write!(out, "ldapi://{}", utf8_percent_encode(path, ESCAPED)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_spelling_becomes_a_url() {
        let list = "Dir, dir:1389 LDAP://dir/ ldaps://[::1] ::1 ldapi:/// ldapi://%2ftmp%2Fa%20b";
        assert_eq!(
            liblp::name::join(Server::parse_list(list, 390).unwrap(), " "),
            "ldap://dir:390 ldap://dir:1389 ldap://dir:389 ldaps://[::1]:636 ldap://[::1]:390 \
             ldapi://%2Fvar%2Frun%2Fslapd%2Fldapi ldapi://%2Ftmp%2Fa%20b"
        );
        for bad in ["http://dir", "ldap://", "dir:0", "ldap://dir/dc=x", "ldapi://%2", "ldapi://x"]
        {
            assert!(bad.parse::<Server>().is_err(), "{bad}");
        }
        assert!(
            ["ldapi://%2Fa%2", "ldapi://%2Fa%zz", "ldapi://%2F%ff"]
                .iter()
                .all(|bad| bad.parse::<Server>().is_err())
        );
        assert!(!"ldap://me:secret@dir".parse::<Server>().unwrap_err().cause.contains("secret"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_parses_reads_back(text in "(ldap[si]?://)?(%2F)?[a-c1:%/é\\[\\] ]{0,8}") {
            if let Ok(server) = text.parse::<Server>() {
                let again = server.to_string().parse::<Server>();
                prop_assert_eq!(again, Ok(server));
            }
        }
    }
}
