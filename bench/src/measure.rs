//! Clocks, medians and clients.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// How many commands or connections are at work at once.
pub const CLIENTS: usize = 4;

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

/// Says so if a hypervisor gave much of our processor time to other machines meanwhile.
pub fn watching_for_theft<T>(name: &str, work: impl FnOnce() -> T) -> T {
    let busy_and_stolen = || {
        let stat = std::fs::read_to_string("/proc/stat").unwrap();
        let ticks: Vec<f64> =
            stat.split_whitespace().skip(1).map_while(|it| it.parse().ok()).collect();
        (ticks[0] + ticks[2], ticks[7])
    };
    let (before, value, after) = (busy_and_stolen(), work(), busy_and_stolen());
    let share = 100.0 * (after.1 - before.1) / (after.0 - before.0);
    if share > 10.0 {
        eprintln!("{name}: {share:.0}% of the processor time was stolen; run it again later");
    }
    value
}

pub fn run(mut command: Command) {
    let status = command.stdin(Stdio::null()).stdout(Stdio::null()).status();
    assert!(status.as_ref().is_ok_and(|status| status.success()), "{command:?}: {status:?}");
}

/// The median time of a listing, in milliseconds. It must have a line for each item. `prepare`
/// gives its command, and is not timed.
pub fn listing_time(prepare: impl Fn() -> Command, items: usize) -> f64 {
    let once = |_| {
        let (mut listing, mut output) = (prepare(), Vec::new());
        let took = seconds(|| output = listing.output().unwrap().stdout);
        let lines = output.iter().filter(|&&byte| byte == b'\n').count();
        assert!(lines >= items, "{listing:?} listed {lines} of {items}");
        took
    };
    1000.0 * median((0..5).map(once).collect())
}

/// Shares the numbers below `count` among the clients, and returns how many were done a second.
pub fn rate(count: usize, work: impl Fn(usize) + Sync) -> f64 {
    let next = AtomicUsize::new(0);
    let client = || {
        std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&number| number < count)
            .for_each(&work)
    };
    count as f64
        / seconds(|| {
            std::thread::scope(|scope| (0..CLIENTS).for_each(|_| drop(scope.spawn(client))))
        })
}

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
