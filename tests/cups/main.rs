//! Programs written for CUPS, run against the service, and against cupsd where they must see the same.

#[path = "../remote/machine.rs"]
mod machine;
#[allow(dead_code, reason = "only the tests of remote printing use all of it")]
#[path = "../remote/peers.rs"]
mod peers;
#[path = "../support/mod.rs"]
mod support;

mod commands;
mod everywhere;
mod libcups;
mod programs;
mod rights;
mod rules;
mod same_as_cupsd;
mod servers;
mod smb;
