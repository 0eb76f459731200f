//! Who submitted a job, and the allow and deny lists for users and forms.

use std::net::IpAddr;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

pub use crate::list::{group_of, split_pattern};
use crate::name::Keyword;
use crate::{Problem, Result, Text, list};

/// A login name, with the machine it came from unless it is local.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct User {
    pub system: Option<Text>,
    pub login: Text,
}

impl User {
    pub fn local(login: Text) -> Self {
        Self { system: None, login }
    }

    /// Whether it has come over the network from another machine.
    pub fn is_from_afar(&self) -> bool {
        let is_here = |system: &Text| {
            let system = system.to_string();
            system == "localhost" || system.parse().is_ok_and(|it: IpAddr| it.is_loopback())
        };
        self.system.as_ref().is_some_and(|system| !is_here(system))
    }

    /// `login` or `system!login`.
    pub fn to_bytes(&self) -> Vec<u8> {
        match &self.system {
            Some(system) => [system.as_bytes(), b"!", self.login.as_bytes()].concat(),
            None => self.login.as_bytes().to_vec(),
        }
    }

    /// Whether `login`, `system!login` or `login@system` names this user; either part may be
    /// `all`. A pattern without a system matches on every system.
    pub fn matches(&self, pattern: &Text) -> bool {
        let pattern = pattern.as_bytes();
        let login_is = |login: &[u8]| Keyword::All.is(login) || self.has_login(login);
        let system_is = |wanted: &[u8]| match &self.system {
            _ if Keyword::All.is(wanted) => true,
            Some(system) => system.as_bytes().eq_ignore_ascii_case(wanted),
            None => wanted.is_empty() || wanted == b"localhost",
        };
        // A login from a directory service may itself hold an @.
        login_is(pattern)
            || split_pattern(pattern)
                .is_some_and(|(system, login)| system_is(system) && login_is(login))
    }

    /// A blank in a login from another machine arrives as `_`.
    fn has_login(&self, login: &[u8]) -> bool {
        let own = self.login.as_bytes();
        login == own
            || (self.system.is_some() && login.contains(&b' ') && login.replace(" ", "_") == own)
    }
}

/// Whether `wide` matches everything that `narrow` does.
fn covers(wide: &Text, narrow: &Text) -> bool {
    fn parts(pattern: &Text) -> (&[u8], &[u8]) {
        split_pattern(pattern.as_bytes()).unwrap_or((b"all", pattern.as_bytes()))
    }
    let (wide, narrow) = (parts(wide), parts(narrow));
    (Keyword::All.is(wide.0) || wide.0 == narrow.0)
        && (Keyword::All.is(wide.1) || wide.1 == narrow.1)
}

/// Splits a list at commas and blanks, keeping each item's bytes.
pub fn parse_items(list: &[u8]) -> Result<Vec<Text>> {
    let separator = |byte: &u8| *byte == b',' || byte.is_ascii_whitespace();
    list.split(separator).filter(|item| !item.is_empty()).map(Text::new).collect()
}

/// The argument of `-u` or `-f`: `allow:list` or `deny:list`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AccessChange {
    Allow(Vec<Text>),
    Deny(Vec<Text>),
}

impl AccessChange {
    pub fn parse(argument: &[u8]) -> Result<Self> {
        if let Some((verb, list)) = argument.split_once_str(":") {
            let items = list::users_and_groups(list)?;
            match verb.trim_ascii().to_ascii_lowercase().as_slice() {
                b"allow" if !items.is_empty() => return Ok(Self::Allow(items)),
                b"deny" if !items.is_empty() => return Ok(Self::Deny(items)),
                _ => {}
            }
        }
        Err(Problem::bad_value(
            "access list",
            argument.as_bstr(),
            "Write allow: or deny: and then names, all or none.",
        ))
    }

    /// The changes that make this the whole list, as CUPS has it.
    pub fn in_place_of_the_list(self) -> [Self; 2] {
        let all = vec![Text::from(&crate::Name::all())];
        [if matches!(self, Self::Allow(_)) { Self::Deny(all) } else { Self::Allow(all) }, self]
    }
}

/// Passes what the allow list names (everything, if there is none), less what the deny list does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AccessList {
    pub allow: Option<Vec<Text>>,
    pub deny: Vec<Text>,
}

impl AccessList {
    pub const EVERYONE: Self = Self { allow: None, deny: Vec::new() };
    pub const NOBODY: Self = Self { allow: Some(Vec::new()), deny: Vec::new() };

