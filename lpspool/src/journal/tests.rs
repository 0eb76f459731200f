use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn written(path: &str, content: Vec<u8>) -> Change<'static> {
    Change { path: path.into(), effect: Effect::Written { mode: PRIVATE, content: content.into() } }
}

/// A journal that will be opened next as if on another boot.
fn open(directory: &Path) -> (Journal, Recalled) {
    let (journal, recalled) =
        Journal::open(&directory.join("journal"), directory.into(), 0).unwrap();
    lock(&journal.writer).header.cache = Some("another boot".into());
    journal.begin(0).unwrap();
    (journal, recalled)
}

#[test]
fn the_last_word_on_each_file_is_recalled_until_it_is_settled() {
    let directory = tempfile::tempdir().unwrap();
    let (journal, _) = open(directory.path());
    let other = |path: &str, effect| Change { path: path.into(), effect };
    journal
        .record(&[written("a", vec![1]), written("b", vec![1]), written("d/x", vec![1])], 7)
        .unwrap();
    journal
        .record(
            &[written("a", vec![2]), other("b", Effect::Synced), other("d", Effect::Removed)],
            0,
        )
        .unwrap();
    let (journal, recalled) = open(directory.path());
    assert_eq!(
        Vec::from_iter(recalled.lost),
        [("a".into(), written("a", vec![2]).effect), ("d".into(), Effect::Removed)]
    );
    assert!(recalled.was_open && recalled.mark == 7);

    journal.record(&[written("a", vec![3])], 9).unwrap();
    journal.close().unwrap();
    let (_, recalled) = open(directory.path());
    assert!(recalled.lost.is_empty() && !recalled.was_open && recalled.mark == 9);
}

#[test]
fn going_round_many_times_keeps_the_newest_and_nothing_stale() {
    let directory = tempfile::tempdir().unwrap();
    let (journal, _) = open(directory.path());
    for round in 0..100 {
        journal
            .record(&[written("a", vec![round; 30_000 - 100 * usize::from(round)])], round.into())
            .unwrap();
    }
    assert!(journal.record(&[written("a", vec![0; 1 << 20])], 0).is_err());
    let (_, recalled) = open(directory.path());
    assert_eq!((&recalled.lost["a"], recalled.mark), (&written("a", vec![99; 20_100]).effect, 99));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn damage_ends_the_records_and_alters_none(contents: [Vec<u8>; 3], place: prop::sample::Index) {
        let records: Vec<_> = contents.map(|content| (1, vec![written("a", content.clone()), written("b", content)])).into();
        let mut bytes: Vec<u8> = records.iter().flat_map(|(mark, changes)| format::encode(changes, *mark, 5)).collect();
        prop_assert_eq!(bytes.len(), records.iter().map(|(_, changes)| format::encoded_length(changes)).sum::<usize>());
        prop_assert_eq!(format::records(&bytes, 6).count(), 0);
        *place.get_mut(&mut bytes) ^= 0x40;
        let read: Vec<_> = format::records(&bytes, 5).collect();
        prop_assert!(read.len() < 3 && records.starts_with(&read));
    }
}
