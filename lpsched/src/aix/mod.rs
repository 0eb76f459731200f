//! AIX mode's wiring: it reads qconfig, and prepares backends.

mod backend;
mod environment;
mod load;
mod member;
mod monitors;
mod status;
pub mod virtual_printers;

pub use backend::{
    as_rembak, explain, meaning_of, path as backend_path, program, with_operator_and_accounts,
};
pub use load::QconfigFile;
pub use member::{Member, check_not_in_qconfig};
pub use monitors::Monitors;
pub use status::queues;
