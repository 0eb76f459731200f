//! What an old configuration becomes, whichever service it came from.

use std::collections::HashSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use liblp::access::AccessChange;
use liblp::alert::AlertChange;
use liblp::device::Device;
use liblp::printer::Recovery;
use liblp::priority::PriorityLimits;
use liblp::protocol::{FormOperation, InterfaceSource, PrinterChange, Source, SystemChange};
use liblp::request::Choices;
use liblp::{Name, Problem, Result, Text, decode, options};

/// In the order of importing, since each may refer to those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Filter,
    Form,
    Wheel,
    System,
    Printer,
    Queue,
    VirtualPrinter,
    Class,
    Default,
    Priorities,
    Job,
    File,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Filter => "filter",
            Self::Form => "form",
            Self::Wheel => "wheel",
            Self::System => "system",
            Self::Printer => "printer",
            Self::Queue => "queue",
            Self::VirtualPrinter => "virtual printer",
            Self::Class => "class",
            Self::Default => "default",
            Self::Priorities => "priorities",
            Self::Job => "job",
            Self::File => "file",
        }
    }
}

/// The settings of one object to import.
pub enum Thing {
    Filter {
        source: Source,
        command: String,
    },
    Form(FormOperation),
    Wheel(AlertChange),
    System(SystemChange),
    Printer(Box<Printer>),
    Class(Box<Class>),
    Job(Box<Job>),
    Default,
    Priorities(PriorityLimits),
    /// Only its notes matter.
    Remark,
}

/// What was not carried over, or needs a look.
pub type Notes = Vec<Problem>;

/// One object of the old configuration, with the notes on it.
pub struct Item {
    pub kind: Kind,
    pub name: String,
    /// The settings, or the reason why the object is left out.
    pub thing: Result<Thing>,
    pub notes: Notes,
}

/// Everything that was read from an old configuration.
#[derive(Default)]
pub struct Plan {
    pub items: Vec<Item>,
    destinations: HashSet<String>,
}

impl Plan {
    pub fn add(&mut self, kind: Kind, name: &str, make: impl FnOnce(&mut Notes) -> Result<Thing>) {
        let is_destination = matches!(kind, Kind::Printer | Kind::Class);
        let own =
            if is_destination || kind == Kind::Default { usable_name(name) } else { name.into() };
        let mut notes = Notes::new();
        if is_destination && own != name {
            notes.push(renamed(name));
        }
        let thing = match is_destination && !self.destinations.insert(own.clone()) {
            true => Err(Problem::new("An earlier entry has the same name.", "Rename one of them.")),
            false => make(&mut notes),
        };
        self.items.push(Item { kind, name: own, thing, notes });
    }

    pub fn remark(&mut self, file: &Path, note: Problem) {
        self.add(Kind::File, &file.display().to_string(), |notes| {
            notes.push(note);
            Ok(Thing::Remark)
        });
    }

    /// Reads one of the main files, and says so if its encoding had to be guessed.
    pub fn read_text(&mut self, path: &Path) -> Result<String> {
        let file = decode::normalise(&decode::read_limited(path)?);
        if let Some((number, _)) =
            decode::content_lines(&file).find(|(_, it)| str::from_utf8(it).is_err())
        {
            let cause = format!("Line {number} is not UTF-8; such lines are read as Windows-1252.");
            self.remark(path, Problem::new(cause, "If that is wrong, convert it with iconv."));
        }
        Ok(super::files::as_text(&file))
    }

    pub fn has_destination(&self, name: &str) -> bool {
        self.destinations.contains(&usable_name(name))
    }

    /// Sets the default destination, replacing any that was set before.
    pub fn set_default(&mut self, name: &str) {
        self.items.retain(|item| item.kind != Kind::Default);
        self.add(Kind::Default, name, |_| Ok(Thing::Default));
    }

    pub fn add_class<'a>(&mut self, name: &str, members: impl IntoIterator<Item = &'a str>) {
        self.add(Kind::Class, name, |_| class(members, None));
    }

    /// A printer has one name here, so each other name becomes a class with it as the only member.
    pub fn add_aliases(&mut self, aliases: &[String], printer: &str) {
        for alias in aliases.iter().filter(|it| !it.contains(char::is_whitespace) && *it != printer)
        {
            self.add_class(alias, [printer]);
        }
    }
}

/// A class, and what is set on it as a whole.
#[derive(Default)]
pub struct Class {
    pub members: Vec<Name>,
    pub settings: Option<PrinterChange>,
    pub rejected: Option<Text>,
    pub disabled: Option<Text>,
}

