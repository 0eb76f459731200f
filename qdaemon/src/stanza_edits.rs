//! `mkque`, `chque`, `rmque` and their like. They edit qconfig themselves, since it is outside the
//! service's directories, and then have the scheduler read it.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;

use clap::{ArgMatches, Args, Parser};
use liblp::aix::{Digest, ListQueues, Which};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Name, Problem, Result, Text, files};

use crate::qconfig::{self, Document, Entry, Group, Qconfig, Stanza};

/// The file, under its lock.
struct Editor {
    paths: Paths,
    document: Document,
    _lock: File,
}

impl Editor {
    fn open() -> Result<Self> {
        let paths = Paths::from_environment()?;
        let (path, lock_path) = (qconfig::path(&paths), paths.join("etc/.qconfig.lock"));
        let lock = || -> io::Result<File> {
            fs::create_dir_all(paths.join("etc"))?;
            let file = OpenOptions::new().append(true).create(true).mode(0o600).open(&lock_path)?;
            file.lock().map(|()| file)
        };
        let _lock = lock().on_file("change", &path)?;
        Ok(Self { document: Document::new(&qconfig::read(&path)?), paths, _lock })
    }

    fn groups(&self) -> Result<Vec<Group>> {
        self.document.groups().map_err(|it| it.at(qconfig::path(&self.paths).display()))
    }

    fn queue(&self, name: &Name) -> Result<Group> {
        find_queue(self.groups()?, name)
    }

    /// Replaces or adds the entry's line; one without a value removes it.
    fn set(&mut self, stanza: &Stanza, entry: &Entry) {
        let end = stanza.lines().end;
        let lines = stanza.get(&entry.key).map_or(end..end, |old| old.line..old.line + 1);
        self.document.lines.splice(lines, (!entry.value.is_empty()).then(|| entry.render()));
    }

    fn set_devices(&mut self, queue: &Stanza, names: &[String]) -> Result<()> {
        self.set(
            queue,
            &Entry { key: "device".into(), value: Text::new(names.join(","))?, line: 0 },
        );
        Ok(())
    }

    /// Comments among its lines stay.
    fn remove(&mut self, stanza: &Stanza) {
        for line in stanza.entries.iter().map(|entry| entry.line).rev().chain([stanza.line]) {
            self.document.lines.remove(line);
        }
    }

    /// Fails if a waiting job would have no device left to print on.
    fn check_unneeded(&self, queue: &Name, device: &Name) -> Result<()> {
        let Some(mut client) = Client::try_connect(&self.paths)? else { return Ok(()) };
        let call = ListQueues { which: Which::Named(vec![queue.clone()]), with_jobs: true };
        let Some(status) = client.ask(call)?.queues.pop() else { return Ok(()) };
        let printer = status.devices.iter().find(|it| it.name == *device).map(|it| &it.printer);
        let mut jobs = status.jobs.iter().filter(|_| printer.is_some());
        match jobs.find(|job| status.devices.len() == 1 || job.only_on.as_ref() == printer) {
            Some(job) => Err(Problem::new(
                format!("{queue}:{device} still has jobs, such as {}.", job.id.number),
                "Move them with qmov, or cancel them with qcan.",
            )),
            None => Ok(()),
        }
    }

    fn save(self) -> Result<()> {
        let (path, file) = (qconfig::path(&self.paths), self.document.render());
        Qconfig::parse(&file, |name| qconfig::is_system_v(&self.paths, name))
            .map_err(|problem| problem.at(format_args!("{} stays as it is", path.display())))?;
        files::replace(&path, &file)?;
        // Do not warn that the queue has no device: `mkquedev` comes after `mkque`.
        Client::try_connect(&self.paths)?.map_or(Ok(()), |mut client| client.ask(Digest).map(drop))
    }
}

/// Changes qconfig as `chque` would: under its lock, and only to a file without mistakes.
pub fn edit_qconfig(edit: impl FnOnce(&mut Document) -> Result<()>) -> Result<()> {
    let mut editor = Editor::open()?;
    edit(&mut editor.document)?;
    editor.save()
}

pub fn find_queue(groups: Vec<Group>, name: &Name) -> Result<Group> {
    groups.into_iter().find(|group| group.queue.name == name.as_str()).ok_or_else(|| {
        Problem::new(format!("There is no queue \"{name}\" in qconfig."), "List them with lsallq.")
    })
}

pub fn find_device<'a>(group: &'a Group, name: &Name) -> Result<&'a Stanza> {
    group.devices.iter().find(|device| device.name == name.as_str()).ok_or_else(|| {
        let queue = &group.queue.name;
        Problem::new(
            format!("Queue \"{queue}\" has no device \"{name}\"."),
            format!("List its devices with lsallqdev -q {queue}."),
        )
    })
}

/// The flag that names a queue.
#[derive(Args)]
pub struct QueueName {
    /// The queue
    #[arg(short = 'q', value_name = "QUEUE")]
    pub queue: Name,
}

/// The flags that name a device.
#[derive(Args)]
pub struct DeviceName {
    /// The queue
    #[arg(short = 'q', value_name = "QUEUE")]
    pub queue: Name,
    /// The device
    #[arg(short = 'd', value_name = "DEVICE")]
    pub device: Name,
}

#[derive(Args)]
struct Attributes {
    /// A line of the stanza; more may follow. An empty value removes the line
    #[arg(short = 'a', value_name = "'KEY = VALUE'", value_parser = cli::text())]
    flagged: Vec<Text>,
    #[arg(hide = true, requires = "flagged", value_parser = cli::text())]
    following: Vec<Text>,
}

