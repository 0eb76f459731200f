//! A problem with the directory, sorted by what the caller can do about it.

use liblp::Problem;

pub type Outcome<T> = Result<T, Failure>;

/// The class of a failure, which decides retries and exit statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Unreachable,
    /// A replica that takes no changes.
    ReadOnly,
    /// The password was refused.
    NotBound,
    /// This machine has no directory, or the directory has no print tree or schema.
    Unprepared,
    Denied,
    Missing,
    /// Someone else changed the entry first.
    Conflict,
    TooMany,
    BadName,
    Other,
}

/// A failed directory operation: its class and its message.
#[derive(Clone, Debug)]
pub struct Failure {
    pub kind: Kind,
    pub problem: Problem,
}

impl Kind {
    pub fn because(self, problem: Problem) -> Failure {
        Failure { kind: self, problem }
    }

    /// Whether another replica may do better.
    pub fn may_fail_over(self) -> bool {
        matches!(self, Self::Unreachable | Self::ReadOnly | Self::NotBound | Self::Unprepared)
    }

    /// The result codes of RFC 4511, appendix A.
    pub(crate) fn of_code(code: u32) -> (Self, &'static str) {
        match code {
            3 | 51 | 52 | 80 => (Self::Unreachable, "See the server's log."),
            4 | 11 => (Self::TooMany, "Run mkprtldap -s on that server, to allow long listings."),
            8 | 50 => (Self::Denied, "Run this as root; if you did, run mkprtldap -s again."),
            10 | 53 => (Self::ReadOnly, "Name a server that takes changes with mkprtldap -c -h."),
            13 => (Self::NotBound, "It wants TLS: use ldaps:// or --starttls."),
            16 | 20 | 66 | 68 => (Self::Conflict, "Try again."),
            17 | 21 | 65 => (Self::Unprepared, "Load the schema with mkprtldap -s."),
            32 => (Self::Missing, "Check the name."),
            34 => (Self::BadName, "Write a DN such as dc=example,dc=com."),
            48 | 49 => (Self::NotBound, "Check the DN and the password."),
            _ => (Self::Other, "See the server's log."),
        }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Kind::Other.because(problem)
    }
}

/// For results in which one kind of failure is expected.
pub trait Tolerate<T> {
    /// Turns one kind of failure into `None`.
    fn tolerate(self, kind: Kind) -> Outcome<Option<T>>;
}

impl<T> Tolerate<T> for Outcome<T> {
    fn tolerate(self, kind: Kind) -> Outcome<Option<T>> {
        match self {
            Err(failure) if failure.kind == kind => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}
