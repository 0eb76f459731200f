//! Reads the spool at start-up, clearing away what was only half stored and setting aside what is
//! damaged. A whole request is never removed.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use liblp::name::RequestNumber;
use liblp::problem::OnFile;
use liblp::progress::{Held, Phase, Progress};
use liblp::protocol::Warnings;
use liblp::request::Request;
use liblp::{Problem, Result, decode, workers};

use super::commit::overwrite_or_make;
use super::read::{Reader, is_unreadable};
use super::{LARGEST_BATCH, Spool, format};
use crate::disk;
use crate::journal::{Effect, Recalled};

/// What start-up has found in the spool.
#[derive(Default)]
pub struct Recovered {
    /// By rising number.
    pub requests: Vec<(Arc<Request>, Progress)>,
    pub next_number: u64,
    pub warnings: Warnings,
}

impl Recovered {
    fn hold_unacknowledged(&mut self, spool: &Spool, request: Arc<Request>) -> Result<()> {
        let progress = Progress { held: Some(Held::Unacknowledged), ..Progress::default() };
        let path = spool.trusted_file(request.id.number);
        overwrite_or_make(&path, &format::trusted_file(&request, &progress))
            .on_file("write", &path)?;
        self.warnings.push(Problem::new(
            format!("Request {} is held, since {}.", request.id, Held::Unacknowledged.reason()),
            format!("Cancel it, or release it with: {}", request.resume_command()),
        ));
        self.requests.push((request, progress));
        Ok(())
    }
}

/// Which files of a request there are.
#[derive(Default)]
struct Found {
    has_trusted_file: bool,
    /// The K of each `temp/N-K`.
    parts: Vec<u32>,
}

fn numbered(name: &str) -> Option<(RequestNumber, u32)> {
    let (number, part) = name.split_once('-')?;
    // Nothing may come near the end of the numbers, since they never wrap.
    Some((
        RequestNumber(number.parse().ok().filter(|&number| number < 1 << 62)?),
        part.parse().ok()?,
    ))
}

impl Spool {
    pub(super) fn recover(&self, recalled: Recalled) -> Result<Recovered> {
        let logged = self.restore(&recalled)?;

        let found = self.find_files()?;
        let mut recovered = Recovered::default();
        let stored = disk::read_if_present(&self.sequence_file())?.and_then(|file| {
            decode::lossy(&file)
                .trim()
                .rsplit(':')
                .next()?
                .parse::<u64>()
                .ok()
                .filter(|&next| next < 1 << 62)
        });
        match stored {
            Some(next) => self.stored_next.store(next, Ordering::Relaxed),
            None => {
                disk::remove_if_present(&self.sequence_file())
                    .on_file("remove", &self.sequence_file())?;
                self.retire_numbers(self.log_tail().highest_number().or(Some(RequestNumber(0))))?;
            }
        }
        let reader = Reader::new(self)?;
        let load = |(&number, files): (&RequestNumber, &Found)| match files {
            _ if logged.contains(&number) => Ok(None),
            Found { has_trusted_file: true, .. } => {
                let read = || reader.request(number, files.parts.contains(&0));
                read()
                    .or_else(|problem| if is_unreadable(&problem) { read() } else { Err(problem) })
            }
            _ => Err(Problem::note("Its file in requests/ is missing.")),
        };
        // Several threads spare both processor time and waits for the disk.
        let threads = found.len().div_ceil(256).min(4);
        let all = workers::map(&Vec::from_iter(&found), threads, |request| load(*request));
        // Only the batch that was being stored can have files and no record. A request beyond it,
        // or one that has moved on, shows that the journal is older than the files, as in a backup.
        let last_in_doubt =
            if recalled.was_open { recalled.mark + LARGEST_BATCH as u64 } else { 0 };
        let is_certain = |(request, progress): &&(Arc<Request>, Progress)| {
            request.id.number.0 > last_in_doubt || *progress != Progress::default()
        };
        let certain = all.iter().flatten().flatten().filter(is_certain).map(|it| it.0.id.number.0);
        let in_doubt = certain.max().unwrap_or(0).max(recalled.mark) + 1..=last_in_doubt;
        let mut has_held = false;
        for ((&number, files), loaded) in found.iter().zip(all) {
            let remove = || self.clear(number, files, |_, path| disk::remove_file(path));
            match loaded {
                Ok(Some((request, _))) if in_doubt.contains(&number.0) => {
                    recovered.hold_unacknowledged(self, request)?;
                    has_held = true;
                }
                Ok(Some(request)) => recovered.requests.push(request),
                Ok(None) => remove()?,
                Err(problem) if is_unreadable(&problem) => {
                    recovered.warnings.push(Problem::new(
                        format!("Request {number} is not loaded: {}", problem.cause),
                        format!(
                            "{} Then restart lpsched; the request stays until then.",
                            problem.remedy
                        ),
                    ));
                }
                Err(problem) if in_doubt.contains(&number.0) => {
                    tracing::info!(
                        "request {number} was only partly stored, and is removed: {problem}"
                    );
                    remove()?;
                }
                Err(problem) => recovered.warnings.push(self.set_aside(number, files, &problem)),
            }
        }
        if has_held {
            // No record vouches for their files, and the journal's mark is about to pass them.
            disk::sync_file_system(&self.temp).on_file("sync", &self.temp)?;
        }
        let highest = found.last_key_value().map_or(0, |(number, _)| number.0).max(recalled.mark);
        recovered.next_number = (highest + 1).max(self.stored_next.load(Ordering::Relaxed));
        Ok(recovered)
    }

