//! The scheduler and the System V commands, as a user meets them.

#[path = "../support/mod.rs"]
mod support;

mod alerts;
mod backup;
mod devices;
mod durability;
mod executable;
mod failures;
mod faults;
mod filters;
mod first_start;
mod forms;
mod hand_edits;
mod identity;
mod interfaces;
mod limits;
mod logs;
mod lp;
mod lpadmin;
mod lpstat;
mod mail;
mod mail_failures;
mod models;
mod printer_answers;
mod queueing;
mod titles;
mod user_lists;
