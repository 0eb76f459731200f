//! Changes to several files that happen wholly or not at all, even across a power cut.
//!
//! The new files are synced in `etc/lp/.staging` beside a list of where they go. Naming that list
//! `commit` is the moment of the change; start-up finishes a list that it finds.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use liblp::Result;
use liblp::paths::Paths;
use liblp::problem::OnFile;

use crate::disk::{self, PRIVATE, PUBLIC};

/// With more files or directories than this, one sync of their whole file system is cheaper than
/// one for each.
const MOST_SINGLE_SYNCS: usize = 64;

fn sync_file_system(directory: &Path) -> io::Result<()> {
    Ok(nix::unistd::syncfs(File::open(directory)?)?)
}

struct NewFile {
    mode: u32,
    content: Vec<u8>,
}

pub struct Transaction {
    etc: PathBuf,
    /// Paths under `etc/lp`, each with its new file, or `None` to remove it.
    steps: Vec<(String, Option<NewFile>)>,
}

impl Transaction {
    pub fn new(paths: &Paths) -> Self {
        Self { etc: paths.etc(), steps: Vec::new() }
    }

    pub fn put_with_mode(&mut self, path: String, mode: u32, content: Vec<u8>) {
        if !fs::read(self.etc.join(&path)).is_ok_and(|old| old == content) {
            self.steps.push((path, Some(NewFile { mode, content })));
        }
    }

    /// `None` removes the file or directory.
    pub fn put(&mut self, path: String, content: Option<Vec<u8>>) {
        match content {
            Some(content) => self.put_with_mode(path, PUBLIC, content),
            None if self.etc.join(&path).symlink_metadata().is_ok() => {
                self.steps.push((path, None))
            }
            None => {}
        }
    }

    pub fn commit(self) -> Result<()> {
        if self.steps.is_empty() {
            return Ok(());
        }
        let staging = self.etc.join(".staging");
        Self::finish_in(&self.etc)?;
        if let Err(error) = self.stage(&staging) {
            let _ = fs::remove_file(staging.join("commit"))
                .and_then(|()| disk::sync_directory(&staging));
            let _ = clear(&staging);
            // Only the empty ones, which were made for this change, can go.
            let parents = self.steps.iter().filter_map(|(path, _)| Path::new(path).parent());
            parents
                .filter(|parent| parent.iter().count() > 1)
                .for_each(|parent| drop(fs::remove_dir(self.etc.join(parent))));
            return Err(error).on_file("store the change in", &self.etc);
        }
        Self::finish_in(&self.etc)
    }

    fn stage(&self, staging: &Path) -> io::Result<()> {
        fs::create_dir_all(staging)?;
        let (mut list, mut unsynced) = (String::new(), Vec::new());
        let is_small = self.steps.len() <= MOST_SINGLE_SYNCS;
        for (index, (path, content)) in self.steps.iter().enumerate() {
            list += &format!("{} {path}\n", if content.is_some() { "put" } else { "remove" });
            if let Some(NewFile { mode, content }) = content {
                self.etc.join(path).parent().map(fs::create_dir_all).transpose()?;
                let file = disk::create_with(&staging.join(index.to_string()), *mode, content)?;
                unsynced.extend(is_small.then_some(file));
            }
        }
        if !is_small {
            sync_file_system(staging)?;
        }
        unsynced.push(disk::create_with(&staging.join("list"), PRIVATE, list.as_bytes())?);
        unsynced.iter().try_for_each(File::sync_all)?;
        fs::rename(staging.join("list"), staging.join("commit"))?;
        disk::sync_directory(staging)
    }

    /// Completes a change that was committed, and drops one that was not.
    pub fn finish(paths: &Paths) -> Result<()> {
        Self::finish_in(&paths.etc())
    }

    fn finish_in(etc: &Path) -> Result<()> {
        let staging = etc.join(".staging");
        let list = disk::read_if_present(&staging.join("commit"))?.unwrap_or_default();
        let mut directories = BTreeSet::new();
        for (index, line) in String::from_utf8_lossy(&list).lines().enumerate() {
            let Some((verb, path)) = line.split_once(' ') else { continue };
            let (staged, target) = (staging.join(index.to_string()), etc.join(path));
            directories.extend(
                target
                    .ancestors()
                    .skip(1)
                    .take(path.matches('/').count().max(1))
                    .map(Path::to_owned),
            );
            let done = match verb {
                "remove" => disk::remove_if_present(&target),
                _ if !staged.exists() => Ok(()),
                _ => target
                    .parent()
                    .map_or(Ok(()), fs::create_dir_all)
                    .and_then(|()| fs::rename(&staged, &target)),
            };
            done.on_file("replace", &target)?;
        }
        if directories.len() > MOST_SINGLE_SYNCS {
            sync_file_system(etc).on_file("sync", etc)?;
            directories.clear();
        }
        for directory in directories.iter().filter(|directory| directory.exists()) {
            disk::sync_directory(directory).on_file("sync", directory)?;
        }
        clear(&staging).on_file("clear", &staging)
    }
}

fn clear(staging: &Path) -> io::Result<()> {
    disk::entries(staging).iter().try_for_each(|(_, path)| fs::remove_file(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stages a change to two files, cuts it off with `crash`, and returns them after recovery.
    fn recovered(crash: impl Fn(&Path)) -> [Option<String>; 3] {
        let root = tempfile::tempdir().unwrap();
        let paths = Paths::under(root.path()).unwrap();
        fs::create_dir_all(paths.etc()).unwrap();
        ["a", "gone"].iter().for_each(|name| fs::write(paths.etc().join(name), "old").unwrap());
        let mut change = Transaction::new(&paths);
        change.put("a".into(), Some("new".into()));
        change.put("printers/p/b".into(), Some("new".into()));
        change.put("gone".into(), None);
        change.stage(&paths.etc().join(".staging")).unwrap();
        crash(&paths.etc());
        Transaction::finish(&paths).unwrap();
        assert!(disk::entries(&paths.etc().join(".staging")).is_empty());
        ["a", "printers/p/b", "gone"].map(|name| fs::read_to_string(paths.etc().join(name)).ok())
    }

    #[test]
    fn a_change_is_wholly_old_before_its_commit_and_wholly_new_after() {
        let (old, new) = (|| Some("old".to_owned()), || Some("new".to_owned()));
        let uncommit = |etc: &Path| {
            fs::rename(etc.join(".staging/commit"), etc.join(".staging/list")).unwrap()
        };
        assert_eq!(recovered(uncommit), [old(), None, old()]);
        assert_eq!(recovered(|_| {}), [new(), new(), None]);
        assert_eq!(
            recovered(|etc| fs::rename(etc.join(".staging/0"), etc.join("a")).unwrap()),
            [new(), new(), None]
        );
    }
}
