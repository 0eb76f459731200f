//! The three print systems, each driven through its own commands.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::Bench;
use crate::measure::{run, wait_until};

/// The print systems that are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Sysvlp,
    Cups,
    Lprng,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Sysvlp, Self::Cups, Self::Lprng];

    pub fn name(self) -> &'static str {
        ["sysvlp", "CUPS", "LPRng"][self as usize]
    }
}

/// A fresh instance, which is stopped when this is dropped. Its files stay until the benchmark
/// ends, because ext4 is slow to make files where many have just been removed.
pub struct System {
    pub kind: Kind,
    scratch: PathBuf,
    pub home: PathBuf,
    pub lpd_port: u16,
    daemon: Option<Child>,
}

impl System {
    pub fn start(kind: Kind, bench: &Bench) -> Self {
        let lpd_port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let home = bench.scratch.join(format!("home{}", STARTED.fetch_add(1, Ordering::Relaxed)));
        let mut system =
            Self { kind, scratch: bench.scratch.clone(), home, lpd_port, daemon: None };
        fs::create_dir(&system.home).unwrap();
        match kind {
            Kind::Sysvlp => {}
            Kind::Cups => system.configure_cups(),
            Kind::Lprng => system.configure_lprng(),
        }
        // LPRng sees only the queues that it starts with.
        if kind != Kind::Lprng {
            system.start_daemon();
        }
        if kind == Kind::Sysvlp {
            run(system.command("lpsystem 127.0.0.1"));
        }
        // So that no system pays for writing out what another has left in memory.
        nix::unistd::sync();
        system
    }

    fn configure_cups(&self) {
        let (home, package) =
            (self.home.display(), self.scratch.join("cups/usr").display().to_string());
        let daemon = format!(
            "Listen {home}/socket\nBrowsing No\nMaxJobs 0\nPreserveJobHistory No\nLogLevel error\n\
             <Policy default>\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>\n"
        );
        let directories = ["ServerRoot", "RequestRoot", "TempDir", "CacheDir", "StateDir"];
        directories.iter().for_each(|directory| fs::create_dir(self.home.join(directory)).unwrap());
        // Its filters run as lp.
        fs::set_permissions(self.home.join("TempDir"), PermissionsExt::from_mode(0o1777)).unwrap();
        let own = directories
            .iter()
            .chain(&["Printcap", "AccessLog", "ErrorLog", "PageLog"])
            .map(|key| format!("{key} {home}/{key}\n"));
        let files = format!(
            "{}ServerBin {package}/lib/cups\nDataDir {package}/share/cups\n",
            own.collect::<String>()
        );
        fs::write(self.home.join("cupsd.conf"), daemon)
            .and(fs::write(self.home.join("cups-files.conf"), files))
            .unwrap();
    }

    fn configure_lprng(&self) {
        let (home, port) = (self.home.display(), self.lpd_port);
        let settings = format!(
            "printcap_path={home}/printcap\nlockfile={home}/lock\nunix_socket_path={home}/socket\n\
             lpd_listen_port=127.0.0.1%{port}\nlongnumber\ndone_jobs=0\n"
        );
        fs::write("/etc/lprng/lpd.conf", settings)
            .and(fs::write("/etc/lprng/lpd.perms", "DEFAULT ACCEPT\n"))
            .unwrap();
        fs::write(self.home.join("printcap"), "").unwrap();
    }

