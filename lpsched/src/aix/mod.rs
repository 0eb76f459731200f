//! AIX mode's wiring: it reads qconfig, runs backends, and answers `enq` and its family.

mod backend;
mod calls;
mod environment;
mod load;
mod member;
mod monitors;
mod status;
pub mod virtual_printers;

use std::sync::Mutex;

pub use backend::{as_rembak, attend, explain, meaning_of, path as backend_path, program};
pub use calls::{digest, drain, find_job, go_ahead, list_queues, report};
pub use load::{load, notice_edit};
pub use member::{Member, check_not_in_qconfig};
pub use monitors::{Monitors, install, list_jobs};

#[derive(Default)]
pub struct Shared {
    /// Taken before the configuration's lock.
    seen: Mutex<load::Seen>,
    pub monitors: Monitors,
}
