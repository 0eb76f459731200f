//! Printing to and from other machines, all on loopback.

#[path = "../support/mod.rs"]
mod support;

mod admission;
mod answers;
mod bsd;
mod callers;
mod certificates;
mod chain;
mod ipp;
mod ipp_answers;
mod ipp_printer;
mod lpd_answers;
mod lpd_peers;
mod machine;
mod peers;
mod receiving;
mod refusals;
mod sending;
mod server;
mod terminal;
