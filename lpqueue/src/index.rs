//! Indexes that let a page or a scrape find its few jobs without going through all of them.

use std::collections::{BTreeSet, HashMap};

use liblp::Name;
use liblp::name::RequestNumber;
use liblp::request::Hold;
use liblp::time::Epoch;

use crate::job::{Job, Rank};

/// Numbers rise with age, so each set of them starts with its oldest.
#[derive(Default)]
pub(crate) struct JobIndex {
    pub all: BTreeSet<RequestNumber>,
    pub by_rank: BTreeSet<Rank>,
    pub by_destination: HashMap<Name, BTreeSet<RequestNumber>>,
    /// Held by the service, and not by a person.
    pub stuck: BTreeSet<RequestNumber>,
    pub by_sender_number: BTreeSet<(u32, RequestNumber)>,
    pub held_until: BTreeSet<(Epoch, RequestNumber)>,
}

impl JobIndex {
    pub fn add(&mut self, job: &Job) {
        let (request, number) = (&job.request, job.request.id.number);
        self.all.insert(number);
        self.by_rank.insert(job.rank());
        self.by_destination.entry(request.settings.destination.clone()).or_default().insert(number);
        self.by_sender_number.extend(request.sender_number.map(|given| (given, number)));
        if let Some(Hold::Until(end)) = request.hold {
            self.held_until.insert((end, number));
        }
        self.note_hold(job);
    }

    pub fn note_hold(&mut self, job: &Job) {
        if job.progress.held.is_some() || matches!(job.request.hold, Some(Hold::Stranded(_))) {
            self.stuck.insert(job.request.id.number);
        } else {
            self.stuck.remove(&job.request.id.number);
        }
    }

    pub fn remove(&mut self, job: &Job) {
        let (request, number) = (&job.request, job.request.id.number);
        self.all.remove(&number);
        self.by_rank.remove(&job.rank());
        self.stuck.remove(&number);
        if let Some(Hold::Until(end)) = request.hold {
            self.held_until.remove(&(end, number));
        }
        request.sender_number.inspect(|given| _ = self.by_sender_number.remove(&(*given, number)));
        let destination = &request.settings.destination;
        let numbers = self.by_destination.get_mut(destination);
        if numbers.is_some_and(|numbers| numbers.remove(&number) && numbers.is_empty()) {
            self.by_destination.remove(destination);
        }
    }
}
