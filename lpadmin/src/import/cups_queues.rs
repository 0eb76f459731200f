//! The names that CUPS's queues have here. No two get the same, or one would print the other's jobs.

use std::collections::{HashMap, HashSet};

use super::plan::usable_name;

/// By their old names, in which letter case does not count.
pub struct Queues {
    names: HashMap<String, String>,
    with_drivers: HashSet<String>,
}

impl Queues {
    /// A name that is valid here stays with its queue.
    pub fn new<'a>(old_names: impl Iterator<Item = &'a str>) -> Self {
        let (valid, invalid): (Vec<_>, Vec<_>) =
            old_names.partition(|name| usable_name(name) == *name);
        let (mut names, mut taken) = (HashMap::new(), HashSet::new());
        for old in valid.into_iter().chain(invalid) {
            names.entry(old.to_ascii_lowercase()).or_insert_with(|| {
                let (mut name, mut serial) = (usable_name(old), 1);
                while !taken.insert(name.to_ascii_lowercase()) {
                    serial += 1;
                    name = format!("{}_{serial}", usable_name(old));
                }
                name
            });
        }
        Self { names, with_drivers: HashSet::new() }
    }

    /// `None` for a queue that CUPS does not have.
    pub fn name_of(&self, old: &str) -> Option<&str> {
        self.names.get(&old.to_ascii_lowercase()).map(String::as_str)
    }

    pub fn note_driver(&mut self, old: &str) {
        self.with_drivers.insert(old.to_ascii_lowercase());
    }

    pub fn has_driver(&self, old: &str) -> bool {
        self.with_drivers.contains(&old.to_ascii_lowercase())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..<_>::default() })]

        #[test]
        fn no_two_queues_share_a_name_and_valid_names_stay(old in prop::collection::hash_set("a[_:äü]{1,2}2?", 1..12)) {
            let queues = Queues::new(old.iter().map(String::as_str));
            let new: HashSet<_> = old.iter().filter_map(|name| queues.name_of(name)).collect();
            prop_assert_eq!(new.len(), old.len());
            prop_assert!(old.iter().all(|name| usable_name(name) != *name || queues.name_of(name) == Some(name)));
        }
    }
}
