//! The lists of printers and of jobs.

use liblp::RequestId;
use liblp::Result;
use liblp::door::{FindDestinations, FindJobs, ShowDestination, ShowJob};
use liblp::name::RequestNumber;
use liblp::view::{Condition, DestinationQuery, JobKey, JobQuery, JobSet, Search, Window};
use maud::{Markup, html};

use super::{Content, Visit, job_path, printer_path};
use crate::http::Fields;

const JOB_SETS: [(&str, &str, JobSet); 3] = [
    ("", "Queued", JobSet::Queued),
    ("stuck", "Stuck", JobSet::Stuck),
    ("finished", "Finished", JobSet::Finished),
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

pub fn printers(visit: &Visit) -> Result<Content> {
    let condition = Condition::ALL.into_iter().find(|it| it.word() == visit.query.get("state"));
    let search = Search::new(visit.query.get("q"));
    let query = DestinationQuery { search, condition, window: visit.window() };
    let page = visit.scheduler.ask(FindDestinations(query))?;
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
    Ok(Content { title: "Printers".into(), body })
}

fn job_query(set: JobSet, words: &str, window: Window) -> JobQuery {
    JobQuery { set, destination: None, user: None, search: Search::new(words), window }
}

pub fn jobs(visit: &Visit) -> Result<Content> {
    let set = JOB_SETS.iter().find(|(word, ..)| *word == visit.query.get("show"));
    let set = set.map_or(JobSet::Queued, |(.., set)| *set);
    let query = job_query(set, visit.query.get("q"), visit.window());
    let page = visit.scheduler.ask(FindJobs(query.clone()))?;
    let tabs = JOB_SETS.map(|(word, label, _)| (word, label));
    let if_empty = match set {
        _ if !query.search.is_empty() => "No job here matches.",
        JobSet::Queued => "The queue is empty.",
        JobSet::Stuck => "No job is held after an interruption or a change to its printer.",
        JobSet::Finished => "No job has finished since the scheduler started.",
    };
    let body = html! {
        div.heading { h1 { "Jobs" } }
        section.card {
            (toolbar(visit, "show", &tabs, "Id, title, owner or queue"))
            div #list data-live { (visit.job_table(&page, if_empty)) }
        }
    };
    Ok(Content { title: "Jobs".into(), body })
}

/// Where the words of the search box lead: to the thing that they name, or to a list with matches.
pub fn best_path(visit: &Visit) -> String {
    let (scheduler, words) = (visit.scheduler, visit.query.get("q"));
    if let Ok(found) = words.parse().and_then(|name| scheduler.ask(ShowDestination(name))) {
        return printer_path(&found.name);
    }
    let id = words.parse::<RequestId>().ok();
    let number = id.as_ref().map(|id| id.number).or(words.parse().ok().map(RequestNumber));
    let details = number.and_then(|number| scheduler.ask(ShowJob(JobKey::Number(number))).ok()?);
    if let Some(details) = details.filter(|it| id.is_none_or(|id| id == it.job.id)) {
        return job_path(&details.job.id);
    }
    let (query, window) = (Fields::default().with("q", words), Window { skip: 0, take: 1 });
    let has_jobs = |set| {
        scheduler
            .ask(FindJobs(job_query(set, words, window)))
            .is_ok_and(|page| !page.rows.is_empty())
    };
    let printers = DestinationQuery { search: Search::new(words), condition: None, window };
    if has_jobs(JobSet::Queued) {
        format!("/jobs?{query}")
    } else if scheduler.ask(FindDestinations(printers)).is_ok_and(|page| !page.rows.is_empty()) {
        format!("/printers?{query}")
    } else {
        format!("/jobs?show=finished&{query}")
    }
}
