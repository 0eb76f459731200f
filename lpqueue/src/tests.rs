//! The queue alone, on a clock that the test moves.

mod groups;
mod simulation;
mod slices;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use liblp::access::{AccessList, User};
use liblp::alert::{Alert, AlertAction, Subject};
use liblp::class::Class;
use liblp::form::Form;
use liblp::name::RequestNumber;
use liblp::printer::Switches;
use liblp::printer::{Printer, Switch};
use liblp::progress::Phase;
use liblp::protocol::{FilterOperation, Filters, Source};
use liblp::request::{Choices, Handling, Owner, Request};
use liblp::run::{RunEnd, RunReport};
use liblp::time::Epoch;
use liblp::{Name, RequestId, Text};
use lpfilter::FilterTable;
use model::terminfo::PrinterType;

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

fn setup(printer: Printer, policy: Policy) -> Setup {
    let types = vec![Arc::new(PrinterType::unknown(name("unknown")))];
    Setup { printer, types, model: None, is_edited: false, policy: policy.into() }
}

/// Stands where the daemon does, and notes what it is told to do.
pub(super) struct Bench {
    pub queue: Queue,
    seconds: u64,
    /// The printer that each running job is on.
    pub printing: BTreeMap<RequestNumber, Name>,
    pub started: Vec<Arc<Request>>,
    /// In step with `started`.
    setups: Vec<Arc<Setup>>,
    filtering: Vec<RequestNumber>,
    pub stopping: Vec<RequestNumber>,
    alerts: Vec<(u64, String)>,
    retired: Vec<RequestNumber>,
    discarded: Vec<RequestNumber>,
    /// What a restart would find.
    spool: BTreeMap<RequestNumber, (Arc<Request>, Progress)>,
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
            setups: Vec::new(),
            filtering: Vec::new(),
            stopping: Vec::new(),
            alerts: Vec::new(),
            retired: Vec::new(),
            discarded: Vec::new(),
            spool: BTreeMap::new(),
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
                    self.spool
                        .entry(order.request.id.number)
                        .and_modify(|it| it.1 = order.progress.clone());
                    self.started.push(order.request);
                    self.setups.push(order.setup);
                }
                Action::Filter(order) => self.filtering.push(order.request.id.number),
                Action::Stop(number) | Action::StopSending(number) => self.stopping.push(number),
                Action::Alert(_, message) => self.alerts.push((self.seconds, message.subject)),
                Action::Store(SpoolChange::Retire(retirement)) => {
                    let number = retirement.request.id.number;
                    self.retired.push(number);
                    self.queue.retired(number);
                    self.spool.remove(&number);
                    self.spool.extend(self.queue.kept.get(&number).map(|it| (number, it.clone())));
                }
                Action::Store(SpoolChange::Discard(request)) => {
                    self.spool.remove(&request.id.number);
                    self.discarded.push(request.id.number)
                }
                Action::Store(SpoolChange::Request(request)) => {
                    self.spool.entry(request.id.number).and_modify(|it| it.0 = request);
                }
                Action::Store(SpoolChange::Progress(request, progress)) => {
                    self.spool.entry(request.id.number).and_modify(|it| it.1 = progress);
                }
                _ => {}
            }
        }
    }

    pub fn add_printer(&mut self, printer: &str, device: &str, edit: impl FnOnce(&mut Printer)) {
        let mut printer =
            Printer::new(name(printer), Text::new(device).unwrap().try_into().unwrap());
        edit(&mut printer);
        let setup = setup(printer, Policy::default());
        let (accepting, enabled) = (Switch::on(Epoch(0)), Switch::on(Epoch(0)));
        let ready = Switches { accepting, enabled, ..self.queue.switches_for(&setup.printer.name) };
        self.queue.put_printer(setup, ready, Vec::new());
        self.settle();
    }

    pub fn submit(&mut self, destination: &str, choices: Choices) -> RequestId {
        self.try_submit(root(), destination, choices).unwrap()
    }

    fn try_submit(
        &mut self,
        owner: Owner,
        destination: &str,
        choices: Choices,
    ) -> Option<RequestId> {
        let draft = Draft::new(owner, Choices { destination: Some(name(destination)), ..choices });
        let request = self.queue.admit(&draft).ok()?.0;
        self.spool.insert(request.id.number, (request.clone(), Progress::default()));
        self.queue.stored(request.id.number, true);
        self.settle();
        Some(request.id.clone())
    }

    pub fn end(&mut self, number: RequestNumber, end: RunEnd, bytes_left: bool) {
        self.printing.remove(&number).unwrap();
        self.stopping.retain(|other| *other != number);
        let mut report = RunReport { was_marked: true, ..RunReport::untouched(end) };
        report.note_sent(bytes_left);
        self.queue.run_ended(number, report);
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
fn a_failed_job_is_kept_for_a_day_unless_its_printer_says_otherwise() {
    for (options, seconds) in
        [("", 86_400), ("keep-failed=1h", 3600), ("keep=2h keep-failed=0", 7200)]
    {
        let mut bench = Bench::new();
        bench.add_printer("p", "/p", |printer| printer.set_options(options.as_bytes()).unwrap());
        let id = bench.submit("p", Choices::default());
        bench.end(id.number, RunEnd::Failed("bad".into()), true);
        bench.refuse_for(seconds - 1);
        assert!(bench.discarded.is_empty());
        bench.tick();
        assert_eq!(bench.discarded, [id.number]);
    }
}

#[test]
fn a_retry_that_is_given_beats_that_of_the_host_even_if_it_is_the_default() {
    for (options, longest) in [("", 600), ("retry=60", 60)] {
        let mut bench = Bench::new();
        bench.add_printer("p", "/p", |printer| printer.set_options(options.as_bytes()).unwrap());
        let (id, mut tries) = (bench.submit("p", Choices::default()), Vec::new());
        for _ in 0..3000 {
            bench.queue.suggest_retry(id.number, liblp::remote::Wait::For(Seconds(600)));
            tries.extend(bench.refuse_for(1));
        }
        assert_eq!(tries.windows(2).map(|pair| pair[1] - pair[0]).max(), Some(longest));
    }
}

impl Bench {
    /// Lets time pass while the jobs of `refused` users are blocked, and returns the tries of others.
    fn block_for(&mut self, seconds: u64, refused: &[&str]) -> Vec<(u64, u64)> {
        let mut printed = Vec::new();
        for _ in 0..seconds {
            while let Some(&number) = self.printing.keys().next() {
                let login = self.queue.jobs[&number].request.owner.user.login.to_string();
                if refused.contains(&login.as_str()) {
                    self.end(number, RunEnd::Blocked("refused".into()), false);
                } else {
                    printed.push((self.seconds, number.0));
                    self.end(number, RunEnd::Printed, true);
                }
            }
            self.tick();
        }
        printed
    }

    fn submit_as(&mut self, login: &str, count: usize) {
        let owner = Owner { user: User::local(login.parse().unwrap()), ..root() };
        (0..count).for_each(|_| drop(self.try_submit(owner.clone(), "p", Choices::default())));
    }
}

#[test]
fn many_blocked_jobs_of_one_user_delay_another_by_seconds() {
    let mut bench = Bench::new();
    bench.add_printer("p", "/p", |_| ());
    bench.submit_as("ann", 500);
    bench.submit_as("bob", 3);
    assert_eq!(bench.block_for(1000, &["ann"]), [(3, 501), (3, 502), (3, 503)]);
    bench.submit_as("bob", 1);
    assert_eq!(bench.block_for(1000, &["ann"]), [(1000, 504)]);
    assert_eq!(bench.queue.summary().set_aside.len(), 500);
}

#[test]
fn a_printer_that_refuses_everything_holds_no_job_and_keeps_their_order() {
    let mut bench = Bench::new();
    bench.add_printer("p", "/p", |_| ());
    ["ann", "bob", "ann"].iter().for_each(|login| bench.submit_as(login, 5));
    assert_eq!(bench.block_for(3600, &["ann", "bob"]), []);
    assert!(bench.started.len() < 300, "{} tries", bench.started.len());
    assert!(bench.block_for(100, &[]).iter().map(|(_, number)| *number).eq(1..=15));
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
