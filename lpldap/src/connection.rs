//! One connection to one server. Only this module calls ldap3, whose runtime lives no longer
//! than the connection and runs on the calling thread.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt::Display;
use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::os::unix::net::UnixStream;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::time::Duration;

pub use ldap3::Scope;
use ldap3::controls::{Control, ControlType, PagedResults};
use ldap3::exop::PasswordModify;
use ldap3::{LdapConn, LdapConnSettings, LdapError, LdapResult, Mod, SearchEntry, StdStream};
use liblp::problem::describe;
use liblp::{Problem, wire};
use lpsystem::net::tls::{self, Trust};

use crate::address::{Address, Server};
use crate::config::{Password, Tls};
use crate::entry::Entry;
use crate::failure::{Failure, Kind, Outcome, Tolerate};

pub const EVERYTHING: &str = "(objectClass=*)";
const PAGE_SIZE: i32 = 500;
/// Bounds a listing at a million entries.
const MOST_PAGES: usize = 2000;

/// An open connection to one directory server.
pub struct Connection {
    ldap: LdapConn,
    server: Server,
    timeout: Duration,
    /// It goes to another host without TLS.
    is_cleartext: bool,
}

/// ldap3 panics on malformed answers, and a panic would end the scheduler.
fn catch_panic<T>(call: impl FnOnce() -> Result<T, LdapError>) -> Result<T, LdapError> {
    thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if IS_INSIDE.get() {
            } else {
                usual(panic)
            }
        }));
    });
    IS_INSIDE.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    IS_INSIDE.set(false);
    result.unwrap_or_else(|_| Err(io::Error::other("its answer is not LDAP").into()))
}

fn failure(server: &Server, doing: &str, error: LdapError) -> Failure {
    let unreachable = |why: &dyn Display, remedy: &str| {
        let cause = format!("Can't reach the directory at {server}: {why}.");
        Kind::Unreachable.because(Problem::new(cause, remedy))
    };
    if let LdapError::Io { source } = &error
        && let Some(failure) = tls::Failure::of(source)
    {
        let remedy = match (&failure, failure.remedy()) {
            (tls::Failure::Untrusted { .. }, _) => {
                "Use the name in its certificate, and give that or its issuer to mkprtldap --ca-file.".into()
            }
            (_, Some(remedy)) => format!("To use this server, {remedy}."),
            (_, None) => "See the server's log.".into(),
        };
        return unreachable(&failure, &remedy);
    }
    let why = match error {
        LdapError::LdapResult { result } => return refusal(server, doing, &result),
        LdapError::Io { source } => describe(&source),
        LdapError::Timeout { .. } => "it does not answer".into(),
        LdapError::OpSend { .. } | LdapError::ResultRecv { .. } | LdapError::EndOfStream => {
            "it hung up, or does not speak LDAP there".into()
        }
        other => other.to_string(),
    };
    unreachable(&why, "Check the address, and that the server runs.")
}

fn refusal(server: &Server, doing: &str, result: &LdapResult) -> Failure {
    let (kind, remedy) = Kind::of_code(result.rc);
    // ldap3 words it as `rc=49 (invalidCredentials), dn: ...`.
    let worded = result.to_string();
    let name = worded.split(['(', ')']).nth(1).unwrap_or("error");
    let detail = liblp::Text::cleaned(&result.text, 200);
    let detail = if detail.is_empty() { String::new() } else { format!(" ({detail})") };
    kind.because(Problem::new(format!("Can't {doing} at {server}: {name}{detail}."), remedy))
}

fn dial(address: &Address, timeout: Duration) -> io::Result<TcpStream> {
    let mut dialled = Err(io::Error::other("the host has no address"));
    for candidate in (address.host.as_str(), address.port).to_socket_addrs()? {
        dialled = dialled.or_else(|_| TcpStream::connect_timeout(&candidate, timeout));
    }
    dialled.and_then(|stream| stream.set_nodelay(true).map(|()| stream))
}

