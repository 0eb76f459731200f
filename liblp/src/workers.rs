//! Threads: named ones, a pool that keeps them for a moment, and work shared among several.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::problem::{ProblemKind, describe};
use crate::{Problem, Result};

const IDLE_TIME: Duration = Duration::from_secs(2);
const MOST_IDLE: usize = 8;

type Task = Box<dyn FnOnce() + Send>;

/// A panic ends the process, so no lock is ever seen poisoned.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<()> {
    let spawned = std::thread::Builder::new().name(name.into()).spawn(work);
    spawned.map(drop).map_err(|error| {
        Problem::new(
            format!("The scheduler can't fork a thread: {}.", describe(&error)),
            "Raise its limit on tasks.",
        )
        .of_kind(ProblemKind::Busy)
    })
}

/// Works through `items` on up to `most` threads, this one included. The results keep their order.
pub fn map<T: Sync, R: Send>(items: &[T], most: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let take_part = || {
        let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        places.map_while(|place| Some((place, work(items.get(place)?)))).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        // With fewer threads it only takes longer.
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, take_part).ok();
        let others: Vec<_> = (1..most.min(items.len())).map_while(start).collect();
        let mut results = take_part();
        for thread in others {
            results.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|(place, _)| *place);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Threads that stay for a moment after their task, since starting one costs as much as a small job.
/// No task ever waits for another: without an idle thread it gets a new one.
pub struct Pool {
    name: &'static str,
    idle: Mutex<Idle>,
    task_arrived: Condvar,
}

struct Idle {
    count: usize,
    /// Never more than there are idle threads.
    tasks: VecDeque<Task>,
}

impl Pool {
    pub const fn new(name: &'static str) -> Self {
        let idle = Mutex::new(Idle { count: 0, tasks: VecDeque::new() });
        Self { name, idle, task_arrived: Condvar::new() }
    }

    pub fn run(&'static self, task: impl FnOnce() + Send + 'static) -> Result<()> {
        let mut idle = lock(&self.idle);
        if idle.count > idle.tasks.len() {
            idle.tasks.push_back(Box::new(task));
            drop(idle);
            self.task_arrived.notify_one();
            return Ok(());
        }
        drop(idle);
        spawn(self.name, move || {
            task();
            std::iter::from_fn(|| self.next_task()).for_each(|task| task());
        })
    }

    fn next_task(&self) -> Option<Task> {
        let mut idle = Some(lock(&self.idle)).filter(|idle| idle.count < MOST_IDLE)?;
        idle.count += 1;
        let waited =
            self.task_arrived.wait_timeout_while(idle, IDLE_TIME, |it| it.tasks.is_empty());
        let mut idle = waited.unwrap_or_else(PoisonError::into_inner).0;
        idle.count -= 1;
        idle.tasks.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier, mpsc};

    use super::*;

    #[test]
    fn shared_work_keeps_its_order() {
        let items: Vec<u32> = (0..2000).collect();
        assert_eq!(map(&items, 4, |item| item * 2), Vec::from_iter((0..4000).step_by(2)));
        assert!(map(&items[..0], 4, |item| *item).is_empty());
    }

    #[test]
    fn tasks_that_wait_for_each_other_all_get_a_thread() {
        static POOL: Pool = Pool::new("test");
        for count in [1, 3, 20, 2, 30] {
            let (together, (done, ended)) = (Arc::new(Barrier::new(count)), mpsc::channel());
            for (together, done) in vec![(together, done); count] {
                POOL.run(move || done.send(together.wait().is_leader()).unwrap()).unwrap();
            }
            assert_eq!(ended.iter().count(), count);
        }
    }
}
