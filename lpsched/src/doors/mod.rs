//! The scheduler's side of the network doors, which parse LPD, HTTP and IPP in a process of their
//! own. It keeps what that process must not be trusted with: who is admitted, and who has signed in.

mod local_socket;
mod process;
mod sign_ins;
mod sockets;

use std::net::IpAddr;

use liblp::protocol::Warnings;
use liblp::{Problem, Result, Text};
use lpsystem::hosts::{self, SystemResolver};

use crate::accounts::Account;
use crate::service::Service;

pub use sockets::{Addresses, Sockets, Wanted};

/// The network doors of a scheduler that listens on any port.
pub struct Doors {
    service: &'static Service,
    sockets: Sockets,
    pub account: Account,
    /// One for each [`Kind`], which only that process is told.
    keys: [String; 2],
    pub sign_ins: sign_ins::SignIns,
    resolver: SystemResolver,
}

/// Each has a process of its own, so that what parses the network cannot speak for local users.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Network,
    /// CUPS's local socket.
    Local,
}

impl Doors {
    pub fn new(service: &'static Service, sockets: Sockets) -> Result<Self> {
        let account = service.identity.door_account()?;
        let keys = [liblp::secret::new()?, liblp::secret::new()?];
        let (sign_ins, resolver) = Default::default();
        Ok(Self { service, sockets, account, keys, sign_ins, resolver })
    }

    pub fn addresses(&self) -> &Addresses {
        &self.sockets.addresses
    }

    pub fn kind_with_key(&self, given: &str) -> Option<Kind> {
        let has_it = |kind: &Kind| liblp::secret::are_equal(given, &self.keys[*kind as usize]);
        [Kind::Network, Kind::Local].into_iter().find(has_it)
    }

    /// How many connections to the scheduler its clients can need at once.
    pub fn most_connections(&self) -> usize {
        let settings = &self.service.settings;
        let clients =
            settings.lpd.connections.get().saturating_add(settings.http.connections.get());
        clients.saturating_add(liblp::door::MOST_OPEN_JOBS).saturating_mul(6)
    }

    /// The host's name in `system!user`. The files are read each time, so that an edit counts at once.
    pub fn admit(&self, address: IpAddr) -> Result<Text> {
        let rules = hosts::read_rules(&self.service.paths, &mut Warnings::new())?;
        hosts::admit(&rules, address, &self.resolver).ok_or_else(|| {
            Problem::new(
                format!("The host {address} is not allowed to print here."),
                "An administrator can admit it with lpsystem.",
            )
        })
    }
}
