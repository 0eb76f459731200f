//! What `lpsched --http` serves: the operator's page, metrics, and IPP.
//!
//! This crate speaks the protocols, one blocking connection at a time. It knows the scheduler only
//! as a [`Backend`], and changes nothing but through the calls that the commands make.

mod actions;
mod command;
pub mod http;
mod ipp;
mod metrics;
mod pages;
mod server;
mod sessions;

use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use liblp::client::Client;
use liblp::request::{Choices, Document, Owner};
use liblp::{Name, RequestId, Result, Text, view};

pub use command::Web;
pub use http::tls::Certificate;
pub use server::{Config, Server};

/// The scheduler. Each view costs what it shows, not what the queue holds.
pub trait Backend: Send + Sync {
    /// The host's name in `system!user`, if it may print here.
    fn admit(&self, address: IpAddr) -> Result<Text>;
    fn remote_owner(&self, system: &Text, login: Text) -> Result<Owner>;
    /// A control connection such as a command run by `caller` would have.
    fn connect(&self, caller: &Owner) -> Result<Client>;
    /// Tells the log of something that was refused or dropped.
    fn warn(&self, from: IpAddr, what: &str);

    /// Fails while the service can take no jobs.
    fn health(&self) -> Result<()>;
    fn gauges(&self) -> Vec<view::Gauges>;
    fn overview(&self, viewer: &Owner) -> view::Overview;
    fn destination(&self, name: &Name, viewer: &Owner) -> Result<view::Destination>;
    fn destinations(
        &self,
        query: &view::DestinationQuery,
        viewer: &Owner,
    ) -> view::Page<view::Destination>;
    fn jobs(&self, query: &view::JobQuery, viewer: &Owner) -> view::Page<view::Job>;
    fn job(&self, key: view::JobKey, viewer: &Owner) -> Option<view::Story>;
    /// Whether the destination takes this content, as it is or through filters.
    fn can_print(&self, destination: &Name, content_type: &Name) -> bool;
    /// The highest number that a sender has given to a request that is still here.
    fn highest_sender_number(&self) -> u32;

    /// The checks that can be made before a request's data has come.
    fn screen(&self, owner: &Owner, choices: &Choices) -> Result<()>;
    fn upload(&self) -> Box<dyn Upload>;
}

/// The data of a request that is coming in. Dropping it leaves nothing behind.
pub trait Upload: Send {
    fn begin(&mut self, document: &Document) -> Result<()>;
    fn append(&mut self, bytes: &[u8]) -> Result<()>;
    /// Returns once the request is durable.
    fn submit(
        self: Box<Self>,
        owner: Owner,
        choices: Choices,
        sender_number: Option<u32>,
    ) -> Result<(RequestId, Receipt)>;
}

/// Keeps the scheduler from exiting until the sender has been told that its job is stored.
pub type Receipt = Box<dyn std::any::Any>;

/// A panic ends the process, so no lock is ever seen poisoned.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
