//! Printing to and from other machines, all on loopback.

#[path = "../support/mod.rs"]
mod support;

mod chain;
mod server;
