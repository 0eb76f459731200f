//! Compares the search with trying every sequence of filters.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;
use proptest::test_runner::RngSeed;

use super::*;

const TYPES: [&str; 4] = ["a", "b", "c", "d"];
const DEMANDS: [&str; 3] = ["MODES m", "MODES n", "PAGES 1"];
const LONGEST_TRIED: usize = 6;

/// An empty list means `any`.
#[derive(Clone, Debug)]
struct Model {
    inputs: Vec<&'static str>,
    outputs: Vec<&'static str>,
    meets: Vec<&'static str>,
    printer_type: &'static str,
    printer: &'static str,
    is_slow: bool,
}

fn model() -> impl Strategy<Value = Model> {
    let types = || prop_oneof![1 => Just(Vec::new()), 14 => subsequence(&TYPES, 1..=2)];
    let printer_type = prop_oneof![4 => Just("any"), 1 => Just("t1"), 1 => Just("t2")];
    let printer = prop_oneof![8 => Just("any"), 1 => Just("laser"), 1 => Just("other")];
    (types(), types(), subsequence(&DEMANDS, 0..=2), printer_type, printer, any::<bool>()).prop_map(
        |(inputs, outputs, meets, printer_type, printer, is_slow)| Model {
            inputs,
            outputs,
            meets,
            printer_type,
            printer,
            is_slow,
        },
    )
}

fn line((number, filter): (usize, &Model)) -> String {
    let Model { printer_type, printer, .. } = filter;
    let (inputs, outputs) = (filter.inputs.join(","), filter.outputs.join(","));
    let speed = if filter.is_slow { "slow" } else { "fast" };
    let options: String = filter.meets.iter().map(|demand| format!("{demand} = -x,")).collect();
    format!(":{printer_type}:{printer}:{inputs}:f{number}:{outputs}:{speed}:f{number}:{options}\n")
}

fn overlap(made: &[&str], taken: &[&str]) -> bool {
    made.is_empty() || taken.is_empty() || made.iter().any(|one| taken.contains(one))
}

fn best_chain(filters: &[Model], target: &str, demands: &[&str]) -> Option<Vec<usize>> {
    let made = |chain: &[usize]| chain.last().map_or(&["a"][..], |&last| &filters[last].outputs);
    let mut chains = vec![Vec::new()];
    for _ in 0..=LONGEST_TRIED {
        let qualifies = |chain: &&Vec<usize>| {
            let used = || chain.iter().map(|&number| &filters[number]);
            overlap(made(chain), &[target])
                && demands.iter().all(|demand| used().any(|one| one.meets.contains(demand)))
                && used().all(|one| one.printer != "other")
                && ["t1", "t2"].iter().any(|barred| used().all(|one| one.printer_type != *barred))
        };
        let slow_count = |chain: &[usize]| chain.iter().filter(|&&at| filters[at].is_slow).count();
        if let Some(best) =
            chains.iter().filter(qualifies).min_by_key(|one| (slow_count(one), *one))
        {
            return Some(best.clone());
        }
        let longer = |chain: &Vec<usize>| -> Vec<Vec<usize>> {
            let next =
                (0..filters.len()).filter(|&next| overlap(made(chain), &filters[next].inputs));
            next.map(|next| [&chain[..], &[next]].concat()).collect()
        };
        chains = chains.iter().flat_map(longer).collect();
    }
    None
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_search_finds_what_brute_force_finds(
        filters in vec(model(), 1..=8),
        target in proptest::sample::select(&TYPES),
        demands in subsequence(&DEMANDS, 0..=3),
    ) {
        let table = table(&filters.iter().enumerate().map(line).collect::<String>());
        let modes: Vec<_> = demands.iter().filter_map(|one| one.strip_prefix("MODES ")).collect();
        let pages = demands.iter().find_map(|one| one.strip_prefix("PAGES "));
        let wanted = Job { modes: &modes, pages, all_fast: true, ..job("a", "t1,t2", target) };
        let found = wanted.plan(&table).ok().map(|chain| {
            let digits = chain.fast.into_iter().flatten().filter(u8::is_ascii_digit);
            digits.map(|digit| usize::from(digit - b'0')).collect::<Vec<_>>()
        });
        let found = found.filter(|chain| chain.len() <= LONGEST_TRIED);
        prop_assert_eq!(found, best_chain(&filters, target, &demands));
    }
}
