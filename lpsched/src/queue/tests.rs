//! The queue alone, on a clock that the test moves.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use liblp::access::{AccessList, User};
use liblp::alert::{Alert, AlertAction, Subject};
use liblp::form::Form;
use liblp::name::RequestNumber;
use liblp::printer::{Printer, Switch};
use liblp::protocol::{FilterOperation, Filters, RunningJob, Source};
use liblp::request::{Choices, Handling, Owner, Request};
use liblp::time::Epoch;
use liblp::{Name, RequestId, Text};
use lpfilter::FilterTable;
use model::terminfo::PrinterType;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

pub(super) fn name(text: &str) -> Name {
    text.parse().unwrap()
}

pub(super) fn root() -> Owner {
    Owner { user: User::local("root".parse().unwrap()), uid: 0, gid: 0, is_administrator: true }
}

fn alert(repeat_minutes: u32, threshold: u32) -> Option<Alert> {
    Some(Alert { action: AlertAction::Mail("ops".parse().unwrap()), repeat_minutes, threshold })
}

/// Stands where the daemon does, and notes what it is told to do.
pub(super) struct Bench {
    pub queue: Queue,
    seconds: u64,
    /// The printer that each running job is on.
    pub printing: BTreeMap<RequestNumber, Name>,
    pub started: Vec<Arc<Request>>,
    filtering: Vec<RequestNumber>,
    pub stopping: Vec<RequestNumber>,
    alerts: Vec<(u64, String)>,
    retired: Vec<RequestNumber>,
    discarded: Vec<RequestNumber>,
}

impl Bench {
    pub fn new() -> Self {
        let definition =
            Source { name: Text::default(), content: "Input types: slow\nCommand: cat".into() };
        let define = Filters { name: name("slow"), operation: FilterOperation::Define(definition) };
        let filters = FilterTable::parse(b"", "").unwrap().apply(&define).unwrap().0.unwrap();
        let limits = Limits {
            jobs_per_queue: 1000,
            jobs_per_user: 1000,
            parallel_filters: 2,
            keep_failed: Seconds(86_400),
        };
        let mut queue = Queue::new(Catalogue::new(filters), limits, 1);
        queue.start();
        Self {
            queue,
            seconds: 0,
            printing: BTreeMap::new(),
            started: Vec::new(),
            filtering: Vec::new(),
            stopping: Vec::new(),
            alerts: Vec::new(),
            retired: Vec::new(),
            discarded: Vec::new(),
        }
    }

    pub fn settle(&mut self) {
        for action in self.queue.settle() {
            match action {
                Action::Print(order) => {
                    assert!(
                        self.printing
                            .insert(order.request.id.number, order.setup.printer.name.clone())
                            .is_none()
                    );
                    self.started.push(order.request);
                }
                Action::Filter(order) => self.filtering.push(order.request.id.number),
                Action::Stop(number) | Action::StopSending(number) => self.stopping.push(number),
                Action::Alert(_, message) => self.alerts.push((self.seconds, message.subject)),
                Action::Store(SpoolChange::Retire(retirement)) => {
                    self.retired.push(retirement.request.id.number);
                    self.queue.retired(retirement.request.id.number);
                }
                Action::Store(SpoolChange::Discard(request)) => {
                    self.discarded.push(request.id.number)
                }
                _ => {}
            }
        }
    }

    pub fn add_printer(&mut self, printer: &str, device: &str, edit: impl FnOnce(&mut Printer)) {
        let mut printer =
            Printer::new(name(printer), Text::new(device).unwrap().try_into().unwrap());
        edit(&mut printer);
        let setup =
            crate::config::equip(printer, vec![Arc::new(PrinterType::unknown(name("unknown")))]);
        let ready = |switches: &mut liblp::printer::Switches| {
            (switches.accepting, switches.enabled) = (Switch::on(Epoch(0)), Switch::on(Epoch(0)));
        };
        self.queue.put_printer(setup, ready, Vec::new());
        self.settle();
    }

