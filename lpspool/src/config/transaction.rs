//! Changes to several files that happen wholly or not at all, even across a power cut.
//!
//! The new files wait in `etc/lp/.staging` beside a list of where they go. Renaming that list is
//! the moment of the change, and start-up finishes a list that it finds. Against a power cut the
//! change is in the journal before then; one too large for the journal syncs its files instead.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use liblp::Result;
use liblp::paths::Paths;
use liblp::problem::OnFile;

use super::Store;
use crate::disk::{self, MOST_SINGLE_SYNCS, PRIVATE, PUBLIC, sync_file_system};
use crate::journal::{Change, Effect, Journal};

const JOURNAL_SIZE: u64 = 1 << 20;

/// What makes a change survive a power cut.
#[derive(Clone, Copy, PartialEq)]
enum Safety {
    Journaled,
    Synced,
}

impl Safety {
    /// The name of the list once the change is committed.
    fn list(self, etc: &Path) -> PathBuf {
        etc.join(if self == Self::Journaled { ".staging/journaled" } else { ".staging/commit" })
    }
}

/// Changes that wait for [`Self::commit`].
pub struct Transaction<'a> {
    pub(super) store: &'a Store,
    etc: PathBuf,
    changes: Vec<Change<'static>>,
}

impl<'a> Transaction<'a> {
    pub(super) fn new(store: &'a Store) -> Self {
        Self { store, etc: store.paths.etc(), changes: Vec::new() }
    }

    /// A file as it is before the change; empty if there is none.
    pub(super) fn current(&self, path: &str) -> Vec<u8> {
        disk::read(self.etc.join(path)).unwrap_or_default()
    }

    pub fn put_with_mode(&mut self, path: String, mode: u32, content: Vec<u8>) {
        if !disk::read(self.etc.join(&path)).is_ok_and(|old| old == content) {
            self.changes
                .push(Change { path, effect: Effect::Written { mode, content: content.into() } });
        }
    }

    /// `None` removes the file or directory.
    pub fn put(&mut self, path: String, content: Option<Vec<u8>>) {
        match content {
            Some(content) => self.put_with_mode(path, PUBLIC, content),
            None if disk::symlink_metadata(&self.etc.join(&path)).is_ok() => {
                self.changes.push(Change { path, effect: Effect::Removed });
            }
            None => {}
        }
    }

    pub fn commit(self) -> Result<()> {
        let journal = &self.store.journal;
        if self.changes.is_empty() {
            return Ok(());
        }
        let (etc, staging) = (&self.etc, self.etc.join(".staging"));
        finish_any(etc)?;
        let safety =
            if journal.can_take(&self.changes) { Safety::Journaled } else { Safety::Synced };
        let name_list = || disk::rename(staging.join("list"), safety.list(etc));
        let committed = self.stage(&staging, safety).and_then(|()| match safety {
            Safety::Journaled => {
                journal.record_then(&self.changes, || name_list().map(|()| finish(etc, safety)))?
            }
            Safety::Synced => {
                // Nothing older may be replayed over these files.
                journal.settle()?;
                name_list()
                    .and_then(|()| disk::sync_directory(&staging))
                    .map(|()| finish(etc, safety))
            }
        });
        committed
            .inspect_err(|_| self.abandon(&staging, safety))
            .on_file("store the change in", etc)?
    }

    fn stage(&self, staging: &Path, safety: Safety) -> io::Result<()> {
        let write = |name: &str, mode, content: &[u8]| match safety {
            Safety::Synced if self.changes.len() <= MOST_SINGLE_SYNCS => {
                disk::create_with(&staging.join(name), mode, content)?.sync_all()
            }
            _ => disk::write_new(&staging.join(name), mode, content),
        };
        disk::create_dir_all(staging)?;
        let mut list = String::new();
        for (index, Change { path, effect }) in self.changes.iter().enumerate() {
            list +=
                &format!("{} {path}\n", if *effect == Effect::Removed { "remove" } else { "put" });
            if let Effect::Written { mode, content } = effect {
                self.etc
                    .join(path)
                    .parent()
                    .filter(|parent| !parent.exists())
                    .map(disk::create_dir_all)
                    .transpose()?;
                write(&index.to_string(), *mode, content)?;
            }
        }
        write("list", PRIVATE, list.as_bytes())?;
        if safety == Safety::Synced && self.changes.len() > MOST_SINGLE_SYNCS {
            sync_file_system(staging)?;
        }
        Ok(())
    }

