//! `lpsystem`.

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::name::list_items;
use liblp::paths::Paths;
use liblp::protocol::{EditSystems, LpdAddresses, SystemChange, Warnings};
use liblp::remote::Wait;
use liblp::{Problem, Result, Text};
use serde_json::{Value, json};

use crate::hosts::{self, Host};
use crate::systems::{self, System};

/// Lists the machines that may print here, and sets how patiently jobs are sent to them
#[derive(Parser)]
#[command(
    group = ArgGroup::new("setting").multiple(true).conflicts_with_all(["list", "remove"]),
    after_help = "Example:\n  lpsystem -t bsd -y 'SAP production' erp.example.com 192.0.2.0/24\n  lpsystem -l"
)]
pub struct Lpsystem {
    /// bsd (the default) or s5; both are spoken to in LPD
    #[arg(short = 't', value_name = "TYPE", value_parser = systems::parse_kind, group = "setting")]
    kind: Option<String>,
    /// Hang up on it after so many silent minutes; n (the default) or 0 for never
    #[arg(short = 'T', value_name = "MINUTES", group = "setting")]
    timeout: Option<Wait>,
    /// The longest pause between tries at reaching it [default: 10]; n waits for a new job
    #[arg(short = 'R', value_name = "MINUTES", group = "setting")]
    retry: Option<Wait>,
    /// A comment
    #[arg(short = 'y', value_name = "TEXT", value_parser = cli::text(), group = "setting")]
    comment: Option<Text>,
    /// List these systems, or all of them and hosts.lpd
    #[arg(short = 'l', conflicts_with = "remove")]
    list: bool,
    /// Remove these systems
    #[arg(short = 'r')]
    remove: bool,
    /// Show the addresses that the LPD server listens on
    #[arg(short = 'A', conflicts_with_all = ["setting", "list", "remove", "names"])]
    addresses: bool,
    /// With -l or -A: write JSON
    #[arg(long, conflicts_with_all = ["setting", "remove"])]
    json: bool,
    /// A host name, an address, a network, or * for every machine
    #[arg(value_name = "SYSTEM")]
    names: Vec<String>,
}

impl Run for Lpsystem {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let names: Vec<String> =
            self.names.iter().flat_map(|list| list_items(list)).map(Into::into).collect();
        let hosts = names.iter().map(|name| name.parse()).collect::<Result<Vec<Host>>>()?;
        if self.addresses {
            return show_addresses(self.json, console);
        }
        if self.list || self.json {
            return list(&hosts, self.json, console);
        }
        if names.is_empty() {
            return Err(Problem::new("Nothing to do.", "Name a system, or give -l."));
        }
        let Self { kind, timeout, retry, comment, .. } = self;
        let change = (!self.remove).then_some(SystemChange { kind, timeout, retry, comment });
        Client::connect_or_edit()?.ask(EditSystems { names, change })
    }
}

fn show_addresses(as_json: bool, console: &mut Console) -> Result<()> {
    let addresses = Client::connect()?.ask(LpdAddresses)?;
    if as_json {
        console.line(json!({"addresses": addresses}));
    } else if addresses.is_empty() {
        return Err(Problem::new(
            "The scheduler does not listen for LPD.",
            "Start it with lpsched --lpd '*:515'.",
        ));
    } else {
        addresses.iter().for_each(|address| console.line(address));
    }
    Ok(())
}

fn list(wanted: &[Host], as_json: bool, console: &mut Console) -> Result<()> {
    let (paths, mut warnings) = (Paths::from_environment()?, Warnings::new());
    let mut systems = systems::parse(&systems::read_file(&paths)?, &mut warnings);
    let mut rules = hosts::read_hosts_lpd(&paths, &mut warnings)?;
    console.warn_all(&warnings);
    if !wanted.is_empty() {
        systems.retain(|system| wanted.contains(&system.host));
        rules.retain(|rule| wanted.contains(&rule.host));
    }
    let known: Vec<_> = systems
        .iter()
        .map(|system| &system.host)
        .chain(rules.iter().map(|rule| &rule.host))
        .collect();
    for host in wanted.iter().filter(|host| !known.contains(host)) {
        console.fail(&systems::unknown(host));
    }
    if as_json {
        let rules = rules
            .iter()
            .map(|rule| json!({"host": rule.host.to_string(), "admitted": rule.admits}));
        console.line(json!({
            "systems": systems.iter().map(to_json).collect::<Value>(),
            "hosts_lpd": rules.collect::<Value>(),
        }));
        return Ok(());
    }
    for System { host, kind, timeout, retry, comment } in &systems {
        console.line(format_args!(
            "System: {host}\n\tType: {kind}\n\tTimeout: {timeout}\n\tRetry: {retry}\n\tComment: {comment}"
        ));
    }
    for rule in &rules {
        let verb = if rule.admits { "admits" } else { "refuses" };
        console.line(format_args!("hosts.lpd {verb} {}", rule.host));
    }
    Ok(())
}

fn to_json(system: &System) -> Value {
    let seconds = |wait| if let Wait::For(time) = wait { Some(time.0) } else { None };
    json!({
        "name": system.host.to_string(),
        "type": system.kind,
        "timeout_seconds": seconds(system.timeout),
        "retry_seconds": seconds(system.retry),
        "comment": system.comment.to_string(),
    })
}
