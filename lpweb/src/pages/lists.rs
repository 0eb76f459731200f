//! The lists of printers and of jobs.

use liblp::RequestId;
use liblp::name::RequestNumber;
use maud::{Markup, html};

use super::{Content, Visit, job_path, printer_path};
use crate::http::Fields;
use liblp::view::{Condition, DestinationQuery, JobKey, JobQuery, Search, Shelf, Window};

const SHELVES: [(&str, &str, Shelf); 3] = [
    ("", "Queued", Shelf::Queued),
    ("stuck", "Stuck", Shelf::Stuck),
    ("finished", "Finished", Shelf::Finished),
];

/// A row of tabs that set `field`, and a search within the chosen one.
fn toolbar(visit: &Visit, field: &str, tabs: &[(&str, &str)], hint: &str) -> Markup {
    let (chosen, words) = (visit.query.get(field), visit.query.get("q"));
    let search = Fields::parse(Fields::default().with("q", words).as_bytes());
    html! {
        div.toolbar {
            nav.tabs aria-label="Filter" {
                @for (value, label) in tabs {
                    a href={ "?" (search.with(field, value)) }
                        aria-current=[(*value == chosen).then_some("true")] { (label) }
                }
            }
            form.search role="search" {
                input type="hidden" name=(field) value=(chosen);
                input type="search" name="q" value=(words) placeholder=(hint) aria-label=(hint);
                button { "Search" }
            }
        }
    }
}

pub fn printers(visit: &Visit) -> Content {
    let condition = Condition::ALL.into_iter().find(|it| it.word() == visit.query.get("state"));
    let search = Search::new(visit.query.get("q"));
    let query = DestinationQuery { search, condition, window: visit.window() };
    let page = visit.backend.destinations(&query, &visit.session.owner);
    let tabs = [
        ("", "All"),
        ("faulted", "Faulted"),
        ("disabled", "Disabled"),
        ("printing", "Printing"),
        ("idle", "Idle"),
    ];
    let body = html! {
        div.heading {
            h1 { "Printers" }
            @if visit.is_administrator() { a.button.main href="/new-printer" { "Add a printer" } }
        }
        section.card {
            (toolbar(visit, "state", &tabs, "Name, description or device"))
            div #list data-live {
                (visit.printer_table(&page, "No printer matches."))
                (visit.pager(&page))
            }
        }
    };
    Content { title: "Printers".into(), body }
}

fn job_query(shelf: Shelf, words: &str, window: Window) -> JobQuery {
    JobQuery { shelf, destination: None, user: None, search: Search::new(words), window }
}

pub fn jobs(visit: &Visit) -> Content {
    let shelf = SHELVES.iter().find(|(word, ..)| *word == visit.query.get("show"));
    let shelf = shelf.map_or(Shelf::Queued, |(.., shelf)| *shelf);
    let query = job_query(shelf, visit.query.get("q"), visit.window());
    let page = visit.backend.jobs(&query, &visit.session.owner);
    let tabs = SHELVES.map(|(word, label, _)| (word, label));
    let if_empty = match shelf {
        _ if !query.search.is_empty() => "No job here matches.",
        Shelf::Queued => "The queue is empty.",
        Shelf::Stuck => "No job is held after an interruption or a change to its printer.",
        Shelf::Finished => "No job has finished since the scheduler started.",
    };
    let body = html! {
        div.heading { h1 { "Jobs" } }
        section.card {
            (toolbar(visit, "show", &tabs, "Id, title, owner or queue"))
            div #list data-live { (visit.job_table(&page, if_empty)) }
        }
    };
    Content { title: "Jobs".into(), body }
}

/// Where the words of the search box lead: to the thing that they name, or to a list with matches.
pub fn best_path(visit: &Visit) -> String {
    let (backend, viewer, words) = (visit.backend, &visit.session.owner, visit.query.get("q"));
    if let Ok(found) = words.parse().and_then(|name| backend.destination(&name, viewer)) {
        return printer_path(&found.name);
    }
    let id = words.parse::<RequestId>().ok();
    let number = id.as_ref().map(|id| id.number).or(words.parse().ok().map(RequestNumber));
    let story = number.and_then(|number| backend.job(JobKey::Number(number), viewer));
    if let Some(story) = story.filter(|it| id.is_none_or(|id| id == it.job.id)) {
        return job_path(&story.job.id);
    }
    let (query, window) = (Fields::default().with("q", words), Window { skip: 0, take: 1 });
    let has_jobs = |shelf| !backend.jobs(&job_query(shelf, words, window), viewer).rows.is_empty();
    let printers = DestinationQuery { search: Search::new(words), condition: None, window };
    if has_jobs(Shelf::Queued) {
        format!("/jobs?{query}")
    } else if !backend.destinations(&printers, viewer).rows.is_empty() {
        format!("/printers?{query}")
    } else {
        format!("/jobs?show=finished&{query}")
    }
}
