//! The operator's page, metrics and IPP, all on loopback.

#[allow(dead_code, reason = "only the tests of the directory use all of it")]
#[path = "../ldap/machines.rs"]
mod machines;
#[path = "../remote/peers.rs"]
mod peers;
#[allow(dead_code, reason = "only the tests of the directory use all of it")]
#[path = "../ldap/slapd.rs"]
mod slapd;
#[path = "../support/mod.rs"]
mod support;

mod actions;
mod browser;
mod cups;
mod directory;
mod doors;
mod guards;
mod ipp;
mod metrics;
mod pages;
mod paper;
mod site;
