//! Where definitions live: the predefined ones, and each queue's own.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Name, Problem, Result, decode};

use crate::colon::{AttributeName, Definition, unescape};

pub const LIBRARY: &str = "usr/lib/lpd/pio";
pub const CUSTOM: &str = "var/spool/lpd/pio/@local/custom";
const MOST_PARENTS: usize = 8;

const BUILT_IN: [(&str, &str); 5] = [
    ("escp.asc", include_str!("../predef/escp.asc")),
    ("generic.asc", include_str!("../predef/generic.asc")),
    ("generic.pcl", include_str!("../predef/generic.pcl")),
    ("generic.ps", include_str!("../predef/generic.ps")),
    ("proprinter.asc", include_str!("../predef/proprinter.asc")),
];

/// A queue and one of its devices.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct VirtualPrinter {
    pub queue: Name,
    pub device: Name,
}

impl std::fmt::Display for VirtualPrinter {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}", self.queue, self.device)
    }
}

impl VirtualPrinter {
    /// `QUEUE:DEVICE`.
    pub fn parse(name: &str) -> Option<Self> {
        let (queue, device) = name.split_once(':')?;
        Some(Self { queue: queue.parse().ok()?, device: device.parse().ok()? })
    }

    /// The one whose job this process is part of.
    pub fn of_job() -> Option<Self> {
        let name = |variable| std::env::var(variable).ok()?.parse().ok();
        Some(Self { queue: name("PIOQNAME")?, device: name("PIOQDNAME")? })
    }

    pub fn path(&self, paths: &Paths) -> PathBuf {
        paths.join(CUSTOM).join(self.to_string())
    }

    pub fn load(&self, paths: &Paths) -> Result<Definition> {
        if !self.path(paths).exists() {
            let cause = format!("The virtual printer \"{self}\" does not exist.");
            return Err(Problem::new(
                cause,
                "List them with lsvirprt --json, or make it with mkvirprt.",
            ));
        }
        read(&self.path(paths), paths)
    }

    /// A queue that has no definition is a generic ASCII printer.
    pub fn load_for_printing(&self, paths: &Paths) -> Result<Definition> {
        let mut definition = if self.path(paths).exists() {
            self.load(paths)
        } else {
            predefined("generic.asc", paths)
        }?;
        self.set_owner_attributes(&mut definition)?;
        Ok(definition)
    }

    /// Fills in the attributes that say whose definition it is.
    pub fn set_owner_attributes(&self, definition: &mut Definition) -> Result<()> {
        let mut settle = |name: &[u8], value: &str, replaces: bool| {
            if replaces || definition.get(name).is_none_or(|attribute| attribute.value.is_empty()) {
                definition.set(AttributeName::parse(name)?, value.as_bytes())?;
            }
            Ok::<_, Problem>(
                definition
                    .get(name)
                    .map(|attribute| decode::lossy(&attribute.value).into_owned())
                    .unwrap_or_default(),
            )
        };
        let (kind, stream, port) = (
            settle(b"mt", "generic", false)?,
            settle(b"md", "asc", false)?,
            settle(b"mn", &self.device, false)?,
        );
        settle(b"mq", &self.queue, true)?;
        settle(b"mv", &self.device, true)?;
        let name = settle(b"mm", "", false)?.replace("\\072", ":");
        settle(
            b"mm",
            &format!("{kind}.{stream}.{port}.{self}"),
            !name.ends_with(&format!(".{self}")),
        )
        .map(drop)
    }

    /// Atomic and durable.
    pub fn save(&self, definition: &Definition, paths: &Paths) -> Result<()> {
        let (directory, path) = (paths.join(CUSTOM), self.path(paths));
        // Backends read it as their submitters.
        nix::sys::stat::umask(nix::sys::stat::Mode::from_bits_truncate(0o022));
        let write = || {
            fs::create_dir_all(&directory)?;
            let mut draft = tempfile::NamedTempFile::new_in(&directory)?;
            draft.write_all(&definition.render())?;
            draft.as_file().set_permissions(Permissions::from_mode(0o644))?;
            draft.as_file().sync_all()?;
            draft.persist(&path)?;
            File::open(&directory)?.sync_all()
        };
        write().on_file("write", &path)
    }
}

