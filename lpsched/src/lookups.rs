//! Remembers for a moment what the name service has said, since a batch asks the same for each job.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use liblp::workers::lock;

/// How late a change on an account server may count. One in the local file counts at once.
const LIFETIME: Duration = Duration::from_secs(1);

/// A file's inode, size and time of change.
type Stamp = Option<(u64, u64, i64, i64)>;

/// Answers that last a second, or until a file changes.
pub struct Lookups<'a, K, V> {
    file: &'a str,
    memory: Mutex<Option<Memory<K, V>>>,
}

struct Memory<K, V> {
    since: Instant,
    stamp: Stamp,
    answers: BTreeMap<K, V>,
}

impl<'a, K: Ord, V: Clone> Lookups<'a, K, V> {
    pub const fn following(file: &'a str) -> Self {
        Self { file, memory: Mutex::new(None) }
    }

    pub fn get(&self, key: K, look_up: impl FnOnce() -> V) -> V {
        self.get_at(Instant::now(), key, look_up)
    }

    fn get_at(&self, now: Instant, key: K, look_up: impl FnOnce() -> V) -> V {
        let file = std::fs::metadata(self.file).ok();
        let stamp = file.map(|file| (file.ino(), file.size(), file.ctime(), file.ctime_nsec()));
        let since = {
            let mut memory = lock(&self.memory);
            memory.take_if(|it| it.stamp != stamp || now.duration_since(it.since) >= LIFETIME);
            let memory =
                memory.get_or_insert(Memory { since: now, stamp, answers: BTreeMap::new() });
            if let Some(answer) = memory.answers.get(&key) {
                return answer.clone();
            }
            memory.since
        };
        // Without the lock, so that a slow server holds up only those who need it.
        let answer = look_up();
        if let Some(memory) = lock(&self.memory).as_mut().filter(|memory| memory.since == since) {
            memory.answers.insert(key, answer.clone());
        }
        answer
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_lasts_until_the_file_changes_or_its_time_is_up() {
        let (file, start) = (tempfile::NamedTempFile::new().unwrap(), Instant::now());
        let lookups = Lookups::following(file.path().to_str().unwrap());
        assert_eq!(lookups.get_at(start, 1, || "ann"), "ann");
        assert_eq!(lookups.get_at(start, 2, || "bob"), "bob");
        assert_eq!(lookups.get_at(start + LIFETIME / 2, 1, || "anne"), "ann");
        assert_eq!(lookups.get_at(start + LIFETIME, 1, || "anne"), "anne");

        let overtaken = || {
            std::fs::write(file.path(), "changed").unwrap();
            assert_eq!(lookups.get_at(start + LIFETIME * 3 / 2, 1, || "anna"), "anna");
            "bob"
        };
        assert_eq!(lookups.get_at(start + LIFETIME, 2, overtaken), "bob");
        assert_eq!(lookups.get_at(start + LIFETIME * 3 / 2, 2, || "rob"), "rob");
    }
}
