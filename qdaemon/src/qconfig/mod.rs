//! `etc/qconfig`: what its stanzas mean.

mod backend;
mod stanzas;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use liblp::aix::Burst;
use liblp::paths::Paths;
use liblp::time::Seconds;
use liblp::{Name, Problem, Result, Text, decode};

pub use backend::{Backend, stock_path};
pub use stanzas::{Document, Entry, Group, Stanza};

use self::stanzas::on_line;

/// Where AIX keeps files that serve only as locks. The service makes stand-ins for them.
pub const DUMMY_DEVICES: &str = "/var/spool/lpd/pio/@local/dev";

/// In the order of `lsque -c`, which leaves out the last.
pub const QUEUE_KEYS: [&str; 9] = [
    "device",
    "discipline",
    "up",
    "acctfile",
    "host",
    "s_statfilter",
    "l_statfilter",
    "rq",
    "recovery_type",
];
pub const DEVICE_KEYS: [&str; 7] =
    ["file", "access", "feed", "header", "trailer", "backend", "align"];

const MAX_QUEUE_NAME_LENGTH: usize = 20;
const MAX_DEVICE_NAME_LENGTH: usize = 64;

/// What follows when a backend fails.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Recovery {
    StayDown,
    RunScript(Text),
    Mail(Text),
    Retry { delay: Seconds, times: u16 },
}

/// A queue's stanza, checked, with its devices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Queue {
    pub name: Name,
    /// None between `mkque` and `mkquedev`.
    pub devices: Vec<Device>,
    pub shortest_first: bool,
    pub is_up: bool,
    pub account_file: Option<PathBuf>,
    pub host: Option<Text>,
    pub remote_queue: Option<Text>,
    pub short_filter: Option<Text>,
    pub long_filter: Option<Text>,
    pub recovery: Recovery,
}

/// A device's stanza, checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    pub name: Name,
    /// Its name in the catalogue: the queue's, or `QUEUE.DEVICE` if the queue has several.
    pub printer: Name,
    pub backend: Backend,
    /// Where the backend's output goes. Without it, jobs run side by side.
    pub port: Option<liblp::device::Device>,
    pub is_readable: bool,
    pub header: Burst,
    pub trailer: Burst,
    pub feed: Option<u32>,
    pub aligns: bool,
}

/// The queues that a qconfig file defines.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Qconfig {
    /// In the order of the file.
    queues: Vec<Arc<Queue>>,
    places: HashMap<Name, usize>,
}

pub fn path(paths: &Paths) -> PathBuf {
    paths.join("etc/qconfig")
}

/// A missing file is an empty one.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    if path.exists() { decode::read_limited(path) } else { Ok(Vec::new()) }
}

/// Whether `lpadmin` has made a printer or class of this name.
pub fn is_system_v(paths: &Paths, name: &Name) -> bool {
    paths.printer(name).exists() || paths.etc().join("classes").join(name.as_str()).exists()
}

impl Qconfig {
    /// `is_taken` says which names belong to other destinations.
    pub fn parse(file: &[u8], is_taken: impl Fn(&Name) -> bool) -> Result<Self> {
        let mut qconfig = Self::default();
        for group in Document::new(file).groups()? {
            let queue = parse_queue(&group)?;
            let clash = |cause: String| {
                Err(on_line(group.queue.line, Problem::new(cause, "Rename or remove one of them.")))
            };
            if let Some(name) = queue.destinations().find(|name| is_taken(name)) {
                return clash(format!("There is a System V destination \"{name}\" already."));
            }
            if qconfig.places.insert(queue.name.clone(), qconfig.queues.len()).is_some() {
                return clash(format!("There is a queue \"{}\" already.", queue.name));
            }
            qconfig.queues.push(queue.into());
        }
        Ok(qconfig)
    }

    pub fn warnings(&self) -> Vec<Problem> {
        self.queues.iter().flat_map(|queue| queue.warnings()).collect()
    }

    pub fn queues(&self) -> &[Arc<Queue>] {
        &self.queues
    }

    pub fn queue(&self, name: &str) -> Option<&Arc<Queue>> {
        self.places.get(name).map(|&place| &self.queues[place])
    }

    /// The queue that a printer or class of the catalogue belongs to.
    pub fn queue_of(&self, destination: &Name) -> Option<&Arc<Queue>> {
        let queue = self.queue(destination.split('.').next()?)?;
        queue.destinations().any(|name| name == destination).then_some(queue)
    }
}

