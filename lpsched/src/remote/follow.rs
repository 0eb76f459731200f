//! Lists and cancels jobs that an LPD server has taken over. Every question has a deadline.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use liblp::device::{Endpoint, RemoteQueue};
use liblp::problem::describe;
use liblp::protocol::{Cancel, ListSent, RemoteStatus, Selection, SentRequests, Warnings};
use liblp::remote::LpdSettings;
use liblp::status::{RequestState, RequestStatus};
use liblp::workers::lock;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpspool::sent::SentJob;
use lpsystem::lpd::{Client, listing};

use super::watch::Hurried;
use crate::control::Session;
use crate::service::Service;

const PATIENCE: Duration = Duration::from_secs(2);
/// How long listings leave a server alone that has kept one waiting.
const SILENCE_MEMORY: Duration = Duration::from_secs(10);
const MOST_QUESTIONS_AT_ONCE: usize = 32;

static SILENT_SINCE: Mutex<BTreeMap<Text, Instant>> = Mutex::new(BTreeMap::new());

/// The LPD queue behind one printer.
struct Server {
    printer: Name,
    device: Text,
    queue: RemoteQueue,
    settings: LpdSettings,
}

/// A job that is on its server, with its status as it is there.
pub struct Found {
    server: Arc<Server>,
    entry: Arc<SentJob>,
    pub status: RequestStatus,
}

impl Server {
    /// Only a directory queue has more than one.
    fn all_of(service: &Service, name: &Name) -> Vec<Self> {
        let setup =
            lock(&service.state).queue.catalogue.printers.get(name).map(|it| it.setup.clone());
        let Some(setup) = setup else { return Vec::new() };
        let devices = match crate::directory::Shared::of(&setup) {
            Some(shared) => shared.devices().collect(),
            None => vec![setup.printer.device.clone()],
        };
        let settings = setup.printer.remote_settings().lpd;
        let servers = devices.iter().filter_map(|device| {
            let Endpoint::Lpd(queue) = device.endpoint().clone() else { return None };
            Some(Self { printer: name.clone(), device: device.as_text().clone(), queue, settings })
        });
        servers.collect()
    }

    fn client<'a>(&'a self, watch: &'a Hurried) -> Client<'a> {
        Client { queue: &self.queue, settings: self.settings, watch }
    }

    fn unreachable(&self, error: &io::Error) -> Problem {
        Problem::new(
            format!(
                "Can't ask {} about the requests of printer \"{}\": {}.",
                self.device,
                self.printer,
                describe(error)
            ),
            "Try again when it is back.",
        )
    }

    fn status(&self, long: bool, selectors: &[Text], watch: &Hurried) -> Result<Vec<u8>> {
        let was_silent =
            lock(&SILENT_SINCE).get(&self.device).is_some_and(|at| at.elapsed() < SILENCE_MEMORY);
        if was_silent {
            return Err(self.unreachable(&io::Error::other("it did not answer a moment ago")));
        }
        let started = Instant::now();
        self.client(watch).status(long, selectors).map_err(|error| {
            if started.elapsed() > PATIENCE * 3 / 4 {
                lock(&SILENT_SINCE).insert(self.device.clone(), Instant::now());
            }
            self.unreachable(&error)
        })
    }

    /// Those of `entries` that are still there. The others leave the sent_jobs.
    fn find(self: &Arc<Self>, entries: &[Arc<SentJob>], watch: &Hurried) -> Result<Vec<Found>> {
        let listed = listing::parse(&self.status(true, &[], watch)?);
        let (mut found, mut gone) = (Vec::new(), Vec::new());
        for entry in entries {
            let login = lpsystem::plain::word(entry.status.user.login.as_bytes()).to_string();
            let is_it =
                |job: &listing::Listed| job.login == login && entry.numbers.contains(&job.number);
            let Some(place) = listed.iter().position(is_it) else {
                gone.push(entry.clone());
                continue;
            };
            let mut status = RequestStatus { position: place + 1, ..entry.status.clone() };
            if listed[place].is_active {
                status.state = RequestState::Printing;
            }
            if let Some(detail) = &mut status.detail {
                detail.server_number = Some(listed[place].number);
                detail.waits_because =
                    Some(format!("{} has it as job {}", self.device, listed[place].number));
            }
            found.push(Found { server: self.clone(), entry: entry.clone(), status });
        }
        // An answer without one job may be a refusal, or come from a server that is starting.
        let is_telling = !listed.is_empty();
        gone.retain(|entry| is_telling || entry.is_older_than(Duration::from_secs(60)));
        watch.0.sent_jobs.forget(&self.printer, &gone);
        Ok(found)
    }
}

