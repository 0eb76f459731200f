//! The service with CUPS's socket, a real cupsd, and the clients of both.

use crate::peers::{Daemon, peer};
use crate::support::{Service, wait_until};

pub const IN_DIALECT: &str = "export LP_DIALECT=cups HOME=$HERE;";

/// Starts a script in which the commands are CUPS's own, and talk to this socket or host.
pub fn with_clients_of(server: &str) -> String {
    let folders = ["cups-client/usr/bin", "cups-client/usr/sbin", "cups-bsd/usr/bin"].map(peer);
    format!(
        "export CUPS_SERVER={server} HOME=$HERE CUPS_SERVERROOT=$HERE/client PATH={}:$PATH;",
        folders.join(":")
    )
}

impl Service {
    /// It serves CUPS's clients at the file `socket`.
    pub fn with_socket(settings: &str) -> Self {
        let service = Self::unstarted(settings);
        service.ok("lpsched --cups-socket $HERE/socket");
        service
    }

    /// Also on this port of loopback, which it returns.
    pub fn start_with_http(&self) -> u16 {
        self.ok("lpsched --cups-socket $HERE/socket --http 127.0.0.1:0");
        self.ok("./sysvlp web").split([':', '/']).nth(4).unwrap().parse().unwrap()
    }

    /// With CUPS's own commands.
    #[track_caller]
    pub fn cups(&self, script: &str) -> String {
        self.ok(&format!("{} {script}", with_clients_of("$HERE/socket")))
    }

    /// With our commands, in the CUPS dialect.
    #[track_caller]
    pub fn dialect(&self, script: &str) -> String {
        self.ok(&format!("{IN_DIALECT} {script}"))
    }

    /// A cupsd at the file `socket`, which keeps its files in `cups`.
    pub fn cupsd(&self) -> Daemon {
        let folder = self.path("cups").display().to_string();
        let folders = ["ServerRoot", "RequestRoot", "CacheDir", "StateDir", "DataDir", "ServerBin"];
        let files = ["TempDir", "Printcap", "AccessLog", "ErrorLog", "PageLog"];
        let lines = folders.map(|key| format!("{key} {folder}\n")).concat()
            + &files.map(|key| format!("{key} {folder}/{key}\n")).concat();
        self.write("cups/cups-files.conf", lines + "FileDevice Yes\n");
        let policy = "<Policy default>\nJobPrivateValues none\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>\n";
        self.write(
            "cups/cupsd.conf",
            format!("Listen {}\nBrowsing No\n{policy}", self.path("socket").display()),
        );
        self.write("cups/mime/mime.types", "application/octet-stream\napplication/vnd.cups-raw\n");
        self.ok("cd cups; mkdir TempDir backend; cp /bin/false backend/socket; cp /bin/false backend/lpd");
        let cupsd = peer("cups-daemon/usr/sbin/cupsd");
        let daemon = Daemon::start(
            self,
            &format!("exec {cupsd} -f -c {folder}/cupsd.conf -s {folder}/cups-files.conf"),
        );
        wait_until("cupsd", || self.path("socket").exists());
        daemon
    }
}
