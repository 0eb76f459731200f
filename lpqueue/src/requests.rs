//! Requests come in, are changed, moved and cancelled.

use std::sync::Arc;
use std::time::Duration;

use liblp::name::RequestNumber;
use liblp::problem::ProblemKind;
use liblp::progress::{Held, Phase, Progress};
use liblp::protocol::Warnings;
use liblp::request::{
    Choices, Copies, Document, Handling, Hold, Outcome, Owner, Request, Settings,
};
use liblp::ticket::Ticket;
use liblp::{Name, Problem, RequestId, Result};

use super::fit::Checks;
use crate::action::{Action, SpoolChange};
use crate::fit::Plan;
use crate::job::Job;
use crate::{Queue, Timer};

/// What a front door knows of a new request.
#[derive(Clone, Debug)]
pub struct Draft {
    pub owner: Owner,
    pub choices: Choices,
    pub documents: Vec<Document>,
    pub detected_type: Option<Name>,
    pub is_alignment: bool,
    /// It is not to be submitted, but shown as its sheets.
    pub is_preview: bool,
    pub sender_number: Option<u32>,
    pub hops: u8,
    /// The number that was reserved for it.
    pub number: Option<RequestNumber>,
}

impl Draft {
    pub fn new(owner: Owner, choices: Choices) -> Self {
        Self {
            owner,
            choices,
            documents: Vec::new(),
            detected_type: None,
            is_alignment: false,
            is_preview: false,
            sender_number: None,
            hops: 0,
            number: None,
        }
    }
}

pub fn owns(actor: &Owner, request: &Request) -> bool {
    let owner = &request.owner;
    match (&actor.user.system, &owner.user.system) {
        (None, None) => actor.uid == owner.uid,
        _ => actor.user == owner.user,
    }
}

pub fn may_touch(actor: &Owner, request: &Request) -> bool {
    actor.is_administrator || owns(actor, request)
}

fn warnings(printer: &Name, plan: &Plan) -> Warnings {
    let warning = Problem::new(
        format!("Printer \"{printer}\" requires a banner, so -o nobanner is ignored."),
        "An administrator can allow it with lpadmin -o nobanner.",
    );
    plan.forces_banner.then_some(warning).into_iter().chain(plan.unmet.clone()).collect()
}

impl Queue {
    pub(crate) fn compose(&self, draft: &Draft) -> Result<Request> {
        let mut choices = draft.choices.with_options_as_flags()?;
        let implied = choices.content_type.as_ref().map(|_| Name::any());
        let destination =
            choices.destination.clone().or(self.catalogue.default.clone()).or(implied);
        let destination = destination.ok_or_else(|| {
            Problem::new(
                "No default destination.",
                "Name one with -d or LPDEST, or set one with lpadmin -d.",
            )
        })?;
        let mut settings = Settings::new(destination.clone());
        let rules = self.catalogue.rules(&destination).filter(|_| !draft.is_alignment);
        let priority = rules.and_then(|rules| rules.priority);
        settings.priority = self.catalogue.priorities.grant(&draft.owner.user, priority);
        choices.handling = choices.handling.or(rules.and_then(|rules| rules.handling));
        let class = self.catalogue.classes.get(&destination);
        if let Some(class) = class.filter(|class| !class.settings.options.is_empty()) {
            (settings.options, choices.keeps_options) =
                (Ticket::of_words(&class.settings.options), true);
        }
        let is_holding = self.catalogue.switches(&destination).is_ok_and(|it| it.holds_new_jobs);
        let number = draft.number.unwrap_or(RequestNumber(self.next_number));
        let blank = Request {
            id: RequestId { prefix: destination, number },
            owner: draft.owner.clone(),
            submitted: self.now.wall,
            documents: draft.documents.clone(),
            detected_type: draft.detected_type.clone(),
            settings,
            hold: None,
            urgency: None,
            is_alignment: draft.is_alignment,
            aix: choices.aix.clone(),
            sender_number: draft.sender_number,
            hops: draft.hops,
        };
        if choices.handling == Some(Handling::Restart) {
            return Err(Problem::illegal_combination("-H restart needs a request id with -i."));
        }
        let mut request = self.revised(&blank, &choices, &draft.owner)?;
        if is_holding && request.urgency.is_none() {
            request.hold.get_or_insert(Hold::OnArrival);
        }
        Ok(request)
    }

