//! Lists and cancels jobs that an LPD server has taken over. Every question has a deadline.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::BorrowedFd;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use liblp::device::{Endpoint, RemoteQueue};
use liblp::name::{Keyword, RequestNumber};
use liblp::problem::describe;
use liblp::protocol::{Cancel, RemoteStatus, Selection, SentRequests, Warnings};
use liblp::remote::LpdSettings;
use liblp::request::Owner;
use liblp::status::{RequestState, RequestStatus};
use liblp::workers::lock;
use liblp::{Name, Problem, RequestId, Result, Text};
use lpspool::sent::SentJob;
use lpspool::sent::SentJobs;
use lpsystem::lpd::Client;
use lpsystem::net::{self, Deadline, Watch};

use crate::directory;
use crate::service::Service;

const PATIENCE: Duration = Duration::from_secs(2);
/// How long listings leave a server alone that has kept one waiting.
const SILENCE_MEMORY: Duration = Duration::from_secs(10);
const MOST_QUESTIONS_AT_ONCE: usize = 32;

/// The LPD queue behind one printer.
struct Server {
    printer: Name,
    device: Text,
    queue: RemoteQueue,
    settings: LpdSettings,
}

/// A job that is on its server, with its status as it is there.
struct Found {
    server: Arc<Server>,
    entry: Arc<SentJob>,
    status: RequestStatus,
}

impl Server {
    /// Only a directory queue has more than one.
    fn all_of(service: &Service, name: &Name) -> Vec<Self> {
        let setup =
            service.state().queue().catalogue().printers.get(name).map(|it| it.setup.clone());
        let Some(setup) = setup else { return Vec::new() };
        let devices = match directory::Shared::of(&setup) {
            Some(shared) => shared.devices().collect(),
            None => vec![setup.printer.device.clone()],
        };
        let settings = setup.printer.remote.lpd;
        let servers = devices.iter().filter_map(|device| {
            let Endpoint::Lpd(queue) = device.endpoint().clone() else { return None };
            Some(Self { printer: name.clone(), device: device.as_text().clone(), queue, settings })
        });
        servers.collect()
    }

