//! Filter definitions, templates, the chain search and the stock filters.

pub const PROGRAMS: &[liblp::cli::Program] = &[];
