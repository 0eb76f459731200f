//! The stock filter programs. Each reads one document and writes to standard output.

pub mod download;
pub mod dpost;
pub mod postio;
pub mod postprint;
pub mod postreverse;
pub mod textfortran;
pub mod textpages;
pub mod textrecode;

mod measure;
mod printer_state;
mod streams;
mod structure;
pub mod text;