    /// Whether its options, or the defaults of its printers, ask for more than one.
    fn has_other_copies(&self, settings: &Settings) -> bool {
        let count = |ticket: &Ticket| ticket.values().copies().map(|copies| copies.count() > 1);
        count(&settings.options).unwrap_or_else(|| {
            let printers = self.catalogue.candidates(&settings.destination);
            printers.iter().any(|entry| count(&entry.setup.defaults()) == Some(true))
        })
    }

    /// The request as it would be with these choices, if the actor may make them.
    fn revised(&self, old: &Request, choices: &Choices, actor: &Owner) -> Result<Request> {
        let mut new = Request { settings: choices.over(&old.settings), ..old.clone() };
        // A stored count of one is also what a job has that names none.
        if choices.copies == Some(Copies::ONE) && self.has_other_copies(&new.settings) {
            new.settings.options = new.settings.options.with("copies=1");
        }
        new.settings.check()?;
        if choices.priority.is_some() {
            new.settings.priority = self.catalogue.priorities.grant(&actor.user, choices.priority);
            new.urgency = None;
        }
        if !actor.is_administrator {
            choices.check_for_user()?;
            let group = self.catalogue.groups.of(&new.settings.destination);
            if let Some(group) = group.filter(|_| choices.priority.is_some()) {
                new.settings.priority = new.settings.priority.max(group.priority_limit);
            }
        }
        if new.settings.destination != old.settings.destination {
            new.hold.take_if(|hold| *hold == Hold::OnArrival);
        }
        let is_locked = matches!(new.hold, Some(Hold::Administrator | Hold::OnArrival));
        match choices.handling {
            Some(Handling::Hold) if is_locked || !owns(actor, old) => {
                new.hold = Some(Hold::Administrator)
            }
            Some(Handling::Hold) => new.hold = Some(Hold::Owner),
            Some(Handling::Immediate) if !actor.is_administrator => {
                return Err(Problem::not_administrator());
            }
            Some(Handling::Immediate) => (new.hold, new.urgency) = (None, Some(self.next_urgency)),
            Some(_) if is_locked && !actor.is_administrator => {
                return Err(Problem::new(
                    format!(
                        "You aren't allowed to do that. An administrator holds request \"{}\".",
                        old.id
                    ),
                    "Ask one to resume it.",
                )
                .of_kind(ProblemKind::NotAllowed));
            }
            Some(Handling::Resume | Handling::Restart) => new.hold = None,
            Some(Handling::Until(time)) => new.hold = time.after(self.now.wall).map(Hold::Until),
            // A change that passes its checks has removed the reason for the hold.
            None => drop(new.hold.take_if(|hold| matches!(hold, Hold::Stranded(_)))),
        }
        Ok(new)
    }

    fn check_room(&self, request: &Request, counts_for_user: bool) -> Result<()> {
        let (destination, user) = (&request.settings.destination, &request.owner.user);
        let storing = |counts: &dyn Fn(&Request) -> bool| {
            self.storing.values().filter(|other| counts(other)).count()
        };
        let in_queue = self.by_destination.get(destination).map_or(0, |jobs| jobs.len())
            + storing(&|other| other.settings.destination == *destination);
        let of_user = self.count_by_user.get(user).unwrap_or(&0)
            + storing(&|other| other.owner.user == *user);
        let (cause, setting) = if self.is_closed {
            return Err(Problem::new(
                "The LP print service is stopping.",
                "Try again once lpsched is back.",
            )
            .of_kind(ProblemKind::Busy));
        } else if in_queue >= self.limits.jobs_per_queue {
            (
                format!(
                    "Destination \"{destination}\" has reached its limit of {in_queue} requests."
                ),
                "jobs_per_queue",
            )
        } else if counts_for_user && of_user >= self.limits.jobs_per_user {
            (
                format!("User \"{}\" has reached the limit of {of_user} requests.", user.login),
                "jobs_per_user",
            )
        } else {
            return Ok(());
        };
        Err(Problem::new(
            cause,
            format!("Wait for some to print, or raise {setting} in lpsched.toml."),
        )
        .of_kind(ProblemKind::Busy))
    }

