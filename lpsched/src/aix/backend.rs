//! The backend contract: its command line, what its exit code means, and what goes before and
//! after a run.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bstr::ByteSlice;
use liblp::aix::Burst;
use liblp::alert::AlertAction;
use liblp::request::Request;
use liblp::run::{RunEnd, RunReport};
use liblp::ticket::{Key, Ticket};
use liblp::{Name, Result, Text};
use lpqueue::listing::QueueAccess;
use lpqueue::{Message, PrintOrder, Step, event};
use lpsystem::lpd;
use lpsystem::stop::Stop;
use model::script::{self, Interpreter};
use qdaemon::qconfig::{Backend, stock_path};

use super::{Member, environment};
use crate::child::{Program, read_script_start};
use crate::launcher::Exit;
use crate::logging::report;
use crate::service::Service;

const EXIT_RERUN: i32 = 65;
const EXIT_WARNING: i32 = 68;
const EXIT_JOB_FAILED: i32 = 69;
const ANSWER_POLL: Duration = Duration::from_millis(100);

/// Words of `lp -o` that are for the spooler, and that a backend would take for files.
const SPOOLER_KEYS: [Key; 4] = [Key::NoBanner, Key::NoFilebreak, Key::Raw, Key::JobSheets];

/// The program, with a stock path looked for under `LP_ROOT` first.
pub fn path(service: &Service, backend: &Backend) -> PathBuf {
    match backend {
        Backend::Piobe { .. } => service.paths.bin().join("piobe"),
        Backend::Remote(_) => service.paths.models().join("raw"),
        Backend::Program { path, .. } => {
            let named = Path::new(path.as_os_str());
            let ours = stock_path(named).map(|rest| service.paths.join("usr/lib/lpd").join(rest));
            ours.filter(|path| path.exists()).unwrap_or(named.into())
        }
    }
}

/// The words that start the backend, which may be a script or a shell that Linux keeps elsewhere.
fn launch(service: &Service, backend: &Backend) -> Result<Interpreter> {
    let path = path(service, backend);
    if backend.is_shell() {
        let line = [b"#!", path.as_os_str().as_encoded_bytes()].concat();
        if let Ok(shell) = script::interpreter(&line, &path, &service.paths) {
            return Ok(shell);
        }
    }
    // What the service cannot read, the submitter may still be able to run.
    let head = read_script_start(&path).ok();
    let interpreter = head.map(|head| script::interpreter(&head, &path, &service.paths));
    let mut launch = interpreter.transpose()?.unwrap_or_default();
    launch.command.push(path.into());
    Ok(launch)
}

/// The backend's arguments from a request that came through another door than `enq`.
fn system_v_options(ticket: &Ticket, is_piobe: bool) -> Vec<OsString> {
    let (mut arguments, mut awaits_value) = (Vec::new(), false);
    for word in ticket.words() {
        let is_flag = word.0.starts_with(b"-");
        let is_for_spooler = Key::of(word).is_some_and(|key| SPOOLER_KEYS.contains(&key));
        if is_flag || awaits_value || !(is_piobe || is_for_spooler) {
            arguments.push(OsString::from_vec(word.0.into()));
        }
        awaits_value = !awaits_value && is_flag && word.0.len() == 2;
    }
    arguments
}

/// What follows the backend's path: its own words, the job's options, and the files.
pub(super) fn arguments(
    backend: &Backend,
    request: &Request,
    files: &[PathBuf],
) -> Option<Vec<OsString>> {
    let (Backend::Program { arguments, .. } | Backend::Piobe { arguments }) = backend else {
        return None;
    };
    let word = |text: &Text| text.as_os_str().to_owned();
    let is_remote = request.owner.user.system.is_some();
    let own = request.aix.as_ref().map_or(&[][..], |extras| &extras.options);
    // Over LPD, the options of an AIX host arrive in both forms.
    let listed =
        if is_remote && !own.is_empty() { &Ticket::default() } else { &request.settings.options };
    let is_piobe = matches!(backend, Backend::Piobe { .. });
    let mut options = system_v_options(listed, is_piobe);
    options.extend(own.iter().map(word));
    // Many backends print every argument that names a file.
    for option in options.iter_mut().filter(|_| is_remote) {
        *option = OsString::from_vec(option.as_encoded_bytes().replace("/", "_"));
    }
    let mut words: Vec<_> = arguments.iter().map(word).collect();
    words.extend((is_piobe && request.settings.is_raw()).then(|| "-dp".into()));
    words.extend(options);
    words.extend(files.iter().map(Into::into));
    Some(words)
}

/// Tells `piobe` which of the [`arguments`] are the job's. Another backend may rearrange them.
pub(super) fn argument_counts(backend: &Backend, files: usize) -> (&'static str, OsString) {
    let counts = match backend {
        Backend::Piobe { arguments } => format!("{} {files}", arguments.len()),
        _ => String::new(),
    };
    (pio::ARGUMENT_COUNTS, counts.into())
}

/// The command for `lp --explain`, if the printer has a backend.
pub fn explain(
    service: &Service,
    printer: &Name,
    request: &Request,
    files: &[PathBuf],
) -> Option<Vec<OsString>> {
    let member = service.catalogue(|it| Member::of(&it.printers.get(printer)?.setup).cloned())?;
    let backend = &member.device().backend;
    Some([vec![path(service, backend).into()], arguments(backend, request, files)?].concat())
}

