//! Writing the few files that commands keep themselves.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use crate::Result;
use crate::problem::OnFile;

/// Replaces a file at one stroke and durably, keeping its owner and mode.
pub fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let replace = || -> io::Result<()> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let directory = path.parent().unwrap_or(Path::new("/"));
        fs::create_dir_all(directory)?;
        let mut draft = tempfile::Builder::new().prefix(".new-").tempfile_in(directory)?;
        let old = path.metadata().ok();
        // Only root can give a file away; anyone else's edit makes it theirs.
        let _ = fchown(&draft, old.as_ref().map(|it| it.uid()), old.as_ref().map(|it| it.gid()));
        let mode = old.map_or(Permissions::from_mode(0o644), |old| old.permissions());
        draft.as_file().set_permissions(mode)?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist(&path)?;
        File::open(directory)?.sync_all()
    };
    replace().on_file("write", path)
}
