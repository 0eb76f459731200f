//! `dslpadmin`.

use clap::{ArgAction, ArgGroup, ArgMatches, Parser};
use ldap3::ldap_escape;
use liblp::cli::{self, Run};
use liblp::console::Console;
use liblp::printer::Recovery;
use liblp::ticket::Ticket;
use liblp::{Name, Problem, Result, Text};

use super::{ask, directory, edit_queue, existing, or_exit, unknown};
use crate::address::Address;
use crate::connection::{Connection, Scope};
use crate::entry::Entry;
use crate::failure::{Kind, Outcome, Tolerate};
use crate::features::{Feature, set_features};
use crate::protocol::{Protocol, Transport};
use crate::queue::{check_options, model_name};
use crate::record::Record;
use crate::replicas::Purpose;
use crate::schema::attribute::*;
use crate::schema::class;
use crate::tree::{self, Branch, Tree};

pub const FAILED: u8 = 255;

/// Adds, changes and deletes the directory's queues, printers and network entities
#[derive(Parser)]
#[command(
    after_help = "Example:\n  dslpadmin -q q1 -P hp1 -T PS -l '3rd floor' -L POSTSCRIPT,PCL \\\n    \
    -s hp1net -a hp1.example.com -t HPNP"
)]
#[command(group = ArgGroup::new("named").multiple(true).conflicts_with("deleted"))]
#[command(group = ArgGroup::new("deleted").multiple(true))]
pub struct Admin {
    /// The queue to add or change
    #[arg(short = 'q', value_name = "QUEUE", group = "named")]
    queue: Option<Name>,
    /// Its description
    #[arg(short = 'D', value_name = "TEXT", requires = "queue", value_parser = cli::text())]
    description: Option<Text>,
    /// Its name on its own host [default: QUEUE]
    #[arg(short = 'n', value_name = "NAME", requires = "queue")]
    local_name: Option<Name>,
    /// banner or nobanner; with -P also length=, width=, cpi=, lpi= and stty=
    #[arg(short = 'o', value_name = "OPTIONS", requires = "queue")]
    options: Vec<String>,
    /// Whether a client mails its root when it cannot deliver
    #[arg(short = 'A', value_name = "mail|none", requires = "queue", value_parser = ["mail", "none"], hide_possible_values = true)]
    alert: Option<String>,
    /// After a fault: continue, beginning or wait [default: beginning]
    #[arg(short = 'F', value_name = "RECOVERY", requires = "queue")]
    recovery: Option<Recovery>,

    /// The printer to add or change; with -q, the queue is linked to it
    #[arg(short = 'P', value_name = "PRINTER", group = "named")]
    printer: Option<Name>,
    /// Its terminfo types
    #[arg(short = 'T', value_name = "TYPES", requires = "printer")]
    printer_types: Option<String>,
    /// Its location
    #[arg(short = 'l', value_name = "TEXT", requires = "printer", value_parser = cli::text())]
    location: Option<Text>,
    /// Its languages and facilities, such as POSTSCRIPT,PCL,DUPLEX
    #[arg(short = 'L', value_name = "LIST", requires = "printer")]
    features: Option<String>,
    /// The content types that it takes from the queue [default: simple]
    #[arg(short = 'I', value_name = "TYPES", requires_all = ["queue", "printer"])]
    content_types: Option<String>,
    /// An interface, which each client must have among its models under this file's name
    #[arg(short = 'i', value_name = "SCRIPT", requires_all = ["queue", "printer"], conflicts_with = "model")]
    script: Option<String>,
    /// A model, such as Standard or PS [default: Standard]
    #[arg(short = 'm', value_name = "MODEL", requires_all = ["queue", "printer"])]
    model: Option<Name>,

    /// The network entity to add or change; with -q, it serves the queue, beside any others
    #[arg(short = 's', value_name = "ENTITY", group = "named")]
    system: Option<Name>,
    /// Its host name or IP address, with :PORT if need be [default: ENTITY]
    #[arg(short = 'a', value_name = "ADDRESS", requires = "system")]
    address: Option<String>,
    /// The queue's protocol: BSD (LPD) or HPNP (a raw stream) [default: BSD]
    #[arg(short = 't', value_name = "PROTOCOL", requires_all = ["queue", "system"])]
    protocol: Option<Protocol>,

