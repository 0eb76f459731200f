//! A print server's offers. Each is an entry of its own below the queue's, so that servers never
//! write over each other, even through different replicas.

use ldap3::ldap_escape;
use liblp::printer::{Printer, Switches};
use liblp::status::FaultStatus;
use liblp::{Name, Problem, Text, options};

use crate::address::Address;
use crate::connection::{Connection, Scope};
use crate::entry::{ACCEPTANCE, ENABLEMENT, Entry, boolean, timestamp};
use crate::failure::{Kind, Outcome};
use crate::features::{Feature, set_features};
use crate::protocol::Protocol;
use crate::record::{self, Record};
use crate::schema::attribute::*;
use crate::schema::class;
use crate::tree::{self, Branch, Tree};

/// How often other servers may get in between before the change is left for later.
const MOST_ROUNDS: usize = 8;

/// A printer as its server has it now.
pub struct Offer<'a> {
    pub printer: &'a Printer,
    pub switches: &'a Switches,
    pub fault: Option<&'a FaultStatus>,
    /// Where desktops can print to it.
    pub ipp_addresses: Vec<String>,
}

fn option(printer: &Printer, key: &str) -> Option<String> {
    let mut words = printer.options.iter().map(|word| options::Word(word.as_bytes()));
    words.find(|word| word.key() == key).map(|word| word.text().into_owned())
}

/// What `lpadmin -o features=` says.
pub fn declared_features(printer: &Printer) -> liblp::Result<Vec<Feature>> {
    Feature::parse_list(&option(printer, "features").unwrap_or_default())
}

impl Offer<'_> {
    fn entry(&self, dn: &str, server: &Address) -> Entry {
        let printer = self.printer;
        let mut entry = Entry::new(dn)
            .with(NAME, [&printer.name])
            .with(URI, [record::uri(Protocol::Bsd, server, &printer.name)])
            .with(EVERY_URI, self.ipp_addresses.iter().map(|uri| record::with_security(uri)))
            .with(INFO, [&printer.description])
            .with(LOCATION, option(printer, "location"))
            .with(PRINTER_TYPE, &printer.printer_types)
            .with(CONTENT_TYPES, &printer.content_types)
            .with(FAULT, self.fault.map(|fault| Text::cleaned(&fault.reason, 1024)))
            .with(FAULT_SINCE, self.fault.map(|fault| timestamp(fault.since)));
        let types = printer.content_types.iter().chain(&printer.printer_types);
        let mut features = declared_features(printer).unwrap_or_default();
        features.extend(types.flat_map(|name| Feature::of_type(name)));
        set_features(&mut entry, &features);
        entry.set_switch(ACCEPTANCE, &self.switches.accepting);
        entry.set_switch(ENABLEMENT, &self.switches.enabled);
        entry.set_users(&printer.users);
        entry
    }
}

/// Makes the directory show this offer of the server's, or with `None` no offer. It writes only
/// what differs, and reads again until nothing does.
pub fn publish(
    connection: &mut Connection,
    tree: &Tree,
    server: &Address,
    name: &Name,
    offer: Option<&Offer>,
) -> Outcome<()> {
    let mut outcome = Ok(false);
    for _ in 0..MOST_ROUNDS {
        outcome = round(connection, tree, server, name, offer);
        match &outcome {
            Ok(true) => {}
            Err(failure) if matches!(failure.kind, Kind::Conflict | Kind::Missing) => {}
            _ => break,
        }
    }
    outcome.map(drop)
}

/// Returns whether it wrote anything.
fn round(
    connection: &mut Connection,
    tree: &Tree,
    server: &Address,
    name: &Name,
    offer: Option<&Offer>,
) -> Outcome<bool> {
    let key = server.to_string();
    let dn = tree::child(&tree.dn(Branch::Queues, name), &key);
    let wanted = offer.map(|offer| offer.entry(&dn, server));
    let whole = |entry: Entry| {
        entry.with("objectClass", [class::SERVICE, class::PRINTER, class::OFFER]).with("cn", [&key])
    };
    let Some(record) = Record::read(connection, tree, name)? else {
        let Some(wanted) = wanted else { return Ok(false) };
        let mut record = Record::blank(tree, name);
        record.children.push(whole(wanted));
        record.queue.apply(record.summary().with(AUTOMATIC, [boolean(true)]));
        connection.add(&record.queue)?;
        return connection.add(&record.children[0]).map(|()| true);
    };
    if record.queue.name() != name.as_str() {
        let cause =
            format!("The directory has a queue \"{}\", and ignores case.", record.queue.name());
        return wanted
            .map_or(Ok(false), |_| Err(Problem::new(cause, "Rename one of them.").into()));
    }
    let is_abandoned = record.queue.has(AUTOMATIC, boolean(true))
        && record.children.is_empty()
        && record.references().is_empty();
    match (record.children.iter().find(|child| child.name() == key), wanted) {
        (None, Some(wanted)) => connection.add(&whole(wanted))?,
        (Some(_), None) => connection.delete(&dn)?,
        (None, None) if is_abandoned => connection.delete(&record.queue.dn)?,
        (None, None) => return record.store_summary(connection),
        (Some(present), Some(wanted)) => match wanted.beyond(present) {
            changes if changes.is_empty() => return record.store_summary(connection),
            changes => connection.replace(&changes)?,
        },
    }
    Ok(true)
}

/// The queues for which the directory has an offer of this server's.
pub fn published_by(
    connection: &mut Connection,
    tree: &Tree,
    server: &Address,
) -> Outcome<Vec<Name>> {
    let filter =
        format!("(&(objectClass={})(cn={}))", class::OFFER, ldap_escape(server.to_string()));
    let offers =
        connection.search(&tree.branch(Branch::Queues), Scope::Subtree, &filter, &[NAME])?;
    Ok(offers.iter().flat_map(|offer| offer.parsed(NAME)).collect())
}