    pub fn submit(&mut self, destination: &str, choices: Choices) -> RequestId {
        let draft = Draft::new(root(), Choices { destination: Some(name(destination)), ..choices });
        let id = self.queue.admit(&draft).unwrap().0.id.clone();
        self.queue.stored(id.number, true);
        self.settle();
        id
    }

    pub fn end(&mut self, number: RequestNumber, end: RunEnd, bytes_left: bool) {
        self.printing.remove(&number).unwrap();
        self.stopping.retain(|other| *other != number);
        self.queue.run_ended(number, RunReport { bytes_left, ..RunReport::untouched(end) });
        self.settle();
    }

    pub fn tick(&mut self) {
        self.seconds += 1;
        self.queue.advance(Now {
            tick: Duration::from_secs(self.seconds),
            wall: Epoch(self.seconds as i64),
        });
        self.settle();
    }

    /// Lets time pass with the printer refusing every try, and returns when the tries were.
    fn refuse_for(&mut self, seconds: u64) -> Vec<u64> {
        let mut tries = Vec::new();
        for _ in 0..seconds {
            if let Some(&number) = self.printing.keys().next() {
                tries.push(self.seconds);
                self.end(number, RunEnd::Fault("refused".into()), false);
            }
            self.tick();
        }
        tries
    }

    fn alert_times(&self) -> Vec<u64> {
        self.alerts.iter().map(|(time, _)| *time).collect()
    }
}

#[test]
fn pauses_grow_to_the_retry_setting_and_the_tries_never_end() {
    let mut bench = Bench::new();
    bench.add_printer("p", "/p", |printer| printer.set_options(b"retry=10 resend=0").unwrap());
    bench.submit("p", Choices::default());
    assert_eq!(bench.refuse_for(40), [0, 1, 3, 7, 15, 25, 35]);
    assert_eq!(bench.refuse_for(86_400).len(), 8640);
    bench.queue.enable(&name("p")).unwrap();
    bench.settle();
    assert_eq!(bench.printing.len(), 1);
}

#[test]
fn a_fault_alert_repeats_until_it_clears_and_quiet_lasts_for_one_outage() {
    let mut bench = Bench::new();
    bench.add_printer("p", "/p", |printer| printer.alert = alert(5, 1));
    let id = bench.submit("p", Choices::default());
    bench.refuse_for(700);
    while bench.printing.is_empty() {
        bench.tick();
    }
    bench.end(id.number, RunEnd::Printed, true);
    bench.refuse_for(1000);
    assert_eq!(bench.alert_times(), [0, 300, 600, 723]);
    assert_eq!(bench.alerts[3].1, "Printer p has recovered");

    bench.alerts.clear();
    bench.submit("p", Choices::default());
    bench.refuse_for(10);
    assert!(bench.queue.quiet_alert(&Subject::Printer(name("p"))));
    bench.refuse_for(1000);
    assert_eq!(bench.alerts.len(), 1);
    bench.queue.enable(&name("p")).unwrap();
    bench.settle();
    bench.refuse_for(10);
    assert_eq!(bench.alerts.len(), 2);
}

#[test]
fn a_form_alert_repeats_while_enough_jobs_wait() {
    let mut bench = Bench::new();
    bench
        .queue
        .put_form(&name("check"), Some(Form { alert: alert(5, 2), ..Form::new(name("check")) }));
    bench.add_printer("p", "/p", |printer| printer.forms = AccessList::EVERYONE);
    let on_form = || Choices { form: Some(name("check")), ..Choices::default() };
    bench.submit("p", on_form());
    bench.refuse_for(1000);
    let second = bench.submit("p", on_form());
    bench.refuse_for(700);
    bench.queue.cancel(&second, &root()).unwrap();
    bench.settle();
    bench.refuse_for(1000);
    assert_eq!(bench.alert_times(), [1000, 1300, 1600]);
    assert_eq!(bench.queue.next_timer(), None);
}

