//! `etc/ldapsvc/server.print` and `system.print`.

use std::path::PathBuf;
use std::{fmt, io};

use liblp::name::join;
use liblp::paths::Paths;
use liblp::{Problem, Result, decode};

use crate::address::{LDAP_PORT, Server};
use crate::tree::Tree;

pub const SERVER_FILE: &str = "etc/ldapsvc/server.print";
pub const PASSWORD_FILE: &str = "etc/ldapsvc/system.print";

/// Never empty, since a bind with an empty password is anonymous and succeeds (RFC 4513, 5.1.2).
#[derive(Clone, PartialEq, Eq)]
pub struct Password(String);

impl Password {
    pub fn new(text: &str) -> Result<Self> {
        if text.is_empty() || text.contains(char::is_control) {
            let cause = "The password is empty, or holds a control character.";
            return Err(Problem::new(cause, "Give one line of text."));
        }
        Ok(Self(text.into()))
    }

    pub(crate) fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("(hidden)")
    }
}

/// The TLS settings for connections to the directory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tls {
    /// Whether `ldap://` connections must change to TLS.
    pub starttls: bool,
    /// Certificates to trust beside the system's.
    pub ca_file: Option<PathBuf>,
}

/// Which directory this machine uses, and how it binds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    /// Never empty.
    pub servers: Vec<Server>,
    pub tree: Tree,
    pub tls: Tls,
    /// None for a user who may not read it, and who then binds anonymously.
    pub password: Option<Password>,
}

/// The lines of a `KEY=value` file. No message quotes one, since it may be a password.
fn assignments(file: &[u8], name: &str) -> Result<Vec<(String, String)>> {
    let assignment = |(number, line)| {
        let line = decode::lossy(line);
        let (key, value) = line.split_once('=').ok_or_else(|| {
            Problem::new(format!("{name}, line {number}: there is no =."), "Write KEY=value.")
        })?;
        Ok((key.trim().to_ascii_uppercase(), value.trim().to_owned()))
    };
    decode::content_lines(&decode::normalise(file)).map(assignment).collect()
}

fn last<'a>(assignments: &'a [(String, String)], wanted: &str) -> Option<&'a str> {
    let found = assignments.iter().rfind(|(key, _)| key == wanted);
    found.map(|(_, value)| value.as_str()).filter(|value| !value.is_empty())
}

