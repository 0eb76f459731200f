//! The workloads on which the systems are compared.

use std::fs::{self, File};
use std::io::Write;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::Bench;
use crate::measure::{listing_time, median, rate, run, seconds};
use crate::printer::{Printers, send_by_lpd};
use crate::report::{Better, Row, Target};
use crate::systems::{Kind, System};

pub const PATIENCE: Duration = Duration::from_secs(60);
pub const DEEP: usize = 5000;
pub const WIDE: usize = 4000;

/// Each run's figures for each system. The systems take turns, so that they share the weather.
pub fn compare<const N: usize>(
    bench: &Bench,
    kinds: &[Kind],
    once: impl Fn(&mut System) -> [f64; N],
) -> [Vec<(Kind, Vec<f64>)>; N] {
    let kinds: Vec<_> = kinds.iter().copied().filter(|kind| bench.kinds.contains(kind)).collect();
    let mut figures: [Vec<_>; N] =
        std::array::from_fn(|_| kinds.iter().map(|&kind| (kind, Vec::new())).collect());
    for (index, &kind) in (0..bench.runs).flat_map(|_| kinds.iter().enumerate()) {
        let found = once(&mut System::start(kind, bench));
        figures.iter_mut().zip(found).for_each(|(runs, figure)| runs[index].1.push(figure));
    }
    figures
}

/// From the start of the command to the last byte at the printer: the median of 30, in ms.
pub fn median_latency(bench: &Bench, system: &System, queue: &str, printers: &Printers) -> f64 {
    let once = |_| {
        // Each job finds the system idle.
        std::thread::sleep(Duration::from_millis(30));
        let started = Instant::now();
        system.submit(queue, &bench.scratch.join("job"));
        1000.0 * (printers.next_job(1024, PATIENCE).expect("the job") - started).as_secs_f64()
    };
    median((0..30).map(once).collect())
}

pub fn latency(bench: &Bench) -> Vec<Row> {
    let [raw, standard] = compare(bench, &Kind::ALL, |system| {
        let printers = Printers::start(1);
        system.add_queues([("q".into(), printers.ports[0])].into_iter());
        let raw = median_latency(bench, system, "q", &printers);
        if system.kind != Kind::Sysvlp {
            return [raw, raw];
        }
        run(system.command("lpadmin -p q -m standard"));
        [raw, median_latency(bench, system, "q", &printers)]
    });
    [("latency, raw", raw), ("latency, standard", standard)]
        .map(|(name, runs)| Row::against_peers(name, "ms", Better::Lower, 2.0, runs))
        .into()
}

pub fn burst(bench: &Bench) -> Vec<Row> {
    const JOBS: usize = 400;
    let [mut rates] = compare(bench, &Kind::ALL, |system| {
        let printers = Printers::start(7);
        system.add_queues(
            printers.ports.iter().enumerate().map(|(index, &port)| (format!("q{index}"), port)),
        );
        let started = Instant::now();
        rate(JOBS, |number| system.submit(&format!("q{}", number % 7), &bench.scratch.join("job")));
        // A system that stalls is rated on what it had printed by then.
        let ends: Vec<_> = (0..JOBS).map_while(|_| printers.next_job(1024, PATIENCE / 6)).collect();
        let ended = if ends.len() == JOBS { ends.iter().max().copied() } else { None };
        [ends.len() as f64 / (ended.unwrap_or_else(Instant::now) - started).as_secs_f64()]
    });
    for (_, runs) in rates.iter_mut().filter(|(kind, _)| *kind != Kind::Sysvlp) {
        *runs = vec![runs.iter().copied().fold(0.0, f64::max)];
    }
    let do_nothing = |_| {
        let mut command = Command::new("/bin/true");
        command.env_clear();
        run(command)
    };
    let floor = median((0..bench.runs).map(|_| rate(JOBS, do_nothing)).collect());
    vec![
        Row {
            target: Target::None,
            ..Row::against_peers(
                "burst (the peers' best run)",
                "jobs/s",
                Better::Higher,
                0.0,
                rates,
            )
        },
        Row::alone("burst: `/bin/true` in place of a job", "runs/s", floor, Target::None),
    ]
}

pub fn add_stopped_queue(system: &mut System) {
    system.add_queues([("q".into(), 9)].into_iter());
    system.stop_queue("q");
}

pub fn deep(bench: &Bench) -> Vec<Row> {
    let [submit, list, list_again] = compare(bench, &Kind::ALL, |system| {
        add_stopped_queue(system);
        let submit = |_| system.submit("q", &bench.scratch.join("job"));
        // LPRng keeps a listing for as long as the queue does not change.
        let list_after_a_change = || {
            submit(0);
            system.list_jobs("q")
        };
        [
            rate(DEEP, submit),
            listing_time(list_after_a_change, DEEP),
            listing_time(|| system.list_jobs("q"), DEEP),
        ]
    });
    vec![
        Row::against_peers("deep: submit 5,000", "jobs/s", Better::Higher, 3.5, submit),
        Row::against_peers("deep: list 5,000", "ms", Better::Lower, 8.0, list),
        Row {
            target: Target::None,
            ..Row::against_peers(
                "deep: list again, unchanged",
                "ms",
                Better::Lower,
                0.0,
                list_again,
            )
        },
    ]
}

