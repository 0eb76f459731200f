//! One job: where it is, why it waits, how it prints, and what has happened to it.

use liblp::door::{DrawFirstSheet, ShowJob};
use liblp::name::join;
use liblp::status::RequestState;
use liblp::status::RequestStatus;
use liblp::view::{Chain, JobDetails, JobKey};
use liblp::{Problem, RequestId, Result};
use maud::{Markup, html};

use super::parts::{
    button, cancel_button, count, fact, job_badge, main_button, printer_link, sentence, size, user,
};
use super::{Content, Visit, job_path};
use crate::http::{Response, Status};

const TIME: &str = "%b %e %H:%M:%S";

pub fn page(visit: &Visit, word: &str) -> Result<Content> {
    let id: RequestId = word.parse()?;
    let details = visit.scheduler.ask(ShowJob(JobKey::Number(id.number)))?;
    let details = details.filter(|details| details.job.id == id).ok_or_else(|| {
        Problem::new(
            format!("Job \"{id}\" is neither in the queue nor among those that finished lately."),
            "List older jobs with lpstat -W completed.",
        )
    })?;
    let job = &details.job;
    let body = html! {
        div #summary data-live {
            div.heading { h1 { (id) " " (job_badge(job)) } }
            @if let Some(caption) = job.caption() { p.lead { bdi { (caption) } } }
            @if let Some(reason) = &job.reason_to_wait {
                p.notice.warn { b { "Why it waits. " } (sentence(reason)) }
            }
        }
        div.columns {
            div.stack {
                section #facts .card data-live { h2 { "Job" } (facts(visit, &details)) }
                div #chain data-live {
                    @if let Some(way) = &details.chain { section.card { h2 { "Chain" } (chain(job, way)) } }
                }
            }
            div.stack {
                div #actions data-live { @if job.is_open_to_viewer() { (actions(visit, &details)) } }
                section #history .card data-live { h2 { "History" } (history(&details)) }
                @if details.has_first_sheet {
                    section.card {
                        h2 { "First sheet" }
                        img.sheet src={ (job_path(&id)) "/sheet.png" } alt="A picture of it, where one can be drawn";
                    }
                }
            }
        }
    };
    Ok(Content { title: id.to_string(), body })
}

pub fn first_sheet(visit: &Visit, word: &str) -> Response {
    match word.parse().and_then(|id: RequestId| visit.scheduler.ask(DrawFirstSheet(id.number))) {
        Ok(picture) => Response::new(Status::OK, "image/png", picture),
        Err(problem) => Response::refusal(Status::NOT_FOUND, &problem),
    }
}

fn facts(visit: &Visit, details: &JobDetails) -> Markup {
    let (job, detail) = (&details.job, &details.job.detail);
    let files = detail.documents.iter().flatten().map(|document| &document.name);
    let files = join(files.filter(|name| !name.is_empty()).take(20), ", ");
    html! {
        dl {
            (fact("Owner", html! { bdi { (user(&job.user)) } }))
            (fact("Queue", printer_link(&detail.destination)))
            @if let Some(printer) = job.printer.as_ref().filter(|it| **it != detail.destination) {
                (fact("Printer", printer_link(printer)))
            }
            @if let Some(ahead) = details.ahead {
                (fact("Ahead of it", if ahead == 0 { "Nothing".into() } else { count(ahead, "job") }))
            }
            (fact("Submitted", html! { (job.submitted.format(TIME)) ", " (visit.age(job.submitted)) " ago" }))
            (fact("Size", size(job.size)))
            @if !files.is_empty() { (fact("Files", html! { bdi { (files) } })) }
            (fact("Copies", detail.copies.to_string()))
            (fact("Priority", if detail.is_immediate { "Immediate".into() } else { detail.priority.to_string() }))
            @if let Some(form) = &detail.form { (fact("Form", form.as_str())) }
            @if let Some(charset) = &detail.charset { (fact("Character set", charset.as_str())) }
            @if detail.interruptions > 0 {
                (fact("Interrupted", count(detail.interruptions as usize, "time")))
            }
            @if let Some(until) = details.kept_until { (fact("Kept until", until.format(TIME))) }
        }
    }
}

fn chain(job: &RequestStatus, chain: &Chain) -> Markup {
    let filters = [("Slow filter", &chain.slow_filter), ("Fast filter", &chain.fast_filter)];
    html! {
        ol.steps {
            li { span.muted { "Submitted as" } span { (chain.content_type) } }
            @for (kind, pipeline) in filters {
                @if let Some(pipeline) = pipeline { li { span.muted { (kind) } code { (pipeline) } } }
            }
            li {
                span.muted { "Printer" }
                span {
                    @if let Some(printer) = &job.printer { (printer_link(printer)) " " }
                    "gets " (chain.output_type)
                }
            }
        }
    }
}

fn history(details: &JobDetails) -> Markup {
    html! {
        ol.steps.events {
            li { time.muted { (details.job.submitted.format(TIME)) } span { "Submitted to " (details.job.id.prefix) "." } }
            @for event in &details.events {
                li {
                    time.muted { (event.at.format(TIME)) }
                    span.lines {
                        (sentence(&event.text))
                        @if event.times > 1 { span.muted { " (" (count(event.times as usize, "time")) ")" } }
                    }
                }
            }
        }
    }
}

fn actions(visit: &Visit, details: &JobDetails) -> Markup {
    let job = &details.job;
    let form = |controls| visit.form(("id", &job.id.to_string()), controls);
    let from_page = html! {
        label { "From page" input type="number" name="page" min="1" placeholder="1"; }
    };
    html! {
        section.card.actions {
            h2 { "Actions" }
            @if details.kept_until.is_some() {
                (form(html! { (from_page) (main_button("reprint", "Print again")) }))
            } @else if matches!(job.state, RequestState::Ended(_)) {
                p.muted { "Its data is gone. A printer can be set to keep jobs for reprinting." }
            } @else {
                @if job.is_held() { (form(html! { (from_page) (main_button("resume", "Resume")) })) }
                (form(html! {
                    label { "Other queue" input name="target" required autocapitalize="off"; }
                    (button("move", "Move"))
                }))
                (form(html! { @if !job.is_held() { (button("hold", "Hold")) } (cancel_button(&job.id)) }))
            }
        }
    }
}
