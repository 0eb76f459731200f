//! Workloads past the peers' reach, which compare sysvlp with itself.

use std::fs;
use std::time::Duration;

use crate::Bench;
use crate::measure::{listing_time, rate, run, seconds, wait_until};
use crate::printer::{Printers, send_by_lpd};
use crate::report::{Row, Target};
use crate::systems::{Kind, System};
use crate::workloads::{DEEP, add_stopped_queue, median_latency};

pub fn deeper(bench: &Bench) -> Vec<Row> {
    const JOBS: usize = 100_000;
    let mut system = System::start(Kind::Sysvlp, bench);
    add_stopped_queue(&mut system);
    let (empty, submit) =
        (system.memory("VmRSS"), |_| system.submit("q", &bench.scratch.join("job")));
    let early = rate(DEEP, submit);
    rate(JOBS - 2 * DEEP, |number| send_by_lpd(system.lpd_port, "q", number));
    let (late, filled) = (rate(DEEP, submit), system.memory("VmRSS"));
    let doors = system.doors_memory();
    let restart = seconds(|| {
        system.shut_down();
        system.start_daemon();
    });
    let memory = filled.max(system.memory("VmRSS")) - empty;
    vec![
        Row::alone(
            "100,000 jobs: share of the submit rate at 5,000",
            "%",
            100.0 * late / early,
            Target::AtLeast(80.0),
        ),
        Row::alone("100,000 jobs: restart", "s", restart, Target::AtMost(3.0)),
        Row::alone(
            "100,000 jobs: memory for each",
            "KiB",
            1024.0 * memory / JOBS as f64,
            Target::AtMost(1.5),
        ),
        Row::alone("100,000 jobs: the network doors' own memory", "MiB", doors, Target::None),
        Row::alone(
            "100,000 jobs: list",
            "ms",
            listing_time(|| system.list_jobs("q"), JOBS),
            Target::None,
        ),
    ]
}

/// Copies the files of the queue `q` under other names and ports, which is quicker than `lpadmin`.
fn clone_queue(system: &System, count: usize, port: u16) {
    let etc = system.home.join("etc/lp");
    let configuration = fs::read_to_string(etc.join("printers/q/configuration")).unwrap();
    for index in 0..count {
        let directory = etc.join(format!("printers/w{index}"));
        fs::create_dir(&directory).unwrap();
        // Nothing listens on 127.0.0.2.
        let own = configuration
            .replace(&format!("127.0.0.1:{port}"), &format!("127.0.0.2:{}", 10_000 + index));
        fs::write(directory.join("configuration"), own)
            .and(fs::write(directory.join("users.deny"), ""))
            .unwrap();
        for kind in ["interfaces", "status"] {
            fs::copy(etc.join(kind).join("q"), etc.join(format!("{kind}/w{index}"))).unwrap();
        }
    }
}

pub fn wider(bench: &Bench) -> Vec<Row> {
    const WAITING_TIME: Duration = Duration::from_secs(60);
    let (mut system, printers) = (System::start(Kind::Sysvlp, bench), Printers::start(1));
    system.add_queues([("q".into(), printers.ports[0])].into_iter());
    let best_latency = |system: &System| {
        (0..3).map(|_| median_latency(bench, system, "q", &printers)).fold(f64::MAX, f64::min)
    };
    let lone = best_latency(&system);
    system.shut_down();
    clone_queue(&system, 39_999, printers.ports[0]);
    nix::unistd::sync();
    let start = seconds(|| system.start_daemon());
    rate(500, |index| system.submit(&format!("w{index}"), &bench.scratch.join("job")));
    // This minute has the most tries, since the pauses are still growing.
    let before = system.processor_seconds();
    std::thread::sleep(WAITING_TIME);
    let load = 100.0 * (system.processor_seconds() - before) / WAITING_TIME.as_secs_f64();
    vec![
        Row::alone(
            "40,000 queues, 500 unreachable: latency, of a lone queue's",
            "%",
            100.0 * best_latency(&system) / lone,
            Target::AtMost(120.0),
        ),
        Row::alone(
            "40,000 queues, 500 unreachable: load while waiting",
            "% of a core",
            load,
            Target::AtMost(2.0),
        ),
        Row::alone("40,000 queues: start", "s", start, Target::None),
        Row::alone("40,000 queues: memory", "MiB", system.memory("VmRSS"), Target::None),
    ]
}

/// Prints 200,000 jobs, and compares the scheduler after the first tenth with the end.
pub fn soak(bench: &Bench) -> Vec<Row> {
    const ROUND: usize = 1000;
    let (mut system, printers) = (System::start(Kind::Sysvlp, bench), Printers::start(7));
    system.add_queues(
        printers.ports.iter().enumerate().map(|(index, &port)| (format!("q{index}"), port)),
    );
    run(system.command("lpadmin -p q0 -m standard"));
    fs::write(bench.scratch.join("script"), "shift 5; exec cat \"$@\"\n").unwrap();
    run(system.command(&format!("lpadmin -p q1 -i {}", bench.scratch.join("script").display())));
    let rounds = |count: usize| {
        for _ in 0..count {
            rate(ROUND, |number| match (format!("q{}", number % 7), number % 2) {
                (queue, 0) => system.submit(&queue, &bench.scratch.join("job")),
                (queue, _) => send_by_lpd(system.lpd_port, &queue, number),
            });
            (0..ROUND).for_each(|_| {
                _ = printers.next_job(1024, Duration::from_secs(60)).expect("every job")
            });
        }
        wait_until("an empty queue", || {
            system.list_jobs("all").output().unwrap().stdout.is_empty()
        });
        (system.memory("VmRSS"), system.descriptors() as f64)
    };
    let (early, late) = (rounds(20), rounds(180));
    vec![
        Row::alone("soak: memory after 20,000 jobs", "MiB", early.0, Target::None),
        Row::alone(
            "soak: memory after 200,000",
            "MiB",
            late.0,
            Target::AtMost((early.0 * 1.1).ceil()),
        ),
        Row::alone(
            "soak: descriptors after 200,000",
            "open",
            late.1,
            Target::AtMost(early.1 + 1.0),
        ),
    ]
}
