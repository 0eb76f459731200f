//! What `lpsched --http` serves: the operator's page, metrics, and IPP.
//!
//! This crate speaks the protocols, one blocking connection at a time. It is a client of the
//! scheduler, which decides who may see and do what.

mod actions;
mod announce;
mod caller;
mod command;
mod exchange;
pub mod http;
mod ipp;
mod languages;
mod metrics;
mod notices;
mod pages;
mod server;
mod test_page;

pub use announce::Announcer;
pub use command::Web;
pub use exchange::Origin;
pub use server::Server;
