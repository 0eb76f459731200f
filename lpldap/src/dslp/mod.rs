//! The `dslp` commands, which work on the directory itself and need no scheduler.

mod access;
mod admin;
mod protocol;
mod search;
mod switches;

use std::time::Duration;

use liblp::cli::Program;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::{Name, Problem};

pub use access::Access;
pub use protocol::Dslpprotocol;
pub use search::Search;
pub use switches::{Accept, Disable, Enable, Reject};

use crate::config::{Config, SERVER_FILE};
use crate::connection::Connection;
use crate::entry::Entry;
use crate::failure::{Failure, Kind, Outcome};
use crate::record::Record;
use crate::replicas::{Directory, Purpose};
use crate::tree::{Branch, Tree};

pub const ADMIN: Program = {
    let mut program = Program::command::<admin::Admin>("dslpadmin");
    program.usage_status = admin::FAILED;
    program
};

pub const TIMEOUT: Duration = Duration::from_secs(10);
/// The exit status for a queue that is as asked already.
const ALREADY: u8 = 5;
/// How often a change is worked out anew when someone else's got in between.
const MOST_TRIES: usize = 20;

fn directory(purpose: Purpose) -> Outcome<Directory> {
    let paths = Paths::from_environment()?;
    let config = Config::read(&paths).and_then(|config| {
        config.ok_or_else(|| {
            let file = paths.join(SERVER_FILE);
            let cause =
                format!("This machine uses no directory: there is no \"{}\".", file.display());
            Problem::new(cause, "Run mkprtldap -c.")
        })
    });
    Ok(Directory::new(config.map_err(|it| Kind::Unprepared.because(it))?, purpose, TIMEOUT))
}

fn ask<T>(
    directory: &Directory,
    console: &mut Console,
    mut work: impl FnMut(&mut Connection, &Tree) -> Outcome<T>,
) -> Outcome<T> {
    let mut outcome = directory.with(&mut work);
    for _ in 1..MOST_TRIES {
        if outcome.as_ref().is_err_and(|failure| failure.kind == Kind::Conflict) {
            outcome = directory.with(&mut work);
        }
    }
    console.warn_all(&directory.take_warnings());
    outcome
}

fn bare_name(word: &str) -> Outcome<Name> {
    word.parse().map_err(|problem| Kind::BadName.because(problem))
}

fn unknown(branch: Branch, name: &Name) -> Failure {
    let cause = format!("{} \"{name}\" is not in the directory.", branch.noun());
    Kind::Missing
        .because(Problem::new(cause, "See dslpsearch for what is, or add it with dslpadmin."))
}

fn existing(connection: &mut Connection, tree: &Tree, name: &Name) -> Outcome<Record> {
    Record::read(connection, tree, name)?.ok_or_else(|| unknown(Branch::Queues, name))
}

/// Stores the changes that `edit` makes of a queue's entry, and returns whether there were any.
fn edit_queue(
    connection: &mut Connection,
    record: &Record,
    edit: impl FnOnce(&mut Entry),
) -> Outcome<bool> {
    let mut changes = Entry::new(&record.queue.dn);
    edit(&mut changes);
    let changes = changes.beyond(&record.queue);
    connection.replace_if_unchanged(&record.queue, &changes).map(|()| !changes.is_empty())
}

fn status_of(kind: Kind) -> u8 {
    match kind {
        Kind::Missing => 2,
        Kind::Denied | Kind::NotBound | Kind::ReadOnly => 3,
        Kind::BadName => 4,
        Kind::Unreachable => 6,
        _ => 7,
    }
}

/// Reports a failure, with the exit status that the command has for its kind.
fn or_exit<T>(
    outcome: Outcome<T>,
    console: &mut Console,
    status: impl Fn(Kind) -> u8,
) -> Option<T> {
    console.or_fail(outcome.as_ref().map(drop).map_err(|failure| failure.problem.clone()));
    outcome.inspect_err(|failure| console.set_status(status(failure.kind))).ok()
}