/// The printers that can have sent the jobs of a destination. Any other word rules out none.
fn printers_behind(service: &Service, word: &str) -> Vec<Name> {
    let known = {
        let catalogue = &lock(&service.state).queue.catalogue;
        let printer = catalogue.printers.get(word).map(|entry| vec![entry.name().clone()]);
        printer.or_else(|| Some(catalogue.classes.get(word)?.members.clone()))
    };
    known.unwrap_or_else(|| service.sent_jobs.printers())
}

/// Asks only those servers that were sent a job that is `wanted`, many at a time.
pub fn find(
    watch: Hurried,
    destination: &str,
    wanted: &dyn Fn(&SentJob) -> bool,
    warnings: &mut Warnings,
) -> Vec<Found> {
    let service = watch.0;
    let printers = printers_behind(service, destination);
    let questions = printers.iter().flat_map(|printer| {
        let mut entries = service.sent_jobs.entries(printer);
        entries.retain(|entry| wanted(entry));
        let servers =
            if entries.is_empty() { Vec::new() } else { Server::all_of(service, printer) };
        servers.into_iter().filter_map(move |server| {
            let own: Vec<_> =
                entries.iter().filter(|it| it.device == server.device).cloned().collect();
            (!own.is_empty()).then(|| (Arc::new(server), own))
        })
    });
    let questions: Vec<_> = questions.collect();
    let (unasked, answers) = (Mutex::new(questions.iter()), Mutex::new(BTreeMap::new()));
    let next = || lock(&unasked).next();
    let ask = || {
        while let Some((server, entries)) = next() {
            let answer = server.find(entries, &watch);
            lock(&answers).insert((&server.printer, &server.device), answer);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..questions.len().min(MOST_QUESTIONS_AT_ONCE) {
            // With fewer threads it only takes longer.
            let _ = std::thread::Builder::new().spawn_scoped(scope, ask);
        }
        ask();
    });
    let answers = std::mem::take(&mut *lock(&answers)).into_values();
    answers
        .flat_map(|answer| answer.map_err(|problem| warnings.push(problem)).unwrap_or_default())
        .collect()
}

impl Found {
    /// Servers word their answers as they like, so only the listing tells whether it has gone.
    pub fn cancel(&self, service: &'static Service) -> Result<RequestId> {
        let (server, id, watch) =
            (&self.server, &self.status.id, Hurried::within(service, 2 * PATIENCE));
        let numbers: Vec<_> =
            self.entry.numbers.iter().map(|n| Text::cleaned(n.to_string(), 9)).collect();
        let answer = server.client(&watch).remove(&self.status.user.login, &numbers);
        let answer = answer.map_err(|error| server.unreachable(&error))?;
        let entry = std::slice::from_ref(&self.entry);
        // A job that is printing takes a moment to go.
        for pause in [0, 50, 250, 700].map(Duration::from_millis) {
            std::thread::sleep(pause);
            if server.find(entry, &watch)?.is_empty() {
                service.sent_jobs.forget(&server.printer, entry);
                tracing::info!(request = %id, "canceled on {}", server.device);
                return Ok(id.clone());
            }
        }
        Err(Problem::new(
            format!(
                "Request \"{id}\" stays on {}, which says \"{}\".",
                server.device,
                Text::cleaned(answer.trim_ascii(), 200)
            ),
            "Ask that system's administrator.",
        ))
    }
}

