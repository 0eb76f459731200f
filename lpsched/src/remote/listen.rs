//! `lpsched --lpd` and `--http`: the listening sockets, and a thread for each connection.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use liblp::paths::Paths;
use liblp::problem::describe;
use liblp::protocol::Warnings;
use liblp::workers::{Pool, spawn};
use liblp::{Problem, Result, Text};
use lpsystem::hosts::{self, SystemResolver};
use lpsystem::lpd::server::{self, Trouble};
use socket2::{Domain, Socket, Type};

use super::connections::{Connection, Connections};
use super::spooler::Visitor;
use crate::service::Service;

const BACKLOG: i32 = 4096;

pub(super) static ADDRESSES: OnceLock<Vec<SocketAddr>> = OnceLock::new();
static RESOLVER: LazyLock<SystemResolver> = LazyLock::new(SystemResolver::default);

pub struct Listeners {
    protocol: &'static str,
    sockets: Vec<TcpListener>,
}

fn listen_on(address: SocketAddr, only_v6: bool) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(only_v6)?;
    }
    socket.bind(&address.into())?;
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

impl Listeners {
    /// Port 515 needs root, so this comes before the change of identity.
    pub fn bind(protocol: &'static str, addresses: &[String]) -> Result<Self> {
        let bind = |text: &String| {
            bind_one(text, addresses).map_err(|error| {
                let remedy = match error.kind() {
                    io::ErrorKind::PermissionDenied => "Start lpsched as root, or use a port above 1023.",
                    io::ErrorKind::AddrInUse => "Stop what listens there, or use another port.",
                    _ => "Write ADDRESS:PORT, [IPV6]:PORT or *:PORT, with an address of this machine.",
                };
                Problem::new(format!("Can't listen for {protocol} on \"{text}\": {}.", describe(&error)), remedy)
            })
        };
        let sockets = addresses.iter().map(bind).collect::<Result<Vec<_>>>()?;
        Ok(Self { protocol, sockets: sockets.into_iter().flatten().collect() })
    }

    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.sockets.iter().flat_map(TcpListener::local_addr).collect()
    }

    /// What an administrator should know of who is admitted.
    pub fn warnings(&self, paths: &Paths) -> Warnings {
        let mut warnings = Warnings::new();
        match (!self.sockets.is_empty()).then(|| hosts::read_rules(paths, &mut warnings)) {
            Some(Ok(rules)) if !rules.iter().any(|rule| rule.admits) => {
                warnings.push(Problem::new(
                    "No system may print here over LPD yet.",
                    "Name each with lpsystem, or in hosts.lpd.",
                ))
            }
            read => warnings.extend(read.and_then(Result::err)),
        }
        warnings
    }

    /// Starts the LPD server.
    pub fn serve(self, service: &'static Service) -> Result<()> {
        ADDRESSES.get_or_init(|| self.addresses());
        let settings = &service.settings.lpd;
        let timeout = Duration::from_secs(settings.timeout.get().into());
        self.accept(timeout, settings.connections.get(), move |connection, address| {
            converse(service, connection, address)
        })
    }

    /// Gives each connection a thread, with at most `most` of them at once.
    pub fn accept(
        self,
        timeout: Duration,
        most: usize,
        converse: impl Fn(Connection, IpAddr) + Copy + Send + 'static,
    ) -> Result<()> {
        static VISITORS: Pool = Pool::new("visitor");
        let (protocol, pool) = (self.protocol, Connections::new(timeout, most));
        for address in self.addresses() {
            tracing::info!("listening for {protocol} on {address}");
        }
        self.sockets.into_iter().try_for_each(|listener| {
            let pool = pool.clone();
            let take_one = move || {
                let (stream, from) = listener.accept()?;
                let address = from.ip().to_canonical();
                let connection = Connection::new(stream, address, &pool)?;
                VISITORS.run(move || converse(connection, address)).map_err(io::Error::other)
            };
            spawn("net-listen", move || listen(protocol, take_one))
        })
    }
}

fn listen(protocol: &str, take_one: impl Fn() -> io::Result<()>) {
    loop {
        if let Err(error) = take_one() {
            tracing::error!("can't take an {protocol} connection: {}", describe(&error));
            // Out of descriptors or threads; trying again at once would spin.
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

/// The host's name in `system!user`. The files are read each time, so that an edit counts at once.
pub fn admit(service: &Service, address: IpAddr) -> Result<Text> {
    let rules = hosts::read_rules(&service.paths, &mut Warnings::new())?;
    hosts::admit(&rules, address, &*RESOLVER).ok_or_else(|| {
        Problem::new(
            format!("The host {address} is not allowed to print here."),
            "An administrator can admit it with lpsystem.",
        )
    })
}

fn converse(service: &'static Service, mut connection: Connection, address: IpAddr) {
    let admit = || Visitor::new(service, admit(service, address)?);
    match server::serve(&mut connection, admit) {
        Ok(()) => {}
        Err(Trouble::Refused(problem)) => {
            tracing::warn!(from = %address, "refused over LPD: {problem}")
        }
        Err(Trouble::Lost(error)) => {
            tracing::warn!(from = %address, "dropped an LPD connection: {}", describe(&error));
            return connection.reset();
        }
    }
    connection.part();
}
