//! The queue as AIX's status commands show it.

use std::time::Duration;

use liblp::aix::{
    DeviceState, DeviceStatus, JobState, JobStatus, QueueKind, QueueStatus, Which, address,
};
use liblp::device::Endpoint;
use liblp::request::{Owner, Request};
use liblp::{Name, Text};
use lpqueue::{Job, PrinterEntry, Queue, Step, may_touch, owns};
use qdaemon::qconfig::Backend;

use super::member::Member;

/// A device that takes longer than this to open is held by another process.
const OPENING_TIME: Duration = Duration::from_millis(500);

/// A job's title, who it is from and who it is for, as status and backends get them.
pub fn labels(request: &Request) -> [Text; 3] {
    let extras = request.aix.as_deref();
    let title = Some(&request.settings.title).filter(|title| !title.is_empty());
    let title = title.or(request.documents.first().map(|document| &document.name));
    let from = extras.and_then(|it| it.originator.clone()).unwrap_or(address(&request.owner.user));
    let to = extras.and_then(|it| it.deliver_to.clone()).unwrap_or(from.clone());
    [title.cloned().unwrap_or_default(), from, to]
}

fn kind_of(entry: &PrinterEntry) -> QueueKind {
    match Member::of(&entry.setup).map(|member| &member.device().backend) {
        None => QueueKind::SystemV,
        Some(Backend::Program { .. }) => QueueKind::Backend,
        Some(Backend::Piobe { .. }) => QueueKind::Piobe,
        Some(Backend::Remote(flags)) => QueueKind::Remote { takes_options: flags.takes_options() },
    }
}

pub fn aix_queues(
    queue: &Queue,
    which: &Which,
    with_jobs: bool,
    viewer: &Owner,
) -> Vec<QueueStatus> {
    let catalogue = &queue.catalogue;
    let own = catalogue.groups.all().iter().map(|group| &group.name);
    let status = |name| aix_queue(queue, name, with_jobs, viewer);
    match which {
        Which::Default => own.chain(&catalogue.default).find_map(status).into_iter().collect(),
        Which::Named(names) => names.iter().filter_map(status).collect(),
        Which::All => {
            let all = catalogue.printers.keys().chain(catalogue.classes.keys());
            let others = all.filter(|name| catalogue.groups.of(name).is_none());
            own.chain(others).filter_map(status).collect()
        }
    }
}

fn aix_queue(queue: &Queue, name: &Name, with_jobs: bool, viewer: &Owner) -> Option<QueueStatus> {
    queue.catalogue.switches(name).ok()?;
    let entries = queue.catalogue.candidates(name);
    let destinations = match queue.catalogue.groups.named(name) {
        Some(group) => group.destinations().collect(),
        None => vec![name],
    };
    let jobs = if with_jobs { queue.jobs_for(&destinations) } else { Vec::new() };
    let (kind, setup) = (kind_of(entries.first()?), &entries.first()?.setup);
    let remote_queue = match setup.printer.device.endpoint() {
        Endpoint::Lpd(queue) => Some(Text::cleaned(&queue.name, usize::MAX)),
        _ => None,
    };
    Some(QueueStatus {
        name: name.clone(),
        kind,
        remote_queue,
        devices: entries.iter().map(|it| device_status(queue, it, &destinations)).collect(),
        jobs: jobs.into_iter().map(|job| job_status(job, name, kind, viewer)).collect(),
    })
}

/// `destinations` are those of the queue that is shown.
fn device_status(queue: &Queue, entry: &PrinterEntry, destinations: &[&Name]) -> DeviceStatus {
    let running = || queue.jobs_on(entry);
    let steps = || running().filter_map(|job| Some(job.backend.as_ref()?.step));
    let fault = queue.fault_status(entry).map(|fault| fault.reason);
    let down_because = entry.switches.enabled.off_because.as_ref().map(ToString::to_string);

    let is_path = entry.setup.printer.device.path().is_some();
    let is_remote = matches!(kind_of(entry), QueueKind::Remote { .. });
    let state = match steps().next() {
        _ if down_because.is_some() => DeviceState::Down,
        _ if steps().any(|step| step == Step::AwaitingOperator) => DeviceState::AwaitingOperator,
        _ if fault.is_some() || steps().any(|it| it == Step::Waiting) => DeviceState::Waiting,
        Some(Step::Starting) if is_remote => DeviceState::Starting,
        Some(Step::Opening(_)) if is_remote => DeviceState::Connecting,
        Some(Step::Opening(since)) if queue.now().tick >= since + OPENING_TIME => match is_path {
            true => DeviceState::Busy,
            false => DeviceState::Connecting,
        },
        Some(_) if is_remote => DeviceState::Sending,
        _ if running().any(|job| destinations.contains(&&job.request.settings.destination)) => {
            DeviceState::Running
        }
        _ if running().next().is_some() => DeviceState::Busy,
        _ => match queue.device_holder(entry) {
            Some(other) if needs_attention(queue, other) => DeviceState::Unknown,
            Some(_) => DeviceState::Busy,
            None => DeviceState::Ready,
        },
    };
    let member = Member::of(&entry.setup);
    DeviceStatus {
        name: member.map_or(entry.name(), |member| &member.device().name).clone(),
        printer: entry.name().clone(),
        state,
        reason: down_because.or(fault),
    }
}

fn needs_attention(queue: &Queue, entry: &PrinterEntry) -> bool {
    let mut runs = queue.jobs_on(entry).filter_map(|job| job.backend.as_ref());
    queue.fault_status(entry).is_some() || runs.any(|run| run.step == Step::Waiting)
}

fn job_status(job: &Job, queue: &Name, kind: QueueKind, viewer: &Owner) -> JobStatus {
    let (request, run) = (&job.request, job.backend.as_deref().copied().unwrap_or_default());
    let state = match job.printer.clone().filter(|_| job.is_printing()) {
        Some(printer) => {
            JobState::Running { printer, pages: run.pages.unwrap_or(0), percent: run.percent }
        }
        None if job.is_held() => JobState::Held,
        None => JobState::Queued,
    };
    let [title, from, to] = labels(request);
    let is_permitted = may_touch(viewer, request);
    let message = request.operator_message().cloned();
    JobStatus {
        id: request.id.clone(),
        state,
        only_on: Some(request.settings.destination.clone()).filter(|name| name != queue),
        owner: request.owner.user.clone(),
        is_own: owns(viewer, request),
        from,
        to,
        // AIX shows titles to everyone, and System V does not.
        title: if is_permitted || kind != QueueKind::SystemV { title } else { Text::default() },
        submitted: request.submitted,
        size: request.size(),
        copies: request.settings.copies.count(),
        priority: request.settings.priority,
        file_count: request.documents.len(),
        operator_message: message.filter(|_| is_permitted),
    }
}