    /// The checks that can be made before the data is sent. Returns the destination.
    pub fn screen(&self, draft: &Draft) -> Result<Name> {
        let request = self.compose(draft)?;
        let knows_type = draft.choices.content_type.is_some();
        self.catalogue
            .route(&request, if knows_type { Checks::Admission } else { Checks::Early })?;
        self.check_room(&request, true).map(|()| request.settings.destination)
    }

    /// What admitting would come to: the request, its printer and the plan.
    pub fn preview(&self, draft: &Draft) -> Result<(Request, Name, Plan, Warnings)> {
        let request = self.compose(draft)?;
        let checks = if draft.is_preview { Checks::Preview } else { Checks::Admission };
        let route = self.catalogue.route(&request, checks.unless(draft.is_alignment))?;
        self.check_room(&request, true)?;
        let warnings = warnings(&route.printer, &route.plan);
        Ok((request, route.printer, route.plan, warnings))
    }

    /// Gives the request its number. [`Self::stored`] must follow, in the same order.
    pub(crate) fn admit(&mut self, draft: &Draft) -> Result<(Arc<Request>, Warnings)> {
        let (request, _, _, warnings) = self.preview(draft)?;
        let request = Arc::new(request);
        self.next_number += u64::from(draft.number.is_none());
        self.note_urgency(&request);
        self.storing.insert(request.id.number, request.clone());
        Ok((request, warnings))
    }

    pub(crate) fn reserve_id(&mut self, draft: &Draft) -> Result<RequestId> {
        self.screen(draft)?;
        let id = self.compose(draft)?.id;
        self.next_number += 1;
        Ok(id)
    }

    pub(crate) fn stored(&mut self, number: RequestNumber, succeeded: bool) {
        if let Some(mut request) = self.storing.remove(&number).filter(|_| succeeded) {
            Request::forget_surroundings(&mut request);
            self.load(request, Progress::default());
            if let Some(printer) = self.jobs.get(&number).and_then(|job| job.printer.clone()) {
                self.notice_new_work(&printer);
            }
        }
    }

    fn note_urgency(&mut self, request: &Request) {
        self.next_urgency = self.next_urgency.max(request.urgency.unwrap_or(0).saturating_add(1));
    }

    /// Takes in a request that is in the spool.
    pub(crate) fn load(&mut self, request: Arc<Request>, progress: Progress) {
        let number = request.id.number;
        if let Phase::Kept(_, until) = progress.phase {
            let left = u64::try_from(until.0.saturating_sub(self.now.wall.0))
                .unwrap_or(0)
                .min(u32::MAX.into());
            self.set_timer(Duration::from_secs(left), Timer::Expire(number));
            self.kept.insert(number, (request, progress));
            return;
        }
        self.note_urgency(&request);
        let was_sending = progress.phase == Phase::Sending;
        self.insert(Box::new(Job::new(request.clone(), progress)));
        if was_sending {
            self.count_interruption(number, "The scheduler stopped while it was being sent.");
            self.actions.push(Action::Store(SpoolChange::Progress(
                request,
                self.jobs[&number].progress.clone(),
            )));
        }
        self.place(number);
    }

    /// Holds every request that could print, and returns how many there are.
    pub(crate) fn hold_restored(&mut self) -> usize {
        // One that was on hold may have been released after the backup, too.
        let unmarked =
            self.jobs.iter().filter(|(_, job)| job.progress.held.is_none() && !job.is_retiring());
        let numbers: Vec<_> = unmarked.map(|(number, _)| *number).collect();
        for number in &numbers {
            let Some(job) = self.jobs.get_mut(number) else { continue };
            job.progress.held = Some(Held::Restored);
            self.index.note_hold(job);
            let change = SpoolChange::Progress(job.request.clone(), job.progress.clone());
            self.actions.push(Action::Store(change));
            self.withdraw(*number);
        }
        numbers.len()
    }

