//! The part of `sysvlp check` that needs the service account's rights or the scheduler's memory.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use liblp::health::Severity::{Critical, Warning};
use liblp::health::{Examination, Examine, Finding};
use liblp::problem::{OnFile, ProblemKind};
use liblp::protocol::Warnings;
use liblp::{Problem, Result};
use lpqueue::listing::{self, QueueAccess};
use lpqueue::{Queue, Setup};
use lpspool::disk::{self, PRIVATE};
use lpspool::log_file;
use lpspool::requests::lend;
use nix::unistd::{AccessFlags, access};
use qdaemon::qconfig::Backend;

use crate::accounts::Account;
use crate::aix::{self, QconfigFile};
use crate::child::read_script_start;
use crate::config::{self, TypeCache};
use crate::notify::Mailer;
use crate::service::Service;
use crate::settings::Settings;
use crate::{admin, tree};

/// A disk is low with less than a tenth free, unless that is still this much.
const PLENTY: u64 = 5 << 30;
const OVERDUE_MAIL: Duration = Duration::from_secs(15 * 60);

pub fn examine(
    service: &'static Service,
    qconfig: &QconfigFile,
    call: Examine,
) -> Result<Examination> {
    let (mut setups, summary) = (Vec::new(), service.read(Queue::summary));
    listing::each_printer(service, |_, entry| setups.push(entry.setup.clone()));
    let mut findings = configuration(service, qconfig);
    let free_bytes = disk_space(service, &mut findings)?;
    findings.extend(rights(service).err().map(|problem| Critical.about("permissions", problem)));
    for setup in &setups {
        let device = setup.printer.device.path().and_then(|it| admin::unwritable(it, service));
        let problems = device.into_iter().chain(program(service, setup).err());
        findings.extend(
            problems.map(|it| Critical.about(format!("printer {}", setup.printer.name), it)),
        );
        findings.extend(aix::virtual_printers::examine(service, setup));
    }
    findings.extend(summary.set_aside.iter().map(|(id, why)| {
        Warning.about(format!("request {id}"), Problem::note(format!("It is set aside: {why}")))
    }));
    findings.extend(damaged(service));
    findings.extend(logs(service));
    let mail = service.notifier.check_mail(call.timeout.duration()).err();
    // A file that cannot be used is a mistake in the settings; a relay that is down is not.
    let mail = mail.map(|problem| match problem.kind {
        ProblemKind::Outage => service.settings.lines.locate("mail", problem),
        _ => problem,
    });
    findings.extend(mail.or_else(|| overdue_mail(service)).map(|it| Warning.about("mail", it)));
    Ok(Examination {
        findings,
        requests: summary.count,
        oldest_request: summary.oldest,
        free_bytes,
    })
}

/// Reads the files as the next start would, so that a bad hand edit shows before then.
fn configuration(service: &Service, qconfig: &QconfigFile) -> Vec<Finding> {
    let (paths, mut mistakes) = (&service.paths, Warnings::new());
    let turn = service.configuring();
    let loaded = config::load(&service.config, &mut TypeCache::default(), &mut mistakes);
    drop(turn);
    mistakes.extend(qconfig.notice_edit());
    match lpsystem::systems::read_file(paths) {
        Ok(file) => drop(lpsystem::systems::parse(&file, &mut mistakes)),
        Err(problem) => mistakes.push(problem),
    }
    let settings = Settings::read(paths).and_then(|it| check_settings(&it));
    let fatal = loaded.err().into_iter().chain(settings.err());
    let fatal = fatal.map(|it| Critical.about("configuration", it.at("The next start will fail")));
    fatal.chain(mistakes.into_iter().map(|it| Warning.about("configuration", it))).collect()
}

fn check_settings(settings: &Settings) -> Result<()> {
    let account = settings.user.as_deref().map(Account::named).transpose();
    account.map_err(|problem| settings.lines.locate("user", problem))?;
    Mailer::new(&settings.mail).map(drop).map_err(|problem| settings.lines.locate("mail", problem))
}

