//! A private OpenLDAP server, laid out as Debian lays out its own.

use std::fs::{self, File};
use std::net::TcpStream;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Gid, Pid, Uid};
use tempfile::TempDir;

use crate::machines::own_port;
use crate::support::{Ran, Service, wait_for, wait_until};

pub const SUFFIX: &str = "dc=example,dc=com";
pub const TREE: &str = "ou=print,cn=aixdata,dc=example,dc=com";
pub const ADMIN: &str = "-a cn=admin,dc=example,dc=com -p admin-secret";
pub const PASSWORD: &str = "print-secret";
const DEBIAN_RULES: &str = "olcAccess: to attrs=userPassword by self write by anonymous auth by * none\n\
    olcAccess: to * by * read\n";

pub struct Slapd {
    scratch: TempDir,
    pub port: u16,
    pub tls_port: u16,
    process: Option<Child>,
}

pub struct Layout {
    pub suffix: &'static str,
    /// Lines for `cn=config`, and for the database.
    pub global: String,
    pub database: String,
    pub is_seeded: bool,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            suffix: SUFFIX,
            global: String::new(),
            database: DEBIAN_RULES.into(),
            is_seeded: true,
        }
    }
}

impl Layout {
    pub fn with(lines: &str) -> Self {
        Self { database: format!("{DEBIAN_RULES}{lines}"), ..Self::default() }
    }

    /// A replica that follows `provider`, and with an id also takes changes.
    pub fn following(provider: &Slapd, id: Option<u8>) -> Self {
        let mut layout = Self::with(&format!(
            "olcSyncrepl: rid=1 provider={} searchbase={SUFFIX} type=refreshAndPersist retry=\"1 +\" \
             bindmethod=simple binddn=cn=admin,{SUFFIX} credentials=admin-secret\n",
            provider.url()
        ));
        layout.is_seeded = id == Some(1);
        layout.global.extend(id.map(|id| format!("olcServerID: {id}\n")));
        layout.database.extend(id.map(|_| "olcMultiProvider: TRUE\n"));
        layout
    }
}

impl Slapd {
    /// It has its addresses, and nothing else yet.
    pub fn planned() -> Self {
        let scratch = tempfile::Builder::new().prefix("sysvlp-slapd").tempdir().unwrap();
        Self { scratch, port: own_port(), tls_port: own_port(), process: None }
    }

    pub fn start() -> Self {
        Self::start_with(&Layout::default())
    }

    pub fn start_with(layout: &Layout) -> Self {
        let mut slapd = Self::planned();
        slapd.install(layout);
        slapd
    }

