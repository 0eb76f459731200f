//! The IPP server (RFC 8011), with the operations that libcups adds. Each destination is a printer
//! at `/printers/NAME`, and a job's id is its request number.

mod admin;
mod codes;
mod everywhere;
mod failure;
mod job_attributes;
mod job_lists;
mod jobs;
mod open_jobs;
mod paper;
mod printer_attributes;
mod printers;
mod queue;
mod submit;
mod ticket;
mod values;

use std::io::{self, Read};
use std::time::{Duration, Instant};

use liblp::access::User;
use liblp::description::{Describe, Description, Destinations};
use liblp::door_client::{Connection, Scheduler};
use liblp::problem::ProblemKind;
use liblp::{Name, Problem, Text};
use lpsystem::ipp::message::{
    self, CHARSET, LANGUAGE, Message, OPERATION_GROUP, TEXT, UNSUPPORTED_GROUP, Writer,
};

use self::codes::Operation;
use self::failure::{Failure, Outcome, Status};
use crate::caller::{self, Caller};
use crate::exchange::{Exchange, Origin};
use crate::http::{self, Body, Response};

pub use everywhere::{ICON_PATH, text_record};
pub use open_jobs::OpenJobs;
pub use printers::ppd_file;

const MAX_ATTRIBUTES_SIZE: u64 = 256 << 10;
/// How long the rest of a refused document is read, since clients listen only once it is sent.
const DRAIN_PATIENCE: Duration = Duration::from_secs(30);

/// One request of a caller who may make it.
struct Call<'a> {
    scheduler: &'static Scheduler,
    caller: Caller,
    open_jobs: &'a OpenJobs,
    exchange: &'a Exchange<'a>,
    request: &'a Message,
    /// The groups of the answer that follow the unsupported attributes.
    out: Writer,
    /// A file that follows the answer.
    attachment: Vec<u8>,
    /// The names of the attributes that are not obeyed.
    ignored: Vec<String>,
    /// For the answer's message.
    warnings: Vec<Problem>,
    /// Keeps the scheduler from exiting until the sender has heard that its job is stored.
    receipt: Option<Connection>,
}

fn needs_administrator() -> Problem {
    Problem::new(
        "Only an administrator may do that.",
        "Be one at the print server's CUPS socket, or give a token of sysvlp token add --admin as the password, over TLS.",
    )
}

/// The caller with the rights for this request, or the answer that HTTP has for them.
fn screen(
    scheduler: &'static Scheduler,
    exchange: &Exchange,
    admitted: liblp::Result<Caller>,
    request: &Message,
) -> Result<Caller, Response> {
    let operation = Operation::of(request.code);
    let has_token = caller::token(exchange).is_some();
    let can_prove_itself = exchange.offers_tls && matches!(exchange.origin, Origin::Network(_));
    let must_prove_itself =
        can_prove_itself && (has_token || operation.is_some_and(Operation::administers));
    let refuse = |problem: Problem, response: Response| {
        scheduler.warn(exchange.origin.address(), format!("refused over IPP: {problem}"));
        response
    };
    match admitted {
        Ok(caller) if caller.is_proven => Ok(caller),
        Err(problem) if problem.kind == ProblemKind::Outage => Err(caller::not_admitted(&problem)),
        Err(problem) if has_token && exchange.is_secure => {
            Err(refuse(problem.clone(), caller::ask_for_token(exchange, &problem)))
        }
        _ if must_prove_itself => Err(caller::ask_for_token(exchange, &needs_administrator())),
        Ok(mut caller) => {
            caller
                .claim(&request.texts("requesting-user-name").next().unwrap_or("anonymous".into()));
            Ok(caller)
        }
        Err(_)
            if exchange.origin.address().is_loopback()
                && operation.is_some_and(Operation::only_describes_queues) =>
        {
            Caller::onlooker(scheduler).map_err(|problem| caller::not_admitted(&problem))
        }
        Err(problem) => Err(refuse(problem.clone(), caller::not_admitted(&problem))),
    }
}

fn drain(exchange: &Exchange, body: &mut Body) {
    exchange.deadline.set(Some(Instant::now() + DRAIN_PATIENCE));
    // If this fails the connection is closed, after the answer.
    let _ = io::copy(body, &mut io::sink());
}

