//! The IPP/1.1 server (RFC 8011). Each destination is a printer at `/printers/NAME`.
//!
//! A job's id is its request number. A job that is announced with Create-Job needs an id before it
//! has a number, and gets one from [`open_jobs::FIRST_ID`] on, which is stored with the request.

mod codes;
mod describe;
mod open_jobs;
mod operations;
mod ticket;

use std::io::{self, Read};
use std::time::{Duration, Instant};

use liblp::access::User;
use liblp::door::{Notice, ShowDestination};
use liblp::door_client::Connection;
use liblp::door_client::Scheduler;
use liblp::problem::ProblemKind;
use liblp::view::Destination;
use liblp::{Name, Problem, Text};
use lpsystem::ipp::message::{
    self, CHARSET, LANGUAGE, Message, OPERATION_GROUP, TEXT, UNSUPPORTED_GROUP, Writer,
};
use lpsystem::plain;

use crate::exchange::Exchange;
use crate::http::{self, Body, Response};

pub use open_jobs::OpenJobs;

const MAX_ATTRIBUTES_SIZE: u64 = 256 << 10;
/// How long the rest of a refused document is read, since clients listen only once it is sent.
const DRAIN_PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Ok = 0x0000,
    OkButIgnored = 0x0001,
    BadRequest = 0x0400,
    NotAuthorized = 0x0403,
    NotPossible = 0x0404,
    NotFound = 0x0406,
    TooLarge = 0x0408,
    FormatNotSupported = 0x040a,
    ValuesNotSupported = 0x040b,
    CharsetNotSupported = 0x040d,
    CompressionNotSupported = 0x040f,
    OperationNotSupported = 0x0501,
    VersionNotSupported = 0x0503,
    TemporaryError = 0x0505,
    NotAccepting = 0x0506,
    Busy = 0x0507,
}

enum Failure {
    Refused(Status, Problem),
    Lost(io::Error),
}

type Outcome<T> = Result<T, Failure>;

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Lost(error)
    }
}

impl Status {
    fn because(self, problem: Problem) -> Failure {
        Failure::Refused(self, problem)
    }

    fn saying<T>(self, cause: impl Into<String>, remedy: &str) -> Outcome<T> {
        Err(self.because(Problem::new(cause, remedy)))
    }
}

/// The scheduler's refusals. Clients give a job up after a client error, and keep it after a server
/// error, so whatever may pass by itself must be one of those.
impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        let status = match problem.kind {
            ProblemKind::NotAccepting => Status::NotAccepting,
            ProblemKind::NotAllowed => Status::NotAuthorized,
            ProblemKind::TooLarge => Status::TooLarge,
            ProblemKind::Busy => Status::Busy,
            ProblemKind::Outage | ProblemKind::Printer => Status::TemporaryError,
            ProblemKind::Other => Status::NotPossible,
        };
        Self::Refused(status, problem)
    }
}

/// One request of an admitted host.
struct Call<'a> {
    scheduler: &'static Scheduler,
    /// It has the rights of `user`.
    connection: Connection,
    open_jobs: &'a OpenJobs,
    exchange: &'a Exchange<'a>,
    request: &'a Message,
    system: Text,
    user: User,
    /// The groups of the answer that follow the unsupported attributes.
    out: Writer,
    /// The names of the attributes that are not obeyed.
    ignored: Vec<String>,
    /// Keeps the scheduler from exiting until the sender has heard that its job is stored.
    receipt: Option<Connection>,
}

