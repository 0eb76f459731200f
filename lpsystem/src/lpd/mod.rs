//! The line printer daemon protocol, RFC 1179, as real machines speak it.

mod client;
mod control;
pub mod listing;
mod peer;
mod receive;
pub mod server;
mod spooler;

pub use client::{Client, Job};
pub use control::{Format, Ticket};
pub use liblp::remote::JOB_NUMBERS;

const PRINT_WAITING: u8 = 1;
const RECEIVE_JOB: u8 = 2;
const SHORT_STATUS: u8 = 3;
const LONG_STATUS: u8 = 4;
const REMOVE_JOBS: u8 = 5;

const ABORT_JOB: u8 = 1;
const CONTROL_FILE: u8 = 2;
const DATA_FILE: u8 = 3;
