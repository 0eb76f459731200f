//! The scheduler's end of the control socket: one thread for each client.

mod aix;
mod callers;
mod directory;
mod dispatch;
mod doors;
mod history;
mod operate;
mod receive;
mod requests;
mod rights;
mod session;
mod spelling;

use std::collections::HashMap;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::Mutex;
use std::time::Duration;

use liblp::protocol::Call;
use liblp::workers::{Pool, lock};
use liblp::{Problem, Result, wire};

use self::session::Session;
use crate::logging::report;
use crate::parts::Parts;

/// Takes clients, and keeps each user to a number of them.
pub struct Server {
    parts: &'static Parts,
    /// By uid; the network doors count apart, as `None`.
    connections: Mutex<HashMap<Option<u32>, usize>>,
    threads: Pool,
}

/// A connection while it counts against its user's limit.
struct Counted(&'static Server, Option<u32>);

impl Drop for Counted {
    fn drop(&mut self) {
        let mut connections = lock(&self.0.connections);
        if *connections.entry(self.1).and_modify(|count| *count -= 1).or_default() == 0 {
            connections.remove(&self.1);
        }
    }
}

pub fn refuse(stream: &UnixStream, problem: Problem) {
    let _ = wire::send(stream, &Result::<()>::Err(problem));
}

impl Server {
    pub fn new(parts: &'static Parts) -> Self {
        Self { parts, connections: Mutex::default(), threads: Pool::new("client") }
    }

    /// The thread that gets a client serves it, having had another take over the waiting.
    pub fn listen(&'static self, listener: &'static UnixListener) -> Result<()> {
        self.threads.run(move || {
            loop {
                match listener.accept() {
                    Ok((stream, _)) => match self.listen(listener) {
                        Ok(()) => return self.serve(&stream),
                        Err(problem) => refuse(&stream, problem),
                    },
                    Err(error) => {
                        let socket = self.parts.service.paths.socket();
                        report(Err(Problem::file("accept a client on", &socket, &error)));
                        // Out of descriptors; trying again at once would spin.
                        std::thread::sleep(Duration::from_millis(100));
                    }
                }
            }
        })
    }

    fn count(&'static self, user: Option<u32>, limit: usize) -> Option<Counted> {
        let open =
            *lock(&self.connections).entry(user).and_modify(|count| *count += 1).or_insert(1);
        Some(Counted(self, user)).filter(|_| open <= limit)
    }

    pub fn serve(&'static self, stream: &UnixStream) {
        match self.parts.service.identity.caller(stream) {
            // A client that has gone, or talks nonsense, is simply dropped.
            Ok(caller) => _ = self.converse(&mut Session::new(self.parts, stream, caller)),
            Err(problem) => refuse(stream, problem),
        }
    }

    fn converse(&'static self, session: &mut Session) -> std::io::Result<()> {
        let limit = self.parts.service.settings.limits.connections_per_user.get();
        let mut counted = self.count(Some(session.caller.uid), limit);
        let mut call = session.first_call(counted.is_some(), limit)?;
        if let (Some(doors), Call::OpenDoor(open)) = (&self.parts.doors, &call)
            && let Some(kind) = doors.kind_with_key(&open.0)
        {
            counted = self.count(None, doors.most_connections());
            session.door = Some(kind);
            session.leave();
        }
        // An administrator can still stop the service, which raising the limit takes.
        if counted.is_none() && !matches!(call, Call::Shutdown(_)) {
            return session.turn_away(limit);
        }
        loop {
            session.dispatch(call)?;
            call = session.next_call()?;
        }
    }
}
