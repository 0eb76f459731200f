//! A directory entry, and the values that several kinds of entry share.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use liblp::Text;
use liblp::access::AccessList;
use liblp::name::Keyword;
use liblp::printer::Switch;
use liblp::time::Epoch;
use serde::{Deserialize, Serialize};

use crate::schema::attribute::*;

const TIME_FORMAT: &str = "%Y%m%d%H%M%SZ";

/// A DN and its attributes. It also serves as a set of changes, in which an attribute without
/// values is to be removed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    pub dn: String,
    /// By name in lower case.
    attributes: BTreeMap<String, Vec<String>>,
}

/// The attributes that hold one of a queue's two switches.
#[derive(Clone, Copy)]
pub struct SwitchNames {
    state: &'static str,
    reason: &'static str,
    since: &'static str,
}

pub const ACCEPTANCE: SwitchNames =
    SwitchNames { state: ACCEPTING, reason: REJECT_REASON, since: ACCEPTING_CHANGED };
pub const ENABLEMENT: SwitchNames =
    SwitchNames { state: ENABLED, reason: DISABLE_REASON, since: ENABLED_CHANGED };

pub fn boolean(value: bool) -> &'static str {
    if value { "TRUE" } else { "FALSE" }
}

pub fn timestamp(time: Epoch) -> String {
    jiff::Timestamp::from_second(time.0).unwrap_or_default().strftime(TIME_FORMAT).to_string()
}

impl Entry {
    pub fn new(dn: impl Into<String>) -> Self {
        Self { dn: dn.into(), attributes: BTreeMap::new() }
    }

    /// Leaves out empty and repeated values, which LDAP refuses.
    pub fn set(&mut self, attribute: &str, values: impl IntoIterator<Item = impl Display>) {
        let mut seen = std::collections::HashSet::new();
        let values = values.into_iter().map(|value| value.to_string());
        let kept = values.filter(|value| !value.trim().is_empty() && seen.insert(value.clone()));
        self.attributes.insert(attribute.to_ascii_lowercase(), kept.collect());
    }

    pub fn with(mut self, attribute: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        self.set(attribute, values);
        self
    }

    pub fn values(&self, attribute: &str) -> &[String] {
        self.attributes.get(&attribute.to_ascii_lowercase()).map_or(&[], Vec::as_slice)
    }

    pub fn value(&self, attribute: &str) -> Option<&str> {
        self.values(attribute).first().map(String::as_str)
    }

    /// The values that parse as `T`. Others are skipped, since any client may have written them.
    pub fn parsed<T: FromStr>(&self, attribute: &str) -> impl Iterator<Item = T> + use<'_, T> {
        self.values(attribute).iter().filter_map(|value| value.parse().ok())
    }

    pub fn text(&self, attribute: &str) -> Text {
        Text::cleaned(self.value(attribute).unwrap_or_default(), usize::MAX)
    }

    pub fn name(&self) -> &str {
        self.value("cn").unwrap_or_default()
    }

    pub fn has(&self, attribute: &str, wanted: &str) -> bool {
        self.values(attribute).iter().any(|value| value.eq_ignore_ascii_case(wanted))
    }

    pub fn is_a(&self, class: &str) -> bool {
        self.has("objectClass", class)
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &[String])> {
        self.attributes.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    pub fn is_empty(&self) -> bool {
        self.attributes.is_empty()
    }

    pub fn apply(&mut self, changes: Self) {
        self.attributes.extend(changes.attributes);
    }

    /// Those of these changes that `old` does not have yet.
    pub fn beyond(mut self, old: &Self) -> Self {
        self.attributes.retain(|name, values| {
            let had = old.values(name);
            had.len() != values.len() || values.iter().any(|value| !had.contains(value))
        });
        self
    }

    pub fn time(&self, attribute: &str) -> Epoch {
        let time = self.value(attribute).and_then(|time| {
            let civil = jiff::civil::DateTime::strptime(TIME_FORMAT, time).ok()?;
            jiff::tz::Offset::UTC.to_timestamp(civil).ok()
        });
        Epoch(time.map_or(0, |time| time.as_second()))
    }

    /// On, unless the entry says otherwise.
    pub fn switch(&self, names: SwitchNames) -> Switch {
        let since = self.time(names.since);
        match self.has(names.state, boolean(false)) {
            true => Switch::off(since, self.value(names.reason).unwrap_or("unknown reason")),
            false => Switch::on(since),
        }
    }

    pub fn set_switch(&mut self, names: SwitchNames, switch: &Switch) {
        self.set(names.state, [boolean(switch.is_on())]);
        self.set(names.reason, &switch.off_because);
        self.set(names.since, [timestamp(switch.since)]);
    }

    pub fn users(&self) -> AccessList {
        let names = |attribute| self.parsed::<Text>(attribute).filter(|n| !Keyword::None.is(n));
        let has_allow_list = !self.values(ALLOW).is_empty();
        AccessList {
            allow: has_allow_list.then(|| names(ALLOW).collect()),
            deny: names(DENY).collect(),
        }
    }

    pub fn set_users(&mut self, users: &AccessList) {
        match users.allow.as_deref() {
            Some([]) => self.set(ALLOW, ["none"]),
            allowed => self.set(ALLOW, allowed.unwrap_or_default()),
        }
        self.set(DENY, &users.deny);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn switches_and_lists_read_back() {
        let mut entry = Entry::default();
        for switch in [Switch::on(Epoch(1_700_000_000)), Switch::off(Epoch(5), "no paper")] {
            entry.set_switch(ENABLEMENT, &switch);
            assert_eq!(entry.switch(ENABLEMENT), switch);
        }
        let ann = AccessList { allow: Some(vec!["a!ann".parse().unwrap()]), deny: Vec::new() };
        for users in [AccessList::NOBODY, ann, AccessList::EVERYONE] {
            entry.set_users(&users);
            assert_eq!(entry.users(), users);
        }
    }
}
