//! The listening sockets. The scheduler keeps them, so that clients wait while the doors restart.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::os::unix::net::UnixListener;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use liblp::door::{CertificateFiles, WebSite};
use liblp::paths::Paths;
use liblp::problem::describe;
use liblp::protocol::Warnings;
use liblp::{Problem, Result};
use lpsystem::hosts::{self, Host};
use lpsystem::net::tls::server::Certificate;
use socket2::{Domain, Socket, Type};

use crate::settings::{Http, Settings};

/// The doors of a scheduler that was just killed keep their ports for a moment.
const PORT_PATIENCE: Duration = Duration::from_secs(1);
const BACKLOG: i32 = 4096;

fn listen_on(address: SocketAddr, only_v6: bool) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(only_v6)?;
    }
    let started = Instant::now();
    while let Err(error) = socket.bind(&address.into()) {
        if error.kind() != io::ErrorKind::AddrInUse || started.elapsed() > PORT_PATIENCE {
            return Err(error);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    socket.listen(BACKLOG)?;
    Ok(socket.into())
}

/// `[::]` takes IPv4 too, unless that has an address of its own among `all`.
fn bind_one(text: &str, all: &[String]) -> io::Result<Vec<TcpListener>> {
    if let Some(port) =
        text.trim_start_matches('*').strip_prefix(':').and_then(|port| port.parse().ok())
    {
        let both = listen_on((Ipv6Addr::UNSPECIFIED, port).into(), false);
        return both
            .or_else(|_| listen_on((Ipv4Addr::UNSPECIFIED, port).into(), false))
            .map(|one| vec![one]);
    }
    let has_v4 =
        all.iter().any(|other| other.parse::<SocketAddr>().is_ok_and(|other| other.is_ipv4()));
    let mut addresses: Vec<_> = text.to_socket_addrs()?.collect();
    addresses.sort();
    addresses.dedup();
    addresses.into_iter().map(|address| listen_on(address, has_v4)).collect()
}

fn bind(protocol: &str, addresses: &[String]) -> Result<Vec<TcpListener>> {
    let bind = |text: &String| {
        bind_one(text, addresses).map_err(|error| {
            let remedy = match error.kind() {
                io::ErrorKind::PermissionDenied => {
                    "Start lpsched as root, or use a port above 1023."
                }
                io::ErrorKind::AddrInUse => "Stop what listens there, or use another port.",
                _ => "Write ADDRESS:PORT, [IPV6]:PORT or *:PORT, with an address of this machine.",
            };
            Problem::new(
                format!("Can't listen for {protocol} on \"{text}\": {}.", describe(&error)),
                remedy,
            )
        })
    };
    let sockets = addresses.iter().map(bind).collect::<Result<Vec<_>>>()?;
    Ok(sockets.into_iter().flatten().collect())
}

/// Where this machine is reached.
#[derive(Clone)]
pub struct Addresses {
    pub lpd: Vec<SocketAddr>,
    pub web: Option<WebSite>,
}

/// What the command line asks for. It replaces the settings.
pub struct Wanted<'a> {
    pub lpd: &'a [String],
    pub http: &'a [String],
    pub cups_socket: Option<PathBuf>,
}

/// All that needs root: low ports, and a key that only root may read.
pub struct Sockets {
    pub(super) lpd: Vec<TcpListener>,
    pub(super) http: Vec<TcpListener>,
    pub(super) local: Option<UnixListener>,
    pub addresses: Addresses,
}

pub(super) fn addresses_of(sockets: &[TcpListener]) -> Vec<SocketAddr> {
    sockets.iter().flat_map(TcpListener::local_addr).collect()
}

impl Sockets {
    pub fn bind(wanted: Wanted, settings: &Settings, paths: &Paths) -> Result<Self> {
        let Wanted { lpd, http, cups_socket } = wanted;
        let lpd = if lpd.is_empty() { &settings.lpd.listen } else { lpd };
        let lpd = bind("LPD", lpd).map_err(|problem| settings.lines.locate("lpd", problem))?;
        let named = if http.is_empty() { &settings.http.listen } else { http };
        let open = || {
            let http = bind("HTTP", named)?;
            // Links and the directory are for other machines, if any can come.
            let address = addresses_of(&http).into_iter().min_by_key(|it| it.ip().is_loopback());
            let site = |address| {
                let names = names(&settings.http, named)?;
                let certificate = certificate(&settings.http, paths)?;
                Ok(WebSite { address, names, certificate, is_announced: settings.http.announce })
            };
            Ok((address.map(site).transpose()?, http))
        };
        let (web, http) = open().map_err(|problem| settings.lines.locate("http", problem))?;
        if settings.http.announce && web.as_ref().is_none_or(|it| it.address.ip().is_loopback()) {
            return Err(Problem::new(
                "http.announce is set, and no other machine can reach the queues.",
                "Add listen = [\"*:631\"] under [http], or start lpsched with --http.",
            ));
        }
        let path = cups_socket.or_else(|| settings.cups.socket_path(paths));
        let local = path.map(|path| super::local_socket::bind(&path)).transpose()?;
        Ok(Self { addresses: Addresses { lpd: addresses_of(&lpd), web }, lpd, http, local })
    }

    pub fn is_empty(&self) -> bool {
        self.lpd.is_empty() && self.http.is_empty() && self.local.is_none()
    }

    /// What an administrator should know of who can come.
    pub fn warnings(&self, paths: &Paths) -> Warnings {
        let mut warnings = Warnings::new();
        match (!self.lpd.is_empty()).then(|| hosts::read_rules(paths, &mut warnings)) {
            Some(Ok(rules)) if !rules.iter().any(|rule| rule.admits) => {
                warnings.push(Problem::new(
                    "No system may print here over LPD yet.",
                    "Name each with lpsystem, or in hosts.lpd.",
                ))
            }
            read => warnings.extend(read.and_then(Result::err)),
        }
        let site = self.addresses.web.as_ref().filter(|site| site.certificate.is_none());
        warnings.extend(site.and_then(|site| unencrypted(site.address)));
        warnings
    }
}

fn certificate(settings: &Http, paths: &Paths) -> Result<Option<CertificateFiles>> {
    let read = |file: &PathBuf| {
        let path = paths.etc().join(file);
        liblp::decode::read_limited(&path).map(|content| (path, content))
    };
    match (&settings.certificate, &settings.key) {
        (Some(chain), key) => {
            let files =
                CertificateFiles { chain: read(chain)?, key: read(key.as_ref().unwrap_or(chain))? };
            Certificate::new(&files).map(|_| Some(files))
        }
        (None, Some(_)) => {
            Err(Problem::new("http.key is set without http.certificate.", "Set both."))
        }
        (None, None) => Ok(None),
    }
}

/// Those that are listed, then those that it listens on.
fn names(settings: &Http, addresses: &[String]) -> Result<Vec<String>> {
    let listed = settings.names.iter().map(|text| match text.parse() {
        Ok(host @ (Host::Name(_) | Host::Address(_))) => Ok(host.to_string()),
        _ => Err(Problem::bad_value("http.names", text, "Give host names, without ports.")),
    });
    let bound = addresses.iter().filter_map(|text| match text.rsplit_once(':')?.0.parse() {
        Ok(Host::Name(name)) => Some(Ok(name)),
        _ => None,
    });
    listed.chain(bound).collect()
}

fn unencrypted(address: SocketAddr) -> Option<Problem> {
    (!address.ip().is_loopback()).then(|| {
        Problem::new(
            format!("The web page on {address} is not encrypted, so its sign-in can be overheard."),
            "Set http.certificate and http.key in lpsched.toml.",
        )
    })
}
