//! A print request, the same whichever front door it came through.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::aix::Extras;
pub use crate::copies::Copies;
pub use crate::handling::Handling;
use crate::layout::PageList;
use crate::priority::Priority;
use crate::ticket::Ticket;
use crate::time::Epoch;
use crate::{Name, Problem, RequestId, Result, Text};

/// Who a request belongs to. The scheduler takes this from the kernel, never from the client.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Owner {
    pub user: User,
    pub uid: u32,
    pub gid: u32,
    /// Administrators may always leave the banner out.
    pub is_administrator: bool,
}

/// One file of a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Document {
    /// For display only.
    pub name: Text,
    pub size: u64,
}

/// Why a request stays in the queue until someone resumes it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hold {
    Owner,
    /// The owner cannot resume it.
    Administrator,
    /// A change of configuration left no way to print it.
    Stranded(Text),
    /// Its owner holds it until then.
    Until(Epoch),
    /// Its destination was holding new jobs when it came. The owner cannot resume it.
    OnArrival,
}

/// How the owner hears that a request has ended.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Notify {
    /// Only of failures and remarks.
    #[default]
    Quiet,
    Mail,
    /// With the terminal that the request came from, if any.
    Write(Option<Text>),
}

/// How to print: everything about a request that its owner chooses and may change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// A printer, a class or `any`.
    pub destination: Name,
    pub copies: Copies,
    pub priority: Priority,
    pub title: Text,
    pub options: Ticket,
    /// Only if the user named one.
    pub content_type: Option<Name>,
    pub raw: bool,
    pub modes: Vec<Text>,
    pub pages: Option<PageList>,
    pub form: Option<Name>,
    pub charset: Option<Name>,
    pub locale: Option<Name>,
    pub notify: Notify,
}

impl Settings {
    pub fn new(destination: Name) -> Self {
        Self {
            destination,
            copies: Copies::ONE,
            priority: Priority::DEFAULT,
            title: Text::default(),
            options: Ticket::default(),
            content_type: None,
            raw: false,
            modes: Vec::new(),
            pages: None,
            form: None,
            charset: None,
            locale: None,
            notify: Notify::Quiet,
        }
    }

    /// `-o raw`, as CUPS has it: the printer gets the data whatever its type.
    pub fn skips_type_check(&self) -> bool {
        self.options.is_raw()
    }

    pub fn is_raw(&self) -> bool {
        self.raw || self.skips_type_check()
    }

    /// The checks that need no printer.
    pub fn check(&self) -> Result<()> {
        let layout = self.options.layout()?;
        if self.form.is_some() && !layout.is_empty() {
            return Err(Problem::illegal_combination(
                "A form sets its own size and pitch: drop -f, or -o length, width, lpi and cpi.",
            ));
        }
        if self.is_raw() && (self.pages.is_some() || !self.modes.is_empty()) {
            return Err(Problem::illegal_combination(
                "-y and -P need a filter, which -r and -o raw rule out.",
            ));
        }
        if let Some(vague @ ("any" | "terminfo")) = self.content_type.as_deref() {
            return Err(Problem::bad_value(
                "content type",
                vague,
                "Name what the file holds, such as simple or postscript.",
            ));
        }
        Text::new(&self.options)?;
        Text::new(bstr::join(" ", &self.modes)).map(drop)
    }
}

/// A job as it is stored: whose it is, its files, and how to print them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub id: RequestId,
    pub owner: Owner,
    pub submitted: Epoch,
    pub documents: Vec<Document>,
    /// What the data looks like, if all of it is recognisably one thing.
    pub detected_type: Option<Name>,
    pub settings: Settings,
    pub hold: Option<Hold>,
    /// Set by `-H immediate`; the highest prints first.
    pub urgency: Option<u64>,
    /// An alignment pattern, which prints on a printer that is reserved for mounting a form.
    pub is_alignment: bool,
    /// The job number that the machine it came from knows it by.
    pub sender_number: Option<u32>,
    /// How many LPD servers have received it, this one included.
    pub hops: u8,
    pub aix: Option<Box<Extras>>,
}

impl Request {
    /// Bytes before filtering, of one copy.
    pub fn size(&self) -> u64 {
        self.documents.iter().map(|document| document.size).sum()
    }