fn entry(found: ldap3::ResultEntry) -> Entry {
    let found = SearchEntry::construct(found);
    let entry = Entry::new(found.dn);
    found.attrs.into_iter().fold(entry, |entry, (name, values)| entry.with(&name, values))
}

fn next_page(controls: &[Control]) -> Option<Vec<u8>> {
    let paging =
        controls.iter().find(|control| matches!(control.0, Some(ControlType::PagedResults)));
    Some(paging?.1.parse::<PagedResults>().cookie).filter(|cookie| !cookie.is_empty())
}

fn as_set(values: &[String]) -> HashSet<&str> {
    values.iter().map(String::as_str).collect()
}

impl Connection {
    /// `timeout` is for connecting, and then for each answer.
    pub fn open(server: &Server, tls: &Tls, timeout: Duration) -> Outcome<Self> {
        let fail = |error: LdapError| failure(server, "start TLS", error);
        let mut settings = LdapConnSettings::new().set_conn_timeout(timeout);
        let (stream, is_cleartext) = match server {
            Server::Socket(path) => {
                let stream = wire::with_short_path(path.as_ref(), |path| UnixStream::connect(path));
                (StdStream::Unix(stream.map_err(|error| fail(error.into()))?), false)
            }
            Server::Plain(address) | Server::Tls(address) => {
                let is_secure = tls.starttls || matches!(server, Server::Tls(_));
                if is_secure {
                    let config = Trust::system_and(tls.ca_file.as_deref())?.into_config();
                    let config = config.map_err(|error| fail(error.into()))?;
                    settings = settings.set_config(config).set_starttls(tls.starttls);
                }
                let stream = dial(address, timeout).map_err(|error| fail(error.into()))?;
                let is_local = stream.peer_addr().is_ok_and(|peer| peer.ip().is_loopback());
                (StdStream::Tcp(stream), !is_secure && !is_local)
            }
        };
        let settings = settings.set_std_stream(stream);
        let ldap =
            catch_panic(|| LdapConn::with_settings(settings, &server.to_string())).map_err(fail)?;
        Ok(Self { ldap, server: server.clone(), timeout, is_cleartext })
    }

    pub fn server(&self) -> &Server {
        &self.server
    }

    /// A warning if a password would cross the network unencrypted.
    pub fn cleartext_warning(&self) -> Option<Problem> {
        self.is_cleartext.then(|| {
            let cause = format!("The password goes to {} in the clear.", self.server);
            Problem::new(cause, "Give mkprtldap an ldaps:// URL, or --starttls.")
        })
    }

    fn call<T>(
        &mut self,
        verb: &str,
        dn: &str,
        call: impl FnOnce(&mut LdapConn) -> Result<T, LdapError>,
    ) -> Outcome<T> {
        let ldap = self.ldap.with_timeout(self.timeout);
        catch_panic(|| call(ldap))
            .map_err(|error| failure(&self.server, &format!("{verb} \"{dn}\""), error))
    }

    pub fn bind(&mut self, dn: &str, password: &Password) -> Outcome<()> {
        self.call("bind as", dn, |ldap| {
            ldap.simple_bind(dn, password.reveal())?.success().map(drop)
        })
    }

    /// Binds as the user of this process, on an `ldapi://` socket.
    pub fn bind_as_caller(&mut self) -> Outcome<()> {
        self.call("bind with", "EXTERNAL", |ldap| ldap.sasl_external_bind()?.success().map(drop))
    }

