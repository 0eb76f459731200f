//! The promises under random events: jobs, faults, operators, changes of configuration, restarts.

use std::collections::BTreeSet;

use liblp::printer::Switches;
use liblp::protocol::{RunningJob, Selection};
use liblp::request::Outcome;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const PRINTERS: [&str; 3] = ["a", "b", "c"];
const DESTINATIONS: [&str; 7] = ["a", "b", "c", "pool", "any", "aix", "aix.two"];
/// Every name under which a device of the AIX queue can stand.
const AIX_PRINTERS: [&str; 3] = ["aix", "aix.one", "aix.two"];
/// The default, which AIX queues have too.
const RESENDS: u32 = 2;
/// Every printer refuses this user's jobs, without saying why.
const DENIED: &str = "denied";

#[derive(Clone, Copy, Debug)]
enum Event {
    Submit,
    SubmitForFilter,
    SubmitOnForm,
    SubmitDenied,
    Printed,
    Failed,
    Fault,
    Blocked,
    HeldAtPrinter,
    Filtered,
    Tick,
    Disable,
    Enable,
    Hold,
    Resume,
    Move,
    Cancel,
    Reprint,
    MoveDevice,
    Mount,
    ChangeForm,
    ChangeClass,
    ChangeFilters,
    RemovePrinter,
    EditQconfig,
    Restart,
}

fn events() -> impl Strategy<Value = Vec<(Event, usize)>> {
    use Event::*;
    let all = [
        Submit,
        Submit,
        Submit,
        Submit,
        SubmitForFilter,
        SubmitOnForm,
        SubmitDenied,
        Printed,
        Printed,
        Printed,
        Failed,
        Fault,
        Blocked,
        HeldAtPrinter,
        Filtered,
        Tick,
        Tick,
        Tick,
        Disable,
        Enable,
        Enable,
        Hold,
        Resume,
        Move,
        Cancel,
        Reprint,
        MoveDevice,
        Mount,
        ChangeForm,
        ChangeClass,
        ChangeFilters,
        RemovePrinter,
        EditQconfig,
        Restart,
    ];
    prop::collection::vec((prop::sample::select(all.to_vec()), 0usize..420), 0..200)
}

struct Simulation {
    bench: Bench,
    filters: FilterTable,
    ids: Vec<RequestId>,
    /// Interruptions of each job since a person resumed it.
    strikes: BTreeMap<RequestNumber, u32>,
    /// The device that each running job started on, until the printer holds the job.
    devices: BTreeMap<RequestNumber, Text>,
    /// Once for each time that a job printed, failed or was cancelled.
    ends: Vec<RequestNumber>,
    cancelled: BTreeSet<RequestNumber>,
}

fn handling(handling: Handling) -> Choices {
    Choices { handling: Some(handling), ..Choices::default() }
}

impl Simulation {
    /// Two printers on one device, a third on its own, a class of the last two, and an AIX queue.
    fn new() -> Self {
        let bench = Bench::new();
        let filters = FilterTable::clone(&bench.queue.catalogue.filters);
        let (ids, strikes, devices, ends, cancelled) = Default::default();
        let mut simulation = Self { bench, filters, ids, strikes, devices, ends, cancelled };
        simulation.configure(0);
        simulation
    }

    fn put_printer(&mut self, printer: &str, device: &str) {
        self.bench.add_printer(printer, device, |printer| {
            printer.forms = AccessList::EVERYONE;
            printer.set_options(b"retry=2").unwrap()
        });
    }

    fn put_class(&mut self, members: &[&str]) {
        let on = Switch::on(Epoch(0));
        let switches = Switches { accepting: on, ..Switches::new(Epoch(0)) };
        let class = Class {
            members: members.iter().map(|it| name(it)).collect(),
            switches,
            settings: <_>::default(),
        };
        let Some(entry) = self.bench.queue.catalogue.printers.get("c") else { return };
        self.bench.queue.put_printer(
            Setup::clone(&entry.setup),
            entry.switches.clone(),
            vec![(name("pool"), Some(class))],
        );
    }

    fn mount(&mut self, printer: &str, form: bool) {
        let Some(entry) = self.bench.queue.catalogue.printers.get(printer) else { return };
        let mount = Switches { form: form.then(|| name("slip")), ..entry.switches.clone() };
        self.bench.queue.put_printer(Setup::clone(&entry.setup), mount, Vec::new());
    }

