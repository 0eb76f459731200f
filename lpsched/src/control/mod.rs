//! The scheduler's end of the control socket: one thread for each client.

mod operate;
mod receive;
mod requests;

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Mutex, RwLock};
use std::time::{Duration, Instant};

use liblp::problem::ProblemKind;
use liblp::protocol::{self, Ask, Call, Ending, Envelope, VERSION};
use liblp::request::Owner;
use liblp::workers::{lock, spawn};
use liblp::{Problem, Result, wire};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::service::{Service, report};
use crate::{admin, aix, directory, groups, remote};

/// How long a client may leave an answer unread, or keep an idle connection.
const CLIENT_PATIENCE: Duration = Duration::from_secs(300);
const MAX_USER_CALL_SIZE: usize = 1 << 20;
const MOST_WAITING_THREADS: usize = 4;

static CONNECTIONS_BY_USER: Mutex<BTreeMap<u32, usize>> = Mutex::new(BTreeMap::new());
/// Held for reading from the commit of a request until its id is sent.
pub static ANSWER_IS_OWED: RwLock<()> = RwLock::new(());

/// One client, who is known.
pub struct Session<'a> {
    pub service: &'static Service,
    pub caller: Owner,
    /// The `SPOOLER_KEY` that came with the current call.
    pub key: Option<String>,
    stream: &'a UnixStream,
    input: BufReader<&'a UnixStream>,
    pub alignment: Option<admin::Alignment>,
    pub has_listed_directory: bool,
}

/// Starts a thread that waits for a client and serves it, having seen to it that another waits.
pub fn listen(service: &'static Service, listener: &'static UnixListener) -> Result<()> {
    static WAITING: AtomicUsize = AtomicUsize::new(0);
    let take_turns = move || {
        let one_more = |count| (count < MOST_WAITING_THREADS).then_some(count + 1);
        while WAITING.fetch_update(Ordering::SeqCst, Ordering::SeqCst, one_more).is_ok() {
            let accepted = listener.accept();
            let was_last = WAITING.fetch_sub(1, Ordering::SeqCst) == 1;
            match accepted {
                Ok((stream, _)) => match was_last.then(|| listen(service, listener)) {
                    Some(Err(problem)) => refuse(&stream, problem),
                    _ => serve_connection(service, &stream),
                },
                Err(error) => {
                    report(Err(Problem::file(
                        "accept a client on",
                        &service.paths.socket(),
                        &error,
                    )));
                    // Out of descriptors; trying again at once would spin.
                    std::thread::sleep(Duration::from_millis(100));
                }
            }
        }
    };
    spawn("client", take_turns)
}

