//! One printer or class, and the form that adds or changes a network printer.

use liblp::abilities::{Abilities, Offer};
use liblp::door::{FindJobs, PAGE_OPTIONS, ShowDestination};
use liblp::language::Language;
use liblp::name::join;
use liblp::printer::Switch;
use liblp::protocol::{ListDestinations, ListForms};
use liblp::status::{PrinterDetail, PrinterStatus};
use liblp::ticket::{Key, Media, Ticket};
use liblp::view::{Destination, JobQuery, JobSet, Search};
use liblp::{Name, Problem, Result};
use maud::{Markup, html};

use super::parts::{
    button, destination_badges, fact, job_link, main_button, printer_links, sentence,
};
use super::{Content, Visit};
use crate::languages::{LANGUAGES, is_changeable};

const KEEPING: [(u32, &str); 4] =
    [(0, "No"), (3600, "For an hour"), (86_400, "For a day"), (604_800, "For a week")];

/// What `lpstat -l -p` and `lpstat -f` would tell this user.
struct Settings {
    detail: Box<PrinterDetail>,
    forms: Vec<Name>,
}

fn settings(visit: &Visit, name: &Name) -> Result<Option<Settings>> {
    let client = visit.scheduler;
    let mut found =
        client.ask(ListDestinations { names: Some(vec![name.clone()]), detail: true })?;
    let Some(detail) = found.printers.pop().and_then(|it| it.detail) else { return Ok(None) };
    let forms = client.ask(ListForms)?.into_iter().filter(|status| status.form.needs_mounting());
    let forms = forms.map(|status| status.form.name.clone());
    let forms = forms.filter(|form| detail.printer.forms.permits_name(form)).collect();
    Ok(Some(Settings { detail, forms }))
}

pub fn page(visit: &Visit, name: &Name) -> Result<Content> {
    let (destination, settings) =
        (visit.scheduler.ask(ShowDestination(name.clone()))?, settings(visit, name)?);
    let (set, search, window) = (JobSet::Queued, Search::default(), visit.window());
    let query = JobQuery { set, destination: Some(name.clone()), user: None, search, window };
    let jobs = visit.scheduler.ask(FindJobs(query))?;
    let printer = destination.printer.as_ref();
    let changeable = printer.filter(|it| visit.is_administrator() && is_changeable(it));
    let body = html! {
        div #summary data-live {
            div.heading { h1 { (name) " " (destination_badges(&destination)) } }
            @if let Some(printer) = printer {
                @if !printer.description.is_empty() { p.lead { bdi { (printer.description) } } }
                @if let Some(fault) = &printer.fault {
                    p.notice.bad.lines { b { "Faulted for " (visit.age(fault.since)) ". " } (sentence(&fault.reason)) }
                }
                (switched_off(visit, "Disabled", &printer.switches.enabled))
            }
            (switched_off(visit, "Rejecting", &destination.accepting))
        }
        div.columns {
            div.stack {
                section #facts .card data-live {
                    h2 { @if printer.is_some() { "Printer" } @else { "Class" } }
                    (facts(visit, &destination, settings.as_ref()))
                }
                @if let (Some(printer), Some(settings)) = (changeable, &settings) {
                    details.card {
                        summary { "Change this printer" }
                        (editor(visit, Some((name, printer, settings)), &destination.offers))
                    }
                }
            }
            section #actions .card.actions data-live {
                h2 { "Actions" }
                @if visit.is_administrator() { (controls(visit, &destination, settings.as_ref())) }
                (visit.form(("name", name), button("test", "Print a test page")))
            }
        }
        section #list .card data-live { h2 { "Queue" } (visit.job_table(&jobs, "No job waits.")) }
    };
    Ok(Content { title: name.to_string(), body })
}

fn switched_off(visit: &Visit, state: &str, switch: &Switch) -> Markup {
    html! {
        @if let Some(reason) = &switch.off_because {
            p.notice.warn { b { (state) " for " (visit.age(switch.since)) ": " } bdi { (reason) } }
        }
    }
}

fn facts(visit: &Visit, destination: &Destination, settings: Option<&Settings>) -> Markup {
    let address = format!("ipp://{}/printers/{}", visit.head.authority, destination.name);
    html! {
        dl {
            @if let Some(printer) = &destination.printer {
                @if let Some(id) = &printer.printing { (fact("Printing", job_link(id))) }
                (fact("Device", html! { code { (printer.device.as_text()) } }))
                (fact("Interface", printer.model.as_deref().unwrap_or("The site's own")))
                @if let Some(settings) = settings {
                    (fact("Type", join(&settings.detail.printer.printer_types, ", ")))
                    (fact("Takes", join(&settings.detail.printer.content_types, ", ")))
                }
                @for (label, offer) in paper_options(&destination.offers) {
                    @if let Some(value) = &offer.default { (fact(label, in_words(value))) }
                }
                @if printer.switches.trays.is_empty() {
                    (fact("Form", printer.switches.form.as_deref().unwrap_or("Plain paper")))
                }
                @for (tray, form) in &printer.switches.trays { (fact(&format!("Tray {tray}"), form.as_str())) }
                @if let Some(wheel) = &printer.switches.wheel { (fact("Print wheel", wheel.as_str())) }
                @if !printer.classes.is_empty() { (fact("Classes", printer_links(&printer.classes))) }
            } @else {
                (fact("Members", printer_links(&destination.members)))
            }
            (fact("For desktops", html! { code { (address) } }))
        }
    }
}

