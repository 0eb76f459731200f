//! Everything that the service keeps on disk: requests, configuration, logs and their journals.
//!
//! Every call on the file system goes through [`disk`], where tests can make it fail. Nothing here
//! knows how printers behave.

pub mod charges;
pub mod completed;
pub mod config;
pub mod disk;
pub mod journal;
pub mod log_file;
pub mod requests;
pub mod sent;
