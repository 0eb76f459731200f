//! Who the service is, who is calling it, and as whom its children run.

use std::ffi::OsString;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;

use liblp::access::User;
use liblp::request::Owner;
use liblp::{Problem, Result, Text};
use lpsystem::plain;
use nix::sys::socket::getsockopt;
use nix::sys::socket::sockopt::PeerCredentials;
use nix::unistd::{self, Gid, Uid};
use serde::{Deserialize, Serialize};
use uzers::os::unix::{GroupExt, UserExt};

use crate::lookups::Lookups;

const ADMINISTRATOR_GROUPS: [&str; 2] = ["lpadmin", "printq"];
const DOOR_ACCOUNT: &str = "lpdoors";
/// Neither Debian nor systemd gives these out.
const SPARE_IDS: std::ops::RangeInclusive<u32> = 65520..=65533;
const MAX_LOGIN_LENGTH: usize = 256;

static LOGINS: Lookups<u32, OsString> = Lookups::following("/etc/passwd");
static GROUPS: Lookups<&str, Option<uzers::Group>> = Lookups::following("/etc/group");

/// What a process needs to run as a user.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Account {
    pub login: OsString,
    pub home: OsString,
    pub uid: u32,
    pub gid: u32,
    pub groups: Vec<u32>,
}

impl Account {
    fn of(user: &uzers::User, gid: u32) -> Self {
        let name = std::ffi::CString::new(user.name().as_bytes()).unwrap_or_default();
        let groups =
            unistd::getgrouplist(&name, Gid::from_raw(user.primary_group_id())).unwrap_or_default();
        Self {
            login: user.name().into(),
            home: user.home_dir().into(),
            uid: user.uid(),
            gid,
            groups: groups.into_iter().map(Gid::as_raw).collect(),
        }
    }

    pub fn named(login: &str) -> Result<Self> {
        let user = uzers::get_user_by_name(login).ok_or_else(|| {
            Problem::new(
                format!("There is no account \"{login}\"."),
                format!("Make it with useradd --system {login}."),
            )
        })?;
        Ok(Self::of(&user, user.primary_group_id()))
    }

    /// Processes in containers often have no entry in the password file.
    pub fn numbered(uid: u32, gid: u32) -> Self {
        let bare = || Self {
            login: uid.to_string().into(),
            home: "/".into(),
            uid,
            gid,
            groups: vec![gid],
        };
        uzers::get_user_by_uid(uid).map_or_else(bare, |user| Self::of(&user, gid))
    }

    /// Gives up root for good, and checks that it is gone.
    pub fn assume(&self) -> io::Result<()> {
        let (uid, gid) = (Uid::from_raw(self.uid), Gid::from_raw(self.gid));
        unistd::setgroups(&self.groups.iter().copied().map(Gid::from_raw).collect::<Vec<_>>())?;
        unistd::setresgid(gid, gid, gid)?;
        unistd::setresuid(uid, uid, uid)?;
        if uid.is_root() || unistd::setuid(Uid::from_raw(0)).is_ok() {
            return Err(io::Error::other("root could not be given up"));
        }
        Ok(())
    }
}

/// The account of the service.
#[derive(Clone, Debug)]
pub struct Identity {
    pub account: Account,
    /// A system service runs children as their submitters. A private one is all one user.
    pub is_system: bool,
}

impl Identity {
    pub fn private() -> Self {
        Self {
            account: Account::numbered(Uid::effective().as_raw(), Gid::effective().as_raw()),
            is_system: false,
        }
    }

    /// Root's jobs run as the service account, and those from other machines as `nobody`.
    pub fn runner_of(&self, owner: &Owner) -> Result<Account> {
        match owner {
            _ if !self.is_system => Ok(self.account.clone()),
            Owner { user: User { system: Some(_), .. }, .. } => Account::named("nobody"),
            Owner { uid: 0, .. } => Ok(self.account.clone()),
            Owner { uid, gid, .. } => Ok(Account::numbered(*uid, *gid)),
        }
    }