impl Class {
    pub fn of<'a>(members: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let members = members.into_iter().map(|member| usable_name(member).parse());
        Ok(Self { members: members.collect::<Result<_>>()?, ..Self::default() })
    }
}

pub fn class<'a>(
    members: impl IntoIterator<Item = &'a str>,
    rejected: Option<Text>,
) -> Result<Thing> {
    Ok(Thing::Class(Class { rejected, ..Class::of(members)? }.into()))
}

/// A job that waited in the old service.
pub struct Job {
    /// No other job has it, on any server.
    pub identity: String,
    pub destination: Name,
    pub owner: Text,
    pub choices: Choices,
    /// The old service would have converted it for the printer.
    pub needs_driver: bool,
    /// Each with whether it is packed with gzip.
    pub files: Vec<(PathBuf, bool)>,
}

pub fn renamed(old: &str) -> Problem {
    Problem::new(
        format!("It was called \"{old}\", which is not a valid name here."),
        "Change the programs that print to it.",
    )
}

pub fn usable_name(name: &str) -> String {
    let usable = |(place, letter): (usize, char)| {
        let probe = format!("{}{letter}", if place == 0 { "" } else { "x" });
        if probe.parse::<Name>().is_ok() { letter } else { '_' }
    };
    name.chars().enumerate().map(usable).collect()
}

pub fn text(value: impl AsRef<[u8]>) -> Text {
    Text::cleaned(value, usize::MAX)
}

pub fn reason(given: &str) -> Text {
    text(if given.trim().is_empty() { "as on the old server" } else { given.trim() })
}

pub fn dropped(setting: impl std::fmt::Display, why: &str) -> Problem {
    Problem::new(format!("Not carried over: {setting}."), why)
}

/// Starts from everyone, so that it also replaces an existing list.
pub fn access(allow: Option<Vec<Text>>, deny: Vec<Text>) -> Vec<AccessChange> {
    let all = || vec![text("all")];
    let start = match allow {
        Some(allowed) => vec![AccessChange::Deny(all()), AccessChange::Allow(allowed)],
        None => vec![AccessChange::Allow(all())],
    };
    start.into_iter().chain([AccessChange::Deny(deny)]).collect()
}

/// Its item in a user list, if this machine has the group.
pub fn group(name: &str, notes: &mut Notes) -> Option<Text> {
    let found = nix::unistd::Group::from_name(name).ok().flatten();
    let remedy = "This machine has no such group; make it, and add it with lpadmin -u.";
    notes.extend(found.is_none().then(|| dropped(format_args!("the group {name}"), remedy)));
    found.map(|_| text(format!("@{name}")))
}

/// A whole printer: every field that an old service can have is set.
pub struct Printer {
    pub change: PrinterChange,
    pub rejected: Option<Text>,
    pub disabled: Option<Text>,
}

impl Printer {
    /// A printer with the `raw` model, which passes data through unchanged.
    pub fn raw(device: Device) -> Self {
        let banner = if device.is_remote() { "banner=optional" } else { "banner=never" };
        let change = PrinterChange {
            device: Some(device),
            interface: Some(InterfaceSource::Model(Name::fixed("raw"))),
            description: Some(Text::default()),
            printer_types: Some(vec![Name::fixed("unknown")]),
            content_types: Some(vec![Name::any()]),
            options: vec![text(banner)],
            recovery: Some(Recovery::Continue),
            is_login_terminal: Some(false),
            charsets: Some(Vec::new()),
            users: access(None, Vec::new()),
            forms: access(Some(Vec::new()), Vec::new()),
            ..PrinterChange::default()
        };
        Self { change, rejected: None, disabled: None }
    }

    pub fn use_model(
        &mut self,
        model: &'static str,
        kind: &'static str,
        contents: &[&'static str],
    ) {
        self.change.interface = Some(InterfaceSource::Model(Name::fixed(model)));
        self.change.printer_types = Some(vec![Name::fixed(kind)]);
        self.change.content_types = Some(contents.iter().copied().map(Name::fixed).collect());
    }

    pub fn use_script(&mut self, origin: &Path, content: Vec<u8>) {
        let path = text(origin.as_os_str().as_bytes());
        self.change.interface = Some(InterfaceSource::File { path, content });
    }

    pub fn set(&mut self, key: &str, value: &str) {
        self.change.options.push(text(options::assignment(key, value.as_bytes())));
    }

    pub fn is_remote(&self) -> bool {
        self.change.device.as_ref().is_some_and(Device::is_remote)
    }
}

impl From<Printer> for Thing {
    fn from(printer: Printer) -> Self {
        Self::Printer(Box::new(printer))
    }
}