impl Queue {
    /// Its names in the catalogue, its own first.
    pub fn destinations(&self) -> impl Iterator<Item = &Name> {
        let printers = self.devices.iter().map(|device| &device.printer);
        [&self.name].into_iter().chain(printers.filter(|name| **name != self.name))
    }

    fn warnings(&self) -> Vec<Problem> {
        let is_foreign = |filter: &&Text| {
            let name = stock_path(filter.as_os_str().as_ref()).and_then(Path::to_str);
            !name.is_some_and(|name| crate::STOCK_PROGRAMS.contains(&name))
        };
        let filters = [&self.short_filter, &self.long_filter].into_iter().flatten();
        let filters = filters.filter(is_foreign).map(|filter| {
            (format!("has the status filter {filter}, which is not run"), "The stock ones serve.")
        });
        let is_traced =
            |it: &Device| matches!(&it.backend, Backend::Remote(it) if it.trace.is_some());
        let others = [
            (
                self.devices.is_empty(),
                "has no device, so it takes no jobs",
                "Add one with mkquedev.",
            ),
            (self.devices.iter().any(is_traced), "writes no rembak trace", "See logs/lpsched."),
        ];
        let others = others.into_iter().filter(|it| it.0).map(|(_, what, it)| (what.into(), it));
        let warning =
            |(what, remedy)| Problem::new(format!("Queue \"{}\" {what}.", self.name), remedy);
        filters.chain(others).map(warning).collect()
    }

    pub fn device(&self, name: &Name) -> Option<&Device> {
        self.devices.iter().find(|device| device.name == *name)
    }
}

/// Reads the values of one stanza, naming the line of any mistake.
struct Values<'a>(&'a Stanza);

impl Values<'_> {
    fn check_keys(&self, kind: &str, keys: &[&str]) -> Result<()> {
        let unknown = self.0.entries.iter().find(|entry| !keys.contains(&entry.key.as_str()));
        let Some(Entry { key, line, .. }) = unknown else { return Ok(()) };
        let remedy = match DEVICE_KEYS.contains(&key.as_str()) {
            true => "If this is a device, name it in the device line of the queue above.".into(),
            false => format!("Use {}.", keys.join(", ")),
        };
        let cause = format!("\"{key}\" is not a key of the {kind} \"{}\".", self.0.name);
        Err(on_line(*line, Problem::new(cause, remedy)))
    }

    /// A key without a value counts as left out.
    fn get<T>(&self, key: &str, parse: impl FnOnce(&Text) -> Result<T>) -> Result<Option<T>> {
        let entry = self.0.get(key).filter(|entry| !entry.value.is_empty());
        entry.map(|entry| parse(&entry.value).map_err(|it| on_line(entry.line, it))).transpose()
    }

    /// Whether the value is `yes` rather than `no`.
    fn choice(&self, key: &str, [yes, no]: [&str; 2]) -> Result<Option<bool>> {
        self.get(key, |value| match is_word(value, yes) || is_word(value, no) {
            true => Ok(is_word(value, yes)),
            false => Err(Problem::bad_value(
                &format!("{key} value"),
                value,
                format!("Use {yes} or {no}."),
            )),
        })
    }

    fn path(&self, key: &str) -> Result<Option<Text>> {
        let path = self.get(key, |value| match is_word(value, "false") {
            true => Ok(None),
            false => absolute(key, value.as_bytes()).map(Some),
        });
        path.map(Option::flatten)
    }

    fn name(&self, kind: &str, longest: usize, also_allowed: &str) -> Result<Name> {
        let text = &self.0.name;
        let allowed = |c: char| c.is_ascii_alphanumeric() || also_allowed.contains(c);
        let name = text.parse().ok().filter(|_| text.len() <= longest && text.chars().all(allowed));
        name.ok_or_else(|| {
            let remedy =
                format!("Use 1 to {longest} letters, digits and {also_allowed} with no - first.");
            on_line(self.0.line, Problem::bad_value(&format!("{kind} name"), text, remedy))
        })
    }
}

fn is_word(value: &Text, word: &str) -> bool {
    value.as_bytes().eq_ignore_ascii_case(word.as_bytes())
}

fn absolute(what: &str, path: &[u8]) -> Result<Text> {
    let path = Text::new(path)?;
    match path.as_bytes().starts_with(b"/") {
        true => Ok(path),
        false => Err(Problem::bad_value(what, path, "Give a full path.")),
    }
}

