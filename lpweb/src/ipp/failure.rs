//! How an operation ends (RFC 8011 appendix B).

use std::io;

use liblp::Problem;
use liblp::problem::ProblemKind;

/// The status code of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Ok = 0x0000,
    OkButIgnored = 0x0001,
    BadRequest = 0x0400,
    Forbidden = 0x0401,
    NotAuthorized = 0x0403,
    NotPossible = 0x0404,
    NotFound = 0x0406,
    TooLarge = 0x0408,
    FormatNotSupported = 0x040a,
    ValuesNotSupported = 0x040b,
    CharsetNotSupported = 0x040d,
    CompressionNotSupported = 0x040f,
    CompressionError = 0x0410,
    OperationNotSupported = 0x0501,
    VersionNotSupported = 0x0503,
    TemporaryError = 0x0505,
    NotAccepting = 0x0506,
    Busy = 0x0507,
}

/// A refusal to answer with, or a connection that can take no answer.
pub enum Failure {
    Refused(Status, Problem),
    Lost(io::Error),
}

pub type Outcome<T> = Result<T, Failure>;

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Lost(error)
    }
}

impl Status {
    pub fn because(self, problem: Problem) -> Failure {
        Failure::Refused(self, problem)
    }

    pub fn saying<T>(self, cause: impl Into<String>, remedy: &str) -> Outcome<T> {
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
