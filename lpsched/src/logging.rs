//! The scheduler's own log.

use std::io::{self, Write};
use std::path::PathBuf;

use lpspool::log_file;
use tracing::Level;

use crate::settings::LogLevel;
use crate::systemd;

/// Opens the file for each line, so that it can be rotated at any time.
#[derive(Clone)]
struct Log {
    file: PathBuf,
    also_to_terminal: bool,
    terminal_is_the_journal: bool,
}

impl Write for Log {
    /// A log that cannot be written must not stop printing.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = log_file::open(&self.file).and_then(|mut file| file.write_all(line));
        if self.also_to_terminal && self.terminal_is_the_journal {
            let _ = io::stderr().write_all(&systemd::journal_line(line));
        } else if self.also_to_terminal {
            let _ = io::stderr().write_all(line);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn start(file: PathBuf, level: LogLevel, also_to_terminal: bool) {
    let level = match level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
    let log = Log {
        file,
        also_to_terminal,
        terminal_is_the_journal: systemd::standard_error_is_the_journal(),
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_writer(move || log.clone())
        .init();
    // A thread that has died would leave a printer busy for ever; a restart loses nothing.
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!("stopping on a bug: {panic}");
        std::process::abort();
    }));
}

/// For work that has nobody to return a problem to.
pub fn report(result: liblp::Result<()>) {
    if let Err(problem) = result {
        tracing::error!("{problem}");
    }
}
