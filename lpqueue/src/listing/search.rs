//! The jobs as the operator's page and IPP show them: a page at a time, and searched in slices.

use std::io::Write;
use std::ops::Bound::{Excluded, Unbounded};

use super::slices::SLICE;
use liblp::Text;
use liblp::name::RequestNumber;
use liblp::progress::Phase;
use liblp::request::{Owner, Request};
use liblp::status::RequestStatus;
use liblp::view::{Chain, JobDetails, JobKey, JobQuery, JobSet, Page};

use super::slices::QueueAccess;
use crate::Queue;
use crate::fit::Plan;
use crate::job::Rank;
use crate::requests::may_touch;
use crate::view::past_job_status;

/// How far a search has come.
struct Scan {
    after: Rank,
    matches: usize,
    page: Page<RequestStatus>,
}

impl Default for Scan {
    fn default() -> Self {
        let page = Page { rows: Vec::new(), total: None, has_more: false };
        Self { after: Rank::FIRST, matches: 0, page }
    }
}

/// Whether a search finds this request. `scratch` spares an allocation for each job.
pub fn matches(query: &JobQuery, request: &Request, viewer: &Owner, scratch: &mut Vec<u8>) -> bool {
    let (user, settings) = (&request.owner.user, &request.settings);
    let mut has_words = || {
        scratch.clear();
        let _ = write!(scratch, "{}-{}", request.id.prefix, request.id.number);
        let system = user.system.as_ref().map_or(&[][..], Text::as_bytes);
        let file = request.documents.first().map_or(&[][..], |first| first.name.as_bytes());
        let destination = settings.destination.as_bytes();
        let fields =
            [scratch, user.login.as_ref(), system, destination, settings.title.as_ref(), file];
        query.search.matches(if may_touch(viewer, request) { &fields } else { &fields[..4] })
    };
    query.destination.as_ref().is_none_or(|wanted| *wanted == settings.destination)
        && query.user.as_ref().is_none_or(|wanted| wanted == user)
        && (query.search.is_empty() || has_words())
}

pub fn chain_of(plan: &Plan) -> Chain {
    let shown =
        |pipeline: &Option<Vec<u8>>| pipeline.as_ref().map(|it| Text::cleaned(it, usize::MAX));
    Chain {
        content_type: plan.content_type.clone(),
        slow_filter: shown(&plan.chain.slow),
        fast_filter: shown(&plan.chain.fast),
        output_type: plan.chain.output_type.clone(),
    }
}

/// Among the jobs that are in the queue.
pub fn find_jobs(
    access: &impl QueueAccess,
    query: &JobQuery,
    viewer: &Owner,
) -> Page<RequestStatus> {
    let mut scan = Scan::default();
    while !access.read(|queue| queue.scan(query, viewer, &mut scan)) {
        access.let_others_in();
    }
    scan.page
}

impl Queue {
    pub(super) fn live_job(&self, number: RequestNumber, viewer: &Owner) -> Option<RequestStatus> {
        self.jobs.get(&number).map(|job| self.job_status(job, viewer))
    }

