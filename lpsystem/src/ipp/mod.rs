//! A client for IPP printers: RFC 8010 for the encoding, RFC 8011 for the operations.

mod health;
pub mod http;
mod job;
pub mod message;
pub mod profile;
mod status;
mod ticket;
pub mod tls;

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::time::Duration;

use liblp::Text;
use liblp::device::IppAddress;
use liblp::language::Language;
use liblp::profile::Profile;
use liblp::remote::Fingerprint;

pub use health::Health;
pub use job::{Completion, JobState};
pub use ticket::{Capabilities, Ticket};

use self::message::{Request, Response};
use crate::net::{Link, Watch};
use crate::{Blame, Document, Reach, SendError};

const PRINT_JOB: u16 = 0x0002;
const CANCEL_JOB: u16 = 0x0008;
const GET_JOB_ATTRIBUTES: u16 = 0x0009;
const GET_PRINTER_ATTRIBUTES: u16 = 0x000b;

/// How long a question may go unanswered. A job may take as long as its watch allows.
const QUESTION_PATIENCE: Duration = Duration::from_secs(30);

/// What a printer says to a job.
#[derive(Debug)]
pub enum Reception {
    /// With the printer's number for it, if it gave one, and the options that it will not obey.
    Taken(Option<i32>, Vec<String>),
    Busy,
    /// It refuses the number of copies, and may take one.
    NoCopies(String),
}

/// A client of one IPP printer.
pub struct Printer<'a> {
    address: &'a IppAddress,
    login: String,
    tls: Option<Arc<rustls::ClientConfig>>,
}

trait Stream: Read + Write {}

impl<T: Read + Write> Stream for T {}

impl<'a> Printer<'a> {
    /// Every request is made in the name of `login`.
    pub fn new(
        address: &'a IppAddress,
        pin: Option<Fingerprint>,
        login: &Text,
    ) -> io::Result<Self> {
        let tls = address.is_secure.then(|| tls::config(pin)).transpose()?;
        Ok(Self { address, login: login.to_string(), tls })
    }

    fn request(&self, operation: u16, job: Option<i32>) -> Request {
        let mut request = Request::new(operation);
        let scheme = if self.address.is_secure { "ipps" } else { "ipp" };
        let uri = format!("{scheme}://{}{}", self.address.authority(), self.address.path);
        request.text(message::URI, "printer-uri", &uri);
        job.into_iter().for_each(|job| request.integer("job-id", job));
        request.text(message::NAME, "requesting-user-name", &self.login);
        request
    }