pub fn answer(
    scheduler: &'static Scheduler,
    open_jobs: &OpenJobs,
    exchange: &Exchange,
    body: &mut Body,
) -> io::Result<(Response, Option<Connection>)> {
    let (admitted, from) = (Caller::admit(scheduler, exchange), exchange.origin.address());
    // A stranger who has no way in is not listened to.
    if let Some(problem) =
        admitted.as_ref().err().filter(|_| !from.is_loopback() && !exchange.offers_tls)
    {
        scheduler.warn(from, format!("refused over IPP: {problem}"));
        return Ok((caller::not_admitted(problem), None));
    }
    let request = match Message::read_from(&mut body.take(MAX_ATTRIBUTES_SIZE)) {
        Ok(request) => request,
        Err(error) if message::is_malformed(&error) => {
            let text = "The request is not valid IPP, or its attributes are over 256 KiB.";
            return Ok((Response::text(http::Status::BAD_REQUEST, text), None));
        }
        Err(error) => return Err(error),
    };
    let caller = match screen(scheduler, exchange, admitted, &request) {
        Ok(caller) => caller,
        Err(refusal) => return Ok((refusal, None)),
    };
    let (out, attachment, ignored, warnings, receipt) = Default::default();
    let request = &request;
    let mut call = Call {
        scheduler,
        caller,
        open_jobs,
        exchange,
        request,
        out,
        attachment,
        ignored,
        warnings,
        receipt,
    };
    let (status, problem) = match call.check().and_then(|operation| call.operate(operation, body)) {
        Ok(()) if call.ignored.is_empty() => (Status::Ok, None),
        Ok(()) => (Status::OkButIgnored, None),
        Err(Failure::Refused(status, problem)) => (status, Some(problem)),
        Err(Failure::Lost(error)) => return Err(error),
    };
    let is_logged =
        Operation::of(request.code).is_some_and(|it| it.makes_jobs() || it.administers());
    if let Some(problem) = problem.as_ref().filter(|_| is_logged) {
        scheduler.warn(from, format!("refused over IPP: {problem}"));
    }
    drain(exchange, body);
    Ok(call.finish(status, problem))
}

