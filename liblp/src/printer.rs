//! A printer's configuration, and the state that operators switch.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::abilities::OF_THE_PRINTER;
use crate::access::AccessList;
use crate::alert::Alert;
use crate::delivery::Delivery;
use crate::device::Device;
use crate::layout::Layout;
use crate::name::Keyword;
use crate::options::{self, Word};
use crate::profile::Profile;
use crate::remote::RemoteSettings;
use crate::rules::{self, Rules};
use crate::ticket::{Key, Ticket};
use crate::time::Epoch;
use crate::{Name, Problem, Result, Text};

/// Whether a printer's jobs get a banner page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Banner {
    Required,
    Optional,
    /// Only for `job-sheets=`, as with CUPS.
    OnRequest,
    Never,
}

impl FromStr for Banner {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            // Old configuration files say `on:Always`.
            "always" | "on" | "on:always" => Ok(Self::Required),
            "optional" => Ok(Self::Optional),
            "on-request" => Ok(Self::OnRequest),
            "never" | "off" => Ok(Self::Never),
            _ => Err(Problem::bad_value(
                "banner value",
                text,
                "Use always, optional, on-request or never.",
            )),
        }
    }
}

/// What happens to the running job when the printer faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recovery {
    Continue,
    Beginning,
    Wait,
}

impl FromStr for Recovery {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "continue" => Ok(Self::Continue),
            "beginning" => Ok(Self::Beginning),
            "wait" => Ok(Self::Wait),
            _ => {
                Err(Problem::bad_value("fault recovery", text, "Use continue, beginning or wait."))
            }
        }
    }
}

impl Display for Recovery {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Continue => "continue",
            Self::Beginning => "beginning",
            Self::Wait => "wait",
        })
    }
}

/// An item of `lpadmin -S`: a print wheel, or `set=alias` for a selectable character set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CharsetEntry {
    pub set: Name,
    pub alias: Option<Name>,
}

impl CharsetEntry {
    pub fn parse_list(list: &str) -> Result<Vec<Self>> {
        let entry = |item: &str| {
            let (set, alias) = item.split_once('=').map_or((item, None), |(s, a)| (s, Some(a)));
            Ok(Self { set: set.parse()?, alias: alias.map(str::parse).transpose()? })
        };
        crate::name::list_items(list).filter(|&item| !Keyword::None.is(item)).map(entry).collect()
    }
}

impl Display for CharsetEntry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.alias {
            Some(alias) => write!(out, "{}={alias}", self.set),
            None => self.set.fmt(out),
        }
    }
}

/// A tray's number, or a count of trays.
pub fn parse_tray(text: &str) -> Result<u32> {
    const MOST: u32 = 24;
    let number = text.parse().ok().filter(|number| (1..=MOST).contains(number));
    number.ok_or_else(|| Problem::bad_value("tray", text, format!("Give 1 to {MOST}.")))
}

/// Everything that `lpadmin` has set for one printer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Printer {
    pub name: Name,
    pub device: Device,
    /// The path that the interface was copied from.
    pub interface: Text,
    pub description: Text,
    pub location: Text,
    /// The name of the CUPS driver that it was set up like.
    pub driver: Text,
    /// Terminfo names; never empty.
    pub printer_types: Vec<Name>,
    pub content_types: Vec<Name>,
    pub banner: Banner,
    pub layout: Layout,
    pub stty: Text,
    /// `key=value` words for the interface.
    pub options: Vec<Text>,
    /// What some of `options` say. [`Self::set_options`] keeps the two in step.
    pub remote: RemoteSettings,
    pub delivery: Delivery,
    pub rules: Rules,
    pub recovery: Recovery,
    /// A login terminal is disabled whenever the scheduler starts.
    pub is_login_terminal: bool,
    pub charsets: Vec<CharsetEntry>,
    pub users: AccessList,
    pub forms: AccessList,
    /// How many trays forms can be mounted in. With 1, a form takes the whole printer.
    pub trays: u32,
    pub alert: Option<Alert>,
    /// From its PPD, or from the printer itself. Listings do without it.
    #[serde(skip)]
    pub profile: Option<Arc<Profile>>,
    /// Configuration lines that mean nothing here, kept so that rewriting loses none.
    pub foreign_lines: Vec<Text>,
}

impl Printer {
    pub fn new(name: Name, device: Device) -> Self {
        Self {
            name,
            device,
            interface: Text::default(),
            description: Text::default(),
            location: Text::default(),
            driver: Text::default(),
            printer_types: vec![Name::fixed("unknown")],
            content_types: vec![Name::fixed("simple")],
            banner: Banner::Required,
            layout: Layout::default(),
            stty: Text::default(),
            options: Vec::new(),
            remote: RemoteSettings::default(),
            delivery: Delivery::default(),
            rules: Rules::default(),
            recovery: Recovery::Continue,
            is_login_terminal: false,
            charsets: Vec::new(),
            users: AccessList::EVERYONE,
            forms: AccessList::NOBODY,
            trays: 1,
            alert: None,
            profile: None,
            foreign_lines: Vec::new(),
        }
    }

    /// `none` stands for the empty list.
    pub fn set_content_types(&mut self, mut types: Vec<Name>) {
        types.retain(|name| !name.is_none());
        self.content_types = types;
    }

    pub fn set_printer_types(&mut self, types: Vec<Name>) {
        self.printer_types = if types.is_empty() { vec![Name::fixed("unknown")] } else { types };
    }

