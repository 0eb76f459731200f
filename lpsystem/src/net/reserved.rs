//! Source ports below 1024, which some LPD servers demand.
//!
//! A connection that we end leaves its port in TIME_WAIT for a minute. A reset would spare that,
//! but a server may then drop the job that it has acknowledged. So a port is shared instead, once
//! its servers have closed their ends too. The kernel allows the same server again only where TCP
//! timestamps tell the old connection's segments from the new one's.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::fd::BorrowedFd;

use socket2::SockRef;

const FIRST_PORT: u16 = 665;
/// RFC 1179 section 3.1 names eleven ports from this one; servers take any below 1024.
const FIRST_CHOICE: u16 = 721;
const END: u16 = 1024;
const TIME_WAIT: &str = "06";

/// Needs root.
pub fn bind_reserved_port(socket: BorrowedFd) -> io::Result<()> {
    let socket = SockRef::from(&socket);
    if bind_any(&socket, (FIRST_CHOICE..END).chain(FIRST_PORT..FIRST_CHOICE))? {
        return Ok(());
    }
    let table = if socket.local_addr()?.is_ipv6() { "/proc/net/tcp6" } else { "/proc/net/tcp" };
    let resting = resting_ports(&std::fs::read_to_string(table).map_err(|_| none_free())?);
    socket.set_reuse_address(true)?;
    let is_bound = bind_any(&socket, resting.into_iter())?;
    // Nobody may join it while it is in use.
    socket.set_reuse_address(false)?;
    if is_bound { Ok(()) } else { Err(none_free()) }
}

pub(super) fn none_free() -> io::Error {
    io::Error::other("every reserved source port is in use, or was within the last minute")
}

/// Lets a later connection share the port.
pub(super) fn release(socket: &SockRef) {
    // Failing that, the port rests for its minute.
    let _ = socket.set_reuse_address(true);
}

/// Returns whether one of the ports was free.
fn bind_any(socket: &SockRef, ports: impl Iterator<Item = u16>) -> io::Result<bool> {
    let is_v6 = socket.local_addr()?.is_ipv6();
    let any: IpAddr =
        if is_v6 { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
    for port in ports {
        match socket.bind(&SocketAddr::new(any, port).into()) {
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {}
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                return Err(io::Error::other("a reserved source port needs root"));
            }
            bound => return bound.map(|()| true),
        }
    }
    Ok(false)
}

/// The ports that have only connections in TIME_WAIT, longest at rest first. The kernel would also
/// hand out one whose server has yet to close, and so reset that connection.
fn resting_ports(table: &str) -> Vec<u16> {
    let socket = |line: &str| {
        let fields: Vec<_> = line.split_ascii_whitespace().take(6).collect();
        let after_colon =
            |at: usize| u32::from_str_radix(fields.get(at)?.split_once(':')?.1, 16).ok();
        let port = u16::try_from(after_colon(1)?).ok()?;
        Some((port, if *fields.get(3)? == TIME_WAIT { after_colon(5)? } else { u32::MAX }))
    };
    let mut time_left: BTreeMap<_, _> = (FIRST_PORT..END).map(|port| (port, 0)).collect();
    for (port, left) in table.lines().filter_map(socket) {
        time_left.entry(port).and_modify(|most| *most = left.max(*most));
    }
    let mut resting: Vec<_> = time_left.into_iter().filter(|(_, left)| *left < u32::MAX).collect();
    resting.sort_by_key(|(_, left)| *left);
    resting.into_iter().map(|(port, _)| port).collect()
}
