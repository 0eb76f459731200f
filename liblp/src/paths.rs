//! Where the service keeps things.

use std::env;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::{Name, Problem, Result};

/// The tree of one service.
#[derive(Clone, Debug)]
pub struct Paths {
    /// Absolute; none for the system's own tree.
    prefix: Option<PathBuf>,
}

impl Paths {
    /// The tree under `LP_ROOT`, or the system's.
    pub fn from_environment() -> Result<Self> {
        match env::var_os("LP_ROOT").filter(|root| !root.is_empty()) {
            Some(root) => Self::under(Path::new(&root)),
            None => Ok(Self { prefix: None }),
        }
    }

    pub fn under(root: &Path) -> Result<Self> {
        // The prefix goes into line-based files and into PATH.
        let unusable = |byte: &u8| byte.is_ascii_control() || *byte == b':';
        match std::path::absolute(root) {
            Ok(root) if !root.as_os_str().as_bytes().iter().any(unusable) => {
                Ok(Self { prefix: Some(root) })
            }
            _ => Err(Problem::bad_value(
                "LP_ROOT",
                root.display(),
                "Use an absolute path without colons or control characters.",
            )),
        }
    }

    pub fn prefix(&self) -> Option<&Path> {
        self.prefix.as_deref()
    }

    /// A path of the classic tree, given without its leading slash.
    pub fn join(&self, relative: &str) -> PathBuf {
        self.prefix().unwrap_or(Path::new("/")).join(relative)
    }

    pub fn etc(&self) -> PathBuf {
        self.join("etc/lp")
    }

    pub fn settings(&self) -> PathBuf {
        self.join("etc/lp/lpsched.toml")
    }

    pub fn form(&self, name: &Name) -> PathBuf {
        self.etc().join("forms").join(name.as_str())
    }

    pub fn printer(&self, name: &Name) -> PathBuf {
        self.join("etc/lp/printers").join(name.as_str())
    }

    pub fn interface(&self, printer: &Name) -> PathBuf {
        self.join("etc/lp/interfaces").join(printer.as_str())
    }

    pub fn models(&self) -> PathBuf {
        self.join("usr/lib/lp/model")
    }

    /// Links to every command and helper; first on the `PATH` of interfaces and filters.
    pub fn bin(&self) -> PathBuf {
        self.join("usr/lib/lp/bin")
    }

    pub fn terminfo(&self) -> PathBuf {
        self.join("usr/lib/lp/terminfo")
    }

    pub fn spool(&self) -> PathBuf {
        self.join("var/spool/lp")
    }

    pub fn socket(&self) -> PathBuf {
        self.join("var/spool/lp/fifos/socket")
    }

    /// Where libcups looks for its server.
    pub fn cups_socket(&self) -> PathBuf {
        self.join("run/cups/cups.sock")
    }

    pub fn request_log(&self) -> PathBuf {
        self.join("var/spool/lp/logs/requests")
    }

    pub fn scheduler_log(&self) -> PathBuf {
        self.join("var/spool/lp/logs/lpsched")
    }

    /// The `PATH` of interfaces, filters and alert commands.
    pub fn search_path(&self) -> OsString {
        let mut path = self.bin().into_os_string();
        path.push(":/usr/local/bin:/usr/bin:/bin:/usr/local/sbin:/usr/sbin:/sbin");
        path
    }

    /// Where [`Self::search_path`] has an executable file of this name.
    pub fn find_program(&self, name: &str) -> Option<PathBuf> {
        use std::os::unix::fs::MetadataExt;
        env::split_paths(&self.search_path()).map(|directory| directory.join(name)).find(|path| {
            path.metadata().is_ok_and(|file| file.is_file() && file.mode() & 0o111 != 0)
        })
    }
}