/// None if the service itself stands in for the backend.
pub fn program(
    service: &Service,
    order: &PrintOrder,
    member: &Member,
    files: &[PathBuf],
) -> Result<Option<Program>> {
    let (request, device) = (&order.request, member.device());
    let Some(arguments) = arguments(&device.backend, request, files) else { return Ok(None) };
    let Interpreter { mut command, environment: echo_style } = launch(service, &device.backend)?;
    command.extend(arguments);
    let mut program = Program::new(service.identity.runner_of(&request.owner)?, command);
    program.surroundings = environment::surroundings(service, request, &program.account)?;
    program.environment = environment::facts(service, order, member);
    program.environment.push(argument_counts(&device.backend, files.len()));
    if matches!(device.backend, Backend::Piobe { .. }) {
        let options = OsString::from_vec(request.settings.options.as_bytes().into());
        program.environment.push((pio::OPTIONS, options));
    }
    program.environment.extend(echo_style.map(|(name, value)| (name, value.into())));
    if device.is_readable {
        let file = order.setup.printer.device.path().filter(|path| path.is_file());
        program.input = file.and_then(|path| File::open(path).ok());
        program.reads_device = true;
    }
    Ok(Some(program))
}

/// Adds to a job for an LPD server what `rembak` would.
pub fn as_rembak(order: &PrintOrder, mut job: lpd::Job) -> lpd::Job {
    let Some(device) = Member::of(&order.setup).map(Member::device) else { return job };
    let extras = order.request.aix.as_deref().cloned().unwrap_or_default();
    job.banner &= extras.header.unwrap_or(device.header) != Burst::Never;
    if let Backend::Remote(flags) = &device.backend {
        job.extra_lines = flags.option_lines(&extras.options);
    }
    job
}

pub fn meaning_of(exit: Exit, remarks: &mut String) -> RunEnd {
    let how = match &exit {
        Exit::Code(0) => return RunEnd::Printed,
        Exit::Code(EXIT_JOB_FAILED) => {
            return RunEnd::Failed("The backend could not print it.".into());
        }
        Exit::Code(EXIT_WARNING) => {
            if remarks.is_empty() {
                *remarks = "The backend ended with a warning; the job may be incomplete.".into();
            }
            return RunEnd::Printed;
        }
        Exit::Code(code) => format!("The backend ended with an exit code of {code}."),
        Exit::Signal(signal) => format!("The backend was interrupted with a signal {signal}."),
        Exit::NotStarted(why) => format!("The backend could not be started: {why}."),
    };
    RunEnd::BackendFailed {
        how: format!("{how}\n{remarks}").trim().to_owned(),
        wants_rerun: exit == Exit::Code(EXIT_RERUN),
    }
}

/// Runs `print`, after the operator's answer and before the accounts.
pub fn with_operator_and_accounts(
    service: &'static Service,
    order: &PrintOrder,
    stop: &Stop,
    print: impl FnOnce() -> RunReport,
) -> RunReport {
    let (request, number) = (&order.request, order.request.id.number);
    if request.aix.is_none() && order.setup.policy.backend.is_none() {
        return print();
    }
    if await_operator(service, order, stop).is_err() {
        return RunReport::untouched(RunEnd::Stopped);
    }
    service.handle(event::StepReached(number, Step::Opening(service.now().tick)));
    let mut ending = print();
    let run = service.state().queue().backend_run(number).copied().unwrap_or_default();
    ending.pages = ending.pages.or(run.pages);
    let accounts = Member::of(&order.setup).and_then(|member| member.queue.account_file.as_ref());
    if let Some(path) = accounts.filter(|_| run.charge > 0 || ending.end == RunEnd::Printed) {
        report(qdaemon::accounts::record(path, &request.owner.user, run.charge));
    }
    ending
}

fn await_operator(service: &'static Service, order: &PrintOrder, stop: &Stop) -> io::Result<()> {
    let (request, printer) = (&order.request, &order.setup.printer);
    let (number, user) = (request.id.number, &request.owner.user.login);
    let is_answered =
        || service.read(|queue| queue.backend_run(number).is_none_or(|run| run.is_answered));
    let text = request.aix.as_ref().and_then(|extras| extras.operator_message.as_ref());
    let Some(text) = text.filter(|_| !is_answered()) else { return Ok(()) };
    service.handle(event::StepReached(number, Step::AwaitingOperator));
    tracing::info!(request = %request.id, "waits for an operator: {text}");
    let message = Message {
        subject: format!("Job {number} on {} waits for an operator", printer.name),
        body: format!(
            "Message from {user}:\n\n{text}\n\n\
             \tqadm --go {number}\tto print the job\n\tqcan -x {number}\tto cancel it\n"
        ),
    };
    let action = printer.alert.as_ref().map(|alert| alert.action.clone());
    service.notifier.alert(action.unwrap_or_else(|| operator(service)), message);
    while !is_answered() {
        stop.pause(ANSWER_POLL)?;
    }
    Ok(())
}

/// Who gets what AIX writes to the console.
pub fn operator(service: &Service) -> AlertAction {
    let identity = &service.identity;
    let login =
        if identity.is_system { b"root" } else { identity.account.login.as_encoded_bytes() };
    AlertAction::Write(Text::cleaned(login, usize::MAX))
}
