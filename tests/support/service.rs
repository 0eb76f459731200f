use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use nix::unistd::{Pid, User};
use tempfile::TempDir;

use super::{wait_for, wait_until};

/// Commands run in a scratch directory, with the service's tree in its `root/`. Mail lands in
/// the file `mail` there.
pub struct Service {
    scratch: TempDir,
}

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Service {
    /// A private service that runs.
    pub fn start() -> Self {
        Self::start_with("")
    }

    /// `settings` go at the start of `lpsched.toml`.
    pub fn start_with(settings: &str) -> Self {
        let service = Self::unstarted(settings);
        service.ok("lpsched");
        service
    }

    /// A system service under the account `lp`. Needs root.
    pub fn start_system() -> Self {
        Self::start_with("user = 'lp'")
    }

    pub fn unstarted(settings: &str) -> Self {
        let service =
            Self { scratch: tempfile::Builder::new().prefix("sysvlp-test").tempdir().unwrap() };
        // Other accounts must be able to run the commands, and to leave files here.
        fs::set_permissions(service.scratch.path(), Permissions::from_mode(0o777)).unwrap();
        let (built, own) = (env!("CARGO_BIN_EXE_sysvlp"), service.path("sysvlp"));
        if fs::hard_link(built, &own).is_err() {
            // By another process: a descriptor of ours could leak into a child and keep it busy.
            assert!(Command::new("cp").arg(built).arg(&own).status().unwrap().success());
        }
        let directory = service.path("");
        service.write(
            "sendmail",
            format!("#!/bin/sh\n{{ echo \"sendmail $*\"; cat; }} >>{}mail\n", directory.display()),
        );
        service.write("utmp", "");
        service.write("doc", "hello\n");
        service.configure(settings);
        service.ok("chmod +x sendmail && ./sysvlp link bin");
        service
    }

    /// Takes effect at the next start.
    pub fn configure(&self, settings: &str) {
        let mail = if settings.contains("[mail]") {
            String::new()
        } else {
            format!("[mail]\nsendmail = {:?}\n", self.path("sendmail"))
        };
        self.write(
            "root/etc/lp/lpsched.toml",
            format!("{settings}\n{mail}[write]\nutmp = {:?}\n", self.path("utmp")),
        );
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.scratch.path().join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Empty if the file is missing.
    pub fn bytes(&self, relative: &str) -> Vec<u8> {
        fs::read(self.path(relative)).unwrap_or_default()
    }

    pub fn read(&self, relative: &str) -> String {
        String::from_utf8_lossy(&self.bytes(relative)).into_owned()
    }

    /// A shell that has the commands on its `PATH`, and the scratch directory in `$HERE`.
    pub fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", script])
            .current_dir(self.scratch.path())
            .stdin(Stdio::null())
            .env_clear();
        shell.env("PATH", format!("{}:/usr/bin:/bin:/usr/sbin:/sbin", self.path("bin").display()));
        shell.env("LP_ROOT", self.path("root")).env("HERE", self.scratch.path()).env("TZ", "UTC");
        shell
    }

    pub fn run(&self, script: &str) -> Ran {
        Ran::of(&mut self.shell(script))
    }

    pub fn run_as(&self, login: &str, script: &str) -> Ran {
        let user = User::from_name(login).unwrap().expect("the account exists");
        Ran::of(self.shell(script).uid(user.uid.as_raw()).gid(user.gid.as_raw()))
    }

    /// Every command of the script must succeed. Returns its standard output.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        self.run(&format!("set -e\n{script}")).succeeded(script)
    }

    /// It must exit with 1. Returns its standard error.
    #[track_caller]
    pub fn fails(&self, script: &str) -> String {
        self.run(script).failed(script)
    }

    /// Adds a ready printer whose device is the file `NAME.out`.
    #[track_caller]
    pub fn file_printer(&self, name: &str, flags: &str) {
        self.ok(&format!("lpadmin -p {name} -v $HERE/{name}.out -E {flags}"));
    }

    /// [`Self::file_printer`] with this interface, in which `$HERE` is the scratch directory.
    #[track_caller]
    pub fn script_printer(&self, name: &str, script: &str, flags: &str) {
        self.write("script", script.replace("$HERE", &self.scratch.path().to_string_lossy()));
        self.file_printer(name, &format!("-i script {flags}"));
    }

    /// Runs `lp` and returns the request id.
    #[track_caller]
    pub fn submit(&self, arguments: &str) -> String {
        self.ok(&format!("lp {arguments}")).split(' ').nth(3).expect("a request id").to_owned()
    }

    /// The ids in the queue, in order.
    pub fn queue(&self) -> Vec<String> {
        self.ok("lpstat -o")
            .lines()
            .filter_map(|line| line.split(' ').next())
            .map(Into::into)
            .collect()
    }

    #[track_caller]
    pub fn await_idle(&self) {
        wait_until("an empty queue", || self.queue().is_empty());
    }

    /// Waits until the script's output holds `wanted`, and returns it.
    #[track_caller]
    pub fn await_output(&self, script: &str, wanted: &str) -> String {
        wait_for(&format!("{wanted:?} from {script}"), || {
            Some(self.run(script).stdout).filter(|text| text.contains(wanted))
        })
    }

    #[track_caller]
    pub fn await_file(&self, relative: &str, wanted: &str) -> String {
        wait_for(&format!("{wanted:?} in {relative}"), || {
            Some(self.read(relative)).filter(|text| text.contains(wanted))
        })
    }

    pub fn request_log(&self) -> String {
        self.read("root/var/spool/lp/logs/requests")
    }

    /// The log's last entry for a request.
    #[track_caller]
    pub fn log_entry(&self, id: &str) -> String {
        let log = format!("\n{}", self.request_log());
        let entry = log.split("\n= ").filter(|entry| entry.starts_with(&format!("{id},"))).last();
        format!(
            "= {}\n",
            entry.unwrap_or_else(|| panic!("{id} is not in the log:{log}")).trim_end()
        )
    }

    /// What is in `temp/` and `requests/`, apart from the counter.
    pub fn spool_files(&self) -> Vec<String> {
        let mut files = Vec::new();
        for directory in ["temp", "requests"] {
            let entries = fs::read_dir(self.path("root/var/spool/lp").join(directory)).unwrap();
            files.extend(
                entries
                    .map(|entry| format!("{directory}/{}", entry.unwrap().file_name().display())),
            );
        }
        files.retain(|name| name != "temp/.SEQF");
        files.sort();
        files
    }

    pub fn scheduler(&self) -> Option<Pid> {
        let stream = UnixStream::connect(self.path("root/var/spool/lp/fifos/socket")).ok()?;
        Some(Pid::from_raw(getsockopt(&stream, PeerCredentials).ok()?.pid()))
    }

    /// `kill -9`.
    pub fn kill(&self) {
        let Some(pid) = self.scheduler() else { return };
        let _ = kill(pid, Signal::SIGKILL);
        wait_until("the scheduler's death", || self.scheduler().is_none());
    }

    pub fn restart(&self) {
        self.ok("lpshut; lpsched");
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "--- the scheduler's log ---\n{}",
                self.read("root/var/spool/lp/logs/lpsched")
            );
        }
        self.kill();
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Returns standard output.
    #[track_caller]
    pub fn succeeded(self, what: &str) -> String {
        assert_eq!(self.status, 0, "{what}: {self:#?}");
        self.stdout
    }

    /// Returns standard error.
    #[track_caller]
    pub fn failed(self, what: &str) -> String {
        assert_eq!(self.status, 1, "{what}: {self:#?}");
        self.stderr
    }
}
