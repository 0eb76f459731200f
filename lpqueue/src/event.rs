//! Everything that can happen to the queue. [`Queue::handle`] is the one way in.

use std::sync::Arc;

use liblp::access::AccessList;
use liblp::aix::Report;
use liblp::alert::{Alert, Subject};
use liblp::class::Class;
use liblp::form::Form;
use liblp::name::RequestNumber;
use liblp::printer::Switches;
use liblp::priority::PriorityLimits;
use liblp::progress::Progress;
use liblp::protocol::{RunningJob, Switched, Warnings};
use liblp::remote::Wait;
use liblp::request::{Choices, Outcome, Owner, Request};
use liblp::run::RunReport;
use liblp::{Name, RequestId, Result, Text};
use lpfilter::FilterTable;

use crate::groups::{GroupChanges, Groups};
use crate::job::{BackendRun, Step};
use crate::printer::Setup;
use crate::requests::Draft;
use crate::runs::FilterEnd;
use crate::{Now, Queue};

/// One of the types of this module.
pub trait Event {
    type Answer;

    #[doc(hidden)]
    fn apply(self, queue: Handling) -> Self::Answer;
}

/// The queue while it takes an event. Only [`Queue::handle`] can make one.
pub struct Handling<'a>(&'a mut Queue);

impl Queue {
    /// What the event calls for comes out of the next [`Self::settle`].
    pub fn handle<E: Event>(&mut self, event: E) -> E::Answer {
        event.apply(Handling(self))
    }
}

/// The classes that change, each as it will be; `None` for one that goes.
pub type ClassChanges = Vec<(Name, Option<Class>)>;

