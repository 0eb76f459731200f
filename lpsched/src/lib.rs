//! The scheduler: it owns the spool, decides what prints next, and runs it.
//!
//! [`queue`] makes the decisions. Everything else here does I/O for it, on threads that never
//! hold the queue's lock while they wait for a disk, a peer or a child.

mod accounts;
mod admin;
mod aix;
mod batch;
mod child;
mod config;
mod control;
mod daemon;
mod directory;
mod groups;
mod intake;
mod launcher;
mod logging;
mod lookups;
mod notify;
mod operate;
mod print;
mod remote;
mod retire;
mod service;
mod setting_lines;
mod settings;
mod stop;
mod tree;
mod web;

pub use daemon::Lpsched;
pub use lpos::enter;
pub use tree::{EVERY_COMMAND, link};
