//! Mail that waits to be delivered, kept in the spool so that it survives a restart.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use liblp::problem::OnFile;
use liblp::text::printable;

use super::transport::{Failure, Transport};
use crate::disk::{self, PRIVATE};
use crate::queue::Message;
use crate::service::{Service, lock, report};

const MOST_LETTERS: usize = 10_000;
const LIFETIME: Duration = Duration::from_secs(5 * 86_400);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Letter {
    /// Since the epoch; it names the file, and no two letters share it.
    pub posted: Duration,
    pub recipient: String,
    pub subject: String,
    pub body: String,
}

pub struct Outbox {
    directory: PathBuf,
    pub transport: Transport,
    letters: Mutex<VecDeque<Letter>>,
    last_posted: Mutex<Duration>,
    arrived: Condvar,
}

fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

impl Outbox {
    pub fn new(directory: PathBuf, transport: Transport) -> Self {
        Self {
            directory,
            transport,
            letters: Mutex::default(),
            last_posted: Mutex::default(),
            arrived: Condvar::new(),
        }
    }

    fn path(&self, letter: &Letter) -> PathBuf {
        self.directory.join(letter.posted.as_nanos().to_string())
    }

    pub fn load(&self) {
        let read = |(name, path): (String, PathBuf)| {
            let text = std::fs::read_to_string(path).ok()?;
            let (recipient, rest) = text.strip_prefix("To: ")?.split_once("\nSubject: ")?;
            let (subject, body) = rest.split_once("\n\n")?;
            let posted = Duration::from_nanos(name.parse().ok()?);
            Some(Letter {
                posted,
                recipient: recipient.into(),
                subject: subject.into(),
                body: body.into(),
            })
        };
        let mut letters: Vec<_> =
            disk::entries(&self.directory).into_iter().filter_map(read).collect();
        letters.sort_by_key(|letter| letter.posted);
        lock(&self.letters).extend(letters);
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
        };
        if lock(&self.letters).len() >= MOST_LETTERS {
            return give_up(&letter, "the outbox is full");
        }
        let (path, text) = (
            self.path(&letter),
            format!("To: {}\nSubject: {}\n\n{}", letter.recipient, letter.subject, letter.body),
        );
        // On a full disk it is still sent, from memory.
        report(disk::replace(&path, PRIVATE, text.as_bytes()).on_file("write", &path));
        lock(&self.letters).push_back(letter);
        self.arrived.notify_one();
    }

    /// Tries each letter once, oldest first. Returns why some are left, if any are.
    fn deliver_round(&self, service: &Service) -> Option<String> {
        let (mut index, mut trouble) = (0, None);
        while let Some(letter) = { lock(&self.letters).get(index).cloned() } {
            match self.transport.send(service, &letter) {
                Ok(()) => {}
                Err(Failure::Permanent(why)) => give_up(&letter, &why),
                Err(Failure::Server(why) | Failure::Recipient(why))
                    if now() > letter.posted + LIFETIME =>
                {
                    give_up(&letter, &why)
                }
                Err(Failure::Server(why)) => return Some(why),
                Err(Failure::Recipient(why)) => {
                    (index, trouble) = (index + 1, Some(why));
                    continue;
                }
            }
            let _ = std::fs::remove_file(self.path(&letter));
            lock(&self.letters).remove(index);
        }
        trouble
    }
}

/// The log keeps what could not be delivered.
fn give_up(letter: &Letter, why: &str) {
    let Letter { recipient, subject, body, .. } = letter;
    tracing::error!(
        "mail to {recipient} is dropped: {}: {subject}: {}",
        printable(why),
        printable(body)
    );
}

pub fn deliver_mail(service: &Service) {
    let outbox = &service.post.outbox;
    let (mut pause, mut last_trouble) = (FIRST_PAUSE, None);
    loop {
        drop(
            outbox
                .arrived
                .wait_while(lock(&outbox.letters), |letters| letters.is_empty())
                .unwrap_or_else(PoisonError::into_inner),
        );
        let trouble = outbox.deliver_round(service);
        if let Some(why) = &trouble {
            if trouble != last_trouble {
                tracing::warn!("mail waits in {}: {}", outbox.directory.display(), printable(why));
            }
            // A new letter ends the pause early, but not the first second of it.
            std::thread::sleep(FIRST_PAUSE);
            drop(outbox.arrived.wait_timeout(lock(&outbox.letters), pause - FIRST_PAUSE));
        }
        pause = if trouble.is_some() { (pause * 2).min(LONGEST_PAUSE) } else { FIRST_PAUSE };
        last_trouble = trouble;
    }
}
