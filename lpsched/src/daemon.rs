//! `lpsched`: start-up, the change of identity, and an orderly end.

use std::fs::{self, File, Permissions};
use std::io::{self, PipeWriter};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::{OnFile, describe};
use liblp::progress::{Phase, Progress};
use liblp::protocol::Warnings;
use liblp::request::{Outcome, Request};
use liblp::workers::spawn;
use liblp::{Problem, Result, wire};
use lpqueue::{Limits, Queue, event};
use lpspool::config::Store;
use lpspool::disk;
use lpspool::requests::Spool;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::stat::{Mode, umask};
use nix::unistd::{self, Uid};

use crate::accounts::{Account, Identity};
use crate::cleanup::Cleaner;
use crate::config::{self, TypeCache};
use crate::doors::{Doors, Sockets, Wanted};
use crate::launcher::Launcher;
use crate::logging;
use crate::notify::{Mailer, Notifier};
use crate::parts::Parts;
use crate::parts::for_ever;
use crate::service::{Service, State};
use crate::settings::Settings;
use crate::tree::{self, already_active};
use crate::{control, directory, memberships, systemd};

const CATCH_UP_INTERVAL: Duration = Duration::from_secs(5);

/// Starts the print service, and returns once it answers
///
/// With LP_ROOT set it is a private service for you alone, under that directory. Started by root
/// without LP_ROOT, or with --user, it serves every user.
#[derive(Parser)]
#[command(after_help = "Example:\n  export LP_ROOT=$HOME/lp; lpsched")]
pub struct Lpsched {
    /// Do not detach, and log to standard error too
    #[arg(long)]
    foreground: bool,
    /// Run as this account and serve every user [default for root without LP_ROOT: lp]
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// Receive jobs over LPD here, such as '*:515' or [::1]:1515; may be repeated
    #[arg(long, value_name = "ADDR:PORT")]
    lpd: Vec<String>,
    /// Serve the web page, metrics and IPP here, such as 127.0.0.1:8631; may be repeated
    #[arg(long, value_name = "ADDR:PORT")]
    http: Vec<String>,
    /// Serve programs written for CUPS on this local socket [default: /run/cups/cups.sock]
    #[arg(long, value_name = "PATH", num_args = 0..=1)]
    cups_socket: Option<Option<PathBuf>>,
    /// After a restore from a backup: hold every waiting request, since it may have printed since
    #[arg(long)]
    restored: bool,
    /// Stop when the parent process ends
    #[arg(long, hide = true, requires = "foreground")]
    with_parent: bool,
    /// Serve the one client on standard input, and print nothing
    #[arg(long, hide = true, conflicts_with_all = ["foreground", "user"])]
    edit: bool,
}

fn system_problem(error: impl Into<io::Error>) -> Problem {
    Problem::new(
        format!("The scheduler can't start: {}.", describe(&error.into())),
        "Check the system's limits.",
    )
}

impl Run for Lpsched {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if self.edit {
            return edit();
        }
        if self.foreground {
            if self.with_parent {
                nix::sys::prctl::set_pdeathsig(Signal::SIGTERM).map_err(system_problem)?;
            }
            // The warnings are in the log, which goes to the terminal.
            let (parts, listener, _) = self.start()?;
            console.line("Print services started.");
            console.excuse_lost_output();
            serve(parts, listener);
        }
        let (outcome, report) = io::pipe().map_err(system_problem)?;
        if lpos::fork_without_threads().map_err(system_problem)?.is_none() {
            self.detached(report);
        }
        drop(report);
        let died = || {
            Err(Problem::new(
                "The scheduler ended while starting.",
                "See its log in var/spool/lp/logs.",
            ))
        };
        let started: Result<Warnings> =
            wire::receive(outcome, usize::MAX).unwrap_or_else(|_| died());
        console.warn_all(&started?);
        console.line("Print services started.");
        Ok(())
    }
}

impl Lpsched {
    fn detached(&self, report: PipeWriter) -> ! {
        let _ = unistd::setsid();
        lpos::close_other_descriptors(report.as_fd());
        if let Ok(null) = File::options().read(true).write(true).open("/dev/null") {
            let _ = crate::launcher::set_standard_descriptors([null.as_fd(); 3]);
        }
        let started = self.start();
        let _ = wire::send(report, &started.as_ref().map(|(_, _, warnings)| warnings));
        match started {
            Ok((parts, listener, _)) => serve(parts, listener),
            Err(_) => std::process::exit(1),
        }
    }

