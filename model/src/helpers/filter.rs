//! `lp.filter`: runs a job's fast filter into the printer.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::{Name, Result, shell};

use super::shared::{DataFlags, PRINTER_FAULT, on_port};
use super::tell::Reports;
use crate::data::{self, Treatment};
use crate::port::{StandardOutput, unprocessed};

/// Sends standard input through the pipeline $FILTER to the printer
///
/// What the filter writes to standard error is reported as a printer fault, unless the filter
/// then fails: that fails the job, and the text goes to the submitter. Exits as an interface should.
#[derive(Parser)]
#[command(after_help = "Example:\n  lp.filter --text \"$printer\" <\"$file\" || exit")]
pub struct Filter {
    #[command(flatten)]
    data: DataFlags,
    printer: Name,
}

impl Run for Filter {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let text =
            std::env::var_os("FILTER").filter(|text| !text.is_empty()).unwrap_or("cat".into());
        let words = shell::pipeline_command(&Paths::from_environment()?, text.as_bytes());
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).stderr(Stdio::piped());
        let mut reports = Reports::new(self.printer);
        let mut status = ExitStatus::default();
        let treatment = self.data.treatment();
        let mut run = |port: &mut StandardOutput| {
            run_into(port, &mut command, treatment, &mut reports).map(|ended| status = ended)
        };
        on_port(console, |port| match treatment {
            Treatment::Binary => unprocessed(port, run),
            _ => run(port),
        })?;

        const BROKEN_PIPE: i32 = 128 + nix::libc::SIGPIPE;
        match status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) {
            // If it was the port that broke, the scheduler has seen that for itself.
            0 | BROKEN_PIPE => reports.send_pending(),
            code if code == i32::from(PRINTER_FAULT) => {
                reports.send_pending();
                console.set_status(PRINTER_FAULT);
            }
            code => {
                let _ = io::stderr().write_all(&reports.transcript);
                console.remark(format_args!(
                    "The filter \"{}\" failed with status {code}.",
                    text.display()
                ));
                console.set_status(if code < 128 { code as u8 } else { 1 });
            }
        }
        Ok(())
    }
}

/// Text comes back through this process for its line ends; all else goes straight to the port.
fn run_into(
    port: &mut StandardOutput,
    command: &mut Command,
    treatment: Treatment,
    reports: &mut Reports,
) -> io::Result<ExitStatus> {
    if treatment == Treatment::Text {
        command.stdout(Stdio::piped());
    }
    let mut child = command.spawn()?;
    let (output, errors) = (child.stdout.take(), child.stderr.take());
    let sent = std::thread::scope(|scope| {
        scope.spawn(|| errors.map(|errors| reports.follow(errors, false)));
        let output = output.map(|pipe| File::from(OwnedFd::from(pipe)));
        output.map_or(Ok(()), |mut text| data::send_file(port, &mut text, treatment))
    });
    let status = child.wait();
    sent.and(status)
}