/// Lets requests that are stored get their ids before the scheduler exits.
pub fn await_answers() {
    let deadline = Instant::now() + Duration::from_secs(1);
    while ANSWER_IS_OWED.try_write().is_err() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub fn refuse(stream: &UnixStream, problem: Problem) {
    let _ = wire::send(stream, &Result::<()>::Err(problem));
}

pub fn serve_connection(service: &'static Service, stream: &UnixStream) {
    match service.identity.caller(stream) {
        Ok(caller) => serve_caller(service, stream, caller),
        Err(problem) => refuse(stream, problem),
    }
}

pub fn serve_caller(service: &'static Service, stream: &UnixStream, caller: Owner) {
    let (uid, limit) = (caller.uid, service.settings.limits.connections_per_user.get());
    let open = *lock(&CONNECTIONS_BY_USER).entry(uid).and_modify(|count| *count += 1).or_insert(1);
    let mut session = Session {
        service,
        caller,
        key: None,
        stream,
        input: BufReader::new(stream),
        alignment: None,
        has_listed_directory: false,
    };
    // A client that has gone, or talks nonsense, is simply dropped.
    let _ = if open > limit { session.turn_away(limit) } else { session.serve() };
    drop(session);
    let mut connections = lock(&CONNECTIONS_BY_USER);
    if *connections.entry(uid).and_modify(|count| *count -= 1).or_default() == 0 {
        connections.remove(&uid);
    }
}

impl Session<'_> {
    fn serve(&mut self) -> io::Result<()> {
        self.stream.set_write_timeout(Some(CLIENT_PATIENCE))?;
        let limit =
            if self.caller.is_administrator { wire::MAX_CALL_SIZE } else { MAX_USER_CALL_SIZE };
        loop {
            self.stream.set_read_timeout(self.alignment.is_none().then_some(CLIENT_PATIENCE))?;
            let frame = wire::read_frame(self.input.by_ref(), limit)?;
            match wire::decode::<Envelope>(&frame) {
                Ok(Envelope { version, key, call })
                    if version == VERSION || matches!(call, Call::Shutdown(_)) =>
                {
                    self.key = key;
                    self.dispatch(call)?;
                }
                _ => {
                    let cause =
                        "This command and the running scheduler do not understand each other.";
                    refuse(
                        self.stream,
                        Problem::new(
                            cause,
                            "After an upgrade, restart it with lpshut and lpsched.",
                        ),
                    );
                    return Ok(());
                }
            }
        }
    }

    /// An administrator can still stop the service, which raising the limit takes.
    fn turn_away(&mut self, limit: usize) -> io::Result<()> {
        if self.caller.is_administrator {
            self.stream.set_read_timeout(Some(Duration::from_secs(1)))?;
            if let Ok(Envelope { call: call @ Call::Shutdown(_), .. }) =
                wire::receive(&mut self.input, MAX_USER_CALL_SIZE)
            {
                return self.dispatch(call);
            }
        }
        let login = &self.caller.user.login;
        let problem = Problem::new(
            format!("User \"{login}\" has reached the limit of {limit} commands at once."),
            "Wait for some to end, or raise connections_per_user in lpsched.toml.",
        );
        self.cut_off(&Err(problem.of_kind(ProblemKind::Busy)))
    }

    fn answer<A: Ask>(
        &mut self,
        call: A,
        handler: fn(&mut Self, A) -> Result<A::Answer>,
    ) -> io::Result<()> {
        let answer = handler(self, call);
        wire::send(self.stream, &answer)
    }

    fn answer_administrator<A: Ask>(
        &mut self,
        call: A,
        handler: fn(&mut Self, A) -> Result<A::Answer>,
    ) -> io::Result<()> {
        self.answer(
            call,
            if self.caller.is_administrator {
                handler
            } else {
                |_, _| Err(Problem::not_administrator())
            },
        )
    }

    /// Refuses and hangs up, since the data that is still coming is not wanted.
    fn cut_off(&self, refusal: &Result<()>) -> io::Result<()> {
        wire::send(self.stream, refusal).and(Err(io::ErrorKind::ConnectionAborted.into()))
    }

    fn dispatch(&mut self, call: Call) -> io::Result<()> {
        if let Err(problem) = directory::prepare(self, &call) {
            let is_data_coming = matches!(call, Call::SubmitAtOnce(_));
            let refusal = Result::<()>::Err(problem);
            return if is_data_coming {
                self.cut_off(&refusal)
            } else {
                wire::send(self.stream, &refusal)
            };
        }
        groups::prepare(self.service, &self.caller.user, &call);
        match call {
            Call::Submit(call) => self.submit(*call),
            Call::SubmitAtOnce(call) => self.submit_at_once(call.0),
            Call::Change(call) => self.change(*call),
            Call::Explain(call) => self.answer(*call, Self::explain),
            Call::Cancel(call) => self.answer(*call, Self::cancel),
            Call::SetEnabled(call) => self.answer(*call, Self::set_enabled),
            Call::Tell(call) => self.answer(*call, Self::tell),
            Call::ListDestinations(call) => self.answer(*call, Self::list_destinations),
            Call::ListRequests(call) => self.answer(*call, Self::list_requests),
            Call::ListRows(call) => self.answer(*call, Self::list_rows),
            Call::ListCompleted(call) => crate::operate::list_completed(self, self.stream, &call),
            Call::ListQueues(call) => self.answer(*call, aix::list_queues),
            Call::FindJob(call) => self.answer(*call, aix::find_job),
            Call::Report(call) => self.answer(*call, aix::report),
            Call::ListForms(call) => self.answer(*call, Self::list_forms),
            Call::ListSent(call) => self.answer(*call, remote::list_sent),
            Call::RemoteStatus(call) => self.answer(*call, remote::remote_status),
            Call::LpdAddresses(call) => self.answer(*call, remote::lpd_addresses),
            Call::WebLink(call) => self.answer(*call, crate::web::link),

            Call::Shutdown(call) => self.answer_administrator(*call, Self::shut_down),
            Call::Drain(call) => {
                let _owed = ANSWER_IS_OWED.read();
                self.answer_administrator(*call, aix::drain)
            }
            Call::Digest(call) => self.answer_administrator(*call, aix::digest),
            Call::GoAhead(call) => self.answer_administrator(*call, aix::go_ahead),
            Call::Move(call) => self.answer_administrator(*call, Self::move_requests),
            Call::SetAccepting(call) => self.answer_administrator(*call, Self::set_accepting),
            Call::ListAlerts(call) => self.answer_administrator(*call, admin::list_alerts),
            Call::ConfigurePrinter(call) => {
                self.answer_administrator(*call, admin::configure_printer)
            }
            Call::ConfigurePrinters(call) => {
                self.answer_administrator(*call, admin::configure_printers)
            }
            Call::Examine(call) => self.answer_administrator(*call, crate::operate::examine),
            Call::RemoveDestination(call) => {
                self.answer_administrator(*call, admin::remove_destination)
            }
            Call::SetDefault(call) => self.answer_administrator(*call, admin::set_default),
            Call::ConfigureWheel(call) => self.answer_administrator(*call, admin::configure_wheel),
            Call::Align(call) => self.answer_administrator(*call, admin::align),
            Call::Priorities(call) => self.answer_administrator(*call, admin::priorities),
            Call::Filters(call) => self.answer_administrator(*call, admin::filters),
            Call::Forms(call) => self.answer_administrator(*call, admin::forms),
            Call::EditSystems(call) => self.answer_administrator(*call, remote::edit_systems),
            Call::UseDirectory(call) => self.answer_administrator(*call, directory::use_directory),
        }
    }

    fn shut_down(&mut self, _: protocol::Shutdown) -> Result<()> {
        let _ = wire::send(self.stream, &Result::<()>::Ok(()));
        crate::daemon::stop(self.service, None)
    }

    /// `None` if the client leaves first.
    pub fn await_ending(&self, ending: &Receiver<Ending>) -> Option<Ending> {
        loop {
            match ending.recv_timeout(Duration::from_millis(500)) {
                Err(RecvTimeoutError::Timeout) if !self.client_has_left() => {}
                received => return received.ok(),
            }
        }
    }

    fn client_has_left(&self) -> bool {
        poll(&mut [PollFd::new(self.stream.as_fd(), PollFlags::POLLIN)], PollTimeout::ZERO) != Ok(0)
    }
}