#[test]
fn a_kept_job_expires_counting_from_its_last_print() {
    let mut bench = Bench::new();
    bench.add_printer("p", "/p", |printer| printer.set_options(b"keep=1h").unwrap());
    let id = bench.submit("p", Choices::default());
    bench.end(id.number, RunEnd::Printed, true);
    bench.refuse_for(3000);
    bench
        .queue
        .change(&id, &Choices { handling: Some(Handling::Restart), ..Choices::default() }, &root())
        .unwrap();
    bench.settle();
    bench.end(id.number, RunEnd::Printed, true);
    bench.refuse_for(3599);
    assert!(bench.discarded.is_empty());
    bench.tick();
    assert_eq!(bench.discarded, [id.number]);
}

#[test]
fn a_shared_device_goes_to_the_best_job_of_all_its_queues() {
    let mut bench = Bench::new();
    ["a", "b", "c"].iter().for_each(|printer| bench.add_printer(printer, "socket://one", |_| {}));
    for (printer, priority) in [("a", "20"), ("a", "20"), ("b", "30"), ("c", "20"), ("b", "5")] {
        bench.submit(printer, Choices { priority: priority.parse().ok(), ..Choices::default() });
    }
    while let Some(&number) = bench.printing.keys().next() {
        bench.end(number, RunEnd::Printed, true);
    }
    assert_eq!(bench.retired.iter().map(|number| number.0).collect::<Vec<_>>(), [1, 5, 2, 4, 3]);
}

const DESTINATIONS: [&str; 5] = ["a", "b", "c", "pool", "any"];
const RESENDS: u32 = 1;

/// Two printers on one device, a third on its own, and a class of the last two.
struct Simulation {
    bench: Bench,
    ids: Vec<RequestId>,
    /// Interruptions of each job since a person resumed it.
    strikes: BTreeMap<RequestNumber, u32>,
}

impl Simulation {
    fn new() -> Self {
        let mut bench = Bench::new();
        for (printer, device) in [("a", "/shared"), ("b", "/shared"), ("c", "/own")] {
            bench.add_printer(printer, device, |printer| {
                printer.set_options(b"retry=2 resend=1").unwrap()
            });
        }
        let switches = bench.queue.catalogue.switches(&name("a")).unwrap().clone();
        bench.queue.catalogue.put_class(
            &name("pool"),
            Some(Class { members: vec![name("b"), name("c")], switches }),
        );
        Self { bench, ids: Vec::new(), strikes: BTreeMap::new() }
    }

    fn change(&mut self, id: &RequestId, choices: Choices) {
        let resumes = choices.handling == Some(Handling::Resume)
            && !self.bench.printing.contains_key(&id.number);
        if self.bench.queue.change(id, &choices, &root()).is_ok() && resumes {
            self.strikes.remove(&id.number);
        }
    }

    fn end_run(&mut self, pick: usize, end: RunEnd, bytes_left: bool) {
        let Some(&number) = self.bench.printing.keys().nth(pick % 2) else { return };
        let end = if self.bench.stopping.contains(&number) { RunEnd::Stopped } else { end };
        *self.strikes.entry(number).or_default() += u32::from(bytes_left && end != RunEnd::Printed);
        self.bench.end(number, end, bytes_left);
    }

    fn end_filter(&mut self, pick: usize) {
        if let Some(index) = pick.checked_rem(self.bench.filtering.len()) {
            let number = self.bench.filtering.remove(index);
            let was_stopped =
                self.bench.stopping.extract_if(.., |other| *other == number).count() > 0;
            self.bench.queue.filter_ended(
                number,
                if was_stopped { FilterEnd::Stopped } else { FilterEnd::Done(String::new()) },
            );
        }
    }

