//! Failover between replicas: the one that last worked is tried first, then the others in turn.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use liblp::Problem;
use liblp::name::join;

use crate::config::Config;
use crate::connection::Connection;
use crate::failure::{Failure, Kind, Outcome, Tolerate};
use crate::tree::{Branch, Tree};

const LONGEST_IDLE: Duration = Duration::from_secs(30);

/// Whether the caller will change the directory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Read,
    /// Passes over read-only replicas, whose copy may be too old to base a change on.
    Write,
}

/// A client of the directory, which fails over between its replicas.
pub struct Directory {
    config: Config,
    purpose: Purpose,
    timeout: Duration,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    preferred: usize,
    /// To the preferred replica, with the time of its last use.
    idle: Option<(Connection, Instant)>,
    warnings: Vec<Problem>,
    warnings_taken: usize,
}

impl Directory {
    /// Connects to nothing yet.
    pub fn new(config: Config, purpose: Purpose, timeout: Duration) -> Self {
        Self { config, purpose, timeout, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn connect(&self, index: usize) -> Outcome<Connection> {
        let Config { servers, tree, tls, password } = &self.config;
        let mut connection = Connection::open(&servers[index], tls, self.timeout)?;
        if let Some(password) = password {
            let mut state = self.state();
            let news =
                connection.cleartext_warning().filter(|warning| !state.warnings.contains(warning));
            state.warnings.extend(news);
            drop(state);
            connection.bind(tree.root(), password)?;
        }
        // An empty replica must not pass for a directory from which every queue has gone.
        let queues = tree.branch(Branch::Queues);
        if connection.read(&queues, &["ou"])?.is_none() {
            let cause = format!("Can't see \"{queues}\" at {}.", connection.server());
            return Err(match password {
                Some(_) => Kind::Unprepared.because(Problem::new(cause, "Run mkprtldap -s.")),
                None => Kind::Denied.because(Problem::new(
                    format!("You aren't allowed to do that. {cause}"),
                    "Only root can read the password in system.print.",
                )),
            });
        }
        if self.purpose == Purpose::Write {
            connection.check_writable(&queues).tolerate(Kind::Denied)?;
        }
        Ok(connection)
    }

    /// `work` may run more than once, and threads do not wait for each other.
    pub fn with<T>(
        &self,
        mut work: impl FnMut(&mut Connection, &Tree) -> Outcome<T>,
    ) -> Outcome<T> {
        let mut state = self.state();
        let (first, mut idle) = (state.preferred, state.idle.take());
        drop(state);
        let count = self.config.servers.len();
        let mut failures = Vec::new();
        // The server may only have closed an idle connection, so it is tried once more at the end.
        for turn in 0..count + usize::from(idle.is_some()) {
            let (index, kept) = ((first + turn) % count, idle.take());
            let is_fresh = kept.is_none();
            let connected = kept.map_or_else(|| self.connect(index), |(kept, _)| Ok(kept));
            let tried = connected.and_then(|mut connection| {
                match work(&mut connection, &self.config.tree) {
                    Err(failure) if failure.kind.may_fail_over() => Err(failure),
                    outcome => Ok((connection, outcome)),
                }
            });
            match tried {
                Ok((connection, outcome)) => {
                    let mut state = self.state();
                    (state.preferred, state.idle) = (index, Some((connection, Instant::now())));
                    return outcome;
                }
                Err(failure) => failures.extend(is_fresh.then_some(failure)),
            }
        }
        Err(summary(&failures))
    }

    pub fn close_if_idle(&self) {
        self.state().idle.take_if(|(_, used)| used.elapsed() > LONGEST_IDLE);
    }

    /// Returns the warnings gathered so far, and forgets them.
    pub fn take_warnings(&self) -> Vec<Problem> {
        let mut state = self.state();
        let news = state.warnings[state.warnings_taken..].to_vec();
        state.warnings_taken = state.warnings.len();
        news
    }
}

/// One failure that names every server's error. A server that answered decides its kind before one
/// that did not.
pub(crate) fn summary(failures: &[Failure]) -> Failure {
    let telling = failures.iter().min_by_key(|failure| match failure.kind {
        Kind::ReadOnly => 2,
        Kind::Unreachable => 1,
        _ => 0,
    });
    let cause = join(failures.iter().map(|failure| &failure.problem.cause), " ");
    let (kind, remedy) = telling.map_or((Kind::Other, ""), |it| (it.kind, &it.problem.remedy));
    kind.because(Problem::new(cause, remedy))
}
