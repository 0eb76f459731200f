//! Listings of jobs and printers. They read the queue a slice at a time, so that printing goes on
//! however long they are. A job that changes its place meanwhile may be shown in both, or in neither.

mod descriptions;
mod printers;
mod requests;
mod search;
mod slices;

pub use descriptions::descriptions;
pub use printers::{destination, destinations, find_destinations, forms, gauges, overview};
pub use requests::{check_form_unused, check_removable, each_request, requests, rows};
pub use search::{chain_of, find_jobs, matches};
pub use slices::{QueueAccess, each_class, each_job, each_printer};