    fn abandon(&self, staging: &Path, safety: Safety) {
        let _ =
            disk::remove_file(safety.list(&self.etc)).and_then(|()| disk::sync_directory(staging));
        let _ = clear(staging);
        // Only the empty ones, which were made for this change, can go.
        let parents = self.changes.iter().filter_map(|change| Path::new(&change.path).parent());
        parents
            .filter(|parent| parent.iter().count() > 1)
            .for_each(|parent| drop(disk::remove_dir(self.etc.join(parent))));
    }
}

/// Completes the changes that were committed, drops any other, and returns their journal.
pub(super) fn recover(paths: &Paths) -> Result<Journal> {
    let (etc, path) = (paths.etc(), paths.spool().join("journal-etc"));
    let (journal, recalled) =
        Journal::open(&path, etc.clone(), JOURNAL_SIZE).on_file("open", &path)?;
    if recalled.may_have_lost_writes {
        // Its files may be torn, and the journal has them whole.
        disk::remove_if_present(&Safety::Journaled.list(&etc)).on_file("clear", &etc)?;
    }
    for (path, effect) in &recalled.lost {
        restore(paths, path, effect)?;
    }
    for list in [Safety::Journaled, Safety::Synced].map(|safety| safety.list(&etc)) {
        for step in disk::read_to_string(list).unwrap_or_default().lines() {
            tracing::warn!("finishing a change in {} that was cut off: {step}", etc.display());
        }
    }
    finish_any(&etc)?;
    journal.begin(0).on_file("write", &path)?;
    Ok(journal)
}

/// What the file held is kept: it may be torn, but it may be an edit made since the power cut.
fn restore(paths: &Paths, name: &str, effect: &Effect) -> Result<()> {
    let path = paths.etc().join(name);
    let found = disk::read(&path).ok();
    let verb = match effect {
        Effect::Written { content, .. } if found.as_deref() != Some(content) => "restored",
        Effect::Removed if disk::symlink_metadata(&path).is_ok() => "removed",
        _ => return Ok(()),
    };
    effect.restore(&path).on_file("restore", &path)?;
    let kept = paths.spool().join("logs").join(format!("replaced-{}", name.replace('/', "%")));
    let remark = match found.filter(|found| !found.is_empty()) {
        Some(found) if disk::replace(&kept, PRIVATE, &found).is_ok() => {
            format!("; what it held is in {}", kept.display())
        }
        _ => String::new(),
    };
    tracing::warn!("the journal has {verb} {}{remark}", path.display());
    Ok(())
}

fn finish_any(etc: &Path) -> Result<()> {
    let committed =
        [Safety::Journaled, Safety::Synced].into_iter().find(|safety| safety.list(etc).exists());
    committed.map_or_else(
        || clear(&etc.join(".staging")).on_file("clear", etc),
        |safety| finish(etc, safety),
    )
}

fn finish(etc: &Path, safety: Safety) -> Result<()> {
    let (staging, list) = (etc.join(".staging"), safety.list(etc));
    let mut directories = BTreeSet::new();
    for (index, line) in disk::read_to_string(&list).on_file("read", &list)?.lines().enumerate() {
        let Some((verb, path)) = line.split_once(' ') else { continue };
        let (staged, target) = (staging.join(index.to_string()), etc.join(path));
        directories.extend(
            target.ancestors().skip(1).take(path.matches('/').count().max(1)).map(Path::to_owned),
        );
        let done = match verb {
            "remove" => disk::remove_if_present(&target),
            _ => disk::rename(&staged, &target).or_else(|_| match staged.exists() {
                true => target
                    .parent()
                    .map_or(Ok(()), disk::create_dir_all)
                    .and_then(|()| disk::rename(&staged, &target)),
                false => Ok(()),
            }),
        };
        done.on_file("replace", &target)?;
    }
    let sync = |directory: &PathBuf| match safety == Safety::Synced && directory.exists() {
        true => disk::sync_directory(directory).on_file("sync", directory),
        false => Ok(()),
    };
    if safety == Safety::Synced && directories.len() > MOST_SINGLE_SYNCS {
        sync_file_system(etc).on_file("sync", etc)?;
    } else {
        directories.iter().try_for_each(sync)?;
    }
    disk::remove_file(&list).on_file("remove", &list)?;
    // Brought back by a power cut, the list would be taken for that of a later change.
    sync(&staging)
}

