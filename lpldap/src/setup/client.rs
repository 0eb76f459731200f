//! `mkprtldap -c`.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use liblp::client::Client;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::protocol::UseDirectory;
use liblp::{Problem, Result};

use super::{Target, naming_contexts};
use crate::address::Server;
use crate::config::{Config, PASSWORD_FILE, SERVER_FILE};
use crate::failure::{Kind, Outcome};
use crate::replicas::summary;
use crate::tree::{Branch, Tree};

/// With their modes. The password comes first, since the other file turns the directory on.
const FILES: [(&str, u32); 2] = [(PASSWORD_FILE, 0o600), (SERVER_FILE, 0o644)];

fn saved(path: &Path) -> PathBuf {
    path.with_added_extension("save")
}

fn write(path: &Path, mode: u32, content: &[u8]) -> Result<()> {
    let directory = path.parent().unwrap_or(path);
    let replace = || -> io::Result<()> {
        if !directory.exists() {
            DirBuilder::new().recursive(true).mode(0o755).create(directory)?;
            fs::set_permissions(directory, Permissions::from_mode(0o755))?;
        }
        let mut draft = tempfile::NamedTempFile::new_in(directory)?;
        draft.write_all(content)?;
        draft.as_file().set_permissions(Permissions::from_mode(mode))?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        File::open(directory)?.sync_all()
    };
    replace().map_err(|error| Problem::file("write", path, &error.kind().into()))
}

fn content(path: &Path) -> Result<Option<Vec<u8>>> {
    path.exists().then(|| fs::read(path).on_file("read", path)).transpose()
}

/// Makes the file hold this, or not exist.
fn put(path: &Path, mode: u32, content: Option<&[u8]>) -> Result<()> {
    match content {
        Some(content) => write(path, mode, content),
        None if path.exists() => fs::remove_file(path).on_file("remove", path),
        None => Ok(()),
    }
}

/// Binds to the tree that is named, or else to the first one that takes the password.
fn find_tree(
    target: &Target,
    named: Option<&Tree>,
    server: &Server,
    console: &mut Console,
) -> Outcome<Tree> {
    let mut connection = target.open(server, console)?;
    let mut trees = vec![named.cloned().unwrap_or(Tree::at("")?)];
    if named.is_none() {
        trees.extend(naming_contexts(&mut connection)?.iter().flat_map(|suffix| Tree::at(suffix)));
        trees.dedup();
    }
    let mut failures = Vec::new();
    for tree in trees {
        if let Err(failure) = connection.bind(tree.root(), &target.password) {
            failures.push(failure);
        } else if connection.read(&tree.branch(Branch::Queues), &["ou"])?.is_some() {
            return Ok(tree);
        } else {
            let cause = format!("\"{}\" at {server} shows no queues.", tree.root());
            return Err(Kind::Unprepared.because(Problem::new(cause, "Run mkprtldap -s.")));
        }
    }
    // The last tree is the likeliest, and its remedy the one to give.
    failures.reverse();
    Err(summary(&failures))
}

pub fn configure(target: &Target, paths: &Paths, console: &mut Console) -> Result<()> {
    let (mut found, mut failures) = (None, Vec::new());
    for server in &target.servers {
        match find_tree(target, found.as_ref().or(target.tree.as_ref()), server, console) {
            Ok(tree) => found = Some(tree),
            Err(failure) => failures.push(failure),
        }
    }
    let tree = found.ok_or_else(|| summary(&failures).problem)?;
    failures.iter().for_each(|failure| console.warn(&failure.problem));
    let config = Config {
        servers: target.servers.clone(),
        tree,
        tls: target.tls.clone(),
        password: Some(target.password.clone()),
    };
    let new = [config.password_file(), config.server_file()].map(|text| Some(text.into_bytes()));
    let old = [content(&paths.join(PASSWORD_FILE))?, content(&paths.join(SERVER_FILE))?];
    // A repeated run must not overwrite the saved configuration that -U restores.
    for ((file, mode), old) in FILES.iter().zip(&old).filter(|_| old != new) {
        put(&saved(&paths.join(file)), *mode, old.as_deref())?;
    }
    for ((file, mode), new) in FILES.iter().zip(&new) {
        put(&paths.join(file), *mode, new.as_deref())?;
    }
    console.line(format_args!("This machine now uses {}.", config.tree.root()));
    tell_scheduler(paths)
}

pub fn undo(paths: &Paths, console: &mut Console) -> Result<()> {
    let current = paths.join(SERVER_FILE);
    let has_previous = saved(&current).exists();
    if !has_previous && !current.exists() {
        return Err(Problem::note("There is nothing to undo: this machine uses no directory."));
    }
    for (file, mode) in FILES {
        put(&paths.join(file), mode, content(&saved(&paths.join(file)))?.as_deref())?;
    }
    FILES.iter().rev().try_for_each(|(file, mode)| put(&saved(&paths.join(file)), *mode, None))?;
    console.line(match has_previous {
        true => "The previous configuration is back.",
        false => "This machine no longer uses a directory.",
    });
    tell_scheduler(paths)
}

/// A scheduler that has given up root cannot read the password itself.
fn tell_scheduler(paths: &Paths) -> Result<()> {
    let Some(mut client) = Client::try_connect(paths)? else { return Ok(()) };
    let files = content(&paths.join(SERVER_FILE))?.zip(content(&paths.join(PASSWORD_FILE))?);
    client.ask(UseDirectory { files })
}