    /// Unlink a printer from the queue
    #[arg(short = 'u', value_name = "PRINTER", requires = "queue")]
    unlinked_printer: Option<Name>,
    /// Unlink a network entity, or the HOST:PORT of a print server that has gone
    #[arg(short = 'U', value_name = "RDN", requires = "queue")]
    unlinked_object: Option<String>,
    /// Delete a queue
    #[arg(short = 'x', value_name = "QUEUE", group = "deleted")]
    deleted_queue: Option<Name>,
    /// Delete a printer, and its links
    #[arg(short = 'X', value_name = "PRINTER", group = "deleted")]
    deleted_printer: Option<Name>,
    /// Delete a network entity, and its links
    #[arg(short = 'r', value_name = "ENTITY", group = "deleted")]
    deleted_system: Option<Name>,
    /// Show this help
    #[arg(short = 'h', action = ArgAction::Help)]
    usage: Option<bool>,
}

/// The attributes that the flags set, checked before anything is written.
#[derive(Default)]
struct Changes {
    queue: Entry,
    printer: Entry,
    link: Entry,
    system: Entry,
}

fn set_if_given(entry: &mut Entry, attribute: &str, value: Option<impl std::fmt::Display>) {
    if value.is_some() {
        entry.set(attribute, value);
    }
}

impl Admin {
    fn changes(&self) -> Result<Changes> {
        let mut changes = Changes::default();
        let Changes { queue, printer, link, system } = &mut changes;
        self.queue.iter().try_for_each(Name::check_unreserved)?;
        set_if_given(queue, DESCRIPTION, self.description.as_ref());
        set_if_given(queue, LOCAL_NAME, self.local_name.as_ref());
        set_if_given(queue, ALERT, self.alert.as_ref());
        set_if_given(queue, RECOVERY, self.recovery);
        let mut page_options = Vec::new();
        let tickets: Vec<_> = self.options.iter().map(Ticket::parse).collect();
        for word in tickets.iter().flat_map(Ticket::words) {
            match word.0 {
                b"banner" => queue.set(BANNER, ["always"]),
                b"nobanner" => queue.set(BANNER, ["optional"]),
                other => page_options.push(String::from_utf8_lossy(other)),
            }
        }
        if !page_options.is_empty() {
            link.set(OPTIONS, [check_options(&page_options.join(" "))?]);
            if self.printer.is_none() {
                return Err(Problem::illegal_combination("Page options need -q and -P."));
            }
        }
        set_if_given(printer, LOCATION, self.location.as_ref());
        if let Some(list) = &self.printer_types {
            printer.set(PRINTER_TYPE, Name::parse_list(list)?);
        }
        if let Some(list) = &self.features {
            set_features(printer, &Feature::parse_list(list)?);
        }
        if let Some(list) = &self.content_types {
            link.set(CONTENT_TYPES, Name::parse_list(list)?);
        }
        self.script.iter().try_for_each(|script| model_name(script).map(drop))?;
        let model =
            self.model.as_deref().map(|name| if name == "Standard" { "standard" } else { name });
        set_if_given(link, INTERFACE, self.script.as_deref().or(model));
        self.address.iter().try_for_each(|address| Address::parse(address, 1).map(drop))?;
        set_if_given(system, ADDRESS, self.address.as_ref());
        Ok(changes)
    }

