//! The first page: what needs a person, then how the service is doing.

use liblp::Result;
use liblp::door::{FindDestinations, ShowOverview};
use liblp::status::RequestStatus;
use liblp::view::{Destination, DestinationQuery, Mount, Page, Search, Stock, Window};
use maud::{Markup, html};

use super::parts::{
    badge, button, cancel_button, count, grouped, job_link, main_button, printer_link, sentence,
};
use super::plot::plot;
use super::{Content, Visit};

const PRINTERS_SHOWN: usize = 10;

pub fn page(visit: &Visit) -> Result<Content> {
    let view = visit.scheduler.ask(ShowOverview)?;
    let totals = [view.faulted.total, view.disabled.total, view.mounts.total, view.stuck.total];
    let needs: usize = totals.into_iter().flatten().sum();
    let window = Window { skip: 0, take: PRINTERS_SHOWN };
    let query = DestinationQuery { search: Search::default(), condition: None, window };
    let printers = visit.scheduler.ask(FindDestinations(query))?;
    let printed: u64 = view.minutes.iter().map(|minute| minute.printed).sum();
    let figures = [
        (grouped(view.queued), "in the queue", "/jobs"),
        (grouped(view.printing), "printing", "/printers?state=printing"),
        (grouped(printed), "printed this hour", "/jobs?show=finished"),
    ];
    let body = html! {
        div.columns {
            section #attention .card data-live aria-labelledby="attention-title" {
                h1 #attention-title { "Needs a person" @if needs > 0 { span.count { (grouped(needs)) } } }
                @if needs == 0 {
                    p.empty.calm { "Nothing does. No printer has a fault, and no job waits for anyone." }
                } @else {
                    ul.needs {
                        (group(&view.faulted, |it| fault(visit, it), "faulted", "/printers?state=faulted"))
                        (group(&view.mounts, |it| mount(visit, it), "to mount", "/jobs"))
                        (group(&view.stuck, |it| stuck(visit, it), "held", "/jobs?show=stuck"))
                        (group(&view.disabled, |it| disabled(visit, it), "disabled", "/printers?state=disabled"))
                    }
                }
            }
            section #activity .card data-live aria-labelledby="activity-title" {
                h2 #activity-title { "Activity" }
                div.figures {
                    @for (figure, label, path) in figures { a href=(path) { b { (figure) } " " (label) } }
                }
                (plot(&view.minutes))
            }
        }
        section #printers .card data-live aria-labelledby="printers-title" {
            div.heading {
                h2 #printers-title { "Printers" }
                a href="/printers" { "All " (count(view.printers, "printer")) }
            }
            (visit.printer_table(&printers, "There are no printers yet."))
        }
    };
    let title = if needs == 0 { "Overview".into() } else { format!("({needs}) Overview") };
    Ok(Content { title, body })
}

fn group<T>(page: &Page<T>, item: impl Fn(&T) -> Markup, what: &str, path: &str) -> Markup {
    let more = page.total.unwrap_or(0).saturating_sub(page.rows.len());
    html! {
        @for row in &page.rows { (item(row)) }
        @if more > 0 { li.more { a href=(path) { (grouped(more)) " more " (what) } } }
    }
}

fn need(mark: Markup, headline: Markup, detail: Markup, action: Option<Markup>) -> Markup {
    html! {
        li {
            div.mark { (mark) }
            div.what { p.headline { (headline) } p.muted { (detail) } }
            @if let Some(action) = action { (action) }
        }
    }
}

fn waiting(jobs: usize) -> String {
    format!("{} {}", count(jobs, "job"), if jobs == 1 { "waits" } else { "wait" })
}

fn fault(visit: &Visit, destination: &Destination) -> Markup {
    let Some(printer) = &destination.printer else { return html! {} };
    let Some(fault) = &printer.fault else { return html! {} };
    let label = if printer.switches.enabled.is_on() { "Try now" } else { "Enable" };
    need(
        badge("bad", "Faulted"),
        html! { (printer_link(&destination.name)) " has not printed for " (visit.age(fault.since)) },
        html! { (sentence(&fault.reason)) " " (sentence(&waiting(destination.queued))) },
        visit
            .is_administrator()
            .then(|| visit.form(("name", &destination.name), button("enable", label))),
    )
}

fn disabled(visit: &Visit, destination: &Destination) -> Markup {
    let Some(printer) = &destination.printer else { return html! {} };
    let reason = printer.switches.enabled.off_because.clone().unwrap_or_default().to_string();
    need(
        badge("warn", "Disabled"),
        html! { (printer_link(&destination.name)) " has been off for " (visit.age(printer.switches.enabled.since)) },
        html! { "Reason: " (reason.trim_end_matches('.')) ". " (sentence(&waiting(destination.queued))) },
        visit
            .is_administrator()
            .then(|| visit.form(("name", &destination.name), button("enable", "Enable"))),
    )
}

fn mount(visit: &Visit, mount: &Mount) -> Markup {
    let printer = printer_link(&mount.printer);
    let (field, value, headline) = match &mount.stock {
        Stock::Form(form) => {
            ("form", form.as_str(), html! { "Put form " b { (form) } " in " (printer) })
        }
        Stock::PlainPaper(form) => {
            ("form", "none", html! { "Put plain paper in " (printer) " in place of " (form) })
        }
        Stock::Wheel(wheel) => {
            ("wheel", wheel.as_str(), html! { "Put print wheel " b { (wheel) } " in " (printer) })
        }
    };
    let controls = html! {
        input type="hidden" name=(field) value=(value);
        (main_button("mount", "It is mounted"))
    };
    need(
        badge("busy", "Mount"),
        headline,
        html! { (waiting(mount.jobs)) " for it." },
        // The printer's own page asks for the tray.
        (visit.is_administrator() && !mount.has_trays)
            .then(|| visit.form(("name", &mount.printer), controls)),
    )
}

fn stuck(visit: &Visit, job: &RequestStatus) -> Markup {
    let reason = job.reason_to_wait.as_deref().unwrap_or_default();
    let was_interrupted = job.is_interrupted;
    let controls = html! { (button("resume", "Resume")) (cancel_button(&job.id)) };
    need(
        badge("warn", "Held"),
        html! {
            (job_link(&job.id))
            @if was_interrupted { " was interrupted" } @else if job.is_stranded { " can no longer print" }
            @else { " may be a duplicate" }
        },
        html! {
            @if let Some(caption) = job.caption() { "“" bdi { (caption) } "”. " }
            @if was_interrupted { "Part of it may have printed." } @else { (sentence(reason)) }
        },
        job.is_open_to_viewer().then(|| visit.form(("id", &job.id.to_string()), controls)),
    )
}
