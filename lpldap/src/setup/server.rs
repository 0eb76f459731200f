//! `mkprtldap -s`. Each step looks before it writes, so a second run changes nothing.

use std::time::{Duration, Instant};

use liblp::Problem;
use liblp::console::Console;
use liblp::name::join;

use super::slapd::Needs;
use super::{Target, naming_contexts};
use crate::address::Server;
use crate::config::Password;
use crate::connection::{Connection, Scope};
use crate::entry::Entry;
use crate::failure::{Kind, Outcome, Tolerate};
use crate::replicas::summary;
use crate::tree::{self, Branch, Tree};

/// How long the tree may take to reach the other servers, before they get one of their own.
const REPLICATION_TIMEOUT: Duration = Duration::from_secs(15);
/// The exit status when the printed LDIF has yet to be applied.
const UNFINISHED: u8 = 2;

struct Preparation<'a> {
    target: &'a Target,
    tree: Tree,
    console: &'a mut Console,
    has_changed: bool,
}

pub fn prepare(
    target: &Target,
    login: Option<(String, Password)>,
    force: bool,
    console: &mut Console,
) -> Outcome<()> {
    let mut connections = Vec::new();
    for server in &target.servers {
        if login.is_none() && !matches!(server, Server::Socket(_)) {
            let cause = format!("No administrator is named for {server}.");
            return Err(Problem::new(cause, "Give -a DN.").into());
        }
        let mut connection = target.open(server, console)?;
        match &login {
            Some((dn, password)) => connection.bind(dn, password)?,
            None => connection.bind_as_caller()?,
        }
        connections.push(connection);
    }
    let administrator = login.as_ref().map_or("", |(dn, _)| dn);
    let tree = choose_tree(&mut connections[0], target.tree.as_ref(), administrator, force)?;
    if target.tree.as_ref().is_some_and(|named| !tree::is_within(named.root(), tree.root())) {
        let cause = format!("The directory has \"{}\" already, which is used.", tree.container());
        console.warn(&Problem::new(cause, "For a second tree, give -f."));
    }
    let mut work = Preparation { target, tree, console, has_changed: false };
    // A replica must have the schema before the entries reach it.
    let configured: Vec<_> =
        connections.iter_mut().map(|it| work.configure(it)).collect::<Outcome<_>>()?;
    work.create_tree_everywhere(&mut connections)?;
    let mut is_finished = true;
    for (connection, needs) in connections.iter_mut().zip(configured) {
        is_finished &= work.print_remaining_ldif(connection, needs)?;
    }
    let Preparation { tree, has_changed, .. } = work;
    match (is_finished, has_changed) {
        (false, _) => console.set_status(UNFINISHED),
        (_, true) => console.line(format_args!("The directory is ready: {}", tree.root())),
        (_, false) => {
            console.line(format_args!("The directory was ready already: {}", tree.root()))
        }
    }
    Ok(())
}

fn choose_tree(
    connection: &mut Connection,
    named: Option<&Tree>,
    administrator: &str,
    force: bool,
) -> Outcome<Tree> {
    let suffixes = naming_contexts(connection)?;
    let mut present = Vec::new();
    for suffix in suffixes.iter().filter(|_| !force) {
        let found = connection.search(suffix, Scope::Subtree, "(cn=aixdata)", &["cn"]);
        let found = found.tolerate(Kind::Missing)?.unwrap_or_default().into_iter();
        let containers = found.filter(|it| tree::comparable(&it.dn).starts_with("cn=aixdata"));
        present.extend(containers.flat_map(|container| Tree::at(&container.dn)));
    }
    let is_named =
        |tree: &&Tree| named.is_some_and(|named| tree::is_within(named.root(), tree.root()));
    if let Some(tree) = present.iter().find(is_named).or(present.first()) {
        return Ok(tree.clone());
    }
    let suffix = (suffixes.iter().find(|suffix| tree::comparable(suffix) == "cn=aixdata"))
        .or(suffixes.iter().find(|suffix| tree::is_within(administrator, suffix)))
        .or(suffixes.first().filter(|_| suffixes.len() == 1));
    let tree =
        named.cloned().or(suffix.and_then(|suffix| Tree::at(suffix).ok())).ok_or_else(|| {
            let cause =
                format!("It is not clear where the print tree belongs at {}.", connection.server());
            Problem::new(
                cause,
                format!("Give -d and a node under one of: {}", join(&suffixes, "; ")),
            )
        })?;
    let is_suffix =
        suffixes.iter().any(|it| tree::comparable(it) == tree::comparable(tree.container()));
    let node = tree::parent(tree.container()).unwrap_or(tree.container());
    if !is_suffix && connection.read(node, &["objectClass"])?.is_none() {
        let cause = format!("There is no node \"{node}\" at {}.", connection.server());
        return Err(Problem::new(cause, "Add it, or name one that exists with -d.").into());
    }
    Ok(tree)
}

