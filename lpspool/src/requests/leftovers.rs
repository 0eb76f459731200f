//! Files that belong to no request, and that the disk would not let go of at the first try.

use std::path::PathBuf;
use std::sync::Mutex;

use liblp::workers::lock;

use crate::disk;

#[derive(Default)]
pub(super) struct Leftovers(Mutex<Vec<PathBuf>>);

impl Leftovers {
    /// Now, or else with a later [`Self::try_again`].
    pub fn remove(&self, path: PathBuf) {
        if disk::remove_if_present(&path).is_err() {
            lock(&self.0).push(path);
        }
    }

    pub fn try_again(&self) {
        let paths = std::mem::take(&mut *lock(&self.0));
        paths.into_iter().for_each(|path| self.remove(path));
    }
}
