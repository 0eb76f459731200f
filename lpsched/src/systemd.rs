//! Readiness, the watchdog and the journal. Outside systemd none of it does anything.

use std::os::fd::AsFd;

use bstr::ByteSlice;
use liblp::Result;
use liblp::workers::spawn;
use sd_notify::NotifyState;

fn tell(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::warn!("systemd can't be reached: {}", liblp::problem::describe(&error));
    }
}

/// Once the socket takes clients.
pub fn announce(check_alive: impl Fn() + Send + 'static) -> Result<()> {
    tell(NotifyState::Ready);
    let Some(limit) = sd_notify::watchdog_enabled() else { return Ok(()) };
    spawn("watchdog", move || {
        loop {
            // A scheduler that is stuck falls silent, and is restarted.
            check_alive();
            tell(NotifyState::Watchdog);
            std::thread::sleep(limit / 3);
        }
    })
}

pub fn announce_stop() {
    tell(NotifyState::Stopping);
}

/// The variable is inherited, so it counts only if it names this very descriptor.
pub fn standard_error_is_the_journal() -> bool {
    let Ok(named) = std::env::var("JOURNAL_STREAM") else { return false };
    nix::sys::stat::fstat(std::io::stderr().as_fd())
        .is_ok_and(|file| named == format!("{}:{}", file.st_dev, file.st_ino))
}

/// Turns `TIME LEVEL text` into `<PRIORITY>text`; the journal keeps the time itself.
pub fn journal_line(line: &[u8]) -> Vec<u8> {
    let after_time = line.split_once_str(" ").map_or(line, |(_, rest)| rest.trim_ascii_start());
    let (priority, text) = match after_time.split_once_str(" ") {
        Some((b"ERROR", text)) => ("<3>", text),
        Some((b"WARN", text)) => ("<4>", text),
        Some((b"INFO", text)) => ("<6>", text),
        Some((b"DEBUG", text)) => ("<7>", text),
        _ => ("", line),
    };
    [priority.as_bytes(), text].concat()
}