    fn configure(
        &self,
        changes: &Changes,
        connection: &mut Connection,
        tree: &Tree,
    ) -> Outcome<()> {
        if let Some(name) = &self.queue {
            self.unlink(name, connection, tree)?;
        }
        if let Some(name) = &self.printer {
            let blank = Entry::new(tree.dn(Branch::Printers, name)).with(NAME, [name]);
            put(
                connection,
                named(blank, &[class::SERVICE, class::PRINTER], name),
                &changes.printer,
            )?;
        }
        if let Some(name) = &self.system {
            let blank = Entry::new(tree.dn(Branch::Systems, name));
            put(connection, named(blank, &[class::SYSTEM], name), &changes.system)?;
        }
        let mut affected = Vec::new();
        if let Some(name) = &self.queue {
            self.configure_queue(name, changes, connection, tree)?;
            affected.push(name.clone());
        }
        for (branch, name, changes) in [
            (Branch::Printers, &self.printer, &changes.printer),
            (Branch::Systems, &self.system, &changes.system),
        ] {
            if let Some(name) = name.as_ref().filter(|_| !changes.is_empty()) {
                affected.extend(queues_using(connection, tree, branch, name)?);
            }
        }
        affected.iter().try_for_each(|queue| summarise(connection, tree, queue))
    }

    fn configure_queue(
        &self,
        name: &Name,
        changes: &Changes,
        connection: &mut Connection,
        tree: &Tree,
    ) -> Outcome<()> {
        put(connection, Record::blank(tree, name).queue, &changes.queue)?;
        let record = existing(connection, tree, name)?;
        edit_queue(connection, &record, |queue| {
            if let Some(system) = self.system.as_ref().filter(|it| !record.queue.has(SYSTEMS, it)) {
                queue
                    .set(SYSTEMS, record.queue.values(SYSTEMS).iter().chain([&system.to_string()]));
            }
            if let Some(protocol) = self.protocol {
                let mut known = record.queue.parsed::<Transport>(PROTOCOLS);
                let kept = known.find(|transport| transport.protocol == protocol);
                queue.set(PROTOCOLS, [kept.unwrap_or(Transport::usual(protocol))]);
            }
        })?;
        self.printer.iter().try_for_each(|printer| {
            let blank = Entry::new(tree::child(&record.queue.dn, printer));
            put(connection, named(blank, &[class::LINK], printer), &changes.link)
        })
    }

    fn unlink(&self, queue: &Name, connection: &mut Connection, tree: &Tree) -> Outcome<()> {
        let object =
            self.unlinked_object.as_deref().map(|rdn| rdn.strip_prefix("cn=").unwrap_or(rdn));
        let printer = self.unlinked_printer.as_deref().map(|name| (name, Some(Branch::Printers)));
        for (name, branch) in printer.into_iter().chain(object.map(|name| (name, None))) {
            let record = existing(connection, tree, queue)?;
            if !cut(connection, &record, branch, name)? {
                let cause = format!("\"{name}\" is not linked to queue \"{queue}\".");
                return Err(Problem::new(cause, "See dslpsearch --json.").into());
            }
        }
        Ok(())
    }

    fn delete(&self, connection: &mut Connection, tree: &Tree) -> Outcome<Vec<Problem>> {
        let others =
            [(Branch::Printers, &self.deleted_printer), (Branch::Systems, &self.deleted_system)];
        let others = || others.iter().filter_map(|(branch, name)| Some((*branch, name.as_ref()?)));
        for (branch, name) in others() {
            connection
                .read(&tree.dn(branch, name), &["cn"])?
                .ok_or_else(|| unknown(branch, name))?;
        }
        let mut warnings = Vec::new();
        if let Some(name) = &self.deleted_queue {
            let record = existing(connection, tree, name)?;
            for entry in record.children.iter().chain([&record.queue]) {
                connection.delete(&entry.dn).tolerate(Kind::Missing)?;
            }
            warnings.extend(record.children_of(class::OFFER).map(|offer| {
                let cause =
                    format!("If server {} runs, it will publish \"{name}\" again.", offer.name());
                Problem::new(cause, format!("Run lpadmin -p {name} -o publish=no there."))
            }));
        }
        for (branch, name) in others() {
            for queue in queues_using(connection, tree, branch, name)? {
                let record = existing(connection, tree, &queue)?;
                cut(connection, &record, Some(branch), name)?;
                summarise(connection, tree, &queue)?;
            }
            connection.delete(&tree.dn(branch, name))?;
        }
        Ok(warnings)
    }