    fn edit_qconfig(&mut self, variant: usize) {
        let devices = [("one", "/aix"), ("two", "/own")];
        self.bench.define(&match variant % 4 {
            0 => vec![groups::group("aix", &devices)],
            1 => vec![groups::group("aix", &devices).retrying(1, 60)],
            2 => vec![groups::group("aix", &devices[..1])],
            _ => Vec::new(),
        });
    }

    fn configure(&mut self, qconfig: usize) {
        self.bench.queue.put_form(&name("slip"), Some(Form::new(name("slip"))));
        self.bench.queue.put_filters(self.filters.clone());
        for (printer, device) in PRINTERS.into_iter().zip(["/shared", "/shared", "/own"]) {
            self.put_printer(printer, device);
        }
        self.put_class(&["b", "c"]);
        self.edit_qconfig(qconfig);
    }

    fn change(&mut self, id: &RequestId, choices: Choices) {
        let resumes = matches!(choices.handling, Some(Handling::Resume | Handling::Restart))
            && !self.bench.printing.contains_key(&id.number);
        if self.bench.queue.change(id, &choices, &root()).is_ok() && resumes {
            self.strikes.remove(&id.number);
        }
    }

    fn is_denied(&self, number: RequestNumber) -> bool {
        self.bench.spool[&number].0.owner.user.login.as_bytes() == DENIED.as_bytes()
    }

    fn running(&self, pick: usize) -> Option<RequestNumber> {
        self.bench.printing.keys().nth(pick.checked_rem(self.bench.printing.len())?).copied()
    }

    fn end_run(&mut self, pick: usize, end: RunEnd, bytes_left: bool) {
        let Some(number) = self.running(pick) else { return };
        let is_backend = self.bench.printing[&number].starts_with("aix");
        let (end, bytes_left) = match end {
            _ if self.bench.stopping.contains(&number) => (RunEnd::Stopped, bytes_left),
            _ if self.is_denied(number) => (RunEnd::Blocked("denied".into()), false),
            RunEnd::Fault(how)
                if is_backend && self.bench.queue.jobs[&number].backend.is_some() =>
            {
                (RunEnd::BackendFailed { how, wants_rerun: pick.is_multiple_of(2) }, bytes_left)
            }
            end => (end, bytes_left),
        };
        let is_over = matches!(end, RunEnd::Printed | RunEnd::Failed(_));
        let has_failed = matches!(end, RunEnd::Failed(_));
        if is_over && !self.cancelled.contains(&number) {
            self.ends.push(number);
        }
        *self.strikes.entry(number).or_default() += u32::from(bytes_left && !is_over);
        self.devices.remove(&number);
        self.bench.end(number, end, bytes_left);
        let phase = self.bench.spool.get(&number).map(|(_, progress)| progress.phase);
        assert_eq!(matches!(phase, Some(Phase::Kept(Outcome::Failed, _))), has_failed);
    }

    fn end_filter(&mut self, pick: usize) {
        let Some(index) = pick.checked_rem(self.bench.filtering.len()) else { return };
        let number = self.bench.filtering.remove(index);
        let was_stopped = self.bench.stopping.extract_if(.., |other| *other == number).count() > 0;
        let end = if was_stopped { FilterEnd::Stopped } else { FilterEnd::Done(String::new()) };
        self.bench.queue.filter_ended(number, end);
    }

    /// As after a kill: only the configuration and the spool are left.
    fn restart(&mut self) {
        let bench = &mut self.bench;
        for number in std::mem::take(&mut bench.printing).into_keys() {
            *self.strikes.entry(number).or_default() += 1;
        }
        // A cancel that had not run its course was never answered.
        for number in std::mem::take(&mut self.cancelled) {
            if bench.queue.jobs.contains_key(&number) {
                self.ends.remove(self.ends.iter().position(|it| *it == number).unwrap());
            }
        }
        (bench.filtering, bench.stopping, self.devices) = Default::default();
        let old = &mut bench.queue;
        let mut catalogue =
            std::mem::replace(&mut old.catalogue, Catalogue::new(self.filters.clone()));
        for entry in catalogue.printers.values_mut() {
            *entry = PrinterEntry::new(Setup::clone(&entry.setup), entry.switches.clone());
        }
        for (name, class) in std::mem::take(&mut catalogue.classes) {
            catalogue.put_class(&name, Some(class));
        }
        let now = old.now;
        bench.queue = Queue::new(catalogue, old.limits, old.next_number);
        bench.queue.advance(now);
        for (request, progress) in bench.spool.values() {
            bench.queue.load(request.clone(), progress.clone());
        }
        bench.queue.start();
    }

