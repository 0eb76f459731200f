//! A connection to the scheduler, and the `queue:device` names that AIX commands take.

use std::fmt::{self, Display};
use std::str::FromStr;

use liblp::aix::{ListQueues, QueueStatus, Which};
use liblp::client::Client;
use liblp::console::Console;
use liblp::{Name, Problem, Result};

/// `queue` or `queue:device`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub queue: Name,
    pub device: Option<Name>,
}

fn bad_target(name: impl Display) -> Problem {
    let cause = format!("(FATAL ERROR): 0781-048: Bad queue or device name: {name}");
    Problem::new(cause, "(lsallq -c lists them.)")
}

impl FromStr for Target {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let name = |part: &str| part.trim().parse().map_err(|_| bad_target(text));
        match text.split_once(':') {
            Some((queue, device)) => Ok(Self { queue: name(queue)?, device: Some(name(device)?) }),
            None => Ok(Self { queue: name(text)?, device: None }),
        }
    }
}

impl Display for Target {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.queue.fmt(out)?;
        self.device.iter().try_for_each(|device| write!(out, ":{device}"))
    }
}

impl Target {
    pub fn unknown(&self) -> Problem {
        bad_target(self)
    }

    pub fn no_default() -> Problem {
        Problem::new(
            "There is no default queue.",
            "Name one with -P or LPDEST, or make one with mkque and mkquedev.",
        )
    }

    pub fn from_environment() -> Result<Option<Self>> {
        let mut values = ["LPDEST", "PRINTER"].into_iter().filter_map(std::env::var_os);
        values.find(|value| !value.is_empty()).map(|it| it.to_string_lossy().parse()).transpose()
    }
}

/// Which queues a command is about.
#[derive(Clone, Debug)]
pub enum Scope {
    All,
    /// The default queue if there are none.
    Named(Vec<Target>),
}

impl Scope {
    pub fn named_or_all(targets: impl IntoIterator<Item = Target>) -> Self {
        let targets: Vec<_> = targets.into_iter().collect();
        if targets.is_empty() { Self::All } else { Self::Named(targets) }
    }
}

/// A queue, cut down to one device if that was named.
pub struct Found {
    pub queue: QueueStatus,
    /// What the catalogue calls it.
    pub destination: Name,
}

impl Found {
    fn whole(queue: QueueStatus) -> Self {
        Self { destination: queue.name.clone(), queue }
    }

    fn narrowed(mut queue: QueueStatus, device: &Name) -> Option<Self> {
        queue.devices.retain(|other| other.name == *device);
        let destination = queue.devices.first()?.printer.clone();
        queue.jobs.retain(|job| match &job.state {
            liblp::aix::JobState::Running { printer, .. } => *printer == destination,
            _ => job.only_on.as_ref().is_none_or(|printer| *printer == destination),
        });
        Some(Self { queue, destination })
    }
}

/// An AIX command's connection to the scheduler.
pub struct Session<'a> {
    pub client: Client,
    pub console: &'a mut Console,
    /// Known once queues have been listed.
    pub is_administrator: bool,
    has_warned: bool,
}

impl<'a> Session<'a> {
    pub fn open(console: &'a mut Console) -> Result<Self> {
        Ok(Self::over(Client::connect()?, console))
    }

    pub fn over(client: Client, console: &'a mut Console) -> Self {
        Self { client, console, is_administrator: false, has_warned: false }
    }

    pub fn list(&mut self, which: Which, with_jobs: bool) -> Result<Vec<QueueStatus>> {
        let answer = self.client.ask(ListQueues { which, with_jobs })?;
        if !std::mem::replace(&mut self.has_warned, true) {
            self.console.warn_all(answer.mistake.as_slice());
        }
        self.is_administrator = answer.caller_is_administrator;
        Ok(answer.queues)
    }

    pub fn find(&mut self, scope: &Scope, with_jobs: bool) -> Result<Vec<Found>> {
        let targets = match scope {
            Scope::All => {
                return Ok(self
                    .list(Which::All, with_jobs)?
                    .into_iter()
                    .map(Found::whole)
                    .collect());
            }
            Scope::Named(targets) if !targets.is_empty() => targets.clone(),
            Scope::Named(_) => match Target::from_environment()? {
                Some(target) => vec![target],
                None => return Ok(vec![self.default_queue(with_jobs)?]),
            },
        };
        let names = targets.iter().map(|target| target.queue.clone()).collect();
        let queues = self.list(Which::Named(names), with_jobs)?;
        let pick = |target: &Target| {
            let queue = queues.iter().find(|queue| queue.name == target.queue)?.clone();
            match &target.device {
                Some(device) => Found::narrowed(queue, device),
                None => Some(Found::whole(queue)),
            }
        };
        targets.iter().map(|target| pick(target).ok_or_else(|| target.unknown())).collect()
    }

    fn default_queue(&mut self, with_jobs: bool) -> Result<Found> {
        self.list(Which::Default, with_jobs)?.pop().map(Found::whole).ok_or_else(Target::no_default)
    }

    /// This queue or the default one, without its jobs.
    pub fn find_one(&mut self, target: Option<&Target>) -> Result<Found> {
        let mut found = self.find(&Scope::Named(target.cloned().into_iter().collect()), false)?;
        found.pop().ok_or_else(Target::no_default)
    }
}