pub fn list_sent(session: &mut Session, ListSent(call): ListSent) -> Result<SentRequests> {
    let viewer = &session.caller;
    let operand = if let Selection::Operand(word) = &call.selection {
        word.to_string()
    } else {
        String::new()
    };
    let id = operand.parse::<RequestId>().ok();
    let wanted = |entry: &SentJob| match &call.selection {
        Selection::All => true,
        Selection::Own => entry.status.user == viewer.user,
        Selection::Users(patterns) => {
            patterns.iter().any(|pattern| entry.status.user.matches(pattern))
        }
        Selection::Operand(_) => entry.is_for(&operand) || id.as_ref() == Some(&entry.status.id),
    };
    let mut warnings = Warnings::new();
    let found = find(Hurried::within(session.service, PATIENCE), &operand, &wanted, &mut warnings);
    let shown = |Found { entry, mut status, .. }| {
        status.detail.take_if(|_| !call.detail);
        if let Some(detail) = status.detail.as_mut().filter(|_| !entry.may_be_touched_by(viewer)) {
            (detail.title, detail.documents) = (None, None);
        }
        status
    };
    Ok(SentRequests { requests: found.into_iter().map(shown).collect(), warnings })
}

/// Adds to what `cancel` has done `here` what it does on other machines.
pub fn cancel_sent(
    session: &Session,
    call: &Cancel,
    here: Result<Vec<Result<RequestId>>>,
) -> Result<Vec<Result<RequestId>>> {
    let (service, mut warnings) = (session.service, Warnings::new());
    let watch = Hurried::within(service, PATIENCE);
    let (here, found) = match call {
        Cancel::Operand(_) | Cancel::Request(_)
            if here.as_ref().is_ok_and(|done| done.iter().all(Result::is_ok)) =>
        {
            return here;
        }
        Cancel::Operand(operand) => {
            let operand = operand.to_string();
            let id = operand.parse::<RequestId>().ok();
            let is_named = |status: &RequestStatus| id.as_ref() == Some(&status.id);
            let wanted = |entry: &SentJob| {
                is_named(&entry.status) || entry.status.printer.as_deref() == Some(&operand)
            };
            let mut found = find(watch, &operand, &wanted, &mut warnings);
            found.retain(|job| is_named(&job.status) || job.status.state == RequestState::Printing);
            if found.is_empty() && warnings.is_empty() {
                return here;
            }
            (Vec::new(), found)
        }
        Cancel::Request(id) => {
            match find(watch, "all", &|entry| entry.status.id == *id, &mut warnings) {
                found if found.is_empty() && warnings.is_empty() => return here,
                found => (Vec::new(), found),
            }
        }
        Cancel::Users { users, destinations } => {
            let wanted = |entry: &SentJob| {
                users.iter().any(|user| entry.status.user.matches(user))
                    && (destinations.is_empty()
                        || destinations.iter().any(|name| entry.is_for(name)))
            };
            (here?, find(watch, "all", &wanted, &mut warnings))
        }
    };
    let there = found.iter().map(|job| match job.entry.may_be_touched_by(&session.caller) {
        true => job.cancel(service),
        false => Err(Problem::not_owner(&job.status.id)),
    });
    Ok(here.into_iter().chain(there).chain(warnings.into_iter().map(Err)).collect())
}

pub fn remote_status(session: &mut Session, call: RemoteStatus) -> Result<Option<String>> {
    let watch = Hurried::within(session.service, PATIENCE);
    let selectors: Vec<_> =
        call.selectors.iter().map(|word| lpsystem::plain::word(word.as_bytes())).collect();
    let ask = |server: Server| {
        let answer = liblp::text::printable_lines(&server.status(call.long, &selectors, &watch)?);
        Ok(format!("{}:\n{answer}", server.device))
    };
    let answers: Vec<Result<String>> =
        Server::all_of(session.service, &call.printer).into_iter().map(ask).collect();
    match &answers[..] {
        [] => Ok(None),
        [Err(problem), ..] if answers.iter().all(Result::is_err) => Err(problem.clone()),
        _ => {
            let texts =
                answers.into_iter().map(|it| it.unwrap_or_else(|problem| problem.to_string()));
            Ok(Some(liblp::name::join(texts, "\n")))
        }
    }
}