    /// Applies the words of one `lpadmin -o`.
    pub fn set_options(&mut self, list: &[u8]) -> Result<()> {
        let mut words = options::words(list).peekable();
        while let Some(word) = words.next() {
            let is_port_setting =
                |word: &Word| word.value().is_none() && !matches!(word.0, b"banner" | b"nobanner");
            match (word.key().as_ref(), word.value()) {
                ("banner", None) => self.banner = Banner::Required,
                ("nobanner", None) => self.banner = Banner::Optional,
                ("banner", Some(_)) => self.banner = word.text().parse()?,
                ("stty", Some(first)) => {
                    // The shell has eaten the quotes of `-o stty='9600 cs8'`.
                    let more = std::iter::from_fn(|| words.next_if(is_port_setting).map(|w| w.0));
                    self.stty = Text::new(bstr::join(" ", std::iter::once(first).chain(more)))?;
                }
                (key, Some(value)) if !key.is_empty() => {
                    self.set_keyed(key, value, &word.text())?
                }
                // `duplex`, `landscape` and `strict` are stored with their values.
                (_, None) if let Some((key, value)) = Key::spelled_out(word) => {
                    self.set_keyed(key.name(), value.as_bytes(), value)?
                }
                _ => {
                    return Err(Problem::bad_value(
                        "printer option",
                        word.key(),
                        "Use banner, nobanner or KEY=VALUE.",
                    ));
                }
            }
        }
        Ok(())
    }

    fn set_keyed(&mut self, key: &str, value: &[u8], text: &str) -> Result<()> {
        if key == "job-sheets-default" {
            self.banner = Banner::OnRequest;
        }
        let key = rules::plain_key(key);
        self.remote.set(key, text)?;
        let is_own = rules::is_without_effect(key)
            || self.layout.set(key, text)?
            || self.delivery.set(key, text)?
            || self.rules.set(key, text)?;
        if is_own { Ok(()) } else { put_option(&mut self.options, key, value) }
    }

    /// The settings that the service acts on itself, where they are not the usual ones.
    pub fn own_words(&self) -> impl Iterator<Item = String> {
        self.delivery.changed_words().chain(self.rules.changed_words())
    }

    /// Whether a job with these options gets a banner, if it may do without.
    pub fn prints_banner(&self, options: &Ticket) -> bool {
        let asked = options.asks_for_banner();
        match self.banner {
            _ if options.omits_banner() => false,
            Banner::Required | Banner::Optional => asked.unwrap_or(true),
            Banner::OnRequest => {
                let usual = || Ticket::of_words(self.default_words()).asks_for_banner();
                asked.or_else(usual).unwrap_or(false)
            }
            Banner::Never => false,
        }
    }

    /// The words that go ahead of a job's own: the `options` that are not [`RemoteSettings`].
    pub fn default_words(&self) -> impl Iterator<Item = &[u8]> {
        let words = self.options.iter().map(Text::as_bytes);
        words.filter(|word| !RemoteSettings::has_key(&Word(word).key()))
    }

    /// The terminfo name or `csN` that an alias stands for; any other name is itself.
    pub fn resolve_charset<'a>(&'a self, name: &'a Name) -> &'a Name {
        let entry = self.charsets.iter().find(|entry| entry.alias.as_ref() == Some(name));
        entry.map_or(name, |entry| &entry.set)
    }
}

/// Replaces a default, in whichever spelling it has; an empty value removes it.
pub(crate) fn put_option(defaults: &mut Vec<Text>, key: &str, value: &[u8]) -> Result<()> {
    let known = Key::of(Word(key.as_bytes())).filter(|it| OF_THE_PRINTER.contains(it));
    let is_same = |word: Word| word.key() == key || (known.is_some() && Key::of(word) == known);
    defaults.retain(|option| !is_same(Word(option.as_bytes())));
    if !value.is_empty() {
        defaults.push(Text::new(options::assignment(key, value))?);
    }
    Ok(())
}

/// Accepting or enabled: on, or off for a reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switch {
    pub since: Epoch,
    pub off_because: Option<Text>,
}

impl Switch {
    pub const MAX_REASON_LENGTH: usize = 1024;

    pub fn on(since: Epoch) -> Self {
        Self { since, off_because: None }
    }

    pub fn off(since: Epoch, reason: impl AsRef<[u8]>) -> Self {
        Self { since, off_because: Some(Text::cleaned(reason, Self::MAX_REASON_LENGTH)) }
    }

    pub fn is_on(&self) -> bool {
        self.off_because.is_none()
    }
}

/// What operators have set on a destination. A class has `running` in place of `enabled`, and no stock.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switches {
    pub accepting: Switch,
    pub enabled: Switch,
    /// Of a class that has ever been stopped.
    pub running: Option<Switch>,
    /// `cupsdisable --hold`.
    pub holds_new_jobs: bool,
    /// On a printer without trays.
    pub form: Option<Name>,
    /// The forms in a printer's trays, which count from 1.
    pub trays: BTreeMap<u32, Name>,
    pub wheel: Option<Name>,
}

impl Switches {
    pub fn new(now: Epoch) -> Self {
        Self {
            accepting: Switch::off(now, "new destination"),
            enabled: Switch::off(now, "new printer"),
            running: None,
            holds_new_jobs: false,
            form: None,
            trays: BTreeMap::new(),
            wheel: None,
        }
    }

    /// Every form that is mounted.
    pub fn forms(&self) -> impl Iterator<Item = &Name> {
        self.form.iter().chain(self.trays.values())
    }

    pub fn has_mounted(&self, form: &Name) -> bool {
        self.forms().any(|mounted| mounted == form)
    }
}
