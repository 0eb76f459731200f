//! Makes and repairs the service's directories, and installs its models and helpers.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown, lchown, symlink};
use std::path::Path;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use disk::{PRIVATE, PUBLIC};
use liblp::cli::Program;
use liblp::client::Client;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};
use lpspool::disk;
use model::terminfo::builtin;

use crate::accounts::{Account, Identity};

/// The layout of the spool and of `etc/lp`. A release that changes it migrates older trees.
const FORMAT_VERSION: u32 = 1;

/// How long a scheduler that is dying, or a command that is editing, may keep the lock.
const LOCK_PATIENCE: Duration = Duration::from_secs(10);

const ETC_DIRECTORIES: [&str; 7] =
    ["printers", "interfaces", "classes", "forms", "pwheels", "status", "fd"];

/// The executable tells the scheduler which commands to link for scripts.
pub static EVERY_COMMAND: OnceLock<fn() -> Vec<&'static Program>> = OnceLock::new();

/// Makes `directory/name` a link to this executable. Replaces only a link to some `sysvlp`.
pub fn link(directory: &Path, name: &str) -> Result<()> {
    let path = directory.join(name);
    let executable = std::env::current_exe().on_file("find the executable for", &path)?;
    match fs::read_link(&path) {
        Ok(target) if target == executable => return Ok(()),
        Ok(target)
            if target
                .file_name()
                .is_some_and(|it| it.as_encoded_bytes().starts_with(b"sysvlp"))
                || target.file_name() == executable.file_name() =>
        {
            fs::remove_file(&path).on_file("replace", &path)?;
        }
        _ if path.symlink_metadata().is_ok() => {
            let cause =
                format!("\"{}\" exists and is not a link to sysvlp, so it stays.", path.display());
            return Err(Problem::new(cause, "Remove it first, or choose another directory."));
        }
        _ => {}
    }
    symlink(&executable, &path).on_file("make the link", &path)
}

fn install(path: &Path, mode: u32, content: &[u8]) -> Result<()> {
    if fs::read(path).is_ok_and(|installed| installed == content) {
        return Ok(());
    }
    disk::replace(path, mode, content).on_file("write", path)
}

/// The part that whoever starts the service makes, root included.
pub fn make(paths: &Paths, identity: &Identity) -> Result<()> {
    has_version(paths)?;
    nix::sys::stat::umask(nix::sys::stat::Mode::from_bits_truncate(0o022));
    hand_over(paths, identity)?;
    install_aix_paths(paths, identity);
    install_programs(paths)
}

fn install_programs(paths: &Paths) -> Result<()> {
    for directory in [paths.models(), paths.bin()] {
        disk::ensure_directory(&directory, 0o755)?;
    }
    for (name, script) in model::stock::SCRIPTS {
        install(&paths.models().join(name), 0o755, script.as_bytes())?;
    }
    for name in builtin::names() {
        let directory = paths.terminfo().join(&name[..1]);
        disk::ensure_directory(&directory, 0o755)?;
        install(&directory.join(name), PUBLIC, &builtin::compiled(name).unwrap_or_default())?;
    }
    for program in EVERY_COMMAND.get().map(|list| list()).unwrap_or_default() {
        // A site may have put its own program in the place of a helper.
        let path = paths.bin().join(program.name);
        if path.is_symlink() || !path.exists() {
            link(&paths.bin(), program.name)
                .or_else(|problem| if path.exists() { Ok(()) } else { Err(problem) })?;
        }
    }
    Ok(())
}

/// Scripts cannot call helpers that are links into a directory closed to them.
pub fn check_helpers(paths: &Paths) -> Result<()> {
    let helper = paths.bin().join("lp.cat");
    nix::unistd::access(&helper, nix::unistd::AccessFlags::X_OK).map_err(|error| Problem {
        remedy: "Install sysvlp where every user can run it, such as /usr/local/bin.".into(),
        ..Problem::file("run the helper", &helper, &error.into())
    })
}

/// Gives the two top directories to the service account, with what a private service of root's has
/// made in them. Once they are the account's, root touches nothing below: it could have laid links.
fn hand_over(paths: &Paths, identity: &Identity) -> Result<()> {
    let account = &identity.account;
    for path in [paths.etc(), paths.spool()] {
        if !path.is_dir() {
            disk::ensure_directory(&path, 0o755)?;
        }
        let directory = File::open(&path).on_file("open", &path)?;
        match directory.metadata().on_file("read", &path)?.uid() {
            owner if owner == account.uid => {}
            0 if identity.is_system && answers(paths) => return Err(already_active()),
            0 if identity.is_system => {
                // Not the files at the top of `etc/lp`, among which may be a key for root alone.
                let is_the_services = |name: &str| match path == paths.etc() {
                    true => {
                        ETC_DIRECTORIES.contains(&name)
                            || [".staging", "class-settings", "tokens"].contains(&name)
                    }
                    false => name != "lost+found",
                };
                give_contents(&path, account, &is_the_services)
                    .on_file("change the owner of the files in", &path)?;
                fchown(&directory, Some(account.uid), Some(account.gid))
                    .on_file("change the owner of", &path)?;
            }
            owner => {
                return Err(Problem::new(
                    format!(
                        "\"{}\" belongs to uid {owner}, not to {}.",
                        path.display(),
                        account.login.display()
                    ),
                    "Start lpsched as that account or with --user, or chown -R the tree.",
                ));
            }
        }
    }
    Ok(())
}

