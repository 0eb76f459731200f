//! Announces the queues that render by DNS-SD (RFC 6763), so that desktops and phones find them.

use std::collections::BTreeMap;

use liblp::description::{Describe, Description, Destinations};
use liblp::door::WebSite;
use liblp::door_client::Scheduler;
use liblp::{Problem, Result};
use mdns_sd::{ServiceDaemon, ServiceInfo};

use crate::ipp;

/// Every device of the network hears them all.
const MOST_QUEUES: usize = 250;
const LONGEST_LABEL: usize = 63;
/// IPP Everywhere's and Apple's. A responder of this crate has one subtype for a service.
const SUBTYPES: [&str; 2] = ["_print", "_universal"];

type TextRecord = Vec<(&'static str, String)>;

/// The responders, and what they answer.
pub struct Announcer {
    scheduler: &'static Scheduler,
    site: WebSite,
    responders: Vec<ServiceDaemon>,
    /// By the name that users see.
    announced: BTreeMap<String, TextRecord>,
    has_left_some_out: bool,
}

fn short_host_name() -> String {
    lpsystem::host_name().to_string().split('.').next().unwrap_or_default().to_ascii_lowercase()
}

/// Not the machine's own, which Avahi may answer for.
pub fn host_name() -> String {
    format!("{:.LONGEST_LABEL$}.local", format!("sysvlp-{}", short_host_name()))
}

fn failure(error: mdns_sd::Error) -> Problem {
    Problem::new(
        format!("Can't announce the queues: {error}."),
        "Take announce out of lpsched.toml.",
    )
}

impl Announcer {
    pub fn new(scheduler: &'static Scheduler, site: WebSite) -> Result<Self> {
        let responders = SUBTYPES
            .iter()
            .map(|_| ServiceDaemon::new().map_err(failure))
            .collect::<Result<_>>()?;
        Ok(Self {
            scheduler,
            site,
            responders,
            announced: BTreeMap::new(),
            has_left_some_out: false,
        })
    }

    fn queues(&mut self) -> Result<Vec<Description>> {
        let connection = self.scheduler.connect()?;
        let all = connection.ask(Describe { which: Destinations::All, in_full: false })?;
        let offered =
            all.into_iter().filter(|queue| queue.language.is_some() && queue.rules.is_shared);
        let mut names: Vec<_> = offered.map(|queue| queue.name).collect();
        if names.len() > MOST_QUEUES && !std::mem::replace(&mut self.has_left_some_out, true) {
            let text = format!(
                "only the first {MOST_QUEUES} queues are announced; choose with lpadmin -o printer-is-shared=false"
            );
            self.scheduler.log(None, text);
        }
        names.truncate(MOST_QUEUES);
        connection.ask(Describe { which: Destinations::Named(names), in_full: true })
    }

    /// Brings the announcements up to date. To be called every few seconds.
    pub fn update(&mut self) {
        // Without the scheduler they stay as they are.
        let Ok(queues) = self.queues() else { return };
        let (host, offers_tls) = (short_host_name(), self.site.certificate.is_some());
        let entry = |queue: &Description| {
            let name =
                format!("{:.LONGEST_LABEL$}", format!("{} @ {host}", queue.name.replace('.', "_")));
            (name, ipp::text_record(queue, offers_tls))
        };
        let old = std::mem::replace(&mut self.announced, queues.iter().map(entry).collect());
        let gone =
            old.keys().filter(|name| !self.announced.contains_key(*name)).map(|name| (name, None));
        let new = self.announced.iter().filter(|(name, record)| old.get(*name) != Some(record));
        for (name, record) in gone.chain(new.map(|(name, record)| (name, Some(record)))) {
            if let Err(error) = self.publish(name, record) {
                self.scheduler.log(None, failure(error).at(name).to_string());
            }
        }
    }

    /// Without a record, it is withdrawn.
    fn publish(&self, name: &str, record: Option<&TextRecord>) -> mdns_sd::Result<()> {
        let (address, host) = (self.site.address, format!("{}.", host_name()));
        for service in ["_ipp"].into_iter().chain(self.site.certificate.as_ref().map(|_| "_ipps")) {
            for (responder, subtype) in self.responders.iter().zip(SUBTYPES) {
                let Some(record) = record else {
                    responder.unregister(&format!("{name}.{service}._tcp.local."))?;
                    continue;
                };
                let kind = format!("{subtype}._sub.{service}._tcp.local.");
                responder.register(match address.ip().is_unspecified() {
                    true => ServiceInfo::new(&kind, name, &host, (), address.port(), &record[..])?
                        .enable_addr_auto(),
                    false => ServiceInfo::new(
                        &kind,
                        name,
                        &host,
                        address.ip(),
                        address.port(),
                        &record[..],
                    )?,
                })?;
            }
        }
        Ok(())
    }
}
