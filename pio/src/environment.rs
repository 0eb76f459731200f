//! The environment variables that carry counts between the scheduler, `piobe` and its formatters.

/// Two numbers: how many of the first arguments are from qconfig, and how many of the last are
/// the spool's files. Those between are the job's flags.
pub const ARGUMENT_COUNTS: &str = "PIOARGCOUNTS";
/// Where each formatter adds a line with the pages that it has made.
pub const PAGE_COUNTS: &str = "PIOPAGEFILE";
/// The words of `lp -o`, some of which stand for flags.
pub const OPTIONS: &str = "PIOOPTIONS";
