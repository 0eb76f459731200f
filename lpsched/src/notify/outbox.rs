//! Mail that waits to be delivered, kept in the spool so that it survives a restart.
//!
//! Letters go in the order posted. One with trouble of its own steps aside until its next try.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use disk::PRIVATE;
use liblp::problem::OnFile;
use liblp::text::printable;
use liblp::workers::lock;
use lpqueue::Message;
use lpspool::disk;

use super::command::Runner;
use super::letter::{Failure, Letter};
use crate::logging::report;
use crate::notify::Mailer;

const MOST_LETTERS: usize = 10_000;
const MOST_COPIES: u8 = 3;
const LIFETIME: Duration = Duration::from_secs(5 * 86_400);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Longer than the pause for all mail, since thousands of letters may each be waiting.
const LONGEST_OWN_PAUSE: Duration = Duration::from_secs(15 * 60);

/// A letter's place in line. Those that have not stepped aside come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    next_try: Option<Instant>,
    posted: Duration,
    own_pause: Duration,
}

impl Turn {
    fn first(letter: &Letter) -> Self {
        Self { next_try: None, posted: letter.posted, own_pause: Duration::ZERO }
    }

    fn later(self) -> Self {
        let own_pause = (self.own_pause * 2).clamp(FIRST_PAUSE, LONGEST_OWN_PAUSE);
        Self { next_try: Some(Instant::now() + own_pause), own_pause, ..self }
    }
}

/// The letters that have not gone yet.
pub struct Outbox {
    directory: PathBuf,
    pub mailer: Mailer,
    letters: Mutex<BTreeMap<Turn, Letter>>,
    last_posted: Mutex<Duration>,
    arrived: Condvar,
}

fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

impl Outbox {
    pub fn new(directory: PathBuf, mailer: Mailer) -> Self {
        Self {
            directory,
            mailer,
            letters: Mutex::default(),
            last_posted: Mutex::default(),
            arrived: Condvar::new(),
        }
    }

    pub fn load(&self) {
        let read = |(name, path): (String, PathBuf)| {
            Letter::parse(&name, &std::fs::read_to_string(path).ok()?)
        };
        let letters: Vec<_> = disk::entries(&self.directory).into_iter().filter_map(read).collect();
        lock(&self.letters).extend(letters.into_iter().map(|it| (Turn::first(&it), it)));
    }

    pub fn post(&self, recipient: String, message: &Message) {
        let posted = {
            let mut last = lock(&self.last_posted);
            *last = now().max(*last + Duration::from_nanos(1));
            *last
        };
        let letter = Letter {
            posted,
            recipient,
            subject: printable(&message.subject).into(),
            body: message.body.clone(),
            unconfirmed: 0,
        };
        self.store(&letter);
        let mut letters = lock(&self.letters);
        letters.insert(Turn::first(&letter), letter);
        // The last in line is one that has stepped aside, if any has.
        let excess = (letters.len() > MOST_LETTERS).then(|| letters.pop_last()).flatten();
        drop(letters);
        self.arrived.notify_one();
        excess.iter().for_each(|(_, letter)| self.give_up(letter, "the outbox is full"));
    }

    /// On a full disk it is still sent, from memory.
    fn store(&self, letter: &Letter) {
        let path = self.directory.join(letter.file_name());
        report(disk::replace(&path, PRIVATE, letter.render().as_bytes()).on_file("write", &path));
    }

    fn remove(&self, letter: &Letter) {
        let _ = std::fs::remove_file(self.directory.join(letter.file_name()));
    }

    /// The log keeps what could not be delivered.
    fn give_up(&self, letter: &Letter, why: &str) {
        let Letter { recipient, subject, body, .. } = letter;
        tracing::error!(
            "mail to {recipient} is dropped: {}: {subject}: {}",
            printable(why),
            printable(body)
        );
        self.remove(letter);
    }

    /// Waits until a letter's turn has come.
    fn take_next(&self) -> (Turn, Letter) {
        let mut letters = lock(&self.letters);
        loop {
            let left = |due: Instant| due.saturating_duration_since(Instant::now());
            let wait = match letters.first_entry() {
                Some(first) => match first.key().next_try.map_or(Duration::ZERO, left) {
                    Duration::ZERO => return first.remove_entry(),
                    wait => wait,
                },
                None => LIFETIME,
            };
            let waited = self.arrived.wait_timeout(letters, wait);
            letters = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    /// Tries one letter. An error says why none can go.
    fn deliver_next(&self, runner: &Runner) -> Result<(), String> {
        let (turn, mut letter) = self.take_next();
        let Err(failure) = self.mailer.send(runner, &letter) else {
            self.remove(&letter);
            return Ok(());
        };
        if matches!(failure, Failure::Unconfirmed(_)) {
            letter.unconfirmed = letter.unconfirmed.saturating_add(1);
            self.store(&letter);
        }
        match failure {
            Failure::Permanent(why) => self.give_up(&letter, &why),
            Failure::Unconfirmed(why) if letter.unconfirmed >= MOST_COPIES => {
                let why = format!("it was sent {MOST_COPIES} times and may have arrived: {why}");
                self.give_up(&letter, &why);
            }
            _ if now() > letter.posted + LIFETIME => self.give_up(&letter, failure.why()),
            Failure::Server(why) => {
                lock(&self.letters).insert(turn, letter);
                return Err(why);
            }
            Failure::Letter(why) | Failure::Unconfirmed(why) => {
                if turn.next_try.is_none() {
                    self.log_waiting(&format!("the letter to {}: {why}", letter.recipient));
                }
                lock(&self.letters).insert(turn.later(), letter);
            }
        }
        Ok(())
    }

    pub fn deliver_for_ever(&self, runner: &Runner) -> ! {
        let (mut pause, mut last_trouble) = (FIRST_PAUSE, None);
        loop {
            let trouble = self.deliver_next(runner).err();
            if let Some(why) = &trouble {
                if trouble != last_trouble {
                    self.log_waiting(why);
                }
                // A new letter ends the pause early, but not the first second of it.
                std::thread::sleep(FIRST_PAUSE);
                drop(self.arrived.wait_timeout(lock(&self.letters), pause - FIRST_PAUSE));
            }
            pause = if trouble.is_some() { (pause * 2).min(LONGEST_PAUSE) } else { FIRST_PAUSE };
            last_trouble = trouble;
        }
    }

    fn log_waiting(&self, why: &str) {
        tracing::warn!("mail waits in {}: {}", self.directory.display(), printable(why));
    }
}