/// Returns the bytes that are free.
fn disk_space(service: &Service, findings: &mut Vec<Finding>) -> Result<u64> {
    let spool = service.paths.spool();
    let disk = nix::sys::statvfs::statvfs(&spool).on_file("measure the disk of", &spool)?;
    let free = disk.blocks_available().saturating_mul(disk.fragment_size());
    let low = |what: String| {
        let cause = format!("The disk of the spool \"{}\" has only {what} left.", spool.display());
        Warning.about("disk", Problem::new(cause, "Free some space."))
    };
    if let Err(problem) = service.spool.check_room(0) {
        findings.push(Critical.about("disk", problem));
    } else if disk.blocks_available() < disk.blocks() / 10 && free < PLENTY {
        findings.push(low(format!("{} MiB", free >> 20)));
    } else if disk.files_available() < (disk.files() / 10).min(100_000) {
        findings.push(low(format!("{} inodes", disk.files_available())));
    }
    Ok(free)
}

fn rights(service: &Service) -> Result<()> {
    let paths = &service.paths;
    tree::check_helpers(paths)?;
    let own = ["temp", "requests", "logs", "outbox"].map(|name| paths.spool().join(name));
    for directory in own.iter().chain([&paths.etc()]) {
        access(directory, AccessFlags::W_OK).on_file("write in", directory)?;
    }
    let probe = paths.spool().join("temp/.check");
    // A full disk has a finding of its own.
    if service.identity.is_system && disk::create(&probe, PRIVATE).is_ok() {
        let lent = lend(&probe, service.identity.account.uid);
        let _ = disk::remove_if_present(&probe);
        lent?;
    }
    Ok(())
}

fn logs(service: &Service) -> impl Iterator<Item = Finding> {
    // A full disk has a finding of its own.
    let closed = |path: PathBuf| {
        let error = log_file::open(&path).err().filter(|error| !disk::is_full(error))?;
        Some(Problem::file("write", &path, &error))
    };
    let requests = closed(service.paths.request_log()).or_else(|| service.spool.log_failure());
    let own = closed(service.paths.scheduler_log());
    let requests = requests.map(|it| Critical.about("request log", it));
    requests.into_iter().chain(own.map(|it| Warning.about("scheduler's log", it)))
}

/// The interface or backend, and its interpreter.
fn program(service: &Service, setup: &Setup) -> Result<()> {
    let (path, rights) = match aix::Member::of(setup).map(|member| &member.device().backend) {
        Some(backend) if backend.is_shell() || matches!(backend, Backend::Remote(_)) => {
            return Ok(());
        }
        Some(backend) => (aix::backend_path(service, backend), 0o001),
        None => (setup.interface(&service.paths), 0o004),
    };
    model::script::interpreter(&read_script_start(&path)?, &path, &service.paths)?;
    let mode = path.metadata().on_file("read", &path)?.mode();
    if service.identity.is_system && mode & (rights | 0o004) == 0 {
        return Err(Problem::new(
            format!("\"{}\" runs as each submitter, who may not read it.", path.display()),
            "Give it mode 755.",
        ));
    }
    Ok(())
}

fn damaged(service: &Service) -> impl Iterator<Item = Finding> {
    disk::entries(&service.paths.spool().join("damaged")).into_iter().map(|(number, path)| {
        let problem = Problem::new(
            format!("It was damaged, and is set aside in \"{}\".", path.display()),
            "Submit its data again if it is wanted, then remove that directory.",
        );
        Warning.about(format!("request {number}"), problem)
    })
}

/// A letter's file is named after the nanosecond in which it was posted.
fn overdue_mail(service: &Service) -> Option<Problem> {
    let due = SystemTime::UNIX_EPOCH.elapsed().ok()?.saturating_sub(OVERDUE_MAIL).as_nanos();
    let letters = disk::entries(&service.paths.spool().join("outbox"));
    let count =
        letters.iter().filter(|(name, _)| name.parse().is_ok_and(|at: u128| at < due)).count();
    (count > 0).then(|| {
        Problem::new(
            format!("Letters that have waited for over 15 minutes: {count}."),
            "The scheduler's log says why.",
        )
    })
}