fn words(value: &Text) -> impl Iterator<Item = &[u8]> {
    value.as_bytes().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

fn parse_queue(group: &Group) -> Result<Queue> {
    let values = Values(&group.queue);
    values.check_keys("queue", &QUEUE_KEYS)?;
    let name = values.name("queue", MAX_QUEUE_NAME_LENGTH, "_-+@")?;
    name.check_unreserved().map_err(|problem| on_line(group.queue.line, problem))?;
    let mut queue = Queue {
        name,
        devices: Vec::new(),
        shortest_first: values.choice("discipline", ["sjn", "fcfs"])?.unwrap_or(false),
        is_up: values.choice("up", ["TRUE", "FALSE"])?.unwrap_or(true),
        account_file: values.path("acctfile")?.map(|path| path.as_os_str().into()),
        host: values.get("host", |host| Ok(host.clone()))?,
        remote_queue: values.get("rq", |queue| Ok(queue.clone()))?,
        short_filter: values.path("s_statfilter")?,
        long_filter: values.path("l_statfilter")?,
        recovery: values.get("recovery_type", parse_recovery)?.unwrap_or(Recovery::StayDown),
    };
    for name in group.queue.device_names() {
        let Some(stanza) = group.devices.iter().find(|stanza| stanza.name == name) else {
            continue;
        };
        let device = parse_device(stanza, &queue, group.devices.len() > 1)?;
        if queue.device(&device.name).is_some() {
            let cause = format!("Queue \"{}\" names the device \"{name}\" twice.", queue.name);
            return Err(on_line(group.queue.line, Problem::new(cause, "Name it once.")));
        }
        queue.devices.push(device);
    }
    Ok(queue)
}

fn parse_device(stanza: &Stanza, queue: &Queue, is_one_of_several: bool) -> Result<Device> {
    let values = Values(stanza);
    values.check_keys("device", &DEVICE_KEYS)?;
    let name = values.name("device", MAX_DEVICE_NAME_LENGTH, "_-+@.")?;
    let (backend, own_port) =
        values.get("backend", |line| backend::parse(line, queue))?.ok_or_else(|| {
            let cause = format!("The device \"{name}\" has no backend.");
            on_line(stanza.line, Problem::new(cause, "Add a line backend = PATH."))
        })?;
    let burst = |key| Ok(values.get(key, |it| it.to_string().parse())?.unwrap_or(Burst::Never));
    let feed = values.get("feed", |count| match is_word(count, "never") {
        true => Ok(None),
        false => count.to_string().parse().ok().filter(|&pages| pages <= 100).map(Some).ok_or_else(
            || Problem::bad_value("feed value", count, "Use never, or 0 to 100 pages."),
        ),
    })?;
    Ok(Device {
        printer: match is_one_of_several {
            true => format!("{}.{name}", queue.name).parse()?,
            false => queue.name.clone(),
        },
        name,
        backend,
        port: own_port.or(values.path("file")?.map(TryInto::try_into).transpose()?),
        is_readable: values.choice("access", ["both", "write"])?.unwrap_or(false),
        header: burst("header")?,
        trailer: burst("trailer")?,
        feed: feed.flatten(),
        aligns: values.choice("align", ["TRUE", "FALSE"])?.unwrap_or(true),
    })
}

fn parse_recovery(value: &Text) -> Result<Recovery> {
    let bad = || {
        let remedy = "Use queuedown, runscript PATH, sendmail USER, or retry -T MINUTES -R TIMES.";
        Problem::bad_value("recovery_type", value, remedy)
    };
    let words: Vec<_> = words(value).collect();
    let (verb, rest) = words.split_first().ok_or_else(bad)?;
    match (verb.to_ascii_lowercase().as_slice(), rest) {
        (b"queuedown", []) => Ok(Recovery::StayDown),
        (b"runscript", [path]) => absolute("script", path).map(Recovery::RunScript),
        (b"sendmail", [user]) if !user.starts_with(b"-") => Text::new(user).map(Recovery::Mail),
        (b"retry", flags) => parse_retry(flags).ok_or_else(bad),
        _ => Err(bad()),
    }
}

fn parse_retry(flags: &[&[u8]]) -> Option<Recovery> {
    let (mut delay, mut times) = (Seconds(60), 3);
    let flags = decode::lossy(&flags.concat()).into_owned();
    let mut flags = flags.split('-');
    flags.next().filter(|before| before.is_empty())?;
    for flag in flags {
        match flag.split_at_checked(1)? {
            ("T", minutes) if minutes.ends_with(|last: char| last.is_ascii_digit()) => {
                delay = format!("{minutes}m").parse().ok()?;
            }
            ("T", time) => delay = time.parse().ok()?,
            ("R", count) => times = count.parse().ok()?,
            _ => return None,
        }
    }
    Some(Recovery::Retry { delay, times })
}
