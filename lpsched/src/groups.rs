//! Asks the name service about the groups in user lists, so that the queue never has to.

use std::collections::BTreeSet;
use std::ffi::{CString, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use liblp::access::{AccessChange, AccessList, group_of, split_pattern};
use liblp::protocol::Warnings;
use liblp::{Problem, Result, Text};
use nix::unistd::{Gid, getgrouplist};

use crate::lookups::Lookups;

type Numbered = Arc<[(Text, Option<u32>)]>;

/// By the count of named groups, which only grows.
static NUMBERS: Lookups<usize, Numbered> = Lookups::following("/etc/group");
static PRIMARY: Lookups<Text, Option<u32>> = Lookups::following("/etc/passwd");
static ALL: Lookups<(Text, u32), Vec<Gid>> = Lookups::following("/etc/group");

fn number_of(item: &Text) -> Option<u32> {
    Some(uzers::get_group_by_name(OsStr::from_bytes(group_of(item.as_bytes())?))?.gid())
}

/// `None` if the name service does not know the user, as while its server is down.
pub fn look_up(login: &Text, named: &BTreeSet<Text>) -> Option<Vec<Text>> {
    let primary = || Some(uzers::get_user_by_name(login.as_os_str())?.primary_group_id());
    let (primary, name) = (PRIMARY.get(login.clone(), primary)?, CString::new(login.as_bytes()));
    let all = || getgrouplist(&name.unwrap_or_default(), primary.into()).unwrap_or_default();
    let all = ALL.get((login.clone(), primary), all);
    let numbered = || named.iter().map(|item| (item.clone(), number_of(item))).collect();
    let numbered = NUMBERS.get(named.len(), numbered);
    let own = numbered.iter().filter(|(_, gid)| gid.is_some_and(|gid| all.contains(&gid.into())));
    Some(own.map(|(item, _)| item.clone()).collect())
}

/// For lists that are read from files.
pub fn unknown<'a>(groups: impl IntoIterator<Item = &'a Text>) -> Warnings {
    let problem = |item| {
        Problem::new(
            format!(
                "A user list has \"{item}\", which names nobody, since there is no such group."
            ),
            "Make the group, or correct the list.",
        )
    };
    groups.into_iter().filter(|item| number_of(item).is_none()).map(problem).collect()
}

/// Applies `-u`. A mistyped group would deny nobody, so only one that is listed may be unknown.
pub fn apply(list: &mut AccessList, change: &AccessChange) -> Result<()> {
    let (AccessChange::Allow(items) | AccessChange::Deny(items)) = change;
    for item in items {
        let login = split_pattern(item.as_bytes()).map(|(_, login)| login);
        if login.and_then(group_of).is_some() {
            let remedy = "Write @GROUP alone: only users of this machine are in groups.";
            return Err(Problem::bad_value("group", item, remedy));
        }
        let is_new = group_of(item.as_bytes()).is_some() && !list.groups().any(|it| it == item);
        if is_new && number_of(item).is_none() {
            return Err(Problem::new(
                format!("There is no group \"{}\".", &item.to_string()[1..]),
                "Check its name with getent group; put a name with blanks in quotes.",
            ));
        }
    }
    list.apply(change);
    Ok(())
}