    pub fn start_daemon(&mut self) {
        let home = self.home.display();
        let mut command = self.command(&match self.kind {
            Kind::Sysvlp => {
                format!("lpsched --foreground --user lp --lpd 127.0.0.1:{}", self.lpd_port)
            }
            Kind::Cups => format!("cupsd -f -c {home}/cupsd.conf -s {home}/cups-files.conf"),
            Kind::Lprng => "lpd -F".into(),
        });
        self.daemon = Some(
            command
                .process_group(0)
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        wait_until("the daemon", || match self.kind {
            Kind::Lprng => TcpStream::connect(("127.0.0.1", self.lpd_port)).is_ok(),
            _ => self.command("lpstat -r").output().unwrap().stdout == b"scheduler is running\n",
        });
    }

    pub fn shut_down(&mut self) {
        run(self.command("lpshut"));
        self.daemon.take().map(|mut daemon| daemon.wait());
    }

    fn kill_daemon(&mut self) {
        if self.daemon.is_some() {
            let _ = killpg(self.pid(), Signal::SIGKILL);
            self.daemon.take().map(|mut daemon| daemon.kill().and_then(|()| daemon.wait()));
        }
    }

    /// One of the system's own commands; `line` is split at blanks.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let directories: &[&str] = match self.kind {
            Kind::Sysvlp => &["bin"],
            Kind::Cups => &["cups/usr/bin", "cups/usr/sbin"],
            Kind::Lprng => &["lprng/usr/bin", "lprng/usr/sbin"],
        };
        let program = words.next().unwrap();
        let mut places =
            directories.iter().map(|directory| self.scratch.join(directory).join(program));
        let mut command = Command::new(places.find(|path| path.exists()).expect(program));
        command
            .args(words)
            .env_clear()
            .env("LP_ROOT", &self.home)
            .env("CUPS_SERVER", self.home.join("socket"));
        command.env("USER", "root");
        command
    }

    /// Raw queues, each to a port on loopback.
    pub fn add_queues(&mut self, queues: impl Iterator<Item = (String, u16)>) {
        for (name, port) in queues {
            let mut lpadmin = match self.kind {
                Kind::Sysvlp => self
                    .command(&format!("lpadmin -p {name} -E -m raw -v socket://127.0.0.1:{port}")),
                Kind::Cups => self.command(&format!(
                    "lpadmin -p {name} -E -v socket://127.0.0.1:{port}/?snmp=false"
                )),
                Kind::Lprng => {
                    let mut printcap =
                        OpenOptions::new().append(true).open(self.home.join("printcap")).unwrap();
                    writeln!(
                        printcap,
                        "{name}:lp=127.0.0.1%{port}:sd={}/spool/{name}:sh:mx=0",
                        self.home.display()
                    )
                    .unwrap();
                    continue;
                }
            };
            lpadmin.stderr(Stdio::null());
            run(lpadmin);
        }
        if self.kind == Kind::Lprng {
            // It exits with 1 whenever it has had to make something.
            self.command("checkpc -f").output().unwrap();

            self.start_daemon();
        }
    }

    pub fn stop_queue(&self, queue: &str) {
        run(self.command(&format!(
            "{} {queue}",
            ["disable", "cupsdisable", "lpc stop"][self.kind as usize]
        )));
    }

    pub fn submit(&self, queue: &str, file: &Path) {
        let mut command = self.command(&format!(
            "{}{queue}",
            ["lp -d", "lp -o raw -d", "lpr -b -P"][self.kind as usize]
        ));
        command.arg(file);
        run(command);
    }

    pub fn list_jobs(&self, queue: &str) -> Command {
        self.command(&format!(
            "{} {queue}",
            if self.kind == Kind::Lprng { "lpq -P" } else { "lpstat -o" }
        ))
    }

    pub fn list_queues(&self) -> Command {
        self.command(if self.kind == Kind::Lprng { "lpc status all" } else { "lpstat -p" })
    }

    fn pid(&self) -> Pid {
        if self.kind == Kind::Lprng {
            // Even in the foreground, its server is a child in a session of its own.
            let lock = fs::read_to_string(self.home.join("lock.515")).unwrap();
            return Pid::from_raw(lock.trim().parse().unwrap());
        }
        Pid::from_raw(self.daemon.as_ref().expect("it runs").id() as i32)
    }

    /// A field of the daemon's `/proc` status, such as `VmRSS`, in MiB.
    pub fn memory(&self, field: &str) -> f64 {
        memory_of(self.pid(), field)
    }

    /// The part of the network doors' memory that they do not share with the scheduler.
    pub fn doors_memory(&self) -> f64 {
        let found = Command::new("pgrep").args(["-nx", "lp-doors"]).output().unwrap().stdout;
        memory_of(Pid::from_raw(str::from_utf8(&found).unwrap().trim().parse().unwrap()), "RssAnon")
    }

    pub fn descriptors(&self) -> usize {
        fs::read_dir(format!("/proc/{}/fd", self.pid())).unwrap().count()
    }

    pub fn processor_seconds(&self) -> f64 {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.pid())).unwrap();
        let ticks = stat.rsplit(')').next().unwrap().split_whitespace().skip(11).take(2);
        ticks.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / 100.0
    }
}

fn memory_of(pid: Pid, field: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1024.0
}

impl Drop for System {
    fn drop(&mut self) {
        self.kill_daemon();
    }
}
