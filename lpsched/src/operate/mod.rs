//! What the scheduler does for those who watch it: systemd, `sysvlp check` and the history.

mod examine;
mod history;
pub mod systemd;

pub use examine::examine;
pub use history::list_completed;
