//! What every part of the scheduler shares: the queue behind its lock, and the spool.
//!
//! It gives events to the queue and passes the actions on. It knows none of the parts that perform
//! them.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use liblp::name::RequestNumber;
use liblp::paths::Paths;
use liblp::printer::Switches;
use liblp::protocol::Ending;
use liblp::time::Epoch;
use liblp::workers::lock;
use liblp::{Name, Problem, Result};
use lpqueue::event::{self, ClassChanges, Event};
use lpqueue::listing::{self, QueueAccess};
use lpqueue::{Action, Catalogue, Now, Queue, Setup, SpoolChange};
use lpspool::config::Store;
use lpspool::journal::Journal;
use lpspool::requests::Spool;
use lpsystem::stop::Stop;

use crate::accounts::Identity;
use crate::activity::Activity;
use crate::batch::Batcher;
use crate::config::TypeCache;
use crate::launcher::Launcher;
use crate::notify::Notifier;
use crate::settings::Settings;

/// An interface or slow filter at work.
#[derive(Default)]
pub struct Run {
    pub stop: Stop,
    /// Its `SPOOLER_KEY`, once it has a process.
    pub key: OnceLock<String>,
    /// Whether it has reported a fault on another machine.
    pub has_reported_fault: AtomicBool,
}

fn not_stored(problem: Problem) -> Problem {
    Problem {
        cause: format!("The change is in effect, but a restart will undo it. {}", problem.cause),
        ..problem
    }
}

/// A change to a request, on its way to the disk.
pub struct Record {
    pub change: SpoolChange,
    /// Gets the problem if it fails, and is dropped when it is done.
    pub receipt: Option<Sender<Problem>>,
}

/// All that the one lock guards.
pub struct State {
    queue: Queue,
    runs: HashMap<RequestNumber, Arc<Run>>,
    /// Who waits for a request to end.
    watchers: HashMap<RequestNumber, Vec<Sender<Ending>>>,
    /// Only under `--http`.
    activity: Option<Activity>,
}

impl State {
    pub fn queue(&self) -> &Queue {
        &self.queue
    }

    pub fn handle<E: Event>(&mut self, event: E) -> E::Answer {
        self.queue.handle(event)
    }

    pub fn totals(&self, destination: &Name) -> Option<liblp::view::Totals> {
        self.activity.as_ref()?.totals(destination)
    }

    /// Keeps it from now on, if it was not kept.
    pub fn activity(&mut self) -> (&Queue, &Activity) {
        let activity = self.activity.get_or_insert_default();
        // Brings its minutes up to date.
        activity.note(&[], self.queue.backlog(), Epoch::now());
        (&self.queue, activity)
    }

    pub fn watch(&mut self, number: RequestNumber) -> Receiver<Ending> {
        let (sender, receiver) = mpsc::channel();
        self.watchers.entry(number).or_default().push(sender);
        receiver
    }

    /// The request that this key was given to, while it runs.
    pub fn holder_of(&self, key: Option<&str>) -> Option<RequestNumber> {
        let key = key?;
        self.runs
            .iter()
            .find(|(_, run)| run.key.get().is_some_and(|own| own == key))
            .map(|(number, _)| *number)
    }

    pub fn is_watched(&self) -> bool {
        !self.watchers.is_empty()
    }

    pub fn take_watchers(&mut self, number: RequestNumber) -> Vec<Sender<Ending>> {
        self.watchers.remove(&number).unwrap_or_default()
    }
}

/// Performs an action, after the lock is released. One that starts a run comes with it.
pub type Performer = Box<dyn Fn(Action, Arc<Run>) + Send + Sync>;

/// The running service.
pub struct Service {
    pub paths: Paths,
    pub settings: Settings,
    pub identity: Identity,
    pub launcher: &'static Launcher,
    pub notifier: &'static Notifier,
    pub spool: Spool,
    pub config: Store,
    locks: Locks,
}

