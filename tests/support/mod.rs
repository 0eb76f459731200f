//! A real scheduler in a scratch tree, driven through the real commands.

#![allow(dead_code, unused_imports, reason = "each test target uses a part")]

mod disk;
mod printer;
mod service;

use std::io::Write;
use std::time::{Duration, Instant};

pub use disk::ON_FAILING_DISK;
pub use printer::{Pty, TcpPrinter, free_port};
pub use service::{Ran, Service};

const PATIENCE: Duration = Duration::from_secs(60);

/// Waits until `probe` gives a value.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let (started, mut pause) = (Instant::now(), Duration::from_millis(2));
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(100));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// For a test that needs root: `if !root_or_skip() { return; }`.
pub fn root_or_skip() -> bool {
    let is_root = nix::unistd::Uid::effective().is_root();
    if !is_root {
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        // Straight to the descriptor, since the test runner hides what the print macros write.
        let _ = writeln!(std::io::stderr(), "SKIPPED, needs root: {test}");
    }
    is_root
}

pub fn login() -> String {
    nix::unistd::User::from_uid(nix::unistd::Uid::effective()).unwrap().unwrap().name
}

#[track_caller]
pub fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "{wanted:?} is not in:\n{text}");
}

pub fn is_alive(pid: &str) -> bool {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", pid.trim()));
    stat.is_ok_and(|stat| !stat.contains(") Z "))
}