    /// What releases it from a hold, in the dialect that it came in.
    pub fn resume_command(&self) -> String {
        match self.aix {
            Some(_) => format!("qhld -r -#{}", self.id.number),
            None => format!("lp -i {} -H resume", self.id),
        }
    }

    /// Whether [`Self::resume_command`] takes a page list.
    pub fn can_resume_from_page(&self) -> bool {
        self.aix.is_none()
    }

    /// What an operator must answer before it prints.
    pub fn operator_message(&self) -> Option<&Text> {
        self.aix.as_ref()?.operator_message.as_ref()
    }

    /// Once it is stored, its submitter's environment is read from the spool when it is needed.
    pub fn forget_surroundings(request: &mut Arc<Self>) {
        if request.aix.is_some() {
            Arc::make_mut(request).aix.iter_mut().for_each(|extras| extras.surroundings = None);
        }
    }
}

/// The flags given to a new request or to a change. Each one replaces the old value whole.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Choices {
    pub destination: Option<Name>,
    pub copies: Option<Copies>,
    pub priority: Option<Priority>,
    pub title: Option<Text>,
    pub options: Option<Text>,
    /// The options go after the old ones, as with CUPS.
    pub keeps_options: bool,
    pub content_type: Option<Name>,
    pub raw: bool,
    pub modes: Option<Vec<Text>>,
    pub pages: Option<PageList>,
    pub form: Option<Name>,
    pub charset: Option<Name>,
    pub locale: Option<Name>,
    pub notify: Option<Notify>,
    pub handling: Option<Handling>,
    /// Only for a new request.
    pub aix: Option<Box<Extras>>,
}

impl Choices {
    /// Refuses a request in another's name, which only an administrator may make.
    pub fn check_for_user(&self) -> Result<()> {
        match self.aix.as_ref().and_then(|extras| extras.originator.as_ref()) {
            Some(_) => Err(Problem::not_administrator().at("-Z")),
            None => Ok(()),
        }
    }

    /// Moves the options that CUPS has for `-H` and `-q` to where those flags would be.
    pub fn with_options_as_flags(&self) -> Result<Self> {
        let mut choices = self.clone();
        let Some(options) = &self.options else { return Ok(choices) };
        let (mut others, mut has_flags) = (Vec::new(), false);
        for word in crate::options::words(options.as_bytes()) {
            match &*word.key() {
                "job-hold-until" => {
                    choices.handling =
                        self.handling.or(Some(Handling::of_hold_until(&word.text())?))
                }
                "job-priority" => {
                    choices.priority = self.priority.or(Some(Priority::of_ipp(&word.text())?))
                }
                _ => {
                    others.push(word.0);
                    continue;
                }
            }
            has_flags = true;
        }
        if has_flags {
            let others = Text::new(bstr::join(" ", others))?;
            choices.options = Some(others).filter(|others| !others.is_empty());
        }
        Ok(choices)
    }

    /// `old` with these choices. The priority and the handling need rights, and are left out.
    pub fn over(&self, old: &Settings) -> Settings {
        let (new, old) = (self.clone(), old.clone());
        let unless_none = |name: Option<Name>| name.filter(|name| !name.is_none());
        Settings {
            destination: new.destination.unwrap_or(old.destination),
            copies: new.copies.unwrap_or(old.copies),
            priority: old.priority,
            title: new.title.unwrap_or(old.title),
            options: match new.options {
                Some(more) if new.keeps_options => {
                    Ticket::of_words(old.options.words().map(|it| it.0).chain([more.as_bytes()]))
                }
                given => given.map_or(old.options, Ticket::from),
            },
            content_type: new.content_type.or(old.content_type),
            raw: new.raw || old.raw,
            modes: new.modes.unwrap_or(old.modes),
            pages: new.pages.or(old.pages),
            form: unless_none(new.form.or(old.form)),
            charset: unless_none(new.charset.or(old.charset)),
            locale: new.locale.or(old.locale),
            notify: new.notify.unwrap_or(old.notify),
        }
    }
}

/// How a request ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    Printed,
    Failed,
    Cancelled,
}
