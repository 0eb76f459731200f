//! The network doors' end of the control socket.

use std::cell::RefCell;
use std::net::IpAddr;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Mutex;

use crate::client::{Client, lost_contact};
use crate::door::{AppendData, LogWarning, Notice, OpenDoor};
use crate::protocol::{Ask, Envelope};
use crate::workers::lock;
use crate::{Problem, Result, wire};

const MOST_IDLE: usize = 16;

/// The way to the scheduler. It keeps a few connections open, since a job costs little more.
pub struct Scheduler {
    socket: PathBuf,
    key: String,
    idle: Mutex<Vec<Client>>,
}

/// One use of a connection. Dropping it ends its rights, and drops its files.
pub struct Connection {
    scheduler: &'static Scheduler,
    /// `None` once contact is lost.
    client: RefCell<Option<Client>>,
    /// Notices that leave with the next call.
    unsent: RefCell<Vec<u8>>,
}

fn frame(call: impl Ask) -> Result<Vec<u8>> {
    let envelope = Envelope::bare(call);
    wire::encode(&envelope).map_err(|error| lost_contact(&error))
}

impl Scheduler {
    pub fn new(socket: PathBuf, key: String) -> Self {
        Self { socket, key, idle: Mutex::default() }
    }

    pub fn connect(&'static self) -> Result<Connection> {
        let open = || {
            let stream = UnixStream::connect(&self.socket).map_err(|error| lost_contact(&error))?;
            let mut client = Client::over(stream);
            client.ask(OpenDoor(self.key.clone())).map(|()| client)
        };
        let idle = lock(&self.idle).pop();
        let client = idle.map_or_else(open, Ok)?;
        Ok(Connection { scheduler: self, client: Some(client).into(), unsent: RefCell::default() })
    }

    /// Tells the log of something that was refused or dropped.
    pub fn warn(&'static self, from: IpAddr, text: String) {
        self.log(Some(from), text);
    }

    pub fn log(&'static self, from: Option<IpAddr>, text: String) {
        // Without the scheduler there is no log.
        let _ = self.connect().and_then(|connection| connection.ask(LogWarning(from, text)));
    }
}

impl Connection {
    pub fn ask<A: Ask>(&self, call: A) -> Result<A::Answer> {
        self.send(&[&frame(call)?])?;
        self.with_client(Client::try_answer)?
    }

    /// Adds to the file that was begun last.
    pub fn append(&self, data: &[u8]) -> Result<()> {
        data.chunks(wire::BLOCK_SIZE).try_for_each(|block| {
            self.send(&[&frame(AppendData)?, &(block.len() as u32).to_le_bytes(), block])?;
            self.with_client(Client::try_answer)?
        })
    }

    /// It leaves with the next call, or at [`Self::flush`].
    pub fn notify(&self, notice: Notice) {
        self.unsent.borrow_mut().extend(frame(notice).unwrap_or_default());
    }

    pub fn flush(&self) {
        // The next call reports it.
        let _ = self.send(&[]);
    }

    fn send(&self, parts: &[&[u8]]) -> Result<()> {
        let mut bytes = self.unsent.take();
        parts.iter().for_each(|part| bytes.extend_from_slice(part));
        self.with_client(|client| std::io::Write::write_all(&mut client.socket(), &bytes))
    }

    fn with_client<T>(&self, step: impl FnOnce(&mut Client) -> std::io::Result<T>) -> Result<T> {
        let mut client = self.client.borrow_mut();
        step(client.as_mut().ok_or_else(Problem::no_scheduler)?).map_err(|error| {
            *client = None;
            lost_contact(&error)
        })
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.notify(Notice::Leave);
        self.flush();
        let mut idle = lock(&self.scheduler.idle);
        if idle.len() < MOST_IDLE {
            idle.extend(self.client.take());
        }
    }
}
