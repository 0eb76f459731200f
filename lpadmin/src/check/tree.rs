//! Owners and modes. What the caller may not look into is passed over.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use liblp::Problem;
use liblp::health::Finding;
use liblp::health::Severity::{Critical, Warning};
use liblp::paths::Paths;

/// One wrong `chown -R` or `chmod -R` need not be reported for every file.
const MOST_FINDINGS: usize = 10;

pub fn permissions(paths: &Paths) -> Vec<Finding> {
    let Ok(spool) = paths.spool().metadata() else { return Vec::new() };
    let mut problems = Vec::new();
    // The request files are not checked: there are many, and only the scheduler writes them.
    for (top, depth) in [(paths.etc(), 3), (paths.spool(), 1)] {
        walk(&top, depth, &mut |path, file| {
            problems.extend(foreign(path, file, spool.uid()).map(|it| (Critical, it)));
            problems.extend(open_to_all(path, file).map(|it| (Warning, it)));
        });
    }
    for top in ["usr/lib/lp", "usr/lib/lpd", "etc/qconfig", "etc/ldapsvc"] {
        walk(&paths.join(top), 3, &mut |path, file| {
            problems.extend(open_to_all(path, file).map(|it| (Warning, it)));
        });
    }
    problems.sort_by_key(|(severity, _)| std::cmp::Reverse(*severity));
    let more = problems.split_off(problems.len().min(MOST_FINDINGS)).len();
    problems.extend((more > 0).then(|| {
        (Warning, Problem::note(format!("More files with a wrong owner or mode: {more}.")))
    }));
    problems.into_iter().map(|(severity, it)| severity.about("permissions", it)).collect()
}

fn walk(path: &Path, depth: usize, visit: &mut dyn FnMut(&Path, &Metadata)) {
    let Ok(file) = path.metadata() else { return };
    visit(path, &file);
    if depth > 0 && file.is_dir() {
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        let real = entries.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_symlink()));
        real.for_each(|entry| walk(&entry.path(), depth - 1, visit));
    }
}

/// The service replaces files by renaming, so it must own directories but only read files.
fn foreign(path: &Path, file: &Metadata, service: u32) -> Option<Problem> {
    let is_the_sites = path.ends_with("model") || path.ends_with("lost+found");
    let is_usable = !file.is_dir() && file.mode() & 0o044 != 0;
    (service != 0 && file.uid() != service && !is_usable && !is_the_sites).then(|| {
        Problem::new(
            format!(
                "\"{}\" belongs to uid {}, so the service can't use it.",
                path.display(),
                file.uid()
            ),
            format!("Run chown -R {service} {}", path.display()),
        )
    })
}

fn open_to_all(path: &Path, file: &Metadata) -> Option<Problem> {
    let secrets = [
        "alert.sh",
        "system.print",
        "system.print.save",
        "spool/lp/requests",
        "spool/lp/logs",
        "spool/lp/outbox",
    ];
    let (verb, change) = match file.mode() {
        mode if mode & 0o002 != 0 => ("change", "o-w"),
        mode if mode & 0o004 != 0 && secrets.iter().any(|it| path.ends_with(it)) => {
            ("read", "o-rx")
        }
        _ => return None,
    };
    let cause = format!("Every user can {verb} \"{}\".", path.display());
    Some(Problem::new(cause, format!("Run chmod {change} {}", path.display())))
}