    fn submit(&mut self, login: &str, pick: usize, choices: Choices) {
        let owner = Owner { user: User::local(login.parse().unwrap()), ..root() };
        let choices = Choices { priority: ["10", "20"][pick / 7 % 2].parse().ok(), ..choices };
        self.ids.extend(self.bench.try_submit(owner, DESTINATIONS[pick % 7], choices));
    }

    fn step(&mut self, event: Event, pick: usize) {
        let (plain, printer) = (Choices::default(), PRINTERS[pick % 3]);
        let switched = name([PRINTERS, AIX_PRINTERS][pick / 3 % 2][pick % 3]);
        let known = pick.checked_rem(self.ids.len()).map(|index| self.ids[index].clone());
        let (queue, is_even) = (&mut self.bench.queue, (pick / 6).is_multiple_of(2));
        match (event, known) {
            (Event::Submit, _) => self.submit("ann", pick, plain),
            (Event::SubmitDenied, _) => self.submit(DENIED, pick, plain),
            (Event::SubmitForFilter, _) => {
                self.submit("ann", pick, Choices { content_type: Some(name("slow")), ..plain })
            }
            (Event::SubmitOnForm, _) => {
                self.submit("ann", pick, Choices { form: Some(name("slip")), ..plain })
            }
            (Event::Printed, _) => self.end_run(pick, RunEnd::Printed, true),
            (Event::Failed, _) => self.end_run(pick, RunEnd::Failed("bad".into()), true),
            (Event::Fault, _) => self.end_run(pick, RunEnd::Fault("reset".into()), is_even),
            (Event::Blocked, _) => self.end_run(pick, RunEnd::Blocked("no".into()), is_even),
            (Event::HeldAtPrinter, _) => {
                let number = self.running(pick).filter(|number| !self.is_denied(*number));
                if number.is_some_and(|it| self.bench.queue.held_at_printer(it, "held".into())) {
                    self.devices.retain(|other, _| Some(*other) != number);
                }
            }
            (Event::Filtered, _) => self.end_filter(pick),
            (Event::Tick, _) => self.bench.tick(),
            (Event::Disable, _) => {
                drop(queue.disable(&switched, &Text::default(), RunningJob::Requeue, &root()))
            }
            (Event::Enable, _) => drop(queue.enable(&switched)),
            (Event::Hold, Some(id)) => self.change(&id, handling(Handling::Hold)),
            (Event::Resume, Some(id)) => self.change(&id, handling(Handling::Resume)),
            (Event::Reprint, Some(id)) if queue.kept.contains_key(&id.number) => {
                self.cancelled.remove(&id.number);
                self.change(&id, handling(Handling::Restart))
            }
            (Event::Move, Some(id)) => self
                .change(&id, Choices { destination: Some(name(DESTINATIONS[pick % 7])), ..plain }),
            (Event::Cancel, Some(id)) if queue.cancel(&id, &root()).is_ok() => {
                self.cancelled.insert(id.number);
                self.ends.push(id.number);
            }
            (Event::MoveDevice, _) => {
                self.put_printer(printer, if is_even { "/shared" } else { "/own" })
            }
            (Event::Mount, _) => self.mount(printer, is_even),
            (Event::ChangeForm, _) => {
                queue.put_form(&name("slip"), is_even.then(|| Form::new(name("slip"))))
            }
            (Event::ChangeClass, _) => {
                self.put_class(if is_even { &["c"] } else { &["a", "b", "c"] })
            }
            (Event::ChangeFilters, _) if is_even => queue.put_filters(self.filters.clone()),
            (Event::ChangeFilters, _) => queue.put_filters(FilterTable::parse(b"", "").unwrap()),
            (Event::RemovePrinter, _)
                if listing::check_removable(queue, &name(printer)).is_ok() =>
            {
                queue.remove_destination(&name(printer), Vec::new())
            }
            (Event::EditQconfig, _) => self.edit_qconfig(pick),
            (Event::Restart, _) => self.restart(),
            _ => {}
        }
        self.bench.settle();
        self.check();
    }

