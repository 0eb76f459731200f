//! A directory queue as a client uses it. Every value is checked here, since whoever can write to
//! the directory chose it.

use bstr::ByteSlice;
use liblp::access::{AccessList, User, group_of, split_pattern};
use liblp::name::Keyword;
use liblp::printer::{Banner, Recovery, Switch};
use liblp::status::FaultStatus;
use liblp::ticket::{Key, Ticket};
use liblp::{Name, Problem, Result, Text};

use crate::entry::{ACCEPTANCE, ENABLEMENT, Entry};
use crate::protocol::{Minutes, Protocol};
use crate::record::Record;
use crate::schema::attribute::*;
use crate::schema::class;

/// One print server or network printer that serves the queue.
#[derive(Clone, Debug)]
pub struct Route {
    /// `lpd://` or `socket://`, and nothing else.
    pub uri: String,
    accepting: Switch,
    enabled: Switch,
    fault: Option<FaultStatus>,
    users: AccessList,
}

/// How the client prepares jobs that go straight to a printer.
#[derive(Clone, Debug)]
pub struct Formatting {
    /// The name of a model, which the client must have.
    pub model: Result<Name>,
    pub printer_types: Vec<Name>,
    pub content_types: Vec<Name>,
    /// For `lpadmin -o`.
    pub options: Result<Text>,
}

/// A queue in the directory, with the servers that print for it.
#[derive(Clone, Debug)]
pub struct SharedQueue {
    pub name: Name,
    pub description: Text,
    /// Off if the queue's switch is, or that of every server.
    pub accepting: Switch,
    pub enabled: Switch,
    /// With this machine's users as local ones.
    pub users: AccessList,
    pub banner: Option<Banner>,
    pub recovery: Recovery,
    pub mails_faults: bool,
    pub retry: Option<Minutes>,
    /// None when a print server does the formatting.
    pub formatting: Option<Formatting>,
    pub routes: Vec<Route>,
    host: String,
}

/// Only page settings and port modes pass, without any shell syntax: old scripts `eval` them.
pub fn check_options(list: &str) -> Result<Text> {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b" .-".contains(byte);
    let ticket = Ticket::parse(list);
    ticket.layout()?;
    for word in ticket.words() {
        let is_known = matches!(
            Key::of(word),
            Some(Key::Stty | Key::Cpi | Key::Lpi | Key::Width | Key::Length)
        );
        if !is_known || !word.value().is_some_and(|value| value.iter().all(is_plain)) {
            let remedy = "Use length=, width=, cpi=, lpi= or stty='MODES'.";
            return Err(Problem::bad_value("print option", word.0.as_bstr(), remedy));
        }
    }
    list.parse()
}

/// Only the last part of a path counts.
pub fn model_name(interface: &str) -> Result<Name> {
    interface.rsplit('/').next().unwrap_or_default().parse()
}

/// Either may lack its domain, but two domains must agree.
fn is_same_host(one: &[u8], other: &[u8]) -> bool {
    let shortens = |short: &[u8], long: &[u8]| {
        long.split_once_str(".").is_some_and(|(first, _)| first.eq_ignore_ascii_case(short))
    };
    one.eq_ignore_ascii_case(other) || shortens(one, other) || shortens(other, one)
}

fn localised(list: &[Text], host: &str) -> Vec<Text> {
    let localise = |pattern: &Text| match split_pattern(pattern.as_bytes()) {
        Some((system, login)) if is_same_host(system, host.as_bytes()) => {
            Text::cleaned(login, usize::MAX)
        }
        _ => pattern.clone(),
    };
    // A group is the server's own, and has no members on another machine.
    list.iter().filter(|item| group_of(item.as_bytes()).is_none()).map(localise).collect()
}

/// The queue's own switch, unless that is on and every server's is off.
fn combined<'a>(own: Switch, mut servers: impl Iterator<Item = &'a Switch> + Clone) -> Switch {
    let first_off = servers.clone().next().filter(|_| own.is_on() && servers.all(|it| !it.is_on()));
    first_off.cloned().unwrap_or(own)
}

impl Route {
    fn new(uri: String, offer: Option<&Entry>) -> Self {
        let blank = Entry::default();
        let offer = offer.unwrap_or(&blank);
        Self {
            uri,
            accepting: offer.switch(ACCEPTANCE),
            enabled: offer.switch(ENABLEMENT),
            fault: offer.value(FAULT).map(|_| FaultStatus {
                reason: offer.text(FAULT).to_string(),
                since: offer.time(FAULT_SINCE),
                next_try: None,
            }),
            users: offer.users(),
        }
    }

    /// The server may know this machine by another name, so it decides the doubtful cases.
    fn may_admit(&self, login: &Text, host: &str) -> bool {
        let names_login = |pattern: &Text| {
            split_pattern(pattern.as_bytes())
                .is_some_and(|(_, named)| Keyword::All.is(named) || named == login.as_bytes())
        };
        let user = User { system: Some(Text::cleaned(host, usize::MAX)), login: login.clone() };
        self.users.allow.as_ref().is_none_or(|allow| allow.iter().any(names_login))
            && !self.users.deny.iter().any(|pattern| user.matches(pattern))
    }
}

impl Formatting {
    fn of(record: &Record) -> Self {
        let blank = Entry::default();
        let link = record.children_of(class::LINK).next().unwrap_or(&blank);
        let printer = record.printers().next().unwrap_or(&blank);
        Self {
            model: model_name(link.value(INTERFACE).unwrap_or("standard")),
            printer_types: printer.parsed(PRINTER_TYPE).collect(),
            content_types: link.parsed(CONTENT_TYPES).collect(),
            options: check_options(link.value(OPTIONS).unwrap_or_default()),
        }
    }
}

