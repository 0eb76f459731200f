//! Threads that stay for a moment after their task, since starting one costs as much as a small job.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use liblp::Result;

use crate::service::{lock, spawn};

const IDLE_TIME: Duration = Duration::from_secs(2);
const MOST_IDLE: usize = 8;

type Task = Box<dyn FnOnce() + Send>;

/// No task ever waits for another: without an idle thread it gets a new one.
pub struct Crew {
    name: &'static str,
    bench: Mutex<Bench>,
    task_arrived: Condvar,
}

struct Bench {
    idle: usize,
    /// Never more than there are idle threads.
    tasks: VecDeque<Task>,
}

impl Crew {
    pub const fn new(name: &'static str) -> Self {
        let bench = Mutex::new(Bench { idle: 0, tasks: VecDeque::new() });
        Self { name, bench, task_arrived: Condvar::new() }
    }

    pub fn run(&'static self, task: impl FnOnce() + Send + 'static) -> Result<()> {
        let mut bench = lock(&self.bench);
        if bench.idle > bench.tasks.len() {
            bench.tasks.push_back(Box::new(task));
            drop(bench);
            self.task_arrived.notify_one();
            return Ok(());
        }
        drop(bench);
        spawn(self.name, move || {
            task();
            std::iter::from_fn(|| self.next_task()).for_each(|task| task());
        })
    }

    fn next_task(&self) -> Option<Task> {
        let mut bench = Some(lock(&self.bench)).filter(|bench| bench.idle < MOST_IDLE)?;
        bench.idle += 1;
        let waited =
            self.task_arrived.wait_timeout_while(bench, IDLE_TIME, |it| it.tasks.is_empty());
        let mut bench = waited.unwrap_or_else(PoisonError::into_inner).0;
        bench.idle -= 1;
        bench.tasks.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier, mpsc};

    use super::*;

    #[test]
    fn tasks_that_wait_for_each_other_all_get_a_thread() {
        static CREW: Crew = Crew::new("test");
        for count in [1, 3, 20, 2, 30] {
            let (together, (done, ended)) = (Arc::new(Barrier::new(count)), mpsc::channel());
            for (together, done) in vec![(together, done); count] {
                CREW.run(move || done.send(together.wait().is_leader()).unwrap()).unwrap();
            }
            assert_eq!(ended.iter().count(), count);
        }
    }
}