    fn check(&mut self) {
        let bench = &mut self.bench;
        assert!(bench.filtering.len() <= 2);
        for (request, setup) in
            std::mem::take(&mut bench.started).into_iter().zip(std::mem::take(&mut bench.setups))
        {
            let (number, device) = (request.id.number, setup.printer.device.as_text());
            assert!(!self.devices.values().any(|used| used == device), "one job to a device");
            self.devices.insert(number, device.clone());
            assert!(request.hold.is_none());
            assert!(self.strikes.get(&number).is_none_or(|&it| it <= RESENDS), "bounded resends");
            let Some(entry) = bench.queue.catalogue.printers.get(&setup.printer.name) else {
                continue;
            };
            assert_eq!(entry.switches.form, request.settings.form, "on the right paper");
            let is_passed = |job: &Job| {
                let (other, own) = (&job.request.settings, &request.settings);
                (&other.destination, other.priority, &other.form)
                    == (&own.destination, own.priority, &own.form)
                    && job.request.id.number < number
                    && job.lane.is_some_and(|lane| entry.lanes.contains(&lane))
            };
            let is_in_order = !bench.queue.jobs.values().any(|job| is_passed(job));
            assert!(is_in_order || entry.blockage.trial == Some(number), "in order");
        }
        let known: BTreeSet<_> = bench.queue.jobs.keys().chain(bench.queue.kept.keys()).collect();
        assert!(known.into_iter().eq(bench.spool.keys()), "the spool has what the queue has");
    }

    fn is_waiting(&self, wanted: impl Fn(&Job) -> bool) -> bool {
        self.bench.queue.jobs.values().any(|job| wanted(job))
    }

    /// With all mended and every hold lifted, each job must print, though the denied ones stay.
    fn drain(&mut self) {
        self.configure(0);
        self.check();
        for id in self.ids.clone() {
            let destination =
                self.bench.queue.jobs.get(&id.number).map(|job| &job.request.settings.destination);
            if destination
                .is_some_and(|it| *it != *"any" && self.bench.queue.catalogue.switches(it).is_err())
            {
                self.change(&id, Choices { destination: Some(name("a")), ..Choices::default() });
            }
        }
        for on_form in [true, false] {
            PRINTERS.iter().for_each(|printer| self.mount(printer, on_form));
            (0..6).for_each(|pick| self.step(Event::Enable, pick));
            for round in 0.. {
                let is_due = |job: &Job| {
                    job.request.settings.form.is_some() == on_form
                        && job.request.owner.user.login.as_bytes() != DENIED.as_bytes()
                };
                if !self.is_waiting(is_due) {
                    break;
                }
                let waiting = || listing::requests(&self.bench.queue, &Selection::All, &root());
                assert!(round < 1000, "a job is stuck: {:?}", waiting());
                let held =
                    self.bench.queue.jobs.values().filter(|job| job.is_held() && is_due(job));
                let mut held: Vec<_> = held.map(|job| job.request.id.clone()).collect();
                held.sort_by_key(|id| id.number);
                held.iter().for_each(|id| self.change(id, handling(Handling::Resume)));
                [Event::Tick, Event::Filtered].into_iter().for_each(|it| self.step(it, 0));
                (0..self.bench.printing.len())
                    .rev()
                    .for_each(|pick| self.step(Event::Printed, pick));
            }
        }
        for pick in 0..self.ids.len() {
            self.step(Event::Cancel, pick);
        }
        while self.is_waiting(Job::is_running) {
            [Event::Filtered, Event::Printed].into_iter().for_each(|it| self.step(it, 0));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), max_shrink_time: 20_000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn under_random_events_the_promises_hold(events in events()) {
        let mut simulation = Simulation::new();
        events.into_iter().for_each(|(event, pick)| simulation.step(event, pick));
        simulation.drain();
        let Simulation { mut bench, mut ends, ids, .. } = simulation;
        bench.retired.sort();
        ends.sort();
        prop_assert_eq!(&bench.retired, &ends, "a job ends only by printing, failing or a cancel");
        prop_assert!(ids.iter().all(|id| ends.contains(&id.number)));
        let queue = &bench.queue;
        prop_assert!(queue.by_destination.is_empty() && queue.count_by_user.is_empty() && queue.lines.is_empty());
        prop_assert!(queue.catalogue.printers.values().all(|it| it.lanes.is_empty() && it.on_hold.is_empty()));
    }
}