impl Config {
    /// `None` on a machine without a directory.
    pub fn read(paths: &Paths) -> Result<Option<Self>> {
        let (servers, password) = (paths.join(SERVER_FILE), paths.join(PASSWORD_FILE));
        if !servers.exists() {
            return Ok(None);
        }
        let password = match std::fs::File::open(&password) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => None,
            _ => Some(decode::read_limited(&password)?),
        };
        Self::parse(&decode::read_limited(&servers)?, password.as_deref()).map(Some)
    }

    pub fn parse(server_file: &[u8], password_file: Option<&[u8]>) -> Result<Self> {
        let password = password_file.map(|file| {
            let lines = assignments(file, "system.print")?;
            Password::new(last(&lines, "PRINTBINDPASSWD").unwrap_or_default()).map_err(|_| {
                Problem::new("system.print has no usable PRINTBINDPASSWD.", "Run mkprtldap -c.")
            })
        });
        let lines = assignments(server_file, "server.print")?;
        let config = Self::from_lines(&lines).map_err(|problem| problem.at("server.print"))?;
        Ok(Self { password: password.transpose()?, ..config })
    }

    fn from_lines(lines: &[(String, String)]) -> Result<Self> {
        const KEYS: [&str; 5] = ["PRINTSERVER", "LDAPPORT", "PRINTBINDDN", "STARTTLS", "CAFILE"];
        // A misspelt STARTTLS would otherwise send the password in the clear.
        if let Some((key, _)) = lines.iter().find(|(key, _)| !KEYS.contains(&key.as_str())) {
            return Err(Problem::bad_value("key", key, format!("Use {}.", KEYS.join(", "))));
        }
        let port = last(lines, "LDAPPORT").map_or(Ok(LDAP_PORT), |text| {
            let port = text.parse().ok().filter(|port| *port > 0);
            port.ok_or_else(|| Problem::bad_value("LDAPPORT", text, "Give 1 to 65535."))
        })?;
        let lists = lines.iter().filter(|(key, _)| key == "PRINTSERVER").map(|(_, list)| list);
        let servers = Server::parse_list(&join(lists, " "), port)?;
        if servers.is_empty() {
            return Err(Problem::new("There is no PRINTSERVER.", "Run mkprtldap -c."));
        }
        let starttls = match last(lines, "STARTTLS").map(str::to_ascii_lowercase).as_deref() {
            None | Some("no" | "false") => false,
            Some("yes" | "true") => true,
            Some(other) => return Err(Problem::bad_value("STARTTLS", other, "Use yes or no.")),
        };
        Ok(Self {
            servers,
            tree: Tree::at(last(lines, "PRINTBINDDN").unwrap_or_default())?,
            tls: Tls { starttls, ca_file: last(lines, "CAFILE").map(Into::into) },
            password: None,
        })
    }

    pub fn server_file(&self) -> String {
        let (servers, port) = match &self.servers[..] {
            [Server::Plain(address)] => (address.host.clone(), address.port),
            servers => (join(servers, " "), LDAP_PORT),
        };
        let mut file = format!("PRINTSERVER={servers}\nLDAPPORT={port}\n");
        file += &format!("PRINTBINDDN={}\n", self.tree.root());
        file.extend(self.tls.starttls.then_some("STARTTLS=yes\n"));
        file.extend(self.tls.ca_file.iter().map(|path| format!("CAFILE={}\n", path.display())));
        file
    }

    pub fn password_file(&self) -> String {
        format!("PRINTBINDPASSWD={}\n", self.password.as_ref().map_or("", Password::reveal))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const FILE: &str = "PRINTSERVER=dir\nLDAPPORT=1389\nPRINTBINDDN=ou=print,cn=aixdata,o=é\n";

    #[test]
    fn the_files_read_the_same_however_they_were_saved() {
        let by_hand = format!("\u{feff}# note\r\n\r\n{}", FILE.replace('\n', " \r\n"));
        let by_hand = by_hand.replace("LDAPPORT=", "ldapport = ");
        let utf16: Vec<u8> = by_hand.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [FILE.as_bytes(), by_hand.as_bytes(), &utf16] {
            let config = Config::parse(saved, Some(b"PRINTBINDPASSWD=a=b #c\r\n")).unwrap();
            assert_eq!(config.server_file(), FILE);
            assert_eq!(config.password_file(), "PRINTBINDPASSWD=a=b #c\n");
            assert!(!format!("{config:?}").contains("a=b"));
        }
    }

    #[test]
    fn mistakes_are_named_without_showing_the_password() {
        let cause = |file: &str, password: &str| {
            Config::parse(file.as_bytes(), Some(password.as_bytes())).unwrap_err().cause
        };
        assert_eq!(cause(FILE, "secret"), "system.print, line 1: there is no =.");
        assert_eq!(cause(FILE, "PRINTBINDPASSWD="), "system.print has no usable PRINTBINDPASSWD.");
        assert_eq!(cause("STARTLS=yes", ""), "server.print: Bad key \"STARTLS\".");
        assert_eq!(cause("", ""), "server.print: There is no PRINTSERVER.");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_parses_is_written_back_alike(
            file in "PRINTSERVER=(ldaps://)?[a:1, ]{1,5}\n((LDAPPORT|PRINTBINDDN|CAFILE)=[a1=, ]{0,5}\n){0,3}",
        ) {
            if let Ok(config) = Config::parse(file.as_bytes(), None) {
                let again = Config::parse(config.server_file().as_bytes(), None);
                prop_assert_eq!(again, Ok(config));
            }
        }
    }
}