fn file_names(directory: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(directory)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
}

pub fn virtual_printers(paths: &Paths) -> Vec<VirtualPrinter> {
    let mut found: Vec<_> =
        file_names(&paths.join(CUSTOM)).filter_map(|name| VirtualPrinter::parse(&name)).collect();
    found.sort();
    found
}

/// Keeps two commands from changing definitions at once.
pub fn lock(paths: &Paths) -> Option<File> {
    File::open(paths.join(CUSTOM)).ok().filter(|directory| directory.lock().is_ok())
}

pub fn predefined_names(paths: &Paths) -> Vec<String> {
    let installed = file_names(&paths.join(LIBRARY).join("predef"));
    let mut names: Vec<_> = installed.chain(BUILT_IN.map(|(name, _)| name.into())).collect();
    names.sort();
    names.dedup();
    names
}

pub fn read(path: &Path, paths: &Paths) -> Result<Definition> {
    expanded(Definition::parse(&decode::read_limited(path)?, path.display())?, paths, 0)
        .map_err(|problem| problem.at(path.display()))
}

/// `name` is `TYPE.STREAM`. A site's file wins over a built-in one.
pub fn predefined(name: &str, paths: &Paths) -> Result<Definition> {
    predefined_at_depth(name, paths, 0)
}

fn predefined_at_depth(name: &str, paths: &Paths, depth: usize) -> Result<Definition> {
    let path = paths.join(LIBRARY).join("predef").join(name.parse::<Name>()?.as_str());
    let definition = match BUILT_IN.iter().find(|(known, _)| *known == name) {
        _ if path.exists() => Definition::parse(&decode::read_limited(&path)?, path.display())?,
        Some((_, text)) => Definition::parse(text.as_bytes(), name)?,
        None => {
            return Err(Problem::new(
                format!("There is no predefined virtual printer \"{name}\"."),
                format!(
                    "Choose one of {}, or copy it to {}.",
                    predefined_names(paths).join(", "),
                    path.display()
                ),
            ));
        }
    };
    expanded(definition, paths, depth)
}

/// A contracted file holds only its differences from the parent that `zP` names.
fn expanded(own: Definition, paths: &Paths, depth: usize) -> Result<Definition> {
    let text = |name: &[u8]| {
        own.get(name).map(|attribute| decode::lossy(&unescape(&attribute.value)).trim().to_owned())
    };
    let parent =
        text(b"zP").filter(|parent| !parent.is_empty() && text(b"zS").as_deref() != Some("+"));
    let Some(parent) = parent else { return Ok(own) };
    if depth == MOST_PARENTS {
        return Err(Problem::new(
            format!("The parents (zP) go round in a circle at \"{parent}\"."),
            "Remove one zP.",
        ));
    }
    let mut whole = predefined_at_depth(&parent, paths, depth + 1)?;
    own.attributes.into_iter().for_each(|attribute| whole.put(attribute));
    whole.set(AttributeName::parse(b"zS")?, b"+")?;
    Ok(whole)
}

/// A path of AIX's own tree is under `LP_ROOT` here.
pub fn relocated(path: &Path, paths: &Paths) -> PathBuf {
    let trees = [
        ("/usr/lib/lpd", "usr/lib/lpd"),
        ("/usr/lpd", "usr/lib/lpd"),
        ("/var/spool/lpd", "var/spool/lpd"),
    ];
    let moved = trees
        .iter()
        .find_map(|(stock, own)| Some(paths.join(own).join(path.strip_prefix(stock).ok()?)));
    moved.unwrap_or_else(|| path.into())
}
