//! Puts waiting jobs in line, and starts them on free printers and in the filter pool.

use std::collections::BTreeSet;
use std::sync::Arc;

use liblp::device::Endpoint;
use liblp::name::RequestNumber;
use liblp::progress::{Phase, Progress};
use liblp::request::{Hold, Request};
use liblp::{Name, Problem, Text};

use super::fit::Checks;
use super::lanes::Lane;
use crate::Queue;
use crate::action::{Action, FilterOrder, Message, PrintOrder, SpoolChange};
use crate::job::{Rank, Stage};
use crate::printer::PrinterEntry;

/// A device, which one job at a time has, whichever queue it came from.
#[derive(Default)]
pub(crate) struct Line {
    pub user: Option<RequestNumber>,
    /// Printers with the job they would start. Entries are checked when their turn comes.
    waiting: BTreeSet<(Rank, Name)>,
}

/// Such a hold ends by itself, as when a mistake in the printer's file is corrected.
fn lacked_only_its_destination(request: &Request) -> bool {
    let Some(Hold::Stranded(reason)) = &request.hold else { return false };
    reason
        .as_bytes()
        .starts_with(Problem::unknown_destination(&request.settings.destination).cause.as_bytes())
}

pub(crate) fn line_of(entry: &PrinterEntry) -> Option<&Endpoint> {
    let device = &entry.setup.printer.device;
    (!device.is_null()).then(|| device.endpoint())
}

impl Queue {
    /// Takes a job out of line. It must be, before its rank changes.
    pub(crate) fn withdraw(&mut self, number: RequestNumber) {
        let Some(job) = self.jobs.get_mut(&number) else { return };
        let rank = job.rank();
        self.to_filter.remove(number);
        if let Some(lane) = job.lane.take() {
            self.leave_lane(rank, lane);
        }
    }

    /// Works out afresh where a waiting job can print, and puts it in line unless it is held.
    pub(crate) fn place(&mut self, number: RequestNumber) {
        self.withdraw(number);
        let Some(job) =
            self.jobs.get_mut(&number).filter(|job| matches!(job.stage, Stage::Waiting))
        else {
            return;
        };
        let route = self.catalogue.route(&job.request, Checks::Queued);
        if route.is_ok() && lacked_only_its_destination(&job.request) {
            job.request = Arc::new(Request { hold: None, ..(*job.request).clone() });
            self.index.note_hold(job);
            self.actions.push(Action::Store(SpoolChange::Request(job.request.clone())));
        }
        job.printer = route.as_ref().ok().map(|route| route.printer.clone());
        job.needs = route.as_ref().ok().and_then(|route| route.plan.slow_filter());
        let wanted = job.needs.as_ref().filter(|_| !job.is_held()).map(|needs| &needs.pipeline);
        if job.filtering.is_some() && job.filtering.as_ref() != wanted {
            self.actions.push(Action::Stop(number));
        }
        match route {
            _ if job.is_held() || job.cancelled_by.is_some() => {}
            Err(problem) => self.strand(number, &problem),
            Ok(route) => {
                if job.awaits_filter() {
                    self.to_filter.add(job);
                }
                let rank = job.rank();
                let lane = self.enter_lane(rank, route.needs);
                self.jobs.entry(number).and_modify(|job| job.lane = Some(lane));
            }
        }
    }

    /// Holds a job that can no longer print, and tells its owner.
    fn strand(&mut self, number: RequestNumber, problem: &Problem) {
        self.strand_with_alert(number, problem, None);
    }

    /// Also gives the alert of `printer`.
    pub(crate) fn strand_with_alert(
        &mut self,
        number: RequestNumber,
        problem: &Problem,
        printer: Option<&Name>,
    ) {
        self.withdraw(number);
        let Some(job) = self.jobs.get_mut(&number) else { return };
        let reason = Text::cleaned(problem.to_string(), usize::MAX);
        job.request =
            Arc::new(Request { hold: Some(Hold::Stranded(reason)), ..(*job.request).clone() });
        self.index.note_hold(job);
        let request = job.request.clone();
        let id = &request.id;
        let body = format!(
            "Your request {id} is held, because it can no longer print:\n\n{problem}\n\n\
             Once that is mended, release it with: {}\n",
            request.resume_command()
        );
        self.log(Some(id), format!("held: {problem}"));
        self.actions.push(Action::Store(SpoolChange::Request(request.clone())));
        let message = Message { subject: format!("Status of lp request {id}"), body };
        if let Some(printer) = printer {
            let subject = format!("Request {id} is held on printer {printer}");
            self.alert_once(
                printer,
                Message { subject, body: message.body.replacen("Your r", "R", 1) },
            );
        }
        self.actions.push(Action::Notify(request, message));
    }

    /// The lanes whose jobs the printer has the stock for.
    pub(crate) fn open_lanes(&self, entry: &PrinterEntry) -> impl Iterator<Item = &Lane> {
        entry.lanes.iter().map(|&id| self.lanes.get(id)).filter(|lane| {
            !lane.needs.is_stopped
                && lane.needs.is_alignment == entry.is_reserved
                && (entry.is_reserved || entry.has_stock(&lane.needs))
        })
    }