    /// The account of the network doors. Without one of that name, they get a number that no account
    /// has, so that they still share nothing with the service or with remote jobs.
    pub fn door_account(&self) -> Result<Account> {
        if !self.is_system {
            return Ok(self.account.clone());
        }
        let taken = [0, self.account.uid, Account::named("nobody").map_or(0, |it| it.uid)];
        let named = Account::named(DOOR_ACCOUNT)
            .ok()
            .filter(|it| !taken.contains(&it.uid) && ![0, self.account.gid].contains(&it.gid));
        let is_free = |id: &u32| {
            uzers::get_user_by_uid(*id).is_none() && uzers::get_group_by_gid(*id).is_none()
        };
        let spare = || SPARE_IDS.rev().find(is_free).map(|id| Account::numbered(id, id));
        let account = named.or_else(spare).ok_or_else(|| {
            Problem::new(
                "The network doors have no account.",
                format!("Make it with useradd --system {DOOR_ACCOUNT}."),
            )
        })?;
        Ok(Account { groups: Vec::new(), ..account })
    }

    /// Someone on another machine, who has no rights here but to their own jobs.
    pub fn remote_owner(&self, system: &Text, login: Text) -> Result<Owner> {
        let user = User { system: Some(system.clone()), login };
        let owner = Owner { user, uid: 0, gid: 0, is_administrator: false };
        let Account { uid, gid, .. } = self.runner_of(&owner)?;
        Ok(Owner { uid, gid, ..owner })
    }

    /// Someone in whose name an administrator submits. Only root can have jobs run under their
    /// account; else, and for a name that has none, they are a user of another machine.
    pub fn owner_called(&self, login: &Text, administrator: &Owner) -> Result<Owner> {
        let may_lend_account = administrator.uid == 0 || !self.is_system;
        match uzers::get_user_by_name(login.as_os_str()).filter(|_| may_lend_account) {
            Some(user) => Ok(Owner {
                user: User::local(Text::cleaned(user.name().as_bytes(), MAX_LOGIN_LENGTH)),
                uid: user.uid(),
                gid: user.primary_group_id(),
                is_administrator: false,
            }),
            None => self.remote_owner(&Text::new("localhost")?, plain::word(login.as_bytes())),
        }
    }

    /// The peer of a connection, as the kernel knows it.
    pub fn caller(&self, stream: &UnixStream) -> Result<Owner> {
        let peer = getsockopt(stream, PeerCredentials).map_err(|_| not_the_starter())?;
        self.local_owner(peer.uid(), peer.gid(), || lpos::peer_groups(stream.as_fd()))
    }

    /// A process with these credentials.
    pub fn local_owner(&self, uid: u32, gid: u32, groups: impl Fn() -> Vec<u32>) -> Result<Owner> {
        let is_service = uid == self.account.uid;
        if !self.is_system && !is_service {
            return Err(not_the_starter());
        }
        let login = match is_service {
            true => self.account.login.clone(),
            false => LOGINS.get(uid, || {
                uzers::get_user_by_uid(uid)
                    .map_or(uid.to_string().into(), |user| user.name().into())
            }),
        };
        let is_in = |name: &'static str| {
            GROUPS.get(name, || uzers::get_group_by_name(name)).is_some_and(|group| {
                group.gid() == gid
                    || group.members().contains(&login)
                    || groups().contains(&group.gid())
            })
        };
        let is_administrator =
            uid == 0 || is_service || ADMINISTRATOR_GROUPS.into_iter().any(is_in);
        Ok(Owner {
            user: User::local(Text::cleaned(login.as_bytes(), MAX_LOGIN_LENGTH)),
            uid,
            gid,
            is_administrator,
        })
    }
}

fn not_the_starter() -> Problem {
    Problem::new(
        "You aren't allowed to do that. This is another user's private service.",
        "Check LP_ROOT.",
    )
}
