//! The interface contract: what a script gets as arguments and environment.

use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::request::Request;
use liblp::{Result, shell};
use lpqueue::{Plan, PrintOrder};
use lpspool::requests::lend;
use model::stock::{Job, Model};

use crate::aix;
use crate::child::Program;
use crate::service::{Run, Service};

/// More than any stock script.
const HEAD_LENGTH: u64 = 16 << 10;

pub enum Interface {
    /// An unedited stock script, which needs no process.
    Stock(Model),
    Program(Program),
}

/// `interface id user title copies options file...`
pub fn arguments(
    interface: PathBuf,
    request: &Request,
    plan: &Plan,
    files: &[PathBuf],
) -> Vec<OsString> {
    let fixed = [
        interface.into(),
        request.id.to_string().into(),
        OsString::from_vec(request.owner.user.to_bytes()),
        request.settings.title.as_os_str().into(),
        plan.copies.to_string().into(),
        OsString::from_vec(plan.options.clone()),
    ];
    fixed.into_iter().chain(files.iter().map(Into::into)).collect()
}

/// The variables that `lp -L` sets for interfaces and filters.
pub fn locale_environment(request: &Request) -> impl Iterator<Item = (&'static str, OsString)> {
    let locale = request.settings.locale.iter();
    locale.flat_map(|locale| {
        ["LANG", "LC_CTYPE", "LP_LOCALE"].map(|name| (name, locale.as_str().into()))
    })
}

fn read_start(path: &Path, length: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length as usize);
    File::open(path)
        .and_then(|file| file.take(length).read_to_end(&mut bytes))
        .on_file("read", path)?;
    Ok(bytes)
}

pub fn read_script_start(path: &Path) -> Result<Vec<u8>> {
    read_start(path, HEAD_LENGTH)
}

impl Interface {
    /// The script is read for every job, so that an edit in place counts at once.
    pub fn prepare(service: &Service, order: &PrintOrder, job: &Job, run: &Run) -> Result<Self> {
        let PrintOrder { request, setup, plan, .. } = order;
        let path = match crate::aix::Member::of(setup) {
            None => setup.interface(&service.paths),
            Some(member) => match aix::program(service, order, member, job.files)? {
                Some(backend) => return Self::entrusted(backend, service, job, run),
                None => aix::backend_path(service, &member.device().backend),
            },
        };
        let script = read_script_start(&path)?;
        if let Some(model) =
            Model::standing_in_for(&script, job).filter(|_| plan.chain.fast.is_none())
        {
            return Ok(Self::Stock(model));
        }
        let interpreter = model::script::interpreter(&script, &path, &service.paths)?;
        let command = [interpreter.command, arguments(path, request, plan, job.files)].concat();
        let mut program = Program::new(service.identity.runner_of(&request.owner)?, command);
        program.environment = environment(&service.paths, order);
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
        let key: String = read_start(Path::new("/dev/urandom"), 16)?
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        program.environment.push(("SPOOLER_KEY", run.key.get_or_init(|| key).into()));
        Ok(Self::Program(program))
    }
}

fn environment(paths: &Paths, order: &PrintOrder) -> Vec<(&'static str, OsString)> {
    let PrintOrder { request, setup, plan, .. } = order;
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
    environment.extend(locale_environment(request));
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
