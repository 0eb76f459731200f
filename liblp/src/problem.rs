//! What went wrong and what to do about it, with the classic messages worded in one place.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::escape::printable;

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// An error or a warning for a person: a sentence on the cause, then one on the remedy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub cause: String,
    pub remedy: String,
    pub kind: ProblemKind,
}

/// What a program needs to know of a problem: whose trouble it is, and whether it may pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ProblemKind {
    NotAccepting,
    NotAllowed,
    TooLarge,
    /// A limit is reached, or the service is stopping.
    Busy,
    /// A disk or another process has failed, and the same call may work later.
    Outage,
    /// The request or the command itself is at fault, so the same one would fail again.
    Other,
    /// The printer or its settings are at fault, so no job would fare better.
    Printer,
}

impl Problem {
    pub fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: remedy.into(), kind: ProblemKind::Other }
    }

    pub fn of_kind(self, kind: ProblemKind) -> Self {
        Self { kind, ..self }
    }

    /// For a remark that asks nothing of the reader.
    pub fn note(cause: impl Into<String>) -> Self {
        Self::new(cause, "")
    }

    /// Puts the place of the problem, such as a file and line, in front.
    pub fn at(mut self, place: impl Display) -> Self {
        self.cause = format!("{place}: {}", self.cause);
        self
    }

    pub fn bad_value(what: &str, value: impl Display, remedy: impl Into<String>) -> Self {
        let value = value.to_string();
        let shown: String = value.chars().take(160).collect();
        let cut = if shown.len() < value.len() { "..." } else { "" };
        Self::new(format!("Bad {what} \"{shown}{cut}\"."), remedy)
    }

    /// `verb` completes "Can't ... PATH".
    pub fn file(verb: &str, path: &Path, error: &io::Error) -> Self {
        let remedy = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                "Free some space on that disk."
            }
            io::ErrorKind::NotFound => "Check the name.",
            io::ErrorKind::PermissionDenied => "Check its owner and mode, and its directories'.",
            _ => "Check the file and its disk.",
        };
        Self::new(format!("Can't {verb} \"{}\": {}.", path.display(), describe(error)), remedy)
            .of_kind(ProblemKind::Outage)
    }

    pub fn not_administrator() -> Self {
        Self::new(
            "You aren't allowed to do that.",
            "Ask root, or a member of the group lpadmin or printq.",
        )
        .of_kind(ProblemKind::NotAllowed)
    }

    pub fn not_owner(id: impl Display) -> Self {
        Self::new(
            format!("You aren't allowed to do that. Request \"{id}\" belongs to another user."),
            "Ask its owner or an administrator.",
        )
        .of_kind(ProblemKind::NotAllowed)
    }

    pub fn not_allowed_on(destination: impl Display) -> Self {
        Self::new(
            format!("You are not allowed to use the destination \"{destination}\"."),
            "Ask an administrator to allow you with lpadmin -u.",
        )
        .of_kind(ProblemKind::NotAllowed)
    }

    pub fn not_accepting(destination: impl Display, reason: impl Display) -> Self {
        Self::new(
            format!("Requests for destination \"{destination}\" aren't being accepted."),
            format!(
                "The reason is \"{reason}\"; choose another, or ask an administrator to run accept."
            ),
        )
        .of_kind(ProblemKind::NotAccepting)
    }

    pub fn no_scheduler() -> Self {
        Self::new(
            "Can't establish contact with the LP print service.",
            "Start it with lpsched, or check LP_ROOT.",
        )
        .of_kind(ProblemKind::Outage)
    }

    pub fn unknown_destination(name: impl Display) -> Self {
        Self::new(
            format!("Destination \"{name}\" is unknown to the LP print service."),
            "List the destinations with lpstat -a.",
        )
    }

    pub fn unknown_printer(name: impl Display) -> Self {
        Self::new(
            format!("Printer \"{name}\" does not exist."),
            "Check the name of the unknown printer against lpstat -v.",
        )
    }

    pub fn unknown_class(name: impl Display) -> Self {
        Self::new(format!("Class \"{name}\" does not exist."), "List the classes with lpstat -c.")
    }

    pub fn unknown_form(name: impl Display) -> Self {
        Self::new(format!("Form \"{name}\" does not exist."), "List the forms with lpstat -f.")
    }

    pub fn unknown_request(id: impl Display) -> Self {
        Self::new(
            format!("Request \"{id}\" doesn't exist."),
            "It may have finished; list the queue with lpstat -o.",
        )
    }

    pub fn request_done(id: impl Display) -> Self {
        Self::new(format!("Request \"{id}\" is done."), "To print it again, submit it again.")
    }

    pub fn no_input() -> Self {
        Self::new("No (or empty) input files.", "Name a file that has something in it.")
    }

    pub fn illegal_combination(remedy: impl Into<String>) -> Self {
        Self::new("Illegal combination of options.", remedy)
    }
}

impl Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&printable(&self.cause))?;
        if !self.remedy.is_empty() {
            write!(out, " {}", printable(&self.remedy))?;
        }
        Ok(())
    }
}

impl std::error::Error for Problem {}

/// The system's words for an error, without Rust's "(os error N)".
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// Names the file in an I/O error.
pub trait OnFile<T> {
    fn on_file(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T, E: Into<io::Error>> OnFile<T> for Result<T, E> {
    fn on_file(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Problem::file(verb, path, &error.into()))
    }
}