impl Attributes {
    fn entries(&self) -> Result<Vec<Entry>> {
        let entry = |word: &Text| {
            let bad = || Problem::bad_value("attribute", word, "Write 'KEY = VALUE' as one word.");
            let is_key = |key: &str| key.starts_with(|first: char| first.is_ascii_alphabetic());
            Entry::parse(word.as_bytes(), 0).ok().filter(|it| is_key(&it.key)).ok_or_else(bad)
        };
        self.flagged.iter().chain(&self.following).map(entry).collect()
    }

    fn stanza(&self, name: &Name) -> Result<Stanza> {
        let entries = self.entries()?.into_iter().filter(|entry| !entry.value.is_empty());
        Ok(Stanza { name: name.to_string(), line: 0, entries: entries.collect() })
    }

    fn change(&self, stanza_in: impl Fn(&Editor) -> Result<Stanza>) -> Result<()> {
        if self.flagged.is_empty() {
            return Err(Problem::new("Nothing to do.", "Give -a 'KEY = VALUE'."));
        }
        let mut editor = Editor::open()?;
        for entry in self.entries()? {
            editor.set(&stanza_in(&editor)?, &entry);
        }
        editor.save()
    }
}

/// Adds a queue to qconfig; mkquedev then gives it a device
#[derive(Parser)]
#[command(after_help = "Example:\n  mkque -q asc -a 'discipline = sjn'")]
pub struct Mkque {
    /// Make it the first queue, which is the default
    #[arg(short = 'D')]
    is_default: bool,
    #[command(flatten)]
    name: QueueName,
    #[command(flatten)]
    attributes: Attributes,
}

impl Run for Mkque {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut stanza = self.attributes.stanza(&self.name.queue)?;
        if stanza.entries.extract_if(.., |entry| entry.key == "device").count() > 0 {
            console.warn(&Problem::note("The device line is left for mkquedev to write."));
        }
        let mut editor = Editor::open()?;
        let first = editor.groups()?.first().map(|group| group.queue.line);
        let place = first.filter(|_| self.is_default).unwrap_or(editor.document.lines.len());
        editor.document.lines.splice(place..place, stanza.render());
        editor.save()
    }
}

/// Adds a device to a queue of qconfig
#[derive(Parser)]
#[command(
    after_help = "Example:\n  mkquedev -q asc -d lp0 -a 'file = /dev/lp0' 'backend = /usr/lib/lpd/piobe'"
)]
pub struct Mkquedev {
    #[command(flatten)]
    name: DeviceName,
    #[command(flatten)]
    attributes: Attributes,
}

impl Run for Mkquedev {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        let DeviceName { queue, device } = &self.name;
        let mut editor = Editor::open()?;
        let group = editor.queue(queue)?;
        if find_device(&group, device).is_ok() {
            let cause = format!("Queue \"{queue}\" has a device \"{device}\" already.");
            return Err(Problem::new(cause, "Change it with chquedev."));
        }
        let lines = self.attributes.stanza(device)?.render();
        editor.document.lines.splice(group.end()..group.end(), lines);
        let names = [group.queue.device_names(), vec![device.to_string()]].concat();
        editor.set_devices(&group.queue, &names)?;
        editor.save()
    }
}

/// Changes a queue of qconfig
#[derive(Parser)]
#[command(after_help = "Example:\n  chque -q asc -a 'acctfile = /var/adm/qacct'")]
pub struct Chque {
    #[command(flatten)]
    name: QueueName,
    #[command(flatten)]
    attributes: Attributes,
}

impl Run for Chque {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        self.attributes.change(|editor| Ok(editor.queue(&self.name.queue)?.queue))
    }
}

/// Changes a device of qconfig
#[derive(Parser)]
#[command(after_help = "Example:\n  chquedev -q asc -d lp0 -a 'header = always'")]
pub struct Chquedev {
    #[command(flatten)]
    name: DeviceName,
    #[command(flatten)]
    attributes: Attributes,
}

impl Run for Chquedev {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        let DeviceName { queue, device } = &self.name;
        self.attributes.change(|editor| find_device(&editor.queue(queue)?, device).cloned())
    }
}

/// Removes a queue that has no devices from qconfig
#[derive(Parser)]
#[command(after_help = "Example:\n  rmquedev -q asc -d lp0; rmque -q asc")]
pub struct Rmque {
    #[command(flatten)]
    name: QueueName,
}

impl Run for Rmque {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        let mut editor = Editor::open()?;
        let Group { queue, devices } = editor.queue(&self.name.queue)?;
        if let Some(device) = devices.first() {
            return Err(Problem::new(
                format!("Queue \"{}\" still has the device \"{}\".", queue.name, device.name),
                "Remove its devices first, with rmquedev.",
            ));
        }
        editor.remove(&queue);
        editor.save()
    }
}

/// Removes a device from a queue of qconfig
#[derive(Parser)]
#[command(after_help = "Example:\n  rmquedev -q asc -d lp0")]
pub struct Rmquedev {
    #[command(flatten)]
    name: DeviceName,
}

impl Run for Rmquedev {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        let DeviceName { queue, device } = &self.name;
        let mut editor = Editor::open()?;
        let group = editor.queue(queue)?;
        editor.remove(find_device(&group, device)?);
        editor.check_unneeded(queue, device)?;
        let mut names = group.queue.device_names();
        names.retain(|name| name != device.as_str());
        editor.set_devices(&group.queue, &names)?;
        editor.save()
    }
}
