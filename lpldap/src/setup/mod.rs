//! `mkprtldap`.

mod client;
mod server;
mod slapd;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::{ArgMatches, CommandFactory, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};

use crate::address::{LDAP_PORT, LOCAL_SOCKET, Server};
use crate::config::{Password, Tls};
use crate::connection::Connection;
use crate::dslp::TIMEOUT;
use crate::failure::Outcome;
use crate::tree::Tree;

/// Prepares an LDAP directory for printing, or has this machine use one
///
/// A password that is given neither as an argument nor in a file is asked for.
#[derive(Parser)]
#[command(after_help = "Example:\n  mkprtldap -s -a cn=admin,dc=example,dc=com\n  \
    mkprtldap -c -h ldaps://ldap1.example.com -h ldaps://ldap2.example.com")]
pub struct Mkprtldap {
    /// Prepare the directory: its schema, access rules and print tree
    #[arg(short = 's', conflicts_with = "client")]
    server: bool,
    /// Have this machine use the directory
    #[arg(short = 'c')]
    client: bool,
    /// HOST[:PORT], or an ldap://, ldaps:// or ldapi:// URL, for each replica [with -s: ldapi:///]
    #[arg(short = 'h', value_name = "SERVERS")]
    hosts: Vec<String>,
    /// With -s: the directory's administrator; on ldapi:// it may be left out, for you
    #[arg(short = 'a', value_name = "DN", conflicts_with = "client")]
    administrator: Option<String>,
    /// The administrator's password; other users can see it with ps
    #[arg(short = 'p', value_name = "PASSWORD", requires = "administrator")]
    admin_password: Option<String>,
    /// A file whose first line is the administrator's password; - is standard input
    #[arg(
        long,
        value_name = "FILE",
        requires = "administrator",
        conflicts_with = "admin_password"
    )]
    admin_password_file: Option<PathBuf>,
    /// The password of the print tree; other users can see it with ps
    #[arg(short = 'w', value_name = "PASSWORD")]
    password: Option<String>,
    /// A file whose first line is the password of the print tree; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "password")]
    password_file: Option<PathBuf>,
    /// The node that holds cn=aixdata, or the whole DN of ou=print [default: search for it]
    #[arg(short = 'd', value_name = "DN")]
    node: Option<String>,
    /// With -s: make a new tree even if the directory has one elsewhere
    #[arg(short = 'f', conflicts_with = "client")]
    force: bool,
    /// With -c: go back to the previous configuration
    #[arg(short = 'U', conflicts_with = "server")]
    undo: bool,
    /// Require TLS on ldap:// connections
    #[arg(long)]
    starttls: bool,
    /// Certificates to trust beside the system's, in PEM
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    #[arg(hide = true)]
    operands: Vec<String>,
}

/// The options that `mkprtldap -s` and `mkprtldap -c` share.
struct Target {
    servers: Vec<Server>,
    tls: Tls,
    tree: Option<Tree>,
    password: Password,
}

impl Target {
    /// Warns before any password goes out.
    fn open(&self, server: &Server, console: &mut Console) -> Outcome<Connection> {
        let connection = self.open_again(server)?;
        connection.cleartext_warning().inspect(|warning| console.warn(warning));
        Ok(connection)
    }

    fn open_again(&self, server: &Server) -> Outcome<Connection> {
        Connection::open(server, &self.tls, TIMEOUT)
    }
}

fn naming_contexts(connection: &mut Connection) -> Outcome<Vec<String>> {
    let root = connection.read("", &["namingContexts"])?.unwrap_or_default();
    Ok(root.values("namingContexts").to_vec())
}

fn password(
    given: Option<&str>,
    file: Option<&Path>,
    whose: &str,
    flags: &str,
) -> Result<Password> {
    let text = match (given, file) {
        (Some(text), _) => text.to_owned(),
        (_, Some(path)) => {
            let content = decode::normalise(&decode::read_limited(path)?);
            decode::lossy(&content).lines().next().unwrap_or_default().to_owned()
        }
        _ if std::io::stdin().is_terminal() => {
            rpassword::prompt_password(format!("Password of {whose}: "))
                .on_file("read the password from", Path::new("/dev/tty"))?
        }
        _ => {
            let remedy = format!("Give {flags}, or run this on a terminal.");
            return Err(Problem::new(format!("The password of {whose} is missing."), remedy));
        }
    };
    Password::new(&text)
}

impl Mkprtldap {
    fn target(&self, paths: &Paths) -> Result<Target> {
        let mut servers = Server::parse_list(&self.hosts.join(" "), LDAP_PORT)?;
        if servers.is_empty() && self.client {
            return Err(Problem::new("No directory server is named.", "Give -h HOST."));
        } else if servers.is_empty() {
            servers.push(Server::Socket(paths.join(&LOCAL_SOCKET[1..]).to_string_lossy().into()));
        }
        let tree = self.node.as_deref().map(Tree::at).transpose()?;
        let ca_file =
            self.ca_file.as_ref().map(|path| std::path::absolute(path).on_file("find", path));
        let tls = Tls { starttls: self.starttls, ca_file: ca_file.transpose()? };
        let (given, file) = (self.password.as_deref(), self.password_file.as_deref());
        let password = password(given, file, "the print tree", "-w or --password-file")?;
        if password.reveal() != password.reveal().trim() {
            let cause = "The password starts or ends with a blank, which system.print cannot hold.";
            return Err(Problem::new(cause, "Choose another."));
        }
        Ok(Target { servers, tls, tree, password })
    }

    fn login(&self) -> Result<Option<(String, Password)>> {
        let Some(dn) = &self.administrator else { return Ok(None) };
        let (given, file) = (self.admin_password.as_deref(), self.admin_password_file.as_deref());
        Ok(Some((dn.clone(), password(given, file, dn, "-p or --admin-password-file")?)))
    }
}

impl Run for Mkprtldap {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let paths = Paths::from_environment()?;
        match &self.operands[..] {
            [] if self.undo => client::undo(&paths, console),
            [] if self.client => client::configure(&self.target(&paths)?, &paths, console),
            [] if self.server => {
                let login = self.login()?;
                server::prepare(&self.target(&paths)?, login, self.force, console)
                    .map_err(|failure| failure.problem)
            }
            [] => Err(Problem::new("Nothing to do.", "Give -s or -c; see mkprtldap --help.")),
            [question] if question == "?" => {
                console
                    .line(Self::command().name("mkprtldap").disable_help_flag(true).render_help());
                Ok(())
            }
            // It is not shown, since it may be the second word of a password.
            _ => Err(Problem::new(
                "There is an argument without a flag.",
                "Quote values that hold blanks.",
            )),
        }
    }
}
