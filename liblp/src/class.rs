//! Printers that share a queue, and what `lpadmin -p CLASS` sets on them as a whole.

use crate::access::AccessList;
use crate::options::{self, Word};
use crate::printer::{Switch, Switches, put_option};
use crate::rules::{self, Rules};
use crate::ticket::Key;
use crate::time::Epoch;
use crate::{Name, Problem, Result, Text};

/// A class, as the queue has it.
#[derive(Clone, Debug)]
pub struct Class {
    /// In joining order.
    pub members: Vec<Name>,
    pub switches: Switches,
    pub settings: ClassSettings,
}

/// They count beside those of its members.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClassSettings {
    pub description: Text,
    pub location: Text,
    pub users: AccessList,
    pub rules: Rules,
    /// They go ahead of the options of each new job.
    pub options: Vec<Text>,
}

impl Default for ClassSettings {
    fn default() -> Self {
        let (description, location, rules, options) = Default::default();
        Self { description, location, users: AccessList::EVERYONE, rules, options }
    }
}

impl ClassSettings {
    /// Applies the words of one `lpadmin -o`.
    pub fn set_options(&mut self, list: &[u8]) -> Result<()> {
        options::words(list).try_for_each(|word| self.set(word))
    }

    fn set(&mut self, word: Word) -> Result<()> {
        let (key, text) = match Key::spelled_out(word) {
            Some((key, value)) => (key.name().into(), value.into()),
            None if word.value().is_some() => (word.key(), word.text()),
            None => return Err(Problem::bad_value("class option", word.key(), "Use KEY=VALUE.")),
        };
        let key = rules::plain_key(&key);
        if !rules::is_without_effect(key) && !self.rules.set(key, &text)? {
            crate::layout::Layout::default().set(key, &text)?;
            put_option(&mut self.options, key, text.as_bytes())?;
        }
        Ok(())
    }
}

impl Class {
    pub fn new(now: Epoch) -> Self {
        Self { members: Vec::new(), switches: Switches::new(now), settings: <_>::default() }
    }

    /// A class runs until it is stopped.
    pub fn running(&self) -> Switch {
        self.switches.running.clone().unwrap_or(Switch::on(self.switches.enabled.since))
    }
}