    /// With the print tree.
    pub fn prepared() -> Self {
        let slapd = Self::start();
        prepare(&[&slapd]);
        slapd
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn install(&mut self, layout: &Layout) {
        let Layout { suffix, global, database, .. } = layout;
        let (uid, gid, data) = (Uid::effective(), Gid::effective(), self.path("data"));
        let config = format!(
            "dn: cn=config\nobjectClass: olcGlobal\ncn: config\n{global}\n\
             dn: cn=module,cn=config\nobjectClass: olcModuleList\ncn: module\n\
             olcModulePath: /usr/lib/ldap\nolcModuleLoad: back_mdb\nolcModuleLoad: syncprov\n\n\
             dn: cn=schema,cn=config\nobjectClass: olcSchemaConfig\ncn: schema\n\n\
             include: file:///etc/ldap/schema/core.ldif\n\n\
             dn: olcDatabase={{0}}config,cn=config\nobjectClass: olcDatabaseConfig\nolcDatabase: config\n\
             olcAccess: to * by dn.exact=gidNumber={gid}+uidNumber={uid},cn=peercred,cn=external,cn=auth manage\n\n\
             dn: olcDatabase={{1}}mdb,cn=config\nobjectClass: olcMdbConfig\nolcDatabase: mdb\n\
             olcSuffix: {suffix}\nolcRootDN: cn=admin,{suffix}\nolcRootPW: admin-secret\n\
             olcDbDirectory: {}\nolcDbMaxSize: 1073741824\nolcDbIndex: objectClass,entryUUID eq\n{database}\n\
             dn: olcOverlay=syncprov,olcDatabase={{1}}mdb,cn=config\nobjectClass: olcSyncProvConfig\n\
             olcOverlay: syncprov\n",
            data.display()
        );
        fs::create_dir(data).and(fs::create_dir(self.path("config"))).unwrap();
        self.load("-n 0", &config);
        if layout.is_seeded {
            let top = format!(
                "dn: {SUFFIX}\nobjectClass: dcObject\nobjectClass: organization\no: Example\n"
            );
            self.load("-n 1 -w -S 1", &top);
        }
        self.resume();
    }

    fn load(&self, flags: &str, ldif: &str) {
        fs::write(self.path("input"), ldif).unwrap();
        self.shell(&format!("/usr/sbin/slapadd -F config -l input {flags}")).succeeded("slapadd");
    }

    pub fn shell(&self, script: &str) -> Ran {
        Ran::of(Command::new("sh").args(["-c", script]).current_dir(self.scratch.path()))
    }

    pub fn resume(&mut self) {
        let urls = format!("{} ldaps://127.0.0.1:{} {}", self.url(), self.tls_port, self.socket());
        let mut command = Command::new("/usr/sbin/slapd");
        command.args(["-d", "none", "-h", &urls, "-F"]).arg(self.path("config"));
        let process = self.process.insert(
            command.stderr(File::create(self.scratch.path().join("log")).unwrap()).spawn().unwrap(),
        );
        let socket = self.scratch.path().join("socket");
        wait_until("slapd", || {
            assert_eq!(
                process.try_wait().unwrap(),
                None,
                "{:?}",
                fs::read_to_string(socket.with_file_name("log"))
            );
            UnixStream::connect(&socket).is_ok()
                && TcpStream::connect(("127.0.0.1", self.port)).is_ok()
        });
    }

    pub fn stop(&mut self) {
        self.signal(Signal::SIGTERM);
        self.process.take().unwrap().wait().unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.process.as_ref().unwrap().id() as i32), signal).unwrap();
    }

    pub fn url(&self) -> String {
        format!("ldap://127.0.0.1:{}", self.port)
    }

    pub fn socket(&self) -> String {
        format!("ldapi://{}", self.path("socket").to_string_lossy().replace('/', "%2F"))
    }

    /// Waits until a replica has the top entry.
    pub fn await_seed(&self) {
        let search = format!("ldapsearch -x -H {} -b {SUFFIX}", self.url());
        wait_until("replication", || self.shell(&search).status == 0);
    }

    /// `ldapsearch` in the print tree, as another system's client would.
    pub fn search(&self, arguments: &str) -> String {
        let bind = format!("-x -H {} -D {TREE} -w {PASSWORD}", self.url());
        self.shell(&format!("ldapsearch -LLL -o ldif-wrap=no {bind} -b {TREE} {arguments}")).stdout
    }

    #[track_caller]
    pub fn await_entry(&self, arguments: &str, wanted: &str) -> String {
        wait_for(&format!("{wanted:?} from ldapsearch {arguments}"), || {
            Some(self.search(arguments)).filter(|found| found.contains(wanted))
        })
    }

    /// As the administrator.
    #[track_caller]
    pub fn modify(&self, ldif: &str) {
        self.ldapmodify(&format!("-x -D cn=admin,{SUFFIX} -w admin-secret"), ldif);
    }

    #[track_caller]
    pub fn reconfigure(&self, ldif: &str) {
        self.ldapmodify("-Y EXTERNAL", ldif);
    }

    #[track_caller]
    fn ldapmodify(&self, bind: &str, ldif: &str) {
        fs::write(self.path("input"), ldif).unwrap();
        self.shell(&format!("ldapmodify -a -f input -H {} {bind}", self.socket())).succeeded(ldif);
    }

    /// The configuration and the data, with the time of each entry's last change.
    pub fn dump(&self) -> String {
        self.shell("for n in 0 1; do /usr/sbin/slapcat -o ldif-wrap=no -F config -n $n; done")
            .succeeded("slapcat")
    }
}

impl Drop for Slapd {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill().and_then(|()| process.wait());
        }
    }
}

#[track_caller]
pub fn prepare(replicas: &[&Slapd]) {
    let hosts: Vec<_> = replicas.iter().map(|slapd| slapd.socket()).collect();
    Service::unstarted("")
        .ok(&format!("mkprtldap -s {ADMIN} -w {PASSWORD} -h {}", hosts.join(",")));
}

#[track_caller]
pub fn join(machine: &Service, replicas: &[&Slapd]) {
    let hosts: Vec<_> = replicas.iter().map(|slapd| slapd.url()).collect();
    machine.ok(&format!("mkprtldap -c -w {PASSWORD} -h {}", hosts.join(",")));
}

/// A machine that uses the directory, and whose scheduler does not run yet.
#[track_caller]
pub fn machine(replicas: &[&Slapd], settings: &str) -> Service {
    let machine = Service::unstarted(settings);
    join(&machine, replicas);
    machine
}
