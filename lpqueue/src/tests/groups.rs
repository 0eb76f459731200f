//! Groups of printers with backends, on a clock that the test moves.

use liblp::protocol::RunningJob;
use liblp::request::Document;

use super::*;

const MOST_AT_ONCE: usize = 100;

/// A group, with the device and the policy of each of its printers.
#[derive(Clone)]
pub(crate) struct Definition(Group, Vec<(String, Policy)>);

/// Each device is its name and its file, which is empty if it has none.
pub(super) fn group(queue: &str, devices: &[(&str, &str)]) -> Definition {
    let printer =
        |device| if devices.len() == 1 { name(queue) } else { name(&format!("{queue}.{device}")) };
    let device = |(device, _): &(&str, &str)| GroupDevice {
        name: name(device),
        printer: printer(device.to_string()),
    };
    let port = |(_, file): &(&str, &str)| {
        let most_at_once = file.is_empty().then_some(MOST_AT_ONCE);
        let policy =
            Policy { most_at_once, backend: Some(Default::default()), ..Policy::default() };
        (if file.is_empty() { "/dev/null" } else { file }.to_owned(), policy)
    };
    let group = Group {
        name: name(queue),
        devices: devices.iter().map(device).collect(),
        shortest_first: false,
        down_because: None,
        priority_limit: "0".parse().unwrap(),
    };
    Definition(group, devices.iter().map(port).collect())
}

impl Definition {
    fn shortest_first(self) -> Self {
        Self(Group { shortest_first: true, ..self.0 }, self.1)
    }

    fn down(self) -> Self {
        Self(Group { down_because: Some("defined so"), ..self.0 }, self.1)
    }

    pub fn retrying(mut self, retries: u16, seconds: u64) -> Self {
        for (_, policy) in &mut self.1 {
            policy.backend = Some(BackendPolicy { retries, ..Default::default() });
            policy.fixed_pause = Some(Duration::from_secs(seconds));
        }
        self
    }

    fn setups(&self) -> Vec<Setup> {
        let setup = |(device, (file, policy)): (&GroupDevice, &(String, Policy))| {
            let port = Text::new(file).unwrap().try_into().unwrap();
            setup(Printer::new(device.printer.clone(), port), policy.clone())
        };
        self.0.devices.iter().zip(&self.1).map(setup).collect()
    }
}

impl Bench {
    fn with_groups(definitions: &[Definition]) -> Self {
        let mut bench = Self::new();
        bench.define(definitions);
        bench
    }

    pub fn define(&mut self, definitions: &[Definition]) {
        let old = self.queue.catalogue.groups.all().iter().map(|it| (it.name.clone(), Vec::new()));
        let changed =
            old.chain(definitions.iter().map(|it| (it.0.name.clone(), it.setups()))).collect();
        self.queue
            .put_groups(Groups::new(definitions.iter().map(|it| it.0.clone()).collect()), changed);
        self.settle();
    }

    fn enq(&mut self, queue: &str, login: &str, size: u64) -> RequestNumber {
        let owner = Owner { user: User::local(login.parse().unwrap()), ..root() };
        let mut draft =
            Draft::new(owner, Choices { destination: Some(name(queue)), ..Choices::default() });
        draft.documents = vec![Document { name: Text::default(), size }];
        let number = self.queue.admit(&draft).unwrap().0.id.number;
        self.queue.stored(number, true);
        self.settle();
        number
    }

    /// Lets every job print, and returns the numbers of all that have started.
    fn print_all(&mut self) -> Vec<u64> {
        while let Some(&number) = self.printing.keys().next() {
            self.end(number, RunEnd::Printed, true);
        }
        self.started.iter().map(|request| request.id.number.0).collect()
    }

    fn fail(&mut self, number: RequestNumber, wants_rerun: bool, bytes_left: bool) {
        self.end(number, RunEnd::BackendFailed { how: "failed".into(), wants_rerun }, bytes_left);
    }

    fn states(&self) -> String {
        let queue = &self.queue;
        let state = |device: &GroupDevice| match &queue.catalogue.printers[&device.printer] {
            entry if !entry.switches.enabled.is_on() => "DOWN",
            entry if queue.fault_status(entry).is_some() => "DEV_WAIT",
            entry if queue.jobs_on(entry).next().is_some() => "RUNNING",
            entry if queue.device_holder(entry).is_some() => "DEV_BUSY",
            _ => "READY",
        };
        liblp::name::join(
            queue.catalogue.groups.all().iter().flat_map(|it| &it.devices).map(state),
            " ",
        )
    }
}

#[test]
fn sjn_takes_the_smallest_job_and_equal_ones_in_order() {
    let mut bench = Bench::with_groups(&[group("q", &[("d", "/f")]).shortest_first()]);
    [900, 500, 10, 500, 20].into_iter().for_each(|size| _ = bench.enq("q", "ann", size));
    assert_eq!(bench.print_all(), [1, 3, 5, 2, 4]);
}

#[test]
fn a_change_of_discipline_sorts_the_waiting_jobs_and_stops_none() {
    let mut bench = Bench::with_groups(&[group("q", &[("d", "/f")])]);
    [1, 30, 20, 10].into_iter().for_each(|size| _ = bench.enq("q", "ann", size));
    bench.define(&[group("q", &[("d", "/f")]).shortest_first()]);
    assert!(bench.stopping.is_empty());
    assert_eq!(bench.print_all(), [1, 4, 3, 2]);
}

