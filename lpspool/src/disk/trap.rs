//! Lets a test fail one call under a directory. Outside tests it compiles to nothing.

#[cfg(test)]
pub use armed::Trap;

#[cfg(not(test))]
#[derive(Clone)]
pub(super) struct Trap;

#[cfg(not(test))]
impl Trap {
    pub fn at(_: &std::path::Path) -> Self {
        Self
    }

    pub fn check(&self) -> std::io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod armed {
    use std::io;
    use std::path::{Path, PathBuf};
    use std::sync::atomic::{AtomicI64, Ordering};
    use std::sync::{Arc, Mutex};

    use liblp::workers::lock;

    static WATCHED: Mutex<Vec<(PathBuf, Trap)>> = Mutex::new(Vec::new());

    /// Counts down the calls that may pass.
    #[derive(Clone, Default)]
    pub struct Trap(Arc<AtomicI64>);

    impl Trap {
        /// Must come before any file under `root` is opened.
        pub fn watch(root: &Path) -> Self {
            let trap = Self::default();
            lock(&WATCHED).push((root.into(), trap.clone()));
            trap
        }

        pub fn at(path: &Path) -> Self {
            let watched = lock(&WATCHED);
            let found = watched.iter().rev().find(|(root, _)| path.starts_with(root));
            found.map(|(_, trap)| trap.clone()).unwrap_or_default()
        }

        /// Runs `work` with its `nth` call failing, counted from 1. `None` if it made fewer.
        pub fn fail<T>(&self, nth: i64, work: impl FnOnce() -> T) -> Option<T> {
            self.0.store(nth, Ordering::SeqCst);
            let result = work();
            (self.0.swap(0, Ordering::SeqCst) <= 0).then_some(result)
        }

        pub fn check(&self) -> io::Result<()> {
            match self.0.fetch_sub(1, Ordering::SeqCst) {
                1 => Err(nix::Error::EIO.into()),
                _ => Ok(()),
            }
        }
    }
}
