//! Finds and reads the old files.

use std::path::{Path, PathBuf};

use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};

/// `path` if it is a file, or else the first of these that is in it.
pub fn find(path: &Path, candidates: &[&str]) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.into());
    }
    candidates.iter().map(|name| path.join(name)).find(|file| file.is_file()).ok_or_else(|| {
        let cause = format!("\"{}\" has no {}.", path.display(), candidates.join(" or "));
        Problem::new(cause, "Check the path and the kind.")
    })
}

/// A file that exists but is closed to the caller is an error, never an absent one.
pub fn optional_bytes(path: &Path) -> Result<Option<Vec<u8>>> {
    match path.try_exists().on_file("read", path)? {
        true => decode::read_limited(path).map(Some),
        false => Ok(None),
    }
}

/// A line at a time, so that one in an old code page spoils no other.
pub fn as_text(bytes: &[u8]) -> String {
    let file = decode::normalise(bytes);
    let lines = file.split_inclusive(|&byte| byte == b'\n').map(decode::lossy);
    // Word processors and web pages indent with no-break spaces.
    lines.map(|line| line.replace('\u{a0}', " ")).collect()
}

pub fn text(path: &Path) -> Result<String> {
    decode::read_limited(path).map(|bytes| as_text(&bytes))
}

pub fn optional_text(path: &Path) -> Result<Option<String>> {
    Ok(optional_bytes(path)?.map(|bytes| as_text(&bytes)))
}

/// In the order of their names, without hidden files and editors' backups.
pub fn entries(directory: &Path) -> Result<Vec<(String, PathBuf)>> {
    if !directory.try_exists().on_file("read", directory)? {
        return Ok(Vec::new());
    }
    let listed = std::fs::read_dir(directory).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let named = |entry: std::fs::DirEntry| (entry.file_name().display().to_string(), entry.path());
    let mut entries: Vec<_> = listed.on_file("read", directory)?.into_iter().map(named).collect();
    entries.retain(|(name, _)| !name.starts_with('.') && !name.ends_with('~'));
    entries.sort();
    Ok(entries)
}

/// The root of the copied machine, if `path` still ends as it did there.
pub fn root_above<'a>(path: &'a Path, original: &str) -> Option<&'a Path> {
    path.ancestors().nth(Path::new(original).iter().count()).filter(|_| path.ends_with(original))
}

pub fn check_not_ours(path: &Path, ours: &Path) -> Result<()> {
    if path.canonicalize().is_ok_and(|path| ours.canonicalize().is_ok_and(|ours| path == ours)) {
        let cause = format!("\"{}\" is this service's own configuration.", path.display());
        return Err(Problem::new(cause, "Name a copy of the old machine's, kept somewhere else."));
    }
    Ok(())
}
