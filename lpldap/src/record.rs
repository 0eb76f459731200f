//! Everything that the directory holds on one queue.

use std::collections::HashMap;

use liblp::Name;
use liblp::printer::Switch;
use liblp::time::Epoch;
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::connection::{Connection, EVERYTHING, Scope};
use crate::entry::{ACCEPTANCE, ENABLEMENT, Entry};
use crate::failure::{Kind, Outcome, Tolerate};
use crate::protocol::{Protocol, Transport};
use crate::schema::attribute::*;
use crate::schema::class;
use crate::tree::{self, Branch, Tree};

/// A queue's entry, with the entries below it and those that it refers to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    pub(crate) queue: Entry,
    /// A print server's offer to serve the queue, or a link to a printer; ordered by name.
    pub(crate) children: Vec<Entry>,
    /// The printers and network entities that it refers to.
    pub(crate) related: Vec<Entry>,
}

pub(crate) fn uri(protocol: Protocol, address: &Address, queue: &Name) -> String {
    match protocol {
        Protocol::Bsd => format!("lpd://{address}/{queue}"),
        Protocol::Hpnp => format!("socket://{address}"),
    }
}

/// A value of `printer-xri-supported` (RFC 7612 section 4.2).
pub(crate) fn with_security(uri: &str) -> String {
    let security = if uri.starts_with("ipps:") { "tls" } else { "none" };
    format!("uri={uri}< auth=none< sec={security}<")
}

impl Record {
    /// A queue that accepts requests and is enabled.
    pub(crate) fn blank(tree: &Tree, name: &Name) -> Self {
        let mut queue = Entry::new(tree.dn(Branch::Queues, name))
            .with("objectClass", [class::SERVICE, "printerLPR", class::QUEUE])
            .with("cn", [name])
            .with(NAME, [name]);
        queue.set_switch(ACCEPTANCE, &Switch::on(Epoch::now()));
        queue.set_switch(ENABLEMENT, &Switch::on(Epoch::now()));
        Self::of(queue, Vec::new())
    }

    fn of(queue: Entry, mut children: Vec<Entry>) -> Self {
        children.sort_by(|a, b| a.name().cmp(b.name()));
        Self { queue, children, related: Vec::new() }
    }

    /// The directory ignores the case of the name.
    pub fn read(connection: &mut Connection, tree: &Tree, name: &Name) -> Outcome<Option<Self>> {
        let found =
            connection.search(&tree.dn(Branch::Queues, name), Scope::Subtree, EVERYTHING, &[]);
        let entries = found.tolerate(Kind::Missing)?.unwrap_or_default().into_iter();
        let (queues, children): (Vec<_>, _) = entries.partition(|entry| entry.is_a(class::QUEUE));
        let Some(queue) = queues.into_iter().next() else { return Ok(None) };
        let mut record = Self::of(queue, children);
        for (branch, name) in record.references() {
            record.related.extend(connection.read(&tree.dn(branch, &name), &[])?);
        }
        Ok(Some(record))
    }

    pub fn read_all(connection: &mut Connection, tree: &Tree) -> Outcome<Vec<Self>> {
        let (mut queues, mut children) = (Vec::new(), HashMap::<_, Vec<_>>::new());
        let mut named = HashMap::new();
        for entry in connection.search(tree.root(), Scope::Subtree, EVERYTHING, &[])? {
            if entry.is_a(class::QUEUE) {
                queues.push(entry);
            } else if entry.is_a(class::OFFER) || entry.is_a(class::LINK) {
                let parent = tree::comparable(tree::parent(&entry.dn).unwrap_or_default());
                children.entry(parent).or_default().push(entry);
            } else {
                named.insert((entry.is_a(class::SYSTEM), entry.name().to_lowercase()), entry);
            }
        }
        let assemble = |queue: Entry| {
            let children = children.remove(&tree::comparable(&queue.dn)).unwrap_or_default();
            let record = Self::of(queue, children);
            let related = record.references().into_iter().filter_map(|(branch, name)| {
                named.get(&(branch == Branch::Systems, name.to_lowercase())).cloned()
            });
            Self { related: related.collect(), ..record }
        };
        Ok(queues.into_iter().map(assemble).collect())
    }