struct Locks {
    state: Mutex<State>,
    configuring: Mutex<TypeCache>,
    records: Batcher<Record>,
    performer: OnceLock<Performer>,
    timers_changed: Condvar,
    run_ended: Condvar,
    started: Instant,
}

impl Service {
    pub fn new(
        (settings, identity): (Settings, Identity),
        (launcher, notifier): (&'static Launcher, &'static Notifier),
        (spool, config): (Spool, Store),
        (queue, types): (Queue, TypeCache),
    ) -> Self {
        let state = State { queue, runs: HashMap::new(), watchers: HashMap::new(), activity: None };
        let locks = Locks {
            state: Mutex::new(state),
            configuring: Mutex::new(types),
            records: Batcher::default(),
            performer: OnceLock::new(),
            timers_changed: Condvar::new(),
            run_ended: Condvar::new(),
            started: Instant::now(),
        };
        Self {
            paths: launcher.paths.clone(),
            settings,
            identity,
            launcher,
            notifier,
            spool,
            config,
            locks,
        }
    }

    /// Must come before the first event.
    pub fn set_performer(&self, performer: Performer) {
        self.locks.performer.get_or_init(|| performer);
    }

    /// The changes to requests, in the order of their events.
    pub fn records(&self) -> &Batcher<Record> {
        &self.locks.records
    }