    pub(crate) fn insert(&mut self, mut job: Box<Job>) {
        let group = self.catalogue.groups.of(&job.request.settings.destination);
        job.is_ranked_by_size = group.is_some_and(|group| group.shortest_first);
        let request = &job.request;
        self.by_destination
            .entry(request.settings.destination.clone())
            .or_default()
            .insert(job.rank());
        *self.count_by_user.entry(request.owner.user.clone()).or_default() += 1;
        self.index.add(&job);
        self.jobs.insert(request.id.number, job);
        self.time_next_release();
    }

    pub(crate) fn remove(&mut self, number: RequestNumber) -> Option<Box<Job>> {
        self.withdraw(number);
        let job = self.jobs.remove(&number)?;
        self.index.remove(&job);
        let (destination, user) = (&job.request.settings.destination, &job.request.owner.user);
        let ranks = self.by_destination.get_mut(destination)?;
        if ranks.remove(&job.rank()) && ranks.is_empty() {
            self.by_destination.remove(destination);
        }
        let count = self.count_by_user.get_mut(user)?;
        *count -= 1;
        if *count == 0 {
            self.count_by_user.remove(user);
        }
        Some(job)
    }

    /// A request that has not ended.
    pub(crate) fn live(&self, id: &RequestId) -> Result<&Job> {
        let is_kept = self.kept.get(&id.number).is_some_and(|(request, _)| request.id == *id);
        match self.jobs.get(&id.number).filter(|job| job.request.id == *id) {
            Some(job) if job.is_retiring() || job.cancelled_by.is_some() => {
                Err(Problem::request_done(id))
            }
            Some(job) => Ok(job),
            None if is_kept => Err(Problem::new(
                Problem::request_done(id).cause,
                format!("To print it again, run lp -i {id} -H restart."),
            )),
            None => Err(Problem::unknown_request(id)),
        }
    }

    pub fn is_live(&self, id: &RequestId) -> bool {
        self.live(id).is_ok()
    }

    pub(crate) fn change(
        &mut self,
        id: &RequestId,
        choices: &Choices,
        actor: &Owner,
    ) -> Result<Warnings> {
        let choices = &choices.with_options_as_flags()?;
        if choices.handling == Some(Handling::Restart) {
            return self.restart(id, choices, actor);
        }
        let old = self.live(id)?.request.clone();
        if !may_touch(actor, &old) {
            return Err(Problem::not_owner(id));
        }
        let new = self.revised(&old, choices, actor)?;
        let moves = new.settings.destination != old.settings.destination;
        if moves {
            self.check_room(&new, false)?;
        }
        let warnings = match new.settings == old.settings && new.hold.is_some() {
            true => Warnings::new(),
            false => {
                let checks = Checks::Admission.unless(!moves || actor.is_administrator);
                let route = self.catalogue.route(&new, checks)?;
                warnings(&route.printer, &route.plan)
            }
        };
        let resumes = matches!(choices.handling, Some(Handling::Resume | Handling::Immediate));
        self.replace(Arc::new(new), resumes);
        Ok(warnings)
    }

    pub(crate) fn replace(&mut self, new: Arc<Request>, resumes: bool) {
        let number = new.id.number;
        let Some(mut job) = self.remove(number) else { return };
        // Starting again would print twice what has printed, so only a change of output does it.
        let old = &job.request.settings;
        let same_output =
            Settings { priority: old.priority, notify: old.notify.clone(), ..new.settings.clone() }
                == *old;
        if job.is_printing() && (new.hold.is_some() || !same_output) {
            self.actions.push(Action::Stop(number));
        }
        if !same_output {
            job.filtered_by = None;
        }
        self.actions.push(Action::Store(SpoolChange::Request(new.clone())));
        let has_marks = job.progress.strikes > 0 || job.progress.held.is_some();
        if resumes && has_marks && !job.is_printing() {
            (job.progress.strikes, job.progress.held) = (0, None);
            self.actions
                .push(Action::Store(SpoolChange::Progress(new.clone(), job.progress.clone())));
        }
        self.note_urgency(&new);
        job.request = new;
        self.insert(job);
        self.place(number);
    }

