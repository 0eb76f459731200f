//! Packages, man pages, imports from other services, and what operators watch.

#[path = "../support/mod.rs"]
mod support;

mod check;
mod examples;
mod history;
mod import_aix;
mod import_cups;
mod import_printcap;
mod import_sysv;
mod manual;
mod package;
mod stored_tree;
mod supervision;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use support::Ran;

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

/// Holds CUPS's packages, and their files under `files`. Installing them would start its service.
static CUPS: LazyLock<PathBuf> = LazyLock::new(|| {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cups-packages");
    let script = r#"
        [ ! -d "$0" ] || exit 0
        rm -rf "$0.new"; mkdir -p "$0.new"; cd "$0.new"
        fetch() { apt-get download -qq cups-daemon cups-client cups-bsd; }
        fetch || { apt-get update -qq; fetch; }
        for package in *.deb; do dpkg -x "$package" files; done
        mv "$0.new" "$0""#;
    Ran::of(Command::new("sh").args(["-ec", script]).arg(&directory)).succeeded("fetching CUPS");
    directory
});

fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

#[track_caller]
fn assert_has_all(text: &str, wanted: &[&str]) {
    wanted.iter().for_each(|part| support::assert_has(text, part));
}
