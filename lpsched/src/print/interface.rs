//! The interface contract: what a script gets as arguments and environment.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;
use std::path::PathBuf;

use liblp::paths::Paths;
use liblp::request::Request;
use liblp::run::RunEnd;
use liblp::ticket::{Key, Ticket};
use liblp::{Result, shell};
use lpqueue::{FilterOrder, Plan, PrintOrder, Setup};
use lpspool::requests::lend;
use model::stock::{Job, Model};

use super::filter;
use crate::aix;
use crate::child::{Program, read_script_start};
use crate::launcher::Exit;
use crate::service::{Run, Service};

/// What makes a job's bytes.
pub enum Interface {
    /// An unedited stock script, which needs no process.
    Stock(Model),
    /// The renderer, in place of an unedited stock script that would do no more than run it.
    Renderer(Program),
    Program(Program),
}

/// `interface id user title copies options file...`
pub fn arguments(
    interface: PathBuf,
    request: &Request,
    copies: u32,
    ticket: &Ticket,
    files: &[PathBuf],
) -> Vec<OsString> {
    let fixed = [
        interface.into(),
        request.id.to_string().into(),
        OsString::from_vec(request.owner.user.to_bytes()),
        request.settings.title.as_os_str().into(),
        copies.to_string().into(),
        OsString::from_vec(ticket.as_bytes().into()),
    ];
    fixed.into_iter().chain(files.iter().map(Into::into)).collect()
}

impl Interface {
    /// The script is read for every job, so that an edit in place counts at once.
    pub fn prepare(service: &Service, order: &PrintOrder, job: &Job, run: &Run) -> Result<Self> {
        let PrintOrder { request, setup, plan, .. } = order;
        let path = match aix::Member::of(setup) {
            None => setup.interface(&service.paths),
            Some(member) => match aix::program(service, order, member, job.files)? {
                Some(backend) => return Self::entrusted(backend, service, job, run),
                None => aix::backend_path(service, &member.device().backend),
            },
        };
        let script = read_script_start(&path)?;
        match (Model::standing_in_for(&script, job), &plan.chain.fast, job.files) {
            (Some(model), None, _) => return Ok(Self::Stock(model)),
            (Some(_), Some(pipeline), [file]) if plan.is_streamed => {
                let printer_type = plan.kind.name.clone();
                let order = FilterOrder {
                    request: request.clone(),
                    pipeline: pipeline[..].into(),
                    printer_type,
                };
                // The printer sets the pace, and may stand still for days.
                let program =
                    Program { time_limit: None, ..filter::program(service, &order, file)? };
                return Ok(Self::Renderer(program));
            }
            _ => {}
        }
        let interpreter = model::script::interpreter(&script, &path, &service.paths)?;
        let command =
            [interpreter.command, arguments(path, request, job.copies, job.ticket, job.files)]
                .concat();
        let mut program = Program::new(service.identity.runner_of(&request.owner)?, command);
        program.environment = environment(&service.paths, request, setup, plan);
        program
            .environment
            .extend(interpreter.environment.map(|(name, value)| (name, value.into())));
        Self::entrusted(program, service, job, run)
    }

    /// Lends the program the job's files, and gives it the run's key.
    fn entrusted(mut program: Program, service: &Service, job: &Job, run: &Run) -> Result<Self> {
        let uid = program.account.uid;
        if uid != service.identity.account.uid {
            job.files.iter().try_for_each(|file| lend(file, uid))?;
        }
        let key = liblp::secret::new()?;
        program.environment.push(("SPOOLER_KEY", run.key.get_or_init(|| key).into()));
        Ok(Self::Program(program))
    }
}

pub fn environment(
    paths: &Paths,
    request: &Request,
    setup: &Setup,
    plan: &Plan,
) -> Vec<(&'static str, OsString)> {
    let mut environment = vec![
        ("TERM", plan.kind.name.as_str().into()),
        ("LP_CONTENT_TYPE", plan.chain.output_type.as_str().into()),
        ("DEVICE_URI", setup.printer.device.as_text().as_os_str().into()),
        ("SPOOLDIR", paths.spool().into()),
        ("LOCALPATH", paths.bin().into()),
    ];
    // Copies of the original standard script look for their helpers through these.
    let helpers = [
        ("LPTELL", "lp.tell"),
        ("LPCAT", "lp.cat"),
        ("LPSET", "lp.set"),
        ("DRAIN", "drain.output"),
    ];
    environment.extend(helpers.map(|(name, program)| (name, paths.bin().join(program).into())));
    environment.extend(plan.charset.as_ref().map(|charset| ("CHARSET", charset.as_str().into())));
    environment.extend(filter::locale_environment(request));
    if setup.model.is_some() && !setup.is_edited {
        // The banner has the job's size of paper, but must not come from the tray with the cheques.
        let of_the_job =
            plan.ticket.words_for(Key::Media).chain(plan.ticket.words_for(Key::Resolution));
        let mut words = setup.own_words(None);
        words.extend(of_the_job.map(|word| liblp::decode::lossy(word.0).into_owned()));
        words.extend(plan.banner_source.clone());
        environment.push((model::PAPER_VARIABLE, words.join(" ").into()));
    }
    if let Some(pipeline) = &plan.chain.fast {
        // A site's script evaluates it in a shell that sees only the last stage fail.
        let text = match setup.model.is_none() && pipeline.contains(&b'|') {
            true => bstr::join(
                " ",
                shell::pipeline_command(paths, pipeline)
                    .iter()
                    .map(|word| shell::quote(word.as_bytes())),
            ),
            false => pipeline.clone(),
        };
        environment.push(("FILTER", OsString::from_vec(text)));
    }
    environment
}

/// A shell's complaint about the script itself. One about `eval` may come from the job's own words.
fn is_syntax_error(line: &str, script: &Path) -> bool {
    let rest = line.strip_prefix(&*script.to_string_lossy()).unwrap_or_default().to_lowercase();
    rest.contains("syntax error") && !rest.contains("eval")
}

/// What an interface's exit status says of its job.
pub fn meaning_of(exit: Exit, remarks: &str, script: &Path) -> RunEnd {
    let words = |reason: &str| format!("{remarks}\n{reason}").trim().to_owned();
    let (fault, blocked) =
        (|why| RunEnd::Fault(words(why)), |why: &str| RunEnd::Blocked(words(why)));
    match exit {
        Exit::Code(0) => RunEnd::Printed,
        Exit::Code(2 | 3) if remarks.lines().any(|line| is_syntax_error(line, script)) => {
            blocked(&format!("The interface has a mistake; correct {}.", script.display()))
        }
        Exit::Code(code @ 1..=127) => {
            RunEnd::Failed(format!("Printing stopped with an exit code of {code}."))
        }
        Exit::Code(129) => fault("The interface program reported a printer fault."),
        // A shell ends so when one of its programs crashes, perhaps only on this job.
        Exit::Code(code) => blocked(&format!(
            "The interface program returned with a reserved exit code. It was {code}."
        )),
        Exit::Signal(signal) => {
            RunEnd::Failed(format!("Printing was interrupted with a signal {signal}."))
        }
        Exit::NotStarted(why) => {
            blocked(&format!("The interface program could not be started: {why}."))
        }
    }
}
