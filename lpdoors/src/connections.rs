//! A server's connections: each must keep moving, and together they are only so many.

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};
use std::net::{IpAddr, Shutdown};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use liblp::workers::lock;
use lpsystem::lpd::server::Peer;
use socket2::Socket;

/// A sender must bring this many bytes within each timeout, so that dripping buys no time.
const LEAST_PROGRESS: usize = 1024;
const FIRST_BUFFER_SIZE: usize = 4 << 10;
const LARGEST_BUFFER_SIZE: usize = 256 << 10;
/// How long the rest of a refused job is read, so that its sender gets to hear the refusal.
const CLOSING_PATIENCE: Duration = Duration::from_secs(30);

/// How long a new connection has to be admitted before it counts as a stranger's.
const ADMISSION_TIME: Duration = Duration::from_secs(1);

/// Who is at the other end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Party {
    Host(IpAddr),
    User(u32),
}

struct Shared {
    stream: Socket,
    party: Party,
    last_progress: Mutex<Instant>,
    is_evicted: AtomicBool,
    is_admitted: AtomicBool,
}

/// The open connections of one protocol, and their limits.
pub struct Connections {
    open: Mutex<Vec<Arc<Shared>>>,
    timeout: Duration,
    most: usize,
}

impl Connections {
    pub fn new(timeout: Duration, most: usize) -> Arc<Self> {
        Arc::new(Self { open: Mutex::default(), timeout, most })
    }
}

/// One client's connection.
pub struct Connection {
    shared: Arc<Shared>,
    all: Arc<Connections>,
    /// Bytes since the last progress was noted.
    trickle: usize,
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
}

/// Makes room by closing a stranger's connection, or else the idlest of the party that has the most.
fn evict(open: &mut Vec<Arc<Shared>>) {
    let mut counts = HashMap::<Party, usize>::new();
    open.iter().for_each(|shared| *counts.entry(shared.party).or_default() += 1);
    let now = Instant::now();
    let blame = |shared: &Shared| {
        let idle = now.saturating_duration_since(*lock(&shared.last_progress));
        let is_stranger = idle > ADMISSION_TIME && !shared.is_admitted.load(Ordering::Relaxed);
        (is_stranger, counts[&shared.party], idle)
    };
    if let Some(place) = (0..open.len()).max_by_key(|&place| blame(&open[place])) {
        let evicted = open.swap_remove(place);
        evicted.is_evicted.store(true, Ordering::SeqCst);
        let _ = evicted.stream.shutdown(Shutdown::Read);
    }
}

impl Connection {
    pub fn new(stream: Socket, party: Party, all: &Arc<Connections>) -> io::Result<Self> {
        stream.set_write_timeout(Some(all.timeout))?;
        let last_progress = Mutex::new(Instant::now());
        let shared = Arc::new(Shared {
            stream,
            party,
            last_progress,
            is_evicted: false.into(),
            is_admitted: false.into(),
        });
        let mut open = lock(&all.open);
        if open.len() >= all.most {
            evict(&mut open);
        }
        open.push(shared.clone());
        Ok(Self {
            shared,
            all: all.clone(),
            trickle: 0,
            buffer: vec![0; FIRST_BUFFER_SIZE],
            unread: 0..0,
        })
    }

    /// Renews the sender's time, as after a job that was stored.
    fn note_progress(&mut self) {
        *lock(&self.shared.last_progress) = Instant::now();
        self.trickle = 0;
    }

    fn time_left(&self) -> io::Result<Duration> {
        // Its end must not pass for that of a job of unknown length.
        if self.shared.is_evicted.load(Ordering::SeqCst) {
            return Err(io::Error::other("it had to make room for other connections"));
        }
        let left = self.all.timeout.checked_sub(lock(&self.shared.last_progress).elapsed());
        left.filter(|left| !left.is_zero()).ok_or_else(too_slow)
    }

    fn receive(&mut self, patience: Duration) -> io::Result<()> {
        if self.unread.end == self.buffer.len() {
            self.buffer.resize((self.buffer.len() * 4).min(LARGEST_BUFFER_SIZE), 0);
        }
        self.shared.stream.set_read_timeout(Some(patience.min(self.time_left()?)))?;
        // A read with a time limit is interrupted when the process is stopped and continued.
        let length = loop {
            match (&self.shared.stream).read(&mut self.buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => break read?,
            }
        };
        self.unread = 0..length;
        self.trickle += length;
        if self.trickle >= LEAST_PROGRESS {
            self.note_progress();
        }
        self.time_left().map(drop)
    }

    /// Closing with data unread would reset the connection, and wipe out what we have said.
    pub fn close(&mut self) {
        let _ = self.shared.stream.shutdown(Shutdown::Write);
        let started = Instant::now();
        while started.elapsed() < CLOSING_PATIENCE
            && self.receive(CLOSING_PATIENCE).is_ok()
            && !self.unread.is_empty()
        {}
    }

    /// A sender that awaits no acknowledgement must not think that all went well.
    pub fn reset(&self) {
        let _ = self.shared.stream.set_linger(Some(Duration::ZERO));
    }
}

fn too_slow() -> io::Error {
    io::Error::new(io::ErrorKind::WouldBlock, "it was idle or too slow (timeout in lpsched.toml)")
}

impl Drop for Connection {
    fn drop(&mut self) {
        lock(&self.all.open).retain(|shared| !Arc::ptr_eq(shared, &self.shared));
    }
}

impl BufRead for Connection {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.unread.is_empty() {
            let is_timeout = |error: &io::Error| error.kind() == io::ErrorKind::WouldBlock;
            self.receive(Duration::MAX)
                .map_err(|error| if is_timeout(&error) { too_slow() } else { error })?;
        }
        Ok(&self.buffer[self.unread.clone()])
    }

    fn consume(&mut self, count: usize) {
        self.unread.start += count;
    }
}

impl Read for Connection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl Write for Connection {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&self.shared.stream).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Peer for Connection {
    fn is_quiet_for(&mut self, time: Duration) -> io::Result<bool> {
        match self.unread.is_empty().then(|| self.receive(time)) {
            Some(Err(error)) if error.kind() == io::ErrorKind::WouldBlock => Ok(true),
            received => received.transpose().map(|_| false),
        }
    }

    fn has_been_admitted(&mut self) {
        self.shared.is_admitted.store(true, Ordering::Relaxed);
    }

    fn has_delivered_job(&mut self) {
        self.note_progress();
    }
}
