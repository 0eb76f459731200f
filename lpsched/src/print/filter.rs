//! Runs a request's slow filter over each of its files, ahead of printing.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use disk::PRIVATE;
use liblp::name::RequestNumber;
use liblp::problem::{OnFile, describe};
use liblp::request::Request;
use liblp::shell;
use lpqueue::{FilterEnd, FilterOrder, event};
use lpspool::disk;
use lpsystem::stop::Stop;
use lpsystem::transport::Outlet;

use super::sheets::LentSheets;
use crate::child::{Ended, Program};
use crate::launcher::Exit;
use crate::service::Service;

/// The shell's status for a stage that was cut off because a later one had read enough.
const BROKEN_PIPE: i32 = 128 + nix::libc::SIGPIPE;
const ROOM_CHECK_INTERVAL: u64 = 4 << 20;
/// A filter that fills the disk with more than this, and a thousand times its input, has run away.
const RUNAWAY_SIZE: u64 = 64 << 20;

struct Output<'a> {
    file: disk::File,
    size: u64,
    service: &'a Service,
    number: RequestNumber,
}

impl Outlet for Output<'_> {
    fn note_progress(&mut self, words: String) {
        self.service.handle(event::FilterProgressed(self.number, words));
    }

    fn deliver(&mut self, bytes: &[u8]) -> io::Result<()> {
        let before = self.size;
        self.size += bytes.len() as u64;
        if self.size > self.service.settings.limits.job_size.0 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        if before / ROOM_CHECK_INTERVAL != self.size / ROOM_CHECK_INTERVAL {
            self.service.spool.check_room(0).map_err(|_| io::ErrorKind::StorageFull)?;
        }
        self.file.write_all(bytes)
    }
}

pub fn filter(service: &Service, order: &FilterOrder, stop: &Stop) -> FilterEnd {
    let (request, spool) = (&order.request, &service.spool);
    tracing::info!(request = %request.id, "filtering with {}", liblp::Text::cleaned(&order.pipeline, usize::MAX));
    if let Err(problem) = spool.remove_filtered(request) {
        return FilterEnd::Postponed(problem.to_string());
    }
    let files = match super::sheets::files(service, request) {
        Ok(files) => files,
        Err(problem) => return FilterEnd::Unavailable(problem.to_string()),
    };
    let sheets = match LentSheets::new(service, request, files) {
        Ok(sheets) => sheets,
        Err(problem) => return FilterEnd::Postponed(problem.to_string()),
    };
    let mut remarks = Vec::new();
    for (input, output) in spool.data_files(request).iter().zip(spool.filtered_files(request)) {
        match filter_file(service, (order, &sheets), (input, &output), stop) {
            FilterEnd::Done(text) => remarks
                .extend(Some(text).filter(|text| !text.is_empty() && !remarks.contains(text))),
            end => {
                // What stays goes before the next try, or with the request.
                let _ = spool.remove_filtered(request);
                return end;
            }
        }
    }
    FilterEnd::Done(remarks.join("\n"))
}

/// The variables that `lp -L` sets for interfaces and filters.
pub fn locale_environment(request: &Request) -> impl Iterator<Item = (&'static str, OsString)> {
    let locale = request.settings.locale.iter();
    locale.flat_map(|locale| {
        ["LANG", "LC_CTYPE", "LP_LOCALE"].map(|name| (name, locale.as_str().into()))
    })
}

/// The pipeline, ready to run on one file.
pub(super) fn program(
    service: &Service,
    order: &FilterOrder,
    input: &Path,
) -> liblp::Result<Program> {
    let command = shell::pipeline_command(&service.paths, &order.pipeline);
    let mut program = Program::new(service.identity.runner_of(&order.request.owner)?, command);
    program.environment = locale_environment(&order.request)
        .chain([
            ("TERM", order.printer_type.as_str().into()),
            (liblp::progress::VARIABLE, "yes".into()),
        ])
        .collect();
    program.input = Some(File::open(input).on_file("read", input)?);
    program.time_limit =
        Some(Duration::from_secs(service.settings.filters.time_limit.get().into()));
    Ok(program)
}

fn filter_file(
    service: &Service,
    (order, sheets): (&FilterOrder, &LentSheets),
    (input, output): (&Path, &Path),
    stop: &Stop,
) -> FilterEnd {
    let failed = |how: String, remarks: String| FilterEnd::Failed { how, remarks };
    let seconds = service.settings.filters.time_limit.get();
    match super::files::probe(input) {
        Ok(_) => {}
        Err(error) => {
            let why = liblp::Problem::file("read", input, &error).to_string();
            return match error.kind() {
                io::ErrorKind::NotFound => failed(why, String::new()),
                _ if service.spool.is_readable() => FilterEnd::Unavailable(why),
                _ => FilterEnd::Postponed(why),
            };
        }
    }
    let prepare = || {
        let mut program = program(service, order, input)?;
        program.environment.extend(sheets.variable());
        Ok::<_, liblp::Problem>((program, disk::create(output, PRIVATE).on_file("write", output)?))
    };
    let (program, file) = match prepare() {
        Ok(prepared) => prepared,
        Err(problem) => return FilterEnd::Postponed(problem.to_string()),
    };
    let mut output = Output { file, size: 0, service, number: order.request.id.number };
    let (ended, remarks) = program.run(service.launcher, &mut output, stop);
    let has_run_away = output.size > RUNAWAY_SIZE.max(order.request.size().saturating_mul(1000));
    let how = match ended {
        Ended::ByItself(Exit::Code(0 | BROKEN_PIPE)) => return FilterEnd::Done(remarks),
        Ended::Stopped => return FilterEnd::Stopped,
        // The shell's two statuses for a program that is missing or can't be run.
        Ended::ByItself(Exit::Code(126 | 127)) => {
            let why = remarks.lines().last().unwrap_or_default().trim_end_matches('.');
            return FilterEnd::Unavailable(format!(
                "Its filter can't be run: {why}. Install the program, or correct it with lpfilter."
            ));
        }
        Ended::ByItself(Exit::NotStarted(why)) => return FilterEnd::Postponed(why),
        Ended::OutletFailed(error) if disk::is_full(&error) && !has_run_away => {
            return FilterEnd::Postponed("the spool's disk is full".into());
        }
        Ended::OutletFailed(error) if !disk::is_full(&error) && error.raw_os_error().is_some() => {
            let why = format!("the filter's output could not be stored: {}", describe(&error));
            return FilterEnd::Postponed(why);
        }
        Ended::ByItself(Exit::Code(code)) => {
            format!("Filtering stopped with an exit code of {code}.")
        }
        Ended::ByItself(Exit::Signal(signal)) => {
            format!("Filtering was interrupted with a signal {signal}.")
        }
        Ended::TimedOut => format!(
            "Filtering passed its time limit of {seconds} seconds (time_limit in lpsched.toml)."
        ),
        Ended::OutletFailed(error) => {
            format!("The filter's output could not be stored: {}.", describe(&error))
        }
    };
    failed(
        format!("{how}\nThe filter was: {}", liblp::Text::cleaned(&order.pipeline, usize::MAX)),
        remarks,
    )
}