    fn restart(&mut self, id: &RequestId, choices: &Choices, actor: &Owner) -> Result<Warnings> {
        let Some((old, progress)) =
            self.kept.get(&id.number).filter(|(request, _)| request.id == *id)
        else {
            return Err(match self.live(id) {
                Ok(_) => Problem::new(
                    format!("Request \"{id}\" is busy."),
                    "Only a finished request can restart.",
                ),
                Err(problem) => {
                    Problem::new(problem.cause, "Only printers with lpadmin -o keep= can reprint.")
                }
            });
        };
        if !may_touch(actor, old) {
            return Err(Problem::not_owner(id));
        }
        // A page list from resuming would cut the reprint short.
        let mut whole = Request { urgency: None, ..(**old).clone() };
        whole.settings.pages.take_if(|_| progress.interruptions > 0);
        let new = Arc::new(self.revised(&whole, choices, actor)?);
        let route = self.catalogue.route(&new, Checks::Admission)?;
        self.check_room(&new, true)?;
        let progress = Progress { reprints: progress.reprints + 1, ..Progress::default() };
        self.kept.remove(&id.number);
        self.actions.push(Action::Store(SpoolChange::Request(new.clone())));
        self.actions.push(Action::Store(SpoolChange::Progress(new.clone(), progress.clone())));
        self.load(new, progress);
        Ok(warnings(&route.printer, &route.plan))
    }

    /// Of a request that is waiting, printing or kept.
    pub fn id_with(&self, number: RequestNumber) -> Option<RequestId> {
        self.id_of(number).or_else(|| Some(self.kept.get(&number)?.0.id.clone()))
    }

    /// The finished requests that are kept for reprinting.
    pub fn kept(&self) -> impl Iterator<Item = &Request> {
        self.kept.values().map(|(request, _)| &**request)
    }

    /// Removes the data of a finished request that is kept. Returns false if `id` is no such one.
    pub(crate) fn discard(&mut self, id: &RequestId, actor: &Owner) -> Result<bool> {
        match self.kept.get(&id.number).filter(|(request, _)| request.id == *id) {
            None => Ok(false),
            Some((request, _)) if !may_touch(actor, request) => Err(Problem::not_owner(id)),
            Some((request, _)) => {
                self.actions.push(Action::Store(SpoolChange::Discard(request.clone())));
                self.kept.remove(&id.number);
                Ok(true)
            }
        }
    }

    /// The request ends with [`Outcome::Cancelled`], unless its last byte leaves first.
    pub(crate) fn cancel(&mut self, id: &RequestId, actor: &Owner) -> Result<()> {
        let request = &self.live(id)?.request;
        if !may_touch(actor, request) {
            return Err(Problem::new(
                format!("Can't cancel request \"{id}\". {}", Problem::not_owner(id).cause),
                Problem::not_owner(id).remedy,
            )
            .of_kind(ProblemKind::NotAllowed));
        }
        let by = (liblp::decode::lossy(&actor.user.to_bytes()).into_owned(), owns(actor, request));
        self.withdraw(id.number);
        let Some(job) = self.jobs.get_mut(&id.number) else { return Ok(()) };
        job.cancelled_by = Some(by);
        if job.is_running() {
            self.actions.push(Action::Stop(id.number));
        } else {
            self.finish_cancelled(id.number);
        }
        Ok(())
    }

    /// For a request whose end was recorded just before the scheduler stopped.
    pub(crate) fn load_ended(
        &mut self,
        request: Arc<Request>,
        progress: Progress,
        outcome: Outcome,
    ) {
        let (number, printer) = (request.id.number, progress.printer.clone());
        self.insert(Box::new(Job { printer, ..Job::new(request, progress) }));
        let verdict = match outcome {
            Outcome::Printed => "has completed successfully.",
            Outcome::Failed => "encountered an error.",
            Outcome::Cancelled => "was canceled.",
        };
        self.finish(number, outcome, verdict.into());
    }
}

impl Checks {
    fn unless(self, ignores_accepting: bool) -> Self {
        if ignores_accepting { Self::Queued } else { self }
    }
}
