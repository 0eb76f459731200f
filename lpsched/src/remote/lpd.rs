//! Hands a job to an LPD server. It counts as printed once the server has acknowledged it.

use std::time::{Duration, Instant};

use liblp::device::RemoteQueue;
use liblp::{Text, options};
use lpqueue::{RunEnd, RunReport};
use lpsystem::lpd::{Client, Format, Job};
use lpsystem::{Document, Reach};

use super::Errand;
use super::payload::Payload;
use super::watch::RunWatch;
use crate::print::Interface;

/// A connection that has waited longer for the interface may have been given up by the server.
const FRESH_CONNECTION: Duration = Duration::from_secs(2);

pub fn send(
    errand: Errand,
    queue: &RemoteQueue,
    interface: Interface,
    report: &mut RunReport,
) -> Result<(), RunEnd> {
    let (request, printer) = (&errand.order.request, &errand.order.setup.printer);
    let watch = RunWatch::new(errand, &queue.host);
    let client = Client { queue, settings: printer.remote_settings().lpd, watch: &watch };
    // First, so that no interface runs again and again for a host that is down.
    let link = client.open().map_err(|error| errand.failure("reach", &error))?;
    let opened = Instant::now();
    let payload = Payload::prepare(errand, interface, report)?;
    let link = Some(link).filter(|_| opened.elapsed() < FRESH_CONNECTION);

    let number = errand.service.sent_jobs.free_number(&printer.name, request.id.number);
    let job = crate::aix::as_rembak(errand.order, describe(errand, number, &payload));
    errand.begin_sending(report)?;
    client.send_over(link, &job).map_err(|error| {
        let counts_from = match printer.delivery.resend {
            // The servers of a directory queue are spoolers, which drop a job that is not whole.
            _ if errand.order.setup.policy.is_stand_in => Reach::MaybeTaken,
            // Where one duplicate is too many, not even a refusal is believed.
            0 => Reach::Refused,
            _ => Reach::Part,
        };
        report.bytes_left = error.reach >= counts_from;
        errand.refusal("send to", &error)
    })?;
    errand.service.sent_jobs.add(printer, request, job.numbers(&client.settings));
    Ok(())
}

fn describe(errand: Errand, number: u32, payload: &Payload) -> Job {
    let (request, plan) = (&errand.order.request, &errand.order.plan);
    let job = Job::new(number, request.owner.user.login.clone(), payload.documents.clone());
    let job = Job {
        title: request.settings.title.clone(),
        copies: payload.copies,
        hops: request.hops,
        format: Format::RAW,
        ..job
    };
    // Any other interface has made the banner and obeyed the options itself.
    if errand.order.setup.model != Some("raw") {
        return job;
    }
    let is_in_control_file =
        |word: &[u8]| matches!(word, b"nobanner" | b"nb" | b"raw" | b"stty=-opost");
    let words = || options::words(&plan.options).map(|word| word.0);
    let is_recognisable =
        request.detected_type.is_some() || payload.documents.iter().all(Document::looks_like_text);
    let format = match request.settings.content_type.as_deref() {
        _ if !payload.is_unprocessed(errand) => None,
        None => is_recognisable.then_some(Format::TEXT),
        Some("simple" | "pdf") => Some(Format::TEXT),
        Some(named) => Format::of(named),
    };
    Job {
        banner: !words().any(|word| matches!(word, b"nobanner" | b"nb")),
        options: Text::cleaned(
            bstr::join(" ", words().filter(|word| !is_in_control_file(word))),
            usize::MAX,
        ),
        format: format.unwrap_or(Format::RAW),
        ..job
    }
}
