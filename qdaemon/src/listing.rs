//! `lsque`, `lsallq` and their like, and `digest`. They need no scheduler.

use std::path::PathBuf;

use clap::{ArgMatches, Args, Parser};
use liblp::aix::Which;
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::{Result, decode};
use serde_json::{Map, Value, json};

use crate::qconfig::{self, DEVICE_KEYS, Document, Group, QUEUE_KEYS, Qconfig, Stanza};
use crate::session::Session;
use crate::stanza_edits::{DeviceName, QueueName, find_device, find_queue};

fn groups() -> Result<Vec<Group>> {
    let path = qconfig::path(&Paths::from_environment()?);
    Document::new(&qconfig::read(&path)?).groups().map_err(|problem| problem.at(path.display()))
}

#[derive(Args)]
struct Style {
    /// Separate the fields with colons
    #[arg(short = 'c', conflicts_with = "json")]
    colons: bool,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

fn value_or_default(stanza: &Stanza, key: &str) -> String {
    let default = match key {
        "discipline" => "fcfs",
        "up" | "align" => "true",
        "acctfile" | "file" => "false",
        "access" => "write",
        "feed" | "header" | "trailer" => "never",
        _ => "",
    };
    let value = stanza.get(key).map_or(default.into(), |entry| entry.value.to_string());
    if matches!(value.as_str(), "TRUE" | "FALSE") { value.to_ascii_lowercase() } else { value }
}

impl Style {
    fn show_stanza(&self, stanza: &Stanza, keys: &[&str], console: &mut Console) {
        if self.json {
            let values = keys.iter().map(|&key| (key, value_or_default(stanza, key)));
            let fields = [("name", stanza.name.clone())].into_iter().chain(values);
            let object: Map<_, _> = fields.map(|(key, it)| (key.into(), it.into())).collect();
            console.line(Value::Object(object));
        } else if self.colons {
            let keys: Vec<_> = keys.iter().copied().filter(|&key| key != "recovery_type").collect();
            console.line(keys.join(":"));
            console
                .line(liblp::name::join(keys.iter().map(|key| value_or_default(stanza, key)), ":"));
        } else {
            console.definition(&Document { lines: stanza.render() }.render());
        }
    }
}

/// Shows a queue's stanza of qconfig
#[derive(Parser)]
#[command(after_help = "Example:\n  lsque -q asc")]
pub struct Lsque {
    #[command(flatten)]
    name: QueueName,
    #[command(flatten)]
    style: Style,
}

impl Run for Lsque {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let group = find_queue(groups()?, &self.name.queue)?;
        self.style.show_stanza(&group.queue, &QUEUE_KEYS, console);
        Ok(())
    }
}

/// Shows a device's stanza of qconfig
#[derive(Parser)]
#[command(after_help = "Example:\n  lsquedev -q asc -d lp0")]
pub struct Lsquedev {
    #[command(flatten)]
    name: DeviceName,
    #[command(flatten)]
    style: Style,
}

impl Run for Lsquedev {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let group = find_queue(groups()?, &self.name.queue)?;
        self.style.show_stanza(find_device(&group, &self.name.device)?, &DEVICE_KEYS, console);
        Ok(())
    }
}

/// Lists the queues that enq can print to
#[derive(Parser)]
#[command(after_help = "Example:\n  lsallq -c")]
pub struct Lsallq {
    #[command(flatten)]
    style: Style,
}

/// Each queue with its devices. Only a scheduler adds the System V destinations.
fn all_queues(console: &mut Console) -> Result<Vec<(String, Vec<String>)>> {
    let Some(client) = Client::try_connect(&Paths::from_environment()?)? else {
        let named = |Group { queue, .. }| (queue.name.clone(), queue.device_names());
        return Ok(groups()?.into_iter().map(named).collect());
    };
    let queues = Session::over(client, console).list(Which::All, false)?.into_iter();
    let named = queues.map(|queue| {
        (queue.name.to_string(), queue.devices.iter().map(|it| it.name.to_string()).collect())
    });
    Ok(named.collect())
}

impl Run for Lsallq {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let queues = all_queues(console)?;
        if self.style.json {
            let queues = queues.iter().map(|(name, it)| json!({"name": name, "devices": it}));
            console.line(json!({"queues": queues.collect::<Vec<_>>()}));
            return Ok(());
        }
        for (queue, devices) in queues {
            console.line(&queue);
            for device in devices.iter().filter(|_| self.style.colons) {
                console.line(format_args!("{queue}:{device}"));
            }
        }
        Ok(())
    }
}

/// Lists the devices of a queue of qconfig
#[derive(Parser)]
#[command(after_help = "Example:\n  lsallqdev -q asc")]
pub struct Lsallqdev {
    #[command(flatten)]
    name: QueueName,
    #[command(flatten)]
    style: Style,
}

impl Run for Lsallqdev {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let queue = find_queue(groups()?, &self.name.queue)?.queue;
        let prefix = if self.style.colons { format!("{}:", queue.name) } else { String::new() };
        match self.style.json {
            true => console.line(json!({"name": queue.name, "devices": queue.device_names()})),
            false => queue.device_names().iter().for_each(|it| console.line(prefix.clone() + it)),
        }
        Ok(())
    }
}

/// Checks a qconfig file
#[derive(Parser)]
#[command(after_help = "Example:\n  digest /etc/qconfig /etc/qconfig.bin")]
pub struct Digest {
    #[arg(value_name = "FILE")]
    source: PathBuf,
    /// Gets the stanzas without their comments; the service does not need it
    #[arg(value_name = "DIGESTED")]
    digested: Option<PathBuf>,
}

impl Run for Digest {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (paths, file) = (Paths::from_environment()?, decode::read_limited(&self.source)?);
        let parsed = Qconfig::parse(&file, |name| qconfig::is_system_v(&paths, name));
        console.warn_all(&parsed.map_err(|it| it.at(self.source.display()))?.warnings());
        let groups = Document::new(&file).groups()?;
        let stanzas = groups.iter().flat_map(|it| [&it.queue].into_iter().chain(&it.devices));
        let digested = Document { lines: stanzas.flat_map(Stanza::render).collect() }.render();
        match self.digested {
            // A device such as /dev/null is written, never replaced.
            Some(path) if path.exists() && !path.is_file() => {
                liblp::problem::OnFile::on_file(std::fs::write(&path, digested), "write", &path)
            }
            Some(path) => liblp::files::replace(&path, &digested),
            None => Ok(()),
        }
    }
}