impl Call<'_> {
    /// RFC 8011 sections 4.1.1, 4.1.4 and 4.1.8.
    fn check(&self) -> Outcome<Operation> {
        let request = self.request;
        if !matches!(request.version, [1 | 2, _]) {
            return Status::VersionNotSupported
                .saying("Unknown version of IPP.", "Use 1.1 or 2.0.");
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
        let charset = self.text("attributes-charset").unwrap_or_default().to_ascii_lowercase();
        if !["utf-8", "us-ascii"].contains(&charset.as_str()) {
            return Status::CharsetNotSupported.saying("Unknown charset.", "Use utf-8.");
        }
        Operation::of(request.code).ok_or_else(|| {
            let cause = format!("Unknown operation {:#06x}.", request.code);
            Status::OperationNotSupported.because(Problem::new(cause, "See operations-supported."))
        })
    }

    fn operate(&mut self, operation: Operation, body: &mut Body) -> Outcome<()> {
        use Operation::*;
        let is_about_own_jobs = operation == PurgeJobs && self.is_true("my-jobs");
        if operation.administers() && !is_about_own_jobs {
            self.check_is_administrator()?;
        }
        match operation {
            PrintJob => self.print_job(body),
            ValidateJob => self.validate_job(),
            CreateJob => self.create_job(),
            SendDocument => self.send_document(body),
            CloseJob => self.close_job(),
            CancelJob => self.cancel_job(),
            HoldJob => self.hold_job(),
            ReleaseJob => self.release_job(),
            RestartJob => self.restart_job(),
            SetJobAttributes => self.set_job_attributes(),
            MoveJob => self.move_job(),
            GetJobAttributes => self.get_job_attributes(),
            GetJobs => self.get_jobs(),
            CancelJobs | CancelMyJobs | PurgeJobs => self.cancel_jobs(operation),
            GetPrinterAttributes => self.get_printer_attributes(),
            GetPrinters | GetClasses => self.get_printers(operation == GetClasses),
            GetDefault => self.get_default(),
            IdentifyPrinter => self.identify_printer(),
            GetDevices => self.get_devices(),
            GetPpds => self.get_ppds(),
            GetPpd => self.get_ppd(),
            PausePrinter | ResumePrinter => {
                self.set_enabled(self.destination()?.name, operation == ResumePrinter)
            }
            AcceptJobs | RejectJobs => {
                self.set_accepting(self.destination()?.name, operation == AcceptJobs)
            }
            HoldNewJobs | ReleaseHeldNewJobs => self.hold_new_jobs(operation == HoldNewJobs),
            SetPrinter | SetClass => self.set_destination(operation == SetClass, body),
            DeletePrinter | DeleteClass => self.delete_destination(operation == DeleteClass),
            SetDefault => self.set_default(),
        }
    }

    fn finish(self, status: Status, problem: Option<Problem>) -> (Response, Option<Connection>) {
        let is_known = matches!(self.request.version, [1 | 2, _]);
        let version = if is_known { self.request.version } else { [1, 1] };
        let mut answer = Writer::headed(version, status as u16, self.request.id);
        if let Some(message) = problem.as_ref().or(self.warnings.first()) {
            answer.text(TEXT, "status-message", &message.to_string());
        }
        if !self.ignored.is_empty() {
            answer.begin(UNSUPPORTED_GROUP);
            self.ignored.iter().for_each(|name| answer.add(message::UNSUPPORTED, name, b""));
        }
        if problem.is_none() {
            answer.append(self.out);
        }
        let mut bytes = answer.finish();
        bytes.extend(self.attachment);
        (Response::new(http::Status::OK, "application/ipp", bytes), self.receipt)
    }

    fn check_is_administrator(&self) -> Outcome<()> {
        if self.caller.is_administrator {
            Ok(())
        } else {
            Err(Status::Forbidden.because(needs_administrator()))
        }
    }

    fn text(&self, name: &str) -> Option<String> {
        self.request.texts(name).next()
    }

    fn is_true(&self, name: &str) -> bool {
        self.request.integer(name) == Some(1)
    }

    /// How many groups the answer may have.
    fn limit(&self) -> usize {
        let limit = self.request.integer("limit").and_then(|it| usize::try_from(it).ok());
        limit.filter(|limit| *limit > 0).unwrap_or(usize::MAX)
    }

    /// Whose jobs are meant. Samba and `lp -U` name a user, which counts from a local administrator.
    fn named_user(&self) -> User {
        let may_name = self.caller.is_administrator && self.caller.user.system.is_none();
        let named = self.text("requesting-user-name").filter(|_| may_name);
        named.map_or_else(
            || self.caller.user.clone(),
            |login| User::local(Text::cleaned(login, usize::MAX)),
        )
    }

    /// The parts of the path of a URI attribute.
    fn path_of(&self, name: &str) -> Option<Vec<String>> {
        let (_, uri) = self.request.values(name).next()?;
        path_in(&String::from_utf8_lossy(uri))
    }

    /// The destination in `printer-uri`; `None` for the whole server.
    fn name_asked_for(&self) -> Outcome<Option<Name>> {
        match self.path_of("printer-uri") {
            Some(path) => name_in(&path),
            None => Status::BadRequest.saying("The request names no printer.", "Give printer-uri."),
        }
    }

    fn describe(&self, which: Destinations, in_full: bool) -> Outcome<Vec<Description>> {
        Ok(self.caller.connection.ask(Describe { which, in_full })?)
    }

    fn queue_called(&self, name: &Name, in_full: bool) -> Outcome<Description> {
        let found = self.describe(Destinations::Named(vec![name.clone()]), in_full)?.pop();
        found.ok_or_else(|| Status::NotFound.because(Problem::unknown_destination(name)))
    }

    fn destination_name(&self) -> Outcome<Name> {
        self.name_asked_for()?.ok_or_else(no_such_address)
    }

    /// Without its formats and profile.
    fn destination(&self) -> Outcome<Description> {
        self.queue_called(&self.destination_name()?, false)
    }

    /// `SCHEME://HOST:PORT`, as the client has reached it.
    fn base_uri(&self) -> String {
        let scheme = if self.exchange.is_secure { "ipps" } else { "ipp" };
        match self.exchange.origin {
            // libcups gives the socket the port 0, and refuses a URI that has it.
            Origin::Local(_) => "ipp://localhost".into(),
            Origin::Network(_) => format!("{scheme}://{}", self.exchange.head.authority),
        }
    }

    fn ignore(&mut self, name: &str) {
        if !self.ignored.iter().any(|known| known == name) && self.ignored.len() < 100 {
            self.ignored.push(name.into());
        }
    }
}

fn no_such_address() -> Failure {
    Status::NotFound.because(Problem::new("No printer has this address.", "Use /printers/NAME."))
}

fn path_in(uri: &str) -> Option<Vec<String>> {
    let path = uri.split_once("://")?.1.split_once('/').unwrap_or_default().1;
    Some(http::segments(path.split('?').next()?))
}

fn name_in(path: &[String]) -> Outcome<Option<Name>> {
    match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] | ["printers" | "classes" | "jobs"] => Ok(None),
        // Windows adds the last part.
        ["printers" | "classes", name] | ["printers", name, ".printer"] => {
            name.parse().map(Some).map_err(|problem| Status::NotFound.because(problem))
        }
        _ => Err(no_such_address()),
    }
}
