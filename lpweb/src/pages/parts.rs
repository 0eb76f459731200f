//! What several pages are made of.

use liblp::access::User;
use liblp::request::Outcome;
use liblp::status::RequestState;
use liblp::status::RequestStatus;
use liblp::time::Epoch;
use liblp::view::{Condition, Destination, Page, Window};
use liblp::{Name, RequestId};
use maud::{Markup, html};

use super::{Visit, job_path, printer_path};

const PAGE_LENGTH: usize = 50;

/// `12,345`.
pub fn grouped(number: impl ToString) -> String {
    let mut digits = number.to_string();
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, ',');
    }
    digits
}

/// `1 job`, `2 jobs`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

pub fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(4);
    match ["", "KiB", "MiB", "GiB", "TiB"][power as usize] {
        "" => count(bytes as usize, "byte"),
        unit => format!("{:.1} {unit}", bytes as f64 / 1024f64.powi(power as i32)),
    }
}

fn duration(seconds: i64) -> String {
    let (minutes, hours) = (seconds / 60, seconds / 3600);
    match seconds {
        ..60 => format!("{} s", seconds.max(0)),
        60..3600 => format!("{minutes} min"),
        3600..172_800 => format!("{hours} h {} min", minutes % 60),
        _ => format!("{} days", hours / 24),
    }
}

pub fn user(user: &User) -> String {
    match &user.system {
        Some(system) => format!("{}@{system}", user.login),
        None => user.login.to_string(),
    }
}

pub fn printer_link(name: &Name) -> Markup {
    html! { @if name.is_any() { "any printer" } @else { a href=(printer_path(name)) { (name) } } }
}

pub fn printer_links(names: &[Name]) -> Markup {
    html! { @for (at, name) in names.iter().enumerate() { @if at > 0 { ", " } (printer_link(name)) } }
}

pub fn job_link(id: &RequestId) -> Markup {
    html! { a href=(job_path(id)) { (id) } }
}

pub fn badge(tone: &str, text: &str) -> Markup {
    html! { span class={ "badge " (tone) } { (text) } }
}

pub fn destination_badges(destination: &Destination) -> Markup {
    let (tone, text) =
        match destination.printer.as_ref().map(|printer| Condition::from(printer.state)) {
            Some(Condition::Faulted) => ("bad", "Faulted"),
            Some(Condition::Disabled) => ("warn", "Disabled"),
            Some(Condition::Printing) => ("busy", "Printing"),
            Some(Condition::Idle) => ("good", "Idle"),
            None => ("plain", "Class"),
        };
    html! { (badge(tone, text)) @if !destination.accepting.is_on() { " " (badge("warn", "Rejecting")) } }
}

pub fn job_badge(job: &RequestStatus) -> Markup {
    match job.state {
        RequestState::Queued | RequestState::Filtered => badge("plain", "Waiting"),
        RequestState::Filtering => badge("busy", "Filtering"),
        RequestState::Printing => badge("busy", "Printing"),
        RequestState::Held | RequestState::HeldByAdministrator => badge("warn", "Held"),
        RequestState::QueuedRemotely => badge("plain", "Sent on"),
        // It was kept over a restart, and how it ended is only in the log.
        RequestState::Ended(_) if job.ended.is_none() => badge("plain", "Finished"),
        RequestState::Ended(Outcome::Printed) => badge("good", "Printed"),
        RequestState::Ended(Outcome::Failed) => badge("bad", "Failed"),
        RequestState::Ended(Outcome::Cancelled) => badge("plain", "Cancelled"),
    }
}

/// A term of a description list.
pub fn fact(term: &str, value: impl maud::Render) -> Markup {
    html! { div { dt { (term) } dd { (value) } } }
}