pub fn wide(bench: &Bench) -> Vec<Row> {
    let [add, list, memory] = compare(bench, &Kind::ALL, |system| {
        let add = seconds(|| {
            system.add_queues((0..WIDE).map(|index| (format!("q{index}"), 10_000 + index as u16)))
        });
        [add, listing_time(|| system.list_queues(), WIDE), system.memory("VmRSS")]
    });
    vec![
        Row::against_peers("wide: add 4,000 queues", "s", Better::Lower, 2.0, add),
        Row::against_peers("wide: list 4,000", "ms", Better::Lower, 15.0, list),
        Row {
            target: Target::AtMost(25.0),
            ..Row::against_peers("wide: memory", "MiB", Better::Lower, 0.0, memory)
        },
    ]
}

/// The least of three tries in a row, for each figure. A virtual machine gives memory that has lain
/// free for two seconds back to its host, and a try that has to fetch it again takes twice as long.
fn quickest<const N: usize>(once: impl Fn() -> [f64; N]) -> [f64; N] {
    (0..3).fold([f64::INFINITY; N], |least, _| {
        // The try before has its file removed, and leaves the disk idle.
        std::thread::sleep(Duration::from_millis(300));
        nix::unistd::sync();
        let times = once();
        std::array::from_fn(|index| least[index].min(times[index]))
    })
}

pub fn large(bench: &Bench) -> Vec<Row> {
    const MEBIBYTES: u64 = 1024;
    let (path, copy) = (bench.scratch.join("large"), bench.scratch.join("copy"));
    let (mut file, block) = (File::create(&path).unwrap(), "0123456789abcde\n".repeat(1 << 16));
    (0..MEBIBYTES).for_each(|_| file.write_all(block.as_bytes()).unwrap());
    let [speed, plain, with_sending, growth] = compare(bench, &Kind::ALL, |system| {
        let printers = Printers::start(1);
        system.add_queues([("q".into(), printers.ports[0])].into_iter());
        let [plain, sending] = quickest(|| {
            let took = seconds(|| {
                fs::copy(&path, &copy).and_then(|_| File::open(&copy)?.sync_all()).unwrap()
            });
            let sending = seconds(|| printers.send_file(&copy));
            printers.next_job(MEBIBYTES << 20, PATIENCE).expect("the copy");
            fs::remove_file(&copy).unwrap();
            [took, sending]
        });
        let before = system.memory("VmHWM");
        let [took] = quickest(|| {
            let started = Instant::now();
            system.submit("q", &path);
            let ended = printers.next_job(MEBIBYTES << 20, PATIENCE).expect("the job");
            [(ended - started).as_secs_f64()]
        });
        [
            MEBIBYTES as f64 / took,
            100.0 * plain / took,
            100.0 * (plain + sending) / took,
            system.memory("VmHWM") - before,
        ]
    });
    fs::remove_file(&path).unwrap();
    let own = |runs: Vec<(Kind, Vec<f64>)>| median(runs[0].1.clone());
    vec![
        Row {
            target: Target::Times(2.5, Some(Kind::Cups)),
            ..Row::against_peers("large: 1 GiB", "MiB/s", Better::Higher, 0.0, speed)
        },
        Row::alone(
            "large: share of the speed of a plain copy and sync",
            "%",
            own(plain),
            Target::AtLeast(70.0),
        ),
        Row::alone(
            "large: the same, with a plain `sendfile` after it",
            "%",
            own(with_sending),
            Target::None,
        ),
        Row::alone("large: growth in memory", "MiB", own(growth), Target::AtMost(4.0)),
    ]
}

pub fn lpd(bench: &Bench) -> Vec<Row> {
    let [rates] = compare(bench, &[Kind::Sysvlp, Kind::Lprng], |system| {
        add_stopped_queue(system);
        let rate = rate(2000, |number| send_by_lpd(system.lpd_port, "q", number));
        listing_time(|| system.list_jobs("q"), 2000);
        [rate]
    });
    vec![Row::against_peers("LPD: receive 2,000", "jobs/s", Better::Higher, 8.0, rates)]
}

pub fn text(bench: &Bench) -> Vec<Row> {
    let path = bench.scratch.join("text");
    let line = |number: usize| {
        format!(
            "{number:>8}  Widgets, assorted (boxed)      {:>10.2}  paid in full\n",
            number as f64 * 0.37
        )
    };
    let page =
        |page: usize| (0..55).map(|index| line(page * 55 + index)).collect::<String>() + "\x0c";
    fs::write(&path, (0..10_000).map(page).collect::<String>()).unwrap();
    let time = |program: &std::path::Path, arguments: &[&str]| {
        let once = |_| {
            let mut command = Command::new(program);
            command.args(arguments).arg(&path);
            1000.0 * seconds(|| run(command))
        };
        median((0..bench.runs).map(once).collect())
    };
    let (own, enscript) = (
        time(&bench.scratch.join("sysvlp"), &["postprint"]),
        time("enscript".as_ref(), &["-qB", "-o-"]),
    );
    let row = Row::alone("text to PostScript: 10,000 pages", "ms", own, Target::Times(2.0, None));
    vec![Row { others: vec![("enscript", enscript)], ..row }]
}
