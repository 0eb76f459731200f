//! Reading many small files at once, which spares start-up both processor time and waits for the disk.

use std::thread;

const THREADS: usize = 4;
const SMALLEST_SHARE: usize = 256;

/// The results come in the order of the items.
pub fn map<T: Copy + Sync, R: Send>(
    items: Vec<T>,
    work: impl Fn(T) -> R + Sync,
) -> impl Iterator<Item = R> {
    let do_share = |share: &[T]| share.iter().copied().map(&work).collect::<Vec<_>>();
    let shares = items.chunks(items.len().div_ceil(THREADS).max(SMALLEST_SHARE));
    let results: Vec<_> = thread::scope(|scope| {
        let start = |share| thread::Builder::new().spawn_scoped(scope, move || do_share(share));
        let started: Vec<_> = shares.map(|share| (share, start(share))).collect();
        let finished = started.into_iter().map(|(share, thread)| {
            thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| do_share(share))
        });
        finished.collect()
    });
    results.into_iter().flatten()
}

#[cfg(test)]
mod tests {
    #[test]
    fn results_keep_their_order() {
        for count in [0, 1, 257, 5000] {
            assert!(super::map((0..count).collect(), |item| item + 1).eq(1..=count));
        }
    }
}