    /// `groups` are the `@group` items that the user belongs to.
    pub fn permits_user(&self, user: &User, groups: &[Text]) -> bool {
        let names = |item: &Text| match group_of(item.as_bytes()) {
            Some(_) => groups.contains(item),
            None => user.matches(item),
        };
        // A remote machine can claim any login, so a bare name admits only the local user.
        let admits = |pattern: &Text| {
            let bare = user.system.is_some() && user.has_login(pattern.as_bytes());
            names(pattern) && !bare
        };
        self.allow.as_ref().is_none_or(|allow| allow.iter().any(admits))
            && !self.deny.iter().any(names)
    }

    /// The `@group` items of both lists.
    pub fn groups(&self) -> impl Iterator<Item = &Text> {
        let items = self.allow.iter().flatten().chain(&self.deny);
        items.filter(|item| group_of(item.as_bytes()).is_some())
    }

    pub fn permits_name(&self, name: &str) -> bool {
        let names = |item: &Text| item.as_bytes() == name.as_bytes() || Keyword::All.is(item);
        self.allow.as_ref().is_none_or(|allow| allow.iter().any(names))
            && !self.deny.iter().any(names)
    }

    pub fn to_json(&self) -> serde_json::Value {
        let strings = |list: &[Text]| list.iter().map(Text::to_string).collect::<Vec<_>>();
        let allow = self.allow.as_deref().map_or(vec!["all".into()], strings);
        serde_json::json!({"allow": allow, "deny": strings(&self.deny)})
    }

    /// A deny never widens access: emptying the allow list leaves nobody.
    pub fn apply(&mut self, change: &AccessChange) {
        let (AccessChange::Allow(items) | AccessChange::Deny(items)) = change;
        let allowing = matches!(change, AccessChange::Allow(_));
        for item in items {
            let keyword =
                Keyword::of(item).or((item.as_bytes() == b"all!all").then_some(Keyword::All));
            match (keyword, allowing) {
                (Some(Keyword::All | Keyword::Any), true) | (Some(Keyword::None), false) => {
                    *self = Self::EVERYONE
                }
                (Some(Keyword::All | Keyword::Any), false) | (Some(Keyword::None), true) => {
                    *self = Self::NOBODY
                }
                (_, true) => {
                    self.deny.retain(|denied| !covers(item, denied));
                    push_once(self.allow.get_or_insert_default(), item);
                }
                (_, false) => {
                    if let Some(allow) = &mut self.allow {
                        allow.retain(|allowed| !covers(item, allowed));
                    }
                    push_once(&mut self.deny, item);
                }
            }
        }
    }
}

fn push_once(list: &mut Vec<Text>, item: &Text) {
    if !list.contains(item) {
        list.push(item.clone());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const USERS: [&str; 5] = ["ann", "bob", "sun!ann", "sun!bob", "aix!ann"];

    fn user(name: &str) -> User {
        let (system, login) = name.split_once('!').map_or((None, name), |(s, l)| (Some(s), l));
        User { system: system.map(|system| system.parse().unwrap()), login: login.parse().unwrap() }
    }

    fn permitted(changes: &[impl AsRef<str>]) -> Vec<&'static str> {
        let mut list = AccessList::EVERYONE;
        for change in changes {
            list.apply(&AccessChange::parse(change.as_ref().as_bytes()).unwrap());
        }
        USERS.into_iter().filter(|name| list.permits_user(&user(name), &[])).collect()
    }

    #[test]
    fn lists_follow_the_patterns() {
        assert_eq!(permitted(&["allow:ann"]), ["ann"]);
        assert_eq!(permitted(&["allow:ann", "deny:ann"]), [""; 0]);
        assert_eq!(permitted(&["deny:ann"]), ["bob", "sun!bob"]);
        assert_eq!(permitted(&["allow:sun!all", "deny:bob@sun"]), ["sun!ann"]);
        assert_eq!(permitted(&["allow:all!ann"]), ["ann", "sun!ann", "aix!ann"]);
        assert_eq!(permitted(&["deny:all", "deny:none"]), USERS);
    }

    #[test]
    fn a_login_with_a_blank_is_denied_on_every_system_and_allowed_on_this_one() {
        let mary = || vec!["Mary Jones".parse().unwrap()];
        let passes = |list: &AccessList| {
            ["Mary Jones", "sun!Mary_Jones"].map(|name| list.permits_user(&user(name), &[]))
        };
        assert_eq!(passes(&AccessList { allow: None, deny: mary() }), [false, false]);
        assert_eq!(passes(&AccessList { allow: Some(mary()), deny: Vec::new() }), [true, false]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_deny_never_widens_access(
            mut changes in prop::collection::vec("(allow|deny):((sun|aix|all)!)?(ann|bob|all)", 0..6),
            deny in "deny:((sun|aix|all)!)?(ann|bob|all)",
        ) {
            let before = permitted(&changes);
            changes.push(deny);
            prop_assert!(permitted(&changes).iter().all(|name| before.contains(name)));
        }
    }
}