impl SharedQueue {
    /// `host` is this machine's name. `None` if the queue's name is no destination's.
    pub fn new(record: &Record, host: &str) -> Option<Self> {
        let (entry, users) = (&record.queue, record.queue.users());
        let routes: Vec<_> =
            record.routes().into_iter().map(|(uri, offer)| Route::new(uri, offer)).collect();
        let accepting = || routes.iter().filter(|route| route.accepting.is_on());
        let enabled = match accepting().next() {
            Some(_) => combined(entry.switch(ENABLEMENT), accepting().map(|it| &it.enabled)),
            None => combined(entry.switch(ENABLEMENT), routes.iter().map(|it| &it.enabled)),
        };
        Some(Self {
            name: record.name().filter(|name| name.check_unreserved().is_ok())?,
            description: record.summary().text(INFO),
            accepting: combined(entry.switch(ACCEPTANCE), routes.iter().map(|it| &it.accepting)),
            enabled,
            users: AccessList {
                allow: users.allow.map(|allow| localised(&allow, host)),
                deny: localised(&users.deny, host),
            },
            banner: entry.parsed(BANNER).next(),
            recovery: entry.parsed(RECOVERY).next().unwrap_or(Recovery::Beginning),
            mails_faults: entry.has(ALERT, "mail"),
            retry: record.transport().map(|transport| transport.retry),
            formatting: (record.protocol() == Protocol::Hpnp).then(|| Formatting::of(record)),
            routes,
            host: host.into(),
        })
    }

    /// Whether any server's own lists may let this user of ours print.
    pub fn may_admit(&self, login: &Text) -> bool {
        self.routes.is_empty() || self.routes.iter().any(|route| route.may_admit(login, &self.host))
    }

    /// The servers that would print this user's job now; those with a fault come last.
    pub fn willing_routes(&self, login: &Text) -> Vec<&Route> {
        let is_willing = |route: &&Route| {
            route.accepting.is_on() && route.enabled.is_on() && route.may_admit(login, &self.host)
        };
        let mut routes: Vec<_> = self.routes.iter().filter(is_willing).collect();
        routes.sort_by_key(|route| route.fault.is_some());
        routes
    }

    /// The first server's fault, if every enabled server has one.
    pub fn fault(&self) -> Option<&FaultStatus> {
        let enabled = self.routes.iter().filter(|route| route.enabled.is_on());
        enabled.map(|route| route.fault.as_ref()).collect::<Option<Vec<_>>>()?.first().copied()
    }
}

#[cfg(test)]
mod tests {
    use liblp::time::Epoch;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::tree::Tree;

    fn offer(server: &str) -> Entry {
        Entry::new("").with("objectClass", [class::OFFER]).with("cn", [server])
    }

    fn record(children: Vec<Entry>) -> Record {
        Record { children, ..Record::blank(&Tree::at("").unwrap(), &Name::fixed("q")) }
    }

    fn willing(queue: &SharedQueue, login: &str) -> Vec<String> {
        queue.willing_routes(&login.parse().unwrap()).iter().map(|it| it.uri.clone()).collect()
    }

    #[test]
    fn a_queue_is_off_only_when_every_server_is() {
        let mut off = offer("a:1");
        off.set_switch(ENABLEMENT, &Switch::off(Epoch(7), "toner"));
        let jammed = offer("b:1").with(FAULT, ["jam"]);
        let queue =
            SharedQueue::new(&record(vec![off.clone(), jammed, offer("c:1")]), "h").unwrap();
        assert!(queue.enabled.is_on() && queue.fault().is_none());
        assert_eq!(willing(&queue, "ann"), ["lpd://c:1/q", "lpd://b:1/q"]);
        let queue = SharedQueue::new(&record(vec![off]), "h").unwrap();
        assert_eq!(queue.enabled, Switch::off(Epoch(7), "toner"));
    }

    #[test]
    fn a_servers_lists_choose_among_the_servers() {
        let offers = vec![
            offer("a:1").with(ALLOW, ["ann", "all!bob"]),
            offer("b:1").with(DENY, ["bob", "h!eve", "other!ann"]),
        ];
        let queue = SharedQueue::new(&record(offers), "h").unwrap();
        assert_eq!(willing(&queue, "ann"), ["lpd://b:1/q"]);
        assert_eq!(willing(&queue, "bob"), ["lpd://a:1/q"]);
        assert!(!queue.may_admit(&"eve".parse().unwrap()));
    }

    #[test]
    fn a_queues_lists_know_this_machine_with_or_without_its_domain() {
        let mut record = record(Vec::new());
        record.queue.set(ALLOW, ["PC!ann", "bob@pc.example.com", "pc.example.org!eve", "mac!all"]);
        let users = SharedQueue::new(&record, "pc.example.com").unwrap().users;
        let passes = |login: &str| users.permits_user(&User::local(login.parse().unwrap()), &[]);
        assert_eq!(["ann", "bob", "eve"].map(passes), [true, true, false]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_shell_syntax_passes_as_an_option(list in "((stty|cpi|x)=['\"]?[a1 ;$`'-]{0,4}['\"]? ?){1,2}") {
            if check_options(&list).is_ok() {
                prop_assert!(!list.contains([';', '$', '`']) && list.matches('\'').count() % 2 == 0);
            }
        }

        #[test]
        fn no_server_name_becomes_a_path(server in "(file:)?[a/:@. 1]{0,8}") {
            for (uri, _) in record(vec![offer(&server)]).routes() {
                prop_assert!(uri.starts_with("lpd://") && uri.matches('/').count() == 3);
            }
        }
    }
}
