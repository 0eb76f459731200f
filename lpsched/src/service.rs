//! The running service: the queue behind its lock, and the hands that carry out its actions.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Condvar, Mutex, OnceLock};
use std::time::{Duration, Instant};

use liblp::name::RequestNumber;
use liblp::paths::Paths;
use liblp::protocol::Ending;
use liblp::time::Epoch;
use liblp::workers::{Pool, lock, spawn};
use liblp::{Name, Problem, Result};
use lpqueue::{Action, FilterEnd, Now, Queue, RunEnd, RunReport};
use lpspool::config::Store;
use lpspool::journal::Journal;
use lpspool::requests::Spool;
use lpspool::sent::SentJobs;

use crate::accounts::Identity;
use crate::batch::Batcher;
use crate::config::TypeCache;
use crate::intake::Commit;
use crate::launcher::Launcher;
use crate::notify::{self, Post};
use crate::retire::{Chore, Record};
use crate::settings::Settings;
use crate::stop::Stop;
use crate::{aix, directory, print};

/// An interface or slow filter at work.
#[derive(Default)]
pub struct Run {
    pub stop: Stop,
    /// Its `SPOOLER_KEY`, once it has a process.
    pub key: OnceLock<String>,
    /// Whether it has reported a fault on another machine.
    pub has_reported_fault: AtomicBool,
}

pub struct State {
    pub queue: Queue,
    pub runs: HashMap<RequestNumber, Arc<Run>>,
    /// Who waits for a request to end.
    pub watchers: HashMap<RequestNumber, Vec<Sender<Ending>>>,
    /// Only under `--http`.
    pub chronicle: Option<crate::web::Chronicle>,
}

impl State {
    pub fn new(queue: Queue) -> Self {
        Self { queue, runs: HashMap::new(), watchers: HashMap::new(), chronicle: None }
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
}

pub struct Service {
    pub paths: Paths,
    pub settings: Settings,
    pub identity: Identity,
    pub launcher: Launcher,
    pub spool: Spool,
    pub sent_jobs: SentJobs,
    /// Held for the whole of a change to the configuration, and taken before `state`.
    pub configuring: Mutex<TypeCache>,
    pub config: Store,
    pub committer: Batcher<Commit>,
    pub recorder: Batcher<Record>,
    pub janitor: Batcher<Chore>,
    pub post: Post,
    pub sharing: directory::Sharing,
    pub aix: aix::Shared,
    pub state: Mutex<State>,
    pub timers_changed: Condvar,
    pub run_ended: Condvar,
    pub started: Instant,
}

static PRINTING: Pool = Pool::new("print");

/// What must wait until the lock is released.
type Deferred = Vec<(Action, Option<Arc<Run>>)>;

impl Service {
    /// Hands the queue an event, and carries out what follows from it.
    pub fn with<T>(&'static self, event: impl FnOnce(&mut State) -> T) -> T {
        self.handle(event, None)
    }

    /// [`Self::with`], and waits until the changes to requests are on disk.
    pub fn with_saved<T>(&'static self, event: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        let (receipt, failures) = mpsc::channel();
        let value = self.handle(event, Some(receipt))?;
        failures.iter().next().map_or(Ok(value), |problem| Err(not_stored(problem)))
    }

    fn handle<T>(
        &'static self,
        event: impl FnOnce(&mut State) -> T,
        receipt: Option<Sender<Problem>>,
    ) -> T {
        let mut state = lock(&self.state);
        let timer_before = state.queue.next_timer();
        let now = Now { tick: self.started.elapsed(), wall: Epoch::now() };
        state.queue.advance(now);
        let value = event(&mut state);
        let (actions, backlog) = (state.queue.settle(), state.queue.backlog());
        state.chronicle.iter_mut().for_each(|it| it.note(&actions, backlog, now.wall));
        let deferred = self.order(&mut state, actions, receipt);
        if state.queue.next_timer() != timer_before {
            self.timers_changed.notify_one();
        }
        let changed = state.queue.take_changed();
        drop(state);
        self.sharing.notice(changed);
        deferred
            .into_iter()
            .for_each(|(action, run)| self.perform(action, run.unwrap_or_default()));
        value
    }

