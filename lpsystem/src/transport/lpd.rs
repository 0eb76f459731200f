//! Hands a job to an LPD server. It counts as printed once the server has acknowledged it.

use std::time::{Duration, Instant};

use liblp::Text;
use liblp::device::RemoteQueue;
use liblp::run::{RunEnd, RunReport};
use liblp::ticket::Key;

use super::attempt::{Attempt, Payload, Transport};
use super::watch::RunWatch;
use crate::lpd::{Client, Format, Job};
use crate::{Document, Reach};

/// A connection that has waited longer for the interface may have been given up by the server.
const FRESH_CONNECTION: Duration = Duration::from_secs(2);

/// For a queue on an LPD server.
pub struct Lpd<'a>(pub &'a RemoteQueue);

impl Transport for Lpd<'_> {
    fn send(&self, attempt: Attempt, report: &mut RunReport) -> Result<(), RunEnd> {
        let queue = self.0;
        let printer = attempt.printer;
        let watch = RunWatch::new(attempt, &queue.host);
        let client = Client { queue, settings: printer.remote.lpd, watch: &watch };
        // First, so that no interface runs again and again for a host that is down.
        let link = client.open().map_err(|error| attempt.failure("reach", &error))?;
        let opened = Instant::now();
        let payload = attempt.supervisor.payload(report)?;
        let link = Some(link).filter(|_| opened.elapsed() < FRESH_CONNECTION);

        let job = attempt.supervisor.complete_lpd_job(describe(attempt, &payload));
        attempt.supervisor.begin_sending("sending")?;
        client.send_over(link, &job).map_err(|error| {
            let counts_from = match printer.delivery.resend {
                _ if attempt.drops_partial_jobs => Reach::MaybeTaken,
                // Where one duplicate is too many, not even a refusal is believed.
                0 => Reach::Refused,
                _ => Reach::Part,
            };
            report.note_sent(error.reach >= counts_from);
            attempt.refusal("send to", &error)
        })?;
        attempt.supervisor.note_lpd_numbers(job.numbers(&client.settings));
        Ok(())
    }
}

fn describe(attempt: Attempt, payload: &Payload) -> Job {
    let request = attempt.request;
    let job = Job::new(0, request.owner.user.login.clone(), payload.documents.clone());
    let job = Job {
        title: request.settings.title.clone(),
        copies: payload.copies,
        hops: request.hops,
        format: Format::RAW,
        ..job
    };
    // Any other interface has made the banner and obeyed the options itself.
    if attempt.model != Some("raw") {
        return job;
    }
    let options = attempt.ticket.without(|word| {
        word.0 == b"stty=-opost" || matches!(Key::of(word), Some(Key::NoBanner | Key::Raw))
    });
    let is_recognisable =
        request.detected_type.is_some() || payload.documents.iter().all(Document::looks_like_text);
    let format = match request.settings.content_type.as_deref() {
        _ if payload.is_rendered || attempt.is_filtered || request.settings.is_raw() => None,
        None => is_recognisable.then_some(Format::TEXT),
        Some("simple" | "pdf") => Some(Format::TEXT),
        Some(named) => Format::of(named),
    };
    Job {
        banner: !attempt.ticket.omits_banner(),
        options: Text::cleaned(options, usize::MAX),
        format: format.unwrap_or(Format::RAW),
        ..job
    }
}
