//! Sharing printers through an LDAP directory: the schema, `mkprtldap`, the `dslp` commands, and
//! what the scheduler needs to publish its printers and to look up those of others.

mod address;
mod config;
mod connection;
mod dslp;
mod entry;
mod failure;
mod features;
mod protocol;
pub mod publish;
mod queue;
mod record;
mod replicas;
mod schema;
mod setup;
mod tree;

use liblp::cli::Program;

pub use address::{Address, Server};
pub use config::Config;
pub use connection::Connection;
pub use failure::{Failure, Kind, Outcome};
pub use protocol::Minutes;
pub use queue::{Formatting, Route, SharedQueue};
pub use record::Record;
pub use replicas::{Directory, Purpose};
pub use tree::Tree;

pub const PROGRAMS: &[Program] = &[
    Program::command::<setup::Mkprtldap>("mkprtldap"),
    dslp::ADMIN,
    Program::command::<dslp::Accept>("dslpaccept"),
    Program::command::<dslp::Reject>("dslpreject"),
    Program::command::<dslp::Enable>("dslpenable"),
    Program::command::<dslp::Disable>("dslpdisable"),
    Program::command::<dslp::Access>("dslpaccess"),
    Program::command::<dslp::Dslpprotocol>("dslpprotocol"),
    Program::command::<dslp::Search>("dslpsearch"),
];
