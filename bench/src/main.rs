//! The benchmark's driver. `bench/run` prepares its scratch directory and namespaces.
//!
//! A step that fails ends the run with a panic, since its figures would mean nothing.

mod libcups;
mod measure;
mod paper;
mod printer;
mod report;
mod scale;
mod systems;
mod workloads;

use std::env;
use std::path::PathBuf;

use report::Row;
use systems::Kind;

/// One run of the benchmark.
pub struct Bench {
    pub scratch: PathBuf,
    pub runs: usize,
    pub kinds: Vec<Kind>,
}

type Workload = fn(&Bench) -> Vec<Row>;

const WORKLOADS: [(&str, Workload); 13] = [
    ("latency", workloads::latency),
    ("burst", workloads::burst),
    ("deep", workloads::deep),
    ("wide", workloads::wide),
    ("libcups", libcups::listing),
    ("large", workloads::large),
    ("lpd", workloads::lpd),
    ("text", workloads::text),
    ("office", paper::office),
    ("labels", paper::labels),
    ("overlay", paper::overlay),
    ("deeper", scale::deeper),
    ("wider", scale::wider),
];

fn main() {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [scratch, plot, chosen @ ..] = &arguments[..] else {
        panic!("start this through bench/run")
    };
    let systems = env::var("SYSTEMS").unwrap_or("sysvlp,CUPS,LPRng".into());
    let bench = Bench {
        scratch: scratch.into(),
        runs: env::var("RUNS").map_or(3, |runs| runs.parse().expect("RUNS is a number")),
        kinds: Kind::ALL
            .into_iter()
            .filter(|kind| *kind == Kind::Sysvlp || systems.contains(kind.name()))
            .collect(),
    };
    let by_name = |name: &String| {
        let known = WORKLOADS.into_iter().chain([("soak", scale::soak as Workload)]);
        known.clone().find(|(known, _)| known == name).unwrap_or_else(|| {
            panic!("choose among {:?}", known.map(|(name, _)| name).collect::<Vec<_>>())
        })
    };
    let workloads: Vec<_> =
        if chosen.is_empty() { WORKLOADS.into() } else { chosen.iter().map(by_name).collect() };
    std::fs::write(bench.scratch.join("job"), "0123456789abcde\n".repeat(64)).unwrap();

    println!("{}", report::HEADING);
    let rows: Vec<Row> = workloads
        .iter()
        .flat_map(|(name, workload)| measure::watching_for_theft(name, || workload(&bench)))
        .inspect(|row| println!("{row}"))
        .collect();
    std::fs::write(plot, report::plot(&rows)).unwrap();
}
