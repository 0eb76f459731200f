//! The way in for every front door: receive the data, admit the request, make it durable.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use liblp::name::RequestNumber;
use liblp::problem::ProblemKind;
use liblp::protocol::{Accepted, Ending};
use liblp::request::{Document, Request};
use liblp::{Problem, RequestId, Result, Text};
use lpfilter::detect::{Data, detect, recognise};
use lpqueue::listing::QueueAccess;
use lpqueue::{Draft, event};
use lpspool::requests::StagedFile;

use crate::aix::Monitors;
use crate::batch::Batcher;
use crate::quotas::Quotas;
use crate::service::Service;
use crate::{aix, memberships};

pub const MAX_DOCUMENTS: usize = 1000;
/// Files past this many are synced one by one, so that a request takes little of the journal.
const MOST_JOURNALED_DOCUMENTS: usize = 8;
const MAX_DOCUMENT_NAME_LENGTH: usize = 255;

/// A request, its files, and who waits to hear that they are stored.
type Unstored = (Arc<Request>, Vec<StagedFile>, Sender<Result<()>>);

/// Takes in requests, whichever door they come through.
pub struct Intake {
    service: &'static Service,
    monitors: &'static Monitors,
    pub quotas: &'static Quotas,
    commits: Batcher<Commit>,
    unanswered: AtomicUsize,
}