fn clear(staging: &Path) -> io::Result<()> {
    disk::entries(staging).iter().try_for_each(|(_, path)| disk::remove_file(path))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::disk::trap::Trap;

    fn tree() -> (tempfile::TempDir, Paths) {
        let root = tempfile::tempdir().unwrap();
        let paths = Paths::under(root.path()).unwrap();
        [paths.etc(), paths.spool()]
            .iter()
            .for_each(|directory| fs::create_dir_all(directory).unwrap());
        ["a", "gone"].iter().for_each(|name| fs::write(paths.etc().join(name), "old").unwrap());
        (root, paths)
    }

    fn change<'a>(store: &'a Store, content: &str) -> Transaction<'a> {
        let mut change = store.begin();
        change.put("a".into(), Some(content.into()));
        change.put("printers/p/b".into(), Some(content.into()));
        change.put("gone".into(), None);
        change
    }

    fn files(paths: &Paths) -> [Option<String>; 3] {
        assert!(disk::entries(&paths.etc().join(".staging")).is_empty());
        ["a", "printers/p/b", "gone"].map(|name| fs::read_to_string(paths.etc().join(name)).ok())
    }

    /// Stages a change, goes on with `steps`, and returns the files after recovery.
    fn recovered(steps: &[(&str, &str)]) -> [Option<String>; 3] {
        let (_root, paths) = tree();
        change(&Store::open(&paths).unwrap(), "new")
            .stage(&paths.etc().join(".staging"), Safety::Synced)
            .unwrap();
        steps.iter().for_each(|(from, to)| {
            fs::rename(paths.etc().join(from), paths.etc().join(to)).unwrap()
        });
        Store::open(&paths).unwrap();
        files(&paths)
    }

    #[test]
    fn a_change_is_wholly_old_before_its_commit_and_wholly_new_after() {
        let (old, new, commit) = (
            || Some("old".to_owned()),
            || Some("new".to_owned()),
            (".staging/list", ".staging/commit"),
        );
        assert_eq!(recovered(&[]), [old(), None, old()]);
        assert_eq!(recovered(&[commit]), [new(), new(), None]);
        assert_eq!(recovered(&[commit, (".staging/0", "a")]), [new(), new(), None]);
    }

    #[test]
    fn whichever_call_fails_a_change_is_wholly_old_or_wholly_new() {
        let (old, new) = (Some("old".to_owned()), Some("new".to_owned()));
        let (before, after) = ([old.clone(), None, old], [new.clone(), new, None]);
        for nth in 1.. {
            let (root, paths) = tree();
            let (trap, store) = (Trap::watch(root.path()), Store::open(&paths).unwrap());
            let change = change(&store, "new");
            let Some(committed) = trap.fail(nth, || change.commit()) else {
                return assert!(nth > 10);
            };
            Store::open(&paths).unwrap();
            let found = files(&paths);
            assert!(found == after || (committed.is_err() && found == before), "{nth}: {found:?}");
        }
    }

    #[test]
    fn a_change_too_large_for_the_journal_is_made_all_the_same() {
        let (_root, paths) = tree();
        let (store, large) = (Store::open(&paths).unwrap(), "x".repeat(JOURNAL_SIZE as usize));
        ["small", &large].iter().for_each(|content| change(&store, content).commit().unwrap());
        Store::open(&paths).unwrap();
        assert!(files(&paths) == [Some(large.clone()), Some(large), None]);
    }
}