    /// The job that a printer would start now. A job that waits for its filter holds back the
    /// jobs of its own priority, and no others.
    fn head(&self, entry: &PrinterEntry) -> Option<Rank> {
        self.first_in_line(entry).filter(|rank| !self.awaits_replanning(*rank))
    }

    fn first_in_line(&self, entry: &PrinterEntry) -> Option<Rank> {
        if !entry.can_start() {
            return None;
        }
        let open_lanes = || self.open_lanes(entry);
        let trial = entry.blockage.trial.and_then(|number| self.jobs.get(&number));
        let trial = trial.filter(|job| !job.awaits_filter()).map(|job| job.rank());
        if trial.is_some_and(|rank| open_lanes().any(|lane| lane.jobs.contains(&rank))) {
            return trial;
        }
        let mut from = Rank::FIRST;
        loop {
            let first = *open_lanes().filter_map(|lane| lane.jobs.range(from..).next()).min()?;
            if !self.jobs[&first.number].awaits_filter() {
                return Some(first);
            }
            from = first.next_level();
        }
    }

    pub(crate) fn dispatch(&mut self) {
        loop {
            // Every printer has its say before a shared device is given away.
            if let Some(printer) = self.printers_to_review.pop_front() {
                self.review_printer(printer);
            } else if let Some(endpoint) = self.lines_to_review.pop_front() {
                self.review_line(&endpoint);
            } else {
                break;
            }
        }
        while self.filters_running < self.limits.parallel_filters
            && let Some(number) = self.to_filter.take_next()
        {
            self.start_filter(number);
        }
    }

    fn review_printer(&mut self, printer: Name) {
        let Some(entry) = self.catalogue.printers.get(&printer) else { return };
        let Some(rank) = self.head(entry) else { return };
        let endpoint = entry.setup.printer.device.endpoint().clone();
        self.lines.entry(endpoint.clone()).or_default().waiting.insert((rank.by_age(), printer));
        self.lines_to_review.push_back(endpoint);
    }

    fn review_line(&mut self, endpoint: &Endpoint) {
        while let Some(line) = self.lines.get_mut(endpoint).filter(|line| line.user.is_none()) {
            let Some((rank, printer)) = line.waiting.pop_first() else {
                self.lines.remove(endpoint);
                return;
            };
            let is_current = self.catalogue.printers.get(&printer).is_some_and(|entry| {
                entry.setup.printer.device.endpoint() == endpoint
                    && self.head(entry).map(Rank::by_age) == Some(rank)
            });
            if is_current {
                self.start_printing(rank.number, &printer);
                // The start may have changed what other printers want, so they are heard first.
                self.lines_to_review.push_back(endpoint.clone());
                return;
            }
        }
    }

    fn start_printing(&mut self, number: RequestNumber, printer: &Name) {
        let (Some(job), Some(entry)) =
            (self.jobs.get_mut(&number), self.catalogue.printers.get(printer))
        else {
            return;
        };
        let plan = match self.catalogue.plan(&job.request, entry) {
            Ok(plan) => plan,
            Err(problem) => return self.strand(number, &problem),
        };
        job.printer = Some(printer.clone());
        job.needs = plan.slow_filter();
        if job.awaits_filter() {
            // It was filtered for another member of its class, or not at all.
            self.to_filter.add(job);
            self.printers_to_review.push_back(printer.clone());
            return;
        }
        let line = line_of(entry).cloned();
        if let Some(endpoint) = &line {
            self.lines.entry(endpoint.clone()).or_default().user = Some(number);
        }
        job.stage = Stage::Printing { line };
        job.progress.printer = Some(printer.clone());
        job.progress.was_filtered = job.needs.is_some();
        let progress = Progress { phase: Phase::Sending, ..job.progress.clone() };
        let order =
            PrintOrder { request: job.request.clone(), setup: entry.setup.clone(), plan, progress };
        self.actions.push(Action::Print(Box::new(order)));
        if let Some(entry) = self.catalogue.printers.get_mut(printer) {
            entry.printing.push(number);
            entry.fault.iter_mut().for_each(|fault| fault.begin_try());
        }
        self.withdraw(number);
        self.begin_backend_run(number, printer);
    }

    fn start_filter(&mut self, number: RequestNumber) {
        let Some(job) = self.jobs.get_mut(&number).filter(|job| job.filtering.is_none()) else {
            return;
        };
        let Some(needs) = job.needs.clone() else { return };
        job.filtering = Some(needs.pipeline.clone());
        job.filtered_by = None;
        self.filters_running += 1;
        self.actions.push(Action::Filter(FilterOrder::new(&job.request, needs)));
    }

    pub(crate) fn refilter(&mut self, number: RequestNumber) {
        if let Some(job) =
            self.jobs.get(&number).filter(|job| job.lane.is_some() && job.awaits_filter())
        {
            self.to_filter.add(job);
        }
    }
}