    /// Pages (RFC 2696) only past the server's size limit, since OpenLDAP answers a paged search
    /// by going through the whole database.
    pub fn search(
        &mut self,
        base: &str,
        scope: Scope,
        filter: &str,
        wanted: &[&str],
    ) -> Outcome<Vec<Entry>> {
        let mut page = |cookie: Option<Vec<u8>>| {
            self.call("search", base, |ldap| {
                if let Some(cookie) = cookie {
                    ldap.with_controls(PagedResults { size: PAGE_SIZE, cookie });
                }
                let (found, result) = ldap.search(base, scope, filter, wanted)?.success()?;
                Ok((found.into_iter().map(entry).collect::<Vec<_>>(), next_page(&result.ctrls)))
            })
        };
        if let Some((entries, _)) = page(None).tolerate(Kind::TooMany)? {
            return Ok(entries);
        }
        let (mut entries, mut cookie) = (Vec::new(), Some(Vec::new()));
        for _ in 0..MOST_PAGES {
            let more;
            (more, cookie) = page(cookie)?;
            entries.extend(more);
            if cookie.is_none() {
                return Ok(entries);
            }
        }
        let cause = format!("The listing of \"{base}\" at {} does not end.", self.server);
        Err(Problem::new(cause, "Keep it under a million entries.").into())
    }

    /// Reads one entry. If `wanted` is empty, it gets all the ordinary attributes.
    pub fn read(&mut self, dn: &str, wanted: &[&str]) -> Outcome<Option<Entry>> {
        let found = self.search(dn, Scope::Base, EVERYTHING, wanted).tolerate(Kind::Missing)?;
        Ok(found.and_then(|mut entries| entries.pop()))
    }

    pub fn add(&mut self, entry: &Entry) -> Outcome<()> {
        let filled = entry.attributes().filter(|(_, values)| !values.is_empty());
        let attributes = filled.map(|(name, values)| (name, as_set(values))).collect();
        self.call("add", &entry.dn, |ldap| ldap.add(&entry.dn, attributes)?.success().map(drop))
    }

    fn modify(&mut self, dn: &str, changes: Vec<Mod<&str>>) -> Outcome<()> {
        if changes.is_empty() {
            return Ok(());
        }
        self.call("change", dn, |ldap| ldap.modify(dn, changes)?.success().map(drop))
    }

    pub fn replace(&mut self, changes: &Entry) -> Outcome<()> {
        self.modify(&changes.dn, changes.attributes().flat_map(replacement).collect())
    }

    /// Like [`Self::replace`], but fails with a conflict if someone has meanwhile removed a value
    /// of `old`. Values that others have added stay.
    pub fn replace_if_unchanged(&mut self, old: &Entry, changes: &Entry) -> Outcome<()> {
        let steps = changes.attributes().flat_map(|(name, values)| {
            let had = old.values(name);
            let removal = (!had.is_empty()).then(|| Mod::Delete(name, as_set(had)));
            removal.into_iter().chain(additions((name, values)))
        });
        self.modify(&changes.dn, steps.collect())
    }

    pub fn extend(&mut self, more: &Entry) -> Outcome<()> {
        self.modify(&more.dn, more.attributes().flat_map(additions).collect())
    }

    pub fn delete(&mut self, dn: &str) -> Outcome<()> {
        self.call("delete", dn, |ldap| ldap.delete(dn)?.success().map(drop))
    }

    /// The server hashes it in its own way (RFC 3062).
    pub fn set_password(&mut self, dn: &str, password: &Password) -> Outcome<()> {
        let change =
            PasswordModify { user_id: Some(dn), old_pass: None, new_pass: Some(password.reveal()) };
        self.call("set the password of", dn, |ldap| ldap.extended(change)?.success().map(drop))
    }

    /// Fails as a change to the entry would, and changes nothing.
    pub fn check_writable(&mut self, dn: &str) -> Outcome<()> {
        let absent = Mod::Delete("description", HashSet::from(["no entry has this value"]));
        self.modify(dn, vec![absent]).tolerate(Kind::Conflict).map(drop)
    }
}

/// One step for each value, because a set would lose their order.
fn additions<'a>((name, values): (&'a str, &'a [String])) -> impl Iterator<Item = Mod<&'a str>> {
    values.iter().map(move |value| Mod::Add(name, HashSet::from([value.as_str()])))
}

fn replacement<'a>((name, values): (&'a str, &'a [String])) -> impl Iterator<Item = Mod<&'a str>> {
    let (first, rest) = values.split_at(values.len().min(1));
    [Mod::Replace(name, as_set(first))].into_iter().chain(additions((name, rest)))
}