impl Preparation<'_> {
    /// Progress goes to standard error, so that standard output can be the LDIF alone.
    fn note(&mut self, server: &Server, deed: &str) {
        self.console.remark(format_args!("{server}: {deed}"));
        self.has_changed = true;
    }

    /// Returns what is left to do, or `None` if the configuration could not even be read.
    fn configure(&mut self, connection: &mut Connection) -> Outcome<Option<Needs>> {
        let left = self.configure_through(connection)?;
        if left.as_ref().is_some_and(Needs::is_empty)
            || !matches!(connection.server(), Server::Socket(_))
        {
            return Ok(left);
        }
        // Debian gives cn=config to root on the socket, and not to the administrator.
        let mut own = self.target.open_again(connection.server())?;
        if own.bind_as_caller().is_err() {
            return Ok(left);
        }
        Ok(self.configure_through(&mut own)?.or(left))
    }

    fn configure_through(&mut self, connection: &mut Connection) -> Outcome<Option<Needs>> {
        let Some(needs) = Needs::read(connection, &self.tree)? else { return Ok(None) };
        let met = needs.apply(connection).tolerate(Kind::Denied).tolerate(Kind::ReadOnly)?;
        let Some(done) = met.flatten() else { return Ok(Some(needs)) };
        done.iter().for_each(|deed| self.note(connection.server(), deed));
        Ok(Some(Needs::default()))
    }

    fn entries(&self) -> Vec<Entry> {
        let unit = |dn: &str, name| {
            Entry::new(dn).with("objectClass", ["organizationalUnit"]).with("ou", [name])
        };
        let container = Entry::new(self.tree.container())
            .with("objectClass", ["applicationProcess"])
            .with("cn", ["aixdata"]);
        let branches = Branch::ALL.map(|branch| unit(&self.tree.branch(branch), branch.unit()));
        [container, unit(self.tree.root(), "print")].into_iter().chain(branches).collect()
    }

    /// A connection bound as the print DN, if that has the password.
    fn bound(&self, server: &Server) -> Outcome<Option<Connection>> {
        let mut connection = self.target.open_again(server)?;
        let bound = connection.bind(self.tree.root(), &self.target.password);
        Ok(bound.tolerate(Kind::NotBound)?.map(|()| connection))
    }

    fn create_tree(&mut self, connection: &mut Connection) -> Outcome<()> {
        for entry in self.entries() {
            if connection.read(&entry.dn, &["objectClass"])?.is_none()
                && connection.add(&entry).tolerate(Kind::Conflict)?.is_some()
            {
                self.note(connection.server(), &format!("added {}", entry.dn));
            }
        }
        if self.bound(connection.server())?.is_none() {
            connection.set_password(self.tree.root(), &self.target.password)?;
            self.note(connection.server(), &format!("set the password of {}", self.tree.root()));
        }
        Ok(())
    }

    /// Writes to one server and lets replication do the rest, where there is any.
    fn create_tree_everywhere(&mut self, connections: &mut [Connection]) -> Outcome<()> {
        let mut refusals = Vec::new();
        for connection in connections.iter_mut() {
            match self.create_tree(connection) {
                Err(failure) if failure.kind == Kind::ReadOnly => refusals.push(failure),
                Err(mut failure) if failure.kind == Kind::Denied => {
                    failure.problem.remedy =
                        "Run it again with -a and that suffix's administrator.".into();
                    return Err(failure);
                }
                planted => {
                    planted?;
                    break;
                }
            }
        }
        if refusals.len() == connections.len() {
            return Err(summary(&refusals));
        }
        let deadline = Instant::now() + REPLICATION_TIMEOUT;
        let others =
            connections.iter_mut().enumerate().filter(|(index, _)| *index != refusals.len());
        for (_, connection) in others {
            while self.bound(connection.server())?.is_none() && Instant::now() < deadline {
                std::thread::sleep(Duration::from_millis(100));
            }
            if self.create_tree(connection).tolerate(Kind::ReadOnly)?.is_none() {
                let cause = format!("The print tree has not reached {} yet.", connection.server());
                self.console.warn(&Problem::new(cause, "Check its replication."));
            }
        }
        Ok(())
    }

    /// Whether the access rules are in force: the print DN may write, and anonymous clients see
    /// nothing.
    fn has_rules(&self, server: &Server) -> Outcome<bool> {
        let Some(mut bound) = self.bound(server)? else { return Ok(false) };
        let queues = self.tree.branch(Branch::Queues);
        let may_write = bound.check_writable(&queues).tolerate(Kind::ReadOnly).is_ok();
        let is_open = matches!(self.target.open_again(server)?.read(&queues, &["ou"]), Ok(Some(_)));
        Ok(may_write && !is_open && bound.read(&queues, &["ou"])?.is_some())
    }

    /// Prints what someone with more rights must do. Returns true if that is nothing.
    fn print_remaining_ldif(
        &mut self,
        connection: &mut Connection,
        left: Option<Needs>,
    ) -> Outcome<bool> {
        let server = connection.server().clone();
        let needs = match left {
            Some(needs) => needs,
            None => Needs::infer(connection, &self.tree, self.has_rules(&server)?)?,
        };
        if needs.is_empty() {
            return Ok(true);
        }
        let socket = if matches!(server, Server::Socket(_)) {
            server.to_string()
        } else {
            "ldapi:///".into()
        };
        let command = format!("ldapmodify -Y EXTERNAL -H {socket} -f FILE");
        self.console.line(format_args!(
            "# For {server}. Save this as FILE, and as root on that host run:\n#   {command}\n"
        ));
        needs.write_ldif(self.console);
        self.console.fail(&Problem::new(
            format!("You may not change cn=config at {server}, so it is not ready."),
            format!("Have root on that host apply the LDIF on standard output: {command}"),
        ));
        Ok(false)
    }
}
