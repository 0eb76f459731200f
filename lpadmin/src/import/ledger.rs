//! Which jobs have been imported, so that a second run prints none again.

use std::collections::HashMap;
use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use liblp::Result;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use nix::fcntl::OFlag;

/// How far a job has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// It may or may not have been queued.
    Begun,
    Refused,
    Queued,
}

const WORDS: [(Stage, &str); 3] =
    [(Stage::Begun, "begun"), (Stage::Refused, "refused"), (Stage::Queued, "queued")];

/// The file `imported-jobs`: lines of a stage and a job's identity, of which the last counts.
pub struct Ledger {
    path: PathBuf,
    stages: HashMap<String, Stage>,
}

impl Ledger {
    pub fn read(paths: &Paths) -> Result<Self> {
        let path = paths.etc().join("imported-jobs");
        let entry = |line: &str| {
            let (word, identity) = line.split_once(' ')?;
            Some((identity.to_owned(), WORDS.iter().find(|it| it.1 == word)?.0))
        };
        let text = super::files::optional_text(&path)?.unwrap_or_default();
        Ok(Self { stages: text.lines().filter_map(entry).collect(), path })
    }

    pub fn stage(&self, identity: &str) -> Option<Stage> {
        self.stages.get(identity).copied()
    }

    /// Returns once it is durable.
    pub fn record(&mut self, identity: &str, stage: Stage) -> Result<()> {
        let append = || {
            let mut options = OpenOptions::new();
            // Root writes it, in a directory of the service account's.
            let mut file = options
                .append(true)
                .create(true)
                .custom_flags(OFlag::O_NOFOLLOW.bits())
                .open(&self.path)?;
            file.write_all(format!("{} {identity}\n", WORDS[stage as usize].1).as_bytes())?;
            file.sync_all()
        };
        append().on_file("write", &self.path)?;
        self.stages.insert(identity.into(), stage);
        Ok(())
    }
}