    fn start(&self) -> Result<(&'static Parts, UnixListener, Warnings)> {
        lpos::return_large_blocks();
        let paths = Paths::from_environment()?;
        let settings = Settings::read(&paths)?;
        let identity = identity(self.user.as_deref(), &paths, &settings)?;
        tree::make(&paths, &identity)?;
        let or_active = |problem| if tree::answers(&paths) { already_active() } else { problem };
        let cups_socket = self.cups_socket.clone().map(|it| it.unwrap_or(paths.cups_socket()));
        let wanted = Wanted { lpd: &self.lpd, http: &self.http, cups_socket };
        let sockets = Sockets::bind(wanted, &settings, &paths).map_err(or_active)?;
        let of_doors = sockets.warnings(&paths);
        let (parts, mut warnings) =
            boot(paths, settings, identity, Some(sockets), self.foreground)?;
        warnings.extend(of_doors.into_iter().inspect(|problem| tracing::warn!("{problem}")));
        let service = parts.service;
        if self.restored {
            let count = service.with_saved(|state| Ok(state.handle(event::HoldRestored())))?;
            warnings.extend((count > 0).then(|| {
                Problem::new(
                    format!("Requests that are held, since they may have printed: {count}."),
                    "List them with lpstat -o; cancel each, or release it with lp -i ID -H resume.",
                )
            }));
        }
        let path = service.paths.socket();
        disk::remove_if_present(&path).on_file("remove", &path)?;
        let listener = wire::with_short_path(&path, |short| UnixListener::bind(short))
            .on_file("listen on", &path)?;
        // The directory above decides who may connect.
        fs::set_permissions(&path, Permissions::from_mode(0o666))
            .on_file("set the mode of", &path)?;

        spawn("timers", || service.run_timers())?;
        spawn("mail", || service.notifier.deliver_mail())?;
        spawn("launcher", || {
            service.launcher.wait();
            parts.stop(Some("the launcher has died"));
        })?;
        tracing::info!(version = env!("CARGO_PKG_VERSION"), "print services started");
        if let Some(Err(problem)) = parts.doors.as_ref().map(Doors::start) {
            let _ = fs::remove_file(&path);
            return Err(problem);
        }
        service.handle(event::Start());
        directory::start(&parts.sharing)?;
        Ok((parts, listener, warnings))
    }
}

fn identity(user: Option<&str>, paths: &Paths, settings: &Settings) -> Result<Identity> {
    let is_root = Uid::effective().is_root();
    let named = user.or(settings.user.as_deref());
    let identity = match named.or(paths.prefix().is_none().then_some("lp")) {
        None => Ok(Identity::private()),
        Some(_) if !is_root => Err(Problem::new(
            "You aren't allowed to do that. Only root can start the system service.",
            "For a private service, set LP_ROOT to a directory of your own and name no user.",
        )),
        Some(name) => match Account::named(name) {
            Ok(Account { uid: 0, .. }) => {
                Err(Problem::bad_value("service account", name, "Name an account other than root."))
            }
            account => account.map(|account| Identity { account, is_system: true }),
        },
    };
    identity.map_err(|it| if user.is_some() { it } else { settings.lines.locate("user", it) })
}

fn stop_signals() -> SigSet {
    SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP, Signal::SIGXFSZ])
}