fn controls(visit: &Visit, destination: &Destination, settings: Option<&Settings>) -> Markup {
    let form = |controls| visit.form(("name", &destination.name), controls);
    let with_reason = |label: &str, action, verb| {
        form(html! {
            label { (label) input name="reason" maxlength="200" placeholder="Reason"; }
            (button(action, verb))
        })
    };
    let mount = |label: &str,
                 (field, tray): (&str, Option<u32>),
                 none: &str,
                 names: &[Name],
                 mounted: Option<&Name>| {
        let unlisted = mounted.filter(|name| !names.contains(name));
        html! {
            @if !names.is_empty() || mounted.is_some() {
                (form(html! {
                    label { (label) select name=(field) {
                        option value="none" { (none) }
                        @for name in names.iter().chain(unlisted) {
                            option selected[mounted == Some(name)] { (name) }
                        }
                    } }
                    @if let Some(tray) = tray { input type="hidden" name="tray" value=(tray); }
                    (button("mount", "Mount"))
                }))
            }
        }
    };
    html! {
        @if let Some(printer) = &destination.printer {
            @if !printer.switches.enabled.is_on() {
                (form(main_button("enable", "Enable")))
            } @else {
                @if printer.fault.is_some() { (form(main_button("enable", "Try now"))) }
                (with_reason("Stop printing", "disable", "Disable"))
            }
        }
        @if destination.accepting.is_on() {
            (with_reason("Refuse new jobs", "reject", "Reject"))
        } @else {
            (form(main_button("accept", "Accept new jobs")))
        }
        @if let (Some(printer), Some(Settings { detail, forms })) = (&destination.printer, settings) {
            @if detail.printer.trays == 1 {
                (mount("Form", ("form", None), "Plain paper", forms, printer.switches.form.as_ref()))
            } @else {
                @for tray in 1..=detail.printer.trays {
                    @let mounted = printer.switches.trays.get(&tray);
                    (mount(&format!("Form in tray {tray}"), ("form", Some(tray)), "Plain paper", forms, mounted))
                }
            }
            @if detail.has_wheels {
                @let wheels: Vec<_> = detail.printer.charsets.iter().map(|it| it.set.clone()).collect();
                (mount("Print wheel", ("wheel", None), "None", &wheels, printer.switches.wheel.as_ref()))
            }
        }
        @if destination.queued > 0 {
            (form(html! {
                label { "Move all jobs to" input name="target" required autocapitalize="off" placeholder="Queue"; }
                (button("move-all", "Move"))
            }))
        }
    }
}

pub fn new(visit: &Visit) -> Result<Content> {
    if !visit.is_administrator() {
        return Err(Problem::not_administrator());
    }
    let offers = Abilities { language: Language::Pcl, profile: None }.offers(&Ticket::default());
    let body = html! { section.card.alone { h1 { "Add a network printer" } (editor(visit, None, &offers)) } };
    Ok(Content { title: "Add a printer".into(), body })
}

/// Each of [`PAGE_OPTIONS`] that the printer has, with its label.
fn paper_options(offers: &[Offer]) -> impl Iterator<Item = (&'static str, &Offer)> {
    let find =
        |(label, key): (_, Key)| Some((label, offers.iter().find(|it| it.option == key.name())?));
    ["Paper", "Tray", "Sides"].into_iter().zip(PAGE_OPTIONS).filter_map(find)
}

fn in_words(keyword: &str) -> String {
    match keyword.parse().ok().and_then(Media::office) {
        Some(size) => size.name.into(),
        None if let Some((_, size)) = keyword.rsplit_once('_') => size.replace("x0mm", "mm"),
        None => {
            keyword[..1].to_uppercase()
                + &keyword[1..].replace("d-", "d, ").replace("y-", "y ").replace("-e", " e")
        }
    }
}

fn editor(
    visit: &Visit,
    old: Option<(&Name, &PrinterStatus, &Settings)>,
    offers: &[Offer],
) -> Markup {
    let printer = old.map(|(_, printer, _)| printer);
    let keep = old.map_or(0, |(.., settings)| settings.detail.printer.delivery.keep.0);
    let fields = html! {
        div.fields {
            @if old.is_none() {
                label {
                    "Name"
                    input name="name" required maxlength="127" autocapitalize="off"
                        pattern=r"[A-Za-z0-9_@+][A-Za-z0-9_.@+\-]*";
                    small { "Letters, digits and _ . @ + -" }
                }
            }
            label {
                "Address"
                input name="device" required autocapitalize="off" value=[printer.map(|it| it.device.as_text())];
                small { "A host for port 9100, or socket://HOST:PORT, lpd://HOST/QUEUE, ipp://HOST/PATH" }
            }
            label { "Description" input name="description" value=[printer.map(|it| &it.description)]; }
            label {
                "It prints"
                select name="language" {
                    @if old.is_some() { option value="" { "As now" } }
                    @for language in &LANGUAGES { option value=(language.key) { (language.label) } }
                }
            }
            @for (label, offer) in paper_options(offers) {
                label {
                    (label)
                    select name=(offer.option) {
                        option value="" { @if old.is_some() { "As now" } @else { "As the printer is set" } }
                        @if old.is_some() { option value="none" { "As the printer is set" } }
                        @for value in &offer.values {
                            option value=(value) selected[offer.default.as_ref() == Some(value)] { (in_words(value)) }
                        }
                    }
                }
            }
            label {
                "Keep jobs for reprinting"
                select name="keep" {
                    @if KEEPING.iter().all(|(seconds, _)| *seconds != keep) { option value="" { "As now" } }
                    @for (seconds, label) in KEEPING { option value=(seconds) selected[seconds == keep] { (label) } }
                }
            }
            @if old.is_some() { (main_button("change", "Save")) } @else { (main_button("add", "Add printer")) }
        }
    };
    visit.form(old.map_or(("new", "yes"), |(name, ..)| ("name", name)), fields)
}