    fn client<'a>(&'a self, watch: &'a Inquiry) -> Client<'a> {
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

    fn status(&self, long: bool, selectors: &[Text], watch: &Inquiry) -> Result<Vec<u8>> {
        let was_silent = lock(&watch.servers.silent_since)
            .get(&self.device)
            .is_some_and(|at| at.elapsed() < SILENCE_MEMORY);
        if was_silent {
            return Err(self.unreachable(&io::Error::other("it did not answer a moment ago")));
        }
        let started = Instant::now();
        self.client(watch).status(long, selectors).map_err(|error| {
            if started.elapsed() > PATIENCE * 3 / 4 {
                lock(&watch.servers.silent_since).insert(self.device.clone(), Instant::now());
            }
            self.unreachable(&error)
        })
    }

    /// Those of `entries` that are still there. The others leave the sent_jobs.
    fn find(self: &Arc<Self>, entries: &[Arc<SentJob>], watch: &Inquiry) -> Result<Vec<Found>> {
        let listed = lpsystem::lpd::listing::parse(&self.status(true, &[], watch)?);
        let (mut found, mut gone) = (Vec::new(), Vec::new());
        for entry in entries {
            let login = lpsystem::plain::word(entry.user.login.as_bytes()).to_string();
            let is_it = |job: &lpsystem::lpd::listing::Listed| {
                job.login == login && entry.numbers.contains(&job.number)
            };
            let Some(place) = listed.iter().position(is_it) else {
                gone.push(entry.clone());
                continue;
            };
            let Some(mut status) = entry.status() else { continue };
            status.position = place + 1;
            if listed[place].is_active {
                status.state = RequestState::Printing;
            }

            status.detail.server_number = Some(listed[place].number);
            status.detail.waits_because =
                Some(format!("{} has it as job {}", self.device, listed[place].number));

            found.push(Found { server: self.clone(), entry: entry.clone(), status });
        }
        // An answer without one job may be a refusal, or come from a server that is starting.
        let is_telling = !listed.is_empty();
        gone.retain(|entry| is_telling || entry.is_older_than(Duration::from_secs(60)));
        watch.servers.sent_jobs.forget(&self.printer, &gone);
        Ok(found)
    }
}

impl Found {
    /// Servers word their answers as they like, so only the listing tells whether it has gone.
    fn cancel(&self, servers: &LpdServers) -> Result<RequestId> {
        let (server, id, watch) = (&self.server, &self.status.id, servers.within(2 * PATIENCE));
        let numbers: Vec<_> =
            self.entry.numbers.iter().map(|n| Text::cleaned(n.to_string(), 9)).collect();
        let answer = server.client(&watch).remove(&self.status.user.login, &numbers);
        let answer = answer.map_err(|error| server.unreachable(&error))?;
        let entry = std::slice::from_ref(&self.entry);
        // A job that is printing takes a moment to go.
        for pause in [0, 50, 250, 700].map(Duration::from_millis) {
            std::thread::sleep(pause);
            if server.find(entry, &watch)?.is_empty() {
                servers.sent_jobs.forget(&server.printer, entry);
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

/// One question, with the time by which it must be answered.
struct Inquiry<'a> {
    servers: &'a LpdServers,
    deadline: Deadline,
}

impl Watch for Inquiry<'_> {
    fn check(&self, activity: net::Activity, silence: Duration) -> io::Result<()> {
        self.deadline.check(activity, silence)
    }

    fn reserve_port(&self, socket: BorrowedFd) -> io::Result<()> {
        self.servers.service.launcher.reserve_port(socket)
    }
}

/// The servers that jobs have been sent to.
pub struct LpdServers {
    service: &'static Service,
    sent_jobs: &'static SentJobs,
    silent_since: Mutex<BTreeMap<Text, Instant>>,
}

impl LpdServers {
    pub fn new(service: &'static Service, sent_jobs: &'static SentJobs) -> Self {
        Self { service, sent_jobs, silent_since: Mutex::default() }
    }

    fn within(&self, time: Duration) -> Inquiry<'_> {
        Inquiry { servers: self, deadline: Deadline(Instant::now() + time) }
    }

    pub fn id_with(&self, number: RequestNumber) -> Option<RequestId> {
        let mut all =
            self.sent_jobs.printers().into_iter().flat_map(|it| self.sent_jobs.entries(&it));
        all.find(|entry| entry.id.number == number).map(|entry| entry.id.clone())
    }

    pub fn was_sent(&self, id: &RequestId) -> bool {
        self.sent_jobs.entries(&id.prefix).iter().any(|entry| entry.id == *id)
    }

    /// The printers that can have sent the jobs of a destination. Any other word rules out none.
    fn printers_behind(&self, word: &str) -> Vec<Name> {
        let known = self.service.catalogue(|catalogue| {
            let printer = catalogue.printers.get(word).map(|entry| vec![entry.name().clone()]);
            printer.or_else(|| Some(catalogue.classes.get(word)?.members.clone()))
        });
        known.unwrap_or_else(|| self.sent_jobs.printers())
    }

    /// Asks only those servers that were sent a job that is `wanted`, many at a time.
    fn find(
        &self,
        inquiry: &Inquiry,
        destination: &str,
        wanted: &dyn Fn(&SentJob) -> bool,
        warnings: &mut Warnings,
    ) -> Vec<Found> {
        let mut questions = BTreeMap::new();
        for printer in self.printers_behind(destination) {
            let mut entries = self.sent_jobs.entries(&printer);
            entries.retain(|entry| wanted(entry));
            let servers = if entries.is_empty() {
                Vec::new()
            } else {
                Server::all_of(self.service, &printer)
            };
            for server in servers {
                let own: Vec<_> =
                    entries.iter().filter(|it| it.device == server.device).cloned().collect();
                if !own.is_empty() {
                    questions
                        .insert((printer.clone(), server.device.clone()), (Arc::new(server), own));
                }
            }
        }
        let questions = Vec::from_iter(questions.into_values());
        let answers =
            liblp::workers::map(&questions, MOST_QUESTIONS_AT_ONCE, |(server, entries)| {
                server.find(entries, inquiry)
            });
        answers
            .into_iter()
            .flat_map(|answer| answer.map_err(|problem| warnings.push(problem)).unwrap_or_default())
            .collect()
    }

    pub fn list(&self, selection: &Selection, viewer: &Owner) -> SentRequests {
        let operand =
            if let Selection::Operand(word) = selection { word.to_string() } else { String::new() };
        let id = operand.parse::<RequestId>().ok();
        let wanted = |entry: &SentJob| match selection {
            Selection::All => true,
            Selection::Own => entry.user == viewer.user,
            Selection::Users(patterns) => {
                patterns.iter().any(|pattern| entry.user.matches(pattern))
            }
            Selection::Operand(_) => entry.is_for(&operand) || id.as_ref() == Some(&entry.id),
        };
        // A remote client waits as long as we do, and must hear from us if the next server is down.
        let patience = if viewer.user.system.is_some() { PATIENCE / 2 } else { PATIENCE };
        let mut warnings = Warnings::new();
        let found = self.find(&self.within(patience), &operand, &wanted, &mut warnings);
        let shown = |Found { entry, mut status, .. }| {
            if !entry.may_be_touched_by(viewer) {
                status.conceal();
            }
            status
        };
        SentRequests { requests: found.into_iter().map(shown).collect(), warnings }
    }

    /// Adds to what `cancel` has done `here` what it does on other machines.
    pub fn cancel(
        &self,
        caller: &Owner,
        call: &Cancel,
        here: Result<Vec<Result<RequestId>>>,
    ) -> Result<Vec<Result<RequestId>>> {
        let mut warnings = Warnings::new();
        let watch = self.within(PATIENCE);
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
                    id.as_ref() == Some(&entry.id) || entry.printer.as_deref() == Some(&operand)
                };
                let mut found = self.find(&watch, &operand, &wanted, &mut warnings);
                found.retain(|job| {
                    is_named(&job.status) || job.status.state == RequestState::Printing
                });
                if found.is_empty() && warnings.is_empty() {
                    return here;
                }
                (Vec::new(), found)
            }
            Cancel::Request(id) => {
                match self.find(
                    &watch,
                    Keyword::All.word(),
                    &|entry| entry.id == *id,
                    &mut warnings,
                ) {
                    found if found.is_empty() && warnings.is_empty() => return here,
                    found => (Vec::new(), found),
                }
            }
            Cancel::Users { users, destinations } | Cancel::Purge { users, destinations } => {
                let wanted = |entry: &SentJob| {
                    users.iter().any(|user| entry.user.matches(user))
                        && (destinations.is_empty()
                            || destinations.iter().any(|name| entry.is_for(name)))
                };
                (here?, self.find(&watch, Keyword::All.word(), &wanted, &mut warnings))
            }
        };
        let there = found.iter().map(|job| match job.entry.may_be_touched_by(caller) {
            true => job.cancel(self),
            false => Err(Problem::not_owner(&job.status.id)),
        });
        Ok(here.into_iter().chain(there).chain(warnings.into_iter().map(Err)).collect())
    }

    pub fn remote_status(&self, call: RemoteStatus) -> Result<Option<String>> {
        let watch = self.within(PATIENCE);
        let selectors: Vec<_> =
            call.selectors.iter().map(|word| lpsystem::plain::word(word.as_bytes())).collect();
        let ask = |server: Server| {
            let answer =
                liblp::text::printable_lines(&server.status(call.long, &selectors, &watch)?);
            Ok(format!("{}:\n{answer}", server.device))
        };
        let answers: Vec<Result<String>> =
            Server::all_of(self.service, &call.printer).into_iter().map(ask).collect();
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
}