    pub fn name(&self) -> Option<Name> {
        self.queue.parsed("cn").next()
    }

    pub(crate) fn references(&self) -> Vec<(Branch, Name)> {
        let printers = self.children_of(class::LINK).flat_map(|link| link.parsed("cn"));
        let systems = self.queue.parsed(SYSTEMS).map(|name| (Branch::Systems, name));
        printers.map(|name| (Branch::Printers, name)).chain(systems).collect()
    }

    pub(crate) fn children_of(&self, class: &str) -> impl Iterator<Item = &Entry> {
        self.children.iter().filter(move |child| child.is_a(class))
    }

    /// The queue's printers, both published and linked.
    pub(crate) fn printers(&self) -> impl Iterator<Item = &Entry> {
        self.children.iter().chain(&self.related).filter(|entry| entry.is_a(class::PRINTER))
    }

    pub(crate) fn transport(&self) -> Option<Transport> {
        self.queue.parsed(PROTOCOLS).next()
    }

    /// Published printers are reached by LPD whatever the queue says.
    pub(crate) fn protocol(&self) -> Protocol {
        let is_published = self.children_of(class::OFFER).next().is_some();
        self.transport().filter(|_| !is_published).map(|it| it.protocol).unwrap_or_default()
    }

    /// Where jobs can go, with the offer if it is one. A URI is built from a checked address and
    /// name, and never taken as stored.
    pub(crate) fn routes(&self) -> Vec<(String, Option<&Entry>)> {
        let Some(name) = self.name() else { return Vec::new() };
        let route = |protocol: Protocol, address: &str, queue: &Name| {
            Address::parse(address, protocol.port()).ok().map(|it| uri(protocol, &it, queue))
        };
        let offers = self
            .children_of(class::OFFER)
            .filter_map(|offer| Some((route(Protocol::Bsd, offer.name(), &name)?, Some(offer))));
        let wanted = self.transport().map(|it| it.protocol).unwrap_or_default();
        let local_name = self.queue.parsed(LOCAL_NAME).next().unwrap_or(name.clone());
        let systems =
            self.related.iter().filter(|it| it.is_a(class::SYSTEM) && wanted == self.protocol());
        let systems = systems.filter_map(|system| {
            let address = system.value(ADDRESS).unwrap_or(system.name());
            Some((route(wanted, address, &local_name)?, None))
        });
        offers.chain(systems).collect()
    }

    /// The standard attributes of the queue's own entry, which other systems' clients read.
    pub(crate) fn summary(&self) -> Entry {
        let routes = self.routes();
        let uris = || routes.iter().map(|(uri, _)| uri);
        let offered = self.children_of(class::OFFER).flat_map(|offer| offer.values(EVERY_URI));
        let for_desktops = offered.cloned().collect::<std::collections::BTreeSet<_>>();
        let of_printers = |attribute| self.printers().flat_map(move |it| it.values(attribute));
        let description = self.queue.values(DESCRIPTION).iter().chain(of_printers(INFO));
        Entry::new(&self.queue.dn)
            .with(URI, uris().take(1))
            .with(EVERY_URI, uris().map(|uri| with_security(uri)).chain(for_desktops))
            .with(INFO, description.take(1))
            .with(LOCATION, of_printers(LOCATION).take(1))
            .with(FORMATS, of_printers(FORMATS))
    }

    /// Returns whether the summary had to change.
    pub(crate) fn store_summary(&self, connection: &mut Connection) -> Outcome<bool> {
        let changes = self.summary().beyond(&self.queue);
        connection.replace(&changes).map(|()| !changes.is_empty())
    }
}
