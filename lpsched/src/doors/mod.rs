//! The scheduler's side of the network doors, which parse LPD, HTTP and IPP in a process of their
//! own. It keeps what that process must not be trusted with: who is admitted, and who has signed in.

mod process;
mod sign_ins;
mod sockets;

use std::net::IpAddr;
use std::sync::atomic::AtomicU32;

use liblp::protocol::Warnings;
use liblp::{Problem, Result, Text};
use lpsystem::hosts::{self, SystemResolver};

use crate::accounts::Account;
use crate::service::Service;

pub use sockets::{Addresses, Sockets};

/// The network doors of a scheduler that listens on any port.
pub struct Doors {
    service: &'static Service,
    sockets: Sockets,
    pub account: Account,
    /// Only the doors' process is told it.
    key: String,
    pub sign_ins: sign_ins::SignIns,
    resolver: SystemResolver,
    /// Each job that gets an id from the doors is screened first.
    pub screened: AtomicU32,
    highest_sender_number: AtomicU32,
}

impl Doors {
    pub fn new(service: &'static Service, sockets: Sockets) -> Result<Self> {
        let (account, key) = (service.identity.door_account()?, liblp::secret::new()?);
        let (sign_ins, resolver, screened, highest_sender_number) = Default::default();
        Ok(Self {
            service,
            sockets,
            account,
            key,
            sign_ins,
            resolver,
            screened,
            highest_sender_number,
        })
    }

    pub fn addresses(&self) -> &Addresses {
        &self.sockets.addresses
    }

    pub fn has_key(&self, given: &str) -> bool {
        liblp::secret::are_equal(given, &self.key)
    }

    /// How many connections to the scheduler its clients can need at once.
    pub fn most_connections(&self) -> usize {
        let settings = &self.service.settings;
        let clients =
            settings.lpd.connections.get().saturating_add(settings.http.connections.get());
        clients.saturating_add(liblp::door::MOST_OPEN_JOBS).saturating_mul(3)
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