macro_rules! events {
    (|$queue:ident| $($(#[$doc:meta])* $name:ident($($field:ident: $type:ty),*) -> $answer:ty = $effect:expr;)*) => {$(
        $(#[$doc])*
        pub struct $name($(pub $type),*);

        impl Event for $name {
            type Answer = $answer;

            fn apply(self, Handling($queue): Handling) -> $answer {
                let Self($($field),*) = self;
                $effect
            }
        }
    )*};
}

// The service.
events! { |queue|
    /// Sets the time for the events that follow, and fires the timers that are due.
    Clock(now: Now) -> () = queue.advance(now);
    /// Start-up has found a request in the spool.
    Load(request: Arc<Request>, progress: Progress) -> () = queue.load(request, progress);
    /// The same, for one that had ended and is still to be logged.
    LoadEnded(request: Arc<Request>, progress: Progress, outcome: Outcome) -> () =
        queue.load_ended(request, progress, outcome);
    /// Holds every request that could print, and answers how many there are.
    HoldRestored() -> usize = queue.hold_restored();
    /// Lets jobs start, once the spool is loaded.
    Start() -> () = queue.start();
    /// Lets the running jobs end, and starts no others.
    Drain() -> () = queue.drain();
    /// Stops whatever runs, and admits and starts nothing more.
    Close() -> () = queue.close();
}

// Requests.
events! { |queue|
    /// Gives a request its number. [`Stored`] must follow, in the same order.
    Admit(draft: Draft) -> Result<(Arc<Request>, Warnings)> = queue.admit(&draft);
    /// Sets a number aside for a request whose data is yet to come.
    ReserveId(draft: Draft) -> Result<RequestId> = queue.reserve_id(&draft);
    /// Whether an admitted request is now safe on disk.
    Stored(number: RequestNumber, succeeded: bool) -> () = queue.stored(number, succeeded);
    /// `lp -i` and `lpmove`.
    Change(id: RequestId, choices: Choices, actor: Owner) -> Result<Warnings> =
        queue.change(&id, &choices, &actor);
    /// The request ends as cancelled, unless its last byte leaves first.
    Cancel(id: RequestId, actor: Owner) -> Result<()> = queue.cancel(&id, &actor);
    /// Removes the data of a finished request. Answers false if it is no such one.
    Discard(id: RequestId, actor: Owner) -> Result<bool> = queue.discard(&id, &actor);
    /// The request is in the log, and leaves the queue.
    Retired(number: RequestNumber) -> () = queue.retired(number);
}

// Running jobs.
events! { |queue|
    /// The job has its port.
    PortOpened(number: RequestNumber) -> () = queue.port_opened(number);
    /// The job reports trouble, or with `None` that it is over.
    FaultReported(number: RequestNumber, reason: Option<String>) -> () =
        queue.fault_reported(number, reason);
    /// The longest pause after this run, unless the printer has one of its own.
    SuggestRetry(number: RequestNumber, retry: Wait) -> () = queue.suggest_retry(number, retry);
    /// The printer holds the job. Answers whether other jobs may start meanwhile.
    HeldAtPrinter(number: RequestNumber, reason: String) -> bool =
        queue.held_at_printer(number, reason);
    /// A job with a backend has come this far.
    StepReached(number: RequestNumber, step: Step) -> () = queue.set_step(number, step);
    /// Answers `None` if the job has no running backend.
    BackendReported(number: RequestNumber, report: Report) -> Option<BackendRun> =
        queue.note_report(number, report);
    /// The operator lets a job with a message print.
    GoAhead(id: RequestId) -> Result<()> = queue.go_ahead(&id);
    /// An attempt at printing is over.
    RunEnded(number: RequestNumber, report: RunReport) -> () = queue.run_ended(number, report);
    /// A slow filter says how far it has come.
    FilterProgressed(number: RequestNumber, words: String) -> () = queue.filter_progressed(number, words);
    /// A slow filter is over.
    FilterEnded(number: RequestNumber, end: FilterEnd) -> () = queue.filter_ended(number, end);
}

// Operators.
events! { |queue|
    /// `accept`, or with a reason `reject`.
    SetAccepting(destination: Name, reason: Option<Text>) -> Result<Switched> =
        queue.set_accepting(&destination, reason.as_ref());
    /// Also ends a fault, so that the printer is tried at once.
    Enable(printer: Name) -> Result<Switched> = queue.enable(&printer);
    /// `disable`.
    Disable(printer: Name, reason: Text, running: RunningJob, actor: Owner) -> Result<Switched> =
        queue.disable(&printer, &reason, running, &actor);
    /// Holds the jobs that come from now on, or lets those go.
    HoldNewJobs(destination: Name, holds: bool) -> Result<()> = queue.hold_new_jobs(&destination, holds);
    /// Answers false if no alert is active.
    QuietAlert(subject: Subject) -> bool = queue.quiet_alert(&subject);
    /// Keeps a printer for alignment patterns, once its running job has ended.
    Reserve(printer: Name) -> Result<()> = queue.reserve(&printer);
    /// Ends a [`Reserve`].
    Release(printer: Name) -> () = queue.release(&printer);
}

// Configuration. With `None`, the thing is removed.
events! { |queue|
    /// Adds or replaces a printer.
    PutPrinter(setup: Setup, switches: Switches, classes: ClassChanges) -> () =
        queue.put_printer(setup, switches, classes);
    /// Removes a printer or class.
    RemoveDestination(name: Name, classes: ClassChanges) -> () =
        queue.remove_destination(&name, classes);
    /// Changes a class by itself.
    PutClass(name: Name, class: Option<Class>) -> () = queue.put_class(&name, class);
    /// Gives a destination the switches that its file has.
    RestoreSwitches(name: Name, switches: Switches) -> () = queue.restore_switches(&name, switches);
    /// Changes a form.
    PutForm(name: Name, form: Option<Form>) -> () = queue.put_form(&name, form);
    /// Changes the alert of a print wheel.
    PutWheelAlert(wheel: Name, alert: Option<Alert>) -> () = queue.put_wheel_alert(&wheel, alert);
    /// Replaces the filter table.
    PutFilters(filters: FilterTable) -> () = queue.put_filters(filters);
    /// Changes the default destination.
    PutDefault(name: Option<Name>) -> () = queue.catalogue.default = name;
    /// Replaces the limits of `lpusers`.
    PutPriorities(limits: PriorityLimits) -> () = queue.catalogue.priorities = limits;
    /// Replaces all groups.
    PutGroups(groups: Groups, changed: GroupChanges) -> () = queue.put_groups(groups, changed);
    /// Adds or replaces a printer that stands for a queue elsewhere. A local one of its name wins.
    PutStandIn(setup: Setup, switches: Switches) -> () = queue.put_stand_in(setup, switches);
    /// Answers false if it must stay, for its jobs.
    RemoveStandIn(name: Name) -> bool = queue.remove_stand_in(&name);
    /// The `@group` items of this list count from now on.
    AddUserGroups(list: AccessList) -> () = queue.catalogue.memberships.add_groups_of(&list);
    /// The `@group` items that a login belongs to.
    PutMemberships(login: Text, groups: Vec<Text>) -> () =
        drop(queue.catalogue.memberships.by_login.insert(login, groups));
    /// Takes the last change of configuration one slice further.
    ContinueReplanning() -> () = queue.continue_replanning();
}
