//! Which machines may use the LPD server, by `etc/hosts.lpd` and `etc/lp/Systems`.
//!
//! A name counts only if it resolves to the peer's address; what a peer claims counts for nothing.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use liblp::paths::Paths;
use liblp::protocol::Warnings;
use liblp::{Problem, Result, Text, decode};

pub use crate::host_pattern::Host;
use crate::systems::{self, read_optional};

const LOOKUP_LIFETIME: Duration = Duration::from_secs(60);
const MOST_LOOKUPS_KEPT: usize = 10_000;

/// Looks up host names and addresses.
pub trait Resolver {
    fn addresses(&self, name: &str) -> Vec<IpAddr>;
    fn name(&self, address: IpAddr) -> Option<String>;
}

type Lookups<T> = Mutex<HashMap<String, (Instant, T)>>;

/// The system's resolver, whose answers are kept for a minute.
#[derive(Default)]
pub struct SystemResolver {
    addresses: Lookups<Vec<IpAddr>>,
    names: Lookups<Option<String>>,
}

fn remembered<T: Clone>(lookups: &Lookups<T>, key: String, look_up: impl FnOnce() -> T) -> T {
    let kept = || lookups.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, known)) = kept().get(&key).filter(|(at, _)| at.elapsed() < LOOKUP_LIFETIME) {
        return known.clone();
    }
    let found = look_up();
    let mut kept = kept();
    if kept.len() >= MOST_LOOKUPS_KEPT {
        kept.clear();
    }
    kept.insert(key, (Instant::now(), found.clone()));
    found
}

impl Resolver for SystemResolver {
    fn addresses(&self, name: &str) -> Vec<IpAddr> {
        remembered(&self.addresses, name.into(), || {
            dns_lookup::lookup_host(name).into_iter().flatten().collect()
        })
    }

    fn name(&self, address: IpAddr) -> Option<String> {
        remembered(&self.names, address.to_string(), || dns_lookup::lookup_addr(&address).ok())
    }
}

/// Admits or refuses the machines that `host` matches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub admits: bool,
    pub host: Host,
}

/// One host to a line: `host`, `+` for all, or `-host` to refuse it.
pub fn parse_hosts_lpd(file: &[u8], warnings: &mut Warnings) -> Vec<Rule> {
    let text = decode::normalise(file);
    let rules = decode::content_lines(&text).filter_map(|(number, line)| {
        let line = decode::lossy(line);
        let words: Vec<_> = line.split('#').next()?.split_whitespace().collect();
        let admits = !line.starts_with('-');
        let host = match words[..] {
            ["+" | "-"] | ["+", "+"] => Ok(Host::Any),
            [word] | [word, "+"] => word.strip_prefix(['+', '-']).unwrap_or(word).parse(),
            _ => Err(Problem::bad_value(
                "line",
                &line,
                "Give one host; limit users with lpadmin -u.",
            )),
        };
        let warn =
            |problem: Problem| warnings.push(problem.at(format_args!("hosts.lpd, line {number}")));
        // Passing over a refusal would let in whom it was meant to keep out.
        let host = host.map_err(warn).ok().or((!admits).then_some(Host::Any))?;
        Some(Rule { admits, host })
    });
    rules.collect()
}

pub fn read_hosts_lpd(paths: &Paths, warnings: &mut Warnings) -> Result<Vec<Rule>> {
    Ok(parse_hosts_lpd(&read_optional(&paths.join("etc/hosts.lpd"))?, warnings))
}

/// The lines of `hosts.lpd`, then those of `Systems`. The first that matches decides.
pub fn read_rules(paths: &Paths, warnings: &mut Warnings) -> Result<Vec<Rule>> {
    let mut rules = read_hosts_lpd(paths, warnings)?;
    let systems = systems::parse(&systems::read_file(paths)?, warnings);
    rules.extend(systems.into_iter().map(|system| Rule { admits: true, host: system.host }));
    Ok(rules)
}

/// If the peer may come in, its name in `system!user`: as it is listed, else its confirmed name,
/// else its address.
pub fn admit(rules: &[Rule], peer: IpAddr, resolver: &dyn Resolver) -> Option<Text> {
    let peer = peer.to_canonical();
    let resolves = |name: &str| resolver.addresses(name).contains(&peer);
    let matches = |rule: &&Rule| match &rule.host {
        Host::Any => true,
        Host::Address(address) => *address == peer,
        Host::Network(network) => network.contains(&peer),
        Host::Name(name) => resolves(name),
    };
    let confirmed = LazyCell::new(|| match resolver.name(peer)?.parse() {
        Ok(Host::Name(name)) if resolves(&name) => Some(name),
        _ => None,
    });
    let first = rules.iter().find(matches).filter(|rule| rule.admits)?;
    let is_single = |rule: &&Rule| matches!(rule.host, Host::Address(_) | Host::Name(_));
    let listed =
        Some(first).filter(is_single).or_else(|| rules.iter().filter(is_single).find(matches));
    let name = match listed.map(|rule| &rule.host) {
        Some(Host::Name(name)) => Some(name.clone()),
        Some(_) => None,
        None => confirmed.clone(),
    };
    Text::new(name.unwrap_or(peer.to_string())).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 192.0.2.1 is sun; 192.0.2.66 only says so.
    struct Zone;

    impl Resolver for Zone {
        fn addresses(&self, name: &str) -> Vec<IpAddr> {
            let is_sun = matches!(name, "sun" | "sun.example.com");
            is_sun.then(|| [192, 0, 2, 1].into()).into_iter().collect()
        }

        fn name(&self, _: IpAddr) -> Option<String> {
            Some("SUN.example.com.".into())
        }
    }

    #[test]
    fn only_listed_peers_come_in_and_only_under_names_that_resolve_to_them() {
        for (file, peer, expected) in [
            ("", "192.0.2.1", None),
            ("Sun # ours", "192.0.2.1", Some("sun")),
            ("sun", "::ffff:192.0.2.1", Some("sun")),
            ("sun\nsun.example.com", "192.0.2.66", None),
            ("192.0.2.1", "192.0.2.1", Some("192.0.2.1")),
            ("192.0.2.0/24", "192.0.2.1", Some("sun.example.com")),
            ("192.0.2.0/24", "192.0.2.66", Some("192.0.2.66")),
            ("192.0.2.0/26", "192.0.2.66", None),
            ("+\nsun", "192.0.2.1", Some("sun")),
            ("-sun\n+", "192.0.2.1", None),
            ("-@guests\n+", "192.0.2.1", None),
            ("sun ann", "192.0.2.1", None),
            ("2001:db8::/32", "2001:db8::5", Some("2001:db8::5")),
        ] {
            let rules = parse_hosts_lpd(file.as_bytes(), &mut Warnings::new());
            let name = admit(&rules, peer.parse().unwrap(), &Zone).map(|name| name.to_string());
            assert_eq!(name.as_deref(), expected, "{file:?} and {peer}");
        }
    }
}