pub fn sentence(clause: &str) -> String {
    let mut letters = clause.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

impl Visit<'_> {
    pub(super) fn is_administrator(&self) -> bool {
        self.session.is_administrator
    }

    /// How long ago, with the time itself a hover away.
    pub(super) fn age(&self, since: Epoch) -> Markup {
        html! { time datetime=(since.rfc3339()) title=(since) { (duration(self.now.0 - since.0)) } }
    }

    /// `subject` is the field that names the printer or the job, and its value.
    pub(super) fn form(&self, subject: (&str, &str), controls: Markup) -> Markup {
        html! {
            form.act method="post" action="/do" {
                input type="hidden" name="token" value=(self.session.form_token);
                input type="hidden" name="back" value=(self.head.target);
                input type="hidden" name=(subject.0) value=(subject.1);
                (controls)
            }
        }
    }

    fn page_number(&self) -> usize {
        self.query.get("page").parse().unwrap_or(1).clamp(1, 1_000_000)
    }

    pub(super) fn window(&self) -> Window {
        Window { skip: (self.page_number() - 1) * PAGE_LENGTH, take: PAGE_LENGTH }
    }

    pub(super) fn pager<T>(&self, page: &Page<T>) -> Markup {
        let (number, skip) = (self.page_number(), self.window().skip);
        let link = |to: usize| format!("?{}", self.query.with("page", &to.to_string()));
        let last = page.total.map(|total| total.div_ceil(PAGE_LENGTH).max(1));
        html! {
            @if number > 1 || page.has_more {
                nav.pager aria-label="Pages" {
                    span.muted {
                        @if !page.rows.is_empty() {
                            (grouped(skip + 1)) "–" (grouped(skip + page.rows.len()))
                            @if let Some(total) = page.total { " of " (grouped(total)) }
                        }
                    }
                    @if number > 2 { a href=(link(1)) { "First" } }
                    @if number > 1 { a href=(link(number - 1)) rel="prev" { "Previous" } }
                    @if page.has_more { a href=(link(number + 1)) rel="next" { "Next" } }
                    @if let Some(last) = last.filter(|last| *last > number + 1) {
                        a href=(link(last)) { "Last" }
                    }
                }
            }
        }
    }

    pub(super) fn job_table(&self, page: &Page<RequestStatus>, if_empty: &str) -> Markup {
        html! {
            @if page.rows.is_empty() { p.empty { (if_empty) } } @else {
                table.jobs {
                    thead { tr {
                        th { "Job" } th { "State" } th { "Title" } th { "Owner" } th.wide { "Queue" }
                        th.number.wide { "Size" } th.number { "Age" }
                    } }
                    tbody { @for job in &page.rows { tr {
                        th scope="row" { (job_link(&job.id)) }
                        td.state { (job_badge(job)) }
                        td.text { @if let Some(caption) = job.caption() { bdi { (caption) } } }
                        td.owner { bdi { (user(&job.user)) } }
                        td.wide { (printer_link(&job.detail.destination)) }
                        td.number.wide { (size(job.size)) }
                        td.number { (self.age(job.submitted)) }
                    } } }
                }
            }
            (self.pager(page))
        }
    }

    pub(super) fn printer_table(&self, page: &Page<Destination>, if_empty: &str) -> Markup {
        html! {
            @if page.rows.is_empty() { p.empty { (if_empty) } } @else {
                table.printers {
                    thead { tr {
                        th { "Name" } th { "State" } th { "Description" } th.wide { "Device" }
                        th.number { "Jobs" } th.number.wide { "Oldest" }
                    } }
                    tbody { @for row in &page.rows { tr {
                        th scope="row" { (printer_link(&row.name)) }
                        td.state { (destination_badges(row)) }
                        @if let Some(printer) = &row.printer {
                            td.text { bdi { (printer.description) } }
                            td.text.wide.muted { (printer.device.as_text()) }
                        } @else {
                            td.text { (count(row.members.len(), "printer")) } td.wide {}
                        }
                        td.number.muted[row.queued == 0] { (grouped(row.queued)) }
                        td.number.wide { @if let Some(oldest) = row.oldest { (self.age(oldest)) } }
                    } } }
                }
            }
        }
    }
}

pub fn button(action: &str, label: &str) -> Markup {
    html! { button name="action" value=(action) { (label) } }
}

pub fn main_button(action: &str, label: &str) -> Markup {
    html! { button.main name="action" value=(action) { (label) } }
}

/// The page's script asks first.
pub fn cancel_button(id: &RequestId) -> Markup {
    html! {
        button.danger name="action" value="cancel" data-confirm={ "Cancel job " (id) "?" } { "Cancel job" }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_read_well_at_their_edges() {
        assert_eq!(
            [999, 1000, 123_456, 1_234_567].map(grouped),
            ["999", "1,000", "123,456", "1,234,567"]
        );
        assert_eq!([0, 1, 1023, 1536].map(size), ["0 bytes", "1 byte", "1,023 bytes", "1.5 KiB"]);
        assert_eq!([-5, 60, 3660, 200_000].map(duration), ["0 s", "1 min", "1 h 1 min", "2 days"]);
    }
}
