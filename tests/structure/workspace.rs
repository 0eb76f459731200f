//! Reads the workspace's members from their manifests.

use std::fs;
use std::path::Path;

use toml::{Table, Value};

use crate::modules::{self, Crate};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A package of the workspace.
pub struct Member {
    /// Its folder, or `sysvlp` for the root.
    pub name: String,
    /// The members that it depends on, other than for its tests.
    pub uses: Vec<String>,
    /// Its library and its executable.
    pub crates: Vec<Crate>,
}

fn read(file: &Path) -> Option<String> {
    fs::read_to_string(Path::new(ROOT).join(file)).ok()
}

fn manifest(folder: &str) -> Table {
    let file = Path::new(folder).join("Cargo.toml");
    read(&file).unwrap_or_else(|| panic!("{} can't be read", file.display())).parse().unwrap()
}

/// The folders of the dependencies that have a `path`, in `manifest` or in the `shared` table.
fn local_dependencies(manifest: &Table, shared: &Value) -> Vec<String> {
    let targets = manifest.get("target").and_then(Value::as_table).into_iter();
    let sections = targets.flat_map(Table::values).filter_map(Value::as_table).chain([manifest]);
    let folder = |(name, entry): (&String, &Value)| {
        let path = entry.get("path").or_else(|| shared.get(name)?.get("path"))?;
        Some(Path::new(path.as_str()?).file_name()?.to_str()?.to_owned())
    };
    sections
        .flat_map(|section| ["dependencies", "build-dependencies"].map(|key| section.get(key)))
        .filter_map(|table| table?.as_table())
        .flatten()
        .filter_map(folder)
        .collect()
}

pub fn members() -> Vec<Member> {
    let workspace = &manifest("")["workspace"];
    let member = |folder: &str| {
        let roots = ["src/lib.rs", "src/main.rs"].map(|file| Path::new(folder).join(file));
        let roots = roots.iter().filter(|root| read(root).is_some());
        let crates: Vec<_> = roots.map(|root| modules::load(root, &read)).collect();
        assert!(!crates.is_empty(), "{folder} has neither src/lib.rs nor src/main.rs");
        Member {
            name: if folder.is_empty() { "sysvlp" } else { folder }.into(),
            uses: local_dependencies(&manifest(folder), &workspace["dependencies"]),
            crates,
        }
    };
    let folders = workspace["members"].as_array().unwrap().iter().filter_map(Value::as_str);
    folders.chain([""]).map(member).collect()
}

#[test]
fn members_are_found_however_a_manifest_names_them() {
    let shared: Table = "a = { path = 'a' }\nd = { path = 'd' }\nnix = '1'".parse().unwrap();
    let manifest = "[dependencies]\na.workspace = true\nnix.workspace = true\n\
        renamed = { path = '../b' }\n[dev-dependencies]\nd.workspace = true\n\
        [target.'cfg(unix)'.dependencies]\nc = { path = '../c' }";
    assert_eq!(local_dependencies(&manifest.parse().unwrap(), &shared.into()), ["c", "a", "b"]);
}
