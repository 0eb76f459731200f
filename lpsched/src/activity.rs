//! What has happened since the scheduler started, as told by the queue's actions: each job's
//! events, the jobs that ended last, and the counts. It is kept only under `--http`, in memory.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use liblp::Name;
use liblp::name::RequestNumber;
use liblp::progress::{Phase, Progress};
use liblp::request::{Hold, Outcome, Owner, Request};
use liblp::status::RequestStatus;
use liblp::time::Epoch;
use liblp::view::{Chain, Event, JobDetails, JobKey, JobQuery, Minute, Page, Totals};
use lpqueue::{Action, Queue, Retirement, SpoolChange, listing, past_job_status};

const MOST_ENDED: usize = 5000;
const MOST_EVENTS: usize = 40;
/// Tries at a faulted printer repeat this many events in turn.
const LONGEST_CYCLE: usize = 2;
const MAX_EVENT_LENGTH: usize = 600;
const MINUTES: usize = 60;

#[derive(Default)]
struct Notes {
    events: Vec<Event>,
    started: Option<Epoch>,
    end: Option<Box<End>>,
}

struct End {
    at: Epoch,
    request: Arc<Request>,
    progress: Progress,
    chain: Option<Chain>,
}

/// The recent past of jobs, and the counts.
#[derive(Default)]
pub struct Activity {
    notes: HashMap<RequestNumber, Notes>,
    /// Oldest first.
    ended: VecDeque<RequestNumber>,
    totals: HashMap<Name, Totals>,
    /// The last is the current one, whose number is `minute`.
    minutes: VecDeque<Minute>,
    minute: i64,
    backlog: usize,
    now: Epoch,
}

impl Activity {
    pub fn note(&mut self, actions: &[Action], backlog: usize, now: Epoch) {
        self.advance(backlog, now);
        for action in actions {
            match action {
                Action::Print(order) => {
                    let text = format!("sending to printer {}", order.setup.printer.name);
                    self.add_event(order.request.id.number, text).started = Some(now);
                }
                Action::Filter(order) => {
                    _ = self.add_event(order.request.id.number, "filtering".into())
                }
                Action::Log(Some(id), text) => _ = self.add_event(id.number, text.clone()),
                Action::Store(SpoolChange::Request(request)) => self.note_change(request),
                Action::Store(SpoolChange::Retire(retirement)) => self.note_end(retirement),
                _ => {}
            }
        }
    }

    fn advance(&mut self, backlog: usize, now: Epoch) {
        let most = if self.minutes.is_empty() { 1 } else { MINUTES as i64 };
        let passed = (now.0 / 60 - self.minute).clamp(0, most);
        for _ in 0..passed {
            self.minutes.push_back(Minute { printed: 0, backlog: self.backlog });
        }
        self.minutes.drain(..self.minutes.len().saturating_sub(MINUTES));
        self.minutes.back_mut().into_iter().for_each(|it| it.backlog = it.backlog.max(backlog));
        (self.minute, self.backlog, self.now) = (now.0 / 60, backlog, now);
    }

    fn add_event(&mut self, number: RequestNumber, mut text: String) -> &mut Notes {
        text.truncate(text.floor_char_boundary(MAX_EVENT_LENGTH));
        let notes = self.notes.entry(number).or_default();
        let events = &mut notes.events;
        let repeated = events.iter().rev().take(LONGEST_CYCLE).position(|it| it.text == text);
        let times = repeated.map_or(0, |back| events.remove(events.len() - 1 - back).times);
        if events.len() == MOST_EVENTS {
            events.remove(MOST_EVENTS / 2);
        }
        events.push(Event { at: self.now, text, times: times.saturating_add(1) });
        notes
    }

    fn note_change(&mut self, request: &Request) {
        let (number, settings) = (request.id.number, &request.settings);
        let is_reprint = self.notes.get_mut(&number).and_then(|notes| notes.end.take()).is_some();
        if is_reprint {
            self.ended.retain(|ended| *ended != number);
        }
        let pages = settings.pages.as_ref().map(|pages| format!(", pages {pages}"));
        let place = format!("for {}{}", settings.destination, pages.unwrap_or_default());
        let text = match request.hold {
            // The log's line says why.
            Some(Hold::Stranded(_)) => return,
            Some(Hold::Owner) => format!("held by its owner, {place}"),
            Some(Hold::Until(end)) => format!("held until {end}, {place}"),
            Some(Hold::Administrator | Hold::OnArrival) => {
                format!("held by an administrator, {place}")
            }
            None if is_reprint => format!("queued to print again, {place}"),
            None => format!("now queued {place}"),
        };
        self.add_event(number, text);
    }

