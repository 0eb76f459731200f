//! The operator's pages. Maud escapes every value, and the policy lets no inline script run.
//!
//! A part with an `id` and `data-live` is replaced by the page's script when it changes.

mod job;
mod lists;
mod overview;
mod parts;
mod plot;
mod printer;

use liblp::door::SignedIn;
use liblp::door_client::Connection;
use liblp::time::Epoch;
use liblp::{Name, Problem, RequestId, Result};
use maud::{DOCTYPE, Markup, html};

use crate::http::{self, Fields, Head, Response, Status};
use crate::notices::Notice;
use crate::notices::Notices;

pub use parts::count;

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
                      connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// One look at a page by someone who is signed in.
pub struct Visit<'a> {
    pub scheduler: &'a Connection,
    pub notices: &'a Notices,
    pub session: &'a SignedIn,
    pub head: &'a Head,
    pub query: Fields,
    pub now: Epoch,
}

struct Content {
    title: String,
    body: Markup,
}

pub fn printer_path(name: &Name) -> String {
    format!("/printers/{name}")
}

pub fn job_path(id: &RequestId) -> String {
    format!("/jobs/{id}")
}

pub fn asset(path: &str) -> Response {
    let (content_type, content) = match path {
        "/assets/style.css" => ("text/css", include_str!("../../assets/style.css")),
        "/assets/live.js" => ("text/javascript", include_str!("../../assets/live.js")),
        "/assets/icon.svg" => ("image/svg+xml", include_str!("../../assets/icon.svg")),
        _ => return Response::text(Status::NOT_FOUND, "There is no such file."),
    };
    Response::new(Status::OK, content_type, content)
}

pub fn show(visit: &Visit) -> Response {
    let path = http::segments(visit.head.path());
    let path: Vec<_> = path.iter().map(String::as_str).collect();
    let content: Result<Content> = match path[..] {
        [] => overview::page(visit),
        ["printers"] => lists::printers(visit),
        ["printers", name] => name.parse().and_then(|name| printer::page(visit, &name)),
        ["new-printer"] => printer::new(visit),
        ["jobs"] => lists::jobs(visit),
        ["jobs", word] => job::page(visit, word),
        ["jobs", word, "sheet.png"] => return job::first_sheet(visit, word),
        ["find"] => return Response::redirect(&lists::best_path(visit)),
        _ => Err(Problem::new("There is no such page.", "Start from the overview.")),
    };
    let status = if content.is_ok() { Status::OK } else { Status::NOT_FOUND };
    let Content { title, body } = content.unwrap_or_else(|problem| trouble("Not found", &problem));
    // They are for the page that follows the action, not for another that updates itself.
    let notices = match visit.head.header("x-live") {
        None => visit.notices.take(&visit.session.form_token),
        Some(_) => Vec::new(),
    };
    let page = html! {
        a.skip href="#main" { "Skip to content" }
        (header(visit, path.first().copied().unwrap_or_default()))
        main #main {
            p #stale .notice.warn role="status" hidden {
                "This page no longer updates: the service does not answer, or you are signed out."
            }
            @for one in &notices { (notice(one)) }
            (body)
        }
        script src="/assets/live.js" {}
    };
    document(status, &title, page)
}

fn header(visit: &Visit, section: &str) -> Markup {
    let sections = [("", "Overview"), ("printers", "Printers"), ("jobs", "Jobs")];
    html! {
        header.top {
            div.bar {
                a.brand href="/" {
                    img src="/assets/icon.svg" alt="" width="22" height="22";
                    span { "sysvlp" } span.host { (lpsystem::host_name()) }
                }
                nav aria-label="Sections" {
                    @for (path, label) in sections {
                        a href={ "/" (path) } aria-current=[(path == section).then_some("page")] { (label) }
                    }
                }
                form.find action="/find" role="search" {
                    input type="search" name="q" placeholder="Find a job or printer"
                        aria-label="Find a job or printer";
                }
                form.who method="post" action="/sign-out" {
                    input type="hidden" name="token" value=(visit.session.form_token);
                    span { (visit.session.user.login) }
                    button.quiet { "Sign out" }
                }
            }
        }
    }
}

fn notice(notice: &Notice) -> Markup {
    match notice {
        Notice::Done(text) => html! { p.notice.good role="status" { (text) } },
        Notice::Warning(problem) => html! { p.notice.warn role="status" { (problem) } },
        Notice::Refused(problem) => html! { p.notice.bad role="alert" { (problem) } },
    }
}

fn trouble(title: &str, problem: &Problem) -> Content {
    let body = html! {
        section.card.alone {
            h1 { (title) }
            p { (problem.cause) }
            p.muted { (problem.remedy) }
        }
    };
    Content { title: title.into(), body }
}

pub fn refusal(status: Status, problem: &Problem) -> Response {
    let Content { title, body } = trouble("Nothing was changed", problem);
    document(status, &title, html! { main { (body) } })
}

pub fn signed_out(problem: Option<&Problem>) -> Response {
    let page = html! {
        main {
            section.card.alone {
                h1 { "Sign in" }
                @if let Some(problem) = problem { p.notice.warn { (problem.cause) } }
                p { "Run this on the print server, and open the link that it prints:" }
                pre { "sysvlp web" }
                p.muted { "You will have the same rights here as you have there." }
            }
        }
    };
    document(Status::FORBIDDEN, "Sign in", page)
}

fn document(status: Status, title: &str, body: Markup) -> Response {
    let document = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · sysvlp" }
                link rel="stylesheet" href="/assets/style.css";
                link rel="icon" href="/assets/icon.svg";
            }
            body { (body) }
        }
    };
    Response::new(status, "text/html; charset=utf-8", document.into_string())
        .with("Content-Security-Policy", POLICY)
        .with("Referrer-Policy", "same-origin")
}