/// Enters only directories that root alone can change, and gives each away last.
fn give_contents(
    directory: &Path,
    account: &Account,
    is_wanted: &dyn Fn(&str) -> bool,
) -> io::Result<()> {
    if directory.metadata()?.mode() & 0o022 != 0 {
        return Ok(());
    }
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let (path, file) = (entry.path(), entry.metadata()?);
        if file.uid() != 0 || !is_wanted(&entry.file_name().to_string_lossy()) {
            continue;
        }
        if file.is_dir() {
            give_contents(&path, account, &|_| true)?;
        }
        if file.is_dir() || file.nlink() == 1 {
            lchown(&path, Some(account.uid), Some(account.gid))?;
        }
    }
    Ok(())
}

pub fn already_active() -> Problem {
    Problem::new("Print services already active.", "Stop them first with lpshut.")
}

fn not_ours(problem: Problem, error: &io::Error, paths: &Paths) -> Problem {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return problem;
    }
    let (uid, spool, etc) = (nix::unistd::geteuid(), paths.spool(), paths.etc());
    let tops = format!("{} {}", spool.display(), etc.display());
    Problem { remedy: format!("Give the tree to the service: chown -R {uid} {tops}"), ..problem }
}

/// Takes `SCHEDLOCK`, or returns `None` if a scheduler runs.
pub fn lock(paths: &Paths) -> Result<Option<File>> {
    has_version(paths)?;
    let path = paths.spool().join("SCHEDLOCK");
    let file = OpenOptions::new()
        .append(true)
        .create(true)
        .mode(PRIVATE)
        .open(&path)
        .map_err(|error| not_ours(Problem::file("open", &path, &error), &error, paths))?;
    let started = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::Error(error)) => return Err(Problem::file("lock", &path, &error)),
            Err(TryLockError::WouldBlock)
                if started.elapsed() > LOCK_PATIENCE || answers(paths) =>
            {
                return Ok(None);
            }
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}

/// A scheduler that has just been killed may still take a connection, but it will not answer.
pub fn answers(paths: &Paths) -> bool {
    let probe = liblp::protocol::ListDestinations { names: Some(Vec::new()), detail: false };
    Client::connect_to(paths).is_ok_and(|mut client| client.try_ask(probe).is_ok())
}

/// The part that belongs to the service account.
pub fn prepare(paths: &Paths, identity: &Identity) -> Result<()> {
    if !has_version(paths)? {
        install(&paths.spool().join("VERSION"), PUBLIC, format!("{FORMAT_VERSION}\n").as_bytes())?;
    }
    // Interfaces run as their submitters, who must reach their own files and see no others.
    let (passable, public) = if identity.is_system { (0o711, 0o755) } else { (0o700, 0o700) };
    let spool = [
        ("temp", passable),
        ("fifos", public),
        ("requests", 0o700),
        ("logs", 0o700),
        ("outbox", 0o700),
        ("sent", 0o700),
        ("quotas", 0o700),
        ("directory", passable),
    ];
    for (name, mode) in spool {
        disk::ensure_directory(&paths.spool().join(name), mode)?;
    }
    for name in ETC_DIRECTORIES {
        disk::ensure_directory(&paths.etc().join(name), 0o755).map_err(|problem| Problem {
            remedy: format!(
                "Give the tree to the service: chown -R {} {}",
                identity.account.login.display(),
                paths.etc().display()
            ),
            ..problem
        })?;
    }
    install(
        &paths.etc().join("filter.table.i"),
        PUBLIC,
        &lpfilter::FilterTable::factory().render(),
    )?;
    for (name, definition) in lpfilter::FilterTable::factory_definitions() {
        let path = paths.etc().join(format!("fd/{name}.fd"));
        if !path.exists() {
            // These are examples only, and not worth a sync each.
            fs::write(&path, definition).on_file("write", &path)?;
        }
    }
    Ok(())
}

/// False for a tree that no scheduler has used yet. Refuses a version that is not ours.
pub fn has_version(paths: &Paths) -> Result<bool> {
    let path = paths.spool().join("VERSION");
    let Some(stored) = disk::read_if_present(&path)? else {
        return Ok(false);
    };
    let stored = decode::lossy(&decode::normalise(&stored)).trim().to_owned();
    if stored == FORMAT_VERSION.to_string() {
        return Ok(true);
    }
    Err(Problem::new(
        format!(
            "\"{}\" gives the spool format version \"{stored:.20}\", and this release reads {FORMAT_VERSION}.",
            path.display()
        ),
        "Nothing was changed; run the release that wrote the spool, or a later one.",
    ))
}

pub const AIX_JOBS: &str = "var/spool/lpd/qdir";

pub const AIX_DEVICES: &str = "var/spool/lpd/stat";

/// The part that belongs to whoever starts the service. Another spooler may own these paths, and
/// a site without qconfig does not need them, so a failure shows only when one is used.
fn install_aix_paths(paths: &Paths, identity: &Identity) {
    let programs = EVERY_COMMAND.get().map(|list| list()).unwrap_or_default();
    for name in programs.iter().map(|program| program.name) {
        let directory = match name {
            _ if name == "piobe" || qdaemon::STOCK_PROGRAMS.contains(&name) => "usr/lib/lpd",
            _ if name.starts_with("pio") => "usr/lib/lpd/pio/etc",
            _ => continue,
        };
        let directory = paths.join(directory);
        let _ = fs::create_dir_all(&directory).map(|()| link(&directory, name));
    }
    let _ = symlink("lib/lpd", paths.join("usr/lpd"));
    let top = paths.join("var/spool/lpd");
    let _ = fs::create_dir(&top);
    // In a directory of someone else's, root could be led astray by a link.
    if top.metadata().is_ok_and(|top| top.uid() == nix::unistd::geteuid().as_raw()) {
        for directory in [AIX_JOBS, AIX_DEVICES].map(|name| paths.join(name)) {
            let _ = fs::create_dir(&directory);
            let _ = lchown(&directory, Some(identity.account.uid), Some(identity.account.gid));
        }
    }
}