    fn step(&mut self, kind: u8, pick: usize) {
        let handling = |handling| Choices { handling: Some(handling), ..Choices::default() };
        let (destination, printer) = (DESTINATIONS[pick % 5], name(DESTINATIONS[pick % 3]));
        let known = pick.checked_rem(self.ids.len()).map(|index| self.ids[index].clone());
        match (kind, known) {
            (0..=3, _) => {
                let content_type = (kind == 0).then(|| name("slow"));
                let priority = ["10", "20"][pick / 5 % 2].parse().ok();
                let id = self
                    .bench
                    .submit(destination, Choices { content_type, priority, ..Choices::default() });
                self.ids.push(id);
            }
            (4 | 5, _) => self.end_run(pick, RunEnd::Printed, true),
            (6, _) => self.end_run(pick, RunEnd::Fault("reset".into()), !pick.is_multiple_of(3)),
            (7, _) => self.end_filter(pick),
            (8, _) => self.bench.tick(),
            (9, _) => drop(self.bench.queue.disable(
                &printer,
                &Text::default(),
                RunningJob::Requeue,
                &root(),
            )),
            (10, _) => drop(self.bench.queue.enable(&printer)),
            (11, Some(id)) => self.change(&id, handling(Handling::Hold)),
            (12, Some(id)) => self.change(&id, handling(Handling::Resume)),
            (13, Some(id)) => self.change(
                &id,
                Choices { destination: Some(name(destination)), ..Choices::default() },
            ),
            (14, Some(id)) => drop(self.bench.queue.cancel(&id, &root())),
            _ => {}
        }
        self.bench.settle();
        self.check();
    }

    fn check(&mut self) {
        let bench = &mut self.bench;
        let on = |printers: &[&str]| {
            bench.printing.values().filter(|printer| printers.contains(&printer.as_str())).count()
        };
        assert!(on(&["a", "b"]) <= 1 && on(&["c"]) <= 1, "one job to a device");
        assert!(bench.filtering.len() <= 2);
        for request in std::mem::take(&mut bench.started) {
            assert!(request.hold.is_none());
            assert!(
                self.strikes.get(&request.id.number).is_none_or(|&strikes| strikes <= RESENDS),
                "bounded resends"
            );
            let is_passed = |job: &Job| {
                let (other, settings) = (&job.request, &request.settings);
                (&other.settings.destination, other.settings.priority)
                    == (&settings.destination, settings.priority)
                    && other.id.number < request.id.number
                    && job.lane.is_some()
            };
            assert!(!bench.queue.jobs.values().any(|job| is_passed(job)), "in order");
        }
    }

    /// With every printer well and every hold lifted, the queue must empty itself.
    fn drain(&mut self) {
        for _ in 0..4 * self.ids.len() + 4 {
            for id in self.ids.clone() {
                if self.bench.queue.jobs.get(&id.number).is_some_and(|job| job.is_held()) {
                    self.change(
                        &id,
                        Choices { handling: Some(Handling::Resume), ..Choices::default() },
                    );
                }
            }
            for (kind, pick) in [(10, 0), (10, 1), (10, 2), (7, 0), (4, 0)] {
                self.step(kind, pick);
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn under_random_events_the_promises_hold(events in prop::collection::vec((0u8..15, 0usize..60), 0..120)) {
        let mut simulation = Simulation::new();
        events.into_iter().for_each(|(kind, pick)| simulation.step(kind, pick));
        simulation.drain();
        let Simulation { mut bench, ids, .. } = simulation;
        bench.retired.sort();
        prop_assert_eq!(bench.retired, ids.iter().map(|id| id.number).collect::<Vec<_>>(), "each ends once");
        let queue = &bench.queue;
        prop_assert!(queue.by_destination.is_empty() && queue.count_by_user.is_empty() && queue.lines.is_empty());
        prop_assert!(queue.catalogue.printers.values().all(|station| station.lanes.is_empty()));
    }
}
