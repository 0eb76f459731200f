//! A client for IPP printers: RFC 8010 for the encoding, RFC 8011 for the operations.

mod health;
pub mod http;
pub mod message;
mod ticket;
pub mod tls;

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::time::Duration;

use liblp::Text;
use liblp::device::IppAddress;
use liblp::remote::Fingerprint;

pub use health::Health;
pub use ticket::{Capabilities, Ticket, is_job_option};

use self::message::{Request, Response};
use crate::net::{Link, Watch};
use crate::{Document, Reach, SendError};

const PRINT_JOB: u16 = 0x0002;
const CANCEL_JOB: u16 = 0x0008;
const GET_JOB_ATTRIBUTES: u16 = 0x0009;
const GET_PRINTER_ATTRIBUTES: u16 = 0x000b;

const NOT_FOUND: u16 = 0x0406;
const GONE: u16 = 0x0407;
const BUSY: u16 = 0x0507;

/// How long a question may go unanswered. A job may take as long as its watch allows.
const QUESTION_PATIENCE: Duration = Duration::from_secs(30);

/// What a printer says to a job.
#[derive(Debug)]
pub enum Reception {
    /// With the printer's number for it, and the options that it will not obey.
    Taken(i32, Vec<String>),
    Busy,
    /// No later try would help.
    Unprintable(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum JobState {
    Pending,
    Printing,
    Completed {
        pages: Option<u32>,
    },
    Cancelled,
    Aborted(String),
    /// The printer no longer knows it.
    Forgotten,
}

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
    ) -> Result<Response, SendError> {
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
        let length = request.len() as u64 + document.map_or(0, |document| document.size);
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
        let answer = answer.map_err(|cause| SendError { reach, cause })?;
        link.finish();
        answer.map_err(|status| SendError {
            // A server or proxy that fails may have passed the job on first.
            reach: if matches!(status, 500 | 502 | 504) { reach } else { Reach::Nothing },
            cause: http::refusal(status),
        })
    }

    fn ask(
        &self,
        mut request: Request,
        wanted: &[&str],
        watch: &dyn Watch,
    ) -> io::Result<Response> {
        request.keywords("requested-attributes", wanted);
        self.exchange(request, None, watch).map_err(|error| error.cause)
    }

    fn about_printer(&self, wanted: &[&str], watch: &dyn Watch) -> io::Result<Response> {
        self.ask(self.request(GET_PRINTER_ATTRIBUTES, None), wanted, watch)?.successful()
    }

    pub fn health(&self, watch: &dyn Watch) -> io::Result<Health> {
        Ok(Health::of(&self.about_printer(Health::ATTRIBUTES, watch)?))
    }

    pub fn describe(&self, watch: &dyn Watch) -> io::Result<(Health, Capabilities)> {
        let wanted = [Health::ATTRIBUTES, Capabilities::ATTRIBUTES].concat();
        let response = self.about_printer(&wanted, watch)?;
        Ok((Health::of(&response), Capabilities::of(&response)))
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
        let response = self.exchange(request, Some(document), watch)?;
        match response.code {
            _ if response.is_success() => {
                let job = response.integer("job-id").ok_or_else(|| SendError {
                    reach: Reach::MaybeTaken,
                    cause: io::Error::other("it took the job and gave it no number"),
                })?;
                Ok(Reception::Taken(job, response.unsupported()))
            }
            BUSY => Ok(Reception::Busy),
            // Too large, or a value, format or content that it cannot handle.
            0x0408..=0x040b | 0x040e | 0x0411 => Ok(Reception::Unprintable(response.complaint())),
            _ => Err(io::Error::other(response.complaint()).into()),
        }
    }

    pub fn job_state(&self, job: i32, watch: &dyn Watch) -> io::Result<JobState> {
        let wanted =
            ["job-state", "job-state-reasons", "job-state-message", "job-impressions-completed"];
        let response = self.ask(self.request(GET_JOB_ATTRIBUTES, Some(job)), &wanted, watch)?;
        if matches!(response.code, NOT_FOUND | GONE) {
            return Ok(JobState::Forgotten);
        }
        let response = response.successful()?;
        let pages = response.integer("job-impressions-completed").filter(|pages| *pages > 0);
        Ok(match response.integer("job-state") {
            Some(3 | 4) if pages.is_none() => JobState::Pending,
            Some(3..=6) => JobState::Printing,
            Some(7) => JobState::Cancelled,
            Some(8) => {
                let reasons =
                    response.texts("job-state-reasons").chain(response.texts("job-state-message"));
                JobState::Aborted(liblp::name::join(reasons, ", "))
            }
            Some(9) => JobState::Completed { pages: pages.map(i32::unsigned_abs) },
            _ => return Err(io::Error::other("it gives no state for the job")),
        })
    }

    pub fn cancel(&self, job: i32, watch: &dyn Watch) -> io::Result<()> {
        let response = self.exchange(self.request(CANCEL_JOB, Some(job)), None, watch);
        response.map_err(|error| error.cause)?.successful().map(drop)
    }
}

/// The inner error is an HTTP status.
fn read_answer(stream: &mut dyn Read) -> io::Result<Result<Response, u16>> {
    match http::read_response(&mut io::BufReader::new(stream))? {
        Ok(body) => Response::parse(&body).map(Ok),
        Err(status) => Ok(Err(status)),
    }
}
