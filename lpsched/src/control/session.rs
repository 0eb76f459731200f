//! One client of the control socket.

use std::io::{self, BufReader, Read};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use liblp::access::User;
use liblp::problem::ProblemKind;
use liblp::protocol::{Ask, Call, Ending, Envelope, VERSION};
use liblp::request::Owner;
use liblp::{Problem, RequestId, Result, Text, wire};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::admin;
use crate::doors::{self, Doors};
use crate::intake::{OwedAnswer, Upload};
use crate::parts::Parts;
use crate::service::Service;

/// How long a client may leave an answer unread, or keep an idle connection.
const CLIENT_PATIENCE: Duration = Duration::from_secs(300);
/// How long a command waits for the job that it has stopped to let go of the printer.
pub const STOP_PATIENCE: Duration = Duration::from_secs(2);
pub const MAX_USER_CALL_SIZE: usize = 1 << 20;
/// Enough for the names of a request's files.
const MAX_DOOR_CALL_SIZE: usize = 2 << 20;

/// For whom a client speaks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A command, for the user that the kernel names.
    Command,
    /// The network doors, for nobody yet.
    Door,
    /// The doors, for a user of an admitted host.
    Host,
    /// The doors, for someone who has signed in to the web page.
    Page,
    /// The doors, for the holder of a token.
    Token,
    /// The door at CUPS's local socket, for the user that the kernel names.
    Local,
}

/// One client, who is known.
pub struct Session<'a> {
    pub parts: &'static Parts,
    pub service: &'static Service,
    pub role: Role,
    /// Which process of the doors it is, if any.
    pub door: Option<doors::Kind>,
    pub caller: Owner,
    /// The administrator who is acting for the `caller`.
    pub agent: Option<Owner>,
    /// Whether the current call may have names in any letter case.
    pub ignores_case: bool,
    /// The id that its next request is to have.
    pub reserved: Option<RequestId>,
    /// The `SPOOLER_KEY` that came with the current call.
    pub key: Option<String>,
    pub stream: &'a UnixStream,
    pub input: BufReader<&'a UnixStream>,
    pub alignment: Option<admin::Alignment>,
    pub has_listed_directory: bool,
    /// What the doors have sent for requests that are yet to be made.
    pub files: Option<Upload>,
    /// The requests that the doors have not yet acknowledged to their sender.
    pub unanswered: Vec<(RequestId, OwedAnswer)>,
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        for (id, _) in &self.unanswered {
            tracing::warn!(request = %id, "its sender may not have heard that it is stored, and may send it again");
        }
    }
}

impl<'a> Session<'a> {
    pub fn new(parts: &'static Parts, stream: &'a UnixStream, caller: Owner) -> Self {
        Self {
            parts,
            service: parts.service,
            role: Role::Command,
            door: None,
            caller,
            agent: None,
            ignores_case: false,
            reserved: None,
            key: None,
            stream,
            input: BufReader::new(stream),
            alignment: None,
            has_listed_directory: false,
            files: None,
            unanswered: Vec::new(),
        }
    }

    /// Makes it a connection of the doors that has no rights.
    pub fn leave(&mut self) {
        let user = User { system: Some(Text::default()), login: Text::default() };
        self.caller = Owner { user, uid: u32::MAX, gid: u32::MAX, is_administrator: false };
        (self.role, self.files, self.has_listed_directory) = (Role::Door, None, false);
        (self.agent, self.reserved) = (None, None);
        self.unanswered.clear();
    }

    pub fn is_doors_account(&self) -> bool {
        let is_it = |doors: &Doors| doors.account.uid == self.caller.uid;
        self.service.identity.is_system && self.parts.doors.as_ref().is_some_and(is_it)
    }

    /// Past the `limit`, only the doors and administrators are heard at all, and briefly.
    pub fn first_call(&mut self, is_within_limit: bool, limit: usize) -> io::Result<Call> {
        self.stream.set_write_timeout(Some(CLIENT_PATIENCE))?;
        if is_within_limit {
            return self.next_call();
        }
        self.stream.set_read_timeout(Some(Duration::from_secs(1)))?;
        let is_heard = self.caller.is_administrator || self.is_doors_account();
        match is_heard.then(|| wire::receive::<Envelope>(&mut self.input, MAX_USER_CALL_SIZE)) {
            Some(Ok(envelope)) => Ok(envelope.call),
            _ => self.turn_away(limit).and(Err(io::ErrorKind::ConnectionAborted.into())),
        }
    }

    pub fn next_call(&mut self) -> io::Result<Call> {
        let limit = match self.role {
            Role::Command if self.caller.is_administrator => wire::MAX_CALL_SIZE,
            Role::Command => MAX_USER_CALL_SIZE,
            Role::Local | Role::Token if self.caller.is_administrator => wire::MAX_CALL_SIZE,
            _ => MAX_DOOR_CALL_SIZE,
        };
        if self.role == Role::Command {
            self.stream.set_read_timeout(self.alignment.is_none().then_some(CLIENT_PATIENCE))?;
        }
        match wire::decode::<Envelope>(&wire::read_frame(self.input.by_ref(), limit)?) {
            Ok(Envelope { version, key, call, ignores_case })
                if version == VERSION || matches!(call, Call::Shutdown(_)) =>
            {
                self.key = key.filter(|_| self.role == Role::Command);
                self.ignores_case = ignores_case;
                Ok(call)
            }
            _ => {
                let problem = Problem::new(
                    "This command and the running scheduler do not understand each other.",
                    "After an upgrade, restart it with lpshut and lpsched.",
                );
                self.cut_off(&Err(problem)).and(Err(io::ErrorKind::InvalidData.into()))
            }
        }
    }

    pub fn turn_away(&self, limit: usize) -> io::Result<()> {
        let login = &self.caller.user.login;
        let problem = Problem::new(
            format!("User \"{login}\" has reached the limit of {limit} commands at once."),
            "Wait for some to end, or raise connections_per_user in lpsched.toml.",
        );
        self.cut_off(&Err(problem.of_kind(ProblemKind::Busy)))
    }

    pub fn answer<A: Ask>(
        &mut self,
        call: A,
        handler: impl FnOnce(&mut Self, A) -> Result<A::Answer>,
    ) -> io::Result<()> {
        let answer = handler(self, call);
        wire::send(self.stream, &answer)
    }

    pub fn admin(&self) -> admin::Admin<'_> {
        let Parts { service, sharing, intake, .. } = self.parts;
        admin::Admin { service, sharing, intake, caller: &self.caller }
    }

    /// Refuses and hangs up, since the data that is still coming is not wanted.
    pub fn cut_off(&self, refusal: &Result<()>) -> io::Result<()> {
        wire::send(self.stream, refusal).and(Err(io::ErrorKind::ConnectionAborted.into()))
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