    fn exchange(
        &self,
        request: Request,
        document: Option<&Document>,
        watch: &dyn Watch,
    ) -> Result<Answer, SendError> {
        let size = document.map_or(0, |document| document.size);
        let document = document.map(Document::open).transpose().map_err(SendError::unexplained)?;
        let mut link = Link::connect((&self.address.host, self.address.port), false, watch)?;
        link.patience = Some(QUESTION_PATIENCE);
        let mut session = self
            .tls
            .as_ref()
            .map(|config| tls::greet(config, &self.address.host, &mut link))
            .transpose()?;
        link.patience.take_if(|_| document.is_some());
        let mut stream: Box<dyn Stream> = match &mut session {
            Some(session) => Box::new(rustls::Stream::new(session, &mut link)),
            None => Box::new(&mut link),
        };
        let request = request.finish();
        let length = request.len() as u64 + size;
        stream.write_all(&[http::heading(self.address, length).as_bytes(), &request].concat())?;
        let sent = document.map_or(Ok(()), |document| document.copy_to(&mut stream));
        let reach = if sent.is_ok() { Reach::MaybeTaken } else { Reach::Part };
        let answer = match sent.and_then(|()| stream.flush()) {
            Ok(()) => read_answer(&mut stream),
            // A printer may refuse and hang up while the data is still coming.
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset
                ) =>
            {
                match read_answer(&mut stream) {
                    Ok(Ok(response)) if response.is_success() => Err(error),
                    answer => answer.map_err(|_| error),
                }
            }
            Err(error) => Err(error),
        };
        drop(stream);
        let answer = answer.map_err(|cause| SendError { blame: Blame::Printer, reach, cause })?;
        link.finish();
        Ok(answer)
    }

    fn ask(&self, mut request: Request, wanted: &[&str], watch: &dyn Watch) -> io::Result<Answer> {
        request.keywords("requested-attributes", wanted);
        self.exchange(request, None, watch).map_err(|error| error.cause)
    }

    fn about_printer(&self, wanted: &[&str], watch: &dyn Watch) -> Result<Response, SendError> {
        let answer = self.ask(self.request(GET_PRINTER_ATTRIBUTES, None), wanted, watch)?;
        successful(answer).map_err(|error| match (error.blame, error.reach) {
            // The question names the job's user, who may be the reason.
            (Blame::Job | Blame::Unknown, Reach::Nothing) => SendError::unexplained(error.cause),
            _ => error.cause.into(),
        })
    }

    pub fn health(&self, watch: &dyn Watch) -> Result<Health, SendError> {
        Ok(Health::of(&self.about_printer(Health::ATTRIBUTES, watch)?))
    }

    pub fn describe(&self, watch: &dyn Watch) -> Result<(Health, Capabilities), SendError> {
        let wanted = [Health::ATTRIBUTES, Capabilities::ATTRIBUTES].concat();
        let response = self.about_printer(&wanted, watch)?;
        Ok((Health::of(&response), Capabilities::of(&response)))
    }

    /// What it can do, and the best of the languages that it takes.
    pub fn profile(&self, watch: &dyn Watch) -> Result<(Profile, Option<Language>), SendError> {
        Ok(profile::of(&self.about_printer(&["all"], watch)?))
    }

    pub fn print(
        &self,
        ticket: &Ticket,
        document: &Document,
        capabilities: &Capabilities,
        watch: &dyn Watch,
    ) -> Result<Reception, SendError> {
        let mut request = self.request(PRINT_JOB, None);
        ticket.add_to(&mut request, document, capabilities);
        let refuses_copies = |response: &Response| {
            (0x0400..0x0500).contains(&response.code) && response.unsupported() == ["copies"]
        };
        match self.exchange(request, Some(document), watch)? {
            Ok(response) if response.code == status::BUSY => Ok(Reception::Busy),
            Ok(response) if ticket.copies > 1 && refuses_copies(&response) => {
                Ok(Reception::NoCopies(response.complaint()))
            }
            answer => successful(answer)
                .map(|taken| Reception::Taken(taken.integer("job-id"), taken.unsupported())),
        }
    }

    /// Fails only if no answer comes.
    pub fn job_state(&self, job: i32, watch: &dyn Watch) -> io::Result<JobState> {
        let request = self.request(GET_JOB_ATTRIBUTES, Some(job));
        let unknown =
            |why: io::Error, is_final| JobState::Unknown { why: why.to_string(), is_final };
        Ok(match self.ask(request, JobState::ATTRIBUTES, watch)? {
            Ok(response) => JobState::of(&response),
            Err(Unusable::Status(status)) => unknown(http::refusal(status), status < 500),
            Err(Unusable::Garbled(error)) => unknown(error, false),
        })
    }

    pub fn cancel(&self, job: i32, watch: &dyn Watch) -> io::Result<()> {
        let answer = self.exchange(self.request(CANCEL_JOB, Some(job)), None, watch);
        answer.and_then(successful).map(drop).map_err(|error| error.cause)
    }
}

type Answer = Result<Response, Unusable>;

/// An answer that holds no IPP message.
enum Unusable {
    /// Of HTTP.
    Status(u16),
    Garbled(io::Error),
}

fn read_answer(stream: &mut dyn Read) -> io::Result<Answer> {
    let body = http::read_response(&mut io::BufReader::new(stream))?.map_err(Unusable::Status);
    Ok(body.and_then(|body| Response::parse(&body).map_err(Unusable::Garbled)))
}

fn successful(answer: Answer) -> Result<Response, SendError> {
    let ((blame, reach), cause) = match answer {
        Ok(response) if response.is_success() => return Ok(response),
        Ok(response) => (status::of_ipp(response.code), io::Error::other(response.complaint())),
        Err(Unusable::Status(status)) => (status::of_http(status), http::refusal(status)),
        Err(Unusable::Garbled(error)) => ((Blame::Printer, Reach::MaybeTaken), error),
    };
    Err(SendError { blame, reach, cause })
}
