//! The scheduler: it takes requests in, gives events to the queue, and performs its actions.
//!
//! No thread holds the queue's lock while it waits for a disk, a peer or a child.

mod accounts;
mod activity;
mod admin;
mod aix;
mod batch;
mod child;
mod cleanup;
mod config;
mod control;
mod daemon;
mod directory;
mod doors;
mod examine;
mod groups;
mod intake;
mod interfaces;
mod launcher;
mod logging;
mod lookups;
mod memberships;
mod notify;
mod parts;
mod print;
mod quotas;
mod record;
mod sent;
mod service;
mod setting_lines;
mod settings;
mod systemd;
mod tokens;
mod tree;

pub use daemon::Lpsched;
pub use tree::{EVERY_COMMAND, link};
