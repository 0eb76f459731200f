//! `dslpaccess`.

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::access::AccessChange;
use liblp::cli::Run;
use liblp::console::Console;
use liblp::{Problem, Result};

use super::{ALREADY, ask, bare_name, directory, edit_queue, existing, or_exit, status_of};
use crate::failure::Outcome;
use crate::replicas::Purpose;

/// The exit status for every failure that has none of its own.
const OTHER: u8 = 6;

/// Allows or denies users a directory queue
///
/// A list holds LOGIN, which is that login on any client, or SYSTEM!LOGIN; either part may be all.
#[derive(Parser)]
#[command(after_help = "Example:\n  dslpaccess -q cheques -a 'ann,accounts!all'")]
#[command(group = ArgGroup::new("list").required(true))]
pub struct Access {
    /// The queue
    #[arg(short = 'q', value_name = "QUEUE")]
    queue: String,
    /// Allow these users; once any are allowed, nobody else is
    #[arg(short = 'a', value_name = "USERS", group = "list")]
    allow: Option<String>,
    /// Deny these users
    #[arg(short = 'd', value_name = "USERS", group = "list")]
    deny: Option<String>,
}

impl Access {
    fn change(&self) -> Result<AccessChange> {
        let list = self.allow.as_deref().or(self.deny.as_deref()).unwrap_or_default();
        let users = liblp::list::users(list.as_bytes())?;
        let is_malformed = |user: &liblp::Text| {
            let parts = || user.as_bytes().split(|byte| *byte == b'!');
            parts().count() > 2 || parts().any(<[u8]>::is_empty)
        };
        if users.is_empty() || users.iter().any(is_malformed) {
            let remedy = "Give LOGIN or SYSTEM!LOGIN, separated by commas.";
            return Err(Problem::bad_value("list of users", list, remedy));
        }
        Ok(if self.allow.is_some() {
            AccessChange::Allow(users)
        } else {
            AccessChange::Deny(users)
        })
    }

    fn store(&self, change: &AccessChange, console: &mut Console) -> Outcome<bool> {
        let name = bare_name(&self.queue)?;
        ask(&directory(Purpose::Write)?, console, |connection, tree| {
            let record = existing(connection, tree, &name)?;
            let mut users = record.queue.users();
            users.apply(change);
            edit_queue(connection, &record, |queue| queue.set_users(&users))
        })
    }
}

impl Run for Access {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let stored = self.store(&self.change()?, console);
        if or_exit(stored, console, |kind| status_of(kind).min(OTHER)) == Some(false) {
            console.remark(format_args!("The lists of queue \"{}\" say so already.", self.queue));
            console.set_status(ALREADY);
        }
        Ok(())
    }
}