#[test]
fn queues_on_one_file_take_turns_by_age_whatever_their_disciplines() {
    let mut bench = Bench::with_groups(&[
        group("a", &[("d", "/f")]),
        group("b", &[("d", "/f")]).shortest_first(),
    ]);
    ["a", "b", "a"].into_iter().for_each(|queue| _ = bench.enq(queue, "ann", 5));
    assert_eq!(bench.states(), "RUNNING DEV_BUSY");
    assert_eq!(bench.print_all(), [1, 2, 3]);
}

#[test]
fn a_device_without_a_file_runs_jobs_side_by_side_up_to_its_limit() {
    let mut bench = Bench::with_groups(&[group("q", &[("d", "")])]);
    (0..MOST_AT_ONCE + 2).for_each(|_| _ = bench.enq("q", "ann", 1));
    assert_eq!(bench.printing.len(), MOST_AT_ONCE);
    bench.end(RequestNumber(7), RunEnd::Printed, false);
    assert_eq!(bench.printing.len(), MOST_AT_ONCE);
    bench.queue.disable(&name("q"), &Text::default(), RunningJob::Requeue, &root()).unwrap();
    bench.settle();
    assert_eq!(bench.stopping.len(), MOST_AT_ONCE);
}

#[test]
fn a_failure_takes_one_device_down_and_the_job_goes_to_the_other() {
    let mut bench = Bench::with_groups(&[group("q", &[("a", "/a"), ("b", "/b")])]);
    let job = bench.enq("q", "ann", 1);
    bench.fail(job, false, false);
    assert_eq!((bench.states().as_str(), &bench.printing[&job]), ("DOWN RUNNING", &name("q.b")));
}

#[test]
fn a_rerun_is_granted_twice() {
    let mut bench = Bench::with_groups(&[group("q", &[("d", "/f")])]);
    let job = bench.enq("q", "ann", 1);
    bench.enq("q", "ann", 1);
    (0..3).for_each(|_| bench.fail(job, true, false));
    assert_eq!((bench.print_all(), bench.states()), (vec![1, 1, 1], "DOWN".into()));
}

#[test]
fn retry_waits_its_delay_each_time_and_then_gives_up() {
    let mut bench = Bench::with_groups(&[group("q", &[("d", "/f")]).retrying(2, 60)]);
    let (job, mut tries) = (bench.enq("q", "ann", 1), Vec::new());
    for second in 0..600 {
        if !bench.printing.is_empty() {
            bench.fail(job, false, false);
            tries.push((second, bench.states()));
        }
        bench.tick();
    }
    assert_eq!(tries, [(0, "DEV_WAIT".into()), (60, "DEV_WAIT".into()), (120, "DOWN".into())]);
}

#[test]
fn a_job_that_keeps_failing_after_output_is_held() {
    let mut bench = Bench::with_groups(&[group("q", &[("d", "/f")])]);
    let job = bench.enq("q", "ann", 1);
    bench.enq("q", "ann", 1);
    for _ in 0..3 {
        bench.fail(job, false, true);
        bench.queue.enable(&name("q")).unwrap();
        bench.settle();
    }
    assert_eq!(bench.print_all(), [1, 1, 1, 2]);
}

#[test]
fn a_device_keeps_its_job_and_its_state_when_the_queue_gains_or_loses_another() {
    let (one, two) = ([("a", "/dev/null")], [("b", "/b"), ("a", "/dev/null")]);
    let mut bench = Bench::with_groups(&[group("q", &one)]);
    let first = bench.enq("q", "ann", 1);
    bench.define(&[group("q", &two)]);
    let second = bench.enq("q.a", "ann", 1);
    assert_eq!((bench.states().as_str(), bench.printing.len()), ("READY RUNNING", 1));
    bench.define(&[group("q", &one)]);
    bench.fail(first, false, false);
    bench.define(&[group("q", &two)]);
    assert_eq!(bench.states(), "RUNNING DOWN");
    assert!(bench.stopping.is_empty());
    assert_eq!(bench.print_all(), [first.0, first.0, second.0]);
}

#[test]
fn the_jobs_of_a_removed_queue_wait_for_it_to_come_back() {
    let definitions = [group("q", &[("d", "/f")])];
    let mut bench = Bench::with_groups(&definitions);
    (0..2).for_each(|_| _ = bench.enq("q", "ann", 1));
    bench.define(&[]);
    assert_eq!(bench.print_all(), [1]);
    bench.define(&definitions);
    assert_eq!(bench.print_all(), [1, 2]);
}

#[test]
fn a_turn_knows_the_jobs_before_and_after_it() {
    let mut bench = Bench::with_groups(&[group("q", &[("d", "/f")]).down()]);
    let jobs = ["ann", "ann", "bob"].map(|login| bench.enq("q", login, 1));
    bench.define(&[group("q", &[("d", "/f")])]);
    let turns = jobs.map(|job| {
        let turn = bench.queue.backend_run(job).unwrap().turn;
        bench.tick();
        bench.end(job, RunEnd::Printed, true);
        [turn.was_idle, turn.follows_same_user, turn.precedes_same_user, turn.is_last].map(u8::from)
    });
    assert_eq!(turns, [[1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]);
}

#[test]
fn any_never_means_a_group() {
    let bench = Bench::with_groups(&[group("q", &[("d", "/f")])]);
    let choices = Choices { destination: Some(name("any")), ..Choices::default() };
    assert!(bench.queue.screen(&Draft::new(root(), choices)).is_err());
}