    /// Writes again what a power cut may have lost. The disk may be full, so that leaves out what
    /// had been removed already: the data of requests that are over, and all of those in the log.
    /// Returns the numbers of the latter.
    fn restore(&self, recalled: &Recalled) -> Result<BTreeSet<RequestNumber>> {
        let ended =
            |number: RequestNumber| match recalled.lost.get(&format!("requests/{number}-0"))? {
                Effect::Written { content, .. } => {
                    Some(format::parse_trusted(content).ok()?.progress).filter(|progress| {
                        matches!(progress.phase, Phase::Ended(_)) && progress.keep_until.is_none()
                    })
                }
                _ => None,
            };
        let mut logged = BTreeSet::new();
        let log = LazyCell::new(|| self.log_tail());
        if !recalled.lost.is_empty() {
            let count = recalled.lost.len();
            tracing::info!(
                "the spool was not closed: {count} files are brought in line with its journal"
            );
        }
        for (path, effect) in &recalled.lost {
            let Some((number, part)) = path.rsplit('/').next().and_then(numbered) else { continue };
            let path = self.paths.spool().join(path);
            match ended(number) {
                Some(progress) if log.has(number, &progress) => _ = logged.insert(number),
                Some(_) if part > 0 => {}
                _ => effect.restore(&path).on_file("restore", &path)?,
            }
        }
        Ok(logged)
    }

    fn find_files(&self) -> Result<BTreeMap<RequestNumber, Found>> {
        let mut found = BTreeMap::<_, Found>::new();
        for directory in [&self.temp, &self.requests] {
            for entry in disk::list(directory).on_file("read", directory)? {
                let (name, path) = entry.on_file("read", directory)?;
                let is_filtered = name.strip_prefix('F').and_then(numbered).is_some();
                if is_filtered || name.starts_with(".in-") || name.starts_with(".new-") {
                    let _ = disk::remove_file(path);
                } else if let Some((number, part)) = numbered(&name) {
                    let files = found.entry(number).or_default();
                    if *directory == self.temp {
                        files.parts.push(part)
                    } else {
                        files.has_trusted_file = true
                    }
                }
            }
        }
        Ok(found)
    }

    /// Takes every file of a request out of the spool; `dispose` gets a name for it, and its path.
    fn clear(
        &self,
        number: RequestNumber,
        files: &Found,
        dispose: impl Fn(String, PathBuf) -> std::io::Result<()>,
    ) -> Result<()> {
        self.retire_numbers(Some(number))?;
        let parts = files
            .parts
            .iter()
            .map(|part| format!("{number}-{part}"))
            .map(|name| (name.clone(), self.temp.join(name)));
        let trusted = files
            .has_trusted_file
            .then(|| (format!("{number}-0.trusted"), self.trusted_file(number)));
        parts
            .chain(trusted)
            .try_for_each(|(name, path)| dispose(name, path.clone()).on_file("move", &path))
    }

    fn set_aside(&self, number: RequestNumber, files: &Found, problem: &Problem) -> Problem {
        let directory = self.paths.spool().join("damaged").join(number.to_string());
        let moved = disk::ensure_directory(&directory, 0o700).and_then(|()| {
            self.clear(number, files, |name, path| disk::rename(path, directory.join(name)))
        });
        let remedy = match moved {
            Ok(()) => format!(
                "It is set aside in \"{}\"; look at its data, and submit it again.",
                directory.display()
            ),
            Err(failure) => format!("It will not print, and could not be set aside: {failure}"),
        };
        Problem::new(format!("Request {number} is damaged: {}", problem.cause), remedy)
    }
}
