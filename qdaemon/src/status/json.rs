//! `--json`.

use liblp::aix::{AixPriority, DeviceStatus, JobState, JobStatus};
use serde_json::{Value, json};

use super::Entry;

pub fn report(entries: &[Entry]) -> Value {
    json!({"queues": entries.iter().map(queue).collect::<Vec<_>>()})
}

fn queue(entry: &Entry) -> Value {
    let devices = &entry.queue.devices;
    let device = |device: &DeviceStatus| {
        json!({
            "name": device.name,
            "printer": device.printer,
            "status": device.state.word(),
            "reason": device.reason,
        })
    };
    json!({
        "name": entry.queue.name,
        "devices": devices.iter().map(device).collect::<Vec<_>>(),
        "jobs": entry.jobs.iter().map(|(rank, it)| job(*rank, it, devices)).collect::<Vec<_>>(),
    })
}

fn job(rank: usize, job: &JobStatus, devices: &[DeviceStatus]) -> Value {
    let (status, running) = match &job.state {
        JobState::Queued => ("QUEUED", None),
        JobState::Held => ("HELD", None),
        JobState::Running { printer, pages, percent } => {
            ("RUNNING", Some((devices.iter().find(|it| it.printer == *printer), pages, percent)))
        }
    };
    json!({
        "number": job.id.number,
        "id": job.id.to_string(),
        "status": status,
        "device": running.and_then(|(device, ..)| Some(&device?.name)),
        "title": job.title.to_string(),
        "from": job.from.to_string(),
        "to": job.to.to_string(),
        "submitted": (job.file_count > 0).then(|| job.submitted.rfc3339()),
        "rank": rank,
        "priority": AixPriority::from(job.priority).number(),
        "size": job.size,
        "copies": job.copies,
        "pages": running.map(|(_, pages, _)| pages),
        "percent": running.map(|(.., percent)| percent),
        "operator_message": job.operator_message.as_ref().map(ToString::to_string),
    })
}
