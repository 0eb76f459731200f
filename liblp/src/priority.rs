//! Queue priorities and the limits that `lpusers` sets on them.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::str::FromStr;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::{Problem, Result, Text, decode, list};

/// 0 prints first, 39 last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority(u8);

impl Priority {
    pub const FIRST: Self = Self(0);
    pub const DEFAULT: Self = Self(20);

    pub fn level(self) -> u8 {
        self.0
    }

    /// IPP's 100 is our 0, and its usual 50 our usual 20.
    pub fn of_ipp(text: &str) -> Result<Self> {
        let value = text.parse::<u8>().ok().filter(|value| (1..=100).contains(value));
        value.map(|value| Self((100 - value) * 2 / 5)).ok_or_else(|| {
            Problem::bad_value("priority value", text, "Use 1 (last) to 100 (first).")
        })
    }

    pub fn for_ipp(self) -> u8 {
        if self.0 == 39 { 1 } else { 100 - self.0 * 5 / 2 }
    }
}

impl FromStr for Priority {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().ok().filter(|&level| level <= 39).map(Self).ok_or_else(|| {
            Problem::bad_value("priority value", text, "Use an integer value from 0 to 39.")
        })
    }
}

impl Display for Priority {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

crate::serde_as_text!(Priority);

/// The content of `etc/lp/users`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PriorityLimits {
    pub default: Priority,
    /// The best priority for users who are not listed.
    pub limit: Priority,
    pub users: BTreeMap<Text, Priority>,
}

impl Default for PriorityLimits {
    fn default() -> Self {
        Self { default: Priority::DEFAULT, limit: Priority::FIRST, users: BTreeMap::new() }
    }
}

impl PriorityLimits {
    /// The priority that `user` gets for asking `wanted`.
    pub fn grant(&self, user: &User, wanted: Option<Priority>) -> Priority {
        let exact = self.users.get(&user.login).filter(|_| user.system.is_none());
        let by_pattern = || {
            let matching = self.users.iter().filter(|(pattern, _)| user.matches(pattern));
            matching.map(|(_, limit)| limit).max()
        };
        wanted.unwrap_or(self.default).max(*exact.or_else(by_pattern).unwrap_or(&self.limit))
    }

    pub fn by_level(&self) -> BTreeMap<Priority, Vec<&Text>> {
        let mut levels = BTreeMap::<_, Vec<_>>::new();
        for (user, limit) in &self.users {
            levels.entry(*limit).or_default().push(user);
        }
        levels
    }

    pub fn parse(file: &[u8]) -> Result<Self> {
        let mut limits = Self::default();
        let mut groups: Vec<(Priority, Vec<Text>)> = Vec::new();
        for (number, line) in decode::content_lines(&decode::normalise(file)) {
            let level = |text: &[u8]| {
                let uncommented = text.split_str("#").next().unwrap_or_default();
                decode::lossy(uncommented.trim_ascii()).parse::<Priority>()
            };
            let items = |text| list::read_line(text).map(|(items, _)| items);
            let headed = line.split_once_str(":").filter(|(limit, _)| !limit.contains(&b'#'));
            let mut read = || -> Result<()> {
                match (headed, groups.last_mut()) {
                    (Some((limit, names)), _) => groups.push((level(limit)?, items(names)?)),
                    (None, Some((_, names))) => names.extend(items(line)?),
                    (None, None) => limits.default = level(line)?,
                }
                Ok(())
            };
            read().map_err(|problem| problem.at(format_args!("line {number}")))?;
        }
        for (limit, names) in groups {
            if names.is_empty() {
                limits.limit = limit;
            }
            limits.users.extend(names.into_iter().map(|name| (name, limit)));
        }
        Ok(limits)
    }

    pub fn render(&self) -> Vec<u8> {
        let mut file = format!("{}\n{}:\n", self.default, self.limit).into_bytes();
        for (level, users) in self.by_level() {
            file.extend(format!("{level}:").bytes());
            for user in users {
                file.extend([b"\t", &list::quoted(user)[..], b"\n"].concat());
            }
        }
        file
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_classic_file_reads_and_writes_back() {
        let file = b"20\n5:\n10:\tann\n\tbob\n";
        let limits = PriorityLimits::parse(file).unwrap();
        assert_eq!(limits.render(), file);
        let granted = |login: &str, wanted: Option<&str>| {
            let user = User::local(login.parse().unwrap());
            limits.grant(&user, wanted.map(|level| level.parse().unwrap())).level()
        };
        assert_eq!(
            [granted("bob", Some("0")), granted("cy", Some("0")), granted("cy", None)],
            [10, 5, 20]
        );
    }

    #[test]
    fn a_bad_level_names_its_line() {
        let problem = PriorityLimits::parse(b"20\r\n\r\n77: ann\r\n").unwrap_err();
        assert_eq!(problem.cause, "line 3: Bad priority value \"77\".");
    }
}
