//! Turns the queues and devices of qconfig into groups and policies for the queue.

use std::sync::Arc;

use liblp::aix::AixPriority;
use liblp::alert::AlertAction;
use liblp::{Name, Problem, Result, Text, shell};
use lpqueue::{
    BackendPolicy, Catalogue, Group, GroupChanges, GroupDevice, Groups, Origin, Policy, Setup,
};
use qdaemon::qconfig::{self, Qconfig, Recovery};

/// On a device without `file`.
const MOST_AT_ONCE: usize = 100;

/// A device of a qconfig queue.
#[derive(Clone, Debug)]
pub struct Member {
    pub queue: Arc<qconfig::Queue>,
    pub index: usize,
}

impl Origin for Member {}

impl Member {
    pub fn of(setup: &Setup) -> Option<&Self> {
        setup.policy.origin()
    }

    pub fn device(&self) -> &qconfig::Device {
        &self.queue.devices[self.index]
    }

    pub fn policy(self, runs_a_shell: bool) -> Policy {
        let (queue, device) = (&self.queue.name, self.device());
        let label = format!("{queue}:{}", device.name);
        let (mut fixed_pause, mut backend) = (None, BackendPolicy::default());
        match &self.queue.recovery {
            Recovery::StayDown => {}
            Recovery::Retry { delay, times } => {
                (fixed_pause, backend.retries) = (Some(delay.duration()), *times)
            }
            Recovery::Mail(user) => backend.alert = Some(AlertAction::Mail(user.clone())),
            Recovery::RunScript(script) => {
                let words = [script.as_bytes(), queue.as_bytes(), device.name.as_bytes()];
                let command = bstr::join(" ", words.map(shell::quote));
                backend.alert = Some(AlertAction::Command(Text::cleaned(command, usize::MAX)));
            }
        }
        Policy {
            most_at_once: device.port.is_none().then_some(MOST_AT_ONCE),
            fixed_pause,
            // Only an interface knows how to run one.
            no_fast_filters: Some(Problem::new(
                format!(
                    "The request needs a fast filter, which the AIX queue \"{queue}\" cannot run."
                ),
                "Leave out -y and -P, or make the filter a slow one with lpfilter.",
            )),
            no_remote_jobs: runs_a_shell.then(|| {
                Problem::new(
                    format!("Queue \"{queue}\" runs a shell, so it takes no remote jobs."),
                    "Log in to this host to use it.",
                )
            }),
            backend: Some(BackendPolicy {
                cancel_command: "qcan -x ".into(),
                enable_command: format!("qadm -U {label}"),
                label,
                ..backend
            }),
            origin: Some(Arc::new(self)),
            ..Policy::default()
        }
    }
}

pub fn groups(qconfig: &Qconfig) -> Groups {
    let device =
        |it: &qconfig::Device| GroupDevice { name: it.name.clone(), printer: it.printer.clone() };
    let group = |queue: &Arc<qconfig::Queue>| Group {
        name: queue.name.clone(),
        devices: queue.devices.iter().map(device).collect(),
        shortest_first: queue.shortest_first,
        down_because: (!queue.is_up).then_some("up = FALSE in qconfig"),
        priority_limit: AixPriority::USER_LIMIT.into(),
    };
    Groups::new(qconfig.queues().iter().map(group).collect())
}

pub fn changes(old: &Qconfig, new: &Qconfig, setup: impl Fn(Member) -> Setup) -> GroupChanges {
    let gone = old.queues().iter().filter(|queue| new.queue(&queue.name).is_none());
    let differing = new.queues().iter().filter(|&queue| old.queue(&queue.name) != Some(queue));
    let with_setups = |queue: &Arc<qconfig::Queue>| {
        let member = |index| Member { queue: queue.clone(), index };
        (queue.name.clone(), (0..queue.devices.len()).map(member).map(&setup).collect())
    };
    gone.map(|queue| (queue.name.clone(), Vec::new())).chain(differing.map(with_setups)).collect()
}

/// Refuses to let `lpadmin` change what qconfig defines.
pub fn check_not_in_qconfig(catalogue: &Catalogue, destination: &Name) -> Result<()> {
    let Some(group) = catalogue.groups.of(destination) else { return Ok(()) };
    Err(Problem::new(
        format!("\"{destination}\" is defined by the queue \"{}\" of qconfig.", group.name),
        "Change it with chque and chquedev, or remove it with rmquedev and rmque.",
    ))
}
