//! A printer or class as CUPS's callers know it: they make no difference between the two.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::abilities::Abilities;
use crate::access::AccessList;
use crate::device::Device;
use crate::language::Language;
use crate::printer::Switch;
use crate::profile::Profile;
use crate::rules::Rules;
use crate::ticket::{Media, Ticket};
use crate::{Name, RequestId, Text};

/// Asks for descriptions, in the order of their names. A name may be in any letter case.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Describe {
    pub which: Destinations,
    /// Whether to fill in [`Description::formats`] and [`Description::profile`].
    pub in_full: bool,
}

/// The destinations to describe.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Destinations {
    All,
    Default,
    /// Unknown names are left out of the answer.
    Named(Vec<Name>),
}

/// One printer or class. A class has the paper and the language of its first member.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Description {
    pub name: Name,
    pub info: Text,
    pub location: Text,
    pub make_and_model: Text,
    /// `None` for a class.
    pub device: Option<Device>,
    pub members: Vec<Name>,
    pub is_default: bool,
    pub accepting: Switch,
    pub enabled: Switch,
    pub holds_new_jobs: bool,
    /// The job that it is printing, or is trying to.
    pub printing: Option<RequestId>,
    pub fault: Option<String>,
    pub queued: usize,
    pub users: AccessList,
    pub rules: Rules,
    /// The options that its jobs start with.
    pub defaults: Text,
    /// Whether a job that says nothing of banners gets one.
    pub has_banner: bool,
    /// Whether options reach a script or a server, which may know any.
    pub passes_options_on: bool,
    /// Whether it was set up like one of CUPS's sample drivers.
    pub has_driver: bool,
    /// What jobs are rendered in, if they are.
    pub language: Option<Language>,
    /// The paper that it prints on if nobody names any.
    pub usual_media: Media,
    pub profile: Option<Arc<Profile>>,
    /// The media types that it can print.
    pub formats: Vec<String>,
}

impl Description {
    pub fn abilities(&self) -> Option<Abilities<'_>> {
        Some(Abilities { language: self.language?, profile: self.profile.as_deref() })
    }

    pub fn default_ticket(&self) -> Ticket {
        Ticket::parse(&self.defaults)
    }

    /// The paper that a job gets unless it asks for another.
    pub fn default_media(&self) -> Media {
        let of_profile = || self.profile.as_ref()?.default_media();
        let set = self.default_ticket().values().media().copied();
        set.or_else(of_profile).unwrap_or(self.usual_media)
    }

    /// Its description, or else its name.
    pub fn caption(&self) -> String {
        if self.info.is_empty() { self.name.to_string() } else { self.info.to_string() }
    }

    /// Why it does not print, or does not accept jobs.
    pub fn state_message(&self) -> String {
        let reason = self.enabled.off_because.as_ref().or(self.accepting.off_because.as_ref());
        let fault = self.fault.as_ref().map(|fault| fault.replace('\n', " "));
        fault.or(reason.map(Text::to_string)).unwrap_or_default()
    }
}
