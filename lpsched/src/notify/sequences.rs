//! Runs tasks in the background: in order if they have the same key, and else side by side.

use std::collections::{HashMap, VecDeque};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use liblp::workers::{Pool, lock};

use crate::logging::report;

const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(1);
const MOST_WAITING: usize = 10_000;

type Work = Box<dyn FnOnce() + Send>;

/// The tasks that wait, by key. A key is here for as long as a thread works on it.
pub struct Sequences {
    waiting: Mutex<HashMap<Vec<u8>, VecDeque<Work>>>,
    ended: Condvar,
    threads: Pool,
}

impl Default for Sequences {
    fn default() -> Self {
        Self { waiting: Mutex::default(), ended: Condvar::new(), threads: Pool::new("notify") }
    }
}

impl Sequences {
    pub fn run(&'static self, key: Vec<u8>, task: impl FnOnce() + Send + 'static) {
        let mut all = lock(&self.waiting);
        if let Some(waiting) = all.get_mut(&key) {
            if waiting.len() < MOST_WAITING {
                waiting.push_back(Box::new(task));
            }
            return;
        }
        all.insert(key.clone(), VecDeque::from([Box::new(task) as Work]));
        let own = key.clone();
        let work = move || std::iter::from_fn(|| self.next(&own)).for_each(|task| task());
        report(self.threads.run(work).inspect_err(|_| drop(all.remove(&key))));
    }

    fn next(&self, key: &[u8]) -> Option<Work> {
        let mut all = lock(&self.waiting);
        all.get_mut(key)?.pop_front().or_else(|| {
            all.remove(key);
            self.ended.notify_all();
            None
        })
    }

    pub fn await_idle(&self) {
        drop(
            self.ended
                .wait_timeout_while(lock(&self.waiting), SHUTDOWN_PATIENCE, |all| !all.is_empty()),
        );
    }
}