    /// Held for the whole of a change to the configuration, and taken before the queue's lock.
    pub fn configuring(&self) -> MutexGuard<'_, TypeCache> {
        lock(&self.locks.configuring)
    }

    /// For looking only. Events go through [`Self::with`].
    pub fn state(&self) -> impl std::ops::Deref<Target = State> {
        lock(&self.locks.state)
    }

    pub fn catalogue<T>(&self, look: impl FnOnce(&Catalogue) -> T) -> T {
        look(self.state().queue.catalogue())
    }

    /// Those that stand for no queue elsewhere.
    pub fn local_printers(&self) -> Vec<Arc<Setup>> {
        let mut setups = Vec::new();
        listing::each_printer(self, |_, entry| setups.push(entry.setup.clone()));
        setups.retain(|setup| !setup.policy.is_stand_in);
        setups
    }

    pub fn now(&self) -> Now {
        Now { tick: self.locks.started.elapsed(), wall: Epoch::now() }
    }

    /// Hands the queue an event, and carries out what follows from it.
    pub fn handle<E: Event>(&self, event: E) -> E::Answer {
        self.with(|state| state.handle(event))
    }

    /// [`Self::handle`] for several steps, between which nothing else may happen.
    pub fn with<T>(&self, steps: impl FnOnce(&mut State) -> T) -> T {
        self.transact(steps, None)
    }

    /// [`Self::with`], and waits until the changes to requests are on disk.
    pub fn with_saved<T>(&self, steps: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        let (receipt, failures) = mpsc::channel();
        let value = self.transact(steps, Some(receipt))?;
        failures.iter().next().map_or(Ok(value), |problem| Err(not_stored(problem)))
    }

    /// [`Self::handle`] for a change of configuration. Returns once the waiting jobs that it concerns
    /// are planned anew; other threads get their turns meanwhile.
    pub fn reconfigure<E: Event>(&self, event: E) -> E::Answer {
        let answer = self.handle(event);
        self.finish_replanning();
        answer
    }

    /// `edit` gets the switches as they are at that moment, since the queue changes them too.
    pub fn put_printer(
        &self,
        setup: Setup,
        edit: impl FnOnce(&mut Switches),
        classes: ClassChanges,
    ) {
        self.with(|state| {
            let mut switches = state.queue.switches_for(&setup.printer.name);
            edit(&mut switches);
            state.handle(event::PutPrinter(setup, switches, classes));
        });
        self.finish_replanning();
    }

    pub fn finish_replanning(&self) {
        while self.read(Queue::is_replanning) {
            self.let_others_in();
            self.handle(event::ContinueReplanning());
        }
    }

    fn transact<T>(
        &self,
        steps: impl FnOnce(&mut State) -> T,
        receipt: Option<Sender<Problem>>,
    ) -> T {
        let mut state = lock(&self.locks.state);
        let (timer_before, now) = (state.queue.next_timer(), self.now());
        state.handle(event::Clock(now));
        let value = steps(&mut state);
        let (actions, backlog) = (state.queue.settle(), state.queue.backlog());
        state.activity.iter_mut().for_each(|it| it.note(&actions, backlog, now.wall));
        let in_order = |action| self.perform_in_order(&mut state, action, &receipt);
        let deferred: Vec<_> = actions.into_iter().filter_map(in_order).collect();
        if state.queue.next_timer() != timer_before {
            self.locks.timers_changed.notify_one();
        }
        drop(state);
        deferred.into_iter().for_each(|(action, run)| self.locks.performer.wait()(action, run));
        value
    }

    /// Under the lock, so that records reach the disk in the order of their events. Returns what must
    /// wait until the lock is released.
    fn perform_in_order(
        &self,
        state: &mut State,
        action: Action,
        receipt: &Option<Sender<Problem>>,
    ) -> Option<(Action, Arc<Run>)> {
        let mut begin =
            |number| state.runs.entry(number).insert_entry(Arc::default()).get().clone();
        let run = match action {
            Action::Print(ref order) => begin(order.request.id.number),
            Action::Filter(ref order) => begin(order.request.id.number),
            Action::Stop(number) => {
                state.runs.get(&number)?.stop.request();
                return None;
            }
            Action::StopSending(number) => {
                state.runs.get(&number)?.stop.request_unless_delivered();
                return None;
            }
            Action::Store(change) => {
                self.records().push(Record { change, receipt: receipt.clone() });
                return None;
            }
            _ => Arc::default(),
        };
        Some((action, run))
    }

    pub fn end_run(&self, number: RequestNumber, event: impl Event) {
        self.with(|state| {
            state.runs.remove(&number);
            state.handle(event);
        });
        self.locks.run_ended.notify_all();
    }

    /// Waits until no run that was asked to stop, and that `matters`, is left.
    pub fn await_stops(&self, patience: Duration, matters: impl Fn(RequestNumber) -> bool) {
        let is_stopping = |state: &mut State| {
            state.runs.iter().any(|(number, run)| run.stop.is_requested() && matters(*number))
        };
        drop(self.locks.run_ended.wait_timeout_while(
            lock(&self.locks.state),
            patience,
            is_stopping,
        ));
    }

    pub fn await_no_runs(&self) {
        drop(
            self.locks
                .run_ended
                .wait_while(lock(&self.locks.state), |state| !state.runs.is_empty()),
        );
    }

    /// The caller holds [`Self::configuring`].
    pub fn save_switches(&self, destination: &Name) -> Result<()> {
        if self.catalogue(|catalogue| catalogue.stand_in(destination).is_some()) {
            return Ok(());
        }
        let switches = self.catalogue(|catalogue| catalogue.switches(destination).cloned())?;
        self.config.save_switches(destination, &switches).map_err(not_stored)
    }

    pub fn journals(&self) -> [&Journal; 2] {
        [&self.spool.journal, &self.config.journal]
    }

    pub fn run_timers(&self) {
        loop {
            let state = lock(&self.locks.state);
            let left = state
                .queue
                .next_timer()
                .map_or(Duration::MAX, |due| due.saturating_sub(self.now().tick));
            drop(self.locks.timers_changed.wait_timeout(state, left));
            self.with(|_| ());
        }
    }
}

impl QueueAccess for Service {
    fn read<T>(&self, look: impl FnOnce(&Queue) -> T) -> T {
        look(&self.state().queue)
    }

    /// The lock is not fair: without this, it would be ours again before a waiter wakes.
    fn let_others_in(&self) {
        std::thread::yield_now();
    }
}