pub fn answer(
    scheduler: &'static Scheduler,
    open_jobs: &OpenJobs,
    exchange: &Exchange,
    (connection, system): (Connection, Text),
    body: &mut Body,
) -> io::Result<(Response, Option<Connection>)> {
    let request = match Message::read_from(&mut body.take(MAX_ATTRIBUTES_SIZE)) {
        Ok(request) => request,
        Err(error) if message::is_malformed(&error) => {
            let text = "The request is not valid IPP, or its attributes are over 256 KiB.";
            return Ok((Response::text(http::Status::BAD_REQUEST, text), None));
        }
        Err(error) => return Err(error),
    };
    let login = request.texts("requesting-user-name").next().unwrap_or("anonymous".into());
    // Windows puts its domain in front.
    let login = plain::word(login.rsplit('\\').next().unwrap_or_default().as_bytes());
    connection.notify(Notice::ActAs(login.clone()));
    let user = User { system: Some(system.clone()), login };
    let (out, ignored) = (Writer::default(), Vec::new());
    let request = &request;
    let mut call = Call {
        scheduler,
        connection,
        open_jobs,
        exchange,
        request,
        system,
        user,
        out,
        ignored,
        receipt: None,
    };
    let (status, problem) = match call.check().and_then(|()| call.operate(body)) {
        Ok(()) if call.ignored.is_empty() => (Status::Ok, None),
        Ok(()) => (Status::OkButIgnored, None),
        Err(Failure::Refused(status, problem)) => (status, Some(problem)),
        Err(Failure::Lost(error)) => return Err(error),
    };
    if let Some(problem) = problem.as_ref().filter(|_| operations::makes_jobs(request.code)) {
        scheduler.warn(exchange.from, format!("refused over IPP: {problem}"));
    }
    exchange.deadline.set(Some(Instant::now() + DRAIN_PATIENCE));
    // If this fails the connection is closed, after the answer.
    let _ = io::copy(body, &mut io::sink());

    let is_known = matches!(request.version, [1 | 2, _]);
    let version = if is_known { request.version } else { [1, 1] };
    let mut answer = Writer::headed(version, status as u16, request.id);
    problem.iter().for_each(|problem| answer.text(TEXT, "status-message", &problem.to_string()));
    if !call.ignored.is_empty() {
        answer.begin(UNSUPPORTED_GROUP);
        call.ignored.iter().for_each(|name| answer.add(message::UNSUPPORTED, name, b""));
    }
    if problem.is_none() {
        answer.append(call.out);
    }
    Ok((Response::new(http::Status::OK, "application/ipp", answer.finish()), call.receipt))
}

impl Call<'_> {
    /// RFC 8011 sections 4.1.1, 4.1.4 and 4.1.8.
    fn check(&self) -> Outcome<()> {
        let request = self.request;
        if !matches!(request.version, [1 | 2, _]) {
            return Status::VersionNotSupported.saying("Unknown version of IPP.", "Use 1.1.");
        }
        let leading = request.attributes.iter().take(2).filter(|it| it.group == OPERATION_GROUP);
        let leading = leading.map(|it| (it.name.as_bytes(), it.values[0].0));
        let wanted: [(&[u8], u8); 2] =
            [(b"attributes-charset", CHARSET), (b"attributes-natural-language", LANGUAGE)];
        if !leading.eq(wanted) || !(1..=i32::MAX as u32).contains(&request.id) {
            return Status::BadRequest.saying(
                "The request lacks its id, its charset or its language.",
                "See RFC 8011 section 4.1.",
            );
        }
        match self.text("attributes-charset").unwrap_or_default().to_ascii_lowercase().as_str() {
            "utf-8" | "us-ascii" => Ok(()),
            _ => Status::CharsetNotSupported.saying("Unknown charset.", "Use utf-8."),
        }
    }

    fn text(&self, name: &str) -> Option<String> {
        self.request.texts(name).next()
    }

    /// The parts of the path of a URI attribute.
    fn path_of(&self, name: &str) -> Option<Vec<String>> {
        let (_, uri) = self.request.values(name).next()?;
        let uri = String::from_utf8_lossy(uri);
        let path = uri.split_once("://")?.1.split_once('/').unwrap_or_default().1;
        Some(http::segments(path.split('?').next()?))
    }

    fn destination(&self) -> Outcome<Destination> {
        let Some(path) = self.path_of("printer-uri") else {
            return Status::BadRequest.saying("The request names no printer.", "Give printer-uri.");
        };
        let name = match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            // Windows adds the last part.
            ["printers" | "classes", name] | ["printers", name, ".printer"] => name.parse::<Name>(),
            _ => Err(Problem::new("No printer has this address.", "Use /printers/NAME.")),
        };
        let found = name.and_then(|name| self.connection.ask(ShowDestination(name)));
        found.map_err(|problem| match problem.kind {
            ProblemKind::Other => Status::NotFound.because(problem),
            _ => problem.into(),
        })
    }

    fn uri(&self, path: std::fmt::Arguments) -> String {
        let scheme = if self.exchange.is_secure { "ipps" } else { "ipp" };
        format!("{scheme}://{}/{path}", self.exchange.head.authority)
    }

    fn ignore(&mut self, name: &str) {
        if !self.ignored.iter().any(|known| known == name) && self.ignored.len() < 100 {
            self.ignored.push(name.into());
        }
    }
}