    fn note_end(&mut self, retirement: &Retirement) {
        let Retirement { request, progress, plan, verdict, remarks, .. } = retirement;
        let Phase::Ended(outcome) = progress.phase else { return };
        let totals = self.totals.entry(request.settings.destination.clone()).or_default();
        totals.add(outcome, request.size());
        let minute = self.minutes.back_mut().filter(|_| outcome == Outcome::Printed);
        minute.into_iter().for_each(|minute| minute.printed += 1);

        let (request, progress, number) = (request.clone(), progress.clone(), request.id.number);
        let end =
            End { at: self.now, request, progress, chain: plan.as_ref().map(listing::chain_of) };
        let text = format!("it {verdict}\n{remarks}").trim_end().to_owned();
        self.add_event(number, text).end = Some(end.into());
        self.ended.push_back(number);
        if self.ended.len() > MOST_ENDED {
            self.ended.pop_front().inspect(|oldest| drop(self.notes.remove(oldest)));
        }
    }

    pub fn minutes(&self) -> Vec<Minute> {
        self.minutes.iter().copied().collect()
    }

    pub fn totals(&self, destination: &Name) -> Option<Totals> {
        self.totals.get(destination).copied()
    }

    /// Newest first.
    fn ends(&self) -> impl Iterator<Item = &End> {
        self.ended.iter().rev().filter_map(|number| self.notes.get(number)?.end.as_deref())
    }

    pub fn add_times(&self, job: &mut RequestStatus) {
        if let Some(notes) = self.notes.get(&job.id.number) {
            (job.started, job.ended) = (notes.started, notes.end.as_ref().map(|end| end.at));
        }
    }

    pub fn finished(&self, query: &JobQuery, viewer: &Owner) -> Page<RequestStatus> {
        let mut scratch = Vec::new();
        let ends =
            self.ends().filter(|end| listing::matches(query, &end.request, viewer, &mut scratch));
        query.window.cut(ends, |end| Some(past_job_status(&end.request, &end.progress, viewer)))
    }

    pub fn details(&self, queue: &Queue, key: &JobKey, viewer: &Owner) -> Option<JobDetails> {
        let number = queue.number_of(key).or_else(|| {
            let JobKey::Sender(system, given) = key else { return None };
            let is_it = |request: &&Request| {
                request.sender_number == Some(*given)
                    && request.owner.user.system.as_ref() == Some(system)
            };
            self.ends().map(|end| &*end.request).find(is_it).map(|request| request.id.number)
        })?;
        let (known, notes) = (queue.job_details(number, viewer), self.notes.get(&number));
        let mut details = match notes.and_then(|notes| notes.end.as_ref()) {
            None => known?,
            Some(end) => JobDetails {
                job: past_job_status(&end.request, &end.progress, viewer),
                ahead: None,
                has_first_sheet: known.as_ref().is_some_and(|it| it.has_first_sheet),
                kept_until: known.and_then(|details| details.kept_until),
                chain: end.chain.clone(),
                events: Vec::new(),
            },
        };
        self.add_times(&mut details.job);
        match details.job.is_open_to_viewer() {
            true => details.events = notes.map(|notes| notes.events.clone()).unwrap_or_default(),
            false => details.chain = None,
        }
        Some(details)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quiet_minute_has_the_backlog_of_the_last_event() {
        let mut activity = Activity::default();
        for (backlog, second) in [(9, 60_000), (4, 60_030), (1, 60_185)] {
            activity.note(&[], backlog, Epoch(second));
        }
        let backlogs: Vec<_> = activity.minutes().iter().map(|minute| minute.backlog).collect();
        assert_eq!(backlogs, [9, 4, 4, 4]);
        activity.note(&[], 0, Epoch(90_000));
        assert_eq!(activity.minutes(), [Minute { printed: 0, backlog: 1 }; MINUTES]);
    }

    #[test]
    fn endless_retries_are_counted_and_a_history_stays_short() {
        let (mut activity, number) = (Activity::default(), RequestNumber(1));
        for text in ["sending", "fault"].repeat(500) {
            activity.add_event(number, text.into());
        }
        let times: Vec<_> = activity.notes[&number].events.iter().map(|it| it.times).collect();
        assert_eq!(times, [500, 500]);
        (0..500).for_each(|serial| _ = activity.add_event(number, serial.to_string()));
        assert_eq!(activity.notes[&number].events.len(), MOST_EVENTS);
    }
}