    /// What the flags leave unusable, or without effect.
    fn warnings(
        &self,
        changes: &Changes,
        connection: &mut Connection,
        tree: &Tree,
    ) -> Outcome<Vec<Problem>> {
        let Some(name) = &self.queue else { return Ok(Vec::new()) };
        let record = existing(connection, tree, name)?;
        let warning = if record.routes().is_empty() {
            let cause = format!("Queue \"{name}\" takes no requests until something serves it.");
            Some(Problem::new(cause, "Add a network entity with -s, or publish a printer."))
        } else {
            (record.protocol() == Protocol::Bsd && !changes.link.is_empty()).then(|| {
                let cause = "-I, -i, -m and page options are stored, but count only with -t HPNP.";
                Problem::new(cause, "Set them with lpadmin on the print server.")
            })
        };
        Ok(warning.into_iter().collect())
    }

    fn carry_out(&self, console: &mut Console) -> Outcome<()> {
        let deletes = [&self.deleted_queue, &self.deleted_printer, &self.deleted_system]
            .iter()
            .any(|it| it.is_some());
        if !deletes && [&self.queue, &self.printer, &self.system].iter().all(|it| it.is_none()) {
            return Err(Problem::new("Nothing to do.", "See dslpadmin -h.").into());
        }
        let changes = self.changes()?;
        let warnings = ask(&directory(Purpose::Write)?, console, |connection, tree| {
            if deletes {
                return self.delete(connection, tree);
            }
            self.configure(&changes, connection, tree)?;
            self.warnings(&changes, connection, tree)
        })?;
        console.warn_all(&warnings);
        Ok(())
    }
}

fn named(entry: Entry, classes: &[&str], name: &Name) -> Entry {
    entry.with("objectClass", classes).with("cn", [name])
}

/// Changes an entry, which starts as `blank` if it is new.
fn put(connection: &mut Connection, mut blank: Entry, changes: &Entry) -> Outcome<()> {
    let mut changes = changes.clone();
    changes.dn.clone_from(&blank.dn);
    match connection.read(&blank.dn, &[])? {
        Some(old) => connection.replace(&changes.beyond(&old)),
        None => {
            blank.apply(changes);
            connection.add(&blank)
        }
    }
}

/// Takes a name off the queue: one of this branch, or of any kind. Returns whether it was there.
fn cut(
    connection: &mut Connection,
    record: &Record,
    branch: Option<Branch>,
    name: &str,
) -> Outcome<bool> {
    if branch != Some(Branch::Printers) && record.queue.has(SYSTEMS, name) {
        let kept = record.queue.values(SYSTEMS).iter().filter(|it| !it.eq_ignore_ascii_case(name));
        return edit_queue(connection, record, |queue| queue.set(SYSTEMS, kept));
    }
    match record.children.iter().find(|child| child.has("cn", name)) {
        Some(child) if branch != Some(Branch::Systems) => {
            connection.delete(&child.dn).map(|()| true)
        }
        _ => Ok(false),
    }
}

fn queues_using(
    connection: &mut Connection,
    tree: &Tree,
    branch: Branch,
    name: &Name,
) -> Outcome<Vec<Name>> {
    let escaped = ldap_escape(name.as_str());
    let filter = match branch {
        Branch::Systems => format!("({SYSTEMS}={escaped})"),
        _ => format!("(&(objectClass={})(cn={escaped}))", class::LINK),
    };
    let mut queues = Vec::new();
    for found in
        connection.search(&tree.branch(Branch::Queues), Scope::Subtree, &filter, &["cn"])?
    {
        let queue = match branch {
            Branch::Systems => Some(found),
            _ => connection.read(tree::parent(&found.dn).unwrap_or_default(), &["cn"])?,
        };
        queues.extend(queue.and_then(|queue| queue.name().parse().ok()));
    }
    Ok(queues)
}

fn summarise(connection: &mut Connection, tree: &Tree, queue: &Name) -> Outcome<()> {
    existing(connection, tree, queue)?.store_summary(connection).map(drop)
}

impl Run for Admin {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let outcome = self.carry_out(console);
        or_exit(outcome, console, |_| FAILED);
        Ok(())
    }
}
