//! The configuration in `etc/lp`, in the classic text formats.

mod class_files;
mod comments;
mod files;
mod printer_file;
mod status;
mod transaction;

use std::collections::BTreeMap;
use std::sync::Mutex;

use liblp::paths::Paths;
use liblp::printer::Switches;
use liblp::{Name, Result};

pub use class_files::read_class_settings;
pub use comments::Comments;
pub use files::{
    names_in, read_alert, read_class, read_default, read_filters, read_form, read_pattern,
    read_printer, read_priorities, read_sheet_files,
};
pub use status::StatusEdit;
pub use transaction::Transaction;

use crate::journal::Journal;

/// The files of `etc/lp`, with their journal.
pub struct Store {
    paths: Paths,
    pub journal: Journal,
    /// Each state as it was last read or stored. A file that differs has been edited.
    known_switches: Mutex<BTreeMap<Name, Switches>>,
}

impl Store {
    /// Completes the changes that were committed, and drops any other.
    pub fn open(paths: &Paths) -> Result<Self> {
        let journal = transaction::recover(paths)?;
        Ok(Self { paths: paths.clone(), journal, known_switches: Mutex::default() })
    }

    pub fn paths(&self) -> &Paths {
        &self.paths
    }

    pub fn begin(&self) -> Transaction<'_> {
        Transaction::new(self)
    }
}
