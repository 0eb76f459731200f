//! Interface scripts: the stock ones, the helpers they call, and terminfo.
//!
//! Each step of printing is a function over a [`port::Port`]. The helper programs call these
//! functions on their standard output, and the scheduler calls them on the device itself.

mod banner;
mod big_letters;
mod data;
mod helpers;
mod job_options;
pub mod port;
pub mod postscript_status;
pub mod script;
pub mod settings;
mod setup;
pub mod stock;
pub mod stty;
pub mod terminfo;

pub use banner::PAPER_VARIABLE;
pub use data::Treatment;
pub use helpers::PROGRAMS;
pub use job_options::is_models_own;
