//! What differs for a printer that `lpadmin` did not define, as data.

use std::any::Any;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use liblp::Problem;
use liblp::access::User;
use liblp::alert::AlertAction;
use liblp::status::FaultStatus;

/// How the queue treats one printer. The default is for a System V printer.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// How many jobs it runs side by side, if more than one.
    pub most_at_once: Option<usize>,
    /// The pause after every fault, in place of pauses that grow.
    pub fixed_pause: Option<Duration>,
    /// Why it takes no job that needs a fast filter.
    pub no_fast_filters: Option<Problem>,
    /// Why it takes no job from another machine.
    pub no_remote_jobs: Option<Problem>,
    /// Set if a backend prints in place of an interface.
    pub backend: Option<BackendPolicy>,
    /// It stands for a queue elsewhere. It then gives way to a local destination of its name,
    /// and other machines neither see nor use it, since their jobs might come back.
    pub is_stand_in: bool,
    /// A fault that is known without a try.
    pub known_fault: Option<FaultStatus>,
    /// Its interface, if it has no copy of its own.
    pub interface: Option<PathBuf>,
    pub origin: Option<Arc<dyn Origin>>,
}

impl Policy {
    pub fn usual() -> Arc<Self> {
        static USUAL: LazyLock<Arc<Policy>> = LazyLock::new(Arc::default);
        USUAL.clone()
    }

    /// What the printer was made from, if that is a `T`.
    pub fn origin<T: Origin>(&self) -> Option<&T> {
        (&**self.origin.as_ref()? as &dyn Any).downcast_ref()
    }
}

/// What a printer was made from. The queue hands it back with each job that is to print.
pub trait Origin: Any + Debug + Send + Sync {
    /// Whether it may take this user's jobs, beyond what the printer's own lists say.
    fn admits(&self, _: &User) -> bool {
        true
    }
}

/// What follows when a backend fails: some tries, and then its printer is disabled.
#[derive(Clone, Debug, Default)]
pub struct BackendPolicy {
    /// What operators call the printer.
    pub label: String,
    pub retries: u16,
    /// Is told beside the printer's own alert.
    pub alert: Option<AlertAction>,
    /// The command that cancels a job, up to its number.
    pub cancel_command: String,
    pub enable_command: String,
}