    /// Under the lock, so that records reach the disk in the order of their events.
    fn order(
        &self,
        state: &mut State,
        actions: Vec<Action>,
        receipt: Option<Sender<Problem>>,
    ) -> Deferred {
        let mut deferred = Deferred::new();
        for action in actions {
            let mut begin =
                |number| Some(state.runs.entry(number).insert_entry(Arc::default()).get().clone());
            let run = match action {
                Action::Print(ref order) => begin(order.request.id.number),
                Action::Filter(ref order) => begin(order.request.id.number),
                Action::Stop(number) => {
                    state.runs.get(&number).inspect(|run| run.stop.request());
                    continue;
                }
                Action::StopSending(number) => {
                    state.runs.get(&number).inspect(|run| run.stop.request_unless_delivered());
                    continue;
                }
                Action::Store(change) => {
                    self.recorder.push(Record { change, receipt: receipt.clone() });
                    continue;
                }
                _ => None,
            };
            deferred.push((action, run));
        }
        deferred
    }

    fn perform(&'static self, action: Action, run: Arc<Run>) {
        match action {
            Action::Print(order) => {
                let number = order.request.id.number;
                let end =
                    move |report| self.end_run(number, |queue| queue.run_ended(number, report));
                let work = move || {
                    aix::attend(self, &order, &run.stop, || directory::print(self, &order, &run))
                };
                PRINTING.run(move || end(work())).unwrap_or_else(|problem| {
                    end(RunReport::untouched(RunEnd::Fault(problem.to_string())))
                });
            }
            Action::Filter(order) => {
                let number = order.request.id.number;
                let end = move |end| self.end_run(number, |queue| queue.filter_ended(number, end));
                spawn("filter", move || end(print::filter(self, &order, &run.stop)))
                    .unwrap_or_else(|problem| end(FilterEnd::Postponed(problem.to_string())));
            }
            Action::SaveSwitches(printer) => {
                // On a thread of its own, since this one may hold the configuration's lock.
                let save = move || {
                    let _turn = lock(&self.configuring);
                    report(self.save_switches(&printer));
                };
                report(spawn("status", save));
            }
            Action::Alert(action, message) => notify::alert(self, action, message),
            Action::Notify(request, message) => notify::tell_owner_later(self, request, message),
            Action::Log(Some(id), text) => {
                tracing::warn!(request = %id, "{}", liblp::text::printable(&text))
            }
            Action::Log(None, text) => tracing::info!("{}", liblp::text::printable(&text)),
            Action::Stop(_) | Action::StopSending(_) | Action::Store(_) => {}
        }
    }

    fn end_run(&'static self, number: RequestNumber, report: impl FnOnce(&mut Queue)) {
        self.with(|state| {
            state.runs.remove(&number);
            report(&mut state.queue);
        });
        self.run_ended.notify_all();
    }

    /// Waits until no run that was asked to stop, and that `matters`, is left.
    pub fn await_stops(&self, patience: Duration, matters: impl Fn(RequestNumber) -> bool) {
        let is_stopping = |state: &mut State| {
            state.runs.iter().any(|(number, run)| run.stop.is_requested() && matters(*number))
        };
        drop(self.run_ended.wait_timeout_while(lock(&self.state), patience, is_stopping));
    }

    /// The caller holds [`Self::configuring`].
    pub fn save_switches(&self, destination: &Name) -> Result<()> {
        if lock(&self.state).queue.catalogue.stand_in(destination).is_some() {
            return Ok(());
        }
        let switches = lock(&self.state).queue.catalogue.switches(destination)?.clone();
        self.config.save_switches(destination, &switches).map_err(not_stored)
    }

    pub fn journals(&self) -> [&Journal; 2] {
        [&self.spool.journal, &self.config.journal]
    }

    pub fn run_timers(&'static self) {
        loop {
            let state = lock(&self.state);
            let left = state
                .queue
                .next_timer()
                .map_or(Duration::MAX, |due| due.saturating_sub(self.started.elapsed()));
            drop(self.timers_changed.wait_timeout(state, left));
            self.with(|_| ());
        }
    }
}

fn not_stored(problem: Problem) -> Problem {
    Problem {
        cause: format!("The change is in effect, but a restart will undo it. {}", problem.cause),
        ..problem
    }
}

/// For work that has nobody to return a problem to.
pub fn report(result: Result<()>) {
    if let Err(problem) = result {
        tracing::error!("{problem}");
    }
}