/// Keeps the scheduler from exiting until a sender has been told that its request is stored.
pub struct OwedAnswer(&'static Intake);

impl Drop for OwedAnswer {
    fn drop(&mut self) {
        self.0.unanswered.fetch_sub(1, Ordering::SeqCst);
    }
}

impl Intake {
    pub fn new(
        service: &'static Service,
        monitors: &'static Monitors,
        quotas: &'static Quotas,
    ) -> Self {
        Self { service, monitors, quotas, commits: Batcher::default(), unanswered: 0.into() }
    }

    /// The checks that can be made before the data has come.
    pub fn screen(&self, draft: &Draft) -> Result<()> {
        memberships::learn(self.service, [&draft.owner.user]);
        let destination = self.service.read(|queue| queue.screen(draft))?;
        self.quotas.check(&destination, &draft.owner.user)
    }

    /// [`Self::screen`], and gives the request its id ahead of its data.
    pub fn reserve_id(&self, draft: Draft) -> Result<RequestId> {
        self.screen(&draft)?;
        let (done, committed) = mpsc::channel();
        let (id, place) = self.service.with(|state| {
            let id = state.handle(event::ReserveId(draft))?;
            let place = self.commits.add(Commit { work: Work::Reserve(id.number), done });
            Ok::<_, Problem>((id, place))
        })?;
        self.commits.await_done(place, |batch| self.commit_batch(batch));
        committed.recv().unwrap_or_else(|_| Err(Problem::no_scheduler())).map(|()| id)
    }

    pub fn upload(&'static self) -> Upload {
        Upload::new(self)
    }

    pub fn owe_answer(&'static self) -> OwedAnswer {
        self.unanswered.fetch_add(1, Ordering::SeqCst);
        OwedAnswer(self)
    }

    pub fn flush(&self) {
        self.commits.flush();
    }

    /// Lets requests that are stored get their ids before the scheduler exits.
    pub fn await_answers(&self) {
        let deadline = Instant::now() + Duration::from_secs(1);
        while self.unanswered.load(Ordering::SeqCst) > 0 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Reserved numbers go last, so that the journal's mark passes no request that is not stored.
    fn commit_batch(&self, batch: Vec<Commit>) {
        let (mut requests, mut reserved) = (Vec::new(), Vec::new());
        for Commit { work, done } in batch {
            match work {
                Work::Store(request, files) => requests.push((request, files, done)),
                Work::Reserve(number) => reserved.push((number, done)),
            }
        }
        if !requests.is_empty() {
            self.store(requests);
        }
        if let Some((highest, _)) = reserved.last() {
            let result = self.service.spool.reserve(*highest);
            reserved.iter().for_each(|(_, done)| drop(done.send(result.clone())));
        }
    }

    fn store(&self, mut batch: Vec<Unstored>) {
        let service = self.service;
        let mut work: Vec<_> = batch
            .iter_mut()
            .map(|(request, files, _)| (&**request, std::mem::take(files)))
            .collect();
        let results = service.spool.commit(&mut work);
        drop(work);
        for ((request, ..), result) in batch.iter().zip(&results) {
            match result {
                Ok(()) => {
                    self.monitors.note(&service.paths, request);
                    tracing::info!(request = %request.id, user = %request.owner.user.login, size = request.size(), "accepted")
                }
                Err(problem) => tracing::error!(request = %request.id, "refused: {problem}"),
            }
        }
        service.with(|state| {
            for ((request, ..), result) in batch.iter().zip(&results) {
                state.handle(event::Stored(request.id.number, result.is_ok()));
                if result.is_err() {
                    state.take_watchers(request.id.number);
                }
            }
        });
        batch.into_iter().zip(results).for_each(|((.., done), result)| drop(done.send(result)));
    }
}

fn too_many_documents() -> Problem {
    let cause = format!("The request has more than the limit of {MAX_DOCUMENTS} files.");
    Problem::new(cause, "Submit them as several requests.").of_kind(ProblemKind::TooLarge)
}

/// The data of a request that is coming in. Dropping it leaves nothing behind.
pub struct Upload {
    intake: &'static Intake,
    names: Vec<Text>,
    files: Vec<StagedFile>,
    size: u64,
}

struct Commit {
    work: Work,
    done: Sender<Result<()>>,
}

enum Work {
    Store(Arc<Request>, Vec<StagedFile>),
    Reserve(RequestNumber),
}

impl Upload {
    fn new(intake: &'static Intake) -> Self {
        Self { intake, names: Vec::new(), files: Vec::new(), size: 0 }
    }

    fn check_size(&self, coming: u64) -> Result<()> {
        let limit = self.intake.service.settings.limits.job_size.0;
        if self.size.saturating_add(coming) <= limit {
            return Ok(());
        }
        Err(Problem::new(
            format!("The request is larger than the limit of {limit} bytes."),
            "Split it, or raise job_size in lpsched.toml.",
        )
        .of_kind(ProblemKind::TooLarge))
    }

    /// Starts the next document. Its size is only a hint, for refusing early.
    pub fn begin(&mut self, document: &Document) -> Result<()> {
        if self.files.len() == MAX_DOCUMENTS {
            return Err(too_many_documents());
        }
        self.end_document()?;
        self.check_size(document.size)?;
        self.intake.service.spool.check_room(document.size)?;
        self.files.push(StagedFile::default());
        self.names.push(Text::cleaned(&document.name, MAX_DOCUMENT_NAME_LENGTH));
        Ok(())
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.check_size(bytes.len() as u64)?;
        self.size += bytes.len() as u64;
        self.files.last_mut().map_or(Ok(()), |file| file.append(bytes, &self.intake.service.spool))
    }

    /// [`Self::append`] from a pipe, once the document is larger than any that is journaled.
    pub fn append_from(&mut self, pipe: &File, length: u64) -> Result<()> {
        self.check_size(length)?;
        self.size += length;
        let spool = &self.intake.service.spool;
        self.files.last_mut().map_or(Ok(()), |file| file.append_from(pipe, length, spool))
    }

    /// For a front door that learns only later which files make up a request. `documents` are
    /// places among ours, which may repeat, with names; the files at `spent` are no longer ours.
    pub fn extract(&mut self, documents: &[(usize, Text)], spent: &[usize]) -> Result<Self> {
        self.end_document()?;
        if documents.len() > MAX_DOCUMENTS {
            return Err(too_many_documents());
        }
        let mut files: Vec<_> = self.files.drain(..).map(Some).collect();
        let (mut request, spool) = (Self::new(self.intake), &self.intake.service.spool);
        for (index, (place, name)) in documents.iter().enumerate() {
            let is_wanted_again = documents[index + 1..].iter().any(|(later, _)| later == place);
            let original = files.get_mut(*place).ok_or_else(Problem::no_input)?;
            let size = original.as_ref().map_or(0, |file| file.size);
            request.check_size(size)?;
            request.size += size;
            request.files.extend(match original {
                Some(file) if is_wanted_again => Some(file.duplicate(spool)?),
                _ => original.take(),
            });
            request.names.push(Text::cleaned(name, MAX_DOCUMENT_NAME_LENGTH));
        }
        let left = files.into_iter().enumerate().filter(|(place, _)| !spent.contains(place));
        self.files = left.filter_map(|(_, file)| file).collect();
        self.names = vec![Text::default(); self.files.len()];
        self.size = self.files.iter().map(|file| file.size).sum();
        Ok(request)
    }

    fn end_document(&mut self) -> Result<()> {
        let journaled = self.files.iter().filter(|file| !file.is_synced()).count();
        let sync = journaled > MOST_JOURNALED_DOCUMENTS;
        self.files.last_mut().map_or(Ok(()), |file| file.finish(sync, &self.intake.service.spool))
    }

    /// Returns once the request would survive a power cut. The receiver hears of its end.
    pub fn submit(
        mut self,
        mut draft: Draft,
        watch: bool,
    ) -> Result<(Accepted, Option<Receiver<Ending>>)> {
        if self.files.is_empty() {
            return Err(Problem::no_input());
        }
        self.end_document()?;
        let documents = self.names.into_iter().zip(&self.files);
        draft.documents =
            documents.map(|(name, file)| Document { name, size: file.size }).collect();
        draft.detected_type = detect(self.files.iter().map(|file| file.head()));
        // The lists may have changed while the data came.
        memberships::learn(self.intake.service, [&draft.owner.user]);
        let heads = self.files.iter().map(|file| file.head());
        aix::virtual_printers::check_flags(self.intake.service, &draft, heads)?;
        let missing_font =
            missing_font(self.intake.service, &draft, self.files.iter().map(|file| file.head()))?;
        let (intake, mut files, (done, committed)) = (self.intake, self.files, mpsc::channel());
        let (request, mut warnings, ending, place) = intake.service.with(|state| {
            let (request, warnings) = state.handle(event::Admit(draft))?;
            let ending = watch.then(|| state.watch(request.id.number));
            // Taken only now, so that a refused request's files are not removed under the lock.
            let files = std::mem::take(&mut files);
            // Under the lock, so that requests are stored in the order of their numbers.
            let place =
                intake.commits.add(Commit { work: Work::Store(request.clone(), files), done });
            Ok::<_, Problem>((request, warnings, ending, place))
        })?;
        tracing::debug!(request = %request.id, files = request.documents.len(), options = ?request.settings.options, "admitted");
        intake.commits.await_done(place, |batch| intake.commit_batch(batch));
        committed.recv().unwrap_or_else(|_| Err(Problem::no_scheduler()))?;
        let (destination, kibibytes) =
            (&request.settings.destination, request.size().div_ceil(1024));
        intake.quotas.charge(destination, &request.owner.user, kibibytes, 0);
        warnings.extend(missing_font);
        Ok((Accepted { id: request.id.clone(), warnings }, ending))
    }
}

/// A warning of letters that the renderer will find no font for. Under `-o strict` it refuses.
pub fn missing_font<'a>(
    service: &Service,
    draft: &Draft,
    heads: impl Iterator<Item = &'a [u8]>,
) -> Result<Option<Problem>> {
    let mut texts =
        heads.filter(|head| !head.is_ascii() && recognise(head) == Data::Text).take(8).peekable();
    let needs_fonts = |queue: &lpqueue::Queue| {
        let (_, printer, plan, _) = queue.preview(draft).ok()?;
        let setup = &queue.catalogue().printers.get(&printer)?.setup;
        let has_its_own = setup.language()?.is_dot_matrix() && !setup.own_words(None).is_empty();
        (plan.chain.is_rendered && !has_its_own).then(|| plan.ticket.is_strict())
    };
    let Some(is_strict) = texts.peek().and_then(|_| service.read(needs_fonts)) else {
        return Ok(None);
    };
    match texts.find_map(lprender::check_fonts) {
        Some(problem) if is_strict => Err(problem),
        warning => Ok(warning),
    }
}
