//! The directory commands, publishing, look-up and failover, against slapd on loopback.

#[path = "../support/mod.rs"]
mod support;

mod benchmark;
mod commands;
mod failover;
mod lookup;
mod machines;
mod publishing;
mod setup;
mod slapd;