/// Everything up to a loaded queue that starts nothing.
fn boot(
    paths: Paths,
    settings: Settings,
    identity: Identity,
    sockets: Option<Sockets>,
    logs_to_terminal: bool,
) -> Result<(&'static Parts, Warnings)> {
    umask(Mode::from_bits_truncate(0o022));
    let mailer =
        Mailer::new(&settings.mail).map_err(|problem| settings.lines.locate("mail", problem))?;
    std::env::set_current_dir("/").map_err(system_problem)?;
    let launcher =
        for_ever(Launcher::start(paths.clone(), identity.is_system).map_err(system_problem)?);
    if let Ok((_, most)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, most, most);
    }
    // Only root can read the password, and the launcher has no use for it.
    let directory_config = lpldap::Config::read(&paths);
    if identity.is_system {
        identity.account.assume().map_err(system_problem)?;
    }
    stop_signals().thread_block().map_err(system_problem)?;
    let held = tree::lock(&paths)?.ok_or_else(already_active)?;
    launcher.hold_lock(held.as_fd()).map_err(system_problem)?;
    std::mem::forget(held);
    tree::prepare(&paths, &identity)?;
    logging::start(paths.scheduler_log(), settings.log_level, logs_to_terminal);

    let (mut types, mut warnings) = (TypeCache::default(), Warnings::new());
    disk::remove_drafts(&paths.etc().join("status"));
    for directory in ["", "outbox", "quotas", "directory", "directory/queues"] {
        disk::remove_drafts(&paths.spool().join(directory));
    }
    let store = Store::open(&paths)?;
    let mut catalogue = config::load(&store, &mut types, &mut warnings)?;
    catalogue.service_uid = identity.is_system.then_some(identity.account.uid);
    let (spool, recovered) = Spool::open(&paths, settings.limits.free_space.map(|size| size.0))?;
    warnings.extend(recovered.warnings);
    warnings.extend(tree::check_helpers(&paths).err());
    warnings.iter().for_each(|problem| tracing::error!("{problem}"));
    let has_ended =
        recovered.requests.iter().any(|(_, progress)| matches!(progress.phase, Phase::Ended(_)));
    let logged_before = has_ended.then(|| spool.log_tail());
    let notifier = for_ever(Notifier::new(mailer, launcher, identity.account.clone(), &settings));

    let limits = Limits {
        jobs_per_queue: settings.limits.jobs_per_queue,
        jobs_per_user: settings.limits.jobs_per_user,
        parallel_filters: settings.filters.parallel.get(),
        keep_failed: settings.limits.keep_failed.0,
    };
    let queue = Queue::new(catalogue, limits, recovered.next_number);
    let service = for_ever(Service::new(
        (settings, identity),
        (launcher, notifier),
        (spool, store),
        (queue, types),
    ));
    let parts = Parts::join(service, sockets)?;
    parts.recorder.start(Cleaner::new(service, logged_before))?;
    for journal in service.journals() {
        spawn("settle", || journal.settle_for_ever())?;
    }
    warnings.extend(parts.qconfig.load());
    warnings.extend(directory::load(&parts.sharing, directory_config));
    memberships::learn(service, recovered.requests.iter().map(|(request, _)| &request.owner.user));
    service.with(|state| recovered.requests.into_iter().for_each(|found| load(state, found)));
    parts.monitors.list_jobs(service);
    Ok((parts, warnings))
}

fn load(state: &mut State, (request, progress): (Arc<Request>, Progress)) {
    match progress.phase {
        Phase::Ended(outcome) => state.handle(event::LoadEnded(request, progress, outcome)),
        // Its dialogue is over.
        _ if request.is_alignment => {
            state.handle(event::LoadEnded(request, progress, Outcome::Cancelled))
        }
        _ => state.handle(event::Load(request, progress)),
    }
}

fn serve(parts: &'static Parts, listener: UnixListener) -> ! {
    let service = parts.service;
    let catch_up = move || {
        loop {
            std::thread::sleep(CATCH_UP_INTERVAL);
            parts.recorder.catch_up();
            crate::admin::notice_installed_programs(service);
        }
    };
    if let Err(problem) = for_ever(control::Server::new(parts))
        .listen(for_ever(listener))
        .and(spawn("catch-up", catch_up))
        .and_then(|()| systemd::announce(|| drop(service.state())))
    {
        parts.stop(Some(&problem.to_string()));
    }
    // The log is opened for each line, so SIGHUP has nothing to do.
    while !matches!(stop_signals().wait(), Ok(Signal::SIGTERM | Signal::SIGINT)) {}
    parts.stop(None)
}

/// Stands in for the scheduler while one command edits the configuration.
fn edit() -> Result<()> {
    let stream =
        UnixStream::from(io::stdin().as_fd().try_clone_to_owned().map_err(system_problem)?);
    let start = || {
        let paths = Paths::from_environment()?;
        let settings = Settings::read(&paths)?;
        make_tree_for_edit(&paths, &settings)?;
        let owner = paths.spool().metadata().map_err(|_| Problem::no_scheduler())?;
        let identity = match Uid::effective().as_raw() {
            uid if uid == owner.uid() => Identity::private(),
            0 => Identity { account: Account::numbered(owner.uid(), owner.gid()), is_system: true },
            _ => return Err(Problem::no_scheduler()),
        };
        boot(paths, settings, identity, None, false)
    };
    match start() {
        Ok((parts, _)) => {
            for_ever(control::Server::new(parts)).serve(&stream);
            let _no_change_is_cut_off = parts.flush();
            parts.service.launcher.dismiss();
        }
        Err(problem) => control::refuse(&stream, problem),
    }
    Ok(())
}

/// Before the first start, makes the tree as `lpsched` would, so that it is the right account's.
fn make_tree_for_edit(paths: &Paths, settings: &Settings) -> Result<()> {
    let (owner, caller) = (paths.spool().metadata().ok().map(|it| it.uid()), Uid::effective());
    if owner.is_some_and(|owner| owner != caller.as_raw()) || !paths.join("").is_dir() {
        return Ok(());
    }
    let is_new = !tree::has_version(paths)?;
    match identity(None, paths, settings) {
        Ok(identity) if is_new || identity.is_system => tree::make(paths, &identity),
        Err(problem) if is_new && caller.is_root() => Err(problem),
        _ => Ok(()),
    }
}
