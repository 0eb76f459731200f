//! The queue as AIX's status commands show it.

use std::time::Duration;

use liblp::access::User;
use liblp::aix::{
    DeviceState, DeviceStatus, Extras, JobState, JobStatus, QueueKind, QueueStatus, Which, address,
};
use liblp::device::Endpoint;
use liblp::request::{Document, Owner};
use liblp::status::{PrinterState, RequestState, RequestStatus};
use liblp::{Name, Text};
use lpqueue::{PrinterEntry, Queue, Step, listing};
use qdaemon::qconfig::Backend;

use super::member::Member;
use crate::service::Service;

/// A device that takes longer than this to open is held by another process.
const OPENING_TIME: Duration = Duration::from_millis(500);

fn kind_of(entry: &PrinterEntry) -> QueueKind {
    match Member::of(&entry.setup).map(|member| &member.device().backend) {
        None => QueueKind::SystemV,
        Some(Backend::Program { .. }) => QueueKind::Backend,
        Some(Backend::Piobe { .. }) => QueueKind::Piobe,
        Some(Backend::Remote(flags)) => QueueKind::Remote { takes_options: flags.takes_options() },
    }
}

/// `destinations` are those of the queue that is shown.
fn device_status(queue: &Queue, entry: &PrinterEntry, destinations: &[Name]) -> DeviceStatus {
    let running = || queue.jobs_on(entry);
    let steps = || running().filter_map(|job| Some(job.backend.as_ref()?.step));
    let fault = queue.fault_status(entry).map(|fault| fault.reason);
    let down_because = entry.switches.enabled.off_because.as_ref().map(ToString::to_string);

    let printer_state = queue.printer_state(entry);
    let is_path = entry.setup.printer.device.path().is_some();
    let is_remote = matches!(kind_of(entry), QueueKind::Remote { .. });
    let state = match steps().next() {
        _ if matches!(printer_state, PrinterState::Disabled | PrinterState::DisabledWithFault) => {
            DeviceState::Down
        }
        _ if steps().any(|step| step == Step::AwaitingOperator) => DeviceState::AwaitingOperator,
        _ if printer_state == PrinterState::Faulted || steps().any(|it| it == Step::Waiting) => {
            DeviceState::Waiting
        }
        Some(Step::Starting) if is_remote => DeviceState::Starting,
        Some(Step::Opening(_)) if is_remote => DeviceState::Connecting,
        Some(Step::Opening(since)) if queue.now().tick >= since + OPENING_TIME => match is_path {
            true => DeviceState::Busy,
            false => DeviceState::Connecting,
        },
        Some(_) if is_remote => DeviceState::Sending,
        _ if running().any(|job| destinations.contains(&job.request.settings.destination)) => {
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

/// A job's title, who it is from and who it is for, as status and backends get them.
pub fn labels(
    user: &User,
    title: &Text,
    documents: &[Document],
    extras: Option<&Extras>,
) -> [Text; 3] {
    let title = Some(title).filter(|title| !title.is_empty());
    let title = title.or(documents.first().map(|document| &document.name));
    let from = extras.and_then(|it| it.originator.clone()).unwrap_or(address(user));
    let to = extras.and_then(|it| it.deliver_to.clone()).unwrap_or(from.clone());
    [title.cloned().unwrap_or_default(), from, to]
}

pub fn queues(
    service: &Service,
    which: &Which,
    with_jobs: bool,
    viewer: &Owner,
) -> Vec<QueueStatus> {
    let (groups, default) = service.catalogue(|it| (it.groups.clone(), it.default.clone()));
    let own = groups.all().iter().map(|group| &group.name);
    let status = |name: &Name| queue_status(service, name, with_jobs, viewer);
    match which {
        Which::Default => own.chain(&default).find_map(status).into_iter().collect(),
        Which::Named(names) => names.iter().filter_map(status).collect(),
        Which::All => {
            let mut others = Vec::new();
            listing::each_printer(service, |_, entry| others.push(entry.name().clone()));
            listing::each_class(service, |_, name, _| others.push(name.clone()));
            others.retain(|name| groups.of(name).is_none());
            own.chain(&others).filter_map(status).collect()
        }
    }
}

fn queue_status(
    service: &Service,
    name: &Name,
    with_jobs: bool,
    viewer: &Owner,
) -> Option<QueueStatus> {
    // Not just a look, since a device's state depends on the time.
    let (mut status, destinations) = service.with(|state| without_jobs(state.queue(), name))?;
    if with_jobs {
        let all_seeing = Owner { is_administrator: true, ..viewer.clone() };
        let mut jobs = Vec::new();
        listing::each_job(service, Some(&destinations), |queue, job| {
            jobs.push(queue.job_status(job, &all_seeing))
        });
        jobs.retain(|job| !matches!(job.state, RequestState::Ended(_)));
        jobs.sort_by_key(|job| job.state != RequestState::Printing);
        status.jobs = jobs.into_iter().map(|job| job_status(job, &status, viewer)).collect();
    }
    Some(status)
}

/// Also returns its destinations.
fn without_jobs(queue: &Queue, name: &Name) -> Option<(QueueStatus, Vec<Name>)> {
    queue.catalogue().switches(name).ok()?;
    let entries = queue.catalogue().candidates(name);
    let destinations = match queue.catalogue().groups.named(name) {
        Some(group) => group.destinations().cloned().collect(),
        None => vec![name.clone()],
    };
    let remote_queue = match entries.first()?.setup.printer.device.endpoint() {
        Endpoint::Lpd(queue) => Some(Text::cleaned(&queue.name, usize::MAX)),
        _ => None,
    };
    let devices = entries.iter().map(|it| device_status(queue, it, &destinations)).collect();
    let kind = kind_of(entries.first()?);
    Some((
        QueueStatus { name: name.clone(), kind, remote_queue, devices, jobs: Vec::new() },
        destinations,
    ))
}

/// `job` has nothing concealed.
fn job_status(job: RequestStatus, queue: &QueueStatus, viewer: &Owner) -> JobStatus {
    let (detail, (pages, percent)) = (job.detail, job.backend_progress);
    let state = match (job.state, job.printer) {
        (RequestState::Printing, Some(printer)) => JobState::Running { printer, pages, percent },
        (RequestState::Held | RequestState::HeldByAdministrator, _) => JobState::Held,
        _ => JobState::Queued,
    };
    let (title, documents) =
        (detail.title.unwrap_or_default(), detail.documents.unwrap_or_default());
    let [title, from, to] = labels(&job.user, &title, &documents, job.extras.as_deref());
    let is_permitted = job.is_own || viewer.is_administrator;
    JobStatus {
        id: job.id,
        state,
        only_on: Some(detail.destination).filter(|name| *name != queue.name),
        owner: job.user,
        is_own: job.is_own,
        from,
        to,
        // AIX shows titles to everyone, and System V does not.
        title: if is_permitted || queue.kind != QueueKind::SystemV {
            title
        } else {
            Text::default()
        },
        submitted: job.submitted,
        size: job.size,
        copies: detail.copies.count(),
        priority: detail.priority,
        file_count: documents.len(),
        operator_message: job.extras.and_then(|it| it.operator_message).filter(|_| is_permitted),
    }
}