    fn numbers_in(
        &self,
        query: &JobQuery,
        after: Rank,
    ) -> Box<dyn Iterator<Item = RequestNumber> + '_> {
        let later = (Excluded(after.number), Unbounded);
        match (query.set, &query.destination) {
            (JobSet::Finished, _) => Box::new(std::iter::empty()),
            (JobSet::Stuck, _) => Box::new(self.index.stuck.range(later).copied()),
            (JobSet::Queued, None) => Box::new(self.index.all.range(later).copied()),
            (JobSet::Queued, Some(destination)) => {
                let ranks = self.by_destination.get(destination).into_iter();
                let ranks = ranks.flat_map(move |all| all.range((Excluded(after), Unbounded)));
                Box::new(ranks.map(|rank| rank.number))
            }
        }
    }

    /// Takes a search one slice further, and returns whether it is over.
    fn scan(&self, query: &JobQuery, viewer: &Owner, scan: &mut Scan) -> bool {
        let (window, mut numbers) = (query.window, self.numbers_in(query, scan.after));
        let end = window.skip.saturating_add(window.take);
        let is_unfiltered = query.search.is_empty() && query.user.is_none();
        if is_unfiltered && query.set == JobSet::Queued && window.take <= SLICE {
            let of = |name| self.by_destination.get(name).map_or(0, |ranks| ranks.len());
            let total = query.destination.as_ref().map_or(self.backlog(), of);
            let rows = numbers.skip(window.skip).take(window.take);
            let rows = rows.filter_map(|number| self.live_job(number, viewer)).collect();
            scan.page = Page { rows, total: Some(total), has_more: total > end };
            return true;
        }
        let mut scratch = Vec::new();
        for _ in 0..SLICE {
            let Some(job) = numbers.next().and_then(|number| self.jobs.get(&number)) else {
                scan.page.total = Some(scan.matches);
                return true;
            };
            scan.after = job.rank();
            if !matches(query, &job.request, viewer, &mut scratch) {
                continue;
            }
            if scan.matches == end {
                scan.page.has_more = true;
                return true;
            }
            if scan.matches >= window.skip {
                scan.page.rows.extend(self.live_job(job.request.id.number, viewer));
            }
            scan.matches += 1;
        }
        false
    }

    /// A sender's number is found only while the job is in the queue.
    pub fn number_of(&self, key: &JobKey) -> Option<RequestNumber> {
        let (system, given) = match key {
            JobKey::Number(number) => return Some(*number),
            JobKey::Sender(system, given) => (system, *given),
        };
        let all = (given, RequestNumber(0))..=(given, RequestNumber(u64::MAX));
        let mut numbers = self.index.by_sender_number.range(all).map(|(_, number)| *number);
        numbers.find(|number| {
            let job = self.jobs.get(number);
            job.is_some_and(|job| job.request.owner.user.system.as_ref() == Some(system))
        })
    }

    /// Of a job that is queued or kept, without its events.
    pub fn job_details(&self, number: RequestNumber, viewer: &Owner) -> Option<JobDetails> {
        let has_first_sheet = self.preview_order(number, viewer).is_some();
        let Some(job) = self.jobs.get(&number) else {
            let (request, progress) = self.kept.get(&number)?;
            let Phase::Kept(_, until) = progress.phase else { return None };
            let (job, kept_until) = (past_job_status(request, progress, viewer), Some(until));
            return Some(JobDetails {
                job,
                ahead: None,
                kept_until,
                chain: None,
                has_first_sheet,
                events: Vec::new(),
            });
        };
        let entry = job.printer.as_ref().and_then(|name| self.catalogue.printers.get(name));
        let entry = entry.filter(|_| may_touch(viewer, &job.request));
        let plan = entry.and_then(|entry| self.catalogue.plan(&job.request, entry).ok());
        let lane = job.lane.map(|lane| self.lanes.get(lane));
        Some(JobDetails {
            job: self.live_job(number, viewer)?,
            ahead: lane.map(|lane| lane.jobs.range(..job.rank()).count()),
            kept_until: None,
            chain: plan.as_ref().map(chain_of),
            has_first_sheet,
            events: Vec::new(),
        })
    }
}

#[cfg(test)]
mod tests {
    use liblp::request::Choices;
    use liblp::view::{Search, Window};

    use super::*;
    use crate::tests::{Bench, name, root};

    #[test]
    fn a_search_goes_on_where_it_stopped_though_that_job_has_left() {
        let mut bench = Bench::new();
        (bench.queue.limits.jobs_per_queue, bench.queue.limits.jobs_per_user) = (9999, 9999);
        bench.add_printer("p", "/dev/null", |_| ());
        let mut submit = |serial: usize| {
            let title = (serial % SLICE < 2).then(|| "wanted".parse().unwrap());
            bench.submit("p", Choices { title, ..Choices::default() })
        };
        let ids: Vec<_> = (1..=SLICE * 2 + 5).map(&mut submit).collect();
        for (destination, expected) in
            [(None, &[2000, 2001, 4000, 4001][..]), (Some(name("p")), &[2001, 4000, 4001])]
        {
            let (search, window) = (Search::new("wanted"), Window { skip: 1, take: 10 });
            let query = JobQuery { set: JobSet::Queued, destination, user: None, search, window };
            let mut scan = Scan::default();
            while !bench.queue.scan(&query, &root(), &mut scan) {
                let _ = bench.queue.cancel(&ids[SLICE - 1], &root());
                bench.settle();
            }
            let found: Vec<_> = scan.page.rows.iter().map(|job| job.id.number.0).collect();
            assert_eq!((&found[..], scan.page.total), (expected, Some(expected.len() + 1)));
        }
    }
}
